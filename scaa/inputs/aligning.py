"""Settings and tables laid out on the model's years and ages."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scaa.spec.errors import Collector, InputError, gathering
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.spec.table import EVERY_YEAR, Floats, Table

Flags = NDArray[np.bool_]
FEW_ROWS = 5  # with one error, each is told with its place; more are told together


def spans(years: Iterable[int]) -> str:
    """Whole numbers as ranges: "1986-1990, 1995"."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


class Aligner:
    """Reads values for a spec, and keeps account of what it could not use.

    With `errors` it puts bad values there and goes on. Without, it raises them.
    """

    def __init__(self, spec: Spec, errors: Collector | None = None) -> None:
        self.spec, self._errors = spec, errors
        self._told: dict[str, set[int]] = {}  # by setting, the years that have had an error
        self.years = np.array(spec.years)
        self.ages = np.array(spec.ages)
        self.remarks = Remarks()
        self.unused_rows: dict[str, set[int]] = {}

    @property
    def errors(self) -> Collector:
        assert self._errors is not None
        return self._errors

    def span(self, chosen: Flags) -> str:
        return spans(self.years[chosen].tolist())

    def place(self, path: str, year: int) -> str:
        """Where the value of a setting for one year comes from."""
        table = self.spec.tables.get(path)
        return f"{table.where(int(year))} ({path}, {year})" if table else path

    def require(self, path: str, bad: Flags, problem: str, years: Any = None) -> None:
        """Refuse the years in which `bad` holds, but for those that have an error already."""
        if not bad.any():
            return
        years = self.years if years is None else years
        table, told = self.spec.tables.get(path), self._told.setdefault(path, set())
        bad = bad & ~np.isin(years, list(told)) & ~(table.refused(years) if table else np.False_)
        chosen = np.asarray(years)[bad].tolist()
        more = ""
        if self._errors is not None:
            told.update(chosen)
        if table is None or EVERY_YEAR in table.rows:
            chosen = chosen[:1]
        elif len(chosen) > FEW_ROWS:
            more = f" The same holds in {len(chosen) - 1} more years: {spans(chosen[1:])}."
            chosen = chosen[:1]
        with gathering(self._errors) as errors:
            for year in chosen:
                cause = (table.source if table else path, year, problem)
                errors.add(f"{self.place(path, year)}: {problem}{more}", cause=cause)

    def rows(self, table: Table, labels: Sequence[int]) -> Floats:
        """A table's rows for these years. Other rows that hold data are put on record."""
        wanted = {*labels, EVERY_YEAR}
        filled = np.any(~np.isnan(table.values), axis=1)
        others = {row for row, has in zip(table.rows, filled, strict=True) if has} - wanted
        if others:
            self.unused_rows.setdefault(table.source, set()).update(others)
        return table.at(labels)

    def yearly(
        self, path: str, value: float | str | None, years: Any = None, *, signed: bool = False
    ) -> Floats:
        """[year], NaN where there is no value."""
        years = self.years if years is None else years
        if not isinstance(value, str):
            return np.full(len(years), np.nan if value is None else value)
        values = self.rows(self.spec.tables[path], years.tolist())[:, 0]
        self.require(path, np.isinf(values), "the value is infinite.", years)
        if not signed:
            self.require(path, values < 0, "the value cannot be negative.", years)
        return values

    def needed(self, path: str, value: float | str | None, where: Flags) -> Floats:
        """[year], with a value above zero in each year of `where` and 1 in the others."""
        values = self.yearly(path, value)
        self.require(path, where & ~(values > 0), "a number above zero is needed for this year.")
        return np.where(where, values, 1.0)

    def by_age(
        self,
        path: str,
        value: Any,
        *,
        from_age: int | None = None,
        most: float = np.inf,
        years: Any = None,
    ) -> Floats:
        """[year, age], complete. Ages below `from_age` are zero and need no value.

        What has an error is NaN, with which later checks can run and find nothing wrong.
        """
        years = self.years if years is None else years
        with gathering(self._errors) as errors:
            values = errors.call(self._laid_out, path, value, from_age, years, errors)
            if values is None:
                self._told[path] = set(years.tolist())
                return np.full((len(years), len(self.ages)), np.nan)
            problem = f"values must be from 0 to {most:g}. Give fractions, not percent."
            self.require(path, np.any(values > most + 1e-9, axis=1), problem, years)
            self.require(path, np.any(values < 0, axis=1), "values cannot be negative.", years)
        return values

    def latest_by_age(self, path: str, value: Any) -> Floats:
        """[age]: a table's row for the year after the last, or else its latest before that."""
        year = int(self.years[-1]) + 1
        if isinstance(value, str) and EVERY_YEAR not in (rows := self.spec.tables[path].rows):
            year = max((row for row in rows if row <= year), default=year)
        return self.by_age(path, value, years=np.array([year]))[0]

    def _laid_out(
        self, path: str, value: Any, from_age: int | None, years: Any, errors: Collector
    ) -> Floats:
        ages = self.ages if from_age is None else self.ages[self.ages >= from_age]
        values = np.zeros((len(years), len(self.ages)))
        part = values[:, len(self.ages) - len(ages) :]
        if isinstance(value, str):
            part[:] = self._table_by_age(path, ages.tolist(), years.tolist(), errors)
        elif isinstance(value, dict):
            self.check_ages(path, value)
            if min(value) > ages[0]:
                raise InputError(f"{path}: the first step must be at age {ages[0]}.")
            for age in sorted(value):
                part[:, ages >= age] = value[age]
        elif isinstance(value, tuple) and len(value) != len(ages):
            raise InputError(
                f"{path} lists {len(value)} values, and ages {spans(ages)} need {len(ages)}."
            )
        else:
            part[:] = 0.0 if value is None else value
        return values

    def _table_by_age(
        self, path: str, ages: list[int], years: list[int], errors: Collector
    ) -> Floats:
        table = self.spec.tables[path]
        if not set(ages) <= set(table.columns) <= set(self.spec.ages):
            errors.add(
                f"{table.source} ({path}) has ages {spans(table.columns)}, and the model needs "
                f"{spans(ages)}. Give each of those ages once, or change first_age and last_age.",
                cause=(table.file, "ages"),
            )
        missing = set() if EVERY_YEAR in table.rows else set(years) - set(table.rows)
        if missing:
            errors.add(
                f"{table.source} ({path}) has no row for {spans(missing)}. "
                f"This table must be complete: add every year of {spans(years)}.",
                cause=(table.file, *sorted(missing)),
            )
        given = np.isin(ages, table.columns)
        columns = [table.columns.index(age) if age in table.columns else 0 for age in ages]
        values = np.where(given, self.rows(table, years)[:, columns], np.nan)
        if not np.isfinite(values).all():
            blank = ~np.isfinite(values) & given
            blank[table.refused(years) | np.isin(years, list(missing))] = False
            cells = Collector(f"{table.source} ({path})")
            for row, column in np.argwhere(blank[:1] if EVERY_YEAR in table.rows else blank):
                cells.add(
                    f"{self.place(path, years[row])}, column of age {ages[column]}: the cell "
                    "is blank. This table must be complete: fill it in."
                )
            if error := cells.error():
                errors.add(error, cause=(table.source, blank.tobytes()))
        return values

    def check_ages(self, path: str, ages: Iterable[int | None]) -> None:
        if outside := [age for age in ages if age is not None and age not in self.spec.ages]:
            which = (
                f"age {outside[0]} is" if len(set(outside)) == 1 else f"ages {spans(outside)} are"
            )
            raise InputError(f"{path}: {which} outside the model's ages, {spans(self.spec.ages)}.")

    def within(self, path: str, ages: tuple[int, int] | None) -> Flags:
        """[age], true inside a range of ages. No range is all ages."""
        self.check_ages(path, ages or ())
        youngest, oldest = ages or (self.ages[0], self.ages[-1])
        return (self.ages >= youngest) & (self.ages <= oldest)

    def periods(self, path: str, first_years: Iterable[int]) -> Floats:
        """[period, year], 1 in the years of each period, earliest period first."""
        starts = sorted(first_years)
        if starts[0] > self.years[0]:
            raise InputError(f"{path}: the first period must start by {self.years[0]}.")
        self.note_late(path, starts)
        period = np.searchsorted(starts, self.years, side="right") - 1
        return (period == np.arange(len(starts))[:, None]).astype(float)

    def note_late(self, path: str, years: Iterable[int]) -> None:
        if late := [year for year in years if year > self.years[-1]]:
            self.remarks.warn(
                "after_last_year",
                f"{path} names {spans(late)}, after the last year: no effect.",
                setting=path,
                years=late,
            )
