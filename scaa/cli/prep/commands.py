"""`scaa prep`: from tables of field samples to the tables that a model reads."""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.options import Command, named_parameters, takes, with_parameters
from scaa.forms.lazy import LazyModule
from scaa.spec.options import Option

# The tables' libraries are slow to import, and `scaa --help` needs none of them.
if TYPE_CHECKING:
    from scaa import prep as prep
    from scaa.cli.prep.step import PrepRun as PrepRun
else:
    prep, PrepRun = LazyModule("scaa.prep"), Any

Out = Annotated[Path, typer.Option(help="Folder for the tables; commands can share one.")]
Prefix = Annotated[
    str, typer.Option(metavar="NAME", help="Start each file's name with this, such as 'survey'.")
]
Overwrite = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace tables that were edited or came from elsewhere."),
]

_group = typer.Typer(
    help="Turn tables of field samples into the tables that a model reads.", no_args_is_help=True
)


def prep_command(*options: Option[Any]) -> Callable[[Command], Command]:
    """Make a command of a function whose first argument is the `PrepRun` that reads and writes.

    It gets --out, --prefix and --overwrite, and as with `takes` a flag for each of `options`.
    """

    def decorate(function: Command) -> Command:
        def command(
            context: typer.Context,
            out: Out = Path("prepared"),
            prefix: Prefix = "",
            overwrite: Overwrite = False,
            **given: Any,
        ) -> None:
            from scaa.cli.prep.step import running

            with running(context) as run:
                function(run, **given)

        parameters = [*named_parameters(function)[1:], *named_parameters(command)]
        with_parameters(wraps(function)(command), parameters)
        return _group.command()(takes(*options)(command))

    return decorate


def register(app: typer.Typer) -> None:
    for module in ("stocking", "biology", "fishery"):
        import_module(f"scaa.cli.prep.{module}")  # which adds its commands to the group
    app.add_typer(_group, name="prep")
