"""Commands on model files: init, check and convert."""

from pathlib import Path
from typing import Annotated

import typer

from scaa.cli.common import (
    DataOption,
    ModelArgument,
    SetOption,
    console,
    load_model,
    print_table,
    print_warnings,
)
from scaa.cli.remarks import print_notes

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A new folder for the model.")]


def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A shipped model, such as wiim.")],
    folder: Folder,
    data: DataOption = None,
) -> None:
    """Write an editable copy of a shipped model: DIR/model.toml and its tables in DIR/data."""
    from scaa.api import models

    _print_written(models.init(name, folder, data=data))


def convert(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="MODEL", help="An ASAP3 input file, or a folder of Lowestoft files."
        ),
    ],
    folder: Folder,
    data: DataOption = None,
) -> None:
    """Write an ASAP3 file or a SAM folder as an editable model that fits to the same result."""
    from scaa.api import models

    _print_written(models.convert(file, folder, data=data))


def _print_written(model: Path) -> None:
    console.print(f"Wrote {model}, with its tables in {model.parent / 'data'}.")
    console.print(f"Next: scaa check {model}")


def check(model: ModelArgument, changes: SetOption = None, data: DataOption = None) -> None:
    """Validate a model, and say what data were found."""
    spec = load_model(model, changes, data)

    from scaa.assessment.fitting import inventory

    found = inventory.check(spec)
    console.print(
        f"{spec.name}: {spec.years[0]}-{spec.years[-1]}, ages {spec.ages[0]}-{spec.oldest}, "
        f"{found.n_parameters} parameters."
    )
    print_table(["Data", "n", "Years"], found.data.itertuples(index=False))
    print_warnings(found.warnings)
    print_notes(found.table_notes)
    if count := len(found.checked):
        console.print(f"Suspect values marked as checked: {count}. The report lists them.")
    console.print("The model is valid.")


def register(app: typer.Typer) -> None:
    for command in (init, check, convert):
        app.command()(command)
