"""Checks of one table's values against each other: codes, zeros, jumps and steps."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from scaa.inputs.aligning import Flags, spans
from scaa.screening.findings import Cell, Suspicion, exact, found
from scaa.screening.outliers import around, logs_of, median, row_medians, spikes, steps
from scaa.screening.quantities import COMPOSITION, LOG_INDEX, WEIGHT, Quantity
from scaa.spec.digits import about
from scaa.spec.table import EVERY_YEAR, Floats, Table

CODES = np.array(
    [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999]
)
LOG_CODES = np.array([0, -1, -9, -9.9, -9.99, -99, 99])
SLIP = "Look for a slipped decimal point or another unit."


class ScreenedTable:
    """A table in the order of its years. A cell that is taken as suspect becomes NaN.

    Later checks then neither repeat it nor are misled by it.
    """

    def __init__(self, path: str, table: Table, quantity: Quantity) -> None:
        order = np.argsort(table.rows)
        self.path, self.quantity, self.columns = path, quantity, table.columns
        self.rows: list[int] = [table.rows[row] for row in order]
        self.values = table.values[order]
        self.by_age = all(isinstance(column, int) for column in table.columns)

    def years(self, rows: list[int]) -> tuple[int, ...]:
        return tuple(self.rows[row] for row in rows if self.rows[row] != EVERY_YEAR)

    def label(self, column: int) -> str:
        label = self.columns[column]
        return f"age {label}" if self.by_age else "" if len(self.columns) == 1 else str(label)

    def take(self, row: int, column: int, expected: float) -> Cell:
        years = self.years([row])
        place = " ".join([*map(str, years), self.label(column)]).strip() or "the value"
        text = f"{place} is {exact(self.values[row, column])}"
        if not np.isnan(expected):
            text += f", where about {about(expected)} was expected"
        self.values[row, column] = np.nan
        age = self.columns[column] if self.by_age else None
        return Cell(years, text, age, None if np.isnan(expected) else float(expected))

    def take_rows(self, rows: list[int], expected: Floats) -> Cell:
        """Whole rows, shown by the cell of the first that should be largest."""
        taken = np.isnan(self.values[rows[0]])
        column = int(np.argmax(np.where(taken, -2, np.nan_to_num(expected, nan=-1))))
        text, years = self.take(rows[0], column, expected[column]).text, self.years(rows)
        if len(self.columns) > 1 or len(rows) > 1:
            text = f"all of {spans(years)} is suspect ({text})"
        self.values[rows] = np.nan
        return Cell(years, text)

    def expected(self, others: Floats, row: int, column: int) -> float:
        """From the years around, or else from the ages around."""
        in_time = around(others[:, column], row)
        if np.isnan(in_time) and self.by_age:
            return median(others[row, max(column - 1, 0) : column + 2])
        return in_time

    def expected_row(self, others: Floats, row: int) -> Floats:
        return np.array([around(column, row) for column in others.T])


def codes(table: ScreenedTable) -> list[Suspicion]:
    """A number such as 9999 is a code only where it does not fit in."""
    logged, values = table.quantity is LOG_INDEX, table.values
    coded = (values[..., None] == (LOG_CODES if logged else CODES)).any(axis=-1)
    if not logged:
        coded |= values < 0  # the tables of advice and ESBI are not read before the fit
    if not coded.any():
        return []
    others, cells = np.where(coded, np.nan, values), []
    for row, column in np.argwhere(coded).tolist():
        value, expected = values[row, column], table.expected(others, row, column)
        if logged:
            # Among logs rounded to one decimal, 0 and -1 turn up by chance.
            rounded = np.all(np.isnan(others) | (np.abs(others - others.round(1)) < 1e-9))
            fits = abs(value - expected) < (1.5 if rounded else 0.5)
        elif value < 9999:
            rivals = others if table.quantity is COMPOSITION else others[:, column]
            largest = np.fmax(np.fmax.reduce(rivals, axis=None), expected)
            fits = 0 < value < (3 if value < 100 else 1.5) * largest
        else:
            fits = expected / 1.25 < value < expected * 1.25
        if not fits:
            cells.append(table.take(row, column, expected))
    remark = "That looks like a code for a missing value, but is taken as data: leave it blank."
    return found("code", table.path, cells, remark)


def _stray_zeros(series: Floats) -> Iterator[int]:
    """Zeros that interrupt a series, or end it for a year or two after ordinary values."""
    known = np.flatnonzero(~np.isnan(series))
    positive = np.flatnonzero(series[known] > 0)
    if not len(positive) or len(positive) < 0.7 * (positive[-1] - positive[0] + 1):
        return
    others = np.where(series > 0, series, np.nan)
    for zero, group in groupby(range(len(known)), lambda at: series[known[at]] == 0):
        run = list(group)
        at_end = run[0] == 0 or run[-1] == len(known) - 1
        if zero and not (at_end and len(run) > 2):
            usual = around(others, known[run[0]]) > 0.02 * median(others)
            yield from known[run].tolist() if usual else ()


def zeros(table: ScreenedTable) -> list[Suspicion]:
    quantity, values = table.quantity, table.values
    zero = values == 0
    if quantity.zeros == "freely" or not zero.any():
        return []
    others, cells = np.where(zero, np.nan, values), []
    if quantity.year and len(table.columns) > 1:
        sums = np.where(np.isnan(values).all(axis=1), np.nan, np.nansum(values, axis=1))
        never = quantity.zeros == "never"
        for row in np.flatnonzero(sums == 0).tolist() if never else list(_stray_zeros(sums)):
            expected = table.expected_row(others, row)
            if np.fmax.reduce(expected) > quantity.added:
                cells.append(table.take_rows([row], expected))
    stray: Flags = values == 0
    if quantity.zeros == "never":
        # A table may give no weight to its youngest ages in any year.
        stray &= np.logical_or.accumulate((values > 0).any(axis=0)) | (quantity is not WEIGHT)
    else:
        stray[:] = False
        for column in range(len(table.columns)) if quantity.cell else ():
            stray[list(_stray_zeros(values[:, column])), column] = True
    for row, column in np.argwhere(stray).tolist():
        expected_value = table.expected(others, row, column)
        if not expected_value < quantity.added / 2:
            cells.append(table.take(row, column, expected_value))
    remedy = "fill in the true value" if quantity.year else "leave it blank if it is unknown"
    return found("zero", table.path, cells, f"A zero is taken as data: {remedy}.")


def _logs(table: ScreenedTable) -> Floats:
    if table.quantity is LOG_INDEX:
        return table.values.copy()
    added = table.quantity.added
    if table.quantity is WEIGHT:  # the youngest fish's weight is small, and often ill measured
        added = 0.02 * median(np.fmax.reduce(table.values, axis=1))
    keeps_zeros = table.by_age and table.quantity.zeros != "never"
    return logs_of(np.where((table.values > 0) | keeps_zeros, table.values + added, np.nan))


def _levels(table: ScreenedTable) -> Floats:
    """[year]: the log of each row's size, which for ages no single cell can move."""
    if table.by_age and table.quantity.zeros == "never":
        logs = logs_of(table.values)
        return row_medians(logs - row_medians(logs.T))
    sizes = np.nansum(table.values, axis=1)
    if table.by_age:
        sizes = sizes / len(table.columns)
    given = ~np.isnan(table.values).any(axis=1) if table.by_age else sizes > 0
    return logs_of(np.where(given, sizes + table.quantity.added, np.nan))


def _take_year(table: ScreenedTable, row: int) -> Cell:
    """The whole row, unless one cell accounts for most of its difference."""
    expected = table.expected_row(table.values, row)
    excess = np.nan_to_num(np.abs(table.values[row] - expected))
    column = int(excess.argmax())
    if excess[column] > 0.9 * excess.sum():
        return table.take(row, column, expected[column])
    return table.take_rows([row], expected)


def _part_year(table: ScreenedTable, row: int, column: int, expected: float) -> bool:
    """A fishery catches little in the year in which it opens or closes."""
    series = table.values[:, column]
    idle = any(
        (side == 0).any() and not (side > 0).any() for side in (series[:row], series[row + 1 :])
    )
    return idle and table.quantity.zeros == "runs" and expected / 20 < series[row] < expected


def jumps(table: ScreenedTable) -> list[Suspicion]:
    quantity, cells = table.quantity, []
    if quantity.year:
        cells += [_take_year(table, row) for row, _ in spikes(_levels(table), quantity.year)]
    if quantity.cell:
        for column, logs in enumerate(_logs(table).T):
            for row, _ in spikes(logs, quantity.cell):
                others = np.where(np.isnan(logs), np.nan, table.values[:, column])
                expected = around(others, row)
                if not _part_year(table, row, column, expected):
                    cells.append(table.take(row, column, expected))
    return found("jump", table.path, cells, f"That is far from the years around it. {SLIP}")


def changes_of_unit(table: ScreenedTable) -> list[Suspicion]:
    quantity, cells = table.quantity, []
    if quantity.steps and quantity.year:
        for run, level in steps(_levels(table), quantity.year):
            cells.append(table.take_rows(run.tolist(), table.values[run[0]] / np.exp(level)))
    elif quantity.steps and quantity.cell:
        for column, logs in enumerate(_logs(table).T):
            for run, level in steps(logs, quantity.cell):
                value, years = table.values[run[0], column], table.years(run.tolist())
                expected = value - level if quantity is LOG_INDEX else value / np.exp(level)
                text = table.take(run[0], column, expected).text
                cells.append(Cell(years, f"all of {spans(years)} is suspect ({text})"))
    remark = "The series changes abruptly there. Look for another unit in those years."
    return found("step", table.path, cells, remark)
