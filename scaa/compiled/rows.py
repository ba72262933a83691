"""Any function of arrays, compiled once and run over rows such as draws."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from scaa.compiled.cache import Recipe, find_device, programs
from scaa.compiled.effort import starts_quick

ROWS = 64  # in one call
MANY = 20_000  # rows, which repay compiling fully


def over_rows(key: str, function: Callable[..., Any], rows: tuple, *shared: Any) -> Any:
    """`function(*row, *shared)` for each row, as NumPy arrays with the rows as their first axis.

    `key` names all that the function depends on, its source included. The arguments and the result
    may be any nests of arrays.
    """
    (by_row, row_tree), (common, common_tree) = (
        jax.tree.flatten(jax.tree.map(np.asarray, part)) for part in (rows, shared)
    )

    def chunk(start: int) -> list[np.ndarray]:
        return [_filled(values[start : start + ROWS]) for values in by_row]

    def lower() -> tuple[Any, Any]:
        @jax.jit
        def one(row: list, common: list) -> Any:
            return function(
                *jax.tree.unflatten(row_tree, row), *jax.tree.unflatten(common_tree, common)
            )

        shapes, tree = jax.tree.flatten(one.eval_shape([values[0] for values in by_row], common))

        def program(rows: list, count: jax.Array, common: list) -> list:
            def fill(row: jax.Array, out: list) -> list:
                results = jax.tree.leaves(one([values[row] for values in rows], common))
                return [each.at[row].set(new) for each, new in zip(out, results, strict=True)]

            empty = [jnp.zeros((ROWS, *like.shape), like.dtype) for like in shapes]
            return jax.lax.fori_loop(0, count, fill, empty)

        return jax.jit(program, keep_unused=True).lower(chunk(0), np.int32(1), common), tree

    kinds = [(each.shape, each.dtype.str) for each in (*(x[0] for x in by_row), *common)]
    count = len(by_row[0])
    quick = count < MANY and starts_quick(otherwise=True)
    recipe = Recipe(f"{key} {row_tree} {common_tree} {kinds}", lower, quick)
    (program,) = programs([recipe], find_device())
    parts = [
        program.run(chunk(start), np.int32(min(ROWS, count - start)), common)
        for start in range(0, count, ROWS)
    ]
    return program.notes.unflatten(
        np.concatenate(each)[:count] for each in zip(*parts, strict=True)
    )


def _filled(values: np.ndarray) -> np.ndarray:
    filled = np.zeros((ROWS, *values.shape[1:]), values.dtype)
    filled[: len(values)] = values
    return filled
