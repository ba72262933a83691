"""Getting out of local optima. Nothing is refitted unless the optimum shows signs of being one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaa.assessment.fitting.objective import Objective
from scaa.inference.box import Flags, Floats
from scaa.inference.optimiser.newton import Minimum, minimise, minimise_holding
from scaa.inference.optimiser.optimum import Optimum, find_optimum
from scaa.problem.assembly import Parameters

ROUNDS = 3
JITTERS = 3
ROUGH: dict[str, Any] = {"tolerance": 1e-3, "max_iterations": 400}  # enough to rank optima
DISTINCT = 1e-3  # a smaller difference in the objective is the same optimum
SHALLOW = 2.0  # a limb whose logit falls by less over all ages could as well be elsewhere
STEEP = 5.0  # per age: one age is under 10% selected and the next over 90%

# Other curves to try, for any function of these parameters. An inflection is a share of the range
# of ages or lengths, and a slope the rise of the logit over that range.
LIMBS = {
    ("inflection", "slope"): ((0.25, 8), (0.05, 12), (0.5, 6)),
    ("inflection", "slope", "descending_inflection", "descending_slope"): (
        (0.25, 8, 0.8, 4),
        (0.05, 16, 0.6, 4),
        (0.15, 16, 0.3, 4),
        (0.4, 10, 0.95, 10),
        (0.1, 3, 0.2, 3),
        (0.2, 25, 1.15, 12),
    ),
}


@dataclass(frozen=True, eq=False)
class Logistic:
    """The free parameters of one logistic or double logistic curve."""

    positions: list[int]  # in the free vector
    steepest: Floats  # of each; infinite for an inflection
    alternatives: Floats  # [alternative, parameter]
    span: float  # of its ages or lengths
    whole: list[int]  # the positions of all its parameters in the whole vector


def search(
    objective: Objective, optimum: Optimum, progress: Callable[[str], None]
) -> tuple[Optimum, dict[str, Any]]:
    """The best optimum found, and the number of restarts with the distinct objectives reached."""
    curves, reached = _logistics(objective), [optimum.minimum.value]
    for round_number in range(ROUNDS):
        best = optimum.minimum
        for minimum in _restarts(objective, optimum, curves, thorough=round_number == 0):
            progress(f"Looking for a better optimum: restart {len(reached)}")
            reached.append(minimum.value)
            best = minimum if minimum.value < best.value - DISTINCT else best
        if best is optimum.minimum:
            break
        limit = objective.evaluator.problem.spec.settings.fitting.max_iterations
        found = find_optimum(objective.gradients, best.point, objective.box, max_iterations=limit)
        steps = optimum.minimum.iterations + best.iterations + found.minimum.iterations
        optimum = replace(found, minimum=replace(found.minimum, iterations=steps))
    values = np.sort([value for value in reached if np.isfinite(value)])
    distinct = values[np.diff(values, prepend=-np.inf) > 10 * DISTINCT]
    return optimum, {"restarts": len(reached) - 1, "objectives": distinct.tolist()}


def _restarts(
    objective: Objective, optimum: Optimum, curves: list[Logistic], thorough: bool
) -> Iterator[Minimum]:
    gradients, box, point = objective.gradients, objective.box, optimum.minimum.point
    parameters = objective.evaluator.problem.parameters
    limit = objective.evaluator.problem.spec.settings.fitting.max_iterations
    rough: dict[str, Any] = ROUGH | {"max_iterations": min(limit, ROUGH["max_iterations"])}

    def staged(start: Floats, held: Flags) -> Minimum:
        """The other parameters adapt first, or they would pull the held ones straight back."""
        steps = rough["max_iterations"]
        first = minimise_holding(gradients, start, box, held, tolerance=0.1, max_iterations=steps)
        return minimise(gradients, first.point, box, **rough)

    flat = optimum.curvature.flat & ~parameters.may_be_flat[objective.free]
    doubtful = flat | optimum.curvature.on_bound
    for curve in curves:
        own = np.isin(np.arange(len(point)), curve.positions)
        steep = (point[curve.positions] > curve.steepest).any()
        if (
            steep
            or doubtful[own].any()
            or _limbs_may_swap(curve, parameters, objective.whole(point))
        ):
            for alternative in curve.alternatives:
                start = point.copy()
                start[curve.positions] = alternative
                yield staged(start, own)
    if not thorough or (optimum.minimum.stationary and not flat.any()):
        return
    if flat.any():
        # A parameter that ran away may have started beyond a ridge, so it starts further back.
        away = np.sign(objective.start - point) * flat * box.scale
        for distance in (0.0, 2.0, 4.0, 6.0):
            yield staged(objective.start + distance * away, flat)
    # What has two bounds is a shape (selectivity, steepness) and not a scale.
    shapes = np.isfinite(box.upper - box.lower) & ~parameters.logged[objective.free]
    shapes &= ~parameters.deviation[objective.free]
    shapes[[position for curve in curves for position in curve.positions]] = True
    yield staged(objective.start, shapes)
    random = np.random.default_rng(0)
    spread = np.where(parameters.deviation[objective.free], 0.0, 0.5) * box.scale
    for _ in range(JITTERS):
        start = box.clip(objective.start + spread * random.normal(size=len(point)))
        yield staged((start + objective.start) / 2, shapes)


def _limbs_may_swap(curve: Logistic, parameters: Parameters, values: Floats) -> bool:
    """A dome may have a second optimum, unless priors hold two clear limbs in the usual order."""
    if len(curve.whole) < 4 or not parameters.free[curve.whole[2:]].any():
        return False
    rises_at, rise, falls_at, fall = parameters.natural(values)[curve.whole]
    in_order = rises_at < falls_at and rise > fall > SHALLOW / curve.span
    return not (in_order and parameters.prior_weight[curve.whole].all())


def _logistics(objective: Objective) -> list[Logistic]:
    problem = objective.evaluator.problem
    parameters, index = problem.parameters, np.cumsum(objective.free) - 1
    curves = []
    for curve in problem.model.curves:
        own = set(curve.function.parameters if curve.function else ())
        keys = next((keys for keys in LIMBS if set(keys) == own), None)
        if keys is None or curve.size is None:
            continue
        whole = [parameters.positions[f"{curve.name}.{key}"] for key in keys]
        free, logged = objective.free[whole], parameters.logged[whole]
        if not free.any():
            continue
        size = curve.size[:, : len(problem.spec.ages)]
        span = max(float(np.ptp(size)), 1.0)
        is_slope = np.arange(len(whole)) % 2 == 1
        shares = np.array(LIMBS[keys])
        natural = np.where(is_slope, shares / span, size.min() + shares * span)
        steepest = np.where(is_slope, STEEP * (size.shape[1] - 1) / span, np.inf)
        alternatives, steepest = (np.where(logged, np.log(x), x) for x in (natural, steepest))
        positions = index[whole][free].tolist()
        curves.append(Logistic(positions, steepest[free], alternatives[:, free], span, whole))
    return curves
