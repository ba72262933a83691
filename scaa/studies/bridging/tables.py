"""Tables that have some rows of the old assessment and some of the new."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scaa.inputs.differences import Difference, cells, table_difference
from scaa.spec.errors import InputError
from scaa.spec.settings.base import TableKind
from scaa.spec.spec import Spec
from scaa.spec.table import EVERY_YEAR, Table

BY_YEAR_CLASS = ("origin_counts", "strain_stocking")
WITHOUT_YEARS = ("movement", "ageing_error")


@dataclass(frozen=True, eq=False)
class TableVersions:
    """One table in both models. Each row changes with `path`, `last_year` or `first_year`."""

    old: Spec
    new: Spec
    path: str
    kind: TableKind

    @cached_property
    def difference(self) -> Difference:
        return table_difference(self.old, self.new, self.path, self.kind)

    @cached_property
    def owners(self) -> dict[Any, str]:
        old, new = self.old, self.new
        rows = dict.fromkeys([*old.tables[self.path].rows, *new.tables[self.path].rows], self.path)
        if self.kind in WITHOUT_YEARS or EVERY_YEAR in rows:
            return rows
        firsts, lasts = {old.years[0], new.years[0]}, {old.years[-1], new.years[-1]}
        for row in rows:
            year = row + old.ages[0] * (self.kind in BY_YEAR_CLASS)
            in_one = row in self.difference.added + self.difference.removed
            if len(lasts) > 1 and year > min(lasts):
                rows[row] = "last_year"
            elif len(firsts) > 1 and year < max(firsts) and in_one and self.kind != "ogives":
                rows[row] = "first_year"
        return rows

    @cached_property
    def revision(self) -> Difference:
        """What differs apart from the years that only one model has."""
        return self.difference.without([x for x, by in self.owners.items() if by != self.path])

    def mixed(self, done: Collection[str]) -> Table:
        old, new = self.old.tables[self.path], self.new.tables[self.path]
        revised = self.path in done or not self.revision
        is_new = {
            row: revised if by == self.path else by in done for row, by in self.owners.items()
        }
        longer = self.kind == "ogives" and "last_year" in done
        if all(is_new.values()) and (longer or self.kind != "ogives"):
            return new
        if not (any(is_new.values()) or longer):
            return old
        if self.difference.other_ages and not revised:
            raise InputError(f"The new rows of {self.path} have other ages than the old ones.")
        own, other = (new, old) if revised else (old, new)
        columns = own.columns if revised else tuple(dict.fromkeys(old.columns + new.columns))
        sources = {row: new if fresh else old for row, fresh in is_new.items()}
        rows = sorted(
            row
            for row, table in sources.items()
            if row in table.rows and not (table is other and self.difference.other_ages)
        )
        values = np.reshape([cells(sources[x], [x], columns) for x in rows], (-1, len(columns)))
        if self.kind == "ogives" and rows:
            self._cover_the_years(rows, values, self.new if longer else self.old)
        return Table(tuple(rows), columns, values, own.source, plus_group=own.plus_group)

    def _cover_the_years(self, rows: list[int], values: np.ndarray, spec: Spec) -> None:
        """The ogive of the last shared year goes on until the next, or the model's end."""
        shared = min(self.old.years[-1], self.new.years[-1])
        place = max(int(np.searchsorted(rows, shared, side="right")) - 1, 0)
        values[place, 0] = [*rows, max(spec.years.stop, rows[-1] + 1)][place + 1] - 1
