"""The finding, figures and check of sensitivity runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scaa.assessment.results.fit import Fit
from scaa.report import style
from scaa.report.page import Block, TextTable
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import counted, number, percent, shown
from scaa.studies import criteria, robustness
from scaa.studies.study import BASE

COMPARED = ("ssb", "z_report", "m_report", "wild_abundance", "esbi")
MOST_ROWS = 60
OTHER_RUNS: dict[str, Any] = {"color": "#b0b0b0", "lw": 0.6, "label": "Other runs", "zorder": 1}
CRITERION = (
    "Each scenario's last spawning biomass (apart from rescaling) and any limit are in their "
    "95% intervals"
)


def blocks(study: Result) -> Iterator[Block]:
    base, *runs = study.table("comparison").to_dict("records")
    descriptions = study.table("runs").set_index("run").get("description", {})
    keys = [key for key in common.COLUMNS if key in base and key != "recruits"]
    rows = [["base", "", *(number(base[key]) for key in keys)]]
    for run in runs:
        name = run["run"] + f" (in {run['year']})" * (run["year"] != base["year"])
        words = descriptions.get(run["run"])
        changes = [percent(run[f"{key}_change"], "+") for key in keys]
        changes = changes if run["converged"] else ["FAILED"] * len(keys)
        words = words if isinstance(words, str) else ""
        if abs((scale := run.get("ssb_scale", 1.0)) - 1) >= criteria.SAME_RESULT:
            words = f"{words} (rescales spawning biomass x {scale:.3g})".strip()
        rows.append([name, words, *changes])
    header = ["Run", "What changes", *(common.COLUMNS[key] for key in keys)]
    caption = f"Biomass is in {study.summary['units']['biomass']} and rates are per year."
    if interval := study.summary.get("total_limit_interval"):
        caption += (
            f" The base limit's 95% interval is {shown(base['total_limit'], *interval).interval}."
        )
    title = f"Change from the base fit in {base['year']}"
    yield TextTable(title, caption, header, rows, 2, has_descriptions=True)
    caption = "A long bar marks an assumption that the result depends on."
    yield common.picture(study, _changes_figure, "Change in the last year", caption)
    caption = "A run outside the band shows uncertainty that the base fit's interval leaves out."
    yield common.picture(
        study, _series_figure, "The runs through time", caption, file="sensitivity_series"
    )


def _compared(study: Result) -> list[str]:
    quantities = [key for key in COMPARED if key in study.table("comparison")]
    return quantities if len(quantities) > 3 else [*quantities, "recruits"]


def _with_limit(study: Result) -> list[str]:
    """The quantities of a figure of the last year. A limit has no series through time."""
    return [*_compared(study), *["total_limit"] * ("total_limit" in study.table("comparison"))]


def _largest_changes(study: Result) -> pd.Series:
    """By run: its largest change in any quantity that is drawn, in logs, largest first."""
    table = study.table("comparison").set_index("run").drop(BASE)
    changes = table.loc[table["converged"], [f"{key}_change" for key in _with_limit(study)]]
    return np.log1p(changes.clip(lower=-0.999)).abs().max(axis=1).sort_values(ascending=False)


def _changes_figure(study: Result) -> Figure:
    """Each run's change from the base fit in the last year."""
    table, quantities = study.table("comparison").iloc[1:], _with_limit(study)
    shortened = len(table) > MOST_ROWS
    if shortened:
        table = table[table["run"].isin(_largest_changes(study).index[:MOST_ROWS])]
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
        style.label(axes, common.NAMES[quantity].replace(" ", "\n", 1))
    names = [
        style.plain(run, 40) + ("" if converged else " (FAILED)")
        for run, converged in zip(table["run"], table["converged"], strict=True)
    ]
    panels[0].set_yticks(rows, names)
    panels[0].set_ylim(len(rows) - 0.4, -0.6)
    text = f"Change from the base fit in {study.summary['last_year']}, or in a run's last year"
    figure.supxlabel(text + f": the {MOST_ROWS} largest" * shortened, fontsize=style.FONT)
    return common.finished(figure, study)


def _series_figure(study: Result) -> Figure:
    """Every run through time, with those that move the last year most in colour."""
    quantities, leading = _compared(study), list(_largest_changes(study).index[: common.MOST_LINES])
    figure, panels = style.panels(len(quantities), height=2.3)
    for axes, quantity in zip(panels, quantities, strict=True):
        base, table = common.draw_base(axes, study, quantity), common.series_of(study, quantity)
        for run, rows in table[table["run"] != BASE].groupby("run", sort=False):
            look = OTHER_RUNS
            if run in leading:
                look = style.line_style(leading.index(run))
                look.update(label=style.plain(run), linewidth=1.2)
            axes.plot(rows["year"], style.drawable(rows["estimate"]), **look)
        style.from_zero(axes, table["estimate"], base["upper"])
    return common.finished(figure, study)


def check(base: Fit, study: Result) -> tuple[bool, str]:
    tables = study.table("comparison"), study.table("timeseries")
    table = robustness.judge_runs(base, study.summary, *tables)

    def span(changes: pd.Series) -> str:
        return f"{percent(changes.min(), '+')} to {percent(changes.max(), '+')}"

    outside, advice = robustness.outside_runs(table), base.spec.settings.advice
    parts = [
        f"{len(outside)} of {len(table)} outside",
        f"spawning biomass {span(table['ssb_change'])}",
    ]
    if outside:
        parts[1] += f", most in the run '{table['ssb_change'].abs().idxmax()}'"
    if "total_limit_outside" in table:
        if table["total_limit_change"].notna().any():
            parts.append(f"limit {span(table['total_limit_change'])}")
        if lacking := int(table["total_limit_outside"].isna().sum()):
            parts.append(f"{counted(lacking, 'run')} without a limit for that year")
    elif advice and advice.has_target:
        parts.append("the limit is NOT judged, as the study has no interval for it")
    return not outside, "; ".join(parts)
