"""The cells of a table as numbers, years, ages and names, or an error that says where and why."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from scaa.io.tables import cells
from scaa.io.tables.cells import MAX_AGE, MAX_YEAR, shown
from scaa.io.tables.layout import HEADER, RawTable, listed
from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_YEARS
from scaa.spec.names import first_spellings

_MAX_INTEGER = 2**53  # beyond this a float no longer holds every whole number
_DASHES = ("-", "--", "\u2013", "\u2014", "\u2212")
_MOST_REFUSED = 10_000  # beyond so many bad cells it is the wrong table, and counting stops

Value = TypeVar("Value")
Spot = tuple[int, int]  # a row and a column of a RawTable


class _AlreadyTold(Exception):
    """A cell is bad for a cause that another cell's error has named."""


class Values:
    """Reads cells in the light of the whole table, which settles what 1,234 means.

    A bad cell goes into the table's `errors` and counts as missing, so that the rest is read too.
    """

    def __init__(self, table: RawTable) -> None:
        self.table = table
        self.refused: set[Spot] = set()
        self._remarks: dict[str, list[Spot]] = {}
        self._causes: set[str] = set()  # of errors that many cells share, and that are told once
        self.coded = False  # some cell held a code for a missing value

    def numbers(self, columns: Sequence[int], *, signed: bool) -> np.ndarray:
        """Shape (rows, columns), with NaN for missing."""
        rows = range(len(self.table.rows))
        values = [[self._read(self._measurement, i, j, signed) for j in columns] for i in rows]
        return np.array(values, dtype=float).reshape(len(rows), len(columns))

    def integers(self, column: int, *, signed: bool, required: bool) -> list[int | None]:
        """Whole numbers or ages, with None for missing where that is allowed."""
        codes = ("-999",) if signed else ("-1", "-999")

        def whole(row: int, column: int) -> int | None:
            cell = self.table.rows[row][column]
            missing = cells.is_missing(cell) or cells.as_text(cell) in codes
            return None if missing and not required else self._integer(row, column, signed)

        return [self._read(whole, i, column) for i in range(len(self.table.rows))]

    def _read(self, read: Callable[..., Value], row: int, column: int, *more: Any) -> Value | None:
        """None for a cell that is refused."""
        table = self.table
        try:
            if row == HEADER or table.row_numbers[row] not in table.shifted_rows:
                if merge := table.merge_over(row, column):
                    raise self._shared(merge.cells, table.merge_error(row, column, merge))
                return read(row, column, *more)
        except _AlreadyTold:
            pass
        except InputError as error:
            table.errors.add(error)
            if len(table.errors) > _MOST_REFUSED:
                raise table.errors.error(complete=False) or error from None
        self.refused.add((row, column))
        return None

    def _shared(self, cause: str, error: InputError) -> Exception:
        told = cause in self._causes
        self._causes.add(cause)
        return _AlreadyTold() if told else error

    def _refuse(self, spot: Spot, complaint: str) -> None:
        self.table.errors.add(self._bad(*spot, complaint))
        self.refused.add(spot)

    def _integer(self, row: int, column: int, signed: bool, *, ages: bool = True) -> int:
        cell = self._required(row, column)
        if ages and not cells.is_number(cell) and (age := cells.as_age(cell)):
            return age[0]
        value = self._number(row, column, "Write a whole number.")
        if not value.is_integer() or abs(value) > _MAX_INTEGER:
            raise self._bad(row, column, "is not a whole number of a usable size. Correct it.")
        if value < 0 and (not signed or value == -999):
            raise self._bad(row, column, "is negative. Write the true value, or remove the row.")
        return int(value)

    def years(self, spots: Sequence[Spot]) -> list[int | None]:
        def year(row: int, column: int) -> int:
            named = cells.as_calendar_year(self.table.cell(row, column))
            return named or self._integer(row, column, False, ages=False)

        years = [self._read(year, *spot) for spot in spots]
        read = {k: year for k, year in enumerate(years) if year is not None}
        middle = sorted(read.values())[len(read) // 2] if read else 0
        first = last = middle
        for k in sorted(read, key=lambda k: abs(read[k] - middle)):
            if read[k] <= MAX_YEAR and max(last, read[k]) - min(first, read[k]) < MAX_YEARS:
                first, last = min(first, read[k]), max(last, read[k])
                continue
            years[k] = None
            self._refuse(
                spots[k],
                f"cannot be a year here: years have at most four digits, and a table spans at "
                f"most {MAX_YEARS:,}. Correct it.",
            )
        return years

    def ages(self, spots: Sequence[Spot]) -> tuple[list[int | None], bool]:
        """The ages, and whether the oldest is marked as a plus group."""
        labels = [self._read(self._age, *spot) for spot in spots]
        ages = [label[0] if label else None for label in labels]
        read = {spot: label for spot, label in zip(spots, labels, strict=True) if label}
        marked = {spot: age for spot, (age, plus) in read.items() if plus}
        oldest = max((age for age, _ in read.values()), default=0)
        younger = [spot for spot, age in marked.items() if age < oldest]
        if younger and len(marked) == len(read):
            self.table.note("every age has a +, so 3+ was read as age 3 and not as a plus group.")
            return ages, False
        for spot in younger:
            self._refuse(
                spot,
                f"is a plus group, but the table goes on to age {oldest}. Only the oldest age "
                "may have a +: remove it, or pool the older ages.",
            )
        return ages, bool(marked)

    def _age(self, row: int, column: int) -> tuple[int, bool]:
        label = cells.as_age(self._required(row, column))
        if label is None or label[0] > MAX_AGE:
            complaint = f"is not an age from 0 to {MAX_AGE}. Write it as 3, Age-3 or 20+."
            raise self._bad(row, column, complaint)
        return label

    def labels(self, spots: Sequence[Spot]) -> list[str | None]:
        """Names, each spelt as it first was, so that case and spacing make no new ones."""
        texts = [self.text(*spot) for spot in spots]
        first = first_spellings(filter(None, texts))
        return [text and first[text] for text in texts]

    def composition(self, columns: Sequence[int], *, signed: bool) -> np.ndarray:
        """`numbers`, refusing what would distort shares once blanks are 0 and rows are scaled."""
        table, numbers = self.table, self.numbers(columns, signed=signed)
        for i, row in enumerate(table.rows):
            given = [j for j in columns if not cells.is_missing(row[j])]
            down = table.position(i, columns[0])[0]
            is_short = not table.transposed and down in table.short_rows
            if given and len(columns) > 1 and is_short and down not in table.shifted_rows:
                complaint = (
                    "the row ends here, short of the header, so its values may be under the wrong "
                    "ages. Give every age a cell, with 0 where there were no fish."
                )
                table.errors.add(table.error(i, given[-1], complaint))
                self.refused.add((i, given[-1]))
            percent = [j for j in given if str(row[j]).endswith("%")]
            plain = (j for j in given if j not in percent and (i, j) not in self.refused)
            for j in [j for j in plain if self._number(i, j, "") > 1][:1] if percent else ():
                self._refuse((i, j), "has no % sign, unlike others in its row. Use one scale.")
        return numbers

    def text(self, row: int, column: int, *, required: bool = True) -> str | None:
        return self._read(self._text, row, column, required)

    def _text(self, row: int, column: int, required: bool) -> str:
        cell = self.table.cell(row, column)
        if not required and cells.is_missing(cell):
            return ""
        if cell == "":
            raise self._blank(row, column)
        return cells.as_text(cell)

    def check_unique(self, keys: Sequence[Hashable], spots: Sequence[Spot], what: str) -> None:
        first: dict[Hashable, Spot] = {}
        for key, spot in zip(keys, spots, strict=True):
            parts = key if isinstance(key, tuple) else (key,)
            if None not in parts and first.setdefault(key, spot) != spot:
                complaint = (
                    f"{what} {', '.join(map(str, parts))} is repeated; it is also at "
                    f"{self.table.place(*first[key])}. Correct one of them, or combine the two."
                )
                self.table.errors.add(self.table.error(*spot, complaint))

    def write_notes(self) -> None:
        for remark, spots in self._remarks.items():
            more = f" and {len(spots) - 1:,} more" if len(spots) > 1 else ""
            self.table.note(f"{remark} at {self.table.place(*spots[0])}{more}.")

    def _remark(self, remark: str, row: int, column: int) -> None:
        self._remarks.setdefault(remark, []).append((row, column))

    def _bad(self, row: int, column: int, complaint: str) -> InputError:
        return self.table.error(row, column, f"{shown(self.table.cell(row, column))} {complaint}")

    def _blank(self, row: int, column: int) -> InputError:
        return self.table.error(
            row,
            column,
            "a value is needed here, but it is blank or missing. Fill it in (merged cells fill "
            "only their first row), remove the row, or label it Total if it holds totals.",
        )

    def _required(self, row: int, column: int) -> cells.Cell:
        cell = self.table.cell(row, column)
        if cells.is_missing(cell):
            raise self._blank(row, column)
        return cell

    def _measurement(self, row: int, column: int, signed: bool) -> float:
        if cells.is_missing(self.table.rows[row][column]):
            return math.nan
        value = self._number(row, column, "Write a number alone, or leave it blank if missing.")
        if value >= 0:
            return value + 0.0  # no negative zero
        if value == -999 or (value == -1 and not signed):
            self._remark(f"read {value:.0f} as missing", row, column)
            self.coded = True
            return math.nan
        if not signed:
            raise self._bad(
                row,
                column,
                "is negative, which this quantity cannot be. Correct it, or leave it blank if it "
                "is missing.",
            )
        if value in (-9999, -99999, -999.9, -999.99):
            raise self._bad(row, column, "looks like a code for a missing value. Leave it blank.")
        return value

    def _number(self, row: int, column: int, remedy: str) -> float:
        cell = self.table.cell(row, column)
        if not isinstance(cell, str):
            value = cell
        elif self._plain_csv and cells.is_plain_number(cell):
            value = float(cell)
        else:
            value = self._written_number(cell, row, column, remedy)
        if not math.isfinite(value):
            raise self._bad(row, column, "is too large to be a number. Correct it.")
        return value

    def _written_number(self, text: str, row: int, column: int, remedy: str) -> float:
        point, comma = cells.readings(text)
        if point is not None and comma is not None:
            value = point if point == comma or self._means_point(text, row, column) else comma
        elif point is not None:
            value = point
        elif comma is not None:
            if other := self._evidence.get("."):
                points = self._unambiguous["."]
                error = self._bad(
                    row,
                    column,
                    f"has a decimal comma, but {shown(self.table.cell(*other))} at "
                    f"{self.table.place(*other)} has not. Use one decimal mark throughout.",
                )
                if len(points) >= len(self._unambiguous[","]):
                    raise error
                # The points are the slips, and so it is they that are listed.
                if "points" not in self._causes:
                    self.table.errors.add(error)
                    for spot in points[1:]:
                        self._refuse(spot, "has a decimal point. Use one decimal mark throughout.")
                    self._causes.add("points")
                raise _AlreadyTold
            value = comma
            if self.table.grid.delimiter == ",":
                self._remark("read the comma as a decimal mark", row, column)
        elif text in _DASHES:
            raise self._bad(row, column, "could mean zero or missing. Write 0, or leave it blank.")
        elif text.startswith("#"):
            raise self._bad(row, column, f"is a spreadsheet error, not a number. {remedy}")
        else:
            raise self._bad(row, column, f"is not a number. {remedy}")
        if text.endswith("%") and value not in (-1, -999):
            self._remark("divided by 100 for a % sign", row, column)
            return value / 100
        return value

    def _means_point(self, text: str, row: int, column: int) -> bool:
        """Whether the decimal mark is a point, for a cell such as 1,234 or 1.234."""
        delimiter, marks = self.table.grid.delimiter, set(self._evidence)
        if marks == {"."}:
            return True
        if marks == {","} and delimiter == ";":
            return False
        # One slip, such as 201,50, must not turn every 201,500 in the table into a decimal.
        doubtful = self._commas_group_thousands if "," in text else delimiter == ","
        if marks == {","} and not doubtful and len(self._unambiguous[","]) >= 3:
            return False
        if not marks and delimiter == "," and "." in text:
            return True
        if not marks and "," in text:
            if delimiter == "," or (delimiter != ";" and self._commas_group_thousands):
                self._remark("read the comma as a thousands separator", row, column)
                return True
            if delimiter == ";" and not self._commas_group_thousands:
                self._remark("read the comma as a decimal mark", row, column)
                return False
        whole, decimal = text.replace(",", "").replace(".", ""), text.replace(",", ".")
        error = self._bad(
            row,
            column,
            f"is ambiguous: it could be {whole} or the decimal number {decimal}, and the rest of "
            "the table does not settle which. Write numbers without thousands separators, and one "
            "of them with a fourth decimal if they are decimals; or store them as numbers in an "
            "xlsx workbook.",
        )
        raise self._shared("marks", error)

    @cached_property
    def _plain_csv(self) -> bool:
        """Commas separate the cells and no number is grouped, so a point is a decimal mark."""
        return self.table.grid.delimiter == "," and not any(
            ("," in cell or cell.count(".") > 1) and cells.is_number(cell)
            for row in self.table.rows
            for cell in row
            if isinstance(cell, str)
        )

    @cached_property
    def _unambiguous(self) -> dict[str, list[Spot]]:
        """For each decimal mark, the cells that can be read with that mark only."""
        found: dict[str, list[Spot]] = {".": [], ",": []}
        for i, row in enumerate(self.table.rows):
            for j, cell in enumerate(row):
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    point, comma = cells.readings(cell)
                    if (point is None) != (comma is None):
                        found["." if comma is None else ","].append((i, j))
        return found

    @cached_property
    def _evidence(self) -> dict[str, Spot]:
        """The first of those, for each mark that has any."""
        return {mark: spots[0] for mark, spots in self._unambiguous.items() if spots}

    @cached_property
    def _commas_group_thousands(self) -> bool:
        """Whether a column has both 201,500 and 950.

        No number format pads one decimal with zeros and gives its neighbour no decimals at all.
        """
        for column in zip(*self.table.rows, strict=True):
            texts = [cell for cell in column if isinstance(cell, str)]
            padded = any(t[-4:-3] == "," and t.endswith("0") and cells.is_number(t) for t in texts)
            if padded and any(text.isdigit() for text in texts):
                return True
        return False


def fill_compositions(table: RawTable, values: np.ndarray, keys: Sequence[object]) -> None:
    """Make the blanks of a partly filled row zero, in place, and say so."""
    blank = np.isnan(values)
    partly = blank.any(axis=1) & ~blank.all(axis=1)
    if partly.any():
        values[blank & partly[:, None]] = 0.0
        which = listed(sorted(str(key) for key, part in zip(keys, partly, strict=True) if part))
        table.note(f"read blank ages as 0 in the composition of {which}.")
