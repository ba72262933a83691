"""A table's sampling error, as independent factors that tables may share."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

ATTRIBUTE = "errors"  # in the `attrs` of a pandas table
# A spreadsheet may round what it saves.
SAME_VALUE = 1e-4

Factor = tuple[str, str]  # its source and its own name


class CellChange(NamedTuple):
    """One SD of a factor adds `change` to the cell that held `value` when this was worked out."""

    source: str
    factor: str
    row: Any
    column: Any
    value: float
    change: float


class Errors(tuple[CellChange, ...]):
    """A table's error, in values that JSON can hold. The covariance is the sum over factors."""

    def __new__(cls, cells: Iterable[Sequence[Any]] = ()) -> "Errors":
        return (
            cells if isinstance(cells, cls) else super().__new__(cls, map(CellChange._make, cells))
        )

    def __deepcopy__(self, memo: dict) -> "Errors":
        return self  # pandas copies `attrs` at every step

    def __repr__(self) -> str:
        return f"<Sampling error from {', '.join(dict.fromkeys(x.source for x in self))}>"

    def factors(self, rows: Sequence[Any], columns: Sequence[Any]) -> dict[Factor, NDArray]:
        """Each is [row, column]. Cells that the table lacks are left out."""
        down, across = _positions(rows), _positions(columns)
        found: dict[Factor, NDArray] = {}
        for source, factor, row, column, _, change in self:
            if change and row in down and column in across:
                if (source, factor) not in found:
                    found[source, factor] = np.zeros((len(rows), len(columns)))
                found[source, factor][down[row], across[column]] = change
        return found

    def edit(self, rows: Sequence[Any], columns: Sequence[Any], values: NDArray) -> str:
        """In words, the first cell that is not as it was. A removed row or value is no edit."""
        down, across = _positions(rows), _positions(columns)
        for _, _, row, column, before, _ in self:
            if row not in down:
                continue
            if column not in across:
                return f"it no longer has the column {column}"
            if abs((now := values[down[row], across[column]]) - before) > SAME_VALUE * abs(before):
                place = [str(label) for label in (row, column) if label not in (-1, "value")]
                return f"its value for {', '.join(place)} was {before:.6g} and is {now:.6g}"
        return ""


def _positions(labels: Sequence[Any]) -> dict[Any, int]:
    return {label: position for position, label in enumerate(labels)}
