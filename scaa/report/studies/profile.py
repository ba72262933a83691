"""The finding, figure and check of a likelihood profile."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from scaa.assessment.results.fit import Fit
from scaa.report import style
from scaa.report.page import Block, Text
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import decimals, number, shown

RISE_95 = 1.92  # half the 95% point of chi-square with one degree of freedom
CRITERION = "No value fits better, and both 95% limits are reached"


def blocks(study: Result) -> Iterator[Block]:
    summary, runs = study.summary, study.table("runs")
    estimate, lower, upper, by_profile, by_hessian = (
        "not available" if pd.isna(summary[key]) else number(summary[key])
        for key in ("estimate", "lower", "upper", "se_profile", "se_hessian")
    )
    yield Text(
        f"{summary['parameter']} is {estimate} in the base fit. By the profile, its lower 95% "
        f"limit is {lower} and its upper limit is {upper}. Its standard error is {by_profile} by "
        f"the profile, and {by_hessian} by the Hessian."
    )
    points = {
        "Value": [f"{value:.4g}" for value in runs["value"]],
        "Rise in the objective": [decimals(change, 3) for change in runs["change"]],
    }
    yield common.table_of_runs(study, "The last year at each value", points)
    caption = (
        "Values at which the total is below the dotted line are within the 95% interval. "
        "Components that are lowest at different values are in conflict."
    )
    yield common.picture(study, _figure, "The objective as one parameter is varied", caption)


def _figure(study: Result) -> Figure:
    """The objective and the components that move most, and spawning biomass, at each value."""
    figure, (left, right) = style.panels(2, height=3.2)
    summary, runs = study.summary, study.table("runs")
    parts = study.table("components").pivot(index="value", columns="component", values="change")
    # A failed point leaves a gap in each line.
    parts = (parts - parts.min()).reindex(runs["value"]).astype(float)
    reach = parts.max().sort_values(ascending=False)
    leading = reach[reach > 0.01].index[: common.MOST_LINES]
    total = runs["change"] - min(runs["change"].min(), 0)
    left.plot(runs["value"], total, "o-", color=style.BLACK, linewidth=2, ms=3, label="Total")
    for index, name in enumerate(leading):
        left.plot(parts[name], label=style.plain(name), linewidth=1.2, **style.line_style(index))
    others = parts.drop(columns=leading).sum(axis=1, min_count=1)
    if others.max() > 0.01:
        left.plot(others - others.min(), color=style.GREY, linewidth=0.8, label="All others")
    left.axhline(RISE_95, color=style.GREY, linestyle=":", label="95% limit of the total")
    right.plot(runs["value"], runs["ssb"], "o-", color=style.BLACK, ms=3)
    style.from_zero(right, runs["ssb"])
    name, unit = style.plain(summary["parameter"]), style.plain(summary["units"]["biomass"])
    style.label(left, "Objective", x=name, y="Rise above its own lowest point")
    style.label(right, f"Spawning biomass in {summary['last_year']}", x=name, y=unit)
    for axes in (left, right):
        axes.axvline(summary["estimate"], color=style.GREY, linewidth=0.8, label="Base fit")
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.set_major_formatter(style.tick)
    return common.finished(figure, study)


def check(fit: Fit, study: Result) -> tuple[bool, str]:
    name, *ends = (study.summary[key] for key in ("parameter", "lower", "upper"))
    if None in ends:
        return False, f"{name} lacks a 95% limit"
    return True, f"{name} is {shown(study.summary['estimate'], *ends).interval}"
