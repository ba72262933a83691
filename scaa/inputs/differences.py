"""How one version of a table differs from another, whatever their files are called."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scaa.inputs.aligning import spans
from scaa.spec.settings.base import TableKind, table_references
from scaa.spec.spec import Spec
from scaa.spec.table import EVERY_YEAR, Floats, Table

BY_AGE = ("by_age", "composition", "ageing_error")


@dataclass(frozen=True)
class Difference:
    """Row labels. A row that is all blank counts as absent."""

    revised: tuple[Any, ...]
    added: tuple[Any, ...]
    removed: tuple[Any, ...]
    other_ages: bool

    def __bool__(self) -> bool:
        return bool(self.revised or self.added or self.removed or self.other_ages)

    def without(self, rows: Sequence[Any]) -> "Difference":
        groups = (self.revised, self.added, self.removed)
        revised, added, removed = (tuple(x for x in each if x not in rows) for each in groups)
        return Difference(revised, added, removed, self.other_ages)

    def __str__(self) -> str:
        groups = {"revised": self.revised, "added": self.added, "removed": self.removed}
        parts = [f"{verb} {_listed(rows)}" for verb, rows in groups.items() if rows]
        return "; ".join(parts + ["other ages"] * self.other_ages)


def _listed(rows: Sequence[Any]) -> str:
    if EVERY_YEAR in rows:
        return "every year"
    return spans(rows) if all(isinstance(row, int) for row in rows) else ", ".join(map(str, rows))


def cells(table: Table, rows: Sequence[Any], columns: Sequence[Any]) -> Floats:
    """[row, column] by label, NaN where the table has none."""
    values = np.column_stack([table.at(rows), np.full(len(rows), np.nan)])
    return values[:, [table.columns.index(x) if x in table.columns else -1 for x in columns]]


def shared_tables(old: Spec, new: Spec) -> dict[str, TableKind]:
    return {path: kind for path, kind, _ in table_references(new.settings) if path in old.tables}


def table_difference(old: Spec, new: Spec, path: str, kind: TableKind) -> Difference:
    first, second = old.tables[path], new.tables[path]
    rows = list(dict.fromkeys([*first.rows, *second.rows]))
    if len(rows) > 1 and EVERY_YEAR in rows:
        rows = sorted({*rows, *(set(old.years) & set(new.years))} - {EVERY_YEAR})
    columns = list(dict.fromkeys([*first.columns, *second.columns]))
    before, after = cells(first, rows, columns), cells(second, rows, columns)
    if kind == "ogives":  # a block that only goes on into added years is not revised
        for values in (before, after):
            values[:, 0] = np.minimum(values[:, 0], min(old.years[-1], new.years[-1]))
    # The tolerance is for numbers that have been through a text file.
    same = np.isclose(before, after, rtol=1e-13, atol=0, equal_nan=True).all(axis=1)
    had, has = np.asarray(~np.isnan([before, after]).all(axis=2))
    revised, added, removed = (
        tuple(row for row, chosen in zip(rows, flags, strict=True) if chosen)
        for flags in np.array([had & has & ~same, has & ~had, had & ~has])
    )
    other_ages = kind in BY_AGE and set(first.columns) != set(second.columns)
    return Difference(revised, added, removed, other_ages)
