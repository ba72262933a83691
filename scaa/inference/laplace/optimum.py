"""The minimum of a Laplace approximation, with the joint covariance of all its variables."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scaa.inference.box import Flags, Floats
from scaa.inference.laplace.marginal import Evaluation, Marginal
from scaa.inference.optimiser.covariance import Curvature, examine
from scaa.inference.optimiser.newton import Minimum, minimise
from scaa.inference.optimiser.optimum import NEGLIGIBLE, Optimum

STEPS_PER_ROUND = 12
MOST_IDLE_ROUNDS = 3


def marginal_optimum(
    marginal: Marginal,
    spreads: Flags,
    *,
    max_iterations: int = 3000,
    progress: Callable[[str], None] = lambda step: None,
) -> Optimum:
    """In all variables. `spreads` marks those that set variances, on which ln det H mostly depends.

    The value is the marginal objective, and the Hessian the joint precision.
    """
    spreads, box = spreads[marginal.fixed], marginal.box
    minimum = _minimise(marginal, marginal.start[marginal.fixed], spreads, max_iterations, progress)
    at = marginal.evaluate(minimum.point)
    if at is None:
        size = len(marginal.start)
        none, zeros = np.zeros(size, dtype=bool), np.zeros((size, size))
        failed = Minimum(marginal.start, np.inf, np.zeros(size), np.inf, minimum.iterations)
        return Optimum(failed, Curvature(zeros, zeros, none, none, none, None))
    curvature = _examined(marginal, at, progress)
    # As an SD nears zero its gradient vanishes, which can end a search short of the bound.
    sinking = curvature.flat & spreads & np.isfinite(box.lower) & (minimum.gradient > 0)
    moved = np.where(sinking, box.lower, minimum.point)
    trial = marginal.evaluate(moved) if sinking.any() else None
    if trial and trial.value < minimum.value + NEGLIGIBLE:
        again = _minimise(marginal, moved, spreads, max_iterations, progress)
        if again.stationary and (found := marginal.evaluate(again.point)):
            at, curvature = found, _examined(marginal, found, progress)
            minimum = replace(again, iterations=minimum.iterations + again.iterations)
    gradient = _among_all(marginal, minimum.gradient)
    whole = replace(minimum, point=at.expansion.point, gradient=gradient)
    return Optimum(whole, _joint_curvature(marginal, at, curvature))


def _examined(marginal: Marginal, at: Evaluation, progress: Callable[[str], None]) -> Curvature:
    point = at.expansion.point[marginal.fixed]
    progress(f"Computing the curvature of the marginal likelihood in {len(point)} parameters")
    hessian = marginal.hessian(at.expansion, np.ones(len(point), dtype=bool))
    return examine(hessian, point, at.gradient, marginal.box)


class _Stalled(Exception):
    """`minimise` has asked for a Hessian by differences, which takes a gradient per variable."""


def _minimise(
    marginal: Marginal, start: Floats, spreads: Flags, limit: int, progress: Callable[[str], None]
) -> Minimum:
    """Rounds of quasi-Newton steps, each from a Hessian that costs only a few gradients."""
    first, idle = marginal.evaluations, 0

    def steps() -> int:
        return marginal.evaluations - first

    def gradients(points: Floats) -> tuple[Floats, Floats]:
        if len(points) > 1:
            raise _Stalled
        progress(f"Integrating out {marginal.random.sum()} random effects: step {steps()}")
        return marginal.gradients(points)

    minimum = Minimum(start, np.inf, np.zeros_like(start), np.inf, 0)
    while idle < MOST_IDLE_ROUNDS and (at := marginal.evaluate(minimum.point)):
        try:
            reached = minimise(
                gradients,
                minimum.point,
                marginal.box,
                curvature=marginal.hessian(at.expansion, spreads) if len(start) else None,
                max_iterations=min(STEPS_PER_ROUND, limit - minimum.iterations),
                steps_per_hessian=limit + 1,
            )
        except _Stalled:
            best = marginal.best or at
            point = best.expansion.point[marginal.fixed]
            largest = marginal.box.largest_gradient(point, best.gradient)
            reached = Minimum(point, best.value, best.gradient, largest, 0)
        gained = reached.value < minimum.value - 1e-6
        idle = 0 if gained or reached.largest_gradient < minimum.largest_gradient / 2 else idle + 1
        minimum = replace(reached, iterations=steps())
        if minimum.stationary or minimum.iterations >= limit:
            break
    return minimum


def _among_all(marginal: Marginal, of_fixed: np.ndarray) -> np.ndarray:
    whole = np.zeros(len(marginal.fixed), dtype=of_fixed.dtype)
    whole[marginal.fixed] = of_fixed
    return whole


def _joint_curvature(marginal: Marginal, at: Evaluation, of_fixed: Curvature) -> Curvature:
    """As in TMB's sdreport: var(u) = H^-1 + (du/dt) var(t) (du/dt)'."""
    fixed, random, expansion = marginal.fixed, marginal.random, at.expansion
    moves = np.eye(len(fixed))[:, fixed]
    moves[random] = expansion.response
    covariance = moves @ of_fixed.covariance @ moves.T
    covariance[np.ix_(random, random)] += expansion.root.T @ expansion.root
    precision = np.zeros_like(covariance)
    precision[random] = expansion.rows
    precision[:, random] = expansion.rows.T
    through_random = expansion.rows[:, fixed].T @ expansion.response
    precision[np.ix_(fixed, fixed)] = of_fixed.hessian - through_random
    return Curvature(
        (precision + precision.T) / 2,
        (covariance + covariance.T) / 2,
        _among_all(marginal, of_fixed.on_bound),
        _among_all(marginal, of_fixed.inert),
        _among_all(marginal, of_fixed.flat),
        None if of_fixed.downhill is None else moves @ of_fixed.downhill,
    )
