"""Figures of the fit to catches and indices at age."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from scaa.assessment.results.fit import NORMAL_95, Fit, open_fit
from scaa.report import style
from scaa.report.fit.compositions import bubbles
from scaa.report.fit.observations import draw_observed, draw_predicted
from scaa.report.fit.sources import at_age_with_data, choose, residuals_of, source_title
from scaa.report.style import drawable, label, panels, plain

MOST_AGES = 15  # panels in one figure


def plot_at_age(fit: Fit | str | Path, name: str, *, ages: Iterable[int] | None = None) -> Figure:
    """One catch or index at age through time, observed and predicted, with a panel for each age."""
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
    style.legend(figure)
    return style.marked(figure, fit.converged)


def plot_at_age_residuals(fit: Fit | str | Path, *, names: Iterable[str] | None = None) -> Figure:
    """Log ratios of observed to predicted, over their SDs, as bubbles by year and age."""
    fit = open_fit(fit)
    table = residuals_of(fit).at_age
    chosen = choose(names, at_age_with_data(fit), "catch or index at age")
    figure = bubbles([(name, table[table["name"] == name]) for name in chosen], "residual")
    return style.marked(figure, fit.converged)
