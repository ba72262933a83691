"""A model's random effects, integrated out by the Laplace approximation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from scaa.assessment.fitting.objective import Objective
from scaa.compiled.cache import Recipe, programs, source_digest
from scaa.compiled.evaluator import flat_shapes
from scaa.inference.box import Flags, Floats
from scaa.inference.laplace import derivatives as laplace_derivatives
from scaa.inference.laplace.marginal import Joint, Marginal
from scaa.inference.laplace.optimum import marginal_optimum
from scaa.inference.optimiser.optimum import Optimum
from scaa.model import engine
from scaa.model.structure import Layout
from scaa.problem.assembly import Problem

DIRECTIONS = 32  # in one call
SPREADS = (".sd", ".correlation", ".dispersion", ".age_correlation")


def random_flags(objective: Objective) -> Flags:
    """Of the free parameters."""
    return objective.evaluator.problem.parameters.random[objective.free]


def spread_flags(problem: Problem) -> Flags:
    """Of the whole vector: the parameters that set variances."""
    return np.array(
        [
            name == "sigma" or name.endswith(SPREADS) or ".sd_by_age." in name
            for name in problem.parameters.names
        ]
    )


def sd_positions(problem: Problem) -> NDArray[np.intp]:
    """Of the whole vector: where each penalised deviation has its log SD, and otherwise -1."""
    positions = np.full(len(problem.parameters.names), -1)
    for name, process in problem.penalised.items():
        positions[problem.members(name)] = problem.parameters.positions[str(process.sd)]
    return positions


def marginal_of(objective: Objective) -> Marginal:
    """The marginal objective of the free parameters that are not random."""
    evaluator, free = objective.evaluator, objective.free
    layout = evaluator.problem.layout
    sources = source_digest(Path(laplace_derivatives.__file__))
    recipes = [
        Recipe(f"{kind.__name__} {DIRECTIONS} {layout!r} {sources}", partial(_lower, kind, layout))
        for kind in (laplace_derivatives.hessian_products, laplace_derivatives.curvature_slope)
    ]
    second, third = (program.run for program in programs(recipes, evaluator.device))

    def along(run: Any, point: Floats, directions: Floats) -> list[Floats]:
        whole = objective.whole(point)
        padded = np.zeros((-(-len(directions) // DIRECTIONS) * DIRECTIONS, len(free)))
        padded[: len(directions), free] = directions
        batches = padded.reshape(-1, DIRECTIONS, len(free))
        return [np.asarray(run(whole, batch, evaluator.data)) for batch in batches]

    constant = normalising_constant(evaluator.problem)

    def gradients(points: Floats) -> tuple[Floats, Floats]:
        values, slopes = objective.gradients(points)
        return values + constant, slopes

    joint = Joint(
        gradients,
        lambda point, rows: np.concatenate(along(second, point, rows))[: len(rows), free],
        lambda point, rows: np.sum(along(third, point, rows), axis=0)[free],
    )
    return Marginal(joint, objective.start, random_flags(objective), objective.box)


def _lower(derivative: Callable[..., Any], layout: Layout) -> tuple[Any, None]:
    parameters, data = flat_shapes(layout)
    directions = jax.ShapeDtypeStruct((DIRECTIONS, *parameters.shape), parameters.dtype)
    function = partial(derivative, partial(engine.objective, layout))
    return jax.jit(function).lower(parameters, directions, data), None


def normalising_constant(problem: Problem) -> float:
    """What the penalty on white noise that sums to zero lacks of being a density."""
    constant = 0.0
    for name, process in problem.penalised.items():
        members = problem.members(name)
        if process.kind == "white_noise" and problem.parameters.random[members].any():
            design = problem.design(name)
            weight, log_sd, dimensions = (
                problem.arrays[f"{name}.{key}"] for key in ("weight", "log_sd", "dimensions")
            )
            precision = (design.T * weight * np.exp(-2 * log_sd)) @ design
            series = members.sum() / len(precision)
            constant -= (
                0.5 * series * np.linalg.slogdet(precision)[1] + dimensions * weight @ log_sd
            )
    return float(constant)


def with_spreads_held(objective: Objective) -> Objective:
    """The joint density has a peak only at given variances, as it grows without limit near zero."""
    return replace(objective, free=objective.free & ~spread_flags(objective.evaluator.problem))


def integrate(objective: Objective, progress: Callable[[str], None]) -> Optimum:
    """The optimum of the marginal objective, in all free parameters."""
    problem = objective.evaluator.problem
    progress("Compiling the Laplace approximation, or loading it if it has been compiled before")
    return marginal_optimum(
        marginal_of(objective),
        spread_flags(problem)[objective.free],
        max_iterations=problem.spec.settings.fitting.max_iterations,
        progress=progress,
    )


def improper_terms(problem: Problem) -> list[str]:
    """Warnings about terms that shift a mode as ASAP does, and have no place in an integral."""
    terms = {
        "recruitment.wild.penalise_log_expected": "wild_log_expected",
        "initial.penalty.penalise_log_expected": "initial_log_centre",
    }
    return [
        f"{setting} adds the log of expected numbers to the objective, as ASAP's likelihood "
        "constants do. In an integral over log numbers that is no part of a density: it acts as a "
        "prior that pulls abundance down. Set it to false."
        for setting, array in terms.items()
        if np.any(problem.arrays.get(array, 0))
    ]


def remarks(objective: Objective, optimum: Optimum) -> list[str]:
    """Warnings about the random effects at their optimum."""
    problem = objective.evaluator.problem
    if not random_flags(objective).any():
        return []
    warnings = improper_terms(problem)
    parameters, values = problem.parameters, objective.whole(optimum.minimum.point)
    for process in problem.penalised.values():
        members = problem.members(process.name)
        if not (parameters.random & objective.free)[members].any():
            continue
        sd = parameters.positions[str(process.sd)]
        if objective.free[sd] and values[sd] <= parameters.lower[sd]:
            warnings.append(
                f"The SD of {process.name} fell to its lower bound, {np.exp(values[sd]):.3g}: the "
                "data show no more variation than that, which may only mean that they are too "
                "noisy to show it. The intervals assume so little, and may be too narrow. Give "
                "the SD a prior, fix it (estimate_sd = false), or remove the variation."
            )
        if (np.abs(values) > parameters.upper)[members].any():
            warnings.append(
                f"Some of {process.name} exceed its limit, which does not bind random effects, "
                "though simulated intervals are cut off at it. Remove the limit."
            )
    return warnings
