"""Whether a solution can be trusted, in words."""

from dataclasses import dataclass

import numpy as np

from scaa.assessment.fitting.solution import Solution
from scaa.inference.box import Flags, Floats
from scaa.inference.optimiser.newton import TOLERANCE
from scaa.model.engine import ModelResults
from scaa.model.structure import Model
from scaa.spec.findings.record import Finding, finding
from scaa.spec.remarks import Remarks

CLOSE_RIVAL = 2.0  # in the objective: within a 95% likelihood interval
LISTED = 25  # names in one message


@dataclass(frozen=True, eq=False)
class Verdict:
    """The flags are over the free parameters."""

    failures: list[Finding]
    warnings: list[Finding]
    not_identified: Flags
    unused: Flags
    has_errors: bool  # the covariance means something

    @property
    def converged(self) -> bool:
        return not self.failures


def listing(names: list[str]) -> str:
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more


def judge(solution: Solution, moves_population: Flags, results: ModelResults) -> Verdict:
    """`moves_population` marks the free parameters on which numbers or mortality depend."""
    objective = solution.objective
    minimum, curvature = solution.optimum.minimum, solution.optimum.curvature
    parameters = objective.evaluator.problem.parameters
    names = np.array(parameters.names)[objective.free]
    failures, warnings = Remarks(), Remarks()
    failures.add(*solution.failures)
    warnings.add(*solution.warnings)
    if not np.isfinite(minimum.value):
        nothing = np.zeros(len(names), dtype=bool)
        return Verdict([_not_computable(results)], warnings.findings, nothing, nothing, False)

    unused = curvature.inert & ~moves_population
    flat = curvature.flat | (curvature.inert & moves_population)
    not_identified = flat & ~parameters.may_be_flat[objective.free]
    if not minimum.stationary:
        gradient: Floats = np.where(curvature.on_bound, 0, np.abs(minimum.gradient))
        failures.warn(
            "not_converged",
            f"Not converged: the largest gradient is {minimum.largest_gradient:.2g} (for "
            f"{names[gradient.argmax()]}) after {minimum.iterations} steps, and should be below "
            f"{TOLERANCE:g}.",
            "Do not use these estimates.",
        )
    if not_identified.any():
        failures.warn(
            "not_identified",
            "Not converged: these parameters are not identified by the data and priors: "
            f"{listing(names[not_identified].tolist())}.",
            "Fix them, give them priors, or simplify the model. Whatever depends on them is "
            "arbitrary.",
        )
    if negative := negative_rates(solution.objective.evaluator.problem.model, results):
        failures.warn(
            "negative_rate",
            f"Not converged: {listing(negative)} went below zero.",
            'Estimate it with scale = "log", or give it a lower bound. Do not use these estimates.',
        )
    if curvature.on_bound.any():
        values = parameters.natural(solution.values)[objective.free]
        bound = [f"{names[i]} = {values[i]:.4g}" for i in np.nonzero(curvature.on_bound)[0]]
        warnings.warn(
            "on_bound",
            f"On a bound: {listing(bound)}.",
            "Standard errors treat a parameter on a bound as fixed.",
            setting=str(names[curvature.on_bound][0]) if len(bound) == 1 else None,
        )
    if (vanishing := flat & ~not_identified).any():
        warnings.warn(
            "vanishing_f",
            f"Not identified, but harmless: {listing(names[vanishing].tolist())}.",
            "They only set how close to zero F is in years of zero catch.",
        )
    best, *others = solution.summary.get("search", {}).get("objectives") or [0.0]
    if others and others[0] - best < CLOSE_RIVAL:
        warnings.warn(
            "rival_optimum",
            f"Restarts found another optimum only {others[0] - best:.2g} worse in the objective.",
            "The standard errors do not cover it; `scaa jitter` shows how much it matters.",
        )
    if unused.any():
        warnings.warn(
            "parameter_without_data",
            f"No data bear on {listing(names[unused].tolist())}.",
            "Such a parameter stays at its start and does not affect the population.",
        )
    has_errors = minimum.stationary and (curvature.downhill is None or not not_identified.any())
    return Verdict(failures.findings, warnings.findings, not_identified, unused, has_errors)


def negative_rates(model: Model, results: ModelResults) -> list[str]:
    """What has left its range, as deviations on the natural scale can make it do."""
    found = results.dynamics
    rates = {"M": found.rates.natural, "recruits_expected": found.population.recruits_expected}
    for gear, own in zip(model.gears, found.gears, strict=True):
        for name in ("selectivity", "catchability", "intensity"):
            rates[f"{name} of {gear.label}"] = getattr(own, name, None)
    return [name for name, values in rates.items() if values is not None and (values < 0).any()]


def _not_computable(results: ModelResults) -> Finding:
    broken = [name for name, values in results.terms.items() if not np.isfinite(values).all()]
    return finding(
        "not_computable",
        f"Not converged: at the starting values {listing(broken) or 'the gradient'} cannot be "
        "computed.",
        "Look for a catch or index in a year with no fish or no selectivity, and for "
        "starting values far out of range.",
    )
