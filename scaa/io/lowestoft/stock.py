"""A stock's Lowestoft files, checked against each other."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from scaa.inputs.aligning import spans
from scaa.io.lowestoft.configuration import Configuration, read_configuration
from scaa.io.lowestoft.folder import find_files
from scaa.io.lowestoft.listing import Files, listed
from scaa.io.lowestoft.names import CONTENTS
from scaa.io.lowestoft.surveys import Series, read_surveys
from scaa.io.lowestoft.tables import observations, read_table
from scaa.spec.errors import Collector, InputError
from scaa.spec.limits import MAX_PARAMETERS, MAX_YEARS
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats, Table

FRACTIONS = ("mo", "pf", "pm")
BIOLOGY = ("nm", "sw", *FRACTIONS)


@dataclass(frozen=True, eq=False)
class InputSet:
    found: Files
    configuration: Configuration
    fleets: list[Series]  # in SAM's order: the catch, and then the surveys
    tables: dict[str, tuple[Table, int]] = field(default_factory=dict)  # with their layout codes
    carried: set[str] = field(default_factory=set)  # the roles whose last row serves a year more

    @property
    def files(self) -> dict[str, Path]:
        return self.found.tables

    @property
    def remarks(self) -> Remarks:
        return self.found.remarks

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

    def _read(self, role: str, years: range | tuple[int, ...], ages: tuple[int, ...]) -> Table:
        """A table on exactly these years and ages, which it must cover."""
        path, (table, layout) = self.files[role], self.tables[role]
        # The VPA suite takes a survey of the year after the last catch, with no biology for it.
        ahead = self.fleets[0].table.rows[-1] == table.rows[-1] == years[-1] - 1
        ahead &= role in BIOLOGY and layout in (1, 5)
        with Collector() as errors:
            for what, line, has, needed, one_serves in (
                ("years", 3, table.rows, years[: -1 if ahead else None], layout in (2, 3)),
                ("ages", 4, table.columns, ages, layout in (3, 5)),
            ):
                if not (one_serves or set(needed) <= set(has)):
                    errors.add(
                        f"{path}, line {line}: it has the {what} {spans(has)}, and must cover "
                        f"{spans(needed)}.{self._who_has(what, set(needed) - set(has))}"
                    )
        rows = np.clip(np.array(years) - table.rows[0], 0, len(table.rows) - 1)
        columns = np.clip(np.array(ages) - table.columns[0], 0, len(table.columns) - 1)
        lines = {year: table.lines[table.rows[row]] for year, row in zip(years, rows, strict=True)}
        values = table.values[np.ix_(rows, columns)]
        if ahead:
            self.carried.add(role)
        if layout in (1, 2) and (unused := set(table.columns) - set(self.ages) - set(ages)):
            headline = f"{path.name} has age {spans(unused)}, which the model does not use."
            self.remarks.warn("numbers_left_out", headline, ages=unused)
        if layout in (1, 5) and (unused := set(table.rows) - set(self.years)):
            self.remarks.note(f"{path.name} has {spans(unused)}, outside the years of the model.")
        return replace(table, rows=tuple(years), columns=ages, values=values, lines=lines)

    def _who_has(self, what: str, lacking: set[int]) -> str:
        for series in self.fleets:
            if common := lacking & set(series.table.rows if what == "years" else series.ages):
                return f" {series.table.source} has {spans(common)}."
        return ""

    def _require(self, role: str, table: Table, good: np.ndarray, needed: str) -> None:
        """One error for a line, which may serve every year."""
        path = self.files[role]
        rows = {table.lines[table.rows[row]]: row for row in np.nonzero(~good.all(axis=1))[0][::-1]}
        with Collector(str(path), "line") as errors:
            for line, row in sorted(rows.items()):
                value = table.values[row, column := np.argmin(good[row])]
                errors.add(
                    f"{path}, line {line}: the value of {table.rows[row]} at age "
                    f"{table.columns[column]} is {'NA' if np.isnan(value) else f'{value:g}'}, and "
                    f"must be {needed}."
                )

    def biology(self, role: str) -> Table:
        """Complete, on the model's years and ages."""
        table = self._read(role, self.years, tuple(self.ages))
        most, needed = (1, "from 0 to 1") if role in FRACTIONS else (np.inf, "zero or more")
        good = (table.values >= 0) & (table.values <= most)
        self._require(role, table, good, f"{needed}: it is {CONTENTS[role]}")
        return table

    def catch_weights(self, fitted: bool) -> Table:
        """On the model's years and ages. Only an index of catch or fishable biomass fits them."""
        catch, stock = self.fleets[0].table, self.biology("sw")
        table = self._read("cw", catch.rows, catch.columns)
        # Where nothing was caught, a weight is often a code for a missing value.
        blank = (
            np.isnan(table.values) | ((table.values < 0) & np.isnan(catch.values))
        ) & ~np.array(fitted)
        self._require("cw", table, (table.values >= 0) | blank, "zero or more")
        values = np.full(stock.values.shape, np.nan)
        nearest = np.clip(self.years, catch.rows[0], catch.rows[-1]).tolist()
        values[:, np.isin(self.ages, catch.columns)] = table.at(nearest)
        assumed = []
        if outside := set(self.years) - set(catch.rows):
            assumed.append(
                f"{catch.source} has no {spans(outside)}: the nearest year's weights of "
                f"{table.source} are used."
            )
        if not (values >= 0).all():
            assumed.append(f"Where {table.source} has no weight, that of {stock.source} is used.")
        values = np.where(values >= 0, values, stock.values)
        return replace(
            table, rows=stock.rows, columns=stock.columns, values=values, notes=tuple(assumed)
        )

    def observation_weights(self, fleet: int) -> Table | None:
        """Of weight_K.dat, on the years and ages of the fleet at this position."""
        role, series = f"weight_{fleet + 1}", self.fleets[fleet]
        if role not in self.files:
            return None
        ages = series.ages or self.tables[role][0].columns
        if len(ages) != len(series.table.columns):
            raise InputError(f"{self.files[role]}, line 4: '{series.name}' has only one column.")
        table = self._read(role, series.table.rows, ages)
        unused = np.isnan(table.values) | np.isnan(series.table.values)
        self._require(role, table, unused | (table.values > 0), "above zero, or NA for no weight")
        return replace(table, values=np.where(unused, np.nan, table.values))


def read_stock(path: Path, data: Path | None = None, errors: Collector | None = None) -> InputSet:
    """Errors that leave the fleets and the configuration whole stay in `errors`, if it is given."""
    gathered = Collector() if errors is None else errors
    found = find_files(path, data, gathered)
    files, remarks = found.tables, found.remarks
    configuration = Configuration()
    if found.configuration:
        configuration = gathered.call(read_configuration, found.configuration, gathered, remarks)
    tables: dict[str, tuple[Table, int]] = {}
    catch: list[Series] = []
    with gathered.attempt():
        catch.append(Series("catch", _read_catch(found, tables, gathered)))
    surveys = gathered.call(lambda: read_surveys(files["survey"], remarks))
    stock = InputSet(found, configuration, [*catch, *(surveys or ())], tables)
    if stock.fleets:
        _require_a_usual_size(stock, gathered)
    weights = [f"weight_{number + 1}" for number in range(len(stock.fleets))]
    for role in (*BIOLOGY, "cw", "lf", "lw", "dw", *weights):
        if role in files and role not in tables:
            with gathered.attempt():
                tables[role] = read_table(files[role], remarks)
    idle = [path for role, path in files.items() if role not in (*CONTENTS, *weights)]
    if idle and catch and surveys:
        gathered.add(
            f"{found.folder}: {listed(idle)} weights no fleet: the catch is 1, and the last survey "
            f"{len(stock.fleets)}."
        )
    # The biology must cover whatever was read, whether or not the rest is whole.
    unconfigured = replace(stock, configuration=Configuration())
    for role in (role for role in BIOLOGY if role in files):
        gathered.call(unconfigured.biology, role)
    if errors is None or not (catch and surveys and configuration):
        gathered.stop()
    return stock


def _require_a_usual_size(stock: InputSet, errors: Collector) -> None:
    """Before the other files are read, which are as large."""
    years, ages = stock.years, {age for series in stock.fleets for age in series.ages}
    if len(years) > MAX_YEARS or len(years) * len(ages) > MAX_PARAMETERS:
        widest = (
            min(stock.fleets, key=lambda series: series.table.rows[0]),
            max(stock.fleets, key=lambda series: series.table.rows[-1]),
        )
        errors.add(
            f"{stock.found.folder}: {' and '.join(dict.fromkeys(x.table.source for x in widest))} "
            f"would give a model of {years[0]} to {years[-1]}, with {len(ages)} ages. The limits "
            f"are {MAX_YEARS:,} years, and {MAX_PARAMETERS:,} years x ages. Check the headers."
        )
        errors.stop()


def _read_catch(found: Files, tables: dict[str, tuple[Table, int]], errors: Collector) -> Table:
    """A set without a file of the catch has it as landings, and perhaps as discards."""
    files, remarks = found.tables, found.remarks
    if "cn" not in files and "dn" not in files and "ln" in files:
        files["cn"] = files.pop("ln")
        if "lw" in files and "cw" not in files:
            files["cw"] = files.pop("lw")
        remarks.note(f"The landings of {files['cn'].name} are taken as the whole catch.")
    if "cn" in files:
        catch = read_table(files["cn"], remarks)[0]
    else:
        catch = _landings_and_discards(found, tables, errors)
    path = files["cn"]
    if catch.columns[0] < 0:
        raise InputError(f"{path}, line 4: the catch needs ages of 0 or more.")
    if not (catch.values > 0).any():
        raise InputError(f"{path}, line {catch.lines[catch.rows[0]]}: no catch is above zero.")
    return observations(catch)


def _landings_and_discards(
    found: Files, tables: dict[str, tuple[Table, int]], errors: Collector
) -> Table:
    """Their sum. The weight of a caught fish is the mean of theirs, by their numbers."""
    files = found.tables
    has_weights = "cw" not in files and "lw" in files and "dw" in files
    roles = ("ln", "dn", "lw", "dw")[: 4 if has_weights else 2]
    parts = {role: errors.call(read_table, files[role], found.remarks) for role in roles}
    landed = parts["ln"][0]
    values: dict[str, Floats] = {}
    for role, (table, _) in parts.items():
        if (table.rows, table.columns) != (landed.rows, landed.columns):
            raise InputError(
                f"{files[role]}, line 3: to be added up to the catch, it needs the years and ages "
                f"of {landed.source}, {spans(landed.rows)} and {spans(landed.columns)}."
            )
        values[role] = np.where(table.values >= 0, table.values, np.nan)
    discards = np.nan_to_num(values["dn"])
    total = values["ln"] + discards
    if has_weights:
        biomass = sum(
            np.where(values[n] > 0, values[n] * values[w], 0)
            for n, w in (("ln", "lw"), ("dn", "dw"))
        )
        weight = np.where(total > 0, biomass / np.where(total > 0, total, 1), values["lw"])
        files["cw"], tables["cw"] = files["lw"], (replace(parts["lw"][0], values=weight), 1)
    if discards.any():
        found.remarks.warn(
            "catch_includes_discards",
            f"The catch is the sum of {files['ln'].name} and {files['dn'].name}, so yields and "
            "limits include discards.",
            "A discard that is not given counts as 0.",
        )
    files["cn"] = files["ln"]
    for role in roles:
        del files[role]
    return replace(landed, values=total)
