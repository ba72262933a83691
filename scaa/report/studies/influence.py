"""The finding of an influence study, its tornado chart and its map by year and source."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from scaa.report import style
from scaa.report.fit.sources import source_title
from scaa.report.page import Block, Text, TextTable
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.studies.influence.leaving_out import ALL, ORIGINS

MOST_PANELS = 6
DRIVERS = 5  # of a quantity, in its table


def _title(summary: Mapping[str, Any], quantity: str) -> str:
    if quantity == "total_limit":
        return f"The limit for {summary['last_year'] + 1}"
    name = common.NAMES.get(quantity)
    return f"{name} in {summary['last_year']}" if name else quantity


def _driver_name(driver: Mapping[str, Any], name: Callable[[str], str] = str) -> str:
    return name(driver["setting"]) + (f" ({driver['part']})" if driver["part"] else "")


def main_quantity(summary: Mapping[str, Any]) -> str:
    """The limit if it has drivers, which a limit of zero has not. Otherwise the first quantity."""
    has_drivers = summary["drivers"].get("total_limit")
    return "total_limit" if has_drivers else next(iter(summary["values"]))


def drivers_table(
    summary: Mapping[str, Any], quantity: str, name: Callable[[str], str] = str
) -> TextTable:
    """The largest drivers. `name` words an input, which by default is its dotted key."""
    rows = [
        [_driver_name(each, name), f"{each['elasticity']:+z.2f}%"]
        for each in summary["drivers"].get(quantity, [])[:DRIVERS]
    ]
    title = _title(summary, quantity)
    if title[1:2].islower():  # a word, and not a symbol such as Z or ESBI
        title = title[0].lower() + title[1:]
    caption = "(all) means that every number of a table is 1% higher."
    header = ["Input", "Change if it were 1% higher"]
    return TextTable(f"What drives {title}", caption, header, rows)


def blocks(study: Result) -> Iterator[Block]:
    summary, main = study.summary, main_quantity(study.summary)
    for quantity in sorted(summary["drivers"], key=lambda name: name != main):
        yield drivers_table(summary, quantity)
    changes = _by_year(study.table("leave_out"), main).drop(ALL, errors="ignore").stack()
    if changes.notna().any():
        source, year = changes.abs().idxmax()
        yield Text(
            f"{_title(summary, main)}: the single observation that matters most is that of "
            f"{year} in '{source_title(source)}'. Without it the change would be about "
            f"{changes[source, year]:+.1%}."
        )
    if study.has("verified"):
        yield _verified_table(study.table("verified"))
    caption = (
        "A long bar marks an input that the result depends on. (all) means that every number "
        "of a table is 1% higher."
    )
    yield common.picture(
        study, _tornado_figure, "The inputs that matter most", caption, file="tornado"
    )
    caption = (
        "Blue years pull the result down, as it would be higher without them, and red years "
        "hold it up. Grey has no data."
    )
    yield common.picture(
        study, _map_figure, "Leaving out one year of one source", caption, file="leave_out"
    )


def _verified_table(table: pd.DataFrame) -> TextTable:
    """For each check the local estimate beside the refit's figure."""
    quantities = table["quantity"].unique().tolist()
    header = ["Local estimate (refit)", *(common.NAMES.get(name, name) for name in quantities)]
    rows = []
    for run, part in table.groupby("run", sort=False):
        form = "+z.3f" if part["kind"].iloc[0] == "elasticity" else "+z.1%"
        pairs = zip(part["estimate"], part["refit"], strict=True)
        cells = (f"{a:{form}} ({'failed' if np.isnan(b) else format(b, form)})" for a, b in pairs)
        rows.append([str(run), *cells])
    caption = "Elasticities, and then the changes from leaving data out."
    return TextTable("The largest effects, checked by refits", caption, header, rows)


def _tornado_figure(study: Result) -> Figure:
    """The settings and tables with the largest elasticities."""
    drivers = dict(list(study.summary["drivers"].items())[:MOST_PANELS])
    figure, panels = style.panels(len(drivers), columns=1, height=2.1)
    for axes, (quantity, largest) in zip(panels, drivers.items(), strict=False):
        widths = np.array([each["elasticity"] for each in largest], dtype=float)
        rows = range(len(widths))
        axes.barh(rows, widths, 0.7, color=np.where(widths < 0, style.VERMILION, style.BLUE))
        axes.set_yticks(rows, [style.plain(_driver_name(each), 60) for each in largest])
        axes.set_ylim(len(widths) - 0.4, -0.6)
        reach = 1.1 * max(np.abs(widths).max(initial=0), 0.01)
        axes.set_xlim(-reach, reach)
        axes.axvline(0, color=style.BLACK, linewidth=0.8)
        axes.grid(False, axis="y")
        heading = style.plain(_title(study.summary, quantity))
        style.label(axes, heading, x="Change (%) if the input were 1% higher")
    return figure


def _by_year(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The effect of leaving data out, with a row for each source and a column for each year."""
    rows = table[(table["quantity"] == quantity) & table["year"].notna()].astype({"year": int})
    wide = rows.pivot(index="source", columns="year", values="change").astype(float)
    years = range(rows["year"].min(), rows["year"].max() + 1) if len(rows) else []
    return wide.reindex(index=rows["source"].unique(), columns=years)


def _map_figure(study: Result) -> Figure:
    """The effect of leaving out each year of each source."""
    summary = study.summary
    quantities = list(dict.fromkeys([main_quantity(summary), next(iter(summary["values"]))]))
    maps = [_by_year(study.table("leave_out"), quantity) for quantity in quantities]
    figure, panels = style.panels(len(maps), columns=1, height=1.0 + 0.22 * len(maps[0]))
    for axes, quantity, changes in zip(panels, quantities, maps, strict=True):
        style.label(axes, style.plain(_title(summary, quantity)), x="Year left out")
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
