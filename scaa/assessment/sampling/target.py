"""The density that is sampled: its parameters, its measure, and whether it is proper.

A stated prior is a density of the parameter in natural units, cut off at the bounds. Without one,
the prior is flat on the scale of estimation.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.assessment.fitting.marginal import improper_terms, sd_positions, spread_flags
from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.verdict import listing
from scaa.assessment.results.draws import estimated_positions, fitted_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.cache import Recipe, programs, source_digest
from scaa.compiled.evaluator import Evaluator
from scaa.inference.box import Box, Flags, Floats
from scaa.inference.nuts import chains as nuts
from scaa.inference.nuts import space as nuts_space
from scaa.inference.nuts.space import Space, make_space
from scaa.inference.optimiser.covariance import LARGEST_ERROR
from scaa.inference.optimiser.newton import minimise_holding
from scaa.model import engine
from scaa.model.structure import Layout
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding
from scaa.spec.remarks import Remarks

# A plateau this far above the mode, in the objective, is seldom reached by a chain.
UNREACHABLE = 10.0


class Arguments(NamedTuple):
    values: Any  # the whole parameter vector
    positions: Any  # of the sampled parameters in it
    data: Any
    to_log: Any  # of the sampled: a lognormal prior, and estimated in natural units
    to_natural: Any  # a normal prior, and estimated as a log


def _change_of_scale(point: Any, arguments: Arguments, xp: Any) -> Any:
    """Minus the log Jacobian from the scale of each prior to that of estimation."""
    logs = xp.log(xp.where(arguments.to_log, point, 1.0))
    return xp.sum(logs - xp.where(arguments.to_natural, point, 0.0), axis=-1)


def negative_log_posterior(layout: Layout, point: Array, arguments: Arguments) -> Array:
    whole = jnp.asarray(arguments.values).at[arguments.positions].set(point, unique_indices=True)
    return engine.objective(layout, whole, arguments.data) + _change_of_scale(point, arguments, jnp)


@dataclass(frozen=True, eq=False)
class PosteriorDensity:
    """The free parameters of `objective` are those that are sampled."""

    objective: Objective
    hessian: Floats
    findings: list[Finding]

    @cached_property
    def names(self) -> list[str]:
        names = self.objective.evaluator.problem.parameters.names
        return np.array(names)[self.objective.free].tolist()

    @cached_property
    def arguments(self) -> Arguments:
        problem, free = self.objective.evaluator.problem, self.objective.free
        has_prior = problem.parameters.prior_weight[free] > 0
        lognormal = problem.parameters.prior_lognormal[free]
        logged = problem.parameters.logged[free]
        return Arguments(
            self.objective.values,
            np.nonzero(free)[0],
            problem.data,
            has_prior & lognormal & ~logged,
            has_prior & ~lognormal & logged,
        )

    def values(self, points: Floats) -> Floats:
        """`negative_log_posterior` of rows of points."""
        return self.objective.gradients(points)[0] + _change_of_scale(points, self.arguments, np)

    @cached_property
    def space(self) -> Space:
        objective, box = self.objective, self.objective.box
        lower = np.where(self.arguments.to_log, np.maximum(box.lower, 0), box.lower)
        index = np.where(objective.free, np.cumsum(objective.free) - 1, -1)
        sds = sd_positions(objective.evaluator.problem)[objective.free]
        parent = np.where(sds >= 0, index[sds], -1)
        gradient = objective.gradients(objective.start[None])[1][0]
        # The joint density's slope in an SD says nothing of its spread, as the deviations follow.
        gradient[parent[parent >= 0]] = 0.0
        box = Box(lower, box.upper, box.scale)
        return make_space(box.clip(objective.start), gradient, self.hessian, box, parent)

    def program(self) -> Any:
        evaluator = self.objective.evaluator
        layout = evaluator.problem.layout
        sources = source_digest(
            *(Path(file) for file in (__file__, nuts.__file__, nuts_space.__file__))
        )
        key = f"nuts {layout!r} {len(self.names)} {version('blackjax')} {sources}"
        function = partial(negative_log_posterior, layout)
        recipe = Recipe(
            key, lambda: (nuts.lower_transitions(function, self.space, self.arguments), None)
        )
        return programs([recipe], evaluator.device)[0].run

    def runaways(self, points: Floats) -> list[str]:
        """The parameters that these draws took absurdly far towards a side without a bound."""
        box, moves = self.objective.box, points - self.objective.start
        far = LARGEST_ERROR * box.scale
        gone = (moves < -far) & np.isinf(box.lower) | (moves > far) & np.isinf(box.upper)
        problem = self.objective.evaluator.problem
        flat = problem.parameters.prior_weight[self.objective.free] == 0
        return np.array(self.names)[gone.any(axis=(0, 1)) & flat].tolist()


def make_target(fit: Fit) -> PosteriorDensity:
    if not np.isfinite(fit.objective):
        raise InputError(f"{fit.spec.name} cannot be sampled, as its fit failed. {fit.warnings[0]}")
    parameters, estimated = fit.problem.parameters, np.array(estimated_positions(fit), dtype=int)
    names, hessian = np.array(fit.labels["estimated"], dtype=str), fit.array("hessian")
    bounded = np.isfinite(parameters.upper - parameters.lower)[estimated]
    held = (fit.parameters["status"].to_numpy() == "unused") & ~bounded
    scale = parameters.scale[estimated]
    held |= _vanishing(hessian * scale * scale[:, None], parameters.may_be_flat[estimated])
    if held.all():
        raise InputError(f"{fit.spec.name} has no parameter to sample. Free at least one.")
    free = np.isin(np.arange(len(parameters.names)), estimated[~held])
    objective = Objective(Evaluator(fit.problem), fitted_values(fit), free)
    hessian, remarks = hessian[np.ix_(~held, ~held)], Remarks()
    remarks.add(*improper_terms(fit.problem))
    if held.any():
        remarks.warn(
            "not_sampled",
            f"Not sampled, and left at the fit's values: {listing(names[held].tolist())}.",
            "They have no prior, and do not affect the population.",
        )
    if plateau := names[~held][_on_plateau(objective, hessian)].tolist():
        remarks.warn(
            "improper_posterior",
            f"The posterior is improper: the data do not rule out extreme values of "
            f"{listing(plateau)}, and no prior or bound does.",
            "A longer run may give other intervals. Give each a prior, or bounds.",
            setting=plateau[0] if len(plateau) == 1 else None,
        )
    return PosteriorDensity(objective, hessian, remarks.findings)


def _vanishing(hessian: Floats, candidates: Flags) -> Flags:
    """One parameter for each flat direction that only takes an F with no catch towards zero."""
    held = np.zeros(len(hessian), dtype=bool)
    if not candidates.any():
        return held
    values, vectors = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0.0))
    covariance = (vectors / np.maximum(np.abs(values), 1e-8)) @ vectors.T
    while (variances := covariance.diagonal() * candidates).max() > LARGEST_ERROR**2:
        worst = variances.argmax()
        held[worst] = True
        covariance = covariance - np.outer(covariance[worst], covariance[worst]) / variances[worst]
    return held


def _on_plateau(objective: Objective, hessian: Floats) -> Flags:
    """Parameters without a prior whose profile levels off, not far up, towards an open side."""
    box, start, problem = objective.box, objective.start, objective.evaluator.problem
    spreads = spread_flags(problem)[objective.free]

    def lowest(point: Floats, held: Flags) -> float:
        curvature = hessian[np.ix_(~held, ~held)]
        options = {"curvature": curvature, "tolerance": 0.01, "max_iterations": 40}
        return minimise_holding(objective.gradients, point, box, held, **options).value

    level = lowest(start, spreads)
    found = np.zeros(len(start), dtype=bool)
    for sign, bound in ((-1, box.lower), (1, box.upper)):
        open_side = np.isinf(bound) & (problem.parameters.prior_weight[objective.free] == 0)
        for index in np.nonzero(open_side)[0]:
            own = np.arange(len(start)) == index
            move = own * sign * LARGEST_ERROR * box.scale
            far, further = objective.gradients(np.array([start + move, start + 2 * move]))[0]
            if np.isfinite(far) and further < far + 0.01:
                found[index] |= lowest(start + move, own | spreads) < level + UNREACHABLE
    return found
