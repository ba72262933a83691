"""The section and the figures of any study, from its `StudyReport`."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

from matplotlib.figure import Figure

from scaa.report.kinds import STUDIES
from scaa.report.page import Block, Picture, Text
from scaa.report.related import Result
from scaa.report.studies.common import StudyFigure, StudyReport
from scaa.studies.study import Study, read_study


def report_of(kind: str) -> StudyReport:
    return import_module(f"scaa.report.studies.{kind}").REPORT


def as_result(study: Study) -> Result:
    """A study in memory, in the form in which a report has a saved one."""
    return Result(Path(), study.summary["study"], study.summary, tables=study.tables)


def finding_blocks(study: Result) -> Iterator[Block]:
    """What a study found, in the words of both the terminal and the report."""
    if runs := study.summary["n_runs"]:
        yield Text(f"{study.summary['n_converged']} of {runs} runs converged.")
    yield from report_of(study.kind).finding(study)


def study_blocks(study: Result) -> Iterator[Block]:
    yield from finding_blocks(study)
    for each in _figures(study):
        yield Picture(each.title, each.caption, partial(each.draw, study), plain_grid=False)


def _figures(study: Result) -> list[StudyFigure]:
    figures = report_of(study.kind).figures if study.kind in STUDIES else ()
    return [each for each in figures if each.needs is None or study.has(each.needs)]


def study_figures(study: Study | str | Path) -> list[Figure]:
    """Draw the figures of a study.

    Args:
        study: A study, or the folder that one was saved in.

    Returns:
        A list of Matplotlib figures.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> (figure,) = figures.study_figures(scaa.jitter(fit, runs=1))
        >>> figure.savefig("jitter.png")
    """
    result = as_result(study if isinstance(study, Study) else read_study(study))
    return [each.draw(result) for each in _figures(result)]


def save_figures(study: Study, folder: Path) -> None:
    result = as_result(study)
    for each in _figures(result):
        each.draw(result).savefig(folder / f"{each.file}.png", dpi=150)
