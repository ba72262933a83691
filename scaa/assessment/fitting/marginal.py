"""A model's random effects, integrated out by the Laplace approximation."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scaa.assessment.fitting.coordinates import SURVIVAL, Coordinates, coordinates_of
from scaa.assessment.fitting.joint import data_slopes, joint_of
from scaa.assessment.fitting.objective import Objective
from scaa.compiled.effort import starts_quick
from scaa.inference.box import Box, Flags, Floats
from scaa.inference.laplace.band import Band, find_band
from scaa.inference.laplace.marginal import Evaluation, Marginal
from scaa.inference.laplace.mode import Inner
from scaa.inference.laplace.optimum import joint_optimum, marginal_minimum, rival_mode
from scaa.inference.optimiser.optimum import Optimum
from scaa.problem.assembly import Problem
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding, finding

YEAR = re.compile(r"\[(-?\d+)[^[]*\]$")
# Gradients x directions x years x ages, beyond which compiling fully repays itself.
QUICK_WORK = 10_000_000
USUAL_STEPS = 60
MOST_SWITCHES = 3  # to a better mode of the random effects
SPREADS = (".sd", ".correlation", ".dispersion", ".age_correlation")
SPREAD_PARTS = (".sd_by_age.", ".age_correlation_by_age.", ".at_age.factor[")


def random_flags(objective: Objective) -> Flags:
    """Of the free parameters."""
    return objective.evaluator.problem.parameters.random[objective.free]


def spread_flags(problem: Problem) -> Flags:
    """Of the whole vector: the parameters that set variances."""
    return np.array(
        [
            name == "sigma" or name.endswith(SPREADS) or any(part in name for part in SPREAD_PARTS)
            for name in problem.parameters.names
        ]
    )


def sd_positions(problem: Problem) -> NDArray[np.intp]:
    """Of the whole vector: where each penalised deviation has its log SD, and otherwise -1."""
    positions = np.full(len(problem.parameters.names), -1)
    for process in problem.processes.values():
        if process.design and process.density:
            positions[process.parameters] = process.density.log_sd[0]
    return positions


def marginal_of(
    objective: Objective, data: Floats | None = None, coordinates: Coordinates | None = None
) -> Marginal:
    """The marginal objective of the free parameters that are not random, with these data.

    Its points are whole vectors, in the states of `coordinates_of(objective)`.
    """
    evaluator, coordinates = objective.evaluator, coordinates or coordinates_of(objective)
    problem, parameters = evaluator.problem, evaluator.problem.parameters
    data = problem.data if data is None else data
    fixed = np.nonzero(objective.free & ~parameters.random)[0]
    random = np.nonzero(objective.free & parameters.random)[0]
    found = (YEAR.search(parameters.names[at]) for at in random)
    years = np.array([int(year[1]) if year else problem.spec.years[0] for year in found])
    random = random[np.argsort(years, kind="stable")]
    yearly, cells = np.unique(years, return_counts=True)[1].max(), problem.model.biology.weight.size
    banded = coordinates.changed or problem.spec.settings.numbers.of_survivors
    work = (len(fixed) + USUAL_STEPS) * (2 * yearly if banded else len(random)) * cells
    joint = joint_of(
        coordinates.layout, evaluator.device, data, normalising_constant(problem),
        random=parameters.random,
        quick=starts_quick() and bool(work < QUICK_WORK),
    )  # fmt: skip
    start = coordinates.states(objective.values)
    box = Box(parameters.lower[fixed], parameters.upper[fixed], parameters.scale[fixed])
    inner = Inner(joint, random, Band(len(random), len(random)), parameters.scale)
    # Parameters that start at zero, such as a correlation, would hide what they tie together.
    probe = start + 0.01 * parameters.scale * objective.free * np.cos(np.arange(len(start)))
    probe[fixed] = (box.clip(probe[fixed]) + box.clip(start[fixed])) / 2
    with np.errstate(all="ignore"):
        band = find_band(
            lambda rows: joint.products(probe, inner.spread(rows))[:, random],
            len(random),
            2 * yearly,
        )
    return Marginal(replace(inner, band=band), start, fixed, box)


class Slopes(NamedTuple):
    values: Floats  # the whole parameter vector, with the random effects at their mode
    objective: float
    in_parameters: Floats  # of the whole vector, fixed entries included; zero for random effects
    in_data: Floats  # of the flat data vector


def marginal_slopes(objective: Objective, data: Floats | None = None) -> Slopes:
    """The marginal objective and its exact gradients at `objective.values`.

    The random effects among those values are only where the search for their mode starts.
    """
    evaluator, coordinates = objective.evaluator, coordinates_of(objective)
    marginal = marginal_of(objective, data, coordinates)
    found = marginal.evaluate(marginal.start[marginal.fixed])
    if found is None:
        raise InputError("The random effects have no mode at these parameter values.")
    inner, at = marginal.inner, found.expansion
    slope = at.slope + found.determinant_slope
    following = inner.spread(at.factor.solve(slope[inner.random])[None])
    in_parameters = slope - inner.joint.products(at.point, following)[0]
    in_parameters[inner.random] = 0.0
    in_data = data_slopes(
        coordinates.layout,
        evaluator.problem.parameters.random,
        evaluator.device,
        evaluator.problem.data if data is None else data,
        at.point,
        0.5 * inner.spread(at.factor.weights()),
        inner.directions,
        -following[0],
    )
    return Slopes(coordinates.parameters(at.point), found.value, in_parameters, in_data)


def normalising_constant(problem: Problem) -> float:
    """What the penalty on white noise that sums to zero lacks of being a density."""
    constant = 0.0
    for process in problem.processes.values():
        (size, columns), density = process.parameters.shape, process.density
        is_random = problem.parameters.random[process.parameters].any()
        if process.design and density and process.kind == "white_noise" and is_random:
            design, log_sd = process.design.rows(np.eye(size)), density.row_log_sd
            precision = (design.T * density.weight * np.exp(-2 * log_sd)) @ design
            counted = density.dimensions * density.weight @ log_sd
            constant -= columns * (0.5 * np.linalg.slogdet(precision)[1] + counted)
    return float(constant)


def for_a_first_mode(objective: Objective) -> Objective | None:
    """A cheap fit that ends close to the marginal optimum, or None if the model has no such thing.

    The joint density has a peak only at given variances, as it grows without limit near zero.
    """
    problem = objective.evaluator.problem
    held = spread_flags(problem)
    if SURVIVAL in coordinates_of(objective).changed:
        held[problem.processes[SURVIVAL].parameters] = True
    free = objective.free & ~held
    has_tables = any(process.design is None for process in problem.processes.values())
    return None if has_tables and free.sum() > 200 else replace(objective, free=free)


class Integral(NamedTuple):
    optimum: Optimum  # of the marginal objective, in all free parameters
    warnings: list[Finding]
    summary: dict


def integrate(
    objective: Objective, progress: Callable[[str], None], *, may_search: bool = False
) -> Integral:
    """With `may_search`, other modes of the random effects are looked for."""
    problem, coordinates = objective.evaluator.problem, coordinates_of(objective)
    fitting = problem.spec.settings.fitting
    progress("Compiling the Laplace approximation, or loading it if it has been compiled before")
    marginal = marginal_of(objective, coordinates=coordinates)
    spreads, rival = spread_flags(problem)[marginal.fixed], None
    for switches_left in range(MOST_SWITCHES, -1, -1):
        found = marginal_minimum(
            marginal, spreads, max_iterations=fitting.max_iterations, progress=progress
        )
        if found.at and not marginal.inner.band_holds(found.at.expansion):
            # Some term that was idle at the start ties distant years together.
            dense = replace(marginal.inner, band=Band(*[len(marginal.inner.random)] * 2))
            marginal = Marginal(dense, found.at.expansion.point, marginal.fixed, marginal.box)
            found = marginal_minimum(
                marginal, spreads, max_iterations=fitting.max_iterations, progress=progress
            )
        if not (found.at and may_search and fitting.search):
            break
        progress("Looking for another mode of the random effects")
        rivals = [rival_mode(marginal, found.at, marginal.start)]
        if rival:  # the mode that was left
            point = rival.expansion.point.copy()
            point[marginal.fixed] = found.minimum.point
            rivals.append(rival_mode(marginal, found.at, point))
        rival = min(filter(None, rivals), key=lambda each: each.value, default=None)
        if not (rival and rival.value < found.at.value and switches_left):
            break
        marginal.restart_at(rival)
        rival = found.at
    band = marginal.inner.band
    summary: dict = {"hessian_band": min(band.width, band.size)}
    warnings = []
    if found.at and rival:
        summary["second_mode"] = rival.value - found.at.value
        warnings.append(_second_mode(objective, coordinates, found.at, rival))
    if found.at is None and np.isfinite(marginal.inner.joint.first(marginal.start)[0]):
        warnings.append(
            finding(
                "no_mode",
                "The random effects have no single best value at the starting parameters.",
                "Those with a flat prior (initial.random, and the first year of a walk) each need "
                "data.",
            )
        )
    return Integral(coordinates.in_parameters(joint_optimum(marginal, found)), warnings, summary)


def _second_mode(
    objective: Objective, coordinates: Coordinates, at: Evaluation, rival: Evaluation
) -> Finding:
    evaluator, points = objective.evaluator, (at.expansion.point, rival.expansion.point)
    series = evaluator.series(np.array([coordinates.parameters(point) for point in points]))
    ours, theirs = series[:, evaluator.quantities.index("ssb")]
    change = np.abs(theirs[ours > 0] / ours[ours > 0] - 1).max(initial=0)
    parameters = evaluator.problem.parameters
    furthest = parameters.names[(np.abs(points[1] - points[0]) / parameters.scale).argmax()]
    return finding(
        "second_mode",
        f"The random effects have a second mode, furthest away at {furthest}. There the objective "
        f"is {rival.value - at.value:.3g} higher, and spawning biomass differs by up to "
        f"{change:.0%}.",
        "The estimates and standard errors cover only the reported mode; a "
        "difference under about 2 means that the data hardly choose between them.",
    )


def improper_terms(problem: Problem) -> list[Finding]:
    """Warnings about terms that shift a mode as ASAP does, and have no place in an integral."""
    wild, penalty = problem.model.recruitment.wild, problem.model.initial.penalty
    terms = {
        "recruitment.wild.penalise_log_expected": wild.log_expected_weight if wild else 0,
        "initial.penalty.penalise_log_expected": penalty.log_centre_weight if penalty else 0,
    }
    return [
        finding(
            "improper_term",
            f"{setting} adds the log of expected numbers to the objective, as ASAP's likelihood "
            "constants do. In an integral over log numbers that is no part of a density: it acts "
            "as a prior that pulls abundance down.",
            "Set it to false.",
            setting=setting,
        )
        for setting, weight in terms.items()
        if weight is not None and np.any(weight)
    ]


def remarks(objective: Objective, optimum: Optimum) -> list[Finding]:
    """Warnings about the random effects at their optimum."""
    problem = objective.evaluator.problem
    if not random_flags(objective).any():
        return []
    warnings = improper_terms(problem)
    parameters, values = problem.parameters, objective.whole(optimum.minimum.point)
    for name, process in problem.processes.items():
        members = process.parameters
        if not (process.density and (parameters.random & objective.free)[members].any()):
            continue
        for sd in process.density.log_sd:
            key = parameters.names[sd]
            if objective.free[sd] and values[sd] <= parameters.lower[sd]:
                ages = f" from age {key.rpartition('.')[2]}" if ".sd_by_age." in key else ""
                fix = "estimate_sd = false" if process.design else "give a number"
                warnings.append(
                    finding(
                        "sd_on_bound",
                        f"The SD of {name}{ages} fell to its lower bound, "
                        f"{np.exp(values[sd]):.3g}: the data show no more variation than that, "
                        "which may only mean that they are too noisy to show it. The intervals "
                        "assume so little, and may be too narrow.",
                        f"Give the SD a prior, fix it ({fix}), or remove the variation.",
                        setting=key,
                    )
                )
        if (np.abs(values) > parameters.upper)[members].any():
            warnings.append(
                finding(
                    "limit_exceeded",
                    f"Some of {name} exceed its limit, which does not bind random effects, "
                    "though simulated intervals are cut off at it.",
                    "Remove the limit.",
                    setting=name,
                )
            )
    return warnings
