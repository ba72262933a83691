"""The Lowestoft file of survey series, which the VPA suite calls the tuning or fleet file."""

from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from scaa.inputs.aligning import spans
from scaa.io.lowestoft.lines import Line, as_number, quoted, read_lines
from scaa.io.lowestoft.rows import matrix
from scaa.io.lowestoft.tables import (
    NO_AGE,
    check_rows,
    name_surplus,
    observations,
    read_ages,
    read_years,
    refuse_r_code,
    span,
    with_empty_years,
)
from scaa.spec.errors import Collector, InputError
from scaa.spec.limits import MAX_GEARS
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats, Table

Block = tuple[Line, list[Line]]  # a series' name, and its lines of numbers


@dataclass(frozen=True, eq=False)
class Series:
    """A fleet's or a survey's observations, with NaN for whatever was not observed."""

    name: str
    table: Table
    timing: float = 0.0

    @property
    def ages(self) -> tuple[int, ...]:
        return () if self.table.columns == (NO_AGE,) else self.table.columns


def read_surveys(path: Path, remarks: Remarks) -> list[Series]:
    lines, sha256 = read_lines(path, tables=5)
    numeric = {line.number for line in lines if line.is_numeric} - _numeric_names(lines)
    start = min(numeric - {1}, default=1) - 1
    # The first number is the file's code, unless that line is blank or words.
    has_code = start == 1 or (start and len(lines[start].words) == 1)
    body = [
        line for line in lines[start + 1 if has_code else 2 :] if line.words or "#" in line.text
    ]
    errors, series = Collector(), []
    with errors.attempt():
        refuse_r_code(lines)
    blocks: list[Block] = []
    with errors.attempt(), Collector(str(path), "line") as strays:
        blocks = _blocks(body, numeric, strays)
    if len(blocks) >= MAX_GEARS:
        raise InputError(f"{path} has {len(blocks):,} series, and the limit is {MAX_GEARS - 1}.")
    for name, rows in blocks:
        with errors.attempt():
            series.append(_survey(name, rows, lines, sha256, remarks))
    errors.stop()
    if not series:
        raise InputError(f"{path}, line {len(lines)}: the file ends before any survey.")
    if has_code:
        _compare_count(lines[start], series, remarks)
    return series


def _numeric_names(lines: list[Line]) -> set[int]:
    """The lines of names that start with a number, as "4 RV spring" does: a header follows."""
    filled, found, at = [line for line in lines[2:] if line.words], set(), 0
    while at + 2 < len(filled):
        name, years, times = (line.words for line in filled[at : at + 3])
        if len(years) == 2 and len(times) == 4 and all(word.isdecimal() for word in years):
            if len(name) == 1 or any(as_number(word.replace(",", ".")) is None for word in name):
                found.add(filled[at].number)
            at += 3  # the ages and the first row can look like years and times
        at += 1
    return found


def _blocks(body: list[Line], numeric: set[int], errors: Collector) -> list[Block]:
    blocks: list[Block] = []
    above: list[Line] = []
    for is_numeric, group in groupby(body, lambda line: line.number in numeric):
        if not is_numeric:
            above = list(group)
            continue
        rows, names = list(group), [line for line in above if line.words]
        if not above:
            errors.add(rows[0].error("expected the name of a survey, after the title and code."))
        elif blocks and _goes_on(blocks[-1][1], names, rows):
            blocks[-1][1].extend([*names, *rows])
        else:
            if len(names) > 1:
                errors.add(names[1].error(f"expected the years of {quoted(names[0].text)}."))
            blocks.append(((names or above)[-1], rows))
        above = []
    names = [line for line in above if line.words]
    if names and blocks and _goes_on(blocks[-1][1], names, blocks[-1][1][-1:]):
        blocks[-1][1].extend(names)
    elif names:
        errors.add(names[0].error("no series follows this name. Write # before a remark."))
    return blocks


def _goes_on(lines: list[Line], names: list[Line], rows: list[Line]) -> bool:
    """Whether what broke a series off is a remark, or rows whose effort is mistyped."""
    try:
        is_complete = len(lines) >= 3 + len(read_years(lines[0]))
    except InputError:
        return False
    width = len(lines[-1].words) if len(lines) > 3 else len(rows[0].words)
    return not is_complete and all(len(name.words) == width > 2 for name in names)


def _compare_count(code: Line, series: list[Series], remarks: Remarks) -> None:
    """The code is 100 plus the number of series. SAM ignores it, so it may be anything else."""
    count = (as_number(code.words[0]) or 0) - 100
    if 0 < count < MAX_GEARS and count != len(series):
        remarks.warn(
            "survey_count",
            f"{code.path.name}, line {code.number}: the code {code.words[0]} counts {count:g} "
            f"survey{'s' * (count != 1)}, and the file has {len(series)}.",
            f"As in SAM, the fit has those that are there: {', '.join(x.name for x in series)}.",
        )


def _survey(
    title: Line, lines: list[Line], file: list[Line], sha256: str, remarks: Remarks
) -> Series:
    name = " ".join(title.text.replace(title.separator or " ", " ").split()).strip('#" ')
    years = read_years(lines[0])
    if len(lines) < 4:
        raise lines[-1].error(
            f"{quoted(name)} ends too soon: it needs years, times, ages and rows."
        )
    start, end = lines[1].numbers(4, "two codes, the start time and the end time")[2:]
    aged = lines[2].integers(1, "the first and last age")[0] >= 0
    ages = read_ages(lines[2], 0) if aged else range(NO_AGE, 0)
    rows = with_empty_years(lines[3:], file[lines[2].number :], len(years))
    width, errors = 1 + len(ages), Collector()
    if not 0 <= start <= end <= 1:
        problem = (
            f"the times of {quoted(name)} are {start:g} and {end:g}. Give fractions of the year "
            "from 0 to 1, the earlier first."
        )
        errors.add(lines[1].error(problem))
    with errors.attempt():
        check_rows(rows, len(years), lines[0], f"gives {quoted(name)} the years {span(years)}")
        each = f"one for each of ages {span(ages)}" if aged else "the index"
        values = matrix(
            rows, width, f"the effort, then {each}", min(row.indent for row in rows), remarks
        )
        name_surplus(values, width, rows, years, remarks)
        index = _per_effort(values[:, :width], rows, years, name, remarks)
    errors.stop()
    places = {year: row.number for year, row in zip(years, rows, strict=True)}
    table = Table(tuple(years), tuple(ages), index, f"{title.path.name}#{name}", places, (), sha256)
    return Series(name, observations(table), (start + end) / 2)


def _per_effort(
    values: Floats, rows: list[Line], years: range, name: str, remarks: Remarks
) -> Floats:
    """A year without effort and without fish had no survey."""
    effort, counts = values[:, 0], values[:, 1:]
    idle = ~(effort > 0)
    with Collector(str(rows[0].path), "line") as errors:
        for at in np.nonzero(idle & (counts > 0).any(axis=1))[0]:
            given = "NA" if np.isnan(effort[at]) else f"{effort[at]:g}"
            remedy = "For a year without a survey, write -1 for every value."
            errors.add(rows[at].error(f"the effort is {given}, and must be above zero. {remedy}"))
    if coded := np.array(years)[(effort < 0) & (counts < 0).any(axis=1)].tolist():
        remarks.warn(
            "survey_year_coded",
            f"{quoted(name)} has a negative effort and values in {spans(coded)}, which is read "
            "as no survey.",
            "SAM divides the one by the other and fits the result as data, so its fit differs.",
            years=coded,
        )
    return counts / np.where(idle, np.nan, effort)[:, None]
