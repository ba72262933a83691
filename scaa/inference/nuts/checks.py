"""Whether chains can be trusted, by ArviZ's diagnostics (Vehtari et al. 2021), in words."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scaa.inference.box import Floats
from scaa.inference.nuts.chains import MAX_TREE_DEPTH
from scaa.io.libraries import import_arviz
from scaa.spec.findings.catalogue import ERROR
from scaa.spec.findings.record import Finding
from scaa.spec.remarks import Remarks

LARGEST_RHAT = 1.01
SMALLEST_ESS = 400
MOST_DIVERGENT = 0.005  # of the draws
SMALLEST_BFMI = 0.3
HOPELESS_RHAT = 1.3
TAILS = (0.05, 0.95)  # ArviZ's own default changed in version 1


@dataclass(frozen=True, eq=False)
class Checks:
    summary: dict[str, Any]
    failures: list[Finding]
    warnings: list[Finding]


def diagnostics(draws: Floats) -> pd.DataFrame:
    """rhat, ess_bulk and ess_tail of [chain, draw, variable]. A constant has none."""
    table = pd.DataFrame(np.nan, range(draws.shape[2]), ["rhat", "ess_bulk", "ess_tail"])
    varies = (draws != draws[:1, :1]).any(axis=(0, 1)) & np.isfinite(draws).all(axis=(0, 1))
    if varies.any():
        dataset = xr.Dataset({"x": (("chain", "draw", "variable"), draws[..., varies])})
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            arviz = import_arviz()
            table.loc[varies, "rhat"] = arviz.rhat(dataset, method="rank")["x"].values
            table.loc[varies, "ess_bulk"] = arviz.ess(dataset, method="bulk")["x"].values
            tail = arviz.ess(dataset, method="tail", prob=TAILS)
            table.loc[varies, "ess_tail"] = tail["x"].values
    return table


def worth_running_on(table: pd.DataFrame, total: int) -> bool:
    """Whether `total` draws fail the checks or barely pass, and longer chains might pass."""
    rhat, ess = table["rhat"].max(skipna=False), table["ess_bulk"].min()
    comfortable = rhat < 1 + 0.8 * (LARGEST_RHAT - 1) and ess > 1.5 * SMALLEST_ESS
    return bool(not comfortable and rhat < HOPELESS_RHAT and total > 2 * SMALLEST_ESS)


def check_chains(
    table: pd.DataFrame, names: Sequence[str], statistics: dict[str, np.ndarray]
) -> Checks:
    """`table` is from `diagnostics`. A variable that never moved fails."""
    rhat = table["rhat"].fillna(np.inf).to_numpy()
    bulk, tail = (table[column].fillna(0).to_numpy() for column in ("ess_bulk", "ess_tail"))
    total, divergences = statistics["diverging"].size, int(statistics["diverging"].sum())
    energy = statistics["energy"]
    with np.errstate(all="ignore"):
        bfmi = float(np.min(np.mean(np.diff(energy) ** 2, axis=1) / energy.var(axis=1)))
    failures, cautions = Remarks(), Remarks()
    if rhat.max() >= LARGEST_RHAT:
        failures.warn(
            "chains_disagree",
            f"The chains disagree: R-hat is {LARGEST_RHAT} or more for "
            f"{(rhat >= LARGEST_RHAT).sum()} of {len(names)} parameters, and {rhat.max():.3f} for "
            f"{names[rhat.argmax()]}. Do not use these intervals.",
            "Run longer (--warmup, --draws); if it stays high, the posterior has several peaks or "
            "a parameter needs a prior.",
            setting=names[rhat.argmax()],
        )
    if bulk.min() <= SMALLEST_ESS:
        failures.warn(
            "few_effective_draws",
            f"Too few independent draws: the effective sample size of {names[bulk.argmin()]} is "
            f"{bulk.min():.0f}, and every parameter needs over {SMALLEST_ESS}.",
            "Raise --draws.",
            setting=names[bulk.argmin()],
        )
    elif tail.min() <= SMALLEST_ESS:
        cautions.warn(
            "imprecise_tails",
            f"The ends of the interval of {names[tail.argmin()]} are imprecise: its tail "
            f"effective sample size is {tail.min():.0f}, below {SMALLEST_ESS}.",
            "Raise --draws.",
            setting=names[tail.argmin()],
        )
    if divergences:
        many = divergences >= MOST_DIVERGENT * total
        (failures if many else cautions).warn(
            "divergences",
            f"{divergences} of {total} draws ({divergences / total:.2%}) diverged: the sampler met "
            "a part of the posterior too sharply curved to follow, so intervals "
            f"{'are likely to be' if many else 'may be slightly'} too narrow.",
            "Raise --target-acceptance towards 0.99, or give weakly informed parameters priors.",
            severity=ERROR if many else None,
        )
    if (deep := np.mean(statistics["tree_depth"] >= MAX_TREE_DEPTH)) > 0.01:
        cautions.warn(
            "longest_trajectories",
            f"{deep:.0%} of the draws took the most steps allowed.",
            "That is slow rather than wrong, and usually means that a parameter is barely "
            "identified.",
        )
    if bfmi < SMALLEST_BFMI:
        cautions.warn(
            "low_bfmi",
            f"The chains move slowly between the peak and the tails (BFMI {bfmi:.2f}, below "
            f"{SMALLEST_BFMI}).",
            "An estimated SD is the usual cause: give it a prior, or fix it.",
        )
    summary = {
        "max_rhat": float(rhat.max()),
        "min_ess_bulk": float(bulk.min()),
        "min_ess_tail": float(tail.min()),
        "divergences": divergences,
    }
    return Checks(summary, failures.findings, cautions.findings)
