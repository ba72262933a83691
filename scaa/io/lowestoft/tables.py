"""Lowestoft files: tables of years by ages, and the file of survey series."""

from dataclasses import dataclass, replace
from itertools import dropwhile, groupby
from pathlib import Path

import numpy as np

from scaa.io.lowestoft.lines import Line, matrix, read_lines
from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_AGES
from scaa.spec.table import Floats, Table

LAYOUTS = {1: "a row for each year", 2: "one row", 3: "one number", 5: "a row for each year"}
NO_AGE = -1  # the one column of a series without ages


@dataclass(frozen=True, eq=False)
class Series:
    """A fleet's or a survey's observations, with NaN for whatever was not observed."""

    name: str
    table: Table
    timing: float = 0.0

    @property
    def ages(self) -> tuple[int, ...]:
        return () if self.table.columns == (NO_AGE,) else self.table.columns


def observations(table: Table) -> Table:
    """Zeros and negative numbers mean that nothing was observed."""
    return replace(table, values=np.where(table.values > 0, table.values, np.nan))


def _read(path: Path) -> tuple[list[Line], str]:
    lines, sha256 = read_lines(path)
    for line in lines[1:]:
        if line.text.lstrip().startswith("#'"):
            raise line.error(
                "SAM runs a line that begins #' as R code, to attach weights or covariances, and "
                "scaa does not. Remove it, and give any weights as weight_K.dat."
            )
    return lines, sha256


def _span(values: range) -> str:
    return f"{values[0]}-{values[-1]}"


def _check_rows(rows: list[Line], needed: int, header: Line, reason: str) -> None:
    if len(rows) != needed:
        line = rows[needed] if len(rows) > needed else (rows or [header])[-1]
        raise line.error(
            f"there are {len(rows)} rows of numbers, not {needed}: line {header.number} {reason}."
        )


def _surplus(values: Floats, width: int, rows: list[Line], years: range) -> tuple[str, ...]:
    """A note of the columns after the last age, unless they only hold the year."""
    if values.shape[1] > width and len(rows) > 1 and values[:, 0].tolist() == list(years):
        raise rows[0].error("the rows begin with the year. Remove that column.")
    if all(column.tolist() == list(years) for column in values[:, width:].T):
        return ()
    return (
        f"{rows[0].path.name}, from line {rows[0].number}: numbers after the last age are left "
        "out, as in SAM. They are not added to a plus group.",
    )


def read_table(path: Path) -> tuple[Table, int]:
    """With its layout code. Whatever that is, the table has the years and ages of its header."""
    lines, sha256 = _read(path)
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
    years, ages = body[0].span("year", 0, 9999), body[1].span("age", NO_AGE, MAX_AGES)
    (layout,), rows = body[2].integers(1, "the layout code"), body[3:]
    if layout not in LAYOUTS:
        raise body[2].error(
            f"{layout} is no layout code. Use 1 (years by ages), 2 (one row for all years), "
            "3 (one number) or 5 (one column for all ages)."
        )
    width = len(ages) if layout in (1, 2) else 1
    values = matrix(rows, width, f"one for each of ages {_span(ages)}")
    if layout in (1, 5):
        _check_rows(rows, len(years), body[0], f"gives the years {_span(years)}")
    else:
        _check_rows(rows, 1, body[2], f"has the layout code for {LAYOUTS[layout]}")
    notes = _surplus(values, width, rows, years)
    if notes and layout in (3, 5):
        raise rows[0].error(f"layout code {layout}, on line {body[2].number}, takes one column.")
    numbers = np.broadcast_to([row.number for row in rows], len(years)).tolist()
    whole = np.broadcast_to(values[:, :width], (len(years), len(ages)))
    places = dict(zip(years, numbers, strict=True))
    return Table(tuple(years), tuple(ages), whole, path.name, places, notes, sha256), layout


def read_surveys(path: Path) -> list[Series]:
    lines, sha256 = _read(path)
    start = next((at for at, line in enumerate(lines[1:], 1) if line.is_numeric), 0)
    # The first number is the file's code, unless that line is blank or words.
    has_code = start == 1 or (start and len(lines[start].words) == 1)
    body = [
        line for line in lines[start + 1 if has_code else 2 :] if line.words or "#" in line.text
    ]
    blocks: list[tuple[Line, list[Line]]] = []
    above: list[Line] = []
    for numeric, group in groupby(body, lambda line: line.is_numeric):
        if not numeric:
            above = list(group)
            continue
        rows, names = list(group), [line for line in above if line.words]
        if not above:
            raise rows[0].error("expected the name of a survey, after the title and the code.")
        if len(names) > 1:
            raise names[1].error(f"expected the years of '{names[0].text.strip():.40}'.")
        if blocks and not _is_complete(blocks[-1][1]):
            if not names:  # a remark among the rows
                blocks[-1][1].extend(rows)
                continue
            if len(names[0].words) == len(rows[0].words) > 2:
                names[0].numbers()  # a row whose effort is mistyped
        blocks.append(((names or above)[-1], rows))
        above = []
    series = [_survey(name, rows, sha256) for name, rows in blocks]
    for line in (line for line in above if line.words and not body[-1].is_numeric):
        raise line.error("no series follows this name. Write # before a remark.")
    if not series:
        raise InputError(f"{path}, line {len(lines)}: the file ends before any survey.")
    return series


def _is_complete(lines: list[Line]) -> bool:
    return len(lines) >= 3 + len(lines[0].span("year", 0, 9999))


def _survey(title: Line, lines: list[Line], sha256: str) -> Series:
    name = " ".join(title.text.replace(title.separator or " ", " ").split()).strip('#" ')
    years = lines[0].span("year", 0, 9999)
    if len(lines) < 4:
        raise lines[-1].error(f"'{name}' ends too soon: it needs years, times, ages and rows.")
    start, end = lines[1].numbers(4, "two codes, the start time and the end time")[2:]
    if not 0 <= start <= end <= 1:
        raise lines[1].error(
            f"the times of '{name}' are {start:g} and {end:g}. Give fractions of the year from 0 "
            "to 1, the earlier first."
        )
    aged = lines[2].integers(1, "the first and last age")[0] >= 0
    ages = lines[2].span("age", 0, MAX_AGES) if aged else range(NO_AGE, 0)
    rows, width = lines[3:], 1 + len(ages)
    each = f"one for each of ages {_span(ages)}" if aged else "the index"
    _check_rows(rows, len(years), lines[0], f"gives '{name}' the years {_span(years)}")
    values = matrix(rows, width, f"the effort, then {each}")
    notes, effort = _surplus(values, width, rows, years), values[:, :1]
    for row, numbers in zip(rows, values, strict=True):
        if numbers[0] <= 0 or (np.isnan(numbers[0]) and (numbers[1:width] > 0).any()):
            raise row.error(
                f"the effort is {row.words[0]}, and must be above zero. For a year without a "
                "survey, write an effort of 1 and values of -1."
            )
    places = {year: row.number for year, row in zip(years, rows, strict=True)}
    source = f"{title.path.name}#{name}"
    table = Table(
        tuple(years), tuple(ages), values[:, 1:width] / effort, source, places, notes, sha256
    )
    return Series(name, observations(table), (start + end) / 2)
