"""A damped Newton method within bounds, with BFGS updates between Hessians.

The damping is Levenberg and Marquardt's, as in Nocedal and Wright (2006), Numerical
Optimization, sections 4.3 and 6.1. All algebra is in units of `Box.scale`.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from scaa.inference.box import Box, Flags, Floats, Gradients, hessian
from scaa.inference.optimiser.covariance import positive_inverse

TOLERANCE = 1e-6  # of the largest projected gradient
LONGEST_STEP = 2.0
NEAR_BOUND = 1e-5
LEAST_DAMPING = 1e-9
SETTLED_DAMPING = 5e-4
ROUNDING = 1e-13  # relative error of the objective


@dataclass(frozen=True, eq=False)
class Minimum:
    point: Floats
    value: float
    gradient: Floats
    largest_gradient: float
    iterations: int

    @property
    def stationary(self) -> bool:
        return self.largest_gradient < TOLERANCE


def minimise(
    gradients: Gradients,
    start: Floats,
    box: Box,
    *,
    curvature: Floats | None = None,
    max_iterations: int = 3000,
    tolerance: float = TOLERANCE / 2,
    steps_per_hessian: int = 20,
) -> Minimum:
    """`curvature` is a Hessian from nearby, such as a neighbouring fit's, to start with."""
    point = box.clip(start)
    value, gradient = _evaluate(gradients, point)
    if not np.isfinite(value):
        return Minimum(point, np.inf, gradient, np.inf, 0)
    scale = box.scale
    matrix = None if curvature is None else _positive(curvature, scale)
    damping = 1.0 if curvature is None else 1e-3
    # A neighbour's Hessian is nearly right, so it is kept for longer than one from far away.
    lifetime = steps_per_hessian * (1 if curvature is None else 2)
    age = failures = idle_hessians = iteration = 0
    best = (value, np.inf)
    inverse = None  # of the damped matrix; while steps go well it spares a factorisation for each
    while (largest := box.largest_gradient(point, gradient)) > tolerance:
        if matrix is None or age >= lifetime or (failures >= 3 and age > failures):
            progressed = value < best[0] - _noise(value) or largest < best[1] / 2
            idle_hessians = 0 if progressed else idle_hessians + 1
            best = (min(value, best[0]), largest if progressed else best[1])
            matrix, age, failures = _positive(hessian(gradients, point, box), scale), 0, 0
            lifetime, inverse = steps_per_hessian, None
        if iteration >= max_iterations or idle_hessians > 4:
            break
        iteration, age = iteration + 1, age + 1
        step = None if inverse is None else _free_step(inverse, point, gradient, box)
        if step is None:
            (step, damping), inverse = _step(matrix, point, gradient, box, damping), None
        trial = box.clip(point + step * scale)
        # Rounding must not leave a variable just inside the bound that it was sent to.
        for bound in (box.lower, box.upper):
            trial = np.where(np.abs(trial - bound) < 1e-14 * scale, bound, trial)
        step = (trial - point) / scale
        curved = matrix @ step
        expected = -(gradient * scale) @ step - 0.5 * step @ curved
        trial_value, trial_gradient = _evaluate(gradients, trial)
        gain = value - trial_value
        if abs(gain) < 100 * _noise(value):
            # Differences of the objective are mostly rounding here; those of the gradient are not.
            gain = -0.5 * float(((gradient + trial_gradient) * scale) @ step)
        if not (expected > 0 and gain > 0):
            # Damping equal to the curvature along the failed step about halves the next one.
            along = float(step @ curved / (step @ step)) if step.any() else 0.0
            damping, failures = max(4 * damping, min(along, 1e4 * damping), 1e-3), failures + 1
            inverse = None
            continue
        if gain > 0.5 * expected:
            damping = max(damping / 5, LEAST_DAMPING)
        elif gain < 0.1 * expected:
            damping *= 3
        _update(matrix, inverse, step, (trial_gradient - gradient) * scale, curved)
        settled = curvature is not None and damping < SETTLED_DAMPING
        if inverse is None and settled and not box.on_bound(trial).any():
            inverse = positive_inverse(matrix + damping * np.eye(len(scale)))
        point, value, gradient, failures = trial, trial_value, trial_gradient, 0
    return Minimum(point, value, gradient, largest, iteration)


def minimise_holding(
    gradients: Gradients, start: Floats, box: Box, held: Flags, **options: Any
) -> Minimum:
    """`minimise` over the variables that are not `held`. Only the point is of full length."""
    start, free = box.clip(start), ~held

    def whole(points: Floats) -> Floats:
        rows = np.tile(start, (len(points), 1))
        rows[:, free] = points
        return rows

    def restricted(points: Floats) -> tuple[Floats, Floats]:
        values, slopes = gradients(whole(points))
        return values, slopes[:, free]

    inner = Box(box.lower[free], box.upper[free], box.scale[free])
    minimum = minimise(restricted, start[free], inner, **options)
    return replace(minimum, point=whole(minimum.point[None])[0])


def _noise(value: float) -> float:
    return ROUNDING * max(abs(value), 100.0)


def _evaluate(gradients: Gradients, point: Floats) -> tuple[float, Floats]:
    """A point with any non-finite number counts as infinitely bad."""
    values, slopes = gradients(point[None])
    finite = np.isfinite(values[0]) and np.isfinite(slopes).all()
    return (float(values[0]) if finite else np.inf), slopes[0]


def _positive(matrix: Floats, scale: Floats) -> Floats:
    """The scaled Hessian, with negative curvature turned positive so that steps go downhill."""
    scaled = np.where(np.isfinite(matrix), matrix, 0.0) * scale * scale[:, None]
    if lapack.dpotrf(scaled + 1e-9 * np.eye(len(scale)))[1]:
        values, vectors = np.linalg.eigh(scaled)
        scaled = (vectors * np.abs(values)) @ vectors.T
    return np.asfortranarray(scaled)


def _step(
    matrix: Floats, point: Floats, gradient: Floats, box: Box, damping: float
) -> tuple[Floats, float]:
    """The damped step and its damping. A variable that would cross a bound stops on it."""
    slope = gradient * box.scale
    # A long step onto a bound would jump over a log's barrier, so bounds are neared in stages.
    room = tuple(
        np.where(np.abs(distance) < NEAR_BOUND, distance, 0.95 * distance)
        for distance in ((box.lower - point) / box.scale, (box.upper - point) / box.scale)
    )
    blocked = box.blocked(point, gradient)
    while damping < 1e200:
        step = _solve(matrix, slope, blocked, np.zeros_like(slope), damping)
        longest = np.inf if step is None else np.abs(np.clip(step, room[0], room[1])).max()
        if step is None or not longest <= LONGEST_STEP:
            damping = max(damping * min(max(longest, 4.0), 30.0), 1e-6)
            continue
        held = blocked
        for _ in range(4):
            within = np.clip(step, room[0], room[1])
            if (within == step).all():
                break
            held = held | (within != step)
            again = _solve(matrix, slope, held, np.where(held, within, 0.0), damping)
            step = within if again is None else again
        return step * min(1.0, LONGEST_STEP / max(np.abs(step).max(), 1e-300)), damping
    return np.zeros_like(slope), damping


def _free_step(inverse: Floats, point: Floats, gradient: Floats, box: Box) -> Floats | None:
    """The quasi-Newton step, unless it is long or goes over half the way to a bound."""
    step = inverse @ (-gradient * box.scale)
    short = np.abs(step).max() <= LONGEST_STEP
    return step if short and not box.on_bound(point + 2 * step * box.scale).any() else None


def _solve(
    matrix: Floats, slope: Floats, held: Flags, moves: Floats, damping: float
) -> Floats | None:
    """Minimises the damped quadratic model, with the `held` variables making `moves`."""
    system, right = matrix.copy(order="F"), -slope
    if held.any():
        right = np.where(held, 0.0, right - matrix @ moves)
        system[held], system[:, held] = 0.0, 0.0
    np.fill_diagonal(system, system.diagonal() + damping)
    _, solution, failed = lapack.dposv(system, right, lower=True, overwrite_a=True)
    return None if failed else solution + moves


def _update(
    matrix: Floats, inverse: Floats | None, step: Floats, change: Floats, curved: Floats
) -> None:
    """BFGS in place, with Powell's damping, which keeps the matrices positive definite."""
    assumed, seen = step @ curved, step @ change
    if not assumed > 0:
        return
    if seen < 0.2 * assumed:
        share = 0.8 * assumed / (assumed - seen)
        change, seen = share * change + (1 - share) * curved, 0.2 * assumed
    _add_outer(matrix, change / seen, change)
    _add_outer(matrix, -curved / assumed, curved)
    if inverse is not None:
        moved = inverse @ change / seen
        half = 0.5 * (1 + change @ moved) / seen * step - moved
        _add_outer(inverse, half, step)
        _add_outer(inverse, step, half)


def _add_outer(matrix: Floats, left: Floats, right: Floats) -> None:
    """BLAS works in place only on a matrix in Fortran's order."""
    assert matrix.flags.f_contiguous
    blas.dger(1.0, left, right, a=matrix, overwrite_a=True)
