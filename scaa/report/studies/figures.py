"""Figures of sensitivity runs and diagnostics, each from a study's summary and tables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scaa.report import style
from scaa.report.studies.bridge import bridge_figure
from scaa.report.studies.common import NAMES, label_series, marked, present, series_of
from scaa.report.studies.data import (
    hindcast_figure,
    one_step_figure,
    residuals_figure,
    reweight_figure,
)
from scaa.report.studies.influence import map_figure, tornado_figure
from scaa.studies.study import BASE, Study, read_study

__all__ = [
    "bridge_figure",
    "hindcast_figure",
    "jitter_figure",
    "profile_figure",
    "residuals_figure",
    "retro_figure",
    "reweight_figure",
    "selftest_figure",
    "sensitivity_figure",
    "sensitivity_series_figure",
    "study_figures",
]

COMPARED = ("ssb", "z_report", "m_report", "wild_abundance", "esbi")
MOST_ROWS = 60
MOST_LINES = 6
OTHER_RUNS: dict[str, Any] = {
    "color": "#b0b0b0",
    "linewidth": 0.6,
    "label": "Other runs",
    "zorder": 1,
}
RISE_95 = 1.92  # half the 95% point of chi-square with one degree of freedom


def _draw_base(axes: Axes, study: Study, quantity: str) -> pd.DataFrame:
    base = series_of(study, quantity).loc[lambda table: table["run"] == BASE]
    style.band(axes, base["year"], base["lower"], base["upper"], color=style.GREY)
    text = "Base fit, with 95% interval"
    axes.plot(base["year"], base["estimate"], color=style.BLACK, lw=1.8, label=text, zorder=3)
    label_series(axes, study, quantity)
    return base


def _compared(study: Study) -> list[str]:
    quantities = present(study, COMPARED)
    return quantities if len(quantities) > 3 else [*quantities, "recruits"]


def _with_limit(study: Study) -> list[str]:
    """For figures of the last year, as a limit is no series."""
    return [*_compared(study), *present(study, ["total_limit"])]


def _influence(study: Study) -> pd.Series:
    """By run: its largest change in any quantity that is drawn, in logs, largest first."""
    table = study.tables["comparison"].set_index("run").drop(BASE)
    changes = table.loc[table["converged"], [f"{key}_change" for key in _with_limit(study)]]
    return np.log1p(changes.clip(lower=-0.999)).abs().max(axis=1).sort_values(ascending=False)


def sensitivity_figure(study: Study) -> Figure:
    """Each run's change from the base fit in the last year."""
    table, quantities = study.tables["comparison"].iloc[1:], _with_limit(study)
    shortened = len(table) > MOST_ROWS
    if shortened:
        table = table[table["run"].isin(_influence(study).index[:MOST_ROWS])]
    count, rows = len(quantities), np.arange(len(table))
    figure, panels = style.panels(count, columns=count, height=0.9 + 0.17 * len(rows), sharey=True)
    for axes, quantity in zip(panels, quantities, strict=True):
        change = style.drawable(table[f"{quantity}_change"])
        axes.barh(rows, change, 0.65, color=np.where(change < 0, style.VERMILION, style.BLUE))
        axes.axvline(0, color=style.BLACK, linewidth=0.8)
        reach = np.nanmax(np.abs(change), initial=0.01) * 1.1
        axes.set_xlim(-min(reach, 1.05), reach)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0 if reach > 0.03 else 1))
        axes.locator_params(axis="x", nbins=3)
        axes.tick_params(labelleft=axes is panels[0], labelsize=style.FONT - 2)
        style.label(axes, NAMES[quantity].replace(" ", "\n", 1))
    names = [
        style.plain(run, 40) + ("" if converged else " (FAILED)")
        for run, converged in zip(table["run"], table["converged"], strict=True)
    ]
    panels[0].set_yticks(rows, names)
    panels[0].set_ylim(len(rows) - 0.4, -0.6)
    text = f"Change from the base fit in {study.summary['last_year']}, or in a run's last year"
    figure.supxlabel(text + f": the {MOST_ROWS} largest" * shortened, fontsize=style.FONT)
    return marked(figure, study)


def sensitivity_series_figure(study: Study) -> Figure:
    """Every run through time, with those that move the last year most in colour."""
    quantities, leading = _compared(study), list(_influence(study).index[:MOST_LINES])
    figure, panels = style.panels(len(quantities), height=2.3)
    for axes, quantity in zip(panels, quantities, strict=True):
        base, table = _draw_base(axes, study, quantity), series_of(study, quantity)
        for run, rows in table[table["run"] != BASE].groupby("run", sort=False):
            look = OTHER_RUNS
            if run in leading:
                look = style.line_style(leading.index(run))
                look.update(label=style.plain(run), linewidth=1.2)
            axes.plot(rows["year"], style.drawable(rows["estimate"]), **look)
        style.from_zero(axes, table["estimate"], base["upper"])
    style.legend(figure)
    return marked(figure, study)


def retro_figure(study: Study) -> Figure:
    """The peels, and their differences from the full fit."""
    figure, panels = style.panels(6, height=2.1)
    peels = study.runs.iloc[1:]
    colours = colormaps[style.SEQUENTIAL](np.linspace(0.1, 0.85, len(peels)))
    for row, quantity in enumerate(("ssb", "recruits", "f_report")):
        left, right = panels[2 * row : 2 * row + 2]
        base, table = _draw_base(left, study, quantity), series_of(study, quantity)
        full = base.set_index("year")["estimate"]
        for peel, colour in zip(peels.itertuples(), colours, strict=True):
            estimate = table[table["run"] == peel.run].set_index("year")["estimate"]
            if not peel.converged:
                continue
            look: dict[str, Any] = {"color": colour, "lw": 1.1, "marker": "o", "ms": 3.5}
            look["markevery"] = [-1]
            left.plot(estimate, label=f"Data to {peel.last_year}", **look)
            right.plot(estimate / full.where(full > 0).reindex(estimate.index) - 1, **look)
        style.from_zero(left, table["estimate"], base["upper"])
        rho = study.summary["mohns_rho"][quantity]
        title = "" if pd.isna(rho) else f"Mohn's rho {rho:+z.2f}"
        style.label(right, title, x="Year", y="Difference from base")
        right.axhline(0, color=style.BLACK, linewidth=0.8)
        right.set_xlim(left.get_xlim())
        right.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(figure)
    return marked(figure, study)


def jitter_figure(study: Study) -> Figure:
    """Where each start ended, and its spawning biomass."""
    figure, (left, right) = style.panels(2, height=2.8)
    runs, table = study.runs, series_of(study, "ssb")
    base = _draw_base(right, study, "ssb")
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
    style.legend(figure)
    return marked(figure, study)


def profile_figure(study: Study) -> Figure:
    """The objective and the components that move most, and spawning biomass, at each value."""
    figure, (left, right) = style.panels(2, height=3.2)
    summary, runs = study.summary, study.runs
    parts = study.tables["components"].pivot(index="value", columns="component", values="change")
    # A failed point leaves a gap in each line.
    parts = (parts - parts.min()).reindex(runs["value"]).astype(float)
    reach = parts.max().sort_values(ascending=False)
    leading = reach[reach > 0.01].index[:MOST_LINES]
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
    style.legend(figure)
    return marked(figure, study)


def selftest_figure(study: Study) -> Figure:
    """Errors of the refits, and the coverage of their intervals, by year."""
    figure, panels = style.panels(6, height=2.0)
    table = study.tables["performance"]
    chance = 1.96 * np.sqrt(0.95 * 0.05 / max(study.summary["n_converged"], 1))
    for row, quantity in enumerate(("ssb", "recruits", "f_report")):
        left, right = panels[2 * row : 2 * row + 2]
        rows = table[table["quantity"] == quantity]
        limits = (rows["error_lower"], rows["error_upper"])
        style.band(left, rows["year"], *limits, label="95% of replicates")
        left.plot(rows["year"], rows["bias"], color=style.BLUE, label="Median error")
        left.axhline(0, color=style.BLACK, linewidth=0.8)
        style.label(left, NAMES[quantity], x="Year", y="Error of the estimate")
        text = "95%, give or take chance"
        right.axhspan(0.95 - chance, min(0.95 + chance, 1), color=style.LIGHT_GREY, label=text)
        right.plot(rows["year"], rows["coverage"], "o-", color=style.VERMILION, ms=3, lw=1)
        right.set_ylim(np.nanmin([*rows["coverage"], 0.8]) - 0.03, 1.01)
        style.label(right, "Coverage of 95% intervals", x="Year", y="Replicates")
        for axes in (left, right):
            axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.legend(figure)
    return marked(figure, study)


FIGURES: dict[str, dict[str, Callable[[Study], Figure | None]]] = {
    "sensitivity": {
        "sensitivity": sensitivity_figure,
        "sensitivity_series": sensitivity_series_figure,
    },
    "influence": {"tornado": tornado_figure, "leave_out": map_figure},
    "bridge": {"bridge": bridge_figure},
    "retro": {"retro": retro_figure},
    "jitter": {"jitter": jitter_figure},
    "profile": {"profile": profile_figure},
    "hindcast": {"hindcast": hindcast_figure},
    "selftest": {"selftest": selftest_figure},
    "reweight": {"reweight": reweight_figure},
    "residuals": {"residuals": residuals_figure, "residuals_at_age": one_step_figure},
}


def study_figures(study: Study | str | Path) -> list[Figure]:
    """The figures of a study, or of the folder that one was saved in."""
    study = study if isinstance(study, Study) else read_study(study)
    figures = (draw(study) for draw in FIGURES.get(study.summary["study"], {}).values())
    return [figure for figure in figures if figure]


def save_figures(study: Study, folder: Path) -> None:
    for name, draw in FIGURES[study.summary["study"]].items():
        if figure := draw(study):
            figure.savefig(folder / f"{name}.png", dpi=150)
