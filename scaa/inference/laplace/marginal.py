"""The Laplace approximation (Skaug and Fournier 2006; Kristensen et al. 2016).

For a negative log density f of fixed effects t and random effects u, with its minimum over u at
u(t) and its Hessian in u there H, the marginal objective is

    L(t) = f(t, u(t)) + 1/2 ln det H.

That leaves out -1/2 ln(2 pi) for each random effect, as f leaves it out of their normal density.
With H^-1 = sum of v v', the gradient of ln det H is that of sum of v'H v at fixed v. With
du/dt = -H^-1 f_ut, that makes the gradient of L exact.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from scaa.inference.box import Box, Flags, Floats, Gradients, jacobian
from scaa.inference.optimiser.newton import minimise_holding

# Of the distance to the inner minimum, in its standard errors. Rounding may stop a search between.
INNER_TOLERANCE = 1e-11
INNER_NEARLY = 1e-7
INNER_ROUNDS = 6
# The default step is too short for the rounding in a third derivative.
STEP_FACTOR = 30
WORTH_THREADS = 200  # random effects
MOST_THREADS = 8  # each holds a few matrices of the size of the Hessian


@dataclass(frozen=True, eq=False)
class Joint:
    """f, by its derivatives at a point along directions [direction, variable]."""

    gradients: Gradients
    hessian_products: Callable[[Floats, Floats], Floats]
    curvature_slope: Callable[[Floats, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Expansion:
    """The second derivatives in the random effects at one point."""

    point: Floats  # of all variables
    rows: Floats  # of the Hessian, [random, variable]
    root: Floats  # [random, random]: H^-1 = root' root
    response: Floats  # du/dt, [random, fixed]
    half_log_determinant: float


@dataclass(frozen=True, eq=False)
class Evaluation:
    expansion: Expansion
    value: float
    gradient: Floats  # of L


class Marginal:
    """L(t). Each inner search starts from the best point so far, moved along its tangent."""

    def __init__(self, joint: Joint, start: Floats, random: Flags, box: Box) -> None:
        """`box` is of all variables. The integral ignores the bounds of the random ones."""
        self.joint, self.start, self.random, self.fixed = joint, box.clip(start), random, ~random
        self.box = Box(box.lower[~random], box.upper[~random], box.scale[~random])
        unbounded = np.full(len(start), np.inf)
        self._inner_box = Box(-unbounded, unbounded, box.scale)
        self._axes = np.eye(len(start))
        self.best: Evaluation | None = None
        self._latest: Evaluation | None = None
        self.evaluations = 0

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = np.full(len(points), np.inf), np.full(points.shape, np.nan)
        for row, point in enumerate(points):
            if found := self.evaluate(point):
                values[row], slopes[row] = found.value, found.gradient
        return values, slopes

    def evaluate(self, fixed: Floats) -> Evaluation | None:
        """None where the random effects have no minimum that can be found."""
        for known in (self._latest, self.best):
            if known and np.array_equal(known.expansion.point[self.fixed], fixed):
                return known
        self.evaluations += 1
        with np.errstate(all="ignore"):
            expansion = self._inner_minimum(fixed)
            if expansion is None:
                return None
            value, slope = self._first(expansion.point)
            value += expansion.half_log_determinant
            gradient = self._total(expansion, slope) + self._determinant_gradient(expansion)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return None
        self._latest = Evaluation(expansion, value, gradient)
        if self.best is None or value <= self.best.value:
            self.best = self._latest
        return self._latest

    def hessian(self, at: Expansion, complete: Flags) -> Floats:
        """Of L. The small part due to ln det H is left out between variables not `complete`.

        That part is by differences of its exact gradient along the tangent of u(t), which needs
        no inner search. The rest is exact.
        """
        matrix = np.zeros((len(complete), len(complete)))
        if not len(complete):
            return matrix
        rows = self.joint.hessian_products(at.point, self._axes[self.fixed])
        matrix += rows[:, self.fixed] + rows[:, self.random] @ at.response

        def slope(point: Floats) -> Floats:
            fixed = at.point[self.fixed]
            fixed[complete] = point
            near = self._expand(self._along_tangent(at, fixed))
            return self._determinant_gradient(near) if near else np.full(len(fixed), np.nan)

        def slopes(points: Floats) -> Floats:
            many = self.random.sum() >= WORTH_THREADS
            pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS) if many else 1)
            try:
                return np.array(list(pool.map(slope, points)))
            finally:
                pool.shutdown(cancel_futures=True)

        if complete.any():
            box = self.box
            box = Box(box.lower[complete], box.upper[complete], STEP_FACTOR * box.scale[complete])
            part = jacobian(slopes, at.point[self.fixed][complete], box)
            matrix[complete] += part
            matrix[np.ix_(~complete, complete)] += part[:, ~complete].T
        return (matrix + matrix.T) / 2

    def _first(self, point: Floats) -> tuple[float, Floats]:
        values, slopes = self.joint.gradients(point[None])
        return (float(values[0]) if np.isfinite(slopes).all() else np.nan), slopes[0]

    def _total(self, at: Expansion, slope: Floats) -> Floats:
        """A gradient in all variables, as one in the fixed effects with the random following."""
        return slope[self.fixed] + slope[self.random] @ at.response

    def _determinant_gradient(self, at: Expansion) -> Floats:
        directions = np.zeros_like(at.rows)
        directions[:, self.random] = at.root
        return 0.5 * self._total(at, self.joint.curvature_slope(at.point, directions))

    def _along_tangent(self, at: Expansion, fixed: Floats) -> Floats:
        point = at.point.copy()
        point[self.random] += at.response @ (fixed - point[self.fixed])
        point[self.fixed] = fixed
        return point

    def _expand(self, point: Floats) -> Expansion | None:
        rows = self.joint.hessian_products(point, self._axes[self.random])
        if not np.isfinite(rows).all():
            return None
        factor, failed = lapack.dpotrf(rows[:, self.random], lower=True)
        if failed:
            return None
        root = lapack.dtrtri(factor, lower=True)[0]
        response = -root.T @ (root @ rows[:, self.fixed])
        return Expansion(point, rows, root, response, float(np.log(factor.diagonal()).sum()))

    def _inner_minimum(self, fixed: Floats) -> Expansion | None:
        near = self.best.expansion if self.best else None
        point = (near.point if near else self.start).copy()
        point[self.fixed] = fixed
        if near:
            followed = self._along_tangent(near, fixed)
            if not self._first(followed)[0] > self._first(point)[0]:
                point = followed if np.isfinite(self._first(followed)[0]) else point
        for _ in range(INNER_ROUNDS):
            distance = np.inf
            if near:
                point, distance = self._approach(point, near.root)
            if not distance < 1e-3:
                curvature = near.rows[:, self.random] if near else None
                minimum = minimise_holding(
                    self.joint.gradients,
                    point,
                    self._inner_box,
                    self.fixed,
                    curvature=curvature,
                    max_iterations=300,
                )
                if not minimum.largest_gradient < 1e-2:
                    return None
                point = minimum.point
            near = self._expand(point)
            if near is None or distance < INNER_NEARLY:
                return near
        return None

    def _approach(self, point: Floats, root: Floats) -> tuple[Floats, float]:
        """BFGS from a nearby Hessian, for as long as it closes in fast. Gives the distance left."""
        pairs: list[tuple[Floats, Floats]] = []
        value, slope = self._first(point)
        gradient, setbacks = root @ slope[self.random], 0
        for _ in range(100):
            distance = float(np.linalg.norm(gradient))
            if not distance > INNER_TOLERANCE:
                break
            step = -_inverse_times(pairs, gradient) / 3**setbacks
            trial = point.copy()
            trial[self.random] += step @ root
            trial_value, slope = self._first(trial)
            trial_gradient = root @ slope[self.random]
            # Close in, the objective's changes are lost in rounding and the gradient's are not.
            closer = np.linalg.norm(trial_gradient) < distance
            if not (closer if distance < 1e-4 else trial_value < value):
                setbacks += 1
                if setbacks > 3 or distance < 100 * INNER_TOLERANCE:
                    break
                continue
            if step @ (change := trial_gradient - gradient) > 0:
                pairs.append((step, change))
            point, value, gradient, setbacks = trial, trial_value, trial_gradient, 0
        return point, float(np.linalg.norm(gradient))


def _inverse_times(pairs: list[tuple[Floats, Floats]], vector: Floats) -> Floats:
    """The two-loop recursion of Nocedal and Wright (2006), algorithm 7.4, from the identity."""
    weights = []
    for step, change in reversed(pairs):
        weights.append(step @ vector / (step @ change))
        vector = vector - weights[-1] * change
    for (step, change), weight in zip(pairs, reversed(weights), strict=True):
        vector = vector + (weight - change @ vector / (step @ change)) * step
    return vector
