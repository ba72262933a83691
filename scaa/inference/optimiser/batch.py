"""Many bounded minimisations as one vectorised program, for any device.

The method is BFGS on the inverse Hessian (Nocedal and Wright 2006, Numerical Optimization,
section 6.1), started from a neighbour's Hessian. Each pass of the loop evaluates one trial point,
whether it is the start, a step or a shortened step, so the program holds the function once and
no member waits for another's line search. All algebra is in units of `scale`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.inference.box import Floats
from scaa.inference.optimiser.covariance import LARGEST_ERROR
from scaa.inference.optimiser.newton import LONGEST_STEP, ROUNDING, TOLERANCE

SUFFICIENT_GAIN = 1e-4  # of the gain that the gradient promises
MOST_REJECTIONS = 40  # in a row, by when the step is below rounding


class Tasks(NamedTuple):
    """The first axis of each is the member of the batch. Equal bounds fix a variable."""

    start: Any  # [member, n], as are the next three
    lower: Any
    upper: Any
    scale: Any
    inverse: Any  # [member, n, n], from `inverse_curvature` or from earlier `Minima`
    max_iterations: Any  # [member]


class Minima(NamedTuple):
    """By member. One that could not be evaluated at its start has an infinite value."""

    point: Any
    value: Any
    gradient: Any
    largest_gradient: Any  # projected on the bounds; below TOLERANCE at a stationary point
    inverse: Any
    iterations: Any


def inverse_curvature(hessian: Floats, scale: Floats) -> Floats:
    """A positive definite inverse of the scaled Hessian, with flat directions kept finite."""
    scaled = np.where(np.isfinite(hessian), hessian, 0.0) * scale * scale[:, None]
    # Variables without curvature stay apart, so that the others' steps do not move them.
    curved = np.ix_(*[scaled.any(axis=1)] * 2)
    values, vectors = np.linalg.eigh(scaled[curved])
    inverse = np.eye(len(scale))
    inverse[curved] = (vectors / np.maximum(np.abs(values), LARGEST_ERROR**-2)) @ vectors.T
    return inverse


def minimise_batch(function: Callable[[Array, Any], Array], tasks: Tasks, arguments: Any) -> Minima:
    """Minimise `function(point, arguments[member])` for every member. Call it under `jax.jit`."""
    value_and_gradient = jax.value_and_grad(function)

    def one(task: Tasks, argument: Any) -> Minima:
        return _minimise(lambda point: value_and_gradient(point, argument), task)

    return jax.vmap(one)(tasks, arguments)


class _State(NamedTuple):
    best: Minima
    length: Array  # of the next step, as a multiple of the quasi-Newton step
    rejections: Array


def _minimise(evaluate: Callable[[Array], tuple[Array, Array]], task: Tasks) -> Minima:
    def unfinished(state: _State) -> Array:
        best = state.best
        return (best.iterations < 0) | (
            jnp.isfinite(best.value)
            & (best.largest_gradient > TOLERANCE / 2)
            & (best.iterations < task.max_iterations)
            & (state.rejections < MOST_REJECTIONS)
        )

    def attempt(state: _State) -> _State:
        best = state.best
        trial, length = _trial(task, best, state.length)
        value, gradient = evaluate(trial)
        gradient = jnp.where(task.lower < task.upper, gradient, 0.0)
        finite = jnp.isfinite(value) & jnp.isfinite(gradient).all()
        step = trial - best.point
        promised, gain = -best.gradient @ step, best.value - value
        # Where differences of the objective are mostly rounding, those of the gradient are not.
        rounded = jnp.abs(gain) < 100 * ROUNDING * jnp.maximum(jnp.abs(value), 100.0)
        gain = jnp.where(rounded, -0.5 * (best.gradient + gradient) @ step, gain)
        accepted = finite & (gain > SUFFICIENT_GAIN * promised)

        # A variable that stays on its bound is no part of the problem whose curvature is learnt.
        change = jnp.where(accepted & (step != 0), (gradient - best.gradient) * task.scale, 0.0)
        inverse, convex = _updated(best.inverse, step / task.scale, change)
        largest = jnp.abs(jnp.where(_blocked(task, trial, gradient), 0.0, gradient)).max()
        kept = [
            jnp.where(accepted, new, old)
            for new, old in zip((trial, value, gradient, largest), best[:4], strict=True)
        ]
        # The minimum of the parabola through both values and the first slope, within limits.
        shorter = jnp.clip(jnp.nan_to_num(0.5 * promised / (promised - gain)), 0.1, 0.5)
        longer = jnp.where(convex, 1.0, jnp.maximum(2 * length, 1.0))
        return _State(
            Minima(kept[0], kept[1], kept[2], kept[3], inverse, best.iterations + 1),
            jnp.where(accepted, jnp.where(best.iterations < 0, 1.0, longer), shorter * length),
            jnp.where(accepted, 0, state.rejections + 1),
        )

    # With no gradient yet, the first trial is the start, and any finite value is a gain.
    start, unknown = jnp.clip(task.start, task.lower, task.upper), jnp.array(jnp.inf)
    first = Minima(start, unknown, jnp.zeros_like(start), unknown, task.inverse, jnp.array(-1))
    return jax.lax.while_loop(unfinished, attempt, _State(first, jnp.ones(()), jnp.array(0))).best


def _blocked(task: Tasks, point: Array, uphill: Array) -> Array:
    """Variables on a bound that a move against `uphill` would take across it."""
    return ((point <= task.lower) & (uphill >= 0)) | ((point >= task.upper) & (uphill <= 0))


def _trial(task: Tasks, best: Minima, length: Array) -> tuple[Array, Array]:
    """The next point and the length used. A step ends exactly on the first bound that it meets."""
    point = best.point
    blocked = _blocked(task, point, best.gradient)
    slope = jnp.where(blocked, 0.0, best.gradient * task.scale)
    direction = -jnp.sum(best.inverse * slope, axis=1)
    direction = jnp.where(blocked | _blocked(task, point, -direction), 0.0, direction)
    ahead = jnp.where(direction > 0, task.upper, task.lower)
    room = jnp.where(direction == 0, jnp.inf, (ahead - point) / (direction * task.scale))
    length = jnp.minimum(jnp.minimum(length, room.min()), LONGEST_STEP / jnp.abs(direction).max())
    trial = jnp.clip(point + length * direction * task.scale, task.lower, task.upper)
    return jnp.where(room <= length, ahead, trial), length


def _updated(inverse: Array, step: Array, change: Array) -> tuple[Array, Array]:
    """The BFGS update, and whether it was made: only positive curvature keeps steps downhill."""
    curvature = step @ change
    convex = curvature > 1e-10 * jnp.linalg.norm(step) * jnp.linalg.norm(change)
    weight = jnp.where(convex, 1 / curvature, 0.0)
    mapped = weight * jnp.sum(inverse * change, axis=1)
    half = 0.5 * weight * (1 + change @ mapped) * step - mapped
    return inverse + step[:, None] * half + half[:, None] * step, convex
