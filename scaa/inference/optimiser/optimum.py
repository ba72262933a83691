"""A minimum that has been checked: saddles left, and runaway variables put on their bounds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaa.inference.box import FORWARD_STEP, Box, Floats, Gradients, hessian, jacobian
from scaa.inference.optimiser.covariance import Curvature, examine
from scaa.inference.optimiser.newton import Minimum, minimise, minimise_holding

NEGLIGIBLE = 1e-7  # a change in the objective
NEARLY = 0.1  # the largest gradient of a search that has stalled in a flat valley
MOST_MOVED = 20
VARIANCE_ERROR = 1e-4
STAGES = 6
DECISIVE = 2.0  # a rise in the objective that rules a value out, at about 95%


@dataclass(frozen=True, eq=False)
class Optimum:
    minimum: Minimum
    curvature: Curvature


def find_optimum(
    gradients: Gradients, start: Floats, box: Box, curvature: Floats | None = None, **options: Any
) -> Optimum:
    """`curvature` and `options` are those of `minimise`."""
    minimum = minimise(gradients, start, box, curvature=curvature, **options)
    for attempts_left in range(4, -1, -1):
        examined = _examined(gradients, minimum, box)
        if not (attempts_left and minimum.largest_gradient < NEARLY and examined.flat.any()):
            break
        moved = _off_saddle(gradients, minimum, examined, box)
        moved = _onto_bounds(gradients, minimum, examined, box) if moved is None else moved
        if moved is None:
            break
        again = minimise(gradients, moved, box, **options)
        if not (again.stationary and again.value <= minimum.value + NEGLIGIBLE):
            break
        minimum = replace(again, iterations=minimum.iterations + again.iterations)
    return Optimum(minimum, examined)


def _examined(gradients: Gradients, minimum: Minimum, box: Box) -> Curvature:
    """The curvature, by forward differences if they are accurate enough, or else central ones.

    A Hessian is symmetric, so the asymmetry A of the differences is a sample of their error. The
    root of -trace((covariance A)^2) bounds what such an error does to any variance, relatively.
    """
    point, gradient = minimum.point, minimum.gradient
    rough = jacobian(lambda rows: gradients(rows)[1], point, box)
    examined = examine((rough + rough.T) / 2, point, gradient, box)
    with np.errstate(all="ignore"):
        effect = examined.covariance @ (rough - rough.T) / 2
        accurate = -np.einsum("ij,ji", effect, effect) < VARIANCE_ERROR**2
    # It says nothing of the diagonal, which changes fast where a bound may be singular.
    room = np.minimum(point - box.lower, box.upper - point) / box.scale
    cramped = (room > 0) & (room < 10 * FORWARD_STEP / VARIANCE_ERROR)
    if accurate and not (examined.flat | examined.inert | cramped).any():
        return examined
    return examine(hessian(gradients, point, box, central=True), point, gradient, box)


def _off_saddle(
    gradients: Gradients, minimum: Minimum, curvature: Curvature, box: Box
) -> Floats | None:
    if curvature.downhill is None:
        return None
    lengths = np.array([1.0, 0.3, 0.1, 0.01, -1.0, -0.3, -0.1, -0.01])
    trials = box.clip(minimum.point + lengths[:, None] * curvature.downhill)
    values = np.nan_to_num(gradients(trials)[0], nan=np.inf)
    return trials[values.argmin()] if values.min() < minimum.value - NEGLIGIBLE / 100 else None


def _onto_bounds(
    gradients: Gradients, minimum: Minimum, curvature: Curvature, box: Box
) -> Floats | None:
    """A variable whose optimum is a bound may creep towards it until its gradient is too small.

    It is put there if, once the others have followed, that costs nothing, and the data rule out
    the other end of its range.
    """
    point = minimum.point
    for index in np.nonzero(curvature.flat)[0][:MOST_MOVED]:
        reach = 30 * box.scale[index]
        ends = np.tile(point, (2, 1))
        ends[:, index] += (-reach, reach)
        ends = box.clip(ends)
        rise = np.nan_to_num(gradients(ends)[0], nan=np.inf) - minimum.value
        for end, opposite in ((0, 1), (1, 0)):
            if not (rise[opposite] > DECISIVE and box.on_bound(ends[end])[index]):
                continue
            moved = ends[end]
            if rise[end] >= NEGLIGIBLE:
                moved = _along_valley(gradients, point, index, moved[index], minimum.value, box)
            if moved is not point:
                point = moved
                break
    return None if point is minimum.point else point


def _along_valley(
    gradients: Gradients, point: Floats, index: int, target: float, value: float, box: Box
) -> Floats:
    """Moves one variable by stages, as the valley may curve. `point` if the objective rises."""
    moved = point
    held = box.on_bound(point) | (np.arange(len(point)) == index)
    for stage in np.linspace(point[index], target, STAGES + 1)[1:]:
        moved = np.where(np.arange(len(point)) == index, stage, moved)
        followed = minimise_holding(gradients, moved, box, held, max_iterations=100)
        if not followed.value < value + NEGLIGIBLE:
            return point
        moved = followed.point
    return moved
