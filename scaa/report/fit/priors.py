"""Priors against estimates."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from scaa.assessment.results.fit import Fit, open_fit
from scaa.assessment.results.intervals import NORMAL_95
from scaa.report import style
from scaa.report.fit.sources import choose
from scaa.report.style import drawable, label, panels, plain

_REACH = 6.0  # prior SDs; the axis goes no further


def prior_table(fit: Fit) -> pd.DataFrame:
    """By parameter, in natural units: its prior's centre and 95% limits, and its estimate's.

    `shift`, `shift_lower` and `shift_upper` are the latter three in prior SDs from the centre.
    """
    declared, estimates = fit.problem.parameters, fit.parameters
    names = [name for name in estimates.index if declared.prior_weight[declared.positions[name]]]
    at = [declared.positions[name] for name in names]
    lognormal, mean = declared.prior_lognormal[at], declared.prior_mean[at]
    sd = declared.prior_sd[at] / np.sqrt(declared.prior_weight[at])  # an emphasis narrows it
    table = estimates.loc[names, ["estimate", "lower", "upper", "status"]]
    with np.errstate(all="ignore"):
        least, most = declared.natural(np.array([declared.lower, declared.upper]))[:, at]
        for key, end, z in (("estimate", "", 0), ("lower", "_lower", -1), ("upper", "_upper", 1)):
            limit, value = mean + z * NORMAL_95 * sd, table[key].to_numpy()
            prior = np.where(lognormal, np.exp(limit), limit)
            # A prior is cut off at its parameter's bounds.
            table[f"prior{end}"] = np.clip(prior, least, most) if z else prior
            scaled = np.where(lognormal, np.log(np.maximum(value, 0)), value)
            table[f"shift{end}"] = (scaled - mean) / sd
    return table


def plot_priors(fit: Fit | str | Path, *, names: Iterable[str] | None = None) -> Figure:
    """Draw each estimate and its 95% interval, measured from its prior's centre in prior SDs.

    Args:
        fit: A fit, or its folder.
        names: Parameters that have a prior. By default all.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> figure = figures.plot_priors(fit)
        >>> figure.savefig("priors.png")
    """
    fit = open_fit(fit)
    table = prior_table(fit)
    table = table.loc[choose(names, list(table.index), "parameter with a prior")]
    rows = np.arange(len(table))
    figure, (axes,) = panels(height=0.6 + 0.24 * len(table))
    shifts = table[["shift_lower", "shift", "shift_upper"]].clip(-_REACH, _REACH).to_numpy()
    reach = 1.04 * np.nanmax(np.abs(shifts), initial=3.0)
    axes.axvspan(-NORMAL_95, NORMAL_95, color=style.LIGHT_GREY, linewidth=0, label="Prior, 95%")
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.hlines(rows, shifts[:, 0], shifts[:, 2], color=style.BLUE, linewidth=1.8)
    beyond = table["shift"].abs().to_numpy() > _REACH
    axes.plot(drawable(shifts[~beyond, 1]), rows[~beyond], "o", ms=4.5, label="Estimate, 95%")
    if beyond.any():
        axes.plot(
            shifts[beyond, 1], rows[beyond], "X", color=style.VERMILION, label="Off the scale"
        )
    axes.set_yticks(rows, [plain(name, 56) for name in table.index])
    axes.set(xlim=(-reach, reach), ylim=(len(table) - 0.5, -0.5))
    label(axes, x="Distance from the prior's centre (prior SDs)")
    return style.finished(figure, fit.converged)
