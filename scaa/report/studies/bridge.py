"""The finding of a bridge, and its waterfall chart."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from scaa.report import style
from scaa.report.page import Block, Text, TextTable
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import number, percent

COMMON = "_common_year"
DRAWN = ("ssb", f"ssb{COMMON}", "z_report", "esbi", "total_limit")
MOST_STEPS = 20


def _titles(summary: dict[str, Any]) -> dict[str, str]:
    """The main quantities, each with its years. The common year only where it is another."""
    old, new = summary["old_last_year"], summary["last_year"]
    years: dict[str, str] = {}
    for key in (key for key in DRAWN if key in summary["new"]):
        ahead = key == "total_limit"
        if not key.endswith(COMMON):
            years[key] = f"{old + ahead} to " * (old != new) + str(new + ahead)
        elif {old, new} != {summary["common_year"]}:
            years[key] = str(summary["common_year"])
    return {key: f"{common.NAMES[key.removesuffix(COMMON)]}, {when}" for key, when in years.items()}


def _shares(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Steps by quantities: each change, relative to the old fit."""
    wide = table.pivot(index="step", columns="quantity", values="relative_change")
    return wide.reindex(index=table["step"].unique(), columns=keys).astype(float)


def sentence(study: Result, name: Callable[[str], str] = str) -> str:
    """How the limit changed, or if it did not, spawning biomass. `name` words a step."""
    summary, table = study.summary, study.table("bridge")
    moved = table[table["change"].abs() > 0]
    key = "total_limit" if (moved["quantity"] == "total_limit").any() else "ssb"
    words = "The harvest limit" if key == "total_limit" else "The last year's spawning biomass"
    old, new, unit = summary["old"][key], summary["new"][key], summary["units"]["biomass"]
    steps = moved[moved["quantity"] == key]
    if steps.empty:
        return f"{words} is {number(new)} {unit} in both fits."
    largest = steps.loc[steps["change"].abs().idxmax()]
    joined = largest["includes"].split("; ") if isinstance(largest["includes"], str) else []
    includes = "; ".join(map(name, filter(None, joined)))
    return (
        f"{words} went from {number(old)} to {number(new)} {unit}"
        + (f" ({percent(new / old - 1, '+')})" if old > 0 else "")
        + f", and the largest step is '{name(largest['step'])}'"
        + f" together with '{includes}'" * bool(includes)
        + f", which {'adds' if largest['change'] > 0 else 'takes off'} "
        f"{number(abs(largest['change']))} {unit}."
    )


def blocks(study: Result) -> Iterator[Block]:
    summary, table = study.summary, study.table("bridge")
    yield Text(sentence(study))
    titles = _titles(summary)
    steps = [
        [step, *("FAILED" if step in summary["failed"] else _share(each) for each in shares)]
        for step, shares in _shares(table, list(titles)).iterrows()
    ]
    old, new = (
        [f"The {side} fit", *(number(summary[side][key]) for key in titles)]
        for side in ("old", "new")
    )
    caption = (
        "Each step keeps those above it, and its change is a share of the old fit's value. "
        f"Biomass is in {summary['units']['biomass']}, and Z is per year."
    )
    header = ["Step", *titles.values()]
    yield TextTable(f"From {summary['old_name']} to this fit", caption, header, [old, *steps, new])
    if rows := list(dict(zip(table["step"], table["description"], strict=True)).items()):
        header = ["Step", "Change"]
        yield TextTable("What each step changes", "", header, rows, 2, has_descriptions=True)
    caption = (
        "Each bar starts where the one above it ends. The total does not depend on the order "
        "of the steps, but each step's part of it does."
    )
    yield common.picture(study, _figure, "From the old fit to this one", caption)


def _figure(study: Result) -> Figure:
    """From the old fit to the new, a bar for each step."""
    summary, titles = study.summary, _titles(study.summary)
    shares = _shares(study.table("bridge"), list(titles))
    if len(shares) > MOST_STEPS:
        size = shares.abs().max(axis=1).fillna(np.inf)
        small = ~shares.index.isin(size.nlargest(MOST_STEPS - 1).index)
        rest = shares[small].sum().to_frame(f"{small.sum()} smaller steps").T
        shares = pd.concat([shares[~small], rest])
    names = [style.plain(x, 44) + " (FAILED)" * (x in summary["failed"]) for x in shares.index]
    figure, panels = style.panels(len(titles), height=1.1 + 0.19 * len(names), sharey=True)
    for place, (axes, (key, title)) in enumerate(zip(panels, titles.items(), strict=True)):
        unit = "per year" if key == "z_report" else style.plain(summary["units"]["biomass"], 12)
        ends = f"From {number(summary['old'][key])} to {number(summary['new'][key])} {unit}"
        _waterfall(axes, shares[key].to_numpy())
        style.label(axes, title, x=ends)
        axes.tick_params(labelleft=place % 2 == 0, labelsize=style.FONT - 1.5)
    panels[0].set_yticks(range(len(names) + 1), [*names, "All steps"])
    figure.set_layout_engine("constrained", rect=(0.025, 0, 0.975, 1))  # browsers set text wider
    panels[0].set_ylim(len(names) + 0.6, -0.6)
    return figure


def _waterfall(axes: Axes, shares: np.ndarray) -> None:
    steps = np.nan_to_num(style.drawable(shares))
    reached = np.cumsum(steps)
    widths, starts = np.append(steps, steps.sum()), np.append(reached - steps, 0)
    rows, colours = np.arange(len(widths)), np.where(steps < 0, style.VERMILION, style.BLUE)
    axes.barh(rows, widths, 0.62, starts, color=[*colours, style.GREY])
    axes.vlines(reached, rows[:-1] - 0.31, rows[1:] + 0.31, color=style.GREY, linewidth=0.6)
    axes.axvline(0, color=style.BLACK, linewidth=0.8)
    rights = np.maximum(starts, starts + widths)
    texts = [_share(each) for each in (*shares, steps.sum())]
    for row, right, text in zip(rows, rights, texts, strict=True):
        place: dict[str, Any] = {"xytext": (3, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(text, (right, row), fontsize=style.FONT - 2, **place)
    low, high = reached.min(initial=0), reached.max(initial=0)
    span = max(high - low, 0.01)
    axes.set_xlim(low - 0.05 * span, low + 1.3 * span)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0 if span > 0.05 else 1))
    axes.locator_params(axis="x", nbins=4, steps=[1, 2, 5, 10])
    axes.grid(False, axis="y")


def _share(value: float) -> str:
    if np.isnan(value):
        return "n/a"
    return "0" if abs(value) < 5e-7 else f"{value:+.{2 if abs(value) < 1e-3 else 1}%}"
