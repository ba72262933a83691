"""A fit of WIIM with recruitment deviations random, once both sides are compiled."""

import math
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import scaa
from benchmarks.agreement import Disagreement, require_agreement
from benchmarks.measuring import Bench, Row, converged, timings
from benchmarks.tmb.runner import HERE
from scaa.assessment.results.fit import Fit

# For each origin of recruits, the template's deviations and their log SD.
IN_TEMPLATE = {
    "stocked": ("stocked_deviations", "log_stocked_sd"),
    "wild": ("wild_steps", "log_wild_sd"),
}
LARGEST_DIFFERENCE = 1e-3
MOST_REPEATS = 3


def random_fit(origin: str, device: str = "cpu") -> Fit:
    spec = scaa.load("wiim", settings={f"recruitment.{origin}.vary.random": True})
    return converged(scaa.fit(spec, device=device))


def tmb_fit(bench: Bench, origin: str, timed: int = 1) -> dict[str, Any] | None:
    random, estimate = IN_TEMPLATE[origin]
    return bench.tmb(HERE / "laplace.R", random=random, estimate=estimate, timed=timed)


def differences(fit: Fit, tmb: dict[str, Any]) -> dict[str, float]:
    """The largest of each kind: absolute in the objective and estimates, otherwise relative."""
    if sorted(fit.labels["estimated"]) != sorted(tmb["names"]):
        raise Disagreement("scaa and wiim.cpp do not estimate the same parameters.")
    order = [fit.labels["estimated"].index(name) for name in tmb["names"]]
    estimates = fit.array("value")[fit.array("status") != "fixed"][order]
    errors = np.sqrt(fit.array("covariance").diagonal())[order]
    # TMB's integral has a factor of sqrt(2 pi) for each random effect, which scaa cancels.
    constant = fit.summary["n_random"] * math.log(2 * math.pi) / 2
    found = {
        "objective": fit.objective - constant - tmb["objective"],
        "estimates": estimates - tmb["estimate"],
        "standard_errors": errors / tmb["se"] - 1,
    }
    for ours, theirs in (("estimate", "series"), ("se", "series_se")):
        expected = np.array(
            [tmb[theirs][name.replace(".", "_")] for name in fit.labels["quantity"]]
        )
        found[theirs] = (fit.array(ours) - expected) / (expected + (expected == 0))
    return {kind: float(np.max(np.abs(values))) for kind, values in found.items()}


def laplace(bench: Bench) -> list[Row]:
    repeats, rows = min(bench.repeats, MOST_REPEATS), []
    for origin in IN_TEMPLATE:
        fit, tmb = random_fit(origin, bench.device), tmb_fit(bench, origin, repeats)
        found = differences(fit, tmb) if tmb else None
        if found:
            require_agreement(found, dict.fromkeys(found, LARGEST_DIFFERENCE))
        ours = timings(partial(scaa.fit, fit.spec, device=bench.device), repeats)
        details = {
            "scaa": ours,
            "tmb": tmb and tmb["seconds"],
            "differences": found,
            "sd": fit.parameters.at[f"recruitment.{origin}.vary.sd", "estimate"],
        }
        count = fit.summary["n_random"]
        rows.append(
            Row(
                f"Laplace fit with standard errors, {count} {origin} deviations random",
                median(ours),
                median(tmb["seconds"]) if tmb else None,
                key="laplace" if origin == "stocked" else None,
                at_least=1,
                details=details,
            )
        )
    return rows
