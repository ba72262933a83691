"""Giving a command the options of its Python function."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from scaa.spec.options import Count, Option

Command = Callable[..., None]


def takes(*options: Option[Any]) -> Callable[[Command], Command]:
    """Adds a flag for each option. The command gets their values in its `**options`."""

    def add(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        parameters = [each for each in own if each.kind is not each.VAR_KEYWORD]
        parameters += map(_parameter, options)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return command

    return add


def _parameter(option: Option[Any]) -> inspect.Parameter:
    kind: Any = type(option.default)
    flag = typer.Option(help=option.help)
    if isinstance(option, Count):
        kind = int | None if option.default is None else int
        flag = typer.Option(help=option.help, min=option.least, max=option.most)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=option.default,
        annotation=Annotated[kind, flag],
    )
