"""The sampling error of fitted curves, carried to the tables that are made from them."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from scaa.prep import samples
from scaa.spec.sampling_error import ATTRIBUTE, CellChange, Errors, Factor

STEP = 1e-4  # in SDs, for the delta method's central differences
ROUNDING = 1e-9  # of a value: a smaller change to it is none
Factored = tuple[pd.DataFrame, dict[Factor, np.ndarray]]


def source_name(curve: str, fish: pd.DataFrame) -> str:
    """The name of a curve, with that of the file of samples if the fish were read from one."""
    file = PurePath(str(fish.attrs.get("source", ""))).name
    return f"{curve} ({file})" if file else curve


def sample_digest(*columns: Iterable[float]) -> str:
    """A digest of the fish in any order, so that only tables of the same fish share a factor."""
    rows = np.column_stack([np.asarray(column, dtype=float) for column in columns]).round(6)
    return hashlib.sha256(rows[np.lexsort(rows.T)].tobytes()).hexdigest()[:6]


def fitted_errors(
    source: str,
    digest: str,
    estimates: Mapping[tuple[Any, Any], float],
    factors: Mapping[str, Sequence[float] | np.ndarray],
) -> list[CellChange]:
    """Each factor has a change for each of `estimates`, which are by row and column."""
    return [
        CellChange(source, f"{name} #{digest}", *cell, float(value), float(change))
        for name, changes in factors.items()
        for (cell, value), change in zip(estimates.items(), changes, strict=True)
        if abs(change) > ROUNDING * abs(value)
    ]


def factored(covariance: np.ndarray, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Cholesky factors: each is the error of one parameter, given the parameters before it."""
    left, factors = np.array(covariance), {}
    for place, name in enumerate(names):
        # A parameter may be fixed by those before it, which LAPACK would refuse.
        if left[place, place] > 1e-12 * covariance[place, place] > 0:
            factors[name] = left[place] / np.sqrt(left[place, place])
            left = left - np.outer(factors[name], factors[name])
    return factors


def with_errors(table: pd.DataFrame, cells: Iterable[CellChange]) -> pd.DataFrame:
    table.attrs[ATTRIBUTE] = Errors(cells)
    return table


def with_factors(given: pd.DataFrame, used: pd.DataFrame, name: str) -> Factored:
    """The numbers `used` from a table, and its error factors on their rows and columns."""
    errors = Errors(given.attrs.get(ATTRIBUTE, ()))
    rows, columns = used.index.tolist(), used.columns.tolist()
    if edit := errors.edit(rows, columns, used.to_numpy(dtype=float)):
        samples.warn(
            "prepared_table_edited",
            f"The {name} was edited after its sampling error was worked out: {edit}. That error "
            "is left out of the result.",
        )
        return used, {}
    return used, errors.factors(rows, columns)


def propagate(
    result: pd.DataFrame, function: Callable[..., np.ndarray], *inputs: Factored
) -> pd.DataFrame:
    """`result`, which is `function` of some tables' values, with the error of their factors."""
    values, cells = result.to_numpy(), []
    rows, columns = result.index.tolist(), result.columns.tolist()
    arrays = [(table.to_numpy(dtype=float), factors) for table, factors in inputs]
    for place, factor in enumerate(dict.fromkeys(x for _, factors in inputs for x in factors)):
        above, below = (
            function(*(array + step * factors.get(factor, 0.0) for array, factors in arrays))
            for step in (STEP, -STEP)
        )
        change = (above - below) / (2 * STEP)
        moved = np.abs(change) > ROUNDING * np.abs(values)
        # The first factor lists every cell, so that an edit to any is noticed.
        for i, j in np.argwhere(moved | (place == 0)):
            size = float(f"{change[i, j] * moved[i, j]:.7g}")
            cells.append(CellChange(*factor, rows[i], columns[j], float(values[i, j]), size))
    return with_errors(result, cells)
