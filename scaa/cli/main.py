"""The `scaa` command."""

import atexit
import gc
import sys
from _thread import interrupt_main
from importlib import import_module
from threading import Timer
from typing import Annotated

import typer

from scaa.cli.common import BAD_INPUT, INTERRUPTED, console, errors
from scaa.cli.options import taking_code
from scaa.compiled.effort import compiling, starts_quick
from scaa.compiled.settings import own_settings
from scaa.report.second_process import drawing_process
from scaa.spec.errors import InputError
from scaa.spec.version import VERSION

COMMAND_MODULES = [
    "scaa.cli.assess",
    "scaa.cli.models",
    "scaa.cli.fit",
    "scaa.cli.studies",
    "scaa.cli.sample",
    "scaa.cli.strains",
    "scaa.cli.advice",
    "scaa.cli.prep.commands",
    "scaa.cli.report",
]
# Commands whose module has their name.
ALONE = ("fit", "report", "sample")
# Every other command takes --with.
WITHOUT_CODE = ("init", "rpi", "compare")
# These evaluate the model often enough to repay compiling it fully. The others start quick.
LONG = ("assess", "jitter", "sample", "selftest")


def _show_version(asked: bool) -> None:
    if asked:
        console.print(f"scaa {VERSION}")
        raise typer.Exit


def build_app(wanted: str = "") -> typer.Typer:
    """The other commands are left out if `wanted` is one of ALONE."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def options(
        context: typer.Context,
        version: Annotated[
            bool,
            typer.Option(
                "--version", callback=_show_version, is_eager=True, help="Show the version."
            ),
        ] = False,
    ) -> None:
        """Statistical catch-at-age stock assessment.

        Exit status: 0 done, 2 bad input, 3 not converged.
        """
        if context.invoked_subcommand not in LONG:
            context.with_resource(compiling(quick=starts_quick(otherwise=True)))

    for module in [f"scaa.cli.{wanted}"] if wanted in ALONE else COMMAND_MODULES:
        import_module(module).register(app)
    for command in app.registered_commands:
        if command.callback and command.callback.__name__ not in WITHOUT_CODE:
            command.callback = taking_code(command.callback)
    return app


def _repeat_lost_interrupt(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that arrives in a callback, such as JAX's in garbage collection."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        Timer(0.05, interrupt_main).start()
    else:
        sys.__unraisablehook__(unraisable)


def _collect_garbage_less_often() -> None:
    """Garbage collection during imports and at exit takes a fifth of a short run."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    command = words[0] if words else ""
    draws = command in ("fit", "report") and not {"--no-report", "--help"} & set(words)
    if arguments is None:
        _collect_garbage_less_often()
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack a character of a user's name for something.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    hook, sys.unraisablehook = sys.unraisablehook, _repeat_lost_interrupt
    try:
        with own_settings(), drawing_process(draws and arguments is None):
            build_app(command)(arguments, prog_name="scaa")
    except InputError as error:
        errors.print(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except (KeyboardInterrupt, SystemExit) as stop:
        # Typer turns Ctrl-C within a command into a silent exit.
        if isinstance(stop, SystemExit) and stop.code != INTERRUPTED:
            raise
        errors.print("Stopped by Ctrl-C. A study goes on from its saved runs if you repeat it.")
        sys.exit(INTERRUPTED)
    finally:
        sys.unraisablehook = hook
