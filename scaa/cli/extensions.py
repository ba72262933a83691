"""`--with`, which `main` adds to the commands."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

HELP = "A Python file with your own curves, terms or quantities; may be repeated."
WithOption = Annotated[list[Path] | None, typer.Option("--with", metavar="FILE.py", help=HELP)]


def taking_code(command: Callable[..., Any]) -> Callable[..., Any]:
    """The command with --with. Whatever model it reads, or fit it opens, gets that code."""

    @wraps(command)
    def run(*, with_files: list[Path] | None = None, **options: Any) -> Any:
        if not with_files:
            return command(**options)
        from scaa.extensions.loading import giving

        with giving(with_files):
            return command(**options)

    signature = inspect.signature(command)
    option = inspect.Parameter(
        "with_files", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=WithOption
    )
    parameters = [*signature.parameters.values(), option]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
