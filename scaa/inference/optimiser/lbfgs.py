"""jaxopt's L-BFGS (Liu and Nocedal 1989). This is the only file that uses jaxopt."""

import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.inference.box import Box, Floats

INSIDE = 1e-3  # in units of scale: on a bound itself the transform would hide the gradient


def lbfgs(
    function: Callable[[Array, Any], Array],
    arguments: Any,
    start: Floats,
    box: Box,
    curvature: Floats,
    *,
    max_iterations: int,
    compile_lowered: Callable[[Any], Any] = lambda lowered: lowered.compile(),
) -> tuple[Floats, int]:
    """The point reached and the steps taken. `function(point, arguments)` is traced by JAX.

    `curvature` is the Hessian's diagonal at the start, which sets the units of the steps.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        import jaxopt

    unit = np.fmax(np.abs(curvature), box.scale**-2) ** -0.5
    within = _bounded(start, box, unit)

    @jax.jit
    def value_and_gradient(free: Array, arguments: Any) -> tuple[Array, Array]:
        return jax.value_and_grad(lambda free: function(within(free), arguments))(free)

    solver = jaxopt.LBFGS(
        value_and_gradient,
        value_and_grad=True,
        maxiter=max_iterations,
        tol=1e-5,
        history_size=30,
        stop_if_linesearch_fails=True,
        implicit_diff=False,
    )

    def run(free: Array, arguments: Any) -> tuple[Array, Array]:
        reached, state = solver.run(free, arguments)
        return within(reached), state.iter_num

    origin = np.zeros(len(start))
    point, steps = compile_lowered(jax.jit(run).lower(origin, arguments))(origin, arguments)
    return (box.clip(np.asarray(point)) if np.isfinite(point).all() else start), int(steps)


def _bounded(start: Floats, box: Box, unit: Floats) -> Callable[[Array], Array]:
    """Maps all numbers into the box, and zero to `start`, with ADMB's sine between two bounds.

    A missing bound is put so far away that the map is nearly straight.
    """
    lower = np.maximum(box.lower, start - 100 * box.scale)
    upper = np.minimum(box.upper, start + 100 * box.scale)
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    margin = np.minimum(INSIDE * box.scale, half / 10)
    angle = np.arcsin((np.clip(start, lower + margin, upper - margin) - middle) / half)
    rate = unit / (half * np.maximum(np.cos(angle), 0.2))
    return lambda free: middle + half * jnp.sin(angle + rate * free)
