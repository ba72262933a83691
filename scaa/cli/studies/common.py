"""What the commands of studies share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.common import (
    MODELS,
    NOT_CONVERGED,
    console,
    default_out,
    load_model,
    print_where,
)
from scaa.cli.remarks import print_remarks
from scaa.spec.errors import InputError

if TYPE_CHECKING:
    from scaa.assessment.results.fit import Fit
    from scaa.spec.spec import Spec
    from scaa.studies.study import Study

SourceArgument = Annotated[
    str,
    typer.Argument(metavar="MODEL", help=f"Give a fit's folder, {MODELS}."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
WithOldOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE.py", help="The old fit's code, if it is not that of --with."),
]


def source(
    kind: str, model: str, out: Path | None, changes: list[str] | None, data: Path | None
) -> "tuple[Fit | Spec, Path]":
    """What MODEL stands for, and where the results go."""
    from scaa.assessment.results.fit import is_saved_fit, open_fit

    path = Path(model)
    if not is_saved_fit(path):
        return load_model(model, changes, data), out or default_out(model, kind)
    if data is not None:
        raise InputError(f"The fit in {model} holds its own data. Give --data with a model file.")

    from scaa.api.models import load
    from scaa.io.models.reading import parse_changes

    fit, folder = open_fit(path), path.parent if path.is_file() else path
    if not changes:
        return fit, out or folder / kind
    # With other settings it is no longer a study of that fit, and stays out of its folder.
    return load(fit.spec, settings=parse_changes(changes)), out or default_out(str(folder), kind)


def run(
    kind: str,
    show: "Callable[[Study], None]",
    given: "tuple[Fit | Spec, Path]",
    **options: Any,
) -> None:
    from scaa.api import studies as api_studies

    model, out = given
    study = getattr(api_studies, kind)(model, out=out, progress=True, **options)
    finish(study, show, model, out)


def finish(study: "Study", show: "Callable[[Study], None]", model: "Fit | Spec", out: Path) -> None:
    from scaa.spec.spec import Spec

    summary = study.summary
    counts = f": {summary['n_converged']} of {summary['n_runs']} runs converged"
    console.print(
        f"{summary['name']}, {summary['study']}{counts if summary['n_runs'] else ''}.",
        style="bold" if study.converged else "bold red",
    )
    show(study)
    print_remarks(summary, new_fit=isinstance(model, Spec))
    print_where(out)
    if not study.converged:
        raise typer.Exit(NOT_CONVERGED)
