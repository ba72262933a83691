"""Weight at age from length at age and a length-weight regression (Ebener et al. 2020, eq. 4)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import linregress

from scaa.prep import errors, samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.options import MIN_WEIGHED
from scaa.spec.sampling_error import CellChange

POOLED = "all"
_LINE = ["intercept", "slope"]


def fit_length_weight(
    fish: pd.DataFrame, *, by_year: bool = False, min_fish: int = MIN_WEIGHED.default
) -> pd.DataFrame:
    """Regress the log of weight on the log of length.

    Args:
        fish: A row for each fish: `length` (mm) and `weight` (kg), and optionally a `count`.
        by_year: Whether to fit each year by itself too. The fish then need a `year`.
        min_fish: The fish that a year needs for a regression of its own.

    Returns:
        The intercept and the slope, with their standard errors and the range of lengths. The row
        "all" pools every fish, and any other row is a year.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"length": range(300, 800, 10)})
        >>> made_up["weight"] = (1e-8 * made_up["length"] ** 3).round(2)
        >>> round(float(scaa.prep.fit_length_weight(made_up).at["all", "slope"]), 1)
        3.0
    """
    MIN_WEIGHED.check(max(min_fish, MIN_WEIGHED.least))
    measures = ["length", "weight"]
    kept = samples.columns(fish, ["year"] * by_year + measures, positive=measures)
    require_fish(fish, list(kept))
    kept = samples.each_fish(samples.complete(kept), fish)
    _require_kilograms(float((kept["weight"] / kept["length"] ** 3).median()))
    if kept["length"].nunique() < 3:
        raise InputError("A length-weight regression needs fish of at least 3 different lengths.")
    if len(kept) < samples.FEW_FISH:
        samples.warn("few_samples", f"The length-weight regression rests on only {len(kept)} fish.")
    rows: dict[int | str, dict[str, float]] = {POOLED: _regression(kept)}
    if by_year:
        for year, group in kept.groupby("year"):
            if len(group) >= min_fish and group["length"].nunique() >= 3:
                rows[int(year)] = _regression(group)
    fits = pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
    pooled = rows[POOLED]
    residual = np.log(kept["weight"] / kept["length"] ** pooled["slope"]) - pooled["intercept"]
    samples.warn_of_outliers(residual / max(pooled["residual_sd"], 0.01), "weight")
    odd = fits.index[~fits["slope"].between(2.5, 3.7)]
    if len(odd):
        samples.warn(
            "poor_curve",
            f"The length-weight slope is far from 3 for year: {', '.join(map(str, odd))}.",
            "Check for mistyped fish or a narrow range of lengths.",
        )
    return errors.with_errors(fits, _errors(fits, kept, errors.source_name("length-weight", fish)))


def _errors(fits: pd.DataFrame, fish: pd.DataFrame, source: str) -> Iterator[CellChange]:
    """A year's fish move both its own line and the pooled one, by (X'X)^-1 X'e."""

    def squares(group: pd.DataFrame) -> np.ndarray:
        design = np.column_stack([np.ones(len(group)), np.log(group["length"])])
        return design.T @ design

    own = np.full(len(fish), -1)
    if "year" in fish:
        own = np.where(fish["year"].isin(fits.index), fish["year"], -1)
    for year, group in fish.groupby(own):
        lines = {POOLED: squares(fish)} | ({} if year == -1 else {year: squares(group)})
        estimates = {(str(row), key): fits.at[row, key] for row in lines for key in _LINE}
        scores = errors.factored(fits.at[[*lines][-1], "residual_sd"] ** 2 * squares(group), _LINE)
        factors = {
            name + f" {year}" * (year != -1): np.concatenate(
                [np.linalg.solve(x, score) for x in lines.values()]
            )
            for name, score in scores.items()
        }
        digest = errors.sample_digest(group["length"], group["weight"])
        yield from errors.fitted_errors(source, digest, estimates, factors)


def _regression(fish: pd.DataFrame) -> dict[str, float]:
    x, y = np.log(fish["length"]), np.log(fish["weight"])
    line = linregress(x, y)
    return {
        "intercept": line.intercept,
        "slope": line.slope,
        "intercept_se": line.intercept_stderr,
        "slope_se": line.stderr,
        "residual_sd": np.std(y - line.slope * x, ddof=2),
        "n": len(fish),
        "shortest": fish["length"].min(),
        "longest": fish["length"].max(),
    }


def _require_kilograms(weight_per_cubic_length: float) -> None:
    # Fulton's K is 1 for trout and 0.15 for lampreys. Grams or centimetres make it 1,000-fold.
    condition = 1e8 * weight_per_cubic_length
    message = (
        f"These lengths and weights give a Fulton's condition factor of {condition:.3g}, where "
        "most fish have about 1. Lengths must be in millimetres and weights in kilograms."
    )
    if not 0.01 < condition < 30:
        raise InputError(message)
    if not 0.1 < condition < 10:
        samples.warn("doubtful_units", message)


def weight_at_age(
    lengths: pd.DataFrame, regressions: pd.DataFrame, *, first_weights: pd.Series | None = None
) -> pd.DataFrame:
    """Make a table of weight = exp(intercept + slope ln length).

    Args:
        lengths: Mean length in mm, year x age.
        regressions: `intercept` and `slope`, as `fit_length_weight` returns them. A year without a
            row of its own takes the row "all".
        first_weights: Weights in kg by year, such as those of stocked yearlings, which replace
            those of the first age.

    Returns:
        Weight in kg, year x age.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"intercept": -18.4, "slope": 3.0}, index=["all"])
        >>> lengths = pd.DataFrame({5: [500], 6: [600]}, index=[2001])
        >>> scaa.prep.weight_at_age(lengths, made_up).loc[2001].round(1).tolist()
        [1.3, 2.2]
    """
    given, lengths = lengths, samples.length_matrix(lengths)
    regressions = regressions.rename(index=str)
    inputs = (
        errors.with_factors(given, lengths, "length-at-age table"),
        errors.with_factors(regressions, regressions[_LINE], "regression"),
    )
    own = lengths.index.astype(str).isin(regressions.index)
    if not own.all() and POOLED not in regressions.index:
        raise InputError(
            f"There is no length-weight regression for {samples.runs(lengths.index[~own])}. "
            f"Add those years, or a row '{POOLED}'."
        )
    if len(regressions) > 1 and not own.all():
        samples.warn(
            "borrowed_estimate",
            f"Years {samples.runs(lengths.index[~own])} have too few fish for their own "
            "length-weight regression, and take that of all years together.",
            years=lengths.index[~own],
        )
    rows = regressions.index.get_indexer_for(np.where(own, lengths.index.astype(str), POOLED))
    used = regressions.iloc[rows].set_axis(lengths.index)

    def predicted(lengths: np.ndarray, lines: np.ndarray) -> np.ndarray:
        return np.exp(np.log(lengths) * lines[rows, 1:] + lines[rows, :1])

    values = predicted(*(table.to_numpy(dtype=float) for table, _ in inputs))
    weights = pd.DataFrame(values, lengths.index, lengths.columns)
    _require_kilograms(float(np.median(weights / lengths**3)))
    if first_weights is not None:
        weights.iloc[:, 0] = _first_weights(first_weights, weights).to_numpy()
        lengths = lengths.iloc[:, 1:]
    if "shortest" in used:
        doubt = lengths.size and samples.small_lengths(lengths.to_numpy(), "length-at-age table")
        if doubt and lengths.max(axis=None) < used["longest"].min() / 5:
            raise InputError(f"{doubt} The fish weighed reach {used['longest'].max():.0f} mm.")
        outside = lengths.lt(used["shortest"], axis=0) | lengths.gt(used["longest"], axis=0)
        samples.warn_of_any(
            "extrapolated",
            "Weights at ages {} are extrapolated beyond the lengths of the fish weighed.",
            ages=lengths.columns[outside.any()],
        )
    from_length = np.arange(weights.shape[1]) >= (first_weights is not None)
    return errors.propagate(weights, lambda *tables: predicted(*tables) * from_length, *inputs)


def _first_weights(given: pd.Series, weights: pd.DataFrame) -> pd.Series:
    given = given.reindex(weights.index).astype(float)
    if not (given > 0).all():
        raise InputError(
            f"The first age has no weight above zero for {samples.runs(given.index[~(given > 0)])}."
        )
    if (given > weights.iloc[:, -1]).any():
        raise InputError("The first age would outweigh the last. Give its weights in kilograms.")
    return given
