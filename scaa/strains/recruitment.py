"""Wild recruits against spawners: does the ESBI explain them better than spawning biomass?

ln R = ln(alpha S) - g(beta S) + e, with e normal and beta >= 0. g is 0 (proportional), beta S
(Ricker) or ln(1 + beta S) (Beverton-Holt).
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats
from scaa.strains.sources import Source

SPAWNERS = {"esbi": "ESBI", "spawning_biomass": "spawning biomass"}
CURVES = {"proportional": "proportional", "ricker": "Ricker", "beverton_holt": "Beverton-Holt"}
FEWEST_YEARS = 6
WILD = "recruitment.wild"
CLEAR_AIC = 2.0  # the customary difference below which two models are not told apart
_FLAT = 1e4  # beta x the smallest S at which a Beverton-Holt curve is a constant


def stock_recruit(data: pd.DataFrame) -> pd.DataFrame:
    """Fit three stock-recruit curves on each of two measures of spawners, by maximum likelihood.

    Args:
        data: A row for each spawning year, in order, with the columns wild_recruits (of that
            spawning), spawning_biomass and esbi, all above zero. Six years or more are needed.

    Returns:
        A row for each curve, the best first: spawners, curve, alpha, beta, sigma, n, aic,
        delta_aic, autocorrelation and rising_limb_only. The last is the verdict of all three curves
        on that measure of spawners.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"esbi": [10, 20, 30, 40, 50, 60], "spawning_biomass": 30})
        >>> made_up["wild_recruits"] = [21, 39, 62, 78, 103, 118]
        >>> scaa.strains.stock_recruit(made_up).loc[0, ["spawners", "curve"]].tolist()
        ['esbi', 'proportional']
    """
    columns = ["wild_recruits", *SPAWNERS]
    if not set(columns) <= set(data.columns):
        raise InputError(f"Stock-recruit data need the columns {', '.join(columns)}.")
    values = data[columns].to_numpy(dtype=float)
    if len(data) < FEWEST_YEARS or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(
            f"A stock-recruit curve needs {FEWEST_YEARS} or more years, each with recruits and "
            "spawners above zero. Leave out the other years."
        )
    rows = []
    for name, spawners in zip(SPAWNERS, values.T[1:], strict=True):
        curves = _fit_curves(spawners, values[:, 0])
        best = min(curves[1:], key=lambda curve: curve["aic"])
        # At beta S = 1 a Ricker curve peaks, and a Beverton-Holt is halfway to its ceiling.
        bends = best["aic"] < curves[0]["aic"] - CLEAR_AIC and best["beta"] * spawners.max() > 1
        rows += [{"spawners": name, **curve, "rising_limb_only": not bends} for curve in curves]
    table = pd.DataFrame(rows)
    table = table.iloc[np.argsort(table["aic"].round(9), kind="stable")].reset_index(drop=True)
    table.insert(7, "delta_aic", table["aic"] - table["aic"].min())
    return table


def _fit_curves(spawners: Floats, recruits: Floats) -> list[dict]:
    per_spawner, count = np.log(recruits / spawners), len(recruits)
    centred = spawners - spawners.mean()
    slope = centred @ per_spawner / (centred @ centred) if np.ptp(spawners) > 0 else 0.0
    ricker = max(0.0, -slope)
    holt = _minimum_at(
        lambda beta: float(np.var(per_spawner + np.log1p(beta * spawners))),
        1 / (_FLAT * spawners.max()),
        _FLAT / spawners.min(),
    )
    fits = [(np.nan, 0.0, 2), (ricker, ricker * spawners, 3), (holt, np.log1p(holt * spawners), 3)]
    curves = []
    for curve, (beta, crowding, n_parameters) in zip(CURVES, fits, strict=True):
        log_alpha = np.mean(per_spawner + crowding)
        residuals = per_spawner + crowding - log_alpha
        variance = max(np.mean(residuals**2), 1e-24)  # an exact fit, but for rounding
        curves.append(
            {
                "curve": curve,
                "alpha": np.exp(log_alpha),
                "beta": beta,
                "sigma": np.sqrt(variance),
                "n": count,
                "aic": count * (np.log(2 * np.pi * variance) + 1) + 2 * n_parameters,
                "autocorrelation": residuals[1:] @ residuals[:-1] / (count * variance),
            }
        )
    return curves


def _minimum_at(function: Callable[[float], float], smallest: float, largest: float) -> float:
    """Where a function is least: at zero, or between two positive values."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(np.log(smallest), np.log(largest), 100)
    place = int(np.argmin([function(np.exp(point)) for point in grid]))
    bounds = grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)]
    found = minimize_scalar(
        lambda point: function(np.exp(point)), bounds=bounds, options={"xatol": 1e-10}
    )
    return float(np.exp(found.x)) if found.fun < function(0.0) else 0.0


def default_lag(source: Source) -> int:
    """The years from spawning to the first age. Eggs laid in the fall hatch in the next year."""
    first_age = source.ages[0]
    if source.fit is None:
        return first_age + 1
    settings = source.fit.spec.settings
    wild = settings.recruitment.wild
    if wild and (wild.lag is not None or wild.curve != "none"):
        return wild.lag_at(first_age)
    return first_age + 1 if settings.biology.spawning_time > 0.5 else max(first_age, 1)


def compare_spawners(
    source: Source, totals: pd.DataFrame, lag: int, remarks: Remarks
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The curves, and their data: the assessed spawning years whose wild recruits are known."""
    if not source.has_wild:
        return None, None
    recruits = pd.Series(source.rates.wild[:, 0], source.years)
    if source.fit:
        # The size of a year class that was never sampled is only the model's extrapolation.
        sampled = source.fit.array("sampled_stocked") + source.fit.array("sampled_wild")
        recruits = recruits[sampled > 0] if sampled.any() else recruits
    data = totals.loc[totals["period"] == "assessed", ["year", "spawning_biomass", "esbi"]]
    data = data.assign(recruit_year=data["year"] + lag)
    data = data.assign(wild_recruits=data["recruit_year"].map(recruits))
    data = data[(data[["wild_recruits", *SPAWNERS]] > 0).all(axis=1)].reset_index(drop=True)
    if len(data) < FEWEST_YEARS:
        remarks.notes.append(
            f"No stock-recruit curves are fitted: {len(data)} years have both spawners and wild "
            f"recruits, and {FEWEST_YEARS} are needed."
        )
        return None, None
    curves = stock_recruit(data)
    _interpret(source, data, curves, remarks)
    return curves, data


def _interpret(source: Source, data: pd.DataFrame, curves: pd.DataFrame, remarks: Remarks) -> None:
    """Say what the comparison shows, and what it cannot."""
    best = curves.iloc[0]
    name, lag = SPAWNERS[best["spawners"]], data["recruit_year"][0] - data["year"][0]
    margin = curves.loc[curves["spawners"] != best["spawners"], "delta_aic"].min()
    verdict = f"{name} explains them better, by {margin:.1f} in AIC"
    if margin < CLEAR_AIC:
        verdict = f"AIC does not tell ESBI from spawning biomass (a difference of {margin:.1f})"
    remarks.notes.append(
        f"Wild recruits of {len(data)} year classes against their spawners, at a lag of {lag}: "
        f"{verdict}. The best curve is {CURVES[best['curve']]}."
    )
    rising = curves.loc[curves["rising_limb_only"], "spawners"].unique()
    if len(rising):
        remarks.warn(
            "rising_limb_only",
            f"Against {' and '.join(SPAWNERS[each] for each in rising)}, wild recruits show only "
            "the rising limb of a stock-recruit curve.",
            "The data do not locate its peak or ceiling: take no reference point from beta.",
            setting=WILD,
        )
    if best["curve"] == "beverton_holt" and best["beta"] * data[best["spawners"]].min() > 20:
        remarks.warn(
            "slope_not_determined",
            f"Wild recruits hardly rise with {name} over the range seen, so the data do not "
            "determine alpha, the slope at low stock size.",
            setting=WILD,
        )
    if best["autocorrelation"] > 2 / np.sqrt(len(data)):
        remarks.warn(
            "recruit_residuals_in_streaks",
            f"Stock-recruit residuals run in streaks (autocorrelation {best['autocorrelation']:.2f}"
            ").",
            "AIC takes the years as independent, and so overstates the evidence.",
            setting=WILD,
        )
    wild = source.fit and source.fit.spec.settings.recruitment.wild
    if wild and wild.curve != "none":
        favoured = SPAWNERS["esbi" if wild.spawners == "esbi" else "spawning_biomass"]
        remarks.warn(
            "curve_favoured_by_fit",
            "The fit's own stock-recruit curve helped to estimate these recruits, which favours "
            f"that curve and {favoured}.",
            setting="recruitment.wild.curve",
        )
