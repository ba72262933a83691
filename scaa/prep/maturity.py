"""Logistic maturity ogives by block of years."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from scaa.prep import errors, samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.life_history import logistic_maturity
from scaa.spec.options import FIRST_MATURE_AGE

_OGIVE = ["a50", "scale"]
_MATURE = dict.fromkeys(["1", "yes", "y", "true", "mature", "m"], 1) | dict.fromkeys(
    ["0", "no", "n", "false", "immature", "i"], 0
)
_FEMALE = dict.fromkeys(["f", "female"], 1) | dict.fromkeys(["m", "male"], 0)
_FEMALE |= dict.fromkeys(["u", "unknown"], -1)


def fit_maturity(fish: pd.DataFrame, *, blocks: Sequence[int] = ()) -> pd.DataFrame:
    """Fit mature = 1 / (1 + exp(-(age - a50) / scale)) by binomial maximum likelihood.

    Args:
        fish: A row for each fish: `year`, `age` and `mature` (1 or 0), and optionally a `count`.
            Where it has `sex`, only females are used.
        blocks: The years in which a new block starts. Each block has its own ogive.

    Returns:
        A row for each block: its first and last year, a50 and scale with their standard errors,
        and the numbers mature and immature.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"year": 2001, "age": [4, 4, 6, 6], "mature": [1, 0, 1, 0]})
        >>> made_up["count"] = [10, 40, 40, 10]
        >>> round(float(scaa.prep.fit_maturity(made_up).at[0, "a50"]), 2)
        5.0
    """
    kept = samples.columns(fish, ["year", "age"], labels=["mature"] + ["sex"] * ("sex" in fish))
    require_fish(fish, list(kept))
    if "sex" in kept:
        female = _decode(kept["sex"], _FEMALE).fillna(-1)
        unsexed = ((female < 0) & kept["mature"].notna()).sum()
        if unsexed:
            samples.warn(
                "samples_left_out",
                f"Left out {unsexed} rows of unknown sex. If these are mostly immature fish, the "
                "ogives overstate maturity.",
            )
        kept = kept[female == 1]
        if kept.empty:
            raise InputError("The table has a sex column but no females (F or female).")
    kept = kept.assign(mature=_decode(kept["mature"], _MATURE))
    kept = samples.each_fish(samples.complete(kept), fish)
    first, last = int(kept["year"].min()), int(kept["year"].max())
    starts = sorted(set(blocks))
    if starts and starts[-1] > last:
        raise InputError(f"A block starts in {starts[-1]}, after the last sample in {last}.")
    if not starts or starts[0] > first:
        starts.insert(0, first)
    rows, cells, source = [], [], errors.source_name("maturity", fish)
    for start, end in zip(starts, [*(year - 1 for year in starts[1:]), last], strict=True):
        block = kept[kept["year"].between(start, end)]
        ogive, covariance = _fit_block(block, f"{start}-{end}")
        estimates = {(start, key): ogive[key] for key in _OGIVE}
        digest = errors.sample_digest(block["age"], block["mature"])
        cells += errors.fitted_errors(
            source, digest, estimates, errors.factored(covariance, _OGIVE)
        )
        rows.append({"first_year": start, "last_year": end, **ogive})
    return errors.with_errors(pd.DataFrame(rows), cells)


def _decode(labels: pd.Series, codes: dict[str, int]) -> pd.Series:
    decoded = labels.map(lambda label: str(label).lower().removesuffix(".0")).map(codes)
    unknown = labels[labels.notna() & decoded.isna()]
    if len(unknown):
        raise InputError(
            f"Row {unknown.index[0]} has {labels.name} '{unknown.iloc[0]}'. "
            f"Use one of: {', '.join(codes)}; or leave it blank."
        )
    return decoded


def _fit_block(fish: pd.DataFrame, block: str) -> tuple[dict[str, float], np.ndarray]:
    """The ogive, and the covariance of its a50 and scale."""
    mature, immature = fish["age"][fish["mature"] == 1], fish["age"][fish["mature"] == 0]
    if mature.empty or immature.empty or fish["age"].nunique() < 2:
        raise InputError(
            f"Block {block} has {len(mature)} mature and {len(immature)} immature fish. An ogive "
            "needs both, over two or more ages: join the block to a neighbour."
        )
    if mature.mean() <= immature.mean():
        raise InputError(
            f"Maturity does not rise with age in block {block}. Check that 1 means mature."
        )
    separated = immature.max() <= mature.min()
    by_age = fish.groupby("age")["mature"].agg(["sum", "size"])
    centre = (mature.min() + immature.max()) / 2
    design = np.column_stack([np.ones(len(by_age)), by_age.index - centre])
    successes, trials = by_age["sum"].to_numpy(), by_age["size"].to_numpy()

    def information(x: np.ndarray) -> np.ndarray:
        return (design.T * trials * expit(design @ x) * expit(-design @ x)) @ design

    def objective(x: np.ndarray) -> float:
        value = trials @ np.logaddexp(0, design @ x) - successes @ (design @ x)
        # Firth (1993): Jeffreys' prior keeps the slope finite when the ages do not overlap.
        return value - np.linalg.slogdet(information(x))[1] / 2 if separated else value

    best = minimize(objective, [0.0, 0.5], method="BFGS", jac="3-point", tol=1e-8)
    covariance = np.linalg.pinv(information(best.x))
    intercept, slope = best.x
    if not (slope > 0 and best.jac @ covariance @ best.jac < 1e-4):
        samples.warn_not_converged(f"The ogive of {block} did not converge.")
    a50 = centre - intercept / slope
    jacobian = np.array([[-1 / slope, intercept / slope**2], [0, -1 / slope**2]])
    covariance = jacobian @ covariance @ jacobian.T
    if separated:
        samples.warn(
            "poor_curve",
            f"In block {block} no immature fish is older than a mature one (separation), so the "
            "data set no limit to the steepness.",
            "Firth's penalised estimate is given.",
        )
    if min(len(mature), len(immature)) < 10 or len(fish) < samples.FEW_FISH:
        samples.warn(
            "few_samples",
            f"Block {block} has only {len(mature)} mature and {len(immature)} immature fish.",
        )
    if not fish["age"].min() <= a50 <= fish["age"].max():
        samples.warn(
            "extrapolated", f"The a50 of block {block}, {a50:.1f}, lies outside the ages sampled."
        )
    return {
        "a50": a50,
        "scale": 1 / slope,
        "a50_se": np.sqrt(covariance[0, 0]),
        "scale_se": np.sqrt(covariance[1, 1]),
        "mature": len(mature),
        "immature": len(immature),
    }, covariance


def maturity_at_age(
    ogives: pd.DataFrame,
    *,
    years: Iterable[int],
    ages: Iterable[int],
    first_mature_age: int = FIRST_MATURE_AGE.default,
) -> pd.DataFrame:
    """Make a table of the proportion mature from ogives.

    Args:
        ogives: `first_year`, `last_year`, `a50` and `scale`, as `fit_maturity` returns them.
        years: The years wanted. One outside every block takes the latest block before it, or else
            the first.
        ages: The ages wanted.
        first_mature_age: Younger fish are all immature.

    Returns:
        The proportion mature, year x age.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"first_year": [2001], "last_year": 2005, "a50": 5, "scale": 1})
        >>> mature = scaa.prep.maturity_at_age(made_up, years=[2001], ages=[4, 5, 6])
        >>> mature.loc[2001].round(2).tolist()
        [0.27, 0.5, 0.73]
    """
    FIRST_MATURE_AGE.check(first_mature_age)
    year_index, age_index = samples.consecutive(years, "year"), samples.consecutive(ages, "age")
    given = ogives
    ogives = samples.columns(ogives, ["first_year", "last_year", "scale"], name="ogives").assign(
        a50=ogives["a50"].to_numpy()
    )
    ogives = ogives.sort_values("first_year")
    blocks = np.maximum(ogives["first_year"].searchsorted(year_index, "right") - 1, 0)
    used, curves = ogives.iloc[blocks], ogives.set_index("first_year")[_OGIVE]
    outside = (year_index < used["first_year"]) | (year_index > used["last_year"])
    samples.warn_of_any(
        "borrowed_estimate",
        "Years {} are outside the blocks sampled, and take the ogive of the block before them, or "
        "else the first.",
        years=year_index[outside],
    )

    def table(curves: np.ndarray) -> np.ndarray:
        rows = np.array([logistic_maturity(age_index, *curve) for curve in curves])
        return rows[blocks] * (age_index >= first_mature_age)

    result = pd.DataFrame(table(curves.to_numpy(dtype=float)), year_index, age_index)
    return errors.propagate(result, table, errors.with_factors(given, curves, "ogive"))
