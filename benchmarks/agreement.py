"""Whether scaa and TMB, each from the cold start, reach the same answer."""

import numpy as np

from benchmarks.tmb.model import tmb_model
from benchmarks.tmb.runner import HERE, run_r
from scaa.assessment.results.fit import Fit

# The largest differences allowed. scaa's standard errors of series use forward differences, which
# hold about six digits; TMB's here are from exact derivatives.
TOLERANCES = {
    "objective": 1e-7,  # absolute
    "estimates": 1e-5,  # absolute, on the scale of estimation
    "standard_errors": 1e-5,  # this and the rest are relative
    "series": 1e-5,
    "series_standard_errors": 1e-4,
}


class Disagreement(RuntimeError):
    """The two programs did not do the same work, so their times cannot be compared."""


def differences(fit: Fit) -> dict[str, float]:
    """The largest difference of each kind between a fit of WIIM and TMB's."""
    tmb = run_r(HERE / "agreement.R", {"model": tmb_model(fit.spec)})
    quantities = [name.replace(".", "_") for name in fit.labels["quantity"]]
    for ours, theirs in ((fit.labels["estimated"], tmb["names"]), (quantities, tmb["series"])):
        if unmatched := sorted(set(ours) ^ set(theirs)):
            raise Disagreement(f"Only one of scaa and wiim.cpp has {', '.join(unmatched)}.")
    table = fit.parameters.loc[tmb["names"]]
    estimates = table["log_estimate"].fillna(table["estimate"]).to_numpy()
    errors = table["log_se"].fillna(table["se"]).to_numpy()

    def largest(values: np.ndarray) -> float:
        return float(np.abs(values).max())

    def series(ours: str, theirs: str) -> float:
        expected = np.array([tmb[theirs][name] for name in quantities], dtype=float)
        # There are no wild spawners in the first year.
        return largest((fit.array(ours) - expected) / np.where(expected == 0, 1.0, expected))

    return {
        "objective": abs(fit.objective - tmb["objective"]),
        "estimates": largest(estimates - tmb["estimate"]),
        "standard_errors": largest(errors / tmb["se"] - 1),
        "series": series("estimate", "series"),
        "series_standard_errors": series("se", "series_se"),
    }


def require_agreement(found: dict[str, float], tolerances: dict[str, float] = TOLERANCES) -> None:
    """A difference that is not a number counts as too large."""
    if over := [key for key, most in tolerances.items() if not found[key] <= most]:
        listed = (f"{key} by {found[key]:.2g} (at most {tolerances[key]:g})" for key in over)
        raise Disagreement(f"scaa and TMB differ in {', '.join(listed)}.")
