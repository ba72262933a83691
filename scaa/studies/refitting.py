"""Fits that are neighbours of a study's base fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scaa.assessment.fitting.single import cold_fit, fit
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.problem.assembly import build_problem
from scaa.spec.errors import InputError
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
    """Every parameter in natural units, the fixed ones too."""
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
    """A fit that starts from the base fit, and reuses its compiled programs where it can."""
    return fit(spec, start=base, hold={**held(base), **(hold or {})})


def best_refit(base: Fit, spec: Spec, hold: Mapping[str, float] | None = None) -> Fit:
    """The better of a warm start and a fresh one.

    Other data or assumptions may favour another optimum, and a warm start would stay in the base
    fit's, which makes the results look steadier than they are.
    """
    hold = {**held(base), **(hold or {})}
    return _or_better(fit(spec, start=base, hold=hold), base, spec, hold)


def refit_between(old: Fit, new: Fit, spec: Spec, hold: Mapping[str, float]) -> Fit:
    """The best of starts from two fits and a fresh one. It holds `hold` and nothing else."""
    warm = _or_better(fit(spec, start=new, hold=hold), new, spec, hold, old)
    return _or_better(warm, new, spec, hold)


def _or_better(
    warm: Fit, base: Fit, spec: Spec, hold: Mapping[str, float], old: Fit | None = None
) -> Fit:
    """Fit the same model again, afresh or from an `old` fit, and keep the better of the two."""
    evaluator = Evaluator(build_problem(spec, base.problem.layout))
    try:
        fresh = cold_fit(evaluator, hold, old)
    except InputError:  # a user's function cannot be computed at that start
        return warm
    if not (warm.converged and fresh.converged):
        return fresh if fresh.converged else warm
    gap = warm.objective - fresh.objective
    if abs(gap) <= SAME_OPTIMUM:
        return warm
    best = fresh if gap > 0 else warm
    other = "one from the old fit" if old else "a fresh start"
    two = finding(
        "two_optima",
        f"A start from the base fit and {other} end at different optima, {abs(gap):.3g} apart.",
        f"The better is used: the {'second' if gap > 0 else 'first'}.",
    )
    return replace(best, summary=best.summary | as_summary([*best.findings, two]))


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
