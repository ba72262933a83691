"""The finding, figure and check of a jitter."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from scaa.assessment.results.fit import Fit
from scaa.report import style
from scaa.report.page import Block, Text
from scaa.report.related import Result
from scaa.report.studies import common

CRITERION = "No random start fits better, and some come back to this fit"


def blocks(study: Result) -> Iterator[Block]:
    summary = study.summary
    objective = "n/a" if summary["fit_objective"] is None else f"{summary['fit_objective']:.4f}"
    yield Text(
        f"Of these, {summary['n_same']} found the base fit's optimum "
        f"({objective}), {summary['n_worse']} a worse one and "
        f"{summary['n_better']} a better one."
    )
    caption = (
        "Points at zero found the same optimum. Any below zero found a better one than the "
        "fit in this report."
    )
    yield common.picture(study, _figure, "Refits from random starts", caption)


def _figure(study: Result) -> Figure:
    """Where each start ended, and its spawning biomass."""
    figure, (left, right) = style.panels(2, height=2.8)
    runs, table = study.table("runs"), common.series_of(study, "ssb")
    base = common.draw_base(right, study, "ssb")
    looks = {
        "same": (style.BLUE, "o", "The same optimum"),
        "worse": (style.ORANGE, "^", "A worse one"),
        "better": (style.VERMILION, "v", "A better one"),
    }
    for kind, (colour, marker, text) in looks.items():
        chosen = runs[runs["optimum"] == kind]
        if len(chosen):
            text = f"{text} ({len(chosen)})"
            left.plot(chosen.index + 1, chosen["change"], marker, color=colour, ms=4, label=text)
        for _, rows in table[table["run"].isin(chosen["run"])].groupby("run"):
            right.plot(rows["year"], style.drawable(rows["estimate"]), color=colour, linewidth=0.7)
    left.axhline(0, color=style.BLACK, linewidth=0.8, zorder=1)
    low, high = left.get_ylim()
    left.set_ylim(min(low, -0.5), max(high, 1))
    left.locator_params(axis="x", integer=True)
    style.label(left, "Objective", x="Run", y="Above the base fit's")
    style.from_zero(right, table["estimate"], base["upper"])
    return common.finished(figure, study)


def check(fit: Fit, study: Result) -> tuple[bool, str]:
    summary = study.summary
    if summary["n_better"]:
        return False, f"{summary['n_better']} of {summary['n_runs']} starts found a BETTER fit"
    return summary["n_same"] > 0, f"{summary['n_same']} of {summary['n_runs']} starts came back"
