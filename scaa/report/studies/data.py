"""Figures of the studies that look at each data source: hindcast, reweighting and residuals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from scaa.report import style
from scaa.report.fit.compositions import bubbles
from scaa.report.studies.common import label_series, marked, series_of
from scaa.studies.study import BASE, Study

KINDS = {"index": "Index", "catch_per_effort": "Catch per effort", "mean_age": "Mean age (years)"}
EARLIER_YEARS = 8  # drawn before the first prediction


def _title(name: str) -> str:
    return style.plain(name.partition(".")[2].replace(".", " ").replace("_counts", " counts"), 40)


def hindcast_figure(study: Study) -> Figure:
    """Each scored series, with the model's predictions and the naive ones."""
    scores, tables = study.tables["mase"], study.tables
    figure, panels = style.panels(max(len(scores), 1), height=2.3)
    if scores.empty:
        style.note(panels[0], "nothing could be predicted")
    for axes, score in zip(panels, scores.itertuples(), strict=False):
        made, seen = (
            tables[key][tables[key]["name"] == score.name]
            for key in ("predictions", "observations")
        )
        seen = seen[seen["year"] >= made["year"].min() - EARLIER_YEARS]
        look: dict[str, Any] = {"color": style.BLACK, "linewidth": 0.7, "ms": 3.5}
        axes.plot(seen["year"], seen["observed"], "o-", label="Observed", **look)
        axes.vlines(made["year"], made["observed"], made["predicted"], color=style.BLUE, lw=0.8)
        text = f"Predicted {study.summary['horizon']} yr ahead"
        axes.plot(made["year"], made["predicted"], "D", color=style.BLUE, ms=4, label=text)
        text = "Naive: the last observation"
        axes.plot(made["year"], made["naive"], "x", color=style.VERMILION, ms=5, label=text)
        title = f"{_title(score.name)}: MASE {score.mase:.2f}"
        style.label(axes, title, x="Year", y=KINDS[score.kind])
    style.legend(figure)
    return marked(figure, study)


def reweight_figure(study: Study) -> Figure:
    """Sample sizes by iteration, and spawning biomass before and after."""
    figure, (left, right) = style.panels(2, height=2.8)
    weights, table = study.tables["weights"], series_of(study, "ssb")
    for index, (name, rows) in enumerate(weights.groupby("name", sort=False)):
        look = style.line_style(index + 1)
        sizes = rows["mean_sample_size"]
        left.plot(rows["iteration"], sizes, marker="o", ms=3, label=_title(str(name)), **look)
    style.from_zero(left, weights["mean_sample_size"])
    left.locator_params(axis="x", integer=True)
    method = study.summary["method"].title().replace("Mca", "McA")
    style.label(left, f"{method} weights", x="Iteration", y="Mean sample size (fish)")
    last = f"iteration_{weights['iteration'].max()}"
    for run, colour, text in ((BASE, style.BLACK, "Before"), (last, style.BLUE, "After")):
        rows = table[table["run"] == run]
        style.band(right, rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.13)
        right.plot(rows["year"], rows["estimate"], color=colour, label=f"{text}, with 95% interval")
    drawn = table[table["run"].isin([BASE, last])]
    style.from_zero(right, drawn["estimate"], drawn["upper"])
    label_series(right, study, "ssb")
    style.legend(figure)
    return marked(figure, study)


def residuals_figure(study: Study) -> Figure:
    """Each series of residuals with its runs test; one-step-ahead residuals against the normal."""
    tables = study.tables
    tests = tables["runs_test"]
    by_age = list(tables["compositions"].groupby("name", sort=False)["one_step_ahead"])
    if (at_age := tables.get("at_age")) is not None:
        by_age += at_age.groupby("name", sort=False)["one_step_ahead"]
        tests = tests[~tests["name"].isin(at_age["name"])]  # these have bubbles instead
    figure, panels = style.panels(max(len(tests) + len(by_age), 1), height=2.0)
    for axes, test in zip(panels, tests.itertuples(), strict=False):
        rows, x, y = tables["origin"].rename(columns={"year_class": "year"}), "Year class", ""
        for key, what in (("totals", ""), ("mean_age", " of mean age")):
            if (chosen := tables[key]["name"] == test.name).any():
                rows, x, y = tables[key][chosen], "Year", what
        values = style.drawable(rows.get("one_step_ahead", rows["residual"]))
        axes.bar(rows["year"], values, color=np.where(values < 0, style.VERMILION, style.BLUE))
        axes.axhline(0, color=style.BLACK, linewidth=0.8)
        reach = 1.3 * np.nanmax(np.abs(values), initial=2)
        axes.set_ylim(-reach, reach)
        style.label(axes, _title(test.name), x=x, y=f"Residual{y} (SDs)")
        style.note(axes, f"runs test p = {test.p_value:.2g}, SDNR {test.sdnr:.2f}")
    for axes, (name, residuals) in zip(panels[len(tests) :], by_age, strict=False):
        _normal_plot(axes, residuals)
        style.label(axes, _title(str(name)), x="Normal quantile", y="One-step-ahead (SDs)")
    return marked(figure, study)


def one_step_figure(study: Study) -> Figure | None:
    """One-step-ahead residuals of numbers at age, by year and age."""
    if (table := study.tables.get("at_age")) is None:
        return None
    series = [(str(name), rows) for name, rows in table.groupby("name", sort=False)]
    return marked(bubbles(series, "one_step_ahead"), study)


def _normal_plot(axes: Axes, residuals: pd.Series) -> None:
    ordered = np.sort(residuals.dropna())
    expected = ndtri((np.arange(len(ordered)) + 0.5) / max(len(ordered), 1))
    axes.plot(expected, style.drawable(ordered), ".", color=style.BLUE, ms=3)
    axes.axline((0, 0), slope=1, color=style.BLACK, linewidth=0.8)
