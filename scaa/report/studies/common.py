"""What the figures of studies share."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scaa.report import style
from scaa.studies.study import Study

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


def present(study: Study, quantities: Iterable[str]) -> list[str]:
    return [quantity for quantity in quantities if quantity in study.tables["comparison"]]


def series_of(study: Study, quantity: str) -> pd.DataFrame:
    table = study.tables["timeseries"]
    return table[table["quantity"] == quantity]


def label_series(axes: Axes, study: Study, quantity: str) -> None:
    title, units = NAMES[quantity], study.summary["units"]
    unit = units["biomass" if quantity in ("ssb", "esbi") else "numbers"]
    if quantity.endswith("_report"):
        title, unit = "{}, ages {}-{}".format(title, *study.summary["report_ages"]), "per year"
    style.label(axes, title, x="Year", y=style.plain(unit))


def marked(figure: Figure, study: Study) -> Figure:
    """Failures are part of the figure, so that they stay with it when it is pasted elsewhere."""
    summary = study.summary
    if not summary["fit_converged"]:
        style.mark_not_converged(figure, "The base fit is NOT CONVERGED: do not use")
    elif summary["failed"]:
        text = f"{len(summary['failed'])} of {summary['n_runs']} runs failed and are not drawn"
        style.mark_not_converged(figure, text)
    elif not summary["converged"]:
        style.mark_not_converged(figure, "NOT SETTLED: do not use")
    return figure
