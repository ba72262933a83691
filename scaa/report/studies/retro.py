"""The finding, figure and check of a retrospective analysis."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scaa.assessment.results.fit import Fit
from scaa.report import style
from scaa.report.page import Block, TextTable
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import counted, decimals
from scaa.studies import criteria

CRITERION = "Mohn's rho of spawning biomass is from {:.2f} to {:.2f}".format(*criteria.USUAL_RHO)


def blocks(study: Result) -> Iterator[Block]:
    rho = study.summary["mohns_rho"]
    rows = [[title, decimals(rho[key], 2)] for key, title in common.COLUMNS.items() if key in rho]
    caption = (
        "The mean relative difference of each refit's last year from the full fit. Above zero, "
        "earlier assessments would have been higher."
    )
    yield TextTable("Mohn's rho", caption, ["", "Mohn's rho"], rows)
    peels = {"Data to": [str(year) for year in study.table("runs")["last_year"]]}
    yield common.table_of_runs(study, "What each assessment would have said", peels)
    caption = (
        "Each line ends where its data do. Lines that keep ending on one side of the full fit "
        "suggest that the latest estimates are biased."
    )
    yield common.picture(study, _figure, "Refits with the latest years removed", caption)


def _figure(study: Result) -> Figure:
    """The peels, and their differences from the full fit."""
    figure, panels = style.panels(6, height=2.1)
    peels = study.table("runs").iloc[1:]
    colours = colormaps[style.SEQUENTIAL](np.linspace(0.1, 0.85, len(peels)))
    for row, quantity in enumerate(("ssb", "recruits", "f_report")):
        left, right = panels[2 * row : 2 * row + 2]
        base, table = common.draw_base(left, study, quantity), common.series_of(study, quantity)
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
    return common.finished(figure, study)


def check(fit: Fit, study: Result) -> tuple[bool, str]:
    rho, (least, most) = study.summary["mohns_rho"]["ssb"], criteria.USUAL_RHO
    words = f"rho {decimals(rho, 2)} over {counted(study.summary['n_converged'], 'year')}"
    return rho is not None and least <= rho <= most, words
