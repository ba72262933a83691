"""Find the table in a grid: its header, and the rows below that remember their places."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import zip_longest

from scaa.io.portable import short_name
from scaa.io.tables import cells
from scaa.io.tables.cells import Cell, column_letters, is_number, name_key, shown
from scaa.io.tables.grid import Grid, Merge, Row
from scaa.spec.errors import Collector, InputError

HEADER = -1  # stands for the header where a row of data is expected
_HEADER_SEARCH_ROWS = 100


@dataclass
class RawTable:
    """A header and equally long rows that remember where in the file each cell came from."""

    grid: Grid
    header: list[Cell]
    rows: list[list[Cell]]
    header_number: int
    row_numbers: list[int]
    column_numbers: list[int]
    errors: Collector  # those after which the rest of the table can still be read
    short_rows: set[int] = field(default_factory=set)  # with fewer cells than the header
    long_rows: set[int] = field(default_factory=set)  # with more
    shifted_rows: set[int] = field(default_factory=set)  # refused: their cells are out of place
    notes: list[str] = field(default_factory=list)
    transposed: bool = False  # rows here are columns in the file

    def cell(self, row: int, column: int) -> Cell:
        return (self.header if row == HEADER else self.rows[row])[column]

    def position(self, row: int, column: int) -> tuple[int, int]:
        """The row and the column in the file."""
        down = self.header_number if row == HEADER else self.row_numbers[row]
        across = self.column_numbers[column]
        return (across, down) if self.transposed else (down, across)

    def place(self, row: int, column: int) -> str:
        down, across = self.position(row, column)
        title = self.cell(row, 0) if self.transposed else self.header[column]
        named = f" ({shown(title)})" if title != "" and down != self.position(HEADER, 0)[0] else ""
        return f"row {down}, column {column_letters(across)}{named}"

    def error(self, row: int, column: int, message: str) -> InputError:
        return InputError(f"{self.grid.name}, {self.place(row, column)}: {message}")

    def merge_over(self, row: int, column: int) -> Merge | None:
        """The merged cells that hide this one."""
        merge = self.grid.merged.get(self.position(row, column)) if self.grid.merged else None
        # A header over two rows is put together from both.
        if merge and (row != HEADER or self.transposed) and self.cell(row, column) != merge.value:
            return merge
        return None

    def merge_error(self, row: int, column: int, merge: Merge) -> InputError:
        """A value merged over several cells could be meant for each, or be their total."""
        return self.error(
            row,
            column,
            f"this is one of the merged cells {merge.cells}, which hold {shown(merge.value)} "
            "between them. Unmerge them, and give each its own value or leave it blank.",
        )

    def header_error(self, message: str) -> InputError:
        return InputError(f"{self.grid.name}, row {self.position(HEADER, 0)[0]}: {message}")

    def note(self, sentence: str) -> None:
        sentence = f"{short_name(self.grid.name)}: {sentence}"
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
        by_key = {name_key(other): other for other in free}
        near = get_close_matches(name_key(name), by_key, n=1)
        offer = f" The nearest is {shown(by_key[near[0]])}." if near else ""
        remedy = "Correct the name, or add it to the table."
        if len(self.header) == 1:
            remedy = "Separate the columns with commas, semicolons or tabs."
        elif all(is_number(cell) for cell in self.header if cell != ""):
            remedy = "Add a header row that names the columns."
        what = "row" if self.transposed else "column"
        found = listed(map(shown, self.names()), limit=25)
        return self.header_error(f"no {what} is named '{name}' (found {found}).{offer} {remedy}")

    def transpose(self) -> "RawTable":
        """The same table with its first column as the header."""
        header, *rows = (list(column) for column in zip(self.header, *self.rows, strict=True))
        return replace(
            self,
            header=header,
            rows=rows,
            header_number=self.column_numbers[0],
            row_numbers=self.column_numbers[1:],
            column_numbers=[self.header_number, *self.row_numbers],
            transposed=not self.transposed,
        )

    def drop_rows(self, reasons: dict[int, str]) -> None:
        line = "column" if self.transposed else "row"
        for reason in dict.fromkeys(reasons.values()):
            places = (
                f"{line} {column_letters(n) if self.transposed else n} ({_opening(self.rows[i])})"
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


def find_table(grid: Grid, is_header: Callable[[list[Cell]], bool]) -> RawTable:
    """The table under the header that `is_header` knows by its filled cells.

    Failing that, the likeliest row stands in, so that the caller can say what it lacks.
    """
    if not grid.rows:
        raise InputError(f"{grid.name} is empty. It needs a header row and then rows of data.")
    start = 0 if _opens_with_row_names(grid) else _header_row(top_rows(grid), is_header)
    (number, header), body = grid.rows[start], grid.rows[start + 1 :]
    if body and _continues_header(header, body[0][1]):
        (number, below), body = body[0], body[1:]
        header = [low if low != "" else up for up, low in zip_longest(header, below, fillvalue="")]
    if grid.delimiter and _has_unheaded_row_names(grid, header, body):
        header = ["", *header]
    named = max(j for j, cell in enumerate(header) if cell != "") + 1
    width = max(len(row) for _, row in [(number, header), *body])
    table = RawTable(
        grid,
        header + [""] * (width - len(header)),
        [row + [""] * (width - len(row)) for _, row in body],
        number,
        [n for n, _ in body],
        list(range(1, width + 1)),
        Collector(grid.name),
        {n for n, row in body if grid.delimiter and len(row) < named},
        {n for n, row in body if grid.delimiter and len(row) > len(header)},
    )
    if grid.other_sheets:
        table.note(f"passed over sheets with no numbers: {listed(grid.other_sheets)}.")
    if start:
        titles = (f"row {n} ({_opening(row)})" for n, row in grid.rows[:start])
        table.note(f"skipped {listed(titles)} above the header.")
    table.keep_columns(
        [j for j in range(width) if table.header[j] != "" or any(r[j] != "" for r in table.rows)]
    )
    corner, beside = [*table.header, ""][:2]
    # Under ages or years across the top, 1, 2, 3 down the side are ages.
    is_axis = cells.as_age(beside) or cells.as_calendar_year(beside)
    if corner == "" and len(table.header) > 2 and not is_axis and counts_rows(table.rows):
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


def _continues_header(header: list[Cell], below: list[Cell]) -> bool:
    """Whether the header is "Year, Age", merged over a second row that lists the ages."""
    pairs = [pair for pair in zip_longest(header, below, fillvalue="") if pair != ("", "")]
    spanned = [(up, low) for up, low in pairs if low != ""]
    return (
        len(spanned) > 1
        and pairs[0][1] == ""
        and name_key(spanned[0][0]).startswith(("age", "year"))
        and all(up == "" for up, _ in spanned[1:])
        and all(
            cells.as_age(low) or cells.as_calendar_year(low) or not is_number(low)
            for _, low in spanned
        )
    )


def _outranks(row: list[Cell], above: list[Cell]) -> bool:
    if is_number(row[0]) and not is_number(above[0]):
        return False  # data that happen to look like years or ages
    if len(row) == len(above):
        return not is_number(row[-1]) and is_number(above[-1])
    return len(row) > len(above) + is_number(row[-1])  # the corner above may be blank


def counts_rows(rows: list[list[Cell]]) -> bool:
    """Whether the first column is the 1, 2, 3 of R or the 0, 1, 2 of pandas."""
    return any(
        all(cells.as_text(row[0]) == str(n) for n, row in enumerate(rows, start))
        for start in (0, 1)
    )


def _opens_with_row_names(grid: Grid) -> bool:
    """Whether the first row heads all but a column of row names, as R and pandas write a table.

    Such a header may be too narrow to be told from a title, or have no name that marks it.
    """
    (_, header), body = grid.rows[0], grid.rows[1 : _HEADER_SEARCH_ROWS + 1]
    if header[0] != "":
        return bool(grid.delimiter) and _has_unheaded_row_names(grid, header, body)
    if not body or "" in header[1:] or any(len(row) != len(header) for _, row in body):
        return False
    name, value = body[0][1][:2]
    is_value = is_number(value) or cells.is_missing(value)
    return bool(cells.as_calendar_year(name)) or (len(header) == 2 and name != "" and is_value)


def _has_unheaded_row_names(grid: Grid, header: list[Cell], body: list[Row]) -> bool:
    """R's write.table leaves the column of row names out of the header.

    A split number or a lost header also makes the rows longer, so there must be some other sign.
    """
    rows, first = [row for _, row in body], name_key(header[0])
    if not rows or any(len(row) != len(header) + 1 or row[-1] == "" for row in rows):
        return False
    if "age" not in first and counts_rows(rows):  # ages also run 1, 2, 3
        return True
    if first.startswith(("year", "yr")):  # then the years must be in the second column
        year = cells.as_calendar_year
        return all(year(row[1]) and (row[0] == row[1] or not year(row[0])) for row in rows)
    if first == "":
        return False
    if grid.quotes_row_names:
        return True
    if grid.delimiter == ",":
        return False
    if len(header) == 1:
        return all(is_number(row[1]) or cells.is_missing(row[1]) for row in rows)
    by_year = all(cells.as_calendar_year(row[0]) for row in rows)
    is_age = {cells.as_age(cell) is not None for cell in header}
    return all(map(cells.as_calendar_year, header)) or (by_year and len(is_age) == 1)
