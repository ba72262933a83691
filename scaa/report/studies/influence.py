"""What drives the results: a tornado chart, a map by year and source, and their section."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from scaa.report import style
from scaa.report.fit.sources import source_title
from scaa.report.page import Block, Text, TextTable
from scaa.report.related import Result
from scaa.report.studies.common import NAMES
from scaa.studies.influence.leaving_out import ALL, ORIGINS
from scaa.studies.study import Study

MOST_PANELS = 6


def title(summary: Mapping[str, Any], quantity: str) -> str:
    if quantity == "total_limit":
        return f"The limit for {summary['last_year'] + 1}"
    return f"{NAMES[quantity]} in {summary['last_year']}" if quantity in NAMES else quantity


def driver_name(driver: Mapping[str, Any]) -> str:
    return driver["setting"] + (f" ({driver['part']})" if driver["part"] else "")


def main_quantity(summary: Mapping[str, Any]) -> str:
    """A limit of zero has no drivers."""
    has_drivers = summary["drivers"].get("total_limit")
    return "total_limit" if has_drivers else next(iter(summary["values"]))


def tornado_figure(study: Study) -> Figure:
    """The settings and tables with the largest elasticities."""
    drivers = dict(list(study.summary["drivers"].items())[:MOST_PANELS])
    figure, panels = style.panels(len(drivers), columns=1, height=2.1)
    for axes, (quantity, largest) in zip(panels, drivers.items(), strict=False):
        widths = np.array([each["elasticity"] for each in largest], dtype=float)
        axes.barh(
            range(len(widths)), widths, 0.7, color=np.where(widths < 0, style.VERMILION, style.BLUE)
        )
        axes.set_yticks(
            range(len(widths)), [style.plain(driver_name(each), 60) for each in largest]
        )
        axes.set_ylim(len(widths) - 0.4, -0.6)
        reach = 1.1 * max(np.abs(widths).max(initial=0), 0.01)
        axes.set_xlim(-reach, reach)
        axes.axvline(0, color=style.BLACK, linewidth=0.8)
        axes.grid(False, axis="y")
        heading = style.plain(title(study.summary, quantity))
        style.label(axes, heading, x="Change (%) if the input were 1% higher")
    return figure


def _by_year(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Sources by years."""
    rows = table[(table["quantity"] == quantity) & table["year"].notna()].astype({"year": int})
    wide = rows.pivot(index="source", columns="year", values="change").astype(float)
    years = range(rows["year"].min(), rows["year"].max() + 1) if len(rows) else []
    return wide.reindex(index=rows["source"].unique(), columns=years)


def map_figure(study: Study) -> Figure:
    """The effect of leaving out each year of each source."""
    summary = study.summary
    quantities = list(dict.fromkeys([main_quantity(summary), next(iter(summary["values"]))]))
    maps = [_by_year(study.tables["leave_out"], quantity) for quantity in quantities]
    figure, panels = style.panels(len(maps), columns=1, height=1.0 + 0.22 * len(maps[0]))
    for axes, quantity, changes in zip(panels, quantities, maps, strict=True):
        style.label(axes, style.plain(title(summary, quantity)), x="Year left out")
        if changes.empty:
            style.note(axes, "no data")
            continue
        reach = max(np.nanmax(np.abs(style.drawable(changes)), initial=0), 1e-3)
        edges = np.append(changes.columns, changes.columns[-1] + 1) - 0.5
        rows = np.arange(len(changes) + 1) - 0.5
        cells = axes.pcolormesh(
            edges, rows, style.drawable(changes), cmap="RdBu", vmin=-reach, vmax=reach
        )
        axes.set_facecolor("#bdbdbd")
        axes.set_yticks(range(len(changes)), [style.plain(_source(x), 40) for x in changes.index])
        axes.invert_yaxis()
        axes.grid(False)
        percent = PercentFormatter(1, decimals=0 if reach > 0.04 else 1)
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10])
        bar = figure.colorbar(cells, ax=axes, format=percent, ticks=ticks)
        bar.ax.tick_params(labelsize=style.FONT - 1)
    return figure


def _source(name: str) -> str:
    own = {ALL: "All data of the year", ORIGINS: "Wild and hatchery counts of recruits"}
    return own.get(name) or source_title(name)


def drivers_sentence(summary: Mapping[str, Any]) -> str:
    quantity = main_quantity(summary)
    largest = summary["drivers"].get(quantity, [])[:3]
    parts = [f"{each['elasticity']:+z.2f}% for {driver_name(each)}" for each in largest]
    heading = title(summary, quantity)
    return f"{heading} changes most with these inputs, if each were 1% higher: {'; '.join(parts)}."


def verified_rows(table: pd.DataFrame) -> list[list[str]]:
    """A header, and for each check the local estimate beside the refit's figure."""
    quantities = table["quantity"].unique().tolist()
    rows = [["Local estimate (refit)", *(NAMES.get(name, name) for name in quantities)]]
    for run, part in table.groupby("run", sort=False):
        form = "+z.3f" if part["kind"].iloc[0] == "elasticity" else "+z.1%"
        pairs = zip(part["estimate"], part["refit"], strict=True)
        cells = (f"{a:{form}} ({'failed' if np.isnan(b) else format(b, form)})" for a, b in pairs)
        rows.append([str(run), *cells])
    return rows


def influence_blocks(result: Result) -> Iterator[Block]:
    summary = result.summary
    yield Text(drivers_sentence(summary))
    changes = (
        _by_year(result.table("leave_out"), main_quantity(summary))
        .drop(ALL, errors="ignore")
        .stack()
    )
    if changes.notna().any():
        source, year = changes.abs().idxmax()
        yield Text(
            f"The single observation that matters most is that of {year} in "
            f"'{source_title(source)}': without it the change would be about "
            f"{changes[source, year]:+.1%}."
        )
    if "verified" in summary["tables"]:
        header, *rows = verified_rows(result.table("verified"))
        caption = "Elasticities, and then the changes from leaving data out."
        yield TextTable("The largest effects, checked by refits", caption, header, rows)
