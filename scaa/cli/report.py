"""`scaa report` and `scaa compare`."""

from pathlib import Path
from typing import Annotated

import typer

from scaa.cli.common import OutOption, console, print_warnings, require_fit, status
from scaa.spec.errors import InputError


def report(
    fit: Annotated[Path, typer.Argument(metavar="FIT", help="A folder that `scaa fit` wrote.")],
    include: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Also take in these results; may be repeated."),
    ] = None,
    out: OutOption = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure here, as PNG.")
    ] = None,
) -> None:
    """Rebuild a fit's report.html and results.xlsx, with any ESBI, studies, MCMC and advice."""
    from scaa.io.results.contents import REPORT, WORKBOOK
    from scaa.report.writing import write_report

    require_fit(fit)
    with status() as progress:
        progress("Drawing the report")
        found = write_report(fit, include=include or (), out=out, figures=figures)
    if found["included"]:
        console.print(f"Included: {', '.join(Path(path).name for path in found['included'])}.")
    print_warnings(f"Left out: {reason}" for reason in found["left_out"])
    if near := found["not_asked"]:
        names = ", ".join(Path(path).name for path in near)
        console.print(f"Not included, though made from this fit: {names}. Add any with --include.")
    folder = out or (fit.parent if fit.is_file() else fit)
    console.print(f"Wrote {folder / REPORT} and {WORKBOOK}.")
    if figures:
        console.print(f"The figures are in {figures}.")


def compare(
    fits: Annotated[
        list[Path], typer.Argument(metavar="FIT...", help="Two or more fits' folders.")
    ],
    out: OutOption = None,
    labels: Annotated[
        list[str] | None,
        typer.Option("--label", help="A name for each fit, in order. By default its folder's."),
    ] = None,
) -> None:
    """Overlay fits. The results go to results/compare unless --out is given."""
    from scaa.report import comparison

    if labels and not len(fits) == len(labels) == len(set(labels)):
        raise InputError(f"Give --label once for each of the {len(fits)} fits, each different.")
    for fit in fits:
        require_fit(fit)
    out = out or Path("results") / "compare"
    print_warnings(
        comparison.compare(dict(zip(labels, fits, strict=True)) if labels else fits, out)
    )
    console.print(f"Results are in {out}; open report.html there.")


def register(app: typer.Typer) -> None:
    app.command()(report)
    app.command()(compare)
