"""The function that is minimised, its bounds, and its derivatives by differences."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# Points [row, n] -> values [row] and exact gradients [row, n]. Either may be non-finite.
Gradients = Callable[[Floats], tuple[Floats, Floats]]

# In units of `Box.scale`. They balance truncation against rounding in float64.
CENTRAL_STEP = 1e-5
FORWARD_STEP = 1e-7


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds, which may be infinite, and for each variable the size of a change that matters."""

    lower: Floats
    upper: Floats
    scale: Floats

    def clip(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def blocked(self, point: Floats, gradient: Floats) -> Flags:
        """Variables on a bound that descent would take across it."""
        return ((point <= self.lower) & (gradient > 0)) | ((point >= self.upper) & (gradient < 0))

    def on_bound(self, point: Floats) -> Flags:
        return (point <= self.lower) | (point >= self.upper)

    def largest_gradient(self, point: Floats, gradient: Floats) -> float:
        """The largest element of the gradient, without those that a bound blocks."""
        return float(np.abs(np.where(self.blocked(point, gradient), 0.0, gradient)).max(initial=0))


def jacobian(
    function: Callable[[Floats], Floats],
    point: Floats,
    box: Box,
    *,
    central: bool = False,
    here: Floats | None = None,
) -> Floats:
    """[variable, ...] by differences of a function of rows of points, staying within bounds.

    `here` is its value at the point, if that is known.
    """
    if not len(point):
        return function(point[None])[:0]
    step = (CENTRAL_STEP if central else FORWARD_STEP) * box.scale
    # A function may be singular at a bound, so a step is kept well short of one.
    room = np.minimum(point - box.lower, box.upper - point)
    step = np.where(room > 0, np.clip(room / 1000, step / 1000, step), step)
    if central:
        ahead, behind = box.clip(point + step), box.clip(point - step)
    else:
        ahead, behind = point + np.where(point + step > box.upper, -step, step), point

    def moved(to: Floats) -> Floats:
        rows = np.tile(point, (len(point), 1))
        np.fill_diagonal(rows, to)
        return function(rows)

    with np.errstate(all="ignore"):
        if central or here is None:
            here = moved(behind) if central else function(point[None])
        change = moved(ahead) - here
        np.divide(change.T, ahead - behind, out=change.T)
    return change


def hessian(gradients: Gradients, point: Floats, box: Box, *, central: bool = False) -> Floats:
    """Differences of the exact gradient, as in ADMB and TMB. Central ones hold about 9 digits."""
    matrix = jacobian(lambda rows: gradients(rows)[1], point, box, central=central)
    return (matrix + matrix.T) / 2
