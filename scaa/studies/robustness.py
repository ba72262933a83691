"""Whether sensitivity runs stay within the base fit's intervals. Nothing here needs JAX."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.results.fit import Fit
from scaa.studies.criteria import SAME_RESULT


def spawner_scale(run: Fit, base: Fit) -> float:
    """The factor by which a run rescales the spawning biomass of every fish.

    It is that of the share of females, times any that is common to all years and ages of maturity
    and weight. A change in their shape is no rescaling.
    """
    ours, theirs = (fit.spec.settings.biology.female_fraction for fit in (run, base))
    years = sorted(set(run.spec.years) & set(base.spec.years))
    if run.spec.ages != base.spec.ages:
        return ours / theirs
    new, old = (
        (fit.array("maturity") * fit.array("spawning_weight"))[np.isin(fit.spec.years, years)]
        for fit in (run, base)
    )
    return ours / theirs * _common_factor(new, old)


def _common_factor(new: np.ndarray, old: np.ndarray) -> float:
    """The factor from `old` to `new`, or 1 if neither is a multiple of the other."""
    if new.shape != old.shape or not (old.sum() > 0 and new.sum() > 0):
        return 1.0
    factor = float(new.sum() / old.sum())
    return factor if np.allclose(new, factor * old, SAME_RESULT, 0) else 1.0


def _scales_of_earlier_results(timeseries: pd.DataFrame, base: str) -> dict[str, float]:
    """Up to the release 1c93da2 no scale was saved. It shows where the fish are the base's."""
    runs = {
        str(run): {name: rows["estimate"].to_numpy() for name, rows in part.groupby("quantity")}
        for run, part in timeseries.groupby("run")
    }
    fish, ssb = runs[base]["abundance"], runs[base]["ssb"]
    return {
        run: _common_factor(series["ssb"], ssb)
        for run, series in runs.items()
        if len(series["abundance"]) == len(fish)
        and np.allclose(series["abundance"], fish, SAME_RESULT, 0)
    }


def judge_runs(
    base: Fit, summary: Mapping[str, Any], comparison: pd.DataFrame, timeseries: pd.DataFrame
) -> pd.DataFrame:
    """By run that converged: `ssb_scale`, and the `_change` and `_outside` of what is judged.

    That is `ssb`, without its scale, and `total_limit` if the study has its interval. `_outside`
    is 1 or 0, and NaN for a run that has no limit for the base's year.
    """
    table = comparison.set_index("run")
    first, runs = table.iloc[0], table.iloc[1:]
    runs = runs[runs["converged"].astype(bool)]
    if "ssb_scale" in runs:
        scale = runs["ssb_scale"]
    else:
        scales = _scales_of_earlier_results(timeseries, str(first.name))
        scale = pd.Series(scales).reindex(runs.index).fillna(1.0)
    ends = base.series("ssb").reindex(runs["year"])
    found = {
        "ssb_scale": scale.mask((scale - 1).abs() < SAME_RESULT, 1.0),
        "ssb_change": (1 + runs["ssb_change"]) / scale - 1,
        "ssb_outside": _outside(runs["ssb"] / scale, ends["lower"].values, ends["upper"].values),
    }
    if interval := summary.get("total_limit_interval"):
        # A run that ends in another year sets another year's limit.
        last = timeseries.groupby("run")["year"].max().reindex(runs.index)
        comparable = runs["total_limit"].notna() & (last == first["year"])
        found["total_limit_change"] = runs["total_limit_change"]
        found["total_limit_outside"] = _outside(runs["total_limit"], *interval).where(comparable)
    return pd.DataFrame(found)


def _outside(values: pd.Series, lower: Any, upper: Any) -> pd.Series:
    """1 outside the interval. It allows for rounding, as a fixed limit's interval has no width."""
    inside = values.between(lower * (1 - SAME_RESULT), upper * (1 + SAME_RESULT))
    return (~inside).astype(float)


def outside_runs(table: pd.DataFrame) -> list[str]:
    """The runs of a table from `judge_runs` that fail the check."""
    return table.index[table.filter(like="_outside").sum(axis=1) > 0].tolist()
