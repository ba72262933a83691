"""What the tables and figures of the studies share."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scaa.report import style
from scaa.report.page import Picture, TextTable
from scaa.report.related import Result
from scaa.spec.digits import number
from scaa.studies.study import BASE

NAMES = {
    "ssb": "Spawning biomass",
    "recruits": "Recruits",
    "f_report": "F",
    "m_report": "M",
    "z_report": "Z",
    "wild_abundance": "Wild abundance",
    "esbi": "ESBI",
    "total_limit": "Harvest limit",
}
# For a table of the last year, whose limit is that of the year after.
COLUMNS = NAMES | {"total_limit": "Next year's limit"}
MOST_LINES = 6  # in colour, in one panel


def picture(
    study: Result, draw: Callable[[Result], Figure], title: str, caption: str, file: str = ""
) -> Picture:
    """A figure of a study. Its file in the study's folder is by default named for the study."""
    return Picture(title, caption, lambda: draw(study), plain_grid=False, file=file or study.kind)


def table_of_runs(study: Result, title: str, first: Mapping[str, Sequence[str]]) -> TextTable:
    """Each run's last spawning biomass, ESBI and limit, after the `first` columns."""
    runs = study.table("runs")
    keys = [key for key in ("ssb", "esbi", "total_limit") if key in runs]
    rows = [
        [*cells, *(number(run[key]) if run["converged"] else "FAILED" for key in keys)]
        for run, *cells in zip(runs.to_dict("records"), *first.values(), strict=True)
    ]
    caption = f"Biomass is in {study.summary['units']['biomass']}, in each run's last year."
    if "total_limit" in keys:
        caption += " A limit is that of all fleets for the year after, under the same rules."
    return TextTable(title, caption, [*first, *(COLUMNS[key] for key in keys)], rows)


def series_of(study: Result, quantity: str) -> pd.DataFrame:
    table = study.table("timeseries")
    return table[table["quantity"] == quantity]


def label_series(axes: Axes, study: Result, quantity: str) -> None:
    title, units = NAMES[quantity], study.summary["units"]
    unit = units["biomass" if quantity in ("ssb", "esbi") else "numbers"]
    if quantity.endswith("_report"):
        title, unit = "{}, ages {}-{}".format(title, *study.summary["report_ages"]), "per year"
    style.label(axes, title, x="Year", y=style.plain(unit))


def draw_base(axes: Axes, study: Result, quantity: str) -> pd.DataFrame:
    base = series_of(study, quantity).loc[lambda table: table["run"] == BASE]
    style.band(axes, base["year"], base["lower"], base["upper"], color=style.GREY)
    text = "Base fit, with 95% interval"
    axes.plot(base["year"], base["estimate"], color=style.BLACK, lw=1.8, label=text, zorder=3)
    label_series(axes, study, quantity)
    return base


def panel_title(name: str) -> str:
    return style.plain(name.partition(".")[2].replace(".", " ").replace("_counts", " counts"), 40)


def finished(figure: Figure, study: Result) -> Figure:
    """Add the legend, and mark the figure if any run failed."""
    summary, text = study.summary, "NOT SETTLED: do not use"
    if not summary["fit_converged"]:
        text = "The base fit is NOT CONVERGED: do not use"
    elif summary["failed"]:
        text = f"{len(summary['failed'])} of {summary['n_runs']} runs failed and are not drawn"
    return style.finished(figure, summary["converged"] and not summary["failed"], text)
