"""The loop over rows, such as parameter vectors, draws or directions.

A compiled program takes arrays of a fixed number of rows and the count of those in use, so that
one program serves any number of rows. `row_loop` is the loop inside it, and `in_calls` the loop
that calls it.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.compiled.cache import Recipe, find_device, programs
from scaa.compiled.effort import starts_quick
from scaa.compiled.threads import THREADS, map_in_threads

Result = TypeVar("Result")

ROWS = 64  # in one call of `over_rows`
MANY = 20_000  # rows, for which compiling fully is worth its time


def row_loop(function: Callable[[Array], Any], count: Array, out: Any) -> Any:
    """`out`, a nest of arrays, with `function(row)` in each of its first `count` rows.

    An array of `out` that has no axis for the rows gets the result of the last row.
    """

    def fill(row: Array, out: Any) -> Any:
        def put(rows: Array, new: Array) -> Array:
            if rows.ndim == new.ndim:
                return new
            return jax.lax.dynamic_update_index_in_dim(rows, new, row, 0)

        return jax.tree.map(put, out, function(row))

    return jax.lax.fori_loop(0, count, fill, out)


def in_calls(
    call: Callable[..., Result], size: int, *arrays: np.ndarray, threaded: bool = False
) -> list[Result]:
    """`call(count, *parts)` for consecutive parts of the arrays, each padded to `size` rows."""
    total, step = len(arrays[0]), size

    def call_from(start: int) -> Result:
        parts = [padded(values[start : start + step], size) for values in arrays]
        return call(min(step, total - start), *parts)

    if total <= size:
        return [call_from(0)]
    if not threaded:
        return [call_from(start) for start in range(0, total, step)]
    # Each thread gets as many rows. They are independent, so the split changes no result.
    step = math.ceil(total / (THREADS * math.ceil(total / (size * THREADS))))
    return map_in_threads(call_from, range(0, total, step))


def padded(values: np.ndarray, size: int) -> np.ndarray:
    """A program never reads the added rows, so they are left unset."""
    whole = np.empty((size, *values.shape[1:]), values.dtype)
    whole[: len(values)] = values
    return whole


def over_rows(key: str, function: Callable[..., Any], rows: tuple, *shared: Any) -> Any:
    """`function(*row, *shared)` for each row, as NumPy arrays with the rows as their first axis.

    `key` names all that the function depends on, its source included. The arguments and the result
    may be any nests of arrays.
    """
    (by_row, row_tree), (common, common_tree) = (
        jax.tree.flatten(jax.tree.map(np.asarray, part)) for part in (rows, shared)
    )

    def lower() -> tuple[Any, Any]:
        @jax.jit
        def one(row: list, common: list) -> Any:
            own = jax.tree.unflatten(row_tree, row)
            return function(*own, *jax.tree.unflatten(common_tree, common))

        shapes, tree = jax.tree.flatten(one.eval_shape([values[0] for values in by_row], common))

        def program(rows: list, count: Array, common: list) -> list:
            def leaves(row: Array) -> list:
                return jax.tree.leaves(one([values[row] for values in rows], common))

            empty = [jnp.zeros((ROWS, *like.shape), like.dtype) for like in shapes]
            return row_loop(leaves, count, empty)

        example = [padded(values[:1], ROWS) for values in by_row]
        return jax.jit(program, keep_unused=True).lower(example, np.int32(1), common), tree

    kinds = [(each.shape, each.dtype.str) for each in (*(x[0] for x in by_row), *common)]
    total = len(by_row[0])
    quick = total < MANY and starts_quick(otherwise=True)
    recipe = Recipe(f"{key} {row_tree} {common_tree} {kinds}", lower, quick)
    (program,) = programs([recipe], find_device())
    parts = in_calls(
        lambda count, *rows: program.run(list(rows), np.int32(count), common), ROWS, *by_row
    )
    return program.notes.unflatten(
        np.concatenate(each)[:total] for each in zip(*parts, strict=True)
    )
