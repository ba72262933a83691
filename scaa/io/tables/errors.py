"""NAME.errors.csv, which holds the sampling error of the table in NAME.csv."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scaa.io.tables.cells import name_key, restore
from scaa.io.tables.reading import TableSource, read_records, read_series
from scaa.spec.errors import Collector, InputError, joined, suggest
from scaa.spec.lazy import pd
from scaa.spec.sampling_error import CellChange, Errors
from scaa.spec.table import EVERY_YEAR

ROW_HEADERS = ("year_class", "first_year", "true_age", "stocking_site")  # besides `year`
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def errors_name(table: str, sheet: str | None = None, suffix: str = ".csv") -> str:
    return f"{Path(table).stem}{f'.{sheet}' if sheet else ''}.errors{suffix}"


def errors_file(source: TableSource) -> Path | None:
    names = (errors_name(source.path.name, source.sheet, suffix) for suffix in SUFFIXES)
    found = [path for name in names if os.path.isfile(path := source.path.parent / name)]
    if len(found) > 1:
        raise InputError(f"Both {found[0]} and {found[1].name} give a table's error. Keep one.")
    return next(iter(found), None)


def read_errors(source: TableSource, rows: Sequence[Any], columns: Sequence[Any]) -> Errors:
    """Of the table at `source`, which has these labels. It is empty if there is no such file."""
    if not (path := errors_file(source)):
        return Errors()
    by_age, is_series = isinstance(columns[0], int), tuple(columns) == ("value",)
    dated, chosen = tuple(rows) != (EVERY_YEAR,), source.column if by_age or is_series else None
    needed = (
        ["year"] * dated + ["age"] * by_age + ["column"] * bool(chosen or not (by_age or is_series))
    )
    records = read_records(
        TableSource(path),
        texts=["source", "factor", *needed],
        numbers=["value", "change"],
        optional=["factor"],
        signed=["value", "change"],
        aliases={"year": ROW_HEADERS},
    )
    errors = Collector(str(path), "row")
    if chosen:
        for other in sorted({*records["column"]} - {chosen}) if is_series else ():
            errors.call(_require_column, replace(source, column=restore(other)), path)
        records = records[[name_key(restore(x)) == name_key(chosen) for x in records["column"]]]
    cells: dict[tuple, CellChange] = {}
    for line, record in zip(records.index, records.to_dict("records"), strict=True):
        with errors.attempt():
            where = f"{path}, row {line}"
            if pd.isna(record["value"]) or pd.isna(record["change"]):
                raise InputError(
                    f"{where}: give both the table's value and its change, which may be 0."
                )
            row = _label(record["year"], rows, where) if dated else EVERY_YEAR
            column = (
                "value"
                if is_series
                else _label(record["age" if by_age else "column"], columns, where)
            )
            alone = " ".join(
                filter(None, (source.path.stem, source.sheet, chosen, f"{row} {column}"))
            )
            key = (restore(record["source"]), restore(record.get("factor") or alone), row, column)
            if key in cells:
                raise InputError(f"{where}: this factor already changes this cell. Keep one row.")
            cells[key] = CellChange(*key, record["value"], record["change"])
    errors.stop()
    return Errors(cells.values())


def _require_column(source: TableSource, path: Path) -> None:
    try:
        read_series(source, signed=True)
    except InputError as error:
        if error.rest is None:  # else the column is there, and its own setting tells its errors
            lead = f"{path} names the column '{source.column}'."
            raise joined(f"{lead} {message}" for message in error.messages) from None


def _label(text: str, labels: Sequence[Any], where: str) -> Any:
    """A year or an age that the table lacks is kept: the table may have been cut, or edited."""
    if isinstance(labels[0], int):
        if not (found := re.fullmatch(r"[^\d.,-]*(\d+)(\.0*)?\D*", text)):
            raise InputError(f"{where}: '{text}' is not a year or an age. Give one in each row.")
        return int(found[1])
    known = {name_key(label): label for label in labels}
    if (key := name_key(restore(text))) not in known:
        raise InputError(f"{where}: the table has no '{text}'. {suggest(text, labels)}")
    return known[key]


def errors_frame(
    errors: Errors, row_header: str = "year", column: str | None = None
) -> pd.DataFrame:
    """The content of the file. `column` is the header of a series."""
    frame = pd.DataFrame(list(errors), columns=CellChange._fields)
    by_age = isinstance(errors[0].column, int)
    frame = frame.assign(column=column) if column else frame
    frame = frame.drop(columns="row") if errors[0].row == EVERY_YEAR else frame
    return frame.rename(columns={"row": row_header, "column": "age" if by_age else "column"})
