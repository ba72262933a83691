"""What all commands share: options, the terminal and exit statuses."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

from scaa.io.results.destination import default_out as default_out
from scaa.spec.errors import InputError

if TYPE_CHECKING:
    from scaa.spec.spec import Spec

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130  # as shells report Ctrl-C
_NEVER_MODELS = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".html", ".json", ".nc")

# Names from users' files are printed as they are, never read as Rich markup.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
errors = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

MODELS = (
    "a TOML file, a shipped name, an ASAP3 .dat file, or Lowestoft files by their folder, index "
    "file or model.cfg"
)
ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help=f"Give {MODELS}.")]
OutOption = Annotated[Path | None, typer.Option("--out", help="Folder for the results.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting; may be repeated."),
]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", help="Read the model's tables, or those for a model.cfg, from here."),
]
DeviceOption = Annotated[str, typer.Option("--device", help="cpu or gpu.")]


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


def load_model(model: str, changes: list[str] | None, data: Path | None) -> "Spec":
    """The spec that MODEL, --set and --data describe."""
    from scaa.api.models import load
    from scaa.io.models.reading import parse_changes
    from scaa.problem.functions import require_an_effect

    _refuse_results(model)
    spec = load(model, data=data, settings=parse_changes(changes))
    require_an_effect(spec.settings)
    return spec


def _refuse_results(model: str) -> None:
    """Say what was given, where it is plainly not a model."""
    from scaa.io.lowestoft.folder import is_lowestoft
    from scaa.io.models.locating import shipped_models

    path = Path(model)
    if model.lower() in shipped_models() or os.path.isfile(path / "model.toml"):
        return
    if os.path.isfile(path / "fit.nc") or (path.name == "fit.nc" and os.path.isfile(path)):
        what = "holds the results of a fit"
    elif is_lowestoft(path):
        return
    elif os.path.isdir(path):
        what = "is a folder without a model.toml"
    elif os.path.isfile(path) and path.suffix.lower() in _NEVER_MODELS:
        what = "is not a model file"
    else:
        return
    raise InputError(
        f"{model} {what}. Give a model: a TOML file that names the tables, its folder if it is "
        "called model.toml, an ASAP3 .dat file, or a folder of Lowestoft files (cn.dat and so "
        "on). `scaa init wiim DIR` writes one to start from."
    )


def require_fit(path: Path) -> None:
    """Refuse a model, or some other file, where a saved fit is needed."""
    from scaa.io.lowestoft.folder import is_lowestoft
    from scaa.io.models.locating import shipped_models

    if os.path.isfile(path / "fit.nc") or path.suffix == ".nc":
        return
    is_file = os.path.isfile(path)
    if (
        (is_file and path.suffix.lower() in (".toml", ".dat"))
        or os.path.isfile(path / "model.toml")
        or str(path).lower() in shipped_models()
        or is_lowestoft(path)
    ):
        raise InputError(
            f"{path} is a model, and this command needs its fit. Run `scaa fit` on it, and give "
            f"the folder that it writes: {default_out(str(path))}."
        )
    if is_file:
        raise InputError(f"{path} is a file. Give the folder that `scaa fit` wrote.")


def print_where(out: Path) -> None:
    """Say where results are, and how to add them to the report of a fit above them."""
    console.print(f"Results are in {out}.")
    if (out.parent / "fit.nc").is_file():
        console.print(f"To add them to the fit's report, run: scaa report {out.parent}")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is aligned left and the others right."""
    cells = [list(headers), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *others in cells:
        right = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        console.print("  ".join(["", first.ljust(widths[0]), *right]).rstrip())
