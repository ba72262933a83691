"""The second and third derivatives that the Laplace approximation needs, along given directions.

The gradient is linearised once, so the loop over directions holds only sums and products. Their
number is an argument, and two programs serve whichever variables are random.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from scaa.compiled.rows import row_loop

Function = Callable[[Array, Any], Array]
Pick = Callable[[Array], Any]  # some arrays from a vector
OfPart = Callable[[Any, Array, Any], Array]  # of those, a vector with the rest, and the arguments


def hessian_products(
    function: Function, point: Array, directions: Array, count: Array, arguments: Any
) -> Array:
    """H v for each of the first `count` rows v."""
    times = _linearised(function, point, arguments)
    return row_loop(lambda row: times(directions[row]), count, jnp.zeros_like(directions))


def curvature_slope(
    function: OfPart,
    pick: Pick,
    point: Array,
    left: Array,
    right: Array,
    count: Array,
    arguments: Any,
    *,
    in_arguments: bool = False,
) -> Array:
    """The gradient of the sum of w'H v over the first `count` rows of `left` and `right`.

    It is in the point, or else `in_arguments`. Only the part of w and v that `pick` takes counts.
    The less that is, the smaller the program. The slope in the leaves of the linearised gradient
    is summed over all directions, and then taken back to the point once.
    """

    def leaves(varied: Array) -> tuple[list[Array], Any]:
        at, given = (point, varied) if in_arguments else (varied, arguments)
        times = _linearised(lambda part, a: function(part, at, a), pick(at), given)
        return [leaf for leaf in jax.tree.leaves(times) if _is_real(leaf)], times

    kept, back, times = jax.vjp(leaves, arguments if in_arguments else point, has_aux=True)
    every, tree = jax.tree.flatten(times)

    def form(real: list[Array], direction: Any, row: Array) -> Array:
        new = iter(real)
        rebuilt = jax.tree.unflatten(
            tree, [next(new) if _is_real(leaf) else leaf for leaf in every]
        )
        products = jax.tree.map(jnp.vdot, pick(left[row]), rebuilt(direction))
        return jax.tree.reduce(jnp.add, products)

    def one(row: Array, total: list[Array]) -> list[Array]:
        # The slope in the direction is dropped, but JAX cannot transpose a padding without it.
        slopes = jax.grad(form, argnums=(0, 1))(kept, pick(right[row]), row)[0]
        return jax.tree.map(jnp.add, total, slopes)

    return back(jax.lax.fori_loop(0, count, one, jax.tree.map(jnp.zeros_like, kept)))[0]


def _linearised(function: Function, point: Any, arguments: Any) -> Any:
    """v -> H v, as a tree whose leaves are all that it keeps of the point."""
    return jax.linearize(lambda x: jax.grad(function)(x, arguments), point)[1]


def _is_real(leaf: Any) -> bool:
    return bool(jnp.issubdtype(jnp.result_type(leaf), jnp.floating))
