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

    def curvature(x: Array, direction: Array) -> Array:
        def slope(y: Array) -> Array:
            return jax.jvp(lambda z: function(z, arguments), (y,), (direction,))[1]

        return jax.jvp(slope, (x,), (direction,))[1]

    return jax.grad(lambda x: jnp.sum(jax.vmap(curvature, (None, 0))(x, directions)))(point)
