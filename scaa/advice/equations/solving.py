"""Roots and fixed points. Their derivatives come from the equation, not from the iterations."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

Function = Callable[[Array], Array]
TOLERANCE = 1e-13  # relative


def ratio(top: ArrayLike, bottom: Array, otherwise: float = 0.0) -> Array:
    """top / bottom, where bottom is above zero."""
    return jnp.where(bottom > 0, top / jnp.where(bottom > 0, bottom, 1.0), otherwise)


def log(value: Array) -> Array:
    """Finite where the value has underflowed."""
    return jnp.log(jnp.maximum(value, 1e-300))


def root(function: Function, low: ArrayLike, high: ArrayLike) -> Array:
    """Where a function falls through zero: `low` if it is never above, `high` if never below."""
    ends = jax.lax.stop_gradient(jnp.array([low, high], dtype=float))
    values = jax.lax.stop_gradient(jax.vmap(function)(ends))
    crosses = (values[0] > 0) & (values[1] < 0)
    end = jnp.where(values[0] > 0, ends[1], ends[0])
    return jax.lax.custom_root(
        lambda point: jnp.where(crosses, function(point), point - end),
        end,
        lambda residual, end: _chandrupatla(residual, ends, values, end, crosses),
        lambda linear, right: right / linear(jnp.ones(())),
    )


def _chandrupatla(function: Function, ends: Array, values: Array, end: Array, go: Array) -> Array:
    """Chandrupatla (1997): inverse quadratic interpolation where it is safe, else bisection."""

    def narrow(state: tuple) -> tuple:
        a, fa, b, fb, part, _, _, steps = state  # a is the newest point, and b is across the root
        new = a + part * (b - a)
        value = function(new)
        same = (value > 0) == (fa > 0)
        c, fc, b, fb = jnp.where(same, jnp.array([a, fa, b, fb]), jnp.array([b, fb, a, fa]))
        a, fa = new, value
        best = jnp.where(jnp.abs(fa) < jnp.abs(fb), a, b)
        least = (TOLERANCE / 10 * jnp.abs(best) + 1e-16) / jnp.abs(b - a)
        along, up = (a - b) / (c - b), (fa - fb) / (fc - fb)
        part = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        part = jnp.where((up**2 < along) & ((1 - up) ** 2 < 1 - along), part, 0.5)
        go_on = (least < 0.5) & (fa != 0) & (steps < 200)
        return a, fa, b, fb, jnp.clip(part, least, 1 - least), best, go_on, steps + 1

    start = (ends[0], values[0], ends[1], values[1], 0.5, end, go, 0)
    return jax.lax.while_loop(lambda state: state[6], narrow, start)[5]


def fixed_point(function: Function, start: Array) -> Array:
    """The vector at which repeating a function from `start` comes to rest."""

    def iterate(residual: Function, start: Array) -> Array:
        def repeat(state: tuple) -> tuple:
            change = residual(state[0])
            point = state[0] + change
            moving = jnp.any(jnp.abs(change) > 10 * TOLERANCE * jnp.abs(point) + 1e-15)
            return point, moving & (state[2] < 5000), state[2] + 1

        return jax.lax.while_loop(lambda state: state[1], repeat, (start, True, 0))[0]

    return jax.lax.custom_root(
        lambda point: function(point) - point,
        start,
        iterate,
        lambda linear, right: _inverse(jax.jacfwd(linear)(start)) @ right,
    )


def _inverse(matrix: Array) -> Array:
    """Gauss-Jordan, which needs no pivots where the iteration converges.

    A program that calls LAPACK crashes when it is loaded from the cache and has not been traced.
    """
    rows = jnp.arange(len(matrix))

    def eliminate(row: Array, both: Array) -> Array:
        pivot = both[row] / both[row, row]
        return jnp.where(rows[:, None] == row, pivot, both - jnp.outer(both[:, row], pivot))

    both = jnp.hstack([matrix, jnp.eye(len(rows))])
    return jax.lax.fori_loop(0, len(rows), eliminate, both)[:, len(rows) :]
