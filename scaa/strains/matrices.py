"""A folder of Z, N_wild, S_spawn and Mat_WatSp, exported from any model."""

import re
from pathlib import Path

import numpy as np

from scaa.assessment.results.fit import EXPORTED
from scaa.inputs.aligning import spans
from scaa.io.portable import with_short_source
from scaa.io.tables.reading import TableSource, read_by_age
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.table import EVERY_YEAR, Floats, Table

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")


def find_matrices(folder: Path) -> dict[str, Path]:
    """The file of each matrix that is there, whatever its case and punctuation."""

    def key(name: str) -> str:
        return re.sub(r"[\W_]", "", name).casefold()

    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from None
    found = {}
    for name in EXPORTED:
        # Excel keeps "~$Z.xlsx" beside a workbook that is open.
        matches = [path for path in files if key(path.stem) == key(name) and path.name[0].isalpha()]
        if len(matches) > 1:
            raise InputError(
                f"{folder} has both {matches[0].name} and {matches[1].name}. Keep one."
            )
        if matches:
            found[name] = matches[0]
    return found


def read_matrices(
    files: dict[str, Path], remarks: Remarks
) -> tuple[range, range, dict[str, Floats], int]:
    """Years from Z's first, ages, the matrices, and the first year that all four have."""
    tables = {}
    for name, path in files.items():
        frame = read_by_age(TableSource(path), signed=name == "Z")
        remarks.record(with_short_source(frame).attrs)
        tables[name] = Table.from_frame(frame)
    ages = _ages(tables)
    covered = {name: _years(name, table) for name, table in tables.items()}
    ranges = [years for years in covered.values() if years]
    first, last = max(years[0] for years in ranges), min(years[-1] for years in ranges)
    described = ", ".join(
        f"{name} {spans(list(years))}" for name, years in covered.items() if years
    )
    if first > last:
        raise InputError(f"The matrices have no year in common ({described}). Check their years.")
    if len(set(ranges)) > 1:
        remarks.warn(
            "matrices_years_differ",
            f"The matrices cover different years ({described}).",
            f"Results start in {first}, and are projected after {last}.",
        )
    years = range(covered["Z"][0], last + 1)
    values = {name: table.at(years) for name, table in tables.items()}
    _check_values(tables, values, years, ages, remarks)
    values["N_wild"][: first - years[0]] = 0.0
    values["N_wild"] = _wild_without_blanks(tables["N_wild"], values["N_wild"], years, remarks)
    if not any(table.plus_group for table in tables.values()):
        remarks.notes.append(f"Age {ages[-1]} is taken to be a plus group.")
    return years, ages, values, first


def _ages(tables: dict[str, Table]) -> range:
    mortality = tables["Z"]
    ages = range(mortality.columns[0], mortality.columns[-1] + 1)
    if len(ages) < 2:
        raise InputError(f"{mortality.source} has one age. Give a column for each age.")
    for table in tables.values():
        if list(table.columns) != list(ages):
            raise InputError(
                f"{table.source} has ages {spans(list(table.columns))}. All four matrices need "
                f"each age from the first to the last of Z, {ages[0]} to {ages[-1]}."
            )
    return ages


def _years(name: str, table: Table) -> range:
    """Empty for a table that serves every year. Blank rows at either end are not years."""
    if table.rows == (EVERY_YEAR,):
        if name in ("Z", "N_wild"):
            raise InputError(f"{table.source} has no years. Add a column 'year'.")
        return range(0)
    filled = np.array(table.rows)[np.isfinite(table.values).any(axis=1)].tolist()
    if not filled:
        raise InputError(f"{table.source} holds no numbers. Enter zeros if there are no fish.")
    # Before the first wild year class, N_wild may have been left blank.
    years = range(table.rows[0] if name == "N_wild" else filled[0], filled[-1] + 1)
    if missing := sorted(set(years) - set(table.rows)):
        raise InputError(f"{table.source} has no row for {spans(missing)}. Add every year.")
    return years


def _check_values(
    tables: dict[str, Table], values: dict[str, Floats], years: range, ages: range, remarks: Remarks
) -> None:
    # At the first age, a post-stocking survival above 1 makes Z negative and S_spawn above 1.
    for row, column in np.argwhere(values["S_spawn"][:, 1:] > 1)[:1]:
        raise InputError(
            f"{tables['S_spawn'].where(years[row])}: survival at age {ages[column + 1]} is "
            f"{values['S_spawn'][row, column + 1]:g}. Give proportions from 0 to 1."
        )
    for row, column in np.argwhere(np.abs(values["Z"]) > 20)[:1]:
        raise InputError(
            f"{tables['Z'].where(years[row])}: Z at age {ages[column]} is "
            f"{values['Z'][row, column]:g}. Give instantaneous rates per year."
        )
    for row, column in np.argwhere(values["Z"][:, 1:] < 0)[:1]:
        remarks.warn(
            "matrices_negative_z",
            f"{tables['Z'].where(years[row])}: Z is negative at age {ages[column + 1]}, so that "
            "cohort grows in number.",
            "Leave a missing value blank.",
            years=[years[row]],
            ages=[ages[column + 1]],
        )
    # Survival to spawning cannot be below survival through the whole year, but for rounding.
    low = (values["S_spawn"] < np.exp(-np.maximum(values["Z"], 0)) - 0.01)[:, 1:]
    if low.any():
        remarks.warn(
            "matrices_disagree",
            "S_spawn is below exp(-Z) in some cells: more fish die before spawning than in the "
            "whole year.",
            "Check that the two matrices are from the same model run.",
            years=np.array(years)[low.any(axis=1)],
            ages=np.array(ages[1:])[low.any(axis=0)],
        )


def _wild_without_blanks(table: Table, wild: Floats, years: range, remarks: Remarks) -> Floats:
    """A blank is zero only in a cohort that has no fish in the years on either side."""
    blank, has_fish = np.isnan(wild), wild > 0
    expected = np.zeros_like(blank)
    expected[1:, 1:] |= has_fish[:-1, :-1]
    expected[1:, -1] |= has_fish[:-1, -1]
    expected[:-1, :-2] |= has_fish[1:, 1:-1]
    for row, column in np.argwhere(blank & expected)[:1]:
        raise InputError(
            f"{table.where(years[row])}: age {table.columns[column]} is blank in {years[row]}, in "
            "a cohort that has fish. Fill it in."
        )
    if blank.any():
        remarks.warn(
            "blank_as_no_fish",
            f"{table.source}: {blank.sum()} blank cells are taken as no fish.",
            years=np.array(years)[blank.any(axis=1)],
            ages=np.array(table.columns, dtype=int)[blank.any(axis=0)],
        )
    return np.where(blank, 0.0, wild)
