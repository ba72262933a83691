"""The one table reader: CSV, TSV and xlsx, wide or long, as people save them.

Every result carries, in `attrs`: `source`, `sha256` (of the file), `rows` (the row in the file of
each key) and `notes` (sentences on all that was skipped, set aside or interpreted).
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from scaa.io.tables import axes, cells
from scaa.io.tables.cells import Cell, name_key
from scaa.io.tables.grid import MAX_COLUMNS, read_grid
from scaa.io.tables.layout import HEADER, RawTable, filled, find_table, top_rows
from scaa.io.tables.source import Source, TableSource, as_source, parse_source
from scaa.io.tables.trim import trim
from scaa.io.tables.values import Spot, Values, fill_compositions
from scaa.spec.errors import InputError
from scaa.spec.lazy import pd

__all__ = [
    "TableSource",
    "parse_source",
    "read_by_age",
    "read_labelled",
    "read_records",
    "read_series",
]

Result = TypeVar("Result", "pd.DataFrame", "pd.Series")


def read_records(
    source: Source,
    *,
    integers: Sequence[str] = (),
    numbers: Sequence[str] = (),
    texts: Sequence[str] = (),
    optional: Collection[str] = (),
    gaps: Collection[str] = (),
    signed: Collection[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
    with_unused: bool = False,
) -> pd.DataFrame:
    """Named columns, indexed by the row number in the file.

    Numbers are NaN where missing. Integers and texts may be blank only if `optional` or in
    `gaps`: a text is then "", and the integers are of the nullable type Int64. An optional column
    that the file lacks is absent from the result. Only columns in `signed` may be negative.
    `with_unused` adds to `attrs` the `headers` of the columns in the file, and the `unused`
    columns by header, unchecked.
    """
    source = as_source(source)
    names = {name: (name, *(aliases or {}).get(name, ())) for name in (*integers, *numbers, *texts)}
    spellings = {name: {name_key(each) for each in names[name]} for name in names}
    required = [name for name in names if name not in optional]

    def is_header(row: list[Cell]) -> bool:
        keys = {name_key(cell) for cell in row}
        found = [name for name in names if spellings[name] & keys]
        return bool(found) and set(required) <= set(found)

    table = find_table(read_grid(source), is_header)
    if source.column and not any(name_key(source.column) in keys for keys in spellings.values()):
        axes.refuse_column(table, source.column)
    columns = {name: j for name in names if (j := table.find(*names[name])) is not None}
    lacking = [name for name in required if name not in columns]
    # With no column at all, it is the header or the separator that is wrong.
    for name in lacking if columns else lacking[:1]:
        table.errors.add(table.no_column(name, list(columns.values())))
    table.errors.stop()
    with table.errors:
        trim(
            table,
            keys=[columns[name] for name in integers if name in required],
            labels=[columns[name] for name in texts if name in required],
        )
        absent = [name for name in names if name not in columns]
        axes.note_near_misses(table, absent, list(columns.values()))

        values, rows = Values(table), range(len(table.rows))
        filled = set(required) - set(gaps)
        data: dict[str, Any] = {}
        for name, j in columns.items():
            if name in numbers:
                data[name] = values.numbers([j], signed=name in signed)[:, 0]
            elif name in texts:
                data[name] = [values.text(i, j, required=name in filled) for i in rows]
            else:
                whole = values.integers(j, signed=name in signed, required=name in filled)
                data[name] = pd.array(whole, "Int64") if None in whole else np.array(whole, "int64")
    frame = pd.DataFrame(data, index=pd.Index(table.row_numbers, name="row"))
    frame = _with_attrs(frame, source, values, {number: number for number in table.row_numbers})
    if with_unused:
        frame.attrs["headers"] = {name: table.names([j])[0] for name, j in columns.items()}
        frame.attrs["unused"] = {
            cells.as_text(table.header[j]): [_unchecked(row[j]) for row in table.rows]
            for j in axes.other_columns(table, list(columns.values()))
        }
    return frame


def _unchecked(cell: Cell) -> Cell | None:
    if cells.is_missing(cell) or cells.as_text(cell) in ("-1", "-999"):
        return None
    found = cells.readings(cell) if isinstance(cell, str) else ()
    return next((value for value in found if value is not None), cell)


def read_series(source: Source, *, index: str = "year", signed: bool = False) -> pd.Series:
    """One value a year, in order, with NaN where missing."""
    source = as_source(source)
    table = _find(source, index)
    with table.errors:
        table = axes.with_years_down(table, index)
        key = axes.index_column(table, index)
        column = axes.value_column(table, source.column, [key])
        trim(table, keys=[key])
        values, spots = Values(table), _down(table, key)
        keys = _keys(values, spots, index)
        values.check_unique(keys, spots, index)
        if table.errors:  # the labels are bad, and the numbers are read only for their errors
            values.numbers([column], signed=signed)
    series = pd.Series(
        values.numbers([column], signed=signed)[:, 0],
        index=pd.Index(keys, name=index),
        name=cells.as_text(table.header[column]),
    )
    series = _with_attrs(series.sort_index(), source, values, _rows(table, keys, column))
    return _unless_refused(series, values, keys)


def read_by_age(
    source: Source, *, index: str = "year", signed: bool = False, composition: bool = False
) -> pd.DataFrame:
    """Years by ages, both in order, with NaN where missing.

    A table with no years gives one row, labelled 0, and `attrs["every_year"]` is true.
    `attrs["plus_group"]` says whether the oldest age has a +. A composition keeps the scale that
    it was given on, and the blanks of a partly filled year are 0.
    """
    source = as_source(source)
    table = _find(source, index, by_age=True)
    with table.errors:
        table = axes.with_years_down(table, index)
        key = None if axes.has_no_years(table, index) else axes.index_column(table, index)
        age = axes.age_column(table, index, key)
        taken = [j for j in (key, age) if j is not None]
        if age is None:
            axes.refuse_column(table, source.column)
            trim(table, keys=taken)
            columns = axes.age_columns(table, taken)
            if key is None and len(table.rows) > 1:
                raise table.no_column(index)
        else:
            columns = [axes.value_column(table, source.column, taken)]
            trim(table, keys=taken)

        values = Values(table)
        keys = [0] * len(table.rows) if key is None else _keys(values, _down(table, key), index)
        age_spots = [(HEADER, j) for j in columns] if age is None else _down(table, age)
        ages, plus_group = values.ages(age_spots)
        if age is None or key is None:
            values.check_unique(ages, age_spots, "age")
        else:
            values.check_unique(list(zip(keys, ages, strict=True)), age_spots, f"{index} and age")
        if age is None and key is not None:
            values.check_unique(keys, _down(table, key), index)
        read = values.composition if composition else values.numbers
        if table.errors:
            read(columns, signed=signed)
    matrix = read(columns, signed=signed)
    rows, labels = _rows(table, keys, columns[0]), keys
    if age is not None:
        labels, ages, matrix = _to_wide(keys, ages, matrix[:, 0])
    if composition:
        fill_compositions(table, matrix, ["every year"] if key is None else labels)
    frame = pd.DataFrame(matrix, pd.Index(labels, name=index), pd.Index(ages, name="age"))
    frame = _with_attrs(frame.sort_index().sort_index(axis=1), source, values, rows)
    frame.attrs.update(every_year=key is None, plus_group=plus_group)
    return _unless_refused(frame, values, keys)


def read_labelled(source: Source, *, index: str, signed: bool = False) -> pd.DataFrame:
    """A matrix with names over its columns, with NaN where missing.

    Rows are sorted years if `index` is "year" or "year_class", and otherwise the names in the
    first column. Names keep the order of the file.
    """
    source = as_source(source)
    by_year = index in axes.YEAR_INDEXES
    table = _find(source, index) if by_year else find_table(read_grid(source), axes.names_across)
    with table.errors:
        if by_year:
            table = axes.with_years_down(table, index)
            key = axes.index_column(table, index)
            trim(table, keys=[key])
        else:
            key = axes.row_names_column(table, index)
            if not axes.names_across([table.header[0] or index, *filled(table.header[1:])]):
                raise table.no_column(index)
            trim(table, keys=[], labels=[key])
        label = axes.label_column(table, key, source.column)
        named = [j for j in (None if by_year else key, label) if j is not None]
        totals = (
            i for i, row in enumerate(table.rows) if any(cells.is_total(row[j]) for j in named)
        )
        table.drop_rows(dict.fromkeys(totals, "totals"))
        if not table.rows:
            raise table.header_error("there are only totals under this header. Add the other rows.")

        values, spots = Values(table), _down(table, key)
        keys: list[Any] = values.years(spots) if by_year else values.labels(spots)
        if label is None:
            axes.refuse_column(table, source.column)
            columns = axes.named_columns(table, key)
            labels = values.labels([(HEADER, j) for j in columns])
            values.check_unique(labels, [(HEADER, j) for j in columns], "the name")
            values.check_unique(keys, spots, index)
        else:
            columns = [axes.value_column(table, source.column, [key, label])]
            labels = values.labels(_down(table, label))
            values.check_unique(list(zip(keys, labels, strict=True)), spots, "the pair")
        if table.errors:
            values.numbers(columns, signed=signed)
    matrix = values.numbers(columns, signed=signed)
    rows, names = _rows(table, keys, columns[0]), keys
    if label is not None:
        if max(len(set(keys)), len(set(labels))) > MAX_COLUMNS:
            raise InputError(
                f"{table.grid.name} has more than {MAX_COLUMNS:,} different names, which is the "
                "limit. Check that each column holds what its header says."
            )
        names, labels, matrix = _to_wide(keys, labels, matrix[:, 0])
    frame = pd.DataFrame(matrix, pd.Index(names, name=index), labels)
    frame = _with_attrs(frame.sort_index() if by_year else frame, source, values, rows)
    return _unless_refused(frame, values, keys)


def _find(source: TableSource, index: str, *, by_age: bool = False) -> RawTable:
    names = (*axes.index_names(index), "Row Labels", *(axes.AGE_NAMES if by_age else ()))

    def is_header(row: list[Cell]) -> bool:
        return axes.has_name(row, names) or axes.years_across(row)

    grid = read_grid(source)
    if by_age and not any(is_header(row) for row in top_rows(grid)):
        return find_table(grid, axes.ages_across)
    return find_table(grid, is_header)


def _unless_refused(result: Result, values: Values, keys: Sequence[Any]) -> Result:
    """Where only some numbers are bad, the error carries the table with blanks in their place."""
    if error := values.table.errors.error():
        result.attrs["refused_rows"] = {keys[row] for row, _ in values.refused}
        error.rest = result
        raise error
    return result


def _down(table: RawTable, column: int) -> list[Spot]:
    return [(row, column) for row in range(len(table.rows))]


def _keys(values: Values, spots: list[Spot], index: str) -> list[Any]:
    return values.ages(spots)[0] if index in axes.AGE_INDEXES else values.years(spots)


def _rows(table: RawTable, keys: Sequence[Any], column: int) -> dict[Any, int]:
    rows: dict[Any, int] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, table.position(row, column)[0])
    return rows


def _to_wide(
    keys: list[Any], labels: list[Any], values: np.ndarray
) -> tuple[list[Any], list[Any], np.ndarray]:
    """A long table as a wide one."""
    down = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    across = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    matrix = np.full((len(down), len(across)), np.nan)
    matrix[[down[key] for key in keys], [across[label] for label in labels]] = values
    return list(down), list(across), matrix


def _with_attrs(
    result: Result, source: TableSource, values: Values, rows: dict[Any, int]
) -> Result:
    values.write_notes()
    table = values.table
    result.attrs.update(source=str(source), rows=rows, notes=table.notes, sha256=table.grid.sha256)
    result.attrs["coded"] = values.coded
    return result
