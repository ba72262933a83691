"""Fits that are neighbours of a study's base fit."""

from collections.abc import Mapping

import numpy as np

from scaa.assessment.fitting import fit
from scaa.assessment.result import Fit
from scaa.spec.base import sections
from scaa.spec.gears import Composition, Total
from scaa.spec.parameters import Prior, Variation
from scaa.spec.population import InitialPenalty, OriginCounts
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


def emphasis_warnings(spec: Spec, consequence: str) -> list[str]:
    kinds = (Total, Composition, OriginCounts, Variation, Prior, InitialPenalty)
    names = [
        name
        for name, section in sections(spec.settings)
        if isinstance(section, kinds) and section.emphasis not in (0, 1)
    ]
    return [f"The emphasis is not 1 for {', '.join(names)}. {consequence}"] if names else []
