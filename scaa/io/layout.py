"""Find the table in a grid: its header, and its data without titles, totals and footnotes."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace

from scaa.io import cells
from scaa.io.cells import Cell, column_letters, is_number, name_key, shown
from scaa.io.grid import Grid, Row
from scaa.spec.errors import InputError, suggest

HEADER = -1  # stands for the header where a row of data is expected
_HEADER_SEARCH_ROWS = 100
_FOOTNOTE = re.compile(r"[#*]|(notes?|sources?)\s*:", re.I)


@dataclass
class Table:
    """A header and equally long rows that remember where in the file each cell came from."""

    grid: Grid
    header: list[Cell]
    rows: list[list[Cell]]
    header_number: int
    row_numbers: list[int]
    column_numbers: list[int]
    short_rows: set[int] = field(default_factory=set)  # with fewer cells than the header
    notes: list[str] = field(default_factory=list)
    turned: bool = False  # rows here are columns in the file

    def cell(self, row: int, column: int) -> Cell:
        return (self.header if row == HEADER else self.rows[row])[column]

    def position(self, row: int, column: int) -> tuple[int, int]:
        """The row and the column in the file."""
        down = self.header_number if row == HEADER else self.row_numbers[row]
        across = self.column_numbers[column]
        return (across, down) if self.turned else (down, across)

    def place(self, row: int, column: int) -> str:
        down, across = self.position(row, column)
        title = self.cell(row, 0) if self.turned else self.header[column]
        named = f" ({shown(title)})" if title != "" and down != self.position(HEADER, 0)[0] else ""
        return f"row {down}, column {column_letters(across)}{named}"

    def error(self, row: int, column: int, message: str) -> InputError:
        return InputError(f"{self.grid.name}, {self.place(row, column)}: {message}")

    def header_error(self, message: str) -> InputError:
        return InputError(f"{self.grid.name}, row {self.position(HEADER, 0)[0]}: {message}")

    def note(self, sentence: str) -> None:
        sentence = f"{self.grid.name}: {sentence}"
        if sentence not in self.notes:
            self.notes.append(sentence)

    def names(self, columns: Iterable[int] | None = None) -> list[str]:
        columns = range(len(self.header)) if columns is None else columns
        return [cells.as_text(self.header[j]) for j in columns if self.header[j] != ""]

    def find(self, *names: str) -> int | None:
        """The column that has the first of these names to occur."""
        keys = [name_key(cell) for cell in self.header]
        for name in names:
            found = [j for j, key in enumerate(keys) if key and key == name_key(name)]
            if len(found) > 1:
                raise self.error(
                    HEADER,
                    found[1],
                    f"the name {shown(name)} is also at {self.place(HEADER, found[0])}. Rename or "
                    "remove one of them.",
                )
            if found:
                return found[0]
        return None

    def no_column(self, name: str, taken: Collection[int] = ()) -> InputError:
        free = self.names(j for j in range(len(self.header)) if j not in taken)
        offer = suggest(name.lower(), [other.lower() for other in free])
        offer = f" {offer}" if offer.startswith("Did") else ""
        remedy = "Correct the name, or add it to the table."
        if len(self.header) == 1:
            remedy = "Separate the columns with commas, semicolons or tabs."
        elif all(is_number(cell) for cell in self.header if cell != ""):
            remedy = "Add a header row that names the columns."
        what = "row" if self.turned else "column"
        found = listed(map(shown, self.names()), limit=25)
        return self.header_error(f"no {what} is named '{name}' (found {found}).{offer} {remedy}")

    def turn(self) -> "Table":
        """The same table with its first column as the header."""
        header, *rows = (list(column) for column in zip(self.header, *self.rows, strict=True))
        return replace(
            self,
            header=header,
            rows=rows,
            header_number=self.column_numbers[0],
            row_numbers=self.column_numbers[1:],
            column_numbers=[self.header_number, *self.row_numbers],
            turned=not self.turned,
        )

    def drop_rows(self, reasons: dict[int, str]) -> None:
        line = "column" if self.turned else "row"
        for reason in dict.fromkeys(reasons.values()):
            places = (
                f"{line} {column_letters(n) if self.turned else n} ({_opening(self.rows[i])})"
                for i, n in enumerate(self.row_numbers)
                if reasons.get(i) == reason
            )
            self.note(f"skipped {listed(places)} as {reason}.")
        self.rows = [row for i, row in enumerate(self.rows) if i not in reasons]
        self.row_numbers = [n for i, n in enumerate(self.row_numbers) if i not in reasons]

    def keep_columns(self, columns: list[int]) -> None:
        if len(columns) < len(self.header):
            self.header = [self.header[j] for j in columns]
            self.rows = [[row[j] for j in columns] for row in self.rows]
            self.column_numbers = [self.column_numbers[j] for j in columns]

    def set_aside(self, columns: Collection[int], reason: str) -> None:
        if columns:
            self.note(f"set aside {listed(shown(self.header[j]) for j in columns)} ({reason}).")


def listed(items: Iterable[object], *, limit: int = 6) -> str:
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _opening(row: list[Cell]) -> str:
    return shown(next(iter(filled(row)), ""))


def top_rows(grid: Grid) -> list[list[Cell]]:
    """The filled cells of the rows among which a header is looked for."""
    return [filled(row) for _, row in grid.rows[:_HEADER_SEARCH_ROWS]]


def find_table(grid: Grid, is_header: Callable[[list[Cell]], bool]) -> Table:
    """The table under the header that `is_header` knows by its filled cells.

    Failing that, the likeliest row stands in, so that the caller can say what it lacks.
    """
    if not grid.rows:
        raise InputError(f"{grid.name} is empty. It needs a header row and then rows of data.")
    start = _header_row(top_rows(grid), is_header)
    (number, header), body = grid.rows[start], grid.rows[start + 1 :]
    if grid.delimiter and _has_unheaded_row_numbers(header, body):
        header = ["", *header]
    named = max(j for j, cell in enumerate(header) if cell != "") + 1
    width = max(len(row) for _, row in [(number, header), *body])
    table = Table(
        grid,
        header + [""] * (width - len(header)),
        [row + [""] * (width - len(row)) for _, row in body],
        number,
        [n for n, _ in body],
        list(range(1, width + 1)),
        {n for n, row in body if grid.delimiter and len(row) < named},
    )
    if start:
        titles = (f"row {n} ({_opening(row)})" for n, row in grid.rows[:start])
        table.note(f"skipped {listed(titles)} above the header.")
    table.keep_columns(
        [j for j in range(width) if table.header[j] != "" or any(r[j] != "" for r in table.rows)]
    )
    if table.header[0] == "" and len(table.header) > 2 and _counts_rows(table.rows):
        table.note("set aside the first column, which has no header and only numbers the rows.")
        table.keep_columns(list(range(1, len(table.header))))
    return table


def _header_row(top: list[list[Cell]], is_header: Callable[[list[Cell]], bool]) -> int:
    best = None
    for i, row in enumerate(top):
        if is_header(row):
            # A title can pass for a header ("Year, 2020"), but the true one is no narrower.
            if best is None or _outranks(row, top[best]):
                best = i
        elif best is not None and any(map(is_number, row)):
            break
    if best is not None:
        return best
    widest = max(map(len, top))
    return next(i for i, row in enumerate(top) if len(row) > widest / 2)


def _outranks(row: list[Cell], above: list[Cell]) -> bool:
    if is_number(row[0]) and not is_number(above[0]):
        return False  # data that happen to look like years or ages
    if len(row) == len(above):
        return not is_number(row[-1]) and is_number(above[-1])
    return len(row) > len(above) + is_number(row[-1])  # the corner above may be blank


def _counts_rows(rows: list[list[Cell]]) -> bool:
    """Whether the first column is the 1, 2, 3 of R or the 0, 1, 2 of pandas."""
    return any(
        all(cells.as_text(row[0]) == str(n) for n, row in enumerate(rows, start))
        for start in (0, 1)
    )


def _has_unheaded_row_numbers(header: list[Cell], body: list[Row]) -> bool:
    """R's write.table leaves the column of row numbers out of the header."""
    return (
        bool(body)
        and "age" not in name_key(header[0])  # ages also run 1, 2, 3
        and all(len(row) == len(header) + 1 and row[-1] != "" for _, row in body)
        and _counts_rows([row for _, row in body])
    )


def trim(table: Table, *, keys: Collection[int], labels: Collection[int] = ()) -> None:
    """Leave only rows of data, and say what went.

    Every row of data has a year or an age in the columns `keys`, and a name in those of `labels`.
    """
    reasons: dict[int, str] = {}
    at_foot = True
    for i in reversed(range(len(table.rows))):
        if reason := _not_data(table, i, keys, labels, at_foot):
            reasons[i] = reason
        else:
            at_foot = False
    table.drop_rows(reasons)
    if _ends_in_bare_sums(table, [*keys, *labels]):
        table.drop_rows({len(table.rows) - 1: "totals"})
    if not table.rows:
        raise table.header_error("there are no data under this header. Add the rows of the table.")
    _check_row_lengths(table)
    _check_unheaded(table, [*keys, *labels])


def _not_data(
    table: Table, i: int, keys: Collection[int], labels: Collection[int], at_foot: bool
) -> str | None:
    row = table.rows[i]
    if row == table.header:
        return "a repeat of the header"
    if keys and all(is_number(row[j]) or cells.as_age(row[j]) for j in keys):
        return None
    content = filled(row)
    if not content:
        return "blank"
    first = content[0]
    if any(cells.is_summary(row[j]) for j in keys):
        return "totals"
    if cells.is_total(first) and (keys or at_foot):
        return "totals"
    if not isinstance(first, str) or is_number(first):
        return None
    no_numbers = not any(map(is_number, content))
    short = table.row_numbers[i] in table.short_rows
    if _FOOTNOTE.match(first) and (len(content) == 1 or short or (keys and no_numbers)):
        return "a comment"
    if at_foot and len(content) == 1 < len(table.header):
        above = table.row_numbers[i - 1] if i else table.header_number
        could_be_data = not keys and len(labels) < 2 and all(row[j] != "" for j in labels)
        if not could_be_data or table.row_numbers[i] > above + 1:
            return "a footnote"
    under_header = i == 0 and keys and no_numbers and not any(map(cells.is_missing, content))
    if under_header and all(name_key(row[j]) in ("", "year", "yr", "years", "age") for j in keys):
        return "part of the header"
    return None


def _ends_in_bare_sums(table: Table, keys: list[int]) -> bool:
    """Whether the last row is what AutoSum leaves: no label, and the sum of each column."""
    if not keys or len(table.rows) < 3 or any(table.rows[-1][j] != "" for j in keys):
        return False

    def adds_up(column: int, mark: int) -> bool:
        texts = (cells.as_text(row[column]) for row in table.rows)
        *parts, total = (cells.readings(text)[mark] or 0.0 for text in texts)
        return total != 0 and abs(sum(parts) - total) <= 1e-4 * abs(total)

    last = table.rows[-1]
    columns = [j for j, cell in enumerate(last) if cell not in ("", "0", 0.0)]
    return bool(columns) and any(all(adds_up(j, mark) for j in columns) for mark in (0, 1))


def _check_row_lengths(table: Table) -> None:
    short = [n for n in table.row_numbers if n in table.short_rows]
    if table.turned or not short:
        return
    if short == [table.grid.rows[-1][0]] and table.grid.ends_in_mid_line:
        raise InputError(
            f"{table.grid.name}, row {short[0]}: the file ends in the middle of this row, so it "
            "may have been cut off. Copy it again, or complete the row (NA for a missing value)."
        )
    table.note(
        f"fewer cells than the header in row {listed(short)}; the last columns were read as blank."
    )


def _check_unheaded(table: Table, keys: list[int]) -> None:
    """A number with no header usually means that the cells of its row have shifted."""
    for j, title in enumerate(table.header):
        if title != "" or j in keys:
            continue
        used = [i for i, row in enumerate(table.rows) if row[j] != ""]
        for i in used:
            if j > 0 and is_number(table.rows[i][j]):
                remedy = "Give it a header or remove it."
                if table.grid.delimiter == ",":
                    remedy += (
                        " If a number in this row holds a comma (201,500 or 0,5), write it as "
                        "201500 or 0.5."
                    )
                raise table.error(i, j, f"{shown(table.rows[i][j])} has no header. {remedy}")
        if used:
            table.note(f"set aside the cells with no header, from {table.place(used[0], j)}.")
