"""The second and third derivatives that the Laplace approximation needs, along given directions.

Directions are arguments, so two programs serve whichever variables are random.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

Function = Callable[[Array, Any], Array]


def hessian_products(function: Function, point: Array, directions: Array, arguments: Any) -> Array:
    """[direction, variable]: H v for each row v."""
    gradient = jax.grad(lambda x: function(x, arguments))
    return jax.vmap(lambda direction: jax.jvp(gradient, (point,), (direction,))[1])(directions)


def curvature_slope(function: Function, point: Array, directions: Array, arguments: Any) -> Array:
    """[variable]: the gradient of the sum of v'H v over the rows v."""

    gradient = jax.grad(lambda x: function(x, arguments))

    # Forward mode twice over the gradient compiles and runs faster than reverse mode outermost.
    def along(direction: Array) -> Array:
        def product(x: Array) -> Array:
            return jax.jvp(gradient, (x,), (direction,))[1]

        return jax.jvp(product, (point,), (direction,))[1]

    return jnp.sum(jax.vmap(along)(directions), axis=0)
