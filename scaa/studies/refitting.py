"""Fits that are neighbours of a study's base fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.single import build_fit, fit, one_thread
from scaa.assessment.fitting.solution import solve
from scaa.assessment.fitting.starts import cold_start, warm_start, with_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.problem.assembly import build_problem
from scaa.spec.findings.record import Finding, finding
from scaa.spec.findings.saved import as_summary
from scaa.spec.settings.at_age import AtAge
from scaa.spec.settings.base import sections
from scaa.spec.settings.gears import Composition, Total
from scaa.spec.settings.parameters import Prior, Variation
from scaa.spec.settings.population import InitialPenalty, OriginCounts
from scaa.spec.spec import Spec

# Two fits whose objectives are closer than this have found the same optimum.
SAME_OPTIMUM = 0.001


def natural_values(base: Fit) -> dict[str, float]:
    """Every parameter, the fixed ones too."""
    values, logged = base.array("value"), base.array("logged").astype(bool)
    with np.errstate(over="ignore"):
        natural = np.where(logged, np.exp(values), values)
    return dict(zip(base.labels["parameter"], natural.tolist(), strict=True))


def held(base: Fit) -> dict[str, float]:
    """What `scaa.fit(hold=...)` kept fixed in the base fit, which the spec does not record."""
    parameters, values = base.problem.parameters, natural_values(base)
    return {
        name: values[name]
        for name, status in zip(base.labels["parameter"], base.array("status"), strict=True)
        if status == "fixed" and parameters.free[parameters.positions[name]]
    }


def refit(base: Fit, spec: Spec, hold: Mapping[str, float] | None = None) -> Fit:
    """Warm-started from the base fit, with its compiled programs where they serve."""
    return fit(spec, start=base, hold={**held(base), **(hold or {})})


def best_refit(base: Fit, spec: Spec, hold: Mapping[str, float] | None = None) -> Fit:
    """The better of a warm start and a fresh one.

    Other data or assumptions may favour another optimum, and a warm start would stay in the base
    fit's, which makes the results look steadier than they are.
    """
    hold = {**held(base), **(hold or {})}
    return _better(fit(spec, start=base, hold=hold), _fresh(base, spec, hold))


def refit_between(old: Fit, new: Fit, spec: Spec, hold: Mapping[str, float]) -> Fit:
    """The best of starts from two fits and a fresh one. It holds `hold` and nothing else."""
    warm = _better(
        fit(spec, start=new, hold=hold), _fresh(new, spec, hold, old), "one from the old fit"
    )
    return _better(warm, _fresh(new, spec, hold))


def _better(warm: Fit, fresh: Fit, other: str = "a fresh start") -> Fit:
    if not (warm.converged and fresh.converged):
        return fresh if fresh.converged else warm
    gap = warm.objective - fresh.objective
    if abs(gap) <= SAME_OPTIMUM:
        return warm
    best = fresh if gap > 0 else warm
    two = finding(
        "two_optima",
        f"A start from the base fit and {other} end at different optima, {abs(gap):.3g} apart.",
        f"The better is used: the {'second' if gap > 0 else 'first'}.",
    )
    return replace(best, summary=best.summary | as_summary([*best.findings, two]))


def _fresh(base: Fit, spec: Spec, hold: Mapping[str, float], start: Fit | None = None) -> Fit:
    """What `scaa.fit(spec, start=start)` gives, with the base fit's programs where they serve."""
    evaluator = Evaluator(build_problem(spec, base.problem.layout))
    parameters = evaluator.problem.parameters
    free = parameters.free & ~np.isin(parameters.names, list(hold))
    with one_thread():
        values = warm_start(parameters, free, start)[0] if start else cold_start(evaluator, free)
        values = with_values(parameters, values, hold)
        return build_fit(solve(Objective(evaluator, values, free), None, lambda step: None))


def emphasis_findings(spec: Spec, consequence: str, severity: str | None = None) -> list[Finding]:
    kinds = (Total, AtAge, Composition, OriginCounts, Variation, Prior, InitialPenalty)
    names = [
        name
        for name, section in sections(spec.settings)
        if isinstance(section, kinds) and section.emphasis not in (0, 1)
    ]
    if not names:
        return []
    headline = f"The emphasis is not 1 for {', '.join(names)}. {consequence}"
    setting = f"{names[0]}.emphasis" if len(names) == 1 else None
    return [finding("emphasis_not_one", headline, setting=setting, severity=severity)]
