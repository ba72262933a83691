"""Putting a report and a workbook into a fit's folder."""

import re
import time
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path

from scaa.assessment.results.fit import Fit, open_fit
from scaa.io.results.contents import REPORT, WORKBOOK
from scaa.io.results.destination import require_closed
from scaa.io.results.folder import adopt, reserved, results_folder
from scaa.io.results.lock import holding, refuse_if_busy
from scaa.io.results.system import long_path, real_path
from scaa.io.results.writing import write_file
from scaa.report.assembly import fit_page
from scaa.report.page import SIGNATURE, Page, drawing, failure, image, keyed_pictures, render
from scaa.report.related import Related
from scaa.report.second_process import start_drawing
from scaa.report.summary.conclusion import CHECKS, KIND, read_results, save_conclusion
from scaa.report.workbook import CREATOR, workbook
from scaa.spec.errors import InputError


def add_report(fit: Fit, related: Related, staging: Path) -> None:
    """Write both files into a folder that is about to become the fit's."""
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

    Args:
        folder: The fit's folder.
        include: Further folders of results, beyond those inside the fit's folder and named for it.
        out: A folder for the two files, in place of the fit's own.
        figures: A folder that gets every figure of the report as a PNG file.

    Returns:
        A dictionary of lists. `included` has the folders in the report, `left_out` a sentence on
        each that is not, and `not_asked` the folders beside the fit's that hold other results of
        it.

    Example:
        >>> scaa.save(scaa.fit(scaa.load("wiim")), "wiim_2017", report=False)
        >>> scaa.write_report("wiim_2017")
        {'included': [], 'left_out': [], 'not_asked': []}
    """
    if isinstance(folder, Fit):
        raise InputError("Give a saved fit's folder. scaa.save(fit, folder) writes its report too.")
    include = [include] if isinstance(include, str | Path) else list(include)
    related = rebuild(folder, include, out, figures)
    return {
        "included": [str(result.folder) for result in related.current],
        "left_out": related.left_out,
        "not_asked": [str(path) for path in related.near],
    }


def rebuild(
    source: str | Path,
    include: Sequence[str | Path] = (),
    out: str | Path | None = None,
    figures: str | Path | None = None,
) -> Related:
    """The report, the workbook and an assessment's checks, from the one reading that it returns."""
    began = time.perf_counter()
    open_fit(source)  # to refuse what is no fit before anything is written beside it
    folder = long_path(source)
    folder = folder.parent if folder.is_file() else folder
    with ExitStack() as stack:
        if out is None:
            stack.enter_context(holding(folder))
            for name in (REPORT, WORKBOOK):
                _check_ours(folder / name)
            # If one of them could not be replaced, it would disagree with the others.
            for path in (folder / WORKBOOK, folder / KIND / CHECKS):
                require_closed(path, path)
        else:
            refuse_if_busy(folder, real_path(folder))
            stack.enter_context(reserved(out, "report"))
        if figures is not None:
            stack.enter_context(reserved(figures, "figures"))
        fit = open_fit(source)
        start_drawing(fit, folder, include)
        related = read_results(fit, folder, include)
        page = fit_page(fit, related)
        files: dict[str, str | bytes] = {REPORT: render(page), WORKBOOK: workbook(fit, related)}
        with nullcontext(folder) if out is None else results_folder(out, "report") as place:
            for name, content in files.items():
                write_file(place / name, content)
                adopt(place / name)
        if out is None and (job := related.own(KIND)):
            save_conclusion(job, time.perf_counter() - began)
        if figures is not None:
            _write_figures(page, figures)
    return related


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
