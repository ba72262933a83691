"""Putting a report and a workbook into a fit's folder."""

import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

from scaa.assessment.results.fit import Fit, open_fit
from scaa.io.results.folder import adopt, check_output, results_folder, write_file
from scaa.io.results.system import long_path
from scaa.report.assembly import fit_page
from scaa.report.helper import hand_over
from scaa.report.page import (
    SIGNATURE,
    Page,
    drawing,
    failure,
    image,
    keyed_pictures,
    render,
)
from scaa.report.related import find_related
from scaa.report.workbook import CREATOR, workbook
from scaa.spec.errors import InputError

REPORT, WORKBOOK = "report.html", "results.xlsx"


def add_report(fit: Fit, staging: Path, folder: Path) -> None:
    """Write both files into `staging`, which is about to become `folder`."""
    related = find_related(fit, folder)
    try:
        write_file(staging / REPORT, render(fit_page(fit, related)))
    finally:
        write_file(staging / WORKBOOK, workbook(fit, related))


def write_report(
    folder: str | Path,
    *,
    include: Iterable[str | Path] = (),
    out: str | Path | None = None,
    figures: str | Path | None = None,
) -> dict[str, list[str]]:
    """Rebuild report.html and results.xlsx of a saved fit, with the other results that it has.

    include: further folders of results, beyond those inside the fit's folder and beside it.
    out: a folder for the two files, in place of the fit's own.
    figures: a folder that gets every figure of the report as a PNG file.

    Returns the folders that were `included`, and a sentence on each that was `left_out`.
    """
    if isinstance(folder, Fit):
        raise InputError("Give a saved fit's folder. scaa.save(fit, folder) writes its report too.")
    fit = open_fit(folder)
    folder = long_path(folder)
    file = folder if folder.is_file() else folder / "fit.nc"
    folder = file.parent
    include = [include] if isinstance(include, str | Path) else list(include)
    hand_over(fit, folder, include)
    related = find_related(fit, folder, include)
    if out is None:
        for name in (REPORT, WORKBOOK):
            _check_ours(folder / name)
    else:
        check_output(out, "report")
    if figures is not None:
        check_output(figures, "figures")
    page = fit_page(fit, related)
    files: dict[str, str | bytes] = {REPORT: render(page), WORKBOOK: workbook(fit, related)}
    if out is None:
        for name, content in files.items():
            write_file(folder / name, content)
            adopt(folder / name)
    else:
        with results_folder(out, "report") as staging:
            for name, content in files.items():
                write_file(staging / name, content)
    if figures is not None:
        _write_figures(page, figures)
    included = [str(result.folder) for result in related.current]
    return {"included": included, "left_out": related.left_out}


def _check_ours(path: Path) -> None:
    if not path.exists():
        return
    try:
        if path.name == REPORT:
            with path.open("rb") as file:
                ours = SIGNATURE in file.read(1000)
        else:
            with zipfile.ZipFile(path) as book:
                ours = f">{CREATOR}</dc:creator>".encode() in book.read("docProps/core.xml")
    except PermissionError:
        raise InputError(f"Cannot replace {path}. Close it in Excel and other programs.") from None
    except (OSError, KeyError, zipfile.BadZipFile):
        ours = False
    if not ours:
        raise InputError(
            f"{path} was not written by scaa, or is damaged, so it was left alone. Rename or "
            "remove it, or give --out."
        )


def _write_figures(page: Page, folder: str | Path) -> None:
    pictures = keyed_pictures(page).values()
    with results_folder(folder, "figures") as staging, drawing():
        for place, picture in enumerate(pictures, start=1):
            words = re.sub(r"[^a-z0-9]+", "-", picture.title.lower()).strip("-")[:60]
            try:
                content = image(picture, "png")
            except Exception as error:
                failure(f"The figure '{picture.title}'", error)
            else:
                write_file(staging / f"{place:02d}-{words}.png", content)
