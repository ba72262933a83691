"""Tell rows of data from totals, comments and footnotes, and notice rows that have shifted."""

import re
from collections.abc import Collection
from itertools import pairwise

from scaa.io.tables import cells
from scaa.io.tables.cells import is_number, name_key, shown
from scaa.io.tables.layout import RawTable, filled, listed

_FOOTNOTE = re.compile(r"[#*]|(notes?|sources?)\s*:", re.I)
_SPLIT_NUMBER = "If a number in this row holds a comma (201,500 or 0,5), write it as 201500 or 0.5."


def trim(
    table: RawTable, *, keys: Collection[int], labels: Collection[int] = (), totals: bool = True
) -> None:
    """Leave only rows of data, and say what went.

    Every row of data has a year or an age in the columns `keys`, and a name in those of `labels`.
    """
    reasons: dict[int, str] = {}
    at_foot = True
    for i in reversed(range(len(table.rows))):
        reason = _not_data(table, i, keys, labels, at_foot)
        if reason == "totals" and not totals:
            continue
        if reason:
            reasons[i] = reason
        else:
            at_foot = False
    table.drop_rows(reasons)
    if _ends_in_bare_sums(table, [*keys, *labels]):
        table.drop_rows({len(table.rows) - 1: "totals"})
    if not table.rows:
        raise table.header_error("there are no data under this header. Add the rows of the table.")
    if not table.transposed:
        _check_short_rows(table)
        _check_long_rows(table)
    _check_unheaded(table, [*keys, *labels])


def _not_data(
    table: RawTable, i: int, keys: Collection[int], labels: Collection[int], at_foot: bool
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
        if short or not could_be_data or table.row_numbers[i] > above + 1:
            return "a footnote"
    under_header = i == 0 and no_numbers and not any(map(cells.is_missing, content))
    corner = [name_key(row[j]) for j in keys or labels]
    if under_header and corner and set(corner) <= {"", "year", "yr", "years", "age"}:
        return "part of the header"
    return None


def _ends_in_bare_sums(table: RawTable, keys: list[int]) -> bool:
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


def _check_short_rows(table: RawTable) -> None:
    short = [n for n in table.row_numbers if n in table.short_rows]
    if not short:
        return
    if short == [table.grid.rows[-1][0]] and table.grid.ends_in_mid_line:
        table.shifted_rows.add(short[0])
        table.errors.add(
            f"{table.grid.name}, row {short[0]}: the file ends in the middle of this row, so it "
            "may have been cut off. Copy it again, or complete the row (NA for a missing value)."
        )
    table.note(
        f"fewer cells than the header in row {listed(short)}; the last columns were read as blank."
    )


def _check_long_rows(table: RawTable) -> None:
    """A comma in an unquoted number pushes the rest of its row one column to the right."""
    long = [i for i, number in enumerate(table.row_numbers) if number in table.long_rows]
    for i in long if table.grid.delimiter == "," else ():
        row = [cells.as_text(cell) for cell in table.rows[i]]
        overflows = table.header[-1] == "" and row[-1] != ""
        if not overflows and len(long) == len(table.rows):
            continue  # every line ends in a comma
        for j, (left, right) in enumerate(pairwise(row)):
            if len(left) <= 3 and len(right) == 3 and (left + right).isdigit() and left.strip("0"):
                table.errors.add(
                    table.error(
                        i,
                        j,
                        f"the row has more cells than the header, and {left},{right} may be one "
                        f"number. {_SPLIT_NUMBER} Otherwise remove the extra cells.",
                    )
                )
                table.shifted_rows.add(table.row_numbers[i])
                break


def _check_unheaded(table: RawTable, keys: list[int]) -> None:
    """A number with no header usually means that the cells of its row have shifted."""
    for j, title in enumerate(table.header):
        if title != "" or j in keys:
            continue
        used = [i for i, row in enumerate(table.rows) if row[j] != ""]
        numbers = [i for i in used if j > 0 and is_number(table.rows[i][j])]
        numbers = [i for i in numbers if table.row_numbers[i] not in table.shifted_rows]
        remedy = "Give it a header or remove it."
        remedy += f" {_SPLIT_NUMBER}" if table.grid.delimiter == "," else ""
        is_column = len(numbers) > max(2, len(table.rows) / 2)  # one header is all that it lacks
        for i in numbers[:1] if is_column else numbers:
            complaint = f"{shown(table.rows[i][j])} has no header. {remedy}"
            table.errors.add(table.error(i, j, complaint))
        table.shifted_rows.update(table.row_numbers[i] for i in numbers if not is_column)
        if used:
            table.note(f"set aside the cells with no header, from {table.place(used[0], j)}.")
