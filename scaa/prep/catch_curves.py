"""Total mortality from numbers at age (Smith et al. 2012; Clark et al. 2023)."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax

from scaa.prep import samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.options import FIRST_AGE, LAST_AGE


class CatchCurve(NamedTuple):
    estimates: pd.DataFrame  # by method: z, se, annual_mortality, dispersion, ages and fish used
    by_age: pd.DataFrame  # count, abundance (standardised, on the scale of the counts), fitted


def catch_curve(
    catches: pd.DataFrame,
    *,
    first_age: int | None = None,
    last_age: int | None = None,
    effort: pd.DataFrame | None = None,
    tagged: pd.DataFrame | None = None,
) -> CatchCurve:
    """Estimate Z by Chapman-Robson with overdispersion, and by plain and weighted regression.

    Args:
        catches: A row for each fish, with its `age`, or for each group, with a `count` too. To
            standardise, it also needs `year`.
        first_age: The first age to use. By default one past the most abundant.
        last_age: The last age to use. By default the oldest.
        effort: To standardise by effort: `year` and `effort`, for every year sampled.
        tagged: To standardise by the number tagged: `year_class` (year - age) and `tagged`.

    Returns:
        `estimates`, with z, its se and the annual mortality by method, and `by_age`, with the
        numbers seen and fitted.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"age": range(3, 11), "count": [128, 64, 32, 16, 8, 4, 2, 1]})
        >>> estimates = scaa.prep.catch_curve(made_up).estimates
        >>> round(float(estimates.at["regression", "annual_mortality"]), 3)
        0.5
    """
    FIRST_AGE.check(first_age)
    LAST_AGE.check(last_age)
    standardise = effort is not None or tagged is not None
    if "count" not in catches:
        single = samples.columns(catches, ["age"])["age"].dropna()
        require_fish(catches, ["age"])
        if single.is_unique:
            raise InputError(
                "The table has one row for each age but no column 'count'. Name the column of "
                "counts, as in ages.csv#spring."
            )
        catches = catches.assign(count=1)
    table = samples.columns(catches, ["year"] * standardise + ["age", "count"], whole=["age"])
    table = samples.complete(table, table.columns.drop("count")).astype({"age": int})
    blank = table[table["count"].isna()]
    caught = table[table["count"] > 0]
    if caught.empty:
        raise InputError("Every count is zero, so there is no catch curve.")
    oldest = caught["age"].max()
    ages = pd.RangeIndex(caught["age"].min(), max(oldest, last_age or 0) + 1, name="age")
    counts = caught.groupby("age")["count"].sum().reindex(ages, fill_value=0.0)
    abundance = _standardised(table, ages, effort, tagged) if standardise else counts
    peak = int(abundance.idxmax())
    first = peak + 1 if first_age is None else first_age
    last = oldest if last_age is None else last_age
    if len(inside := blank[blank["age"].between(first, last)]):
        raise InputError(
            f"Row {inside.index[0]} of the table has no count for age {inside['age'].iloc[0]}, and "
            f"ages {first} to {last} are used. Give it, 0 if none were caught, or use other ages."
        )
    if len(blank):
        samples.warn(
            "samples_left_out",
            f"Left out {len(blank)} rows that have no count, at ages {samples.runs(blank['age'])}.",
            f"The curve uses ages {first} to {last}.",
            ages=blank["age"],
        )
    if first < ages[0]:
        raise InputError(f"The first age is {first}, but the youngest fish is {ages[0]}.")
    counts, abundance = counts.loc[first:last], abundance.loc[first:last]
    if (counts > 0).sum() < 3:
        raise InputError(f"A catch curve needs fish at 3 or more ages from {first} to {last}.")
    if abundance.isna().any():
        untagged = samples.runs(counts.index[abundance.isna()])
        raise InputError(f"No tagged year class was sampled at age {untagged}. Choose other ages.")
    fish = counts.sum()
    if fish < 5:
        raise InputError("A catch curve needs numbers of fish, at least 5, not proportions.")
    if (counts % 1 != 0).any():
        samples.warn(
            "counts_not_whole",
            "The counts are not whole fish; the standard errors take them as such.",
        )
    if first < peak:
        samples.warn(
            "catch_curve_biased",
            f"Ages before the peak at {peak} are not fully recruited, so Z is too low.",
            ages=range(first, peak),
        )
    if fish < 100:
        samples.warn("few_samples", f"The catch curve rests on only {fish:g} fish.")
    abundance = abundance * fish / abundance.sum()

    z, se, dispersion, fitted = _chapman_robson(abundance.to_numpy())
    _warn_of_truncation(abundance.to_numpy(), z, se, last)
    rows = {"chapman_robson": (z, se, dispersion), **_regressions(abundance)}
    estimates = pd.DataFrame(rows, index=["z", "se", "dispersion"]).T.rename_axis("method")
    estimates.insert(2, "annual_mortality", -np.expm1(-estimates["z"]))
    if (estimates["z"] <= 0).any():
        samples.warn(
            "catch_curve_invalid",
            "Numbers do not fall with age, so none of these estimates of Z is valid.",
        )
    return CatchCurve(
        estimates.assign(first_age=first, last_age=last, fish=fish),
        pd.DataFrame({"count": counts, "abundance": abundance, "fitted": fitted}),
    )


def _standardised(
    catches: pd.DataFrame, ages: pd.Index, effort: pd.DataFrame | None, tagged: pd.DataFrame | None
) -> pd.Series:
    """Mean catch per effort per fish tagged, over every sampled year in which an age had tags."""
    fished = pd.Series(1.0, index=np.unique(catches["year"]))
    catches = catches[catches["count"] > 0]
    if effort is not None:
        fished = _totals(effort, "year", "effort", catches["year"])
    unfished = set(catches["year"]) - set(fished.index)
    if unfished:
        raise InputError(f"Fish were caught in {samples.runs(unfished)}, which have no effort.")
    cells = pd.MultiIndex.from_product([fished.index, ages], names=["year", "age"])
    rates = catches.groupby(["year", "age"])["count"].sum().reindex(cells, fill_value=0.0)
    rates = rates.div(fished.rename_axis("year"), level="year")
    if tagged is not None:
        released = _totals(tagged, "year_class", "tagged", catches["year"] - catches["age"])
        untagged = set(catches["year"] - catches["age"]) - set(released.index)
        if untagged:
            raise InputError(
                f"Fish were caught from year classes {samples.runs(untagged)} (year - age), of "
                "which none were tagged. Add them to the numbers tagged, or remove those fish."
            )
        year_class = cells.get_level_values("year") - cells.get_level_values("age")
        rates = rates / released.reindex(year_class).to_numpy()
    return rates.groupby("age").mean()


def _totals(table: pd.DataFrame, by: str, amount: str, needed: pd.Series) -> pd.Series:
    table = samples.columns(table, [by, amount], name=f"{amount} table")
    totals = samples.totals(table, by, amount, set(needed)).sort_index()
    return totals[totals > 0]


def _chapman_robson(numbers: np.ndarray) -> tuple[float, float, float, np.ndarray]:
    steps = np.arange(len(numbers))
    n = numbers.sum()
    mean = steps @ numbers / n
    z = np.log((1 + mean - 1 / n) / mean)
    z -= (n - 1) * (n - 2) / (n * (n * mean + 1) * (n + n * mean - 1))
    fitted = n * softmax(-z * steps)
    dispersion = ((numbers - fitted) ** 2 / fitted).sum() / (len(numbers) - 2)
    # A chi-square that is small by chance must not claim more than random sampling can give.
    variance = np.expm1(-z) ** 2 / (n * np.exp(-z)) * max(dispersion, 1.0)
    return z, np.sqrt(variance), dispersion, fitted


def _warn_of_truncation(numbers: np.ndarray, z: float, se: float, last: int) -> None:
    """Chapman-Robson takes the ages past the last as sampled and empty."""
    steps = np.arange(len(numbers))
    mean = steps @ numbers / numbers.sum()
    truncated = brentq(lambda rate: softmax(-rate * steps) @ steps - mean, -50, 50)
    if z - truncated > max(se, 0.05 * z):
        samples.warn(
            "catch_curve_biased",
            "Chapman-Robson assumes that no older fish were left out. Allowing for the cut at "
            f"age {last} gives Z = {truncated:.3f} instead of {z:.3f}.",
            ages=[last],
        )


def _regressions(abundance: pd.Series) -> dict[str, tuple[float, float, float]]:
    """Log abundance on age, plain and weighted by the plain fit (Maceina and Bettoli 1998)."""
    seen = abundance[abundance > 0]
    if len(seen) < len(abundance):
        empty = samples.runs(abundance.index.difference(seen.index))
        samples.warn(
            "catch_curve_biased",
            f"The regressions leave out ages {empty}, with no fish; that lowers their Z.",
        )
    age, log = seen.index.to_numpy(dtype=float), np.log(seen.to_numpy())
    weighted = np.maximum(np.polyval(np.polyfit(age, log, 1), age), 0)
    rows = {}
    for method, weights in (("regression", np.ones_like(age)), ("weighted_regression", weighted)):
        used = weights > 0
        if used.sum() >= 3:
            line, covariance = np.polyfit(age[used], log[used], 1, w=weights[used] ** 0.5, cov=True)
            rows[method] = (-line[0], np.sqrt(covariance[0, 0]), np.nan)
    return rows
