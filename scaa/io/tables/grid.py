"""A delimited text file or a sheet of a workbook as numbered rows of cells."""

import csv
import hashlib
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any, NamedTuple

from scaa.io.tables.cells import (
    Cell,
    column_letters,
    is_missing,
    is_number,
    name_key,
    restore,
    tidy,
)
from scaa.io.tables.source import TableSource
from scaa.io.text import decode, read_bytes
from scaa.spec.errors import Collector, InputError, suggest

MAX_ROWS = 1_048_576  # as in Excel
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
MAX_UNPACKED_BYTES = 200_000_000

_DELIMITERS = "\t;,|"  # a tie goes to the earlier one, as commas also occur within numbers
_DECLARED_DELIMITER = re.compile(r'"?sep=([\t;,|])"?[\t;,]*\n', re.I)
_QUOTED_ROW_NAME = re.compile(r'".*"\n"[^"\n]*"[\t;,| ](?=.*[^"\n]\n)')
_QUOTED_AND_SPACED = re.compile(r'"[^"\n]*"( "[^"\n]*")*\n("[^"\n]*"|\d+) ')
_NAMED_ROW = re.compile(r'.*\n("|\d{4} )')
_SAVE_AS = "Open it in Excel and save it as an Excel Workbook (.xlsx) or as CSV."

Row = tuple[int, list[Cell]]


class Merge(NamedTuple):
    cells: str  # such as B3:B4
    value: Cell


Merged = dict[tuple[int, int], Merge]  # by row and column, for the cells that a value covers


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each with the number that a spreadsheet shows for it."""

    name: str
    rows: list[Row]
    sha256: str
    delimiter: str | None = None  # None for a workbook
    ends_in_mid_line: bool = False
    quotes_row_names: bool = False  # line 2 opens with a quoted cell and ends in a bare one
    other_sheets: tuple[str, ...] = ()  # passed over because they show no numbers
    merged: Merged = field(default_factory=dict)


def read_grid(source: TableSource) -> Grid:
    data = read_bytes(source.path)
    name, sha256 = str(source.path), hashlib.sha256(data).hexdigest()
    if data.startswith(b"PK\x03\x04"):
        sheet, others, rows, merged = _read_workbook(data, name, source.sheet)
        return Grid(f"{name}!{sheet}", rows, sha256, other_sheets=others, merged=merged)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old Excel file (.xls) or has a password. {_SAVE_AS}")
    if source.sheet is not None:
        raise InputError(
            f"{name} is not an xlsx workbook, so it has no sheet '{source.sheet}'. Remove "
            f"'!{source.sheet}', or write '#{source.sheet}' if it is a column."
        )
    text = decode(data, name)
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _find_delimiter(text)
    lines = text.count("\n")
    _check_size(name, rows=lines, cells=lines + text.count(delimiter))
    rows = _filled(name, _split(text, delimiter, name))
    quoted = bool(_QUOTED_ROW_NAME.match(text))
    return Grid(name, rows, sha256, delimiter, not text.endswith("\n"), quoted)


def _check_size(name: str, *, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{name} has more than {limit:,} {what}, which is the limit. Copy only the table "
                "into a new file."
            )


def _filled(name: str, rows: Iterable[Row]) -> list[Row]:
    kept, widest = [], 0
    for number, cells in rows:
        if cells.count("") == len(cells):
            continue
        if len(cells) > MAX_COLUMNS:
            last = max(place for place, cell in enumerate(cells) if cell != "")
            _check_size(name, columns=last + 1)
            cells = cells[:MAX_COLUMNS]
        kept.append((number, cells))
        widest = max(widest, len(cells))
        _check_size(name, cells=widest * len(kept))  # short rows are padded later
    return kept


def _find_delimiter(text: str) -> str:
    """The delimiter that cuts the top of the file into the most numbers."""
    sample = text[:50_000].lstrip("\n")
    present = [delimiter for delimiter in _DELIMITERS if delimiter in sample]
    if (not present or _QUOTED_AND_SPACED.match(sample)) and _is_spaced(text):
        return " "
    if len(present) < 2:
        return present[0] if present else ","

    def score(delimiter: str) -> tuple[int, int]:
        numbers = rows = 0
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            for cells in islice(reader, 200):
                if len(cells) > 1:
                    rows += 1
                    numbers += sum(is_number(cell.strip()) for cell in cells)
        return numbers, rows

    return max(present, key=score)


def _is_spaced(text: str) -> bool:
    """As R's write.table has it. Spaces cannot show a blank cell, so every row must be full."""
    lines = (line for line in io.StringIO(text.strip()) if line.strip())
    with suppress(csv.Error):
        widths = map(len, csv.reader(map(str.strip, lines), delimiter=" ", skipinitialspace=True))
        header, width = next(widths, 0), next(widths, 0)
        if header == 1 and not _NAMED_ROW.match(text):  # "1 234" may be one number
            return False
        return width > 1 and width - header in (0, 1) and all(each == width for each in widths)
    return False


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    lines = map(str.strip, io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            # A quotation mark that is left open swallows the rows below it.
            if any("\n" in cell and _holds_rows(cell, delimiter, len(cells)) for cell in cells):
                raise _open_quote(name, number)
            yield number, [restore(tidy(cell)) for cell in cells]
    except csv.Error:
        raise _open_quote(name, number + 1) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    lines = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(
        len(parts) >= max(width, 2) and any(is_number(part.strip()) for part in parts)
        for parts in lines
    )


def _open_quote(name: str, row: int) -> InputError:
    return InputError(
        f"{name}, row {row}: a cell runs on over the rows below it or is far too long. Look for "
        'a quotation mark (") that is not closed, and remove or close it.'
    )


def _read_workbook(
    data: bytes, name: str, sheet: str | None
) -> tuple[str, tuple[str, ...], list[Row], Merged]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than a member's declared size.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB, which is the "
                    "limit. Copy only the table into a new workbook, or save the sheet as CSV."
                )
            # Programs that cannot calculate store 0 for a formula and ask Excel to do the rest.
            pending = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and drawings, not values
            closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
            closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
        ):
            title = _choose_sheet(values, name, sheet)
            name = f"{name}!{title}"
            rows = _sheet_rows(values[title], formulas[title], name, bool(pending))
            others = () if sheet else tuple(t for t in values.sheetnames if t != title)
            kept = _filled(name, rows)
            return title, others, kept, _merged(values[title], kept, name)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything in openpyxl
        raise InputError(f"{name} is damaged or is not an xlsx workbook. {_SAVE_AS}") from error


def _merged(sheet: Any, rows: list[Row], name: str) -> Merged:
    from openpyxl.utils import range_boundaries

    # openpyxl does not list the merged cells of a sheet that it streams.
    with sheet._get_source() as source:
        ranges = re.findall(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z0-9:]+)", source.read())
    by_number, numbers = dict(rows), [number for number, _ in rows]
    width, count = max((len(cells) for _, cells in rows), default=0), 0
    merged: Merged = {}
    for cells in (found.decode() for found in ranges):
        left, top, right, bottom = range_boundaries(cells)
        corner = by_number.get(top, [])[left - 1 : left] if left and top else []
        if not corner or is_missing(corner[0]):
            continue
        down = numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        across = range(left, min(right, width) + 1)
        count += len(down) * len(across)
        _check_size(name, cells=count)
        merged.update(dict.fromkeys(product(down, across), Merge(cells, corner[0])))
    return merged


def _choose_sheet(book: Any, name: str, wanted: str | None) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stored size may be too small, or the whole sheet
    if wanted is not None:
        alike = [title for title in titles if name_key(title) == name_key(wanted.strip("'"))]
        if wanted in titles or len(alike) == 1:
            return wanted if wanted in titles else alike[0]
        raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, titles)}")
    used = [sheet.title for sheet in book.worksheets if len(titles) == 1 or _has_data(sheet)]
    used = used or titles
    if len(used) > 1:
        raise InputError(
            f"{name} has several sheets: {', '.join(used)}. Name the one to read, as in "
            f"'{name}!{used[0]}'."
        )
    return used[0]


def _has_data(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 1_000)
    return any(is_number(_workbook_cell(v)) for row in rows for v in row if v is not None)


def _sheet_rows(values: Any, formulas: Any, name: str, pending: bool) -> Iterator[Row]:
    formulas.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    count, errors = 0, Collector(name)
    for number, (stored, written) in enumerate(pairs, start=1):
        count += len(stored)
        _check_size(name, rows=number, cells=count)
        for column, (cell, formula) in enumerate(zip(stored, written, strict=True), start=1):
            if formula.data_type != "f":
                continue
            # The type "str" with no value is a formula that came out as empty text.
            if (cell.value is None and cell.data_type != "str") or (pending and cell.value == 0):
                errors.add(
                    f"{name}, row {number}, column {column_letters(column)}: the formula has not "
                    "been calculated. Open the workbook in Excel and save it, or paste values."
                )
        yield number, [_workbook_cell(cell.value) for cell in stored]
    errors.stop()


def _workbook_cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    return tidy(str(value)).removesuffix(" 00:00:00")
