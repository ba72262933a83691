"""The minimum of a Laplace approximation, with the joint covariance of all its variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scaa.compiled.threads import map_in_threads
from scaa.inference.box import Flags, Floats
from scaa.inference.laplace.marginal import Evaluation, Marginal
from scaa.inference.laplace.mode import CLOSEST, Expansion
from scaa.inference.optimiser.covariance import Curvature, examine
from scaa.inference.optimiser.newton import TOLERANCE, Minimum, minimise
from scaa.inference.optimiser.optimum import NEGLIGIBLE, Optimum

Progress = Callable[[str], None]

ROUGH_STEPS = 3  # between fresh information matrices, while the objective still falls fast
MOST_ROUGH_ROUNDS = 30
STEPS_PER_ROUND = 20
MOST_IDLE_ROUNDS = 3
ROUGH_MODE = 1e-4
RIVAL_DISTANCE = 1.0  # in standard errors
DISPLACEMENT = 4.0  # in units of `scale`


@dataclass(frozen=True, eq=False)
class FixedOptimum:
    """The optimum of the fixed effects."""

    minimum: Minimum
    at: Evaluation | None
    curvature: Curvature | None


def marginal_minimum(
    marginal: Marginal,
    spreads: Flags,
    *,
    max_iterations: int = 3000,
    progress: Progress = lambda step: None,
) -> FixedOptimum:
    """`spreads` marks the fixed effects that set variances, on which ln det H mostly depends."""
    start = (marginal.best.expansion.point if marginal.best else marginal.start)[marginal.fixed]
    box = marginal.box
    minimum = _minimise(marginal, box.clip(start), spreads, max_iterations, progress)
    at = marginal.evaluate(minimum.point)
    if at is None:
        return FixedOptimum(minimum, None, None)
    curvature = _examined(marginal, at, progress)
    # As an SD nears zero its gradient vanishes, which can end a search short of the bound.
    near_zero = curvature.flat & spreads & np.isfinite(box.lower) & (minimum.gradient > 0)
    moved = np.where(near_zero, box.lower, minimum.point)
    trial = marginal.evaluate(moved) if near_zero.any() else None
    if trial and trial.value < minimum.value + NEGLIGIBLE:
        again = _minimise(marginal, moved, spreads, max_iterations, progress)
        if again.stationary and (found := marginal.evaluate(again.point)):
            at, curvature, minimum = found, _examined(marginal, found, progress), again
    return FixedOptimum(minimum, at, curvature)


def _examined(marginal: Marginal, at: Evaluation, progress: Progress) -> Curvature:
    point = at.expansion.point[marginal.fixed]
    progress(f"Computing the curvature of the marginal likelihood in {len(point)} parameters")
    hessian = marginal.hessian(at, np.ones(len(point), dtype=bool))
    return examine(hessian, point, at.gradient, marginal.box)


class _Stalled(Exception):
    """`minimise` has asked for a Hessian by differences, which takes a gradient per variable."""


def _minimise(
    marginal: Marginal, start: Floats, spreads: Flags, limit: int, progress: Progress
) -> Minimum:
    """Rounds of quasi-Newton steps, each from a Hessian that costs only a few gradients."""
    box = marginal.box

    def gradients(points: Floats) -> tuple[Floats, Floats]:
        if len(points) > 1:
            raise _Stalled
        count = len(marginal.inner.random)
        progress(f"Integrating out {count} random effects: step {marginal.evaluations}")
        # Far from the optimum, the mode of the random effects need not be exact.
        if best := marginal.best:
            largest = box.largest_gradient(best.expansion.point[marginal.fixed], best.gradient)
            marginal.tolerance = min(max(1e-5 * largest, CLOSEST), ROUGH_MODE)
        return marginal.gradients(points)

    def one_round(point: Floats, curvature: Floats, steps: int) -> Minimum:
        steps = min(steps, max(limit - marginal.evaluations, 0))
        try:
            reached = minimise(
                gradients, point, box,
                curvature=curvature, max_iterations=steps, steps_per_hessian=limit + 1,
            )  # fmt: skip
        except _Stalled:
            assert marginal.best
            best = marginal.best
            point = best.expansion.point[marginal.fixed]
            largest = box.largest_gradient(point, best.gradient)
            reached = Minimum(point, best.value, best.gradient, largest, 0)
        return replace(reached, iterations=marginal.evaluations)

    marginal.tolerance = ROUGH_MODE if len(start) else CLOSEST
    minimum, idle = Minimum(start, np.inf, np.zeros_like(start), np.inf, 0), 0
    rough_rounds, fine_rounds = MOST_ROUGH_ROUNDS, 0
    while idle < MOST_IDLE_ROUNDS and (at := marginal.evaluate(minimum.point)):
        if rough_rounds or not fine_rounds:
            curvature = marginal.information(at, spreads)
        else:
            curvature = marginal.hessian(at, spreads | (idle > 0))
        reached = one_round(
            minimum.point, curvature, ROUGH_STEPS if rough_rounds else STEPS_PER_ROUND
        )
        if rough_rounds:
            rough_rounds = rough_rounds - 1 if reached.value < at.value - 1 else 0
        else:
            gained = reached.value < minimum.value - 1e-6
            halved = reached.largest_gradient < minimum.largest_gradient / 2
            idle, fine_rounds = 0 if gained or halved else idle + 1, fine_rounds + 1
        minimum = reached
        if minimum.stationary and marginal.tolerance > TOLERANCE / 100:
            marginal.tolerance = CLOSEST
            marginal.evaluate(minimum.point, afresh=True)
        elif minimum.stationary or marginal.evaluations >= limit:
            break
    marginal.tolerance = CLOSEST
    return minimum


def rival_mode(marginal: Marginal, at: Evaluation, first_start: Floats) -> Evaluation | None:
    """The best other mode of the random effects that a few restarts find.

    They begin at `first_start`, and far out on either side along the least determined direction.
    """
    inner, here = marginal.inner, at.expansion
    units = inner.scale[inner.random]
    direction = np.ones(len(units))
    for _ in range(10):
        direction = here.factor.solve(direction / units) / units
        direction /= np.abs(direction).max()
    away = DISPLACEMENT * direction * units

    def apart(other: Expansion) -> bool:
        gap = (other.point - here.point)[inner.random]
        return bool(gap @ inner.band.times(here.matrix, gap) > RIVAL_DISTANCE**2)

    def restart(step: Floats) -> Evaluation | None:
        with np.errstate(all="ignore"):
            other = inner.mode(inner.moved(here.point, step), here.factor, RIVAL_DISTANCE / 10)
            other = inner.mode(other.point, other.factor) if other and apart(other) else None
            return marginal.at_mode(other) if other and apart(other) else None

    rivals = map_in_threads(restart, [away, -away, (first_start - here.point)[inner.random]])
    return min(filter(None, rivals), key=lambda rival: rival.value, default=None)


def joint_optimum(marginal: Marginal, found: FixedOptimum) -> Optimum:
    """The optimum in the fixed and random effects together, in their order among all variables.

    The value is the marginal objective, and the Hessian the joint precision. As in TMB's sdreport,
    var(u) = H^-1 + (du/dt) var(t) (du/dt)'.
    """
    inner, of_fixed = marginal.inner, found.curvature
    every = np.sort(np.concatenate([marginal.fixed, inner.random]))
    fixed, random = np.searchsorted(every, marginal.fixed), np.searchsorted(every, inner.random)

    def among_all(values: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(every), dtype=values.dtype)
        whole[fixed] = values
        return whole

    if found.at is None or of_fixed is None:
        none, zeros = np.zeros(len(every), dtype=bool), np.zeros((len(every), len(every)))
        failed = Minimum(marginal.start[every], np.inf, 1.0 * none, np.inf, marginal.evaluations)
        return Optimum(failed, Curvature(zeros, zeros, none, none, none, None))
    at = found.at.expansion
    response = marginal.response(at)
    moves = np.zeros((len(every), len(fixed)))
    moves[fixed], moves[random] = np.eye(len(fixed)), response.moves
    source = np.zeros(len(every), dtype=np.intp)
    source[random] = np.arange(len(random))
    covariance = at.factor.inverse().take(source, axis=0).take(source, axis=1)
    covariance[fixed], covariance[:, fixed] = 0.0, 0.0
    covariance += moves @ (of_fixed.covariance @ moves.T)
    precision = np.zeros_like(covariance)
    inner.band.fill(precision, random, at.matrix)
    precision[np.ix_(fixed, random)] = response.mixed
    precision[np.ix_(random, fixed)] = response.mixed.T
    precision[np.ix_(fixed, fixed)] = of_fixed.hessian - response.mixed @ response.moves
    curvature = Curvature(
        precision,
        covariance,
        among_all(of_fixed.on_bound),
        among_all(of_fixed.inert),
        among_all(of_fixed.flat),
        None if of_fixed.downhill is None else moves @ of_fixed.downhill,
    )
    minimum = replace(
        found.minimum, point=at.point[every], gradient=among_all(found.minimum.gradient)
    )
    return Optimum(minimum, curvature)
