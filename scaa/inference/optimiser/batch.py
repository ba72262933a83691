"""Many bounded minimisations as one program, for any device.

The method is BFGS on the inverse Hessian (Nocedal and Wright 2006, Numerical Optimization,
section 6.1), started from a neighbour's Hessian. Each pass of the loop evaluates one trial point,
whether it is the start, a step or a shortened step, so the program holds the function once and
no member waits for another's line search. All algebra is in units of `scale`.

Members take turns in lanes. The lanes are vectorised, and one whose member has finished takes the
next that is waiting. A processor is quickest with a single lane.
"""

from collections.abc import Callable
from functools import partial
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
RETURNED = 1e-3


class Tasks(NamedTuple):
    """The first axis of each is the member of the batch. Equal bounds fix a variable."""

    start: Any  # [member, n], as are the next three
    lower: Any
    upper: Any
    scale: Any
    inverse: Any  # [n, n] for all, from `inverse_curvature`
    max_iterations: Any  # [member]
    nudge: Any  # [member, n]: a move off the minimum, from which to come back; or zeros


class Minima(NamedTuple):
    """By member. One that could not be evaluated at its start has an infinite value."""

    point: Any
    value: Any
    gradient: Any
    largest_gradient: Any  # projected on the bounds; below TOLERANCE at a stationary point
    iterations: Any
    did_not_return: Any  # the nudged variables that did not come back


def inverse_curvature(hessian: Floats, scale: Floats) -> Floats:
    """A positive definite inverse of the scaled Hessian, with flat directions kept finite."""
    scaled = np.where(np.isfinite(hessian), hessian, 0.0) * scale * scale[:, None]
    # Variables without curvature stay apart, so that the others' steps do not move them.
    curved = np.ix_(*[scaled.any(axis=1)] * 2)
    values, vectors = np.linalg.eigh(scaled[curved])
    inverse = np.eye(len(scale))
    inverse[curved] = (vectors / np.maximum(np.abs(values), LARGEST_ERROR**-2)) @ vectors.T
    return inverse


def minimise_batch(
    function: Callable[[Array, Any], Array], tasks: Tasks, arguments: Any, count: Any, lanes: int
) -> Minima:
    """Minimise `function(point, arguments[member])` for the first `count`, under `jax.jit`."""
    (members, n), value_and_gradient = tasks.start.shape, jax.value_and_grad(function)

    def task_of(member: Array) -> Tasks:
        return _take(tasks._replace(inverse=None), member)._replace(inverse=tasks.inverse)

    def begin(member: Array) -> _State:
        return _begin(task_of(member))

    def advance(task: Tasks, argument: Any, state: _State) -> _State:
        return _settle(task, _attempt(lambda x: value_and_gradient(x, argument), task, state))

    def keep(minima: Minima, member: Array, found: Minima) -> Minima:
        return jax.tree.map(lambda out, new: out.at[member].set(new, mode="drop"), minima, found)

    def alone(member: Array, minima: Minima) -> Minima:
        step = partial(advance, task_of(member), _take(arguments, member))
        last = jax.lax.while_loop(lambda state: ~state.finished, step, begin(member))
        return keep(minima, member, last.found)

    def together(carry: tuple) -> tuple:
        at, waiting, states, minima = carry
        step = jax.vmap(lambda one, state: advance(task_of(one), _take(arguments, one), state))
        states = step(jnp.minimum(at, count - 1), states)
        done = states.finished & (at < count)
        minima = keep(minima, jnp.where(done, at, members), states.found)
        at = jnp.where(done, waiting + jnp.cumsum(done) - 1, at)
        states = jax.vmap(_choose)(done, jax.vmap(begin)(jnp.minimum(at, count - 1)), states)
        return at, waiting + done.sum(), states, minima

    empty = jax.tree.map(
        lambda one: jnp.zeros((members, *one.shape), one.dtype), _untried(jnp.zeros(n))
    )
    if lanes == 1:
        return jax.lax.fori_loop(0, count, alone, empty)
    first = jnp.arange(lanes)
    start = (first, jnp.array(lanes), jax.vmap(begin)(jnp.minimum(first, count - 1)), empty)
    return jax.lax.while_loop(lambda carry: (carry[0] < count).any(), together, start)[-1]


class _State(NamedTuple):
    best: Minima  # of the search under way
    inverse: Array
    length: Array  # of the next step, as a multiple of the quasi-Newton step
    rejections: Array
    found: Minima  # by the first search
    nudged: Array
    finished: Array


def _take(nest: Any, member: Array) -> Any:
    return jax.tree.map(lambda values: jnp.asarray(values)[member], nest)


def _choose(condition: Array, one: Any, other: Any) -> Any:
    return jax.tree.map(partial(jnp.where, condition), one, other)


def _untried(point: Array) -> Minima:
    """With no gradient yet, the first trial is the point itself, and any finite value is a gain."""
    unknown, zeros = jnp.full((), jnp.inf, float), jnp.zeros_like(point)
    return Minima(point, unknown, zeros, unknown, jnp.full((), -1, int), zeros > 0)


def _begin(task: Tasks) -> _State:
    first, no = _untried(jnp.clip(task.start, task.lower, task.upper)), jnp.array(False)
    return _State(first, task.inverse, jnp.ones(()), jnp.zeros((), int), first, no, no)


def _settle(task: Tasks, state: _State) -> _State:
    """After each step: go on, begin the second search from the nudged minimum, or finish."""
    best = state.best
    going = (
        jnp.isfinite(best.value)
        & (best.largest_gradient > TOLERANCE / 2)
        & (best.iterations < task.max_iterations)
        & (state.rejections < MOST_REJECTIONS)
    )
    near = jnp.abs(best.point - state.found.point) <= RETURNED * task.scale
    did_not_return = state.nudged & ~near & (task.nudge != 0)
    found = _choose(state.nudged, state.found, best)._replace(did_not_return=did_not_return)
    again = ~going & ~state.nudged & (best.largest_gradient < TOLERANCE) & task.nudge.any()
    moved = _untried(jnp.clip(best.point + task.nudge, task.lower, task.upper))
    return state._replace(
        best=_choose(again, moved, best),
        rejections=jnp.where(again, 0, state.rejections),
        found=found,
        nudged=state.nudged | again,
        finished=(~going & ~again) | (state.nudged & ~did_not_return.any()),
    )


def _attempt(
    evaluate: Callable[[Array], tuple[Array, Array]], task: Tasks, state: _State
) -> _State:
    best = state.best
    trial, length = _trial(task, best, state.inverse, state.length)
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
    inverse, convex = _updated(state.inverse, step / task.scale, change)
    largest = jnp.abs(jnp.where(_blocked(task, trial, gradient), 0.0, gradient)).max()
    reached = _choose(accepted, Minima(trial, value, gradient, largest, *best[4:]), best)
    # The minimum of the parabola through both values and the first slope, within limits.
    shorter = jnp.clip(jnp.nan_to_num(0.5 * promised / (promised - gain)), 0.1, 0.5)
    longer = jnp.where(convex, 1.0, jnp.maximum(2 * length, 1.0))
    return state._replace(
        best=reached._replace(iterations=best.iterations + 1),
        inverse=inverse,
        length=jnp.where(accepted, jnp.where(best.iterations < 0, 1.0, longer), shorter * length),
        rejections=jnp.where(accepted, 0, state.rejections + 1),
    )


def _blocked(task: Tasks, point: Array, uphill: Array) -> Array:
    """Variables on a bound that a move against `uphill` would take across it."""
    return ((point <= task.lower) & (uphill >= 0)) | ((point >= task.upper) & (uphill <= 0))


def _trial(task: Tasks, best: Minima, inverse: Array, length: Array) -> tuple[Array, Array]:
    """The next point and the length used. A step ends exactly on the first bound that it meets."""
    point = best.point
    blocked = _blocked(task, point, best.gradient)
    slope = jnp.where(blocked, 0.0, best.gradient * task.scale)
    direction = -jnp.sum(inverse * slope, axis=1)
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
