"""Figures and the report's section of a posterior sample."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from scaa.assessment.results.fit import open_fit
from scaa.assessment.results.notebook import describe
from scaa.assessment.sampling.posterior import FILE, Posterior, open_draws
from scaa.report import style
from scaa.report.fit.population import HEADLINE, label_quantity
from scaa.report.fit.sources import choose
from scaa.report.page import Block, Notice, Picture, TextTable
from scaa.report.related import Result, open_result
from scaa.report.style import drawable, label, panels, plain
from scaa.spec.digits import decimals, shown

_NOT_CONVERGED = "The chains are NOT CONVERGED: do not use"
_TRACED = 3  # parameters, by default
_MOST_DRAWS = 500  # of a chain, in its trace


def _opened(source: Posterior | str | Path) -> Posterior:
    if isinstance(source, Posterior):
        return source
    saved = open_result(source, "posterior")
    with open_draws(saved.folder / FILE) as group:
        draws = xr.DataTree.from_dict({"posterior": group[["parameters"]].load()})
    parameters = saved.table("posterior_parameters").set_index("name")
    series = saved.table("posterior_timeseries")
    return Posterior(open_fit(saved.folder), saved.summary, draws, parameters, series)


def plot_posterior(
    posterior: Posterior | str | Path, *, quantities: Iterable[str] = HEADLINE
) -> Figure:
    """Draw posterior medians and 95% intervals through time, against the fit's.

    Args:
        posterior: The result of `scaa.sample`, or its folder.
        quantities: Names of quantities in `fit.timeseries`.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> posterior = scaa.sample(fit, chains=2, draws=10, warmup=20, max_thin=1)  # a short run
        >>> figure = figures.plot_posterior(posterior)
        >>> figure.savefig("posterior.png")
    """
    posterior = _opened(posterior)
    fit, table = posterior.fit, posterior.timeseries
    names = choose(quantities, fit.labels["quantity"], "quantity")
    figure, axes = panels(len(names), height=2.3)
    for panel, quantity in zip(axes, names, strict=True):
        rows, fitted = table[table["quantity"] == quantity], fit.series(quantity)
        style.band(panel, rows["year"], rows["lower"], rows["upper"], label="Posterior 95%")
        panel.plot(rows["year"], drawable(rows["median"]), label="Posterior median")
        style.from_zero(
            panel, [*rows["median"], *fitted["estimate"]], [*rows["upper"], *fitted["upper"]]
        )
        estimates = drawable(fitted["estimate"])
        panel.plot(fitted.index, estimates, "--", color=style.VERMILION, label="Fit")
        limits = fitted[["lower", "upper"]].clip(upper=100 * panel.get_ylim()[1])
        for end in limits:
            panel.plot(limits[end], ":", color=style.VERMILION, linewidth=1, label="Fit 95%")
        label_quantity(panel, fit, quantity)
    return style.finished(figure, posterior.converged, _NOT_CONVERGED)


def _worst_mixed(posterior: Posterior) -> list[str]:
    """The parameter with the largest R-hat, then those with the fewest effective draws."""
    table = posterior.parameters
    slowest = table.sort_values("ess_bulk", na_position="first").index
    return list(dict.fromkeys([table["rhat"].fillna(np.inf).idxmax(), *slowest]))[:_TRACED]


def plot_traces(posterior: Posterior | str | Path, *, names: Iterable[str] | None = None) -> Figure:
    """Draw the path and the histogram of each chain.

    Args:
        posterior: The result of `scaa.sample`, or its folder.
        names: Sampled parameters. By default the three that mix worst.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> posterior = scaa.sample(fit, chains=2, draws=10, warmup=20, max_thin=1)  # a short run
        >>> figure = figures.plot_traces(posterior)
        >>> figure.savefig("traces.png")
    """
    posterior = _opened(posterior)
    wanted = _worst_mixed(posterior) if names is None else names
    chosen = choose(wanted, list(posterior.parameters.index), "sampled parameter")
    figure, axes = panels(2 * len(chosen), height=1.9)
    for name, left, right in zip(chosen, axes[::2], axes[1::2], strict=True):
        draws = posterior.draws["posterior"].to_dataset()["parameters"].sel(parameter=name)
        values = drawable(draws.transpose("chain", "draw").values)
        shown = np.arange(0, values.shape[1], -(-values.shape[1] // _MOST_DRAWS))
        edges = np.histogram_bin_edges(values[np.isfinite(values)], 20)
        for chain, path in enumerate(values):
            look = style.line_style(chain)
            left.plot(shown + 1, path[shown], color=look["color"], linewidth=0.5, alpha=0.8)
            counts = np.histogram(path, edges)[0]
            right.stairs(100 * counts / len(path), edges, label=f"Chain {chain + 1}", **look)
        row = posterior.parameters.loc[name]
        label(left, plain(name, 40), x="Draw", y="Value")
        heading = (
            f"R-hat {decimals(row['rhat'], 3)}, effective draws {decimals(row['ess_bulk'], 0)}"
        )
        label(right, heading, x="Value", y="Percent of draws")
        right.locator_params(axis="x", nbins=4)
        right.xaxis.set_major_formatter(style.tick)
    return style.finished(figure, posterior.converged, _NOT_CONVERGED)


def chains_in_words(posterior: Posterior) -> str:
    summary = posterior.summary
    rhat = "undefined" if summary["max_rhat"] is None else decimals(summary["max_rhat"], 3)
    return (
        f"{summary['chains']} chains of {summary['draws']:,} draws. The largest R-hat is {rhat}, "
        f"the smallest effective number of draws is {summary['min_ess_bulk']:,.0f}, and "
        f"{summary['divergences']:,} draws diverged."
    )


def last_year_table(posterior: Posterior) -> TextTable:
    fit = posterior.fit
    year, rows = fit.spec.years[-1], []
    last = posterior.timeseries[posterior.timeseries["year"] == year].set_index("quantity")
    for quantity in (*HEADLINE, "m_report", "z_report"):
        row = ["{} ({})".format(*describe(fit.spec.settings, quantity))]
        for values in (fit.series(quantity).iloc[-1], last.loc[quantity]):
            centre = values.get("median", values.get("estimate"))
            row += shown(centre, values["lower"], values["upper"])
        rows.append(row)
    header = ["", "Fit", "95% interval", "Posterior median", "95% interval"]
    return TextTable(f"The fit and the posterior in {year}", "", header, rows)


def posterior_blocks(saved: Result) -> Iterator[Block]:
    posterior = _opened(saved.folder)
    text = chains_in_words(posterior)
    if posterior.converged:
        yield Notice("good", "The chains converged", text)
    else:
        yield Notice("bad", "The chains did NOT converge: do not use these intervals", text)
    yield last_year_table(posterior)
    yield Picture(
        "The posterior against the fit",
        "The fit's intervals are an approximation that sampling does without. Where the two "
        "differ and the chains converged, the posterior is the better guide to uncertainty.",
        partial(plot_posterior, posterior),
    )
    yield Picture(
        "The parameters that mix worst",
        "The chains should overlap like one band of noise, with no drift, and their histograms "
        "should agree.",
        partial(plot_traces, posterior),
    )
