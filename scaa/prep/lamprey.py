"""Sea lamprey mortality from wounds (Rutter and Bence 2003; Ebener et al. 2020, eq. 29-33)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, ndtr, xlogy

from scaa.prep import errors, samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.options import ATTACK_SURVIVAL, LENGTH_CV, SEASON

# Bins of 20 mm from 420 mm; the last, from 740 mm, is open. Smaller fish suffer no mortality.
_MIDDLES = np.arange(430.0, 751.0, 20.0)
_EDGES = np.append(_MIDDLES - 10, np.inf)
_SIZE_CLASS = np.digitize(_MIDDLES, [520, 640])
_CURVE = ["theta", "alpha", "beta"]
ROW_FOR_EACH = "give each fish a row of its own instead"


def fit_wounding(fish: pd.DataFrame, *, beta_by_year: bool = False) -> pd.DataFrame:
    """Fit mean wounds = theta / (1 + exp(-alpha (length - beta))) by Poisson likelihood.

    Each year has its own theta, and all years share alpha.

    Args:
        fish: A row for every fish examined, wounded or not: `year`, `length` (mm) and `wounds`.
        beta_by_year: Whether each year has its own beta too.

    Returns:
        A row for each year: theta, alpha, beta, theta_se, and the numbers of fish and wounds.

    Example:
        >>> import pandas as pd
        >>> wounded = {400: 1, 500: 4, 600: 10, 700: 16, 800: 19}  # made up, each out of 50 fish
        >>> rows = [(2001, mm, int(i < n)) for mm, n in wounded.items() for i in range(50)]
        >>> fish = pd.DataFrame(rows, columns=["year", "length", "wounds"])
        >>> round(float(scaa.prep.fit_wounding(fish).at[2001, "theta"]), 1)
        0.4
    """
    kept = samples.complete(
        samples.columns(fish, ["year", "length", "wounds"], positive=["length"])
    )
    if "count" in fish and (fish["count"] != 1).any():
        raise InputError("Wounds need one row for each fish, wounded or not, and no count column.")
    require_fish(fish, list(kept), ROW_FOR_EACH)
    _require_hosts(kept["length"], "table")
    if not kept["wounds"].any():
        raise InputError("No fish has a wound, so there is no wounding curve to fit.")
    if kept["wounds"].all():
        raise InputError("Every fish has a wound. Add the unwounded fish, with 0 wounds.")
    year, years = pd.factorize(kept["year"], sort=True)
    length, wounds = kept["length"].to_numpy() / 100, kept["wounds"].to_numpy()
    totals = np.bincount(year, wounds)
    beta_of_year = np.arange(len(years)) * beta_by_year

    def curve(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The logit, the logistic, and the thetas that are best for them."""
        logit = np.exp(x[0]) * (length - x[1:][beta_of_year[year]])
        shape = np.maximum(expit(logit), 1e-100)
        return logit, shape, totals / np.bincount(year, shape)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        logit, shape, theta = curve(x)
        mean = theta[year] * shape
        d_logit = (mean - wounds) * (1 - shape)
        d_beta = -np.exp(x[0]) * np.bincount(beta_of_year[year], d_logit)
        return -xlogy(wounds, mean).sum(), np.append(d_logit @ logit, d_beta)

    betas = beta_of_year[-1] + 1
    bounds = np.array([np.log([0.1, 20.0])] + [[0.0, 12.0]] * betas)
    start = np.append(np.log(1.5), np.full(betas, np.clip(np.median(length), 3, 8)))
    best = minimize(objective, start, jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-13)
    logit, shape, theta = curve(best.x)
    at_bound = np.isclose(best.x[:, None], bounds).any(axis=1)
    if np.abs(best.jac[~at_bound]).max(initial=0) > 0.01 * np.sqrt(totals.sum()):
        samples.warn_not_converged("The wounding curve did not converge.")
    alpha, beta = np.exp(best.x[0]) / 100, 100 * best.x[1:][beta_of_year]
    if at_bound.any() or not ((beta > 100 * length.min()) & (beta < 100 * length.max())).all():
        samples.warn(
            "poor_curve",
            "The wounds do not settle the shape of the wounding curve: alpha or beta is at a "
            "limit or outside the lengths sampled.",
            "Rates beyond those lengths are unreliable.",
        )

    mean = theta[year] * shape
    in_year = np.eye(len(years))[year]
    d_log_mean = np.column_stack(
        [in_year, (1 - shape) * logit, np.eye(betas)[beta_of_year[year]] * (1 - shape)[:, None]]
    )
    covariance = np.linalg.pinv((d_log_mean.T * mean) @ d_log_mean)
    # A ratio of sums: Pearson's statistic would hang on a single wound on a tiny fish.
    dispersion = max(1.0, ((wounds - mean) ** 2).sum() / mean.sum())
    # A year without wounds has no information, and its variance here is only rounding.
    log_variance = np.where(totals > 0, np.diag(covariance)[: len(years)], np.nan)
    curves = pd.DataFrame(
        {
            "theta": theta,
            "alpha": alpha,
            "beta": beta,
            "theta_se": theta * np.sqrt(dispersion * log_variance),
            "fish": np.bincount(year),
            "wounds": totals.astype(int),
        },
        index=pd.Index(years, name="year"),
    )
    samples.warn_of_any(
        "few_samples",
        f"Years {{}} have under {samples.FEW_FISH} fish or under 5 wounds, so their wounding rates "
        "are very uncertain.",
        years=curves.index[(curves["fish"] < samples.FEW_FISH) | (curves["wounds"] < 5)],
    )
    # The shape comes first: given it, each year's theta has an error of its own.
    order = np.roll(np.arange(len(covariance)), -len(years))
    names = [*(f"theta {x}" for x in years), "alpha", *(f"beta {x}" for x in years[:betas])]
    informed = np.append(totals > 0, np.ones(1 + betas))
    covariance = dispersion * covariance * np.outer(informed, informed)
    factors = {}
    for name, step in errors.factored(
        covariance[np.ix_(order, order)], [names[i] for i in order]
    ).items():
        shape_step, theta_step = np.split(step, [1 + betas])
        # The derivatives above are by ln theta, ln alpha and minus alpha x beta.
        changes = (
            theta * theta_step,
            np.full(len(years), alpha * shape_step[0]),
            -shape_step[1:][beta_of_year] / alpha,
        )
        factors[name] = np.column_stack(changes).ravel()
    estimates = {(x, key): curves.at[x, key] for x in years.tolist() for key in _CURVE}
    source = errors.source_name("wounding", fish)
    digest = errors.sample_digest(year, length, wounds, year * beta_by_year)
    return errors.with_errors(curves, errors.fitted_errors(source, digest, estimates, factors))


def lamprey_mortality(
    curves: pd.DataFrame,
    lengths: pd.DataFrame,
    *,
    cv: float = LENGTH_CV.default,
    survival: Sequence[float] = ATTACK_SURVIVAL.default,
    season: str = SEASON.default,
) -> pd.DataFrame:
    """Estimate sea lamprey mortality from wounding curves.

    Mortality at a length is wounds x (1 - p) / p, where p is the chance of surviving an attack. It
    is averaged over a normal distribution of length at age.

    Args:
        curves: `theta`, `alpha` and `beta` by `year`, as `fit_wounding` returns them.
        lengths: Mean length in mm, year x age.
        cv: The CV of length at age.
        survival: The chances p at 420-520 mm, 520-640 mm and over 640 mm.
        season: Wounds seen in "spring" were made the year before, on fish one year younger. Those
            seen in "fall" are of the same year.

    Returns:
        Instantaneous mortality, for each year and age of `lengths`.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"year": [2001], "theta": 0.2, "alpha": 0.015, "beta": 580})
        >>> lengths = pd.DataFrame({5: [550], 6: [650]}, index=[2001])
        >>> rates = scaa.prep.lamprey_mortality(made_up, lengths, season="fall")
        >>> rates.loc[2001].round(2).tolist()
        [0.1, 0.13]
    """
    given, lengths = lengths, samples.length_matrix(lengths)
    _require_hosts(lengths.to_numpy(), "length-at-age table")
    samples.require_proportion("The CV of length at age", cv, zero=False)
    if season not in ("spring", "fall"):
        raise InputError(f"The season is 'spring' or 'fall', not '{season}'.")
    if len(survival) != 3:
        raise InputError("Give three chances of surviving an attack: small, middling, large fish.")
    for chance in survival:
        samples.require_proportion("The chance of surviving an attack", chance, zero=False)
    wounds = _checked_curves(curves)

    lag = int(season == "spring")
    seen_in = lengths.index + lag
    if not seen_in.isin(wounds.index).any():
        raise InputError(
            f"Wounds from {samples.runs(wounds.index)} say nothing of the years of the "
            f"length-at-age table, {samples.runs(lengths.index)}."
        )
    samples.warn_of_any(
        "borrowed_estimate",
        "No wounds were sampled for the mortality of {}"
        f"{' (it shows in the next spring)' * lag}. Wounding is interpolated between sampled "
        "years, and held at the first or last sample beyond them.",
        years=lengths.index[~seen_in.isin(wounds.index)],
    )
    p = np.asarray(survival)[_SIZE_CLASS]

    def mortality(parameters: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        theta, alpha, beta = parameters.T[:, :, None]
        by_bin = theta * expit(alpha * (_MIDDLES - beta))
        filled = np.column_stack([np.interp(seen_in, wounds.index, each) for each in by_bin.T])
        mean = np.pad(lengths, (0, lag), mode="edge")[lag:, lag:, None]
        in_bin = np.diff(ndtr((_EDGES - mean) / (cv * mean)))  # year x age x bin
        return np.einsum("yab,yb->ya", in_bin, filled * (1 - p) / p)

    rates = mortality(wounds.to_numpy(), lengths.to_numpy())
    if rates.max() > 1.5:
        samples.warn(
            "doubtful_units",
            f"Lamprey mortality reaches {rates.max():.2f} a year.",
            "Check that wounding is per fish, not per 100 fish.",
        )
    return errors.propagate(
        pd.DataFrame(rates, lengths.index, lengths.columns),
        mortality,
        errors.with_factors(curves, wounds, "table of wounding curves"),
        errors.with_factors(given, lengths, "length-at-age table"),
    )


def _require_hosts(lengths: np.ndarray | pd.Series, name: str) -> None:
    if doubt := samples.small_lengths(lengths, name):
        raise InputError(f"{doubt} Lamprey mortality is only of fish over {_EDGES[0]:.0f} mm.")


def _checked_curves(curves: pd.DataFrame) -> pd.DataFrame:
    name = "table of wounding curves"
    curves = samples.columns(curves, ["year", *_CURVE], name=name)
    curves = samples.no_blanks(curves, name).set_index("year").sort_index()
    if curves.index.has_duplicates:
        twice = samples.runs(curves.index[curves.index.duplicated()])
        raise InputError(f"The {name} has {twice} more than once. Keep one unit's rows.")
    return curves
