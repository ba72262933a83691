"""Checks of one table as a whole: its size, its shape over ages, and the sums of its rows."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from scaa.screening import quantities as kinds
from scaa.screening.cells import SLIP, ScreenedTable, changes_of_unit, codes, jumps, zeros
from scaa.screening.findings import Cell, Suspicion, exact, found
from scaa.screening.outliers import Tolerance, around, logs_of, median, row_medians, spikes
from scaa.spec.digits import about
from scaa.spec.table import Floats, Table


@lru_cache(maxsize=1024)
def table_findings(path: str, table: Table) -> tuple[Suspicion, ...]:
    """Over all the table's rows, so that a shorter model finds the same. Tables are immutable."""
    quantity = kinds.quantity_of(path)
    if quantity is None or not table.values.size:
        return ()
    if not (np.abs(table.values) > 0).any():
        return tuple(_empty(path, table, quantity))
    working_copy = ScreenedTable(path, table, quantity)
    checks = (codes, zeros, *_OWN.get(quantity, ()), jumps, changes_of_unit, _shape, _size)
    with np.errstate(all="ignore"):
        return tuple(finding for check in checks for finding in check(working_copy))


def _empty(path: str, table: Table, quantity: kinds.Quantity) -> list[Suspicion]:
    """A table that is simply blank is waiting to be filled in."""
    if np.isnan(table.values).all():
        text = "every value is a missing-value code"
        return found("empty", path, text if table.coded else (), _LOST)
    may_be_zero = quantity in (kinds.BYCATCH, kinds.RELEASED) or not table.source
    return found("empty", path, () if may_be_zero else "every value is 0", _LOST)


_LOST = "Values were expected: look for a wrong column or a broken formula."


def _size(table: ScreenedTable) -> list[Suspicion]:
    if table.quantity is kinds.LOG_INDEX:
        return _scatter_of_logs(table)
    (low, high), name = table.quantity.usual, table.quantity.name
    if (low, high) == (0, np.inf):
        return []
    largest = np.fmax.reduce(table.values, axis=1)
    typical = median(np.where(largest > 0, largest, np.nan))
    if table.quantity is kinds.LAMPREY:  # it may have been next to nothing for most of the years
        typical = typical if typical > high else np.fmax.reduce(largest)
        high = high if median(largest) > high else 2.0
    if not (typical < low or typical > high + 1e-9):
        return []
    bound = f"at least {low:g}" if typical < low else f"at most {about(high)}"
    text = f"it reaches {about(typical)}, where {bound} was expected of {name}"
    rate = " It is taken as an instantaneous rate per year, not as a percentage."
    return found("unit", table.path, text, rate.strip() if "mortality" in name else SLIP)


def _scatter_of_logs(table: ScreenedTable) -> list[Suspicion]:
    logs = table.values[~np.isnan(table.values)]
    if len(logs) < 5:
        return []
    change = float(np.abs(np.diff(logs)).mean())
    if 0.004 < change < 2:
        return []
    text = f"it changes by {about(change)} in a typical year, where 0.05 to 1 was expected"
    return found("unit", table.path, text, "It is taken as the natural log of the index.")


def _shape(table: ScreenedTable) -> list[Suspicion]:
    """Of the typical year. A single year that differs is a jump."""
    if not table.by_age or table.quantity not in _SHAPES:
        return []
    profile = row_medians(table.values.T)
    known = np.flatnonzero(~np.isnan(profile))
    if len(known) < 2:
        return []
    pairs = [known[list(pair)] for pair in _SHAPES[table.quantity](profile[known])]
    cells = [
        Cell((), " and ".join(f"{table.label(at)} is {exact(profile[at])}" for at in pair))
        for pair in pairs[:1]
    ]
    remark = f"No such change of {table.quantity.name} with age was expected. {SLIP}"
    return found("shape", table.path, cells, remark)


Pairs = Iterator[tuple[int, int]]


def _falls(profile: Floats, share: float, least: float = 0.0) -> Pairs:
    peak = np.maximum.accumulate(profile)
    for age in np.flatnonzero((profile < share * peak) & (peak - profile > least)).tolist():
        yield int(profile[:age].argmax()), age


def _growth(profile: Floats, power: float) -> Pairs:
    """Weight goes as the cube of length. Growth slows, but a plus group may be much heavier."""
    yield from _falls(profile, 0.5 ** (1 / power))
    gains = power * np.diff(logs_of(profile))
    most = np.concatenate([[np.log(150)], np.maximum(gains[:-1], 0) + np.log(3.5)])
    yield from ((age, age + 1) for age in np.flatnonzero(gains > most).tolist())


def _smooth(profile: Floats, added: float, factor: float) -> Pairs:
    """The youngest age may be unlike the rest."""
    logs = logs_of(profile + added)
    for age, _ in spikes(logs, Tolerance(factor, factor)):
        if age or (not added and not 0 < logs[0] - logs[1] < np.log(8)):
            yield (age - 1, age) if age else (0, 1)


_SHAPES: dict[kinds.Quantity, Callable[[Floats], Pairs]] = {
    kinds.WEIGHT: lambda profile: _growth(profile, 1),
    kinds.LENGTH: lambda profile: _growth(profile, 3),
    kinds.MATURITY: lambda profile: _falls(profile, 0.65, 0.04),
    kinds.NATURAL: lambda profile: _smooth(profile, 0, 4),
    kinds.HISTORY: lambda profile: _smooth(profile, 0, 4),
    kinds.LAMPREY: lambda profile: _smooth(profile, 0.02, 3),
    kinds.SELECTIVITY: lambda profile: _smooth(profile, 0.1, 3.5),
}


def _row_sums(table: ScreenedTable) -> list[Suspicion]:
    """Shares have one sum in every year, and counts have sums of one order."""
    sums = np.nansum(table.values, axis=1)
    sums[sums <= 0] = np.nan
    whole, count = median(sums), (sums > 0).sum()
    off = np.abs(sums / whole - 1)
    shares = min(abs(whole - 1), abs(whole / 100 - 1)) < 0.03
    if shares and count >= 3 and (off < 0.03).sum() >= 0.75 * count:
        odd = [(row, whole) for row in np.flatnonzero(off > 0.1).tolist()]
    else:  # a small sample is no slip
        found_odd = spikes(np.log(sums), Tolerance(2.5, 30))
        odd = [(row, np.exp(log)) for row, log in found_odd if sums[row] > 2 * _second(sums)]
    cells = []
    for row, expected in odd:
        usual = table.expected_row(table.values, row)
        column = int(np.nan_to_num(np.abs(np.nan_to_num(table.values[row]) - usual)).argmax())
        text = (
            f"{table.rows[row]} sums to {exact(sums[row])}, where about {about(expected)} was "
            f"expected ({table.label(column)} is {exact(np.nan_to_num(table.values[row, column]))})"
        )
        cells.append(Cell(table.years([row]), text))
    return found("total", table.path, cells, "Look for a lost cell or a slipped decimal point.")


def _second(values: Floats) -> float:
    """The second largest."""
    ordered = np.sort(values[~np.isnan(values)])
    return float(ordered[-2]) if len(ordered) > 1 else np.nan


def _largest_lots(table: ScreenedTable) -> list[Suspicion]:
    """Stocking comes and goes at each site, so only the largest lots can be judged."""
    values, cells = table.values, []
    if (values > 0).sum() < 10:
        return []
    sums = np.nansum(values, axis=1)
    if sums.max() > 3 * _second(sums) > 0:
        cells.append(_largest(table, int(sums.argmax())))
    elif np.nanmax(values) > 2.5 * _second(values.ravel()):
        cells.append(_largest(table, int(np.nanargmax(values)) // values.shape[1]))
    return found("jump", table.path, cells, f"That is far above every other year. {SLIP}")


def _largest(table: ScreenedTable, row: int) -> Cell:
    column = int(np.nanargmax(table.values[row]))
    lots = np.where(table.values > 0, table.values, np.nan)
    cell = table.take(row, column, around(lots[:, column], row))
    table.values[row] = np.nan
    return cell


def _ogives(table: ScreenedTable) -> list[Suspicion]:
    cells = []
    for column, factor in ((1, 2), (2, 5)):  # a50 and scale
        logs = logs_of(table.values[:, column])
        odd = spikes(logs, Tolerance(factor, factor))
        cells += [table.take(row, column, np.exp(log)) for row, log in odd]
    return found("jump", table.path, cells, f"That is far from the other periods. {SLIP}")


def _origins(table: ScreenedTable) -> list[Suspicion]:
    """The odds of a wild fish. Three are added to each count, as small counts are noisy."""
    counts = table.values
    sums = counts.sum(axis=1)
    shares = np.where(sums > 0, counts[:, 1] / sums, np.nan)
    odds = np.where(sums >= 10, np.log((counts[:, 1] + 3) / (counts[:, 0] + 3)), np.nan)
    cells = []
    for row, _ in spikes(odds, Tolerance(4.5, 7)):
        text = (
            f"year class {table.rows[row]} has {exact(counts[row, 1])} wild fish of "
            f"{exact(sums[row])}, where about {about(100 * around(shares, row))}% was expected"
        )
        cells.append(Cell(table.years([row]), text))
    table.values[[table.rows.index(cell.years[0]) for cell in cells]] = np.nan
    return found("jump", table.path, cells, f"That is far from the year classes around it. {SLIP}")


_OWN: dict[kinds.Quantity, tuple[Callable[[ScreenedTable], list[Suspicion]], ...]] = {
    kinds.COMPOSITION: (_row_sums,),
    kinds.YEARLINGS: (_largest_lots,),
    kinds.FINGERLINGS: (_largest_lots,),
    kinds.STRAINS: (_largest_lots,),
    kinds.OGIVES: (_ogives,),
    kinds.ORIGINS: (_origins,),
}
