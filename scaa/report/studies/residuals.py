"""The finding, figures and check of a fit's residuals."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from scaa.assessment.results.fit import Fit
from scaa.report import style
from scaa.report.fit.compositions import bubbles
from scaa.report.fit.sections import runs_table
from scaa.report.page import Block
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import about
from scaa.studies import criteria

CRITERION = f"No data series fails the runs test (p below {about(criteria.SIGNIFICANT)})"


def blocks(study: Result) -> Iterator[Block]:
    yield runs_table(study.table("runs_test"), set(study.table("mean_age")["name"]))
    caption = "Bars should show no long runs on one side, and points should lie along the diagonal."
    yield common.picture(study, _figure, "Residuals by data source", caption)
    if study.has("at_age"):
        caption = (
            "Each observation against its prediction from the earlier ones. Rows, columns or "
            "diagonals of one kind mean that the model misses something. In a state-space model "
            "the first year or two mostly reflect a wide prior."
        )
        title = "One-step-ahead residuals at age"
        yield common.picture(study, _at_age_figure, title, caption, file="residuals_at_age")


def _figure(study: Result) -> Figure:
    """Each series of residuals with its runs test; one-step-ahead residuals against the normal."""
    tests = study.table("runs_test")
    by_age = list(study.table("compositions").groupby("name", sort=False)["one_step_ahead"])
    if study.has("at_age"):
        at_age = study.table("at_age")
        by_age += at_age.groupby("name", sort=False)["one_step_ahead"]
        tests = tests[~tests["name"].isin(at_age["name"])]  # these have bubbles instead
    figure, panels = style.panels(max(len(tests) + len(by_age), 1), height=2.0)
    for axes, test in zip(panels, tests.itertuples(), strict=False):
        rows, x, y = study.table("origin").rename(columns={"year_class": "year"}), "Year class", ""
        for key, what in (("totals", ""), ("mean_age", " of mean age")):
            if (chosen := study.table(key)["name"] == test.name).any():
                rows, x, y = study.table(key)[chosen], "Year", what
        values = style.drawable(rows.get("one_step_ahead", rows["residual"]))
        axes.bar(rows["year"], values, color=np.where(values < 0, style.VERMILION, style.BLUE))
        axes.axhline(0, color=style.BLACK, linewidth=0.8)
        reach = 1.3 * np.nanmax(np.abs(values), initial=2)
        axes.set_ylim(-reach, reach)
        style.label(axes, common.panel_title(test.name), x=x, y=f"Residual{y} (SDs)")
        style.note(axes, f"runs test p = {test.p_value:.2g}, SDNR {test.sdnr:.2f}")
    for axes, (name, residuals) in zip(panels[len(tests) :], by_age, strict=False):
        _normal_plot(axes, residuals)
        style.label(
            axes, common.panel_title(str(name)), x="Normal quantile", y="One-step-ahead (SDs)"
        )
    return common.finished(figure, study)


def _at_age_figure(study: Result) -> Figure:
    """One-step-ahead residuals of numbers at age, by year and age."""
    series = [(str(name), rows) for name, rows in study.table("at_age").groupby("name", sort=False)]
    return common.finished(bubbles(series, "one_step_ahead"), study)


def _normal_plot(axes: Axes, residuals: pd.Series) -> None:
    ordered = np.sort(residuals.dropna())
    expected = ndtri((np.arange(len(ordered)) + 0.5) / max(len(ordered), 1))
    axes.plot(expected, style.drawable(ordered), ".", color=style.BLUE, ms=3)
    axes.axline((0, 0), slope=1, color=style.BLACK, linewidth=0.8)


def check(fit: Fit, study: Result) -> tuple[bool, str]:
    tested = [p for p in study.summary["runs_test"].values() if p is not None]
    patterned = sum(p < criteria.SIGNIFICANT for p in tested)
    return bool(tested) and not patterned, f"a pattern in {patterned} of {len(tested)} series"
