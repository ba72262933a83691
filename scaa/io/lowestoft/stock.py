"""A stock's Lowestoft files, checked against each other."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from scaa.inputs.aligning import spans
from scaa.io.lowestoft.configuration import Configuration, read_configuration
from scaa.io.lowestoft.folder import CONTENTS, find_files
from scaa.io.lowestoft.tables import Series, observations, read_surveys, read_table
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.table import Table

FRACTIONS = ("mo", "pf", "pm")


@dataclass(frozen=True, eq=False)
class Stock:
    folder: Path
    files: dict[str, Path]
    configuration: Configuration
    fleets: list[Series]  # in SAM's order: the catch, and then the surveys
    remarks: Remarks

    @cached_property
    def years(self) -> range:
        tables = [series.table for series in self.fleets]
        return range(min(t.rows[0] for t in tables), max(t.rows[-1] for t in tables) + 1)

    @cached_property
    def ages(self) -> range:
        seen = [age for series in self.fleets for age in series.ages]
        (first,) = self.configuration.integers("minAge", [min(seen)], 1)
        (last,) = self.configuration.integers("maxAge", [max(seen)], 1)
        for series in (series for series in self.fleets if series.ages):
            for key, age, outside in (
                ("minAge", first, series.ages[0] < first),
                ("maxAge", last, series.ages[-1] > last),
            ):
                if outside:
                    problem = f"is {age}, but {series.table.source} has ages {spans(series.ages)}."
                    raise self.configuration.error(key, f"{problem} SAM does not trim ages.")
        for key, age in (("minAge", first), ("maxAge", last)):
            if age not in seen:
                raise self.configuration.error(key, f"is {age}, and no fleet has that age.")
        return range(first, last + 1)

    def _read(self, stem: str, years: range | tuple[int, ...], ages: tuple[int, ...]) -> Table:
        """A table on exactly these years and ages, which it must cover."""
        path = self.files[stem]
        table, layout = read_table(path)
        for what, line, has, needed, one_serves in (
            ("years", 3, table.rows, years, layout in (2, 3)),
            ("ages", 4, table.columns, ages, layout in (3, 5)),
        ):
            if not (one_serves or set(needed) <= set(has)):
                raise InputError(
                    f"{path}, line {line}: it has the {what} {spans(has)}, and must cover "
                    f"{spans(needed)}."
                )
        rows = np.clip(np.array(years) - table.rows[0], 0, len(table.rows) - 1)
        columns = np.clip(np.array(ages) - table.columns[0], 0, len(table.columns) - 1)
        lines = {year: table.lines[table.rows[row]] for year, row in zip(years, rows, strict=True)}
        values = table.values[np.ix_(rows, columns)]
        for note in table.notes:
            self.remarks.warn("numbers_left_out", note)
        if layout in (1, 2) and (unused := set(table.columns) - set(self.ages) - set(ages)):
            self.remarks.warn(
                "numbers_left_out",
                f"{path.name} has age {spans(unused)}, which the model does not use.",
                ages=unused,
            )
        return replace(table, rows=tuple(years), columns=ages, values=values, lines=lines, notes=())

    def _require(self, stem: str, table: Table, good: np.ndarray, needed: str) -> None:
        for row, column in np.argwhere(~good)[:1]:
            year, value = table.rows[row], table.values[row, column]
            raise InputError(
                f"{self.files[stem]}, line {table.lines[year]}: the value of {year} at age "
                f"{table.columns[column]} is {'NA' if np.isnan(value) else f'{value:g}'}, and "
                f"must be {needed}."
            )

    def biology(self, stem: str) -> Table:
        """Complete, on the model's years and ages."""
        table = self._read(stem, self.years, tuple(self.ages))
        most, needed = (1, "from 0 to 1") if stem in FRACTIONS else (np.inf, "zero or more")
        good = (table.values >= 0) & (table.values <= most)
        self._require(stem, table, good, f"{needed}: it is {CONTENTS[stem]}")
        return table

    def catch_weights(self, fitted: bool) -> Table:
        """On the model's years and ages. Only an index of catch or fishable biomass fits them."""
        catch, stock = self.fleets[0].table, self.biology("sw")
        table = self._read("cw", catch.rows, catch.columns)
        blank = np.isnan(table.values) & (not fitted)
        self._require("cw", table, (table.values >= 0) | blank, "zero or more")
        values = np.full(stock.values.shape, np.nan)
        nearest = np.clip(self.years, catch.rows[0], catch.rows[-1]).tolist()
        values[:, np.isin(self.ages, catch.columns)] = table.at(nearest)
        assumed = []
        if outside := set(self.years) - set(catch.rows):
            assumed.append(
                f"{table.source} has no {spans(outside)}: the nearest year's weights serve."
            )
        if np.isnan(values).any():
            assumed.append(f"Where {table.source} has no weight, that of {stock.source} serves.")
        values = np.where(np.isnan(values), stock.values, values)
        return replace(
            table, rows=stock.rows, columns=stock.columns, values=values, notes=tuple(assumed)
        )

    def observation_weights(self, fleet: int) -> Table | None:
        """Of weight_K.dat, on the years and ages of the fleet at this position."""
        stem, series = f"weight_{fleet + 1}", self.fleets[fleet]
        if stem not in self.files:
            return None
        ages = series.ages or read_table(self.files[stem])[0].columns
        if len(ages) != len(series.table.columns):
            raise InputError(f"{self.files[stem]}, line 4: '{series.name}' has only one column.")
        table = self._read(stem, series.table.rows, ages)
        unused = np.isnan(table.values) | np.isnan(series.table.values)
        self._require(stem, table, unused | (table.values > 0), "above zero, or NA for no weight")
        return replace(table, values=np.where(unused, np.nan, table.values))


def read_stock(path: Path) -> Stock:
    folder, files, settings = find_files(path)
    configuration = read_configuration(settings) if settings else Configuration()
    catch = observations(read_table(files["cn"])[0])
    if catch.columns[0] < 0:
        raise InputError(f"{files['cn']}, line 4: the catch needs ages of 0 or more.")
    fleets = [Series("catch", catch), *read_surveys(files["survey"])]
    remarks = Remarks(findings=list(configuration.findings))
    for note in (note for series in fleets for note in series.table.notes):
        remarks.warn("numbers_left_out", note)
    fleets = [replace(series, table=replace(series.table, notes=())) for series in fleets]
    if not settings:
        remarks.warn(
            "sam_defaults", f"{folder.resolve().name} has no model.cfg, so SAM's defaults are used."
        )
    weights = [f"weight_{number}" for number in range(1, len(fleets) + 1)]
    for stem in (stem for stem in files if stem.startswith("weight_") and stem not in weights):
        raise InputError(
            f"{files[stem]} weights no fleet: the catch is 1, and the last survey {len(fleets)}."
        )
    return Stock(folder, files, configuration, fleets, remarks)
