"""jaxopt's L-BFGS (Liu and Nocedal 1989). This is the only file that uses jaxopt."""

import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.inference.box import Box, Floats


def lbfgs(
    function: Callable[[Array, Any], Array],
    arguments: Any,
    start: Floats,
    box: Box,
    *,
    max_iterations: int,
    compile_lowered: Callable[[Any], Any] = lambda lowered: lowered.compile(),
) -> tuple[Floats, int]:
    """The point reached and the steps taken. `function(point, arguments)` is traced by JAX."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        import jaxopt

    def mirrored(free: Array) -> Array:
        """Bounds act as mirrors, so that the method needs none and no gradient vanishes."""
        lower, upper = box.lower, box.upper
        point = start + free * box.scale
        point = jnp.where(point < lower, 2 * np.nan_to_num(lower, neginf=0) - point, point)
        point = jnp.where(point > upper, 2 * np.nan_to_num(upper, posinf=0) - point, point)
        return jnp.clip(point, lower - 1e-12, upper + 1e-12)

    @jax.jit
    def value_and_gradient(free: Array, arguments: Any) -> tuple[Array, Array]:
        value, gradient = jax.value_and_grad(lambda x: function(mirrored(x), arguments))(free)
        finite = jnp.isfinite(value) & jnp.isfinite(gradient).all()
        return jnp.where(finite, value, jnp.inf), jnp.where(finite, gradient, 0.0)

    solver = jaxopt.LBFGS(
        value_and_gradient,
        value_and_grad=True,
        maxiter=max_iterations,
        tol=1e-4,
        history_size=30,
        linesearch="backtracking",
        maxls=50,
        decrease_factor=0.5,
        stop_if_linesearch_fails=True,
        implicit_diff=False,
    )

    def run(free: Array, arguments: Any) -> tuple[Array, Array]:
        reached, state = solver.run(free, arguments)
        return mirrored(reached), state.iter_num

    origin = np.zeros(len(start))
    point, steps = compile_lowered(jax.jit(run).lower(origin, arguments))(origin, arguments)
    return (box.clip(np.asarray(point)) if np.isfinite(point).all() else start), int(steps)
