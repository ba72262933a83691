"""The Laplace approximation (Skaug and Fournier 2006; Kristensen et al. 2016).

For a negative log density f of fixed effects t and random effects u, with its minimum over u at
u(t) and its Hessian in u there H, the marginal objective is

    L(t) = f(t, u(t)) + 1/2 ln det H.

That leaves out -1/2 ln(2 pi) for each random effect, as f leaves it out of their normal density.
The gradient of ln det H is that of trace(W H) with W held at H^-1, of which only the band counts.
With du/dt = -H^-1 f_ut, that makes the gradient of L exact.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scaa.compiled.threads import map_in_threads
from scaa.inference.box import Box, Flags, Floats, jacobian
from scaa.inference.laplace.band import Factor
from scaa.inference.laplace.mode import CLOSEST, Expansion, Inner

# The default step is too short for the rounding in a third derivative.
STEP_FACTOR = 100
TOO_LOW = 0.25  # information over f's own curvature, which for a log SD is usually 0.4 or more


@dataclass(frozen=True, eq=False)
class Evaluation:
    expansion: Expansion
    value: float
    gradient: Floats  # of L
    determinant_slope: Floats  # of 1/2 ln det H, in all variables


@dataclass(frozen=True, eq=False)
class FixedDerivatives:
    """The second derivatives of f that involve the fixed effects."""

    own: Floats  # [fixed, fixed]
    mixed: Floats  # [fixed, random]
    moves: Floats  # du/dt, [random, fixed]


class Marginal:
    """L(t). Each inner search starts from the best point so far."""

    def __init__(self, inner: Inner, start: Floats, fixed: NDArray[np.intp], box: Box) -> None:
        """`start` is of all variables and `box` of the fixed effects. Any others are held."""
        self.inner, self.start, self.fixed, self.box = inner, start, fixed, box
        self.best: Evaluation | None = None
        self._latest: Evaluation | None = None
        self.tolerance = CLOSEST  # of the inner search
        self.evaluations = 0

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = np.full(len(points), np.inf), np.full(points.shape, np.nan)
        for row, point in enumerate(points):
            if found := self.evaluate(point):
                values[row], slopes[row] = found.value, found.gradient
        return values, slopes

    def evaluate(self, fixed: Floats, *, afresh: bool = False) -> Evaluation | None:
        """None where the random effects have no minimum that can be found."""
        for known in () if afresh else (self._latest, self.best):
            if known and np.array_equal(known.expansion.point[self.fixed], fixed):
                return known
        self.evaluations += 1
        near = self.best.expansion if self.best else None
        point = (near.point if near else self.start).copy()
        point[self.fixed] = fixed
        with np.errstate(all="ignore"):
            at = self.inner.mode(point, near.factor if near else None, self.tolerance)
            found = self.at_mode(at) if at else None
        if found:
            self._latest = found
            if afresh or self.best is None or found.value <= self.best.value + 1e-9:
                self.best = found
        return found

    def restart_at(self, found: Evaluation) -> None:
        self.best = self._latest = found

    def at_mode(self, at: Expansion) -> Evaluation | None:
        """L and its gradient, corrected to first order for the remaining distance to the mode."""
        random = self.inner.random
        slope = self._determinant_slope(at.point, at.factor)
        left = at.factor.solve(at.slope[random])
        value = at.value + at.factor.half_log_determinant
        value -= float(left @ (0.5 * at.slope[random] + slope[random]))
        gradient = self._total(at.point, at.factor, at.slope + slope)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return None
        return Evaluation(at, value, gradient, slope)

    def response(self, at: Expansion) -> FixedDerivatives:
        axes = np.zeros((len(self.fixed), len(at.point)))
        axes[np.arange(len(axes)), self.fixed] = 1.0
        rows = self.inner.joint.products(at.point, axes)
        mixed = rows[:, self.inner.random]
        moves = -at.factor.solve(mixed.T) if len(mixed) else mixed.T
        return FixedDerivatives(rows[:, self.fixed], mixed, moves)

    def information(self, at: Evaluation, spreads: Flags) -> Floats:
        """Nearly the Hessian of L, for the price of one gradient.

        ln det H mostly depends on the `spreads`, which set variances. For the log SDs of a linear
        model this is the average information of Gilmour, Thompson and Cullis (1995).
        """
        response = self.response(at.expansion)
        following = response.mixed @ response.moves
        matrix = response.own + (1 - 0.5 * np.outer(spreads, spreads)) * following
        # For a correlation, f's own curvature is mostly that of its normalising constant, which
        # ln det H cancels. The other term alone is then of the right size.
        low = np.flatnonzero(spreads & (matrix.diagonal() < TOO_LOW * abs(response.own.diagonal())))
        matrix[low, low] = np.maximum(matrix[low, low], -0.5 * following[low, low])
        return (matrix + matrix.T) / 2

    def hessian(self, at: Evaluation, complete: Flags) -> Floats:
        """The Hessian of L, without the part due to ln det H between variables not `complete`.

        That small part comes from differences of its exact gradient along the tangent of u(t),
        which needs no inner search. The rest is exact.
        """
        expansion, inner = at.expansion, self.inner
        response, origin = self.response(expansion), expansion.point[self.fixed]
        matrix = response.own + response.mixed @ response.moves

        def slope(point: Floats) -> Floats:
            if np.array_equal(point, origin[complete]):
                return self._total(expansion.point, expansion.factor, at.determinant_slope)
            fixed = origin.copy()
            fixed[complete] = point
            near = inner.moved(expansion.point, response.moves @ (fixed - origin))
            near[self.fixed] = fixed
            if not (factor := inner.band.factor(inner.matrix(near))):
                return np.full(len(fixed), np.nan)
            return self._total(near, factor, self._determinant_slope(near, factor))

        def slopes(points: Floats) -> Floats:
            return np.array(map_in_threads(slope, list(points)))

        if complete.any():
            box = self.box
            box = Box(box.lower[complete], box.upper[complete], STEP_FACTOR * box.scale[complete])
            part = jacobian(slopes, origin[complete], box)
            matrix[complete] += part
            matrix[np.ix_(~complete, complete)] += part[:, ~complete].T
        return (matrix + matrix.T) / 2

    def _total(self, point: Floats, factor: Factor, slope: Floats) -> Floats:
        """A gradient in all variables, as one in the fixed effects with the random following."""
        following = self.inner.spread(factor.solve(slope[self.inner.random])[None])
        return (slope - self.inner.joint.products(point, following)[0])[self.fixed]

    def _determinant_slope(self, point: Floats, factor: Factor) -> Floats:
        weights = self.inner.spread(factor.weights())
        return 0.5 * self.inner.joint.curvature_slope(point, weights, self.inner.directions)
