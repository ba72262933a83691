"""Figures of the estimated stock."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from scaa.assessment.results.fit import Fit, open_fit
from scaa.assessment.results.notebook import describe, report_ages
from scaa.inputs.aligning import spans
from scaa.inputs.reading import read_inputs
from scaa.report import style
from scaa.report.fit.sources import choose
from scaa.report.style import drawable, label, panels, plain
from scaa.spec.errors import InputError

HEADLINE = ("ssb", "abundance", "recruits", "f_report")
_FLEET_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.YELLOW, style.SKY)


def label_quantity(axes: Axes, fit: Fit, quantity: str) -> None:
    title, unit = describe(fit.spec.settings, quantity)
    label(axes, plain(title, 42), x="Year", y=plain(unit, 30))


def _draw_series(axes: Axes, fit: Fit, quantity: str, colour: str = style.BLUE) -> None:
    table = fit.series(quantity)
    kind, _, gear = quantity.partition(".")
    if kind == "catchability" and gear in fit.labels["fleet"]:
        # Catchability has no meaning in a year without effort.
        table.loc[~(read_inputs(fit.spec).fleets[gear].effort > 0)] = np.nan
    style.band(axes, table.index, table["lower"], table["upper"], color=colour)
    gaps = table["estimate"].isna().any()
    axes.plot(table.index, drawable(table["estimate"]), color=colour, marker="." if gaps else "")
    style.from_zero(axes, table["estimate"], table["upper"])
    unknown = table["se"].isna() & table["estimate"].notna()
    if unknown.any() and not axes.texts:
        axes.set_ylim(0, 1.12 * axes.get_ylim()[1])  # room for the note
        style.note(axes, "no interval could be computed" + " in some years" * (not unknown.all()))
    label_quantity(axes, fit, quantity)


def plot_timeseries(fit: Fit | str | Path, *, quantities: Iterable[str] = HEADLINE) -> Figure:
    """Draw quantities through time with their 95% intervals, in a panel each.

    Args:
        fit: A fit, or its folder.
        quantities: Names of quantities in `fit.timeseries`.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_timeseries(fit, quantities=["ssb", "wild_ssb"])
        >>> figure.savefig("timeseries.png")
    """
    fit = open_fit(fit)
    names = choose(quantities, fit.labels["quantity"], "quantity")
    figure, axes = panels(len(names), height=2.3)
    for panel, quantity in zip(axes, names, strict=True):
        _draw_series(panel, fit, quantity)
    return style.marked(figure, fit.converged)


def stack(
    axes: Axes, x: Sequence[int], layers: Sequence[tuple[str, str, np.ndarray]], bars: bool = False
) -> None:
    """Each layer is a label, a colour and its values."""
    names, colours, values = zip(*layers, strict=True)
    heights = np.nan_to_num(drawable(values))
    places = np.array(x, dtype=float)
    if bars:
        places, heights = np.add.outer(places, [-0.5, 0.5]).ravel(), heights.repeat(2, axis=1)
    axes.stackplot(places, heights, labels=names, colors=colours, edgecolor="white", linewidth=0.4)
    axes.set_xlim(places[0], places[-1])
    style.from_zero(axes, heights.sum(axis=0))


def plot_mortality(fit: Fit | str | Path) -> Figure:
    """Draw mortality by cause: by year over the reported ages, and by age in the last year.

    Args:
        fit: A fit, or its folder.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_mortality(fit)
        >>> figure.savefig("mortality.png")
    """
    fit = open_fit(fit)
    years, ages, settings = fit.labels["year"], fit.labels["age"], fit.spec.settings
    mean = dict(zip(fit.labels["quantity"], fit.array("estimate"), strict=True))
    causes = [("Natural", "#b5b5b5", mean["m_report"], fit.array("M")[-1])]
    if fit.array("lamprey").any():
        lamprey = np.maximum(mean["z_report"] - mean["m_report"] - mean["f_report"], 0)
        causes.append(("Sea lamprey", "#a32a00", lamprey, fit.array("lamprey")[-1]))
    fleets = [
        (f"Fishing: {plain(name, 30)}", mean[f"f.{name}"], by_age[-1])
        for name, by_age in zip(fit.labels["fleet"], fit.array("F"), strict=True)
    ]
    room = len(_FLEET_COLOURS)
    if len(fleets) > room:
        fleets.sort(key=lambda fleet: -fleet[1].sum())
        _, by_year, by_age = zip(*fleets[room - 1 :], strict=True)
        fleets[room - 1 :] = [(f"Fishing: {len(by_year)} other fleets", sum(by_year), sum(by_age))]
    for (name, *rates), colour in zip(fleets, _FLEET_COLOURS, strict=False):
        causes.append((name, colour, rates[0], rates[1]))
    figure, (left, right) = panels(2, height=2.6)
    stack(left, years, [cause[:3] for cause in causes])
    stack(right, ages, [(*cause[:2], cause[3]) for cause in causes], bars=True)
    label(left, f"By year, {report_ages(settings)}", x="Year", y="Mortality (per year)")
    label(right, f"By age in {years[-1]}", x="Age", y="Mortality (per year)")
    return style.finished(figure, fit.converged)


def plot_origin(fit: Fit | str | Path) -> Figure:
    """Draw the abundance, spawning biomass and recruits of hatchery and wild fish.

    Args:
        fit: A fit, or its folder.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_origin(fit)
        >>> figure.savefig("origin.png")
    """
    fit = open_fit(fit)
    recruitment, years = fit.spec.settings.recruitment, fit.labels["year"]
    if not recruitment.stocked:
        raise InputError("This model has no hatchery fish. Draw its recruits with plot_timeseries.")
    figure, axes = panels(4 if recruitment.wild else 1, height=2.3)
    hatchery = axes[0]
    if recruitment.wild:
        hatchery = axes[2]
        for panel, quantity in zip(axes, ("abundance", "ssb"), strict=False):
            total, wild = (fit.series(key)["estimate"] for key in (quantity, f"wild_{quantity}"))
            layers = [("Hatchery", style.BLUE, total - wild), ("Wild", style.ORANGE, wild)]
            stack(panel, years, layers)
            label_quantity(panel, fit, quantity)
        _draw_series(axes[3], fit, "wild_recruits", style.ORANGE)
    quantity = "stocked_recruits" if recruitment.wild else "recruits"
    _draw_series(hatchery, fit, quantity)
    stocked = fit.array("stocked")[-len(years) :]
    hatchery.plot(years, stocked, ".", color=style.BLACK, label="Stocked (yearling equivalents)")
    hatchery.set_ylim(0, max(hatchery.get_ylim()[1], 1.05 * stocked.max()))
    return style.finished(figure, fit.converged)


def plot_selectivity(fit: Fit | str | Path, *, gears: Iterable[str] | None = None) -> Figure:
    """Draw selectivity at age, with a curve for each period that differs.

    Args:
        fit: A fit, or its folder.
        gears: Names of fleets and surveys. By default all.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_selectivity(fit, gears=["lwap"])
        >>> figure.savefig("selectivity.png")
    """
    fit = open_fit(fit)
    names = choose(gears, fit.labels["gear"], "gear")
    years, ages = np.array(fit.labels["year"]), fit.labels["age"]
    figure, axes = panels(len(names), columns=3 if len(names) == 3 else 2, height=2.2)
    for panel, name in zip(axes, names, strict=True):
        values = drawable(fit.array("selectivity")[fit.labels["gear"].index(name)])
        periods: dict[bytes, list[int]] = {}
        for row, curve in enumerate(values):
            periods.setdefault(curve.round(9).tobytes(), []).append(row)
        if len(periods) <= len(style.DASHES):
            for index, rows in enumerate(periods.values()):
                named = plain(spans(years[rows].tolist()), 22)
                panel.plot(ages, values[rows[0]], label=named, **style.line_style(index))
        else:
            colours = colormaps[style.SEQUENTIAL](np.linspace(0, 0.9, len(years)))
            curves = [np.column_stack([ages, curve]) for curve in values]
            panel.add_collection(LineCollection(curves, colors=colours, linewidths=0.8))
            for row in sorted({0, len(years) // 2, len(years) - 1}):
                panel.plot(ages, values[row], color=colours[row], label=str(years[row]))
        if len(periods) > 1:
            panel.legend(fontsize=style.FONT - 2, framealpha=0.8, edgecolor="none")
        style.from_zero(panel, values)
        kind = "fleet" if name in fit.labels["fleet"] else "survey"
        label(panel, f"{plain(name, 20)} ({kind})", x="Age", y="Relative selectivity")
    return style.marked(figure, fit.converged)


def stock_recruit_pairs(fit: Fit) -> pd.DataFrame:
    """year (of spawning), spawners, recruits and expected, for recruits that follow a curve."""
    wild, years = fit.spec.settings.recruitment.wild, np.array(fit.labels["year"])
    if wild is None or wild.curve == "none":
        return pd.DataFrame(columns=["year", "spawners", "recruits", "expected"])
    lag = wild.lag_at(fit.spec.ages[0])
    spawned = years + lag <= years[-1]
    spawners = fit.series("esbi" if wild.spawners == "esbi" else "ssb")["estimate"].to_numpy()
    if wild.spawners == "eggs":
        output = fit.problem.model.biology.spawning_output * fit.array("S_spawn")
        spawners = (fit.array("N") * output).sum(axis=1)
    columns = {"year": years[spawned], "spawners": spawners[spawned]}
    for column, name in (("recruits", "recruits_wild"), ("expected", "recruits_expected")):
        columns[column] = fit.array(name)[-len(years) :][lag:]
    return pd.DataFrame(columns).query("expected > 0")


def scatter_years(
    axes: Axes, x: pd.Series, y: pd.Series, years: pd.Series, key: bool = True
) -> None:
    """Points coloured by year, on an x axis from zero. The name of `years` labels the key."""
    points = axes.scatter(
        drawable(x), drawable(y), c=years, cmap=style.SEQUENTIAL, s=24, edgecolors=style.BLACK,
        linewidths=0.4, zorder=3,
    )  # fmt: skip
    if key:
        bar = axes.figure.colorbar(points, ax=axes)
        label(bar.ax, y=str(years.name))
        bar.ax.tick_params(labelsize=style.FONT - 1)
    axes.set_xlim(0, 1.05 * np.nanmax(drawable(x), initial=0.0) or 1.0)
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(style.tick)


def plot_stock_recruit(fit: Fit | str | Path) -> Figure:
    """Draw wild recruits against the spawners that produced them, with the model's own curve.

    Args:
        fit: A fit, or its folder.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> wild = {"curve": "proportional", "vary": {"kind": "white_noise", "sd": 0.5}}
        >>> fit = scaa.fit(scaa.load("wiim", settings={"recruitment.wild": wild}))
        >>> figure = figures.plot_stock_recruit(fit)
        >>> figure.savefig("stock_recruit.png")
    """
    fit = open_fit(fit)
    pairs, settings = stock_recruit_pairs(fit), fit.spec.settings
    if pairs.empty or settings.recruitment.wild is None:
        raise InputError("No recruits of this model follow a stock-recruit curve.")
    figure, (axes,) = panels(height=2.8)
    curve = pairs.sort_values("spawners")
    axes.plot(drawable(curve["spawners"]), drawable(curve["expected"]), color=style.VERMILION)
    scatter_years(
        axes, pairs["spawners"], pairs["recruits"], pairs["year"].rename("Year of spawning")
    )
    style.from_zero(axes, pairs[["recruits", "expected"]])
    unit = settings.recruitment.wild.spawners
    x = "{} ({})".format(*describe(settings, "esbi" if unit == "esbi" else "ssb"))
    x = "Eggs" if unit == "eggs" else x
    label(axes, x=plain(x, 80), y=plain("{} ({})".format(*describe(settings, "wild_recruits"))))
    return style.marked(figure, fit.converged)
