"""Figures of the fit to data by age: compositions, and catches and indices at age."""

from collections.abc import Iterable, Iterator
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from scaa.assessment.results.fit import Fit, open_fit
from scaa.assessment.results.intervals import NORMAL_95, normal_interval
from scaa.report import style
from scaa.report.fit.observations import draw_observed, draw_predicted
from scaa.report.fit.sources import (
    at_age_with_data,
    choose,
    compositions_with_data,
    residuals_of,
    source_title,
)
from scaa.report.style import drawable, label, panels, plain

MOST_YEARS = 60  # panels in the figure of single years
LARGEST_BUBBLE = 6.0  # standard deviations
_BARS = "#8fbfdf"
MOST_AGES = 15  # panels in one figure


def _each(fit: Fit, names: Iterable[str] | None) -> Iterator[tuple[str, pd.DataFrame]]:
    table = residuals_of(fit).compositions
    for name in choose(names, compositions_with_data(fit), "age composition"):
        yield name, table[table["name"] == name]


def plot_compositions(fit: Fit | str | Path, *, names: Iterable[str] | None = None) -> Figure:
    """Draw each age composition pooled over years by sample size, beside its mean age by year.

    Args:
        fit: A fit, or its folder.
        names: Age compositions, by their dotted keys. By default all that have data.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_compositions(fit)
        >>> figure.savefig("compositions.png")
    """
    fit = open_fit(fit)
    chosen, means = list(_each(fit, names)), residuals_of(fit).mean_age
    figure, axes = panels(2 * len(chosen), height=2.1)
    for (name, rows), left, right in zip(chosen, axes[::2], axes[1::2], strict=True):
        sizes = fit.array("sample_size")[fit.labels["composition"].index(name)]
        weights = sizes[rows["year"] - fit.labels["year"][0]] / sizes.sum()
        pooled = (
            100 * rows[["observed", "predicted"]].mul(weights, axis=0).groupby(rows["age"]).sum()
        )
        left.bar(pooled.index, pooled["observed"], color=_BARS, label="Observed, all years")
        draw_predicted(left, pooled.index, pooled["predicted"], "o")
        style.from_zero(left, pooled)
        label(left, plain(source_title(name), 40), x="Age", y="Percent of the sample")

        mean = means[means["name"] == name].set_index("year")
        lower, upper = normal_interval(mean["observed"], mean["se"], *pooled.index[[0, -1]])
        reach = drawable([lower, upper, mean["predicted"], mean["observed"]])
        reach = np.clip(reach, pooled.index[0], pooled.index[-1])
        right.set_ylim(np.nanmin(reach) - 0.2, np.nanmax(reach) + 0.2)
        draw_observed(right, mean.index, mean["observed"], lower, upper)
        predicted = mean["predicted"].reindex(fit.labels["year"])  # breaks the line at gaps
        draw_predicted(right, predicted.index, predicted, ".")
        right.set_xlim(mean.index[0] - 1, mean.index[-1] + 1)
        label(right, "Mean age", x="Year", y="Mean age (years)")
    return style.finished(figure, fit.converged)


def plot_composition_residuals(
    fit: Fit | str | Path, *, names: Iterable[str] | None = None
) -> Figure:
    """Draw Pearson residuals by year and age, as bubbles whose area is the residual's size.

    Args:
        fit: A fit, or its folder.
        names: Age compositions, by their dotted keys. By default all that have data.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_composition_residuals(fit)
        >>> figure.savefig("composition_residuals.png")
    """
    fit = open_fit(fit)
    return style.marked(bubbles(list(_each(fit, names)), "pearson"), fit.converged)


def bubbles(chosen: list[tuple[str, pd.DataFrame]], column: str) -> Figure:
    """A panel for each data source, from its rows of year, age and the residual in `column`."""
    n_ages = max(rows["age"].nunique() for _, rows in chosen)
    first = min(rows["year"].min() for _, rows in chosen)
    last = max(rows["year"].max() for _, rows in chosen)
    height = float(np.clip(0.7 + 0.15 * n_ages, 1.9, 4.2))
    cell = 72 * min((height - 0.6) / n_ages, (style.WIDTH - 0.7) / (last - first + 2))  # points
    cell = float(np.clip(cell, 3.5, 13))  # in a long series, overlap is better than specks
    area = cell**2 / 2.5  # of a residual of 1
    figure, axes = panels(len(chosen), columns=1, height=height)
    looks: dict[int, dict[str, Any]] = {
        1: {"facecolors": style.BLUE, "edgecolors": "white", "linewidths": 0.2},
        -1: {"facecolors": "none", "edgecolors": style.VERMILION, "linewidths": min(0.8, cell / 8)},
    }
    for (name, rows), panel in zip(chosen, axes, strict=True):
        for sign, look in looks.items():
            side = rows[sign * rows[column] > 0]
            sizes = area * np.minimum(side[column].abs(), LARGEST_BUBBLE)
            panel.scatter(side["year"], side["age"], sizes, rasterized=len(rows) > 1500, **look)
        panel.set(
            xlim=(first - 1, last + 1), ylim=(rows["age"].min() - 0.8, rows["age"].max() + 0.8)
        )
        panel.grid(False)
        label(panel, plain(source_title(name)), x="Year", y="Age")
        if (largest := rows[column].abs().max()) > LARGEST_BUBBLE:
            words = f"largest {largest:.3g}, drawn as {LARGEST_BUBBLE:g}"
            panel.set_title(words, loc="right", y=1.0, fontsize=style.FONT - 1)

    def key(words: str, size: float, face: str, edge: str) -> Line2D:
        return Line2D([], [], ls="", marker="o", ms=size**0.5, mfc=face, mec=edge, label=words)

    handles = [
        key("More seen", 50, style.BLUE, style.BLUE),
        key("Fewer seen", 50, "none", style.VERMILION),
        *(key(f"{size} SD", area * size, style.GREY, "none") for size in (1, 2, 4)),
    ]
    style.legend(figure, handles)
    return figure


def plot_composition_years(fit: Fit | str | Path, name: str) -> Figure:
    """Draw one age composition, observed and predicted, in each of its latest 60 years.

    Args:
        fit: A fit, or its folder.
        name: The composition's dotted key.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_composition_years(fit, "surveys.lwap.composition")
        >>> figure.savefig("composition_years.png")
    """
    fit = open_fit(fit)
    ((name, rows),) = _each(fit, [name])
    observed, predicted = (
        rows.pivot(index="year", columns="age", values=key).tail(MOST_YEARS)
        for key in ("observed", "predicted")
    )
    columns = min(len(observed), 8 if observed.shape[1] <= 12 else 6)
    n_rows = ceil(len(observed) / columns)
    figure, (axes,) = panels(height=0.55 + 0.68 * max(n_rows, 2))
    top = min(100.0, 5 * ceil(20 * np.nanmax([observed, predicted])))  # percent
    # All years share one Axes, each in a unit cell: an Axes apiece would take seconds to draw.
    ages = observed.columns.to_numpy()
    step = 0.9 / len(ages)
    bars, lines, cells = [], [], []
    for place, year in enumerate(observed.index):
        left, floor = place % columns, n_rows - 1 - place // columns
        centres = left + 0.05 + step * (np.arange(len(ages)) + 0.5)
        seen, expected = (floor + 70 * table.loc[year] / top for table in (observed, predicted))
        edges = (centres[:, None] + 0.42 * step * np.array([-1, -1, 1, 1])).ravel()
        heights = np.column_stack(
            [np.full(len(ages), floor), seen, seen, np.full(len(ages), floor)]
        )
        bars.append(np.column_stack([edges, heights.ravel()]))
        lines.append(np.column_stack([centres, expected]))
        cells.append(np.add((left, floor), [(0.03, 0), (0.03, 0.92), (0.97, 0.92), (0.97, 0)]))
        axes.text(left + 0.95, floor + 0.73, str(year), ha="right", size=7.5, in_layout=False)
    axes.add_collection(PolyCollection(bars, facecolors=_BARS, linewidths=0, label="Observed"))
    axes.add_collection(PolyCollection(cells, facecolors="#f4f4f4", linewidths=0, zorder=0))
    axes.add_collection(LineCollection(lines, colors=style.VERMILION, lw=1, label="Model"))
    label(axes, plain(source_title(name)), x="Age", y="Percent of the sample")
    _cell_ticks(axes, ages, columns, n_rows, top)
    return style.finished(figure, fit.converged)


def _cell_ticks(axes: Axes, ages: np.ndarray, columns: int, n_rows: int, top: float) -> None:
    """Every cell has the same scales, so the y axis is marked on the top row alone."""
    round_ages = MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]).tick_values(ages[0], ages[-1])
    marked = ages[np.isin(ages, round_ages)]
    within = 0.05 + 0.9 * (marked - ages[0] + 0.5) / len(ages)
    places = np.add.outer(np.arange(columns), within).ravel()
    # One line of marks and plain texts cost a third of what so many ticks do.
    axes.set_xticks([])
    axes.plot(places, 0 * places, ls="", marker=TICKDOWN, ms=3, mec=style.GREY, clip_on=False)
    below = offset_copy(axes.transData, axes.figure, y=-6.5, units="points")  # type: ignore[arg-type]
    for place, age in zip(places, np.tile(marked, columns), strict=True):
        axes.text(place, 0, str(age), transform=below, ha="center", va="top", size=style.FONT - 1)
    axes.xaxis.labelpad = 18
    axes.set_yticks([n_rows - 1, n_rows - 0.3], ["0", f"{top:g}"])
    axes.set(xlim=(0, columns), ylim=(0, n_rows))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.grid(False)


def plot_at_age(fit: Fit | str | Path, name: str, *, ages: Iterable[int] | None = None) -> Figure:
    """Draw one catch or index at age through time, observed and predicted, age by age.

    Args:
        fit: A fit, or its folder.
        name: The dotted key of the catch or index.
        ages: The ages to draw. By default all that were observed.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> from pathlib import Path
        >>> ages = scaa.load("wiim").table("surveys.lwap.composition.observed")
        >>> ages.loc[:, 4:8].to_csv("nets.csv")  # to stand in for a survey's index at age
        >>> nets = {"at_age": {"observed": str(Path("nets.csv").resolve())}}
        >>> fit = scaa.fit(scaa.load("wiim", settings={"surveys.nets": nets}))
        >>> figure = figures.plot_at_age(fit, "surveys.nets.at_age", ages=[5, 6])
        >>> figure.savefig("at_age.png")
    """
    fit = open_fit(fit)
    (name,) = choose([name], at_age_with_data(fit), "catch or index at age")
    rows, years = residuals_of(fit).at_age.query("name == @name"), np.array(fit.labels["year"])
    known = [str(age) for age in sorted(set(rows["age"]))]
    chosen = choose(None if ages is None else map(str, ages), known, "observed age")
    shown = (years >= rows["year"].min()) & (years <= rows["year"].max())
    figure, axes = panels(len(chosen), columns=min(len(chosen), 3), height=1.5)
    for age, panel in zip(map(int, chosen), axes, strict=True):
        own, column = rows[rows["age"] == age], fit.labels["age"].index(age)
        predicted = fit.array("at_age_predicted")[fit.labels["at_age"].index(name), shown, column]
        values = drawable([*own["observed"], *predicted[predicted > 0]])
        style.log_scale(panel, np.nanmin(values) / 2, np.nanmax(values) * 2)
        factor = np.exp(NORMAL_95 * own["sd"].clip(upper=20))
        observed = own["observed"]
        draw_observed(panel, own["year"], observed, observed / factor, observed * factor, 1.8)
        draw_predicted(panel, years[shown], predicted, "_" if shown.sum() == 1 else "")
        panel.set_xlim(years[shown][0] - 1, years[shown][-1] + 1)
        label(panel, f"Age {age}", x="Year")
        panel.locator_params(axis="x", nbins=4)
    figure.supylabel(f"{plain(source_title(name), 20 * -(-len(chosen) // 3))}", size=style.FONT)
    return style.finished(figure, fit.converged)


def plot_at_age_residuals(fit: Fit | str | Path, *, names: Iterable[str] | None = None) -> Figure:
    """Draw log ratios of observed to predicted, over their SDs, as bubbles by year and age.

    Args:
        fit: A fit, or its folder.
        names: Catches and indices at age, by their dotted keys. By default all that have data.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> from pathlib import Path
        >>> ages = scaa.load("wiim").table("surveys.lwap.composition.observed")
        >>> ages.loc[:, 4:8].to_csv("nets.csv")  # to stand in for a survey's index at age
        >>> nets = {"at_age": {"observed": str(Path("nets.csv").resolve())}}
        >>> fit = scaa.fit(scaa.load("wiim", settings={"surveys.nets": nets}))
        >>> figure = figures.plot_at_age_residuals(fit)
        >>> figure.savefig("at_age_residuals.png")
    """
    fit = open_fit(fit)
    table = residuals_of(fit).at_age
    chosen = choose(names, at_age_with_data(fit), "catch or index at age")
    figure = bubbles([(name, table[table["name"] == name]) for name in chosen], "residual")
    return style.marked(figure, fit.converged)
