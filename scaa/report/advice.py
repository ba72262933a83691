"""Figures and sections of harvest limits and projections, from their saved tables."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from scaa.io.results.summary import read_summary
from scaa.report import style, wording
from scaa.report.fit.appendix import settings_table
from scaa.report.page import Block, Picture, Text
from scaa.report.related import Result
from scaa.spec.errors import InputError

__all__ = [
    "advice_figures",
    "plot_limits",
    "plot_mortality_schedules",
    "plot_per_recruit",
    "plot_projection",
    "plot_risk",
    "plot_scenario_intervals",
    "projection_figures",
]

QUANTITIES = {"ssb": "Spawning biomass", "esbi": "ESBI", "yield": "Yield", "abundance": "Abundance"}
FITTED_YEARS = 15  # shown before a projection


def plot_limits(
    limits: pd.DataFrame, lamprey_scenarios: pd.DataFrame | None = None, *, unit: str = "kg"
) -> Figure:
    """Draw each fleet's limit with its 95% interval, and under each lamprey scenario.

    Args:
        limits: The table `limits` of `scaa.advise`.
        lamprey_scenarios: Its table of that name.
        unit: The unit of biomass, for the labels.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import advice
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> result = scaa.advise(fit, draws=0)
        >>> figure = advice.plot_limits(result.limits, result.lamprey_scenarios)
        >>> figure.savefig("limits.png")
    """
    scenarios = pd.DataFrame(columns=["fleet"]) if lamprey_scenarios is None else lamprey_scenarios
    tallest = 1 + len(scenarios) // max(len(limits), 1)
    figure, made = style.panels(len(limits), height=1.0 + 0.3 * tallest)
    for axes, advised in zip(made, limits.to_dict("records"), strict=True):
        others = scenarios[scenarios["fleet"] == advised["fleet"]].to_dict("records")
        rows = [advised, *others]
        for place, row in enumerate(rows):
            colour = style.GREY if place else style.BLUE
            axes.plot([row["lower"], row["upper"]], [place, place], color=colour, linewidth=1.5)
            axes.plot(row["limit"], place, "o", color=colour, clip_on=False)
            axes.annotate(
                wording.cells(row, "limit").estimate,
                (row["limit"], place),
                xytext=(3, 4),
                textcoords="offset points",
                fontsize=style.FONT - 1.5,
            )
        names = ["Advice", *(f"Lamprey {row['lamprey_scale']:.0%}" for row in others)]
        axes.set_yticks(range(len(rows)), names)
        axes.set_ylim(len(rows) - 0.5, -0.8)
        axes.set_xlim(0, 1.1 * max(np.fmax(row["limit"], row["upper"]) for row in rows) or 1)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(FuncFormatter(style.tick))
        axis = f"Harvest limit ({style.plain(unit)}), with 95% interval"
        style.label(axes, style.plain(advised["fleet"]), x=axis)
    return figure


def plot_mortality_schedules(at_age: pd.DataFrame) -> Figure:
    """Draw total annual mortality at age: recent, at the limits, and the target's.

    Args:
        at_age: The table `at_age` of `scaa.advise`.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import advice
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> result = scaa.advise(fit, draws=0)
        >>> figure = advice.plot_mortality_schedules(result.at_age)
        >>> figure.savefig("mortality_schedules.png")
    """
    figure, (axes,) = style.panels(height=2.9)
    lines = {
        "Recent": at_age["z_recent"],
        "At the limits": at_age["z_at_limit"],
        "Target schedule": at_age["z_target"],
        "Without fishing": at_age["natural"] + at_age["lamprey"],
    }
    for index, (name, rate) in enumerate(lines.items()):
        if rate.notna().any():
            dying = -np.expm1(-rate.to_numpy(dtype=float))
            axes.plot(at_age["age"], dying, label=name, marker=".", **style.line_style(index))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.label(axes, "Mortality at age", x="Age", y="Total annual mortality, A")
    return style.finished(figure)


def plot_per_recruit(
    per_recruit: pd.DataFrame, reference_points: pd.DataFrame, *, unit: str = "kg"
) -> Figure:
    """Draw SSBR and yield per recruit against F, and equilibrium yield if there is a curve.

    Args:
        per_recruit: The table `per_recruit` of `scaa.advise`.
        reference_points: Its table of that name.
        unit: The unit of biomass, for the labels.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import advice
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> result = scaa.advise(fit, draws=0)
        >>> figure = advice.plot_per_recruit(result.per_recruit, result.reference_points)
        >>> figure.savefig("per_recruit.png")
    """
    unit, points = style.plain(unit), reference_points.set_index("quantity")["estimate"]
    titles = {
        "ssbr": ("Spawning biomass per recruit", f"SSBR ({unit})"),
        "yield_per_recruit": ("Yield per recruit", f"Yield per recruit ({unit})"),
        "ssb": ("Equilibrium spawning biomass", f"Spawning biomass ({unit})"),
        "yield": ("Equilibrium yield", f"Yield ({unit})"),
    }
    shown = [name for name in titles if name in per_recruit]
    marks = {"f_recent": "Recent F", "f_target": "F at the target", "f_msy": "F at MSY"}
    figure, made = style.panels(len(shown))
    for axes, name in zip(made, shown, strict=True):
        axes.plot(per_recruit["f"], per_recruit[name], color=style.BLUE)
        for index, (key, text) in enumerate(marks.items(), 1):
            if np.isfinite(points.get(key, np.nan)):
                axes.axvline(points[key], label=text, linewidth=1.2, **style.line_style(index))
        axes.set_xlim(left=0)
        style.from_zero(axes, per_recruit[name])
        style.label(axes, titles[name][0], x="F over the report ages (per year)", y=titles[name][1])
    return style.finished(figure)


def _history(axes: Axes, fitted: pd.DataFrame | None, quantity: str) -> pd.DataFrame:
    if fitted is None:
        return pd.DataFrame({"estimate": [], "upper": []})
    past = fitted[fitted["quantity"] == quantity].tail(FITTED_YEARS)
    if len(past):
        style.band(axes, past["year"], past["lower"], past["upper"], color=style.GREY)
        axes.plot(past["year"], past["estimate"], color=style.GREY, label="Fitted")
    return past


def _scenario_lines(axes: Axes, table: pd.DataFrame, column: str) -> None:
    for index, (name, part) in enumerate(table.groupby("scenario", sort=False)):
        look = style.line_style(index)
        look["marker"] = "o" if len(part) == 1 else ""
        axes.plot(part["year"], part[column], label=style.plain(name), clip_on=False, **look)


def plot_projection(
    projection: pd.DataFrame,
    fitted: pd.DataFrame | None = None,
    *,
    unit: str = "kg",
    numbers_unit: str = "fish",
) -> Figure:
    """Draw the scenarios of a projection together, at the fit's estimates.

    Args:
        projection: The table `projection` of `scaa.project`.
        fitted: Its table `fitted`, to draw the last fitted years too.
        unit: The unit of biomass, for the labels.
        numbers_unit: The unit of abundance, for the labels.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import advice
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> result = scaa.project(fit, draws=20)
        >>> figure = advice.plot_projection(result.projection, result.fitted)
        >>> figure.savefig("projection.png")
    """
    shown = [name for name in QUANTITIES if (projection["quantity"] == name).any()]
    figure, made = style.panels(len(shown))
    for axes, name in zip(made, shown, strict=True):
        table, past = projection[projection["quantity"] == name], _history(axes, fitted, name)
        _scenario_lines(axes, table, "estimate")
        style.from_zero(axes, [*table["estimate"], *past["estimate"]], past["upper"])
        units = style.plain(numbers_unit if name == "abundance" else unit)
        style.label(axes, QUANTITIES[name], x="Year", y=f"{QUANTITIES[name]} ({units})")
    return style.finished(figure)


def plot_scenario_intervals(
    projection: pd.DataFrame,
    fitted: pd.DataFrame | None = None,
    *,
    quantity: str = "ssb",
    unit: str = "kg",
) -> Figure:
    """Draw one projected quantity with its 95% interval, in a panel for each scenario.

    Args:
        projection: The table `projection` of `scaa.project`.
        fitted: Its table `fitted`, to draw the last fitted years too.
        quantity: A quantity of the projection.
        unit: That quantity's unit, for the labels.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import advice
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> result = scaa.project(fit, draws=20)
        >>> figure = advice.plot_scenario_intervals(result.projection, quantity="ssb")
        >>> figure.savefig("scenario_intervals.png")
    """
    table = projection[projection["quantity"] == quantity]
    if table.empty:
        known = ", ".join(projection["quantity"].unique())
        raise InputError(f"The projection has no quantity '{quantity}'. It has {known}.")
    groups = table.groupby("scenario", sort=False)
    figure, made = style.panels(len(groups), columns=3, height=2.2, sharey=True)
    title = f"{QUANTITIES.get(quantity) or style.plain(quantity)} ({style.plain(unit)})"
    for index, (axes, (name, part)) in enumerate(zip(made, groups, strict=True)):
        past = _history(axes, fitted, quantity)
        if len(part) == 1:
            axes.vlines(part["year"], part["lower"], part["upper"], color=style.BLUE)
        style.band(axes, part["year"], part["lower"], part["upper"], label="95% interval")
        marker = "o" if len(part) == 1 else ""
        axes.plot(
            part["year"], part["estimate"], color=style.BLUE, marker=marker, label="Projected"
        )
        style.from_zero(
            axes, [*table["estimate"], *past["estimate"]], [*table["upper"], *past["upper"]]
        )
        style.label(axes, style.plain(name, 28), x="Year", y="" if index % 3 else title)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        axes.tick_params(labelleft=index % 3 == 0)
    return style.finished(figure)


def plot_risk(risk: pd.DataFrame) -> Figure:
    """Draw the share of draws in which mortality is above the target, by scenario and year.

    Args:
        risk: The table `risk` of `scaa.project`.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import advice
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> result = scaa.project(fit, draws=20)
        >>> figure = advice.plot_risk(result.risk)
        >>> figure.savefig("risk.png")
    """
    figure, (axes,) = style.panels()
    _scenario_lines(axes, risk, "probability_above_target")
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.label(axes, "Probability that mortality is above the target", x="Year", y="Probability")
    return style.finished(figure)


def advice_blocks(result: Result) -> Iterator[Block]:
    yield Text(f"{wording.limit_verdict(result)}.")
    yield from wording.advice_tables(result)
    names = ("limits", "lamprey_scenarios", "at_age", "per_recruit", "reference_points")
    limits, scenarios, at_age, per_recruit, points = map(result.table, names)
    summary, unit = result.summary, result.summary["biomass_unit"]
    if len(limits):
        title = f"Harvest limits for {summary['year']}: {summary['status']}"
        title += " (illustrative)" * summary.get("illustrative", False)
        caption = (
            "Points are limits and bars are 95% intervals. Any grey rows show the limit if sea "
            "lamprey mortality were that share of its recent level."
        )
        yield _picture(result, title, caption, lambda: plot_limits(limits, scenarios, unit=unit))
    caption = (
        "The percentage of each age that die in a year. Limits are set by spawning biomass per "
        "recruit, and need not match the target's mortality at every age."
    )
    yield _picture(result, "Mortality at age", caption, lambda: plot_mortality_schedules(at_age))
    caption = "What one recruit spawns and yields in its life, at each level of fishing."
    draw = partial(plot_per_recruit, per_recruit, points, unit=unit)
    yield _picture(result, "Per recruit", caption, draw)
    if settings := summary.get("settings"):
        yield settings_table("Settings of this advice", settings)


def projection_blocks(result: Result) -> Iterator[Block]:
    yield Text(f"{wording.projection_verdict(result)}.")
    yield from wording.projection_tables(result)
    table, fitted, risk = map(result.table, ("projection", "fitted", "risk"))
    unit, numbers = result.summary["biomass_unit"], result.summary["numbers_unit"]
    caption = "Each line is a scenario, at the fit's estimates. They are not forecasts."
    draw = partial(plot_projection, table, fitted, unit=unit, numbers_unit=numbers)
    yield _picture(result, "Scenarios compared", caption, draw)
    if result.summary["draws"]:
        caption = "Bands are 95% intervals. Grey is the fitted past."
        draw = partial(plot_scenario_intervals, table, fitted, unit=unit)
        yield _picture(result, "Projected spawning biomass", caption, draw)
    if risk["probability_above_target"].notna().any():
        caption = "The share of draws in which the scenario's mortality is above the target."
        draw = partial(plot_risk, risk)
        yield _picture(result, "Risk of exceeding the mortality target", caption, draw)
    if settings := result.summary.get("settings"):
        yield settings_table("Settings of this projection", settings)


def _picture(result: Result, title: str, caption: str, plot: Callable[[], Figure]) -> Picture:
    def draw() -> Figure:
        figure = plot()
        figure.set_label(title)
        return style.marked(figure, result.summary["converged"])

    return Picture(title, caption, draw, plain_grid=False)


def advice_figures(folder: str | Path) -> list[Figure]:
    """Draw the figures of saved harvest advice.

    Args:
        folder: A folder that `scaa advise` wrote.

    Returns:
        A list of Matplotlib figures. Each one's label is its title.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> scaa.advise(fit, draws=0).save("advice")
        >>> figures.advice_figures("advice")[-1].get_label()
        'Per recruit'
    """
    return _drawn(Path(folder), "advice", "advise", advice_blocks)


def projection_figures(folder: str | Path) -> list[Figure]:
    """Draw the figures of a saved projection.

    Args:
        folder: A folder that `scaa project` wrote.

    Returns:
        A list of Matplotlib figures. Each one's label is its title.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> scaa.project(fit, draws=20).save("projection")
        >>> figures.projection_figures("projection")[0].get_label()
        'Scenarios compared'
    """
    return _drawn(Path(folder), "projection", "project", projection_blocks)


def _drawn(
    folder: Path, kind: str, command: str, blocks: Callable[[Result], Iterator[Block]]
) -> list[Figure]:
    try:
        listed = list(blocks(Result(folder, kind, read_summary(folder))))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"Cannot read the results in {folder} ({error}). Run `scaa {command}` again."
        ) from None
    return [block.draw() for block in listed if isinstance(block, Picture)]
