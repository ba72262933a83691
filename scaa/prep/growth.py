"""Length at age: a von Bertalanffy curve whose CV changes with length (Ebener et al. 2020)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from scaa.prep import errors, samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.life_history import require_positive

_PARAMETERS = pd.Index(["linf", "k", "t0", "cv_intercept", "cv_slope"], name="parameter")
_CURVE = ["linf", "k", "t0"]


def fit_growth(fish: pd.DataFrame) -> pd.DataFrame:
    """Fit a von Bertalanffy curve whose CV changes with length.

    Length is Normal(L, CV x L), with L = linf (1 - exp(-k (age - t0))) and
    CV = cv_intercept exp(cv_slope L).

    Args:
        fish: A row for each fish: `age` and `length` (mm), and optionally a `count`.

    Returns:
        The `estimate` and `se` of each parameter. `attrs["ages"]` holds the youngest and the oldest
        age sampled.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> age, scatter = np.repeat(range(2, 22), 6), np.tile([0.95, 1.0, 1.05], 40)
        >>> made_up = pd.DataFrame({"age": age, "length": 800 * (1 - np.exp(-0.2 * age)) * scatter})
        >>> round(scaa.prep.fit_growth(made_up).at["linf", "estimate"])
        800
    """
    kept = samples.complete(samples.columns(fish, ["age", "length"], positive=["length"]))
    require_fish(fish, ["age", "length"])
    kept = samples.each_fish(kept, fish)
    samples.warn_of_units(kept["length"], "table")
    if np.floor(kept["age"]).nunique() < 4 or len(kept) < 10:
        raise InputError("A growth curve needs at least 10 fish, of at least 4 different ages.")
    if len(kept) < 100:
        samples.warn("few_samples", f"The growth curve rests on only {len(kept)} fish.")
    # In units of the largest fish, every parameter is of order one.
    unit = kept["length"].max()
    age, length = kept["age"].to_numpy(), kept["length"].to_numpy() / unit
    since = age - age.min()
    if np.cov(age, length)[0, 1] <= 0:
        raise InputError("Length does not rise with age in this table. Check its columns.")

    with np.errstate(all="ignore"):
        best = minimize(
            _objective, _start(since, length), (since, length), jac=True, method="BFGS", tol=1e-9
        )
        mean, sd, d_mean, d_log_sd = _curve(best.x, since)
        scaled = d_mean / sd[:, None]
        information = scaled.T @ scaled + 2 * d_log_sd.T @ d_log_sd
        usable = np.isfinite(information).all() and np.linalg.cond(information) < 1e12
        covariance = np.linalg.inv(information) if usable else np.full((5, 5), np.nan)
        estimate = _natural(best.x, unit, age.min())
        # A complex step gives the delta method's Jacobian to rounding error.
        jacobian = np.array(
            [_natural(best.x + 1e-20j * step, unit, age.min()).imag * 1e20 for step in np.eye(5)]
        )
        of_estimates = jacobian.T @ covariance @ jacobian
        se = np.sqrt(np.diag(of_estimates))
    if not np.isfinite(estimate).all():
        raise InputError("No growth curve fits these fish. Check the ages and lengths.")
    gradient = best.jac * len(kept)
    if not gradient @ covariance @ gradient < 1e-4:
        samples.warn_not_converged(
            "The growth curve did not converge: the sample does not show growth levelling off."
        )
    elif mean.max() < 0.85 * estimate[0] / unit or se[0] > 0.1 * estimate[0]:
        samples.warn(
            "poor_curve",
            f"Linf ({estimate[0]:.0f} mm, SE {se[0]:.0f}) is poorly known or far beyond the "
            "oldest fish sampled.",
            "Do not rely on Linf and K for older ages or for Pauly's M.",
        )
    samples.warn_of_outliers(pd.Series((length - mean) / sd, index=kept.index), "length")
    growth = pd.DataFrame({"estimate": estimate, "se": se}, index=_PARAMETERS)
    growth.attrs["ages"] = (int(age.min()), int(age.max()))
    estimates = {(name, "estimate"): growth.at[name, "estimate"] for name in _CURVE}
    factors = errors.factored(of_estimates[:3, :3], _CURVE)
    source, digest = errors.source_name("growth", fish), errors.sample_digest(age, kept["length"])
    return errors.with_errors(growth, errors.fitted_errors(source, digest, estimates, factors))


def _curve(x: np.ndarray, since: np.ndarray) -> tuple[np.ndarray, ...]:
    """Mean, SD, and the derivatives (fish x parameter) of the mean and of the log SD.

    x holds ln linf, ln k, ln length at the youngest age, ln cv_intercept and cv_slope: unlike t0,
    the youngest length keeps every mean positive.
    """
    linf, k, youngest = np.exp(x[:3])
    decay, zero = np.exp(-k * since), np.zeros_like(since)
    mean = linf - (linf - youngest) * decay
    d_mean = np.column_stack(
        [linf * (1 - decay), (linf - youngest) * decay * k * since, youngest * decay, zero, zero]
    )
    d_log_sd = d_mean * (1 / mean + x[4])[:, None]
    d_log_sd[:, 3], d_log_sd[:, 4] = 1.0, mean
    return mean, mean * np.exp(x[3] + x[4] * mean), d_mean, d_log_sd


def _objective(x: np.ndarray, since: np.ndarray, length: np.ndarray) -> tuple[float, np.ndarray]:
    mean, sd, d_mean, d_log_sd = _curve(x, since)
    z = (length - mean) / sd
    value = np.mean(np.log(sd) + z**2 / 2)
    if not np.isfinite(value):
        return np.inf, np.zeros_like(x)
    return value, ((1 - z**2) @ d_log_sd - (z / sd) @ d_mean) / len(z)


def _start(since: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The best least-squares curve over a grid of k; given k, the curve is linear."""
    starts = []
    for k in np.geomspace(0.02, 1.5, 15):
        design = np.column_stack([1 - np.exp(-k * since), np.exp(-k * since)])
        ends = np.maximum(np.linalg.lstsq(design, length)[0], 0.02)
        cv = max(np.sqrt(np.mean((length / (design @ ends) - 1) ** 2)), 1e-3)
        starts.append(np.log([ends[0], k, ends[1], cv, 1.0]))
    return min(starts, key=lambda x: _objective(x, since, length)[0])


def _natural(x: np.ndarray, unit: float, youngest_age: float) -> np.ndarray:
    linf, k, youngest, cv = np.exp(x[:4])
    return np.array(
        [linf * unit, k, youngest_age + np.log(1 - youngest / linf) / k, cv, x[4] / unit]
    )


def length_at_age(
    growth: pd.DataFrame,
    *,
    years: Iterable[int],
    ages: Iterable[int],
    plus_age: float | None = None,
    first_length: float | None = None,
) -> pd.DataFrame:
    """Make a table of mean length from a von Bertalanffy curve.

    Args:
        growth: The `estimate` of linf (mm), k and t0, as `fit_growth` returns them.
        years: The years wanted. Each gets the same lengths.
        ages: The ages wanted.
        plus_age: The typical age of the plus group, whose length the last age then gets.
        first_length: The length at the first age (mm), in place of the curve's.

    Returns:
        Mean length in mm, year x age.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"estimate": {"linf": 800, "k": 0.2, "t0": 0}})
        >>> lengths = scaa.prep.length_at_age(made_up, years=[2001], ages=[1, 2, 3])
        >>> lengths.loc[2001].round().tolist()
        [145.0, 264.0, 361.0]
    """
    year_index, age_index = samples.consecutive(years, "year"), samples.consecutive(ages, "age")
    curve = growth.loc[_CURVE, ["estimate"]]
    linf, k, t0 = curve["estimate"]
    require_positive("Linf", linf)
    require_positive("K", k)
    samples.warn_of_units(np.array([linf]), "growth curve")
    at = age_index.to_numpy(dtype=float)
    if plus_age is not None:
        if not plus_age >= at[-1]:
            raise InputError(f"The age of the plus group must be {at[-1]:g} or more.")
        at[-1] = plus_age

    def table(parameters: np.ndarray) -> np.ndarray:
        linf, k, t0 = parameters[:, 0]
        lengths = linf * (1 - np.exp(-k * (at - t0)))
        lengths[0] = lengths[0] if first_length is None else first_length
        return np.tile(lengths, (len(year_index), 1))

    result = pd.DataFrame(table(curve.to_numpy(dtype=float)), year_index, age_index)
    lengths = result.iloc[0].to_numpy()
    youngest, oldest = growth.attrs.get("ages", (0, np.inf))
    unsampled = (at < youngest) | (at > oldest)
    if first_length is not None:
        require_positive("The length at the first age", first_length)
        unsampled[0] = False
    if not (lengths > 0).all():
        raise InputError(
            f"With t0 = {t0:.2f}, the curve gives no length at age "
            f"{samples.runs(age_index[~(lengths > 0)])}. State the length at the first age "
            "(--first-length), or add younger fish to the sample."
        )
    samples.warn_of_any(
        "extrapolated",
        f"Lengths at ages {{}} are extrapolated: the fish sampled were {youngest} to {oldest} "
        "years old.",
        ages=age_index[unsampled],
    )
    return errors.propagate(result, table, errors.with_factors(growth, curve, "growth curve"))
