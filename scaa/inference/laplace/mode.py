"""The mode of the random effects at given fixed effects, and their Hessian there."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scaa.inference.box import Floats
from scaa.inference.laplace.band import Band, Factor

# Distances to the mode are in its standard errors. Rounding may stop a search between these two.
CLOSEST = 1e-10
NEARLY = 1e-6
LONGEST_STEP = 2.0  # in units of `scale`
MOST_HESSIANS = 200
MOST_CHEAP_STEPS = 25


@dataclass(frozen=True, eq=False)
class Joint:
    """The negative log density f of all variables. Directions are [row, variable]."""

    first: Callable[[Floats], tuple[float, Floats]]  # f and its gradient
    products: Callable[[Floats, Floats], Floats]  # H v
    curvature_slope: Callable[[Floats, Floats, Floats], Floats]  # the gradient of the sum of w'H v


@dataclass(frozen=True, eq=False)
class Expansion:
    """f to second order in the random effects."""

    point: Floats  # of all variables
    value: float
    slope: Floats  # in all variables
    matrix: Floats
    factor: Factor


@dataclass(frozen=True, eq=False)
class Inner:
    joint: Joint
    random: NDArray[np.intp]  # their positions, in the order of the band
    band: Band
    scale: Floats  # of all variables: the size of a change that matters

    def spread(self, rows: Floats) -> Floats:
        """Directions among the random effects, as directions among all variables."""
        whole = np.zeros((len(rows), len(self.scale)))
        whole[:, self.random] = rows
        return whole

    @cached_property
    def directions(self) -> Floats:
        return self.spread(self.band.directions)

    def matrix(self, point: Floats) -> Floats:
        return self.band.matrix(self.joint.products(point, self.directions)[:, self.random])

    def band_holds(self, at: Expansion) -> bool:
        def products(rows: Floats) -> Floats:
            return self.joint.products(at.point, self.spread(rows))[:, self.random]

        return self.band.holds(at.matrix, products)

    def moved(self, point: Floats, step: Floats) -> Floats:
        point = point.copy()
        point[self.random] += step
        return point

    def mode(
        self, point: Floats, near: Factor | None = None, tolerance: float = CLOSEST
    ) -> Expansion | None:
        """Damped Newton steps, with cheap ones between Hessians. None if no minimum is found."""
        value, slope = self.joint.first(point)
        if not np.isfinite(value):
            return None
        damping, last, units = 0.0, np.inf, self.scale[self.random]
        for _ in range(MOST_HESSIANS):
            if near:
                point, value, slope = self._approach(point, value, slope, near, tolerance)
            matrix, gradient = self.matrix(point), slope[self.random]
            if not np.isfinite(matrix).all():
                return None
            if factor := self.band.factor(matrix):
                step = -factor.solve(gradient)
                distance = float(abs(step @ gradient)) ** 0.5
                if distance < 3 * tolerance or last / 2 < distance < NEARLY:
                    return Expansion(point, value, slope, matrix, factor)
                stalled, last = distance >= last, distance
                if distance < 1e-2 and not stalled:
                    near = factor
                    continue
            undamped = factor if damping < 1e-2 else None
            while True:
                factor = undamped or self.band.factor(matrix, max(damping, 1e-2) / units**2)
                if factor:
                    step = -factor.solve(gradient)
                    step *= min(1.0, LONGEST_STEP / np.abs(step / units).max(initial=1e-300))
                    expected = -step @ (gradient + 0.5 * self.band.times(matrix, step))
                    trial = self.moved(point, step)
                    trial_value, trial_slope = self.joint.first(trial)
                    if value - trial_value > 0.01 * expected > 0:
                        break
                damping, undamped = max(5 * damping, 0.05), None
                if damping > 1e14:
                    return None
            good = value - trial_value > 0.5 * expected
            damping, near = (damping / 8 if good else damping), (undamped if good else None)
            point, value, slope = trial, trial_value, trial_slope
        return None

    def _approach(
        self, point: Floats, value: float, slope: Floats, near: Factor, tolerance: float
    ) -> tuple[Floats, float, Floats]:
        """BFGS from a nearby Hessian, for as long as it closes in fast.

        The two-loop recursion is algorithm 7.4 of Nocedal and Wright (2006).
        """
        pairs: list[tuple[Floats, Floats, float]] = []
        gradient, last, units = slope[self.random], np.inf, self.scale[self.random]
        for count in range(MOST_CHEAP_STEPS):
            step, weights = -gradient, []
            for moved, change, inverse in reversed(pairs):
                weights.append(inverse * moved.dot(step))
                step -= weights[-1] * change
            step = near.solve(step)
            for (moved, change, inverse), weight in zip(pairs, reversed(weights), strict=True):
                step += (weight - inverse * change.dot(step)) * moved
            distance = abs(step.dot(gradient)) ** 0.5
            slow = count > 1 and distance > self._slowest * last
            if slow or not distance > tolerance or np.abs(step / units).max() > LONGEST_STEP:
                break
            trial = self.moved(point, step)
            trial_value, trial_slope = self.joint.first(trial)
            # Close in, the changes of the objective are lost in rounding.
            if not trial_value < value + (1e-9 if distance < 1e-3 else 0.0):
                break
            change = trial_slope[self.random] - gradient
            if (curved := step.dot(change)) > 0:
                pairs.append((step, change, 1 / curved))
            point, value, slope, last = trial, trial_value, trial_slope, distance
            gradient = slope[self.random]
        return point, value, slope

    @property
    def _slowest(self) -> float:
        """The rate of closing in at which a fresh Hessian becomes the cheaper way."""
        return 0.5 if self.band.width < 60 else 0.95
