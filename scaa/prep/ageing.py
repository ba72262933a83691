"""Ageing-error matrices from readings of fish of known age."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtr, xlogy

from scaa.prep import samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.options import MIN_READ


def ageing_error(
    readings: pd.DataFrame,
    *,
    ages: Iterable[int],
    min_fish: int = MIN_READ.default,
    smooth: bool = False,
) -> pd.DataFrame:
    """Estimate an ageing-error matrix from readings of fish of known age.

    A true age with enough readings takes their proportions. Any other takes a rounded normal
    distribution fitted to every reading, with a bias linear in age and an SD that is a power of
    age.

    Args:
        readings: A row for each fish: `true_age` and `read_age`, and optionally a `count`.
        ages: The ages wanted. The last is a plus group, and readings below the first count as the
            first.
        min_fish: The readings that a true age needs to take its own proportions.
        smooth: Whether every true age takes the fitted distribution.

    Returns:
        The chance of each read age (columns) at each true age (rows). Rows sum to one.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"true_age": [2, 2, 3], "read_age": [2, 3, 3]})
        >>> made_up["count"] = [45, 5, 50]
        >>> scaa.prep.ageing_error(made_up, ages=[2, 3]).loc[2].tolist()
        [0.9, 0.1]
    """
    MIN_READ.check(min_fish or 1)
    age_index = samples.consecutive(ages, "age")
    first, last = age_index[0], age_index[-1]
    kept = samples.complete(samples.columns(readings, ["true_age", "read_age"]))
    require_fish(readings, ["true_age", "read_age"])
    kept = samples.each_fish(kept, readings)
    inside = kept[kept["true_age"] >= first].clip(first, last) - first
    if inside.empty:
        raise InputError(f"No fish has a true age of {first} or more. Check the range of ages.")
    counts = np.zeros((len(age_index), len(age_index)))
    np.add.at(counts, (inside["true_age"], inside["read_age"]), 1)
    fish = counts.sum(axis=1)
    matrix = counts / np.maximum(fish, 1)[:, None]
    fitted = (fish < max(min_fish, 1)) | smooth
    if fitted.any():
        curve = _fit(kept)
        edges = np.concatenate([[-np.inf], age_index[:-1] + 0.5, [np.inf]])
        rows = np.diff(_below(curve, age_index.to_numpy()[:, None], edges))
        oldest = kept["true_age"][kept["true_age"] >= last].to_numpy()
        if len(oldest):
            rows[-1] = np.diff(_below(curve, oldest[:, None], edges)).mean(axis=0)
        matrix[fitted] = rows[fitted]
        _warn_of_fitted_rows(age_index, counts, rows, age_index[fitted & (not smooth)])
    return pd.DataFrame(matrix, index=age_index.rename("true_age"), columns=age_index)


def _below(curve: np.ndarray, true_age: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """The chance that a reading falls below `edge`."""
    mean = true_age + curve[0] + curve[1] * true_age / 10
    return ndtr((edge - mean) / (np.exp(curve[2]) * ((true_age + 1) / 10) ** curve[3]))


def _fit(readings: pd.DataFrame) -> np.ndarray:
    if readings["true_age"].nunique() < 3 or len(readings) < samples.FEW_FISH:
        raise InputError(
            f"Filling rows from a curve needs {samples.FEW_FISH} readings over 3 or more true "
            "ages. Add readings, or narrow the range of ages."
        )
    if (readings["true_age"] == readings["read_age"]).all():
        return np.array([0.0, 0.0, -10.0, 0.0])
    pairs = readings.value_counts().reset_index()
    true, read, count = (pairs[name].to_numpy() for name in ("true_age", "read_age", "count"))
    lower = np.where(read == 0, -np.inf, read - 0.5)

    def objective(curve: np.ndarray) -> float:
        chance = _below(curve, true, read + 0.5) - _below(curve, true, lower)
        # The floor bounds the pull of one mistyped age.
        return -count @ np.log(chance + 1e-9) / count.sum()

    spread = np.std(readings["read_age"] - readings["true_age"]) + 0.3
    bounds = [(-10, 10), (-10, 10), (-4, 3), (0, 3)]
    best = minimize(objective, [0, 0, np.log(spread), 0.3], bounds=bounds, method="L-BFGS-B")
    if not best.success:
        samples.warn_not_converged("The ageing-error curve did not converge.")
    return best.x


def _warn_of_fitted_rows(
    ages: pd.Index, counts: np.ndarray, rows: np.ndarray, thin: pd.Index
) -> None:
    samples.warn_of_any(
        "borrowed_estimate",
        "True ages {} have too few readings of their own, and take a normal distribution fitted "
        "to all readings.",
        ages=thin,
    )
    fish = counts.sum(axis=1)
    sampled = ages[fish > 0]
    beyond = ages[(ages < sampled[0]) | (ages > sampled[-1])]
    samples.warn_of_any("extrapolated", "The rows of true ages {} are extrapolated.", ages=beyond)
    # Deviance of the split into too young, right and too old: single cells are too sparse.
    parts = (np.tril(np.ones_like(rows), -1), np.eye(len(rows)), np.triu(np.ones_like(rows), 1))
    observed = np.array([(counts * part).sum(axis=1) for part in parts])
    expected = np.array([(rows * part).sum(axis=1) for part in parts]) * fish
    deviance = 2 * xlogy(observed, observed / (expected + 1e-3) + 1e-300).sum(axis=0)
    poor = ages[deviance > 16.3]  # chi-square with 2 degrees of freedom, p = 0.0003
    samples.warn_of_any(
        "poor_curve", "The fitted ageing error matches true ages {} poorly.", ages=poor
    )
