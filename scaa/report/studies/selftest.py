"""The finding, figure and check of a simulation self-test."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scaa.assessment.results.fit import Fit
from scaa.report import style
from scaa.report.page import Block, TextTable
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import percent
from scaa.studies import criteria

CRITERION = (
    f"Last spawning biomass: median error within {criteria.NOTABLE_BIAS:.0%}, and coverage "
    "not significantly below 95%"
)


def blocks(study: Result) -> Iterator[Block]:
    bias, covered = study.summary["bias"], study.summary["coverage"]
    rows = [
        [title, percent(bias[key], "+"), percent(covered[key])]
        for key, title in common.COLUMNS.items()
        if key in bias
    ]
    header = ["", "Median error", "Truth within the 95% interval"]
    yield TextTable(f"Recovery of the truth in {study.summary['last_year']}", "", header, rows)
    caption = (
        "Errors should centre on zero, and intervals should cover the truth 95% of the time. "
        "This tests the method, not whether the model is right."
    )
    yield common.picture(study, _figure, "Refits to data simulated from this fit", caption)


def _figure(study: Result) -> Figure:
    """Errors of the refits, and the coverage of their intervals, by year."""
    figure, panels = style.panels(6, height=2.0)
    table = study.table("performance")
    chance = 1.96 * np.sqrt(0.95 * 0.05 / max(study.summary["n_converged"], 1))
    for row, quantity in enumerate(("ssb", "recruits", "f_report")):
        left, right = panels[2 * row : 2 * row + 2]
        rows = table[table["quantity"] == quantity]
        limits = (rows["error_lower"], rows["error_upper"])
        style.band(left, rows["year"], *limits, label="95% of replicates")
        left.plot(rows["year"], rows["bias"], color=style.BLUE, label="Median error")
        left.axhline(0, color=style.BLACK, linewidth=0.8)
        style.label(left, common.NAMES[quantity], x="Year", y="Error of the estimate")
        text = "95%, give or take chance"
        right.axhspan(0.95 - chance, min(0.95 + chance, 1), color=style.LIGHT_GREY, label=text)
        right.plot(rows["year"], rows["coverage"], "o-", color=style.VERMILION, ms=3, lw=1)
        right.set_ylim(np.nanmin([*rows["coverage"], 0.8]) - 0.03, 1.01)
        style.label(right, "Coverage of 95% intervals", x="Year", y="Replicates")
        for axes in (left, right):
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return common.finished(figure, study)


def check(fit: Fit, study: Result) -> tuple[bool, str]:
    summary = study.summary
    bias, coverage = (summary[key].get("ssb") for key in ("bias", "coverage"))
    if bias is None or coverage is None:
        return False, "no estimate of the error"
    too_few = criteria.coverage_fault(coverage, summary["n_converged"]) == "less"
    words = f"median error {percent(bias, '+')}; {percent(coverage)} of intervals held the truth"
    return abs(bias) <= criteria.NOTABLE_BIAS and not too_few, words
