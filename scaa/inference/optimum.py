"""A minimum that has been checked: saddles left, and runaway variables put on their bounds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaa.inference.box import Box, Floats, Gradients, hessian
from scaa.inference.covariance import Curvature, examine
from scaa.inference.newton import Minimum, minimise, minimise_holding

NEGLIGIBLE = 1e-7  # a change in the objective
NEARLY = 0.1  # the largest gradient of a search that has stalled in a flat valley
MOST_MOVED = 20
DECISIVE = 2.0  # a rise in the objective that rules a value out, at about 95%


@dataclass(frozen=True, eq=False)
class Optimum:
    minimum: Minimum
    curvature: Curvature


def find_optimum(gradients: Gradients, start: Floats, box: Box, **options: Any) -> Optimum:
    """`options` are those of `minimise`."""
    minimum = minimise(gradients, start, box, **options)
    for attempts_left in range(4, -1, -1):
        matrix = hessian(gradients, minimum.point, box, central=True)
        curvature = examine(matrix, minimum.point, minimum.gradient, box)
        if not (attempts_left and minimum.largest_gradient < NEARLY and curvature.flat.any()):
            break
        moved = _off_saddle(gradients, minimum, curvature, box)
        moved = _onto_bounds(gradients, minimum, curvature, box) if moved is None else moved
        if moved is None:
            break
        again = minimise(gradients, moved, box, **{**options, "curvature": None})
        if not (again.stationary and again.value <= minimum.value + NEGLIGIBLE):
            break
        minimum = replace(again, iterations=minimum.iterations + again.iterations)
    return Optimum(minimum, curvature)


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
        moved = ends[rise.argmin()]
        if not (rise.max() > DECISIVE and box.on_bound(moved)[index]):
            continue
        if rise.min() >= NEGLIGIBLE:
            followed = minimise_holding(gradients, moved, box, box.on_bound(moved), max_iterations=200)
            moved = followed.point if followed.value < minimum.value + NEGLIGIBLE else point
        point = moved
    return None if point is minimum.point else point
