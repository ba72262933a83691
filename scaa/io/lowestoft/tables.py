"""Lowestoft tables of years by ages."""

import re
from dataclasses import replace
from itertools import dropwhile
from pathlib import Path

import numpy as np

from scaa.io.lowestoft.lines import Line, read_lines
from scaa.io.lowestoft.rows import matrix
from scaa.spec.errors import Collector
from scaa.spec.limits import MAX_AGES, MAX_YEARS
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats, Table

LAYOUTS = {1: "a row for each year", 2: "one row", 3: "one number", 5: "a row for each year"}
NO_AGE = -1  # the one column of a series without ages
# SAM runs the lines under one that names an attribute, however many hashes they have.
_R_CODE = re.compile(r"\s*(#'|#+'\s*@)")


def observations(table: Table) -> Table:
    """Zeros and negative numbers mean that nothing was observed."""
    return replace(table, values=np.where(table.values > 0, table.values, np.nan))


def refuse_r_code(lines: list[Line]) -> None:
    for line in lines:
        if _R_CODE.match(line.text) and (line.number > 1 or "@" in line.text):
            raise line.error(
                "SAM runs lines that begin #' or ##' as R code, to attach weights or covariances, "
                "and scaa does not. Remove them, and give any weights as weight_K.dat."
            )


def read_years(line: Line) -> range:
    return line.span("year", 0, 9999, MAX_YEARS)


def read_ages(line: Line, least: int) -> range:
    return line.span("age", least, MAX_AGES, MAX_AGES)


def span(values: range) -> str:
    return f"{values[0]}-{values[-1]}"


def with_empty_years(rows: list[Line], below: list[Line], needed: int) -> list[Line]:
    """A spreadsheet's row of empty cells is a year without data, if the count of years says so.

    below: all the lines after the header.
    """
    among = below[: rows[-1].number - below[0].number + 1]
    filled = [line for line in among if line.words or (line.separator or "\t") in line.content]
    return filled if len(rows) < needed == len(filled) else rows


def check_rows(rows: list[Line], needed: int, header: Line, reason: str) -> None:
    if len(rows) != needed:
        line = rows[needed] if len(rows) > needed else (rows or [header])[-1]
        raise line.error(
            f"there are {len(rows)} rows of numbers, not {needed}: line {header.number} {reason}."
        )


def name_surplus(
    values: Floats, width: int, rows: list[Line], years: range, remarks: Remarks
) -> bool:
    """Whether there are columns after the last age, other than of the year."""
    if values.shape[1] > width and len(rows) > 1 and values[:, 0].tolist() == list(years):
        raise rows[0].error("the rows begin with the year. Remove that column.")
    if all(column.tolist() == list(years) for column in values[:, width:].T):
        return False
    remarks.warn(
        "numbers_left_out",
        f"{rows[0].path.name}, from line {rows[0].number}: numbers after the last age are left "
        "out, as in SAM.",
        "They are not added to a plus group.",
    )
    return True


def read_table(path: Path, remarks: Remarks) -> tuple[Table, int]:
    """With its layout code. Whatever that is, the table has the years and ages of its header."""
    lines, sha256 = read_lines(path)
    body = [line for line in lines[2:] if line.words]
    if len(body) < 3 or len(body[2].words) > 1 or not body[0].is_numeric:
        # Remarks or blank lines may have moved the title and the line of codes down.
        moved = list(dropwhile(lambda line: not line.is_numeric, lines[1:]))
        if moved and moved[0].number > 2:
            body = [line for line in moved[1:] if line.words]
    if len(body) < 4:
        raise lines[-1].error(
            "the file ends too soon. It needs a title, two codes, the years, the ages and a "
            "layout code, each on a line, and then the numbers."
        )
    years, ages = read_years(body[0]), read_ages(body[1], NO_AGE)
    (layout,), rows = body[2].integers(1, "the layout code"), body[3:]
    if layout not in LAYOUTS:
        raise body[2].error(
            f"{layout:.10g} is no layout code. Use 1 (years by ages), 2 (one row for all years), "
            "3 (one number) or 5 (one column for all ages)."
        )
    if len(rows) > MAX_YEARS:
        raise rows[MAX_YEARS].error(f"there are more rows than the limit of {MAX_YEARS:,} years.")
    if layout == 1:
        rows = with_empty_years(rows, lines[body[2].number :], len(years))
    needed = len(years) if layout in (1, 5) else 1
    if all(row.words == rows[0].words for row in rows):
        rows = rows[:needed]  # if all rows are equal, a surplus one leaves no year in doubt
    width, errors = len(ages) if layout in (1, 2) else 1, Collector()
    with errors.attempt():
        refuse_r_code(lines)
    with errors.attempt():
        values = matrix(rows, width, f"one for each of ages {span(ages)}", body[0].indent, remarks)
    with errors.attempt():
        if layout in (1, 5):
            check_rows(rows, len(years), body[0], f"gives the years {span(years)}")
        else:
            check_rows(rows, 1, body[2], f"has the layout code for {LAYOUTS[layout]}")
    errors.stop()
    if name_surplus(values, width, rows, years, remarks) and layout in (3, 5):
        raise rows[0].error(f"layout code {layout}, on line {body[2].number}, takes one column.")
    numbers = np.broadcast_to([row.number for row in rows], len(years)).tolist()
    whole = np.broadcast_to(values[:, :width], (len(years), len(ages)))
    places = dict(zip(years, numbers, strict=True))
    return Table(tuple(years), tuple(ages), whole, path.name, places, (), sha256), layout
