"""Adding shared options to a command, so that each is declared once."""

from collections.abc import Callable, Iterable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from scaa.spec.options import Count, Option

Command = Callable[..., None]

_WITH_HELP = "A Python file with your own curves, terms or quantities; may be repeated."
WithOption = Annotated[
    list[Path] | None, typer.Option("--with", metavar="FILE.py", help=_WITH_HELP)
]


def takes(*options: Option[Any]) -> Callable[[Command], Command]:
    """Adds a flag for each option. The command gets their values in its `**options`."""

    def add(command: Command) -> Command:
        return with_parameters(command, [*named_parameters(command), *map(_flag, options)])

    return add


def taking_code(command: Command) -> Command:
    """The command with --with. Whatever model it reads, or fit it opens, gets that code."""

    @wraps(command)
    def run(*, with_files: list[Path] | None = None, **options: Any) -> None:
        if not with_files:
            return command(**options)
        from scaa.extensions.loading import using_extensions

        with using_extensions(with_files):
            return command(**options)

    added = Parameter("with_files", Parameter.KEYWORD_ONLY, default=None, annotation=WithOption)
    return with_parameters(run, [*named_parameters(command), added])


def named_parameters(command: Command) -> list[Parameter]:
    """All but its `**options`. Typer passes every value by keyword."""
    own = signature(command).parameters.values()
    return [each.replace(kind=each.KEYWORD_ONLY) for each in own if each.kind != each.VAR_KEYWORD]


def with_parameters(command: Command, parameters: Iterable[Parameter]) -> Command:
    """Replace the signature, from which Typer makes the command's arguments and flags."""
    listed = list(parameters)
    command.__annotations__ = {each.name: each.annotation for each in listed}
    command.__signature__ = Signature(listed)  # type: ignore[attr-defined]
    return command


def _flag(option: Option[Any]) -> Parameter:
    kind: Any = type(option.default)
    flag = typer.Option(help=option.help)
    if isinstance(option, Count):
        kind = int | None if option.default is None else int
        flag = typer.Option(help=option.help, min=option.least, max=option.most)
    return Parameter(
        option.name,
        Parameter.KEYWORD_ONLY,
        default=option.default,
        annotation=Annotated[kind, flag],
    )
