"""The section and the figures of any study, from `blocks` in the file of its name."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from matplotlib.figure import Figure

from scaa.report.kinds import STUDIES
from scaa.report.page import Block, Picture, Text
from scaa.report.related import Result
from scaa.studies.study import Study, read_study


def as_result(study: Study) -> Result:
    """A study in memory, in the form in which a report has a saved one."""
    return Result(Path(), study.summary["study"], study.summary, tables=study.tables)


def study_blocks(study: Result) -> Iterator[Block]:
    """What a study found, in the words of both the terminal and the report."""
    if runs := study.summary["n_runs"]:
        yield Text(f"{study.summary['n_converged']} of {runs} runs converged.")
    yield from import_module(f"scaa.report.studies.{study.kind}").blocks(study)


def _pictures(study: Study) -> list[Picture]:
    result = as_result(study)
    blocks = study_blocks(result) if result.kind in STUDIES else ()
    return [block for block in blocks if isinstance(block, Picture)]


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
    pictures = _pictures(study if isinstance(study, Study) else read_study(study))
    return [picture.draw() for picture in pictures]


def save_figures(study: Study, folder: Path) -> None:
    for picture in _pictures(study):
        picture.draw().savefig(folder / f"{picture.file}.png", dpi=150)
