"""Figures and the report's section of the effective spawning biomass index (ESBI)."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scaa.report import style
from scaa.report.fit.population import scatter_years, stack
from scaa.report.page import Block, Picture, Text
from scaa.report.related import Result, open_result
from scaa.report.style import label, panels, plain
from scaa.report.wording import esbi_table
from scaa.spec.errors import InputError
from scaa.strains.recruitment import CURVES
from scaa.strains.result import EsbiResult

_MEASURES = {"spawning_biomass": "Spawning biomass", "esbi": "ESBI"}
_STRAINS = (style.BLUE, style.VERMILION, style.SKY, style.GREEN, style.PURPLE, style.YELLOW)


def _opened(source: EsbiResult | str | Path) -> EsbiResult:
    if isinstance(source, EsbiResult):
        return source
    saved = open_result(source, "esbi")
    curves, pairs = (
        saved.table(name) if saved.has(name) else None
        for name in ("stock_recruit", "stock_recruit_data")
    )
    return EsbiResult(saved.table("esbi"), saved.table("esbi_totals"), curves, pairs, saved.summary)


def _mark_periods(axes: Axes, totals: pd.DataFrame) -> None:
    """Draw the years outside the assessment pale."""
    assessed = totals.loc[totals["period"] == "assessed", "year"]
    first, last = totals["year"].min(), totals["year"].max()
    axes.set_xlim(first, last)
    for edge, end, words in (
        (assessed.min(), first, "assumed"),
        (assessed.max(), last, "projected"),
    ):
        if edge != end:
            axes.axvspan(edge, end, color="white", alpha=0.45, linewidth=0, zorder=2.5)
            axes.axvline(edge, color=style.GREY, linewidth=0.8, linestyle=":", zorder=2.6)
            axes.annotate(
                words, (edge, 1), (2 if end > edge else -2, 0), ("data", "axes fraction"),
                "offset points", ha="left" if end > edge else "right", va="top", size=7,
                style="italic", annotation_clip=False, in_layout=False,
            )  # fmt: skip


def plot_esbi(result: EsbiResult | str | Path) -> Figure:
    """Draw spawning biomass and the ESBI by strain, their totals, and their ratio.

    Args:
        result: The result of `scaa.esbi`, or its folder.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> index = scaa.esbi(fit, intervals=False, project_years=0)
        >>> figure = figures.plot_esbi(index)
        >>> figure.savefig("esbi.png")
    """
    result = _opened(result)
    table, totals, unit = result.table, result.totals, plain(result.summary["biomass_unit"])
    strains = list(dict.fromkeys(table["strain"]))
    figure, axes = panels(4, height=2.5)
    tops = []
    for panel, (column, title) in zip(axes, _MEASURES.items(), strict=False):
        wide = table.pivot(index="year", columns="strain", values=column)
        layers = [
            (plain(name, 28), _STRAINS[index % len(_STRAINS)], wide[name])
            for index, name in enumerate(name for name in strains if name != "wild")
        ]
        if "wild" in strains:
            layers.append(("Wild", style.ORANGE, wide["wild"]))
        stack(panel, wide.index, layers)
        label(panel, f"{title} by strain", x="Year", y=unit)
        tops.append(panel.get_ylim()[1])
    for panel in axes[:2]:
        panel.set_ylim(0, 1.05 * max(tops))

    both, ratio = axes[2:]
    style.band(both, totals["year"], totals["lower"], totals["upper"], color=style.GREY)
    for (column, title), dashes in zip(_MEASURES.items(), ("--", "-"), strict=True):
        values = style.drawable(totals[column])
        both.plot(totals["year"], values, dashes, color=style.BLACK, label=f"{title}, total")
    style.from_zero(both, totals[list(_MEASURES)], totals["upper"])
    label(both, "Totals", x="Year", y=unit)
    ratio.axhline(1, color=style.GREY, linewidth=0.8)
    ratio.plot(totals["year"], totals["rpi"], color=style.BLACK)
    style.from_zero(ratio, [1, *(1.08 * totals["rpi"])])
    label(ratio, "Mean reproductive power", x="Year", y="ESBI / spawning biomass")
    for panel in axes:
        _mark_periods(panel, totals)
    return style.finished(figure, result.converged)


def plot_esbi_recruitment(result: EsbiResult | str | Path) -> Figure:
    """Draw wild recruits against spawning biomass and against the ESBI, with the best curves.

    Args:
        result: The result of `scaa.esbi`, or its folder.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> index = scaa.esbi(fit, intervals=False, project_years=0)
        >>> figure = figures.plot_esbi_recruitment(index)
        >>> figure.savefig("esbi_recruitment.png")
    """
    result = _opened(result)
    pairs, curves = result.stock_recruit_data, result.stock_recruit
    if pairs is None or curves is None:
        raise InputError("This ESBI has too few years of wild recruits for a stock-recruit curve.")
    figure, axes = panels(2, height=2.7, sharey=True)
    for panel, (column, title) in zip(axes, _MEASURES.items(), strict=True):
        best = curves[curves["spawners"] == column].iloc[0]
        spawners = np.linspace(0, pairs[column].max(), 100)[1:]
        crowding = np.nan_to_num(best.beta) * spawners
        survival = np.exp(-crowding) if best.curve == "ricker" else 1 / (1 + crowding)
        panel.plot(spawners, best.alpha * spawners * survival, color=style.VERMILION)
        years = pairs["year"].rename("Year of spawning")
        scatter_years(panel, pairs[column], pairs["wild_recruits"], years, key=column == "esbi")
        name = CURVES[best.curve]
        heading = f"{name[0].upper()}{name[1:]}, AIC {best.aic:.1f}"
        unit = plain(result.summary["biomass_unit"])
        label(panel, heading, x=f"{title} ({unit})", y="Wild recruits (number, log scale)")
    # The curves are fitted to logs, and so are judged on a log scale.
    style.log_scale(axes[0], pairs["wild_recruits"].min() / 2, pairs["wild_recruits"].max() * 2)
    return style.marked(figure, result.converged)


def esbi_blocks(saved: Result) -> Iterator[Block]:
    result = _opened(saved.folder)
    yield Text(
        "Strains differ in the young that they produce for their weight. The effective spawning "
        "biomass index (ESBI) multiplies each strain's spawning biomass by its reproductive power "
        "index (RPI), which is above 1 for a strain that produces more than its share."
    )
    yield esbi_table(result.summary, result.table, result.totals)
    yield Picture(
        "Spawning biomass and ESBI",
        "Top: strains stacked, on one scale. Bottom: the totals, with any 95% interval of the "
        "ESBI, and their ratio. Pale years lie outside the assessment and rest on assumed rates.",
        partial(plot_esbi, result),
    )
    if result.stock_recruit is not None:
        yield Picture(
            "Wild recruits against spawners",
            "Each point is a year of spawning, and the line is the best of three curves. The "
            "measure with the lower AIC explains recruits better; under 2 is no difference.",
            partial(plot_esbi_recruitment, result),
        )
