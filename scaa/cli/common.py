"""What all commands share: options, the terminal and exit statuses."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

BAD_INPUT = 2
NOT_CONVERGED = 3

# Names from users' files are printed as they are, never read as Rich markup.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A TOML file, an ASAP3 .dat file or a shipped name.")
]
OutOption = Annotated[Path | None, typer.Option("--out", help="Folder for the results.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting; may be repeated."),
]
DataOption = Annotated[
    Path | None, typer.Option("--data", help="Read the model's tables from this folder.")
]
DeviceOption = Annotated[str, typer.Option("--device", help="cpu or gpu.")]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="Seed of the random numbers.")]


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        console.print(f"Warning: {warning}", style="yellow")


@contextmanager
def status() -> Iterator[Callable[[str], None]]:
    """A function that shows the step under way: a spinner on a terminal, else plain lines."""
    if not errors.is_terminal:
        yield errors.print
        return
    from rich.text import Text

    with errors.status("") as spinner:
        yield lambda step: spinner.update(Text(step))
