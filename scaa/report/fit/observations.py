"""Figures of which data there are, and of the fit to catches, indices and origin counts."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from scaa.assessment.results.fit import Fit, open_fit
from scaa.assessment.results.intervals import NORMAL_95
from scaa.inputs.reading import read_inputs
from scaa.report import style
from scaa.report.fit.sources import choose, coverage, residuals_of, source_title, totals_with_data
from scaa.report.style import drawable, label, panels, plain
from scaa.spec.errors import InputError
from scaa.spec.settings.base import sections

_COVERAGE = {"Used": style.BLUE, "Given but not used": style.ORANGE, "No data": style.LIGHT_GREY}


def plot_coverage(fit: Fit | str | Path, *, names: Iterable[str] | None = None) -> Figure:
    """Draw the years in which each data source has data.

    Args:
        fit: A fit, or its folder.
        names: Data sources, such as "surveys.lwap.index". By default all.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_coverage(fit)
        >>> figure.savefig("coverage.png")
    """
    fit = open_fit(fit)
    known = {source.name: source for source in coverage(fit)}
    sources = [known[name] for name in choose(names, list(known), "data source")]
    figure, (axes,) = panels(height=0.5 + 0.24 * len(sources))
    handles = []
    for state, (words, colour) in enumerate(_COVERAGE.items(), start=1):
        for row, source in enumerate(sources):
            years = np.array(source[state], dtype=int)
            runs = np.split(years, np.nonzero(np.diff(years) > 1)[0] + 1)
            bars = [(run[0] - 0.5, len(run)) for run in runs if len(run)]
            axes.broken_barh(bars, (row - 0.32, 0.64), facecolors=colour)
        if any(source[state] for source in sources):
            handles.append(Patch(color=colour, label=words))
    axes.set_yticks(range(len(sources)), [plain(source_title(row.name), 42) for row in sources])
    axes.set_ylim(len(sources) - 0.5, -0.5)
    axes.margins(x=0.01)
    axes.grid(False)
    label(axes, x="Year")
    style.legend(figure, handles)
    return style.marked(figure, fit.converged)


def draw_observed(
    axes: Axes,
    x: ArrayLike,
    observed: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    size: float = 3.2,
) -> None:
    """Points with 95% bars. The y limits must already be set: a bar is cut at them."""
    lower, upper = (np.clip(end, *axes.get_ylim()) for end in (lower, upper))
    axes.vlines(x, lower, upper, color="#9a9a9a", linewidth=0.8, zorder=1.5)
    size = size if np.size(x) < 80 else 1.8
    axes.plot(x, observed, "o", color=style.BLACK, markersize=size, label="Observed", clip_on=False)


def draw_predicted(axes: Axes, x: ArrayLike, predicted: ArrayLike, marker: str = "") -> None:
    axes.plot(x, drawable(predicted), color=style.VERMILION, marker=marker, label="Model", ms=3)


def _draw_residuals(axes: Axes, x: ArrayLike, residuals: ArrayLike, x_label: str) -> None:
    values = drawable(residuals)
    axes.axhspan(-NORMAL_95, NORMAL_95, color="#f0f0f0", linewidth=0, zorder=0)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.vlines(x, 0, values, color=style.BLUE, linewidth=1)
    axes.plot(x, values, "o", color=style.BLUE, markersize=2.6 if values.size < 80 else 1.2)
    reach = 1.1 * np.nanmax(np.abs(values), initial=2.5)
    axes.set_ylim(-reach, reach)
    label(axes, "Residuals", x=x_label, y="Standard deviations")


def plot_totals(fit: Fit | str | Path, *, names: Iterable[str] | None = None) -> Figure:
    """Draw observed and predicted catches and indices, each beside its standardised residuals.

    Args:
        fit: A fit, or its folder.
        names: Catches and indices, by their dotted keys. By default all that have data.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_totals(fit, names=["surveys.lwap.index"])
        >>> figure.savefig("totals.png")
    """
    fit = open_fit(fit)
    chosen = choose(names, totals_with_data(fit), "catch or index")
    years, report = np.array(fit.labels["year"]), fit.spec.settings.report
    residuals = residuals_of(fit).totals
    by_name: dict[str, Any] = dict(sections(fit.spec.settings))
    figure, axes = panels(2 * len(chosen), height=2.1)
    for name, left, right in zip(chosen, axes[::2], axes[1::2], strict=True):
        rows, settings = residuals[residuals["name"] == name], by_name[name]
        total = read_inputs(fit.spec).totals[name]
        given = years[~np.isnan(total.observed)]
        # A survey's prediction means nothing outside the years that it ran.
        shown = (years >= given[0]) & (years <= given[-1]) | name.startswith("fleets.")
        predicted = fit.array("total_predicted")[fit.labels["total"].index(name)][shown]
        constant = settings.added_constant
        with np.errstate(over="ignore"):
            factor = np.exp(NORMAL_95 * rows["sd"].to_numpy())
        centre = rows["observed"].to_numpy() + constant
        lower, upper = centre / factor - constant, centre * factor - constant
        values = drawable([*predicted, *total.observed])
        unit = f"Number ({plain(report.numbers_unit, 20)})"
        if settings.weight is not None:
            unit = f"Weight ({plain(report.biomass_unit, 20)})"
        if name.startswith("surveys.") and np.nanmin(values) > 0:
            # A few large catches would flatten the rest of an index.
            style.log_scale(left, np.nanmin(values) / 2.5, np.nanmax(values) * 2.5)
            unit = "Index (log scale)"
        else:
            style.from_zero(left, values, upper, most=1.5)
            unit = "Index" if name.startswith("surveys.") else unit
        draw_observed(left, rows["year"], rows["observed"], lower, upper)
        draw_predicted(left, years[shown], predicted, "_" if shown.sum() == 1 else "")
        if (left_out := ~np.isnan(total.observed) & ~total.used).any():
            left.plot(
                years[left_out], total.observed[left_out], "o", color=style.BLACK, markersize=3.5,
                markerfacecolor="white", label="Zero, or not fitted", clip_on=False,
            )  # fmt: skip
        label(left, plain(source_title(name), 40), x="Year", y=unit)
        _draw_residuals(right, rows["year"], rows["residual"], "Year")
        for panel in (left, right):
            panel.set_xlim(years[0] - 1, years[-1] + 1)
    return style.finished(figure, fit.converged)


def plot_origin_counts(fit: Fit | str | Path) -> Figure:
    """Draw the observed and predicted percentage of wild fish in each year class.

    Args:
        fit: A fit, or its folder.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_origin_counts(fit)
        >>> figure.savefig("origin_counts.png")
    """
    fit = open_fit(fit)
    rows = residuals_of(fit).origin
    if rows.empty:
        raise InputError("This fit has no origin counts to draw.")
    figure, (left, right) = panels(2, height=2.2)
    # Wilson's interval, which has width even where no wild fish were seen.
    share, weight = rows["observed"], NORMAL_95**2 / rows["sampled"]
    centre = (share + weight / 2) / (1 + weight)
    half = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    style.from_zero(left, 100 * rows[["observed", "predicted"]], 100 * (centre + half))
    draw_observed(
        left, rows["year_class"], 100 * share, 100 * (centre - half), 100 * (centre + half)
    )
    draw_predicted(left, rows["year_class"], 100 * rows["predicted"])
    label(left, "Wild fish in the samples", x="Year class", y="Percent wild")
    _draw_residuals(right, rows["year_class"], rows["residual"], "Year class")
    return style.finished(figure, fit.converged)
