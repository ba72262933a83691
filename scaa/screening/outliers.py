"""Values that are out of line with the years around them. Every series here is of logs."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scaa.spec.table import Floats

SDS = 5.0  # robust SDs from the years around
NEXT_YEAR = 0.75  # of the limit: how far a spike must also be from each adjacent year
STEP = 1.25  # of the limit: a lasting change has more innocent causes than a spike
PAIR = 1.4  # of the limit, where two values are all there is


class Tolerance(NamedTuple):
    """As factors: less than `least` is never suspect, and more than `most` always is."""

    least: float
    most: float


def median(values: Floats) -> float:
    """Of the values that are not NaN. NumPy's own takes ten times as long on a short series."""
    ordered = np.sort(values[~np.isnan(values)])
    count = len(ordered)
    return float(ordered[count // 2] + ordered[(count - 1) // 2]) / 2 if count else np.nan


def row_medians(values: Floats) -> Floats:
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    count = (~np.isnan(values)).sum(axis=1)
    return (ordered[rows, count // 2] + ordered[rows, (count - 1) // 2]) / 2


def robust_sd(deviations: Floats) -> float:
    return 1.4826 * median(np.abs(deviations))


def logs_of(values: Floats) -> Floats:
    """NaN where there is no finite log."""
    return np.log(np.where((values > 0) & (values < np.inf), values, np.nan))


def around(values: Floats, position: int) -> float:
    """The median of the four nearest other values that are not NaN."""
    others = np.flatnonzero(~np.isnan(values))
    others = others[others != position]
    return median(values[others[np.argsort(np.abs(others - position), kind="stable")[:4]]])


@lru_cache(maxsize=64)
def _windows(count: int) -> NDArray[np.intp]:
    """[position, neighbour]: two on each side where there is room. An end repeats its second."""
    width = min(4, count - 1)
    starts = np.clip(np.arange(count) - 2, 0, count - width - 1)
    windows = starts[:, None] + np.arange(width)
    windows += windows >= np.arange(count)[:, None]
    if width == 4:
        windows[0, -1], windows[-1, 0] = 2, count - 3
    return windows


def _limit(series: Floats, tolerance: Tolerance) -> tuple[float, Floats]:
    """How far this series' own scatter lets a value stray, and what each value should be near."""
    expected = row_medians(series[_windows(len(series))])
    least, most = np.log(tolerance)
    if len(series) < 5:  # too few to show their scatter
        return least * (PAIR if len(series) == 2 else 1), expected
    return min(max(SDS * robust_sd(series - expected), least), most), expected


def _is_smooth(series: Floats, tolerance: Tolerance) -> bool:
    changes = np.abs(series[1:] - series[:-1])
    return not len(changes) or changes.max() <= NEXT_YEAR * np.log(tolerance.least)


def spikes(logs: Floats, tolerance: Tolerance) -> Iterator[tuple[int, float]]:
    """The position and expected value of each that stands out from both sides, or from its one."""
    known = np.flatnonzero(~np.isnan(logs))
    while not _is_smooth(series := logs[known], tolerance):
        limit, expected = _limit(series, tolerance)
        size, side = np.abs(series - expected), np.sign(series - expected)
        padded = np.concatenate([series[1:2], series, series[-2:-1]])
        gap = np.minimum(side * (series - padded[:-2]), side * (series - padded[2:]))
        odd = (np.maximum(size, gap) > limit) & (np.minimum(size, gap) > NEXT_YEAR * limit)
        # However much a series scatters, nothing lies far beyond all the rest of it.
        order = np.argsort(series)
        for extreme, following in (order[:2], order[:-3:-1]) if len(series) > 4 else ():
            odd[extreme] |= abs(series[extreme] - series[following]) > np.log(tolerance.least)
        if not odd.any():
            return
        # One at a time, as a spike makes its neighbours look odd. Of two values, blame the later.
        worst = 1 if len(series) == 2 else int(np.argmax(size * odd))
        yield int(known[worst]), float(expected[worst])
        known = np.delete(known, worst)


def steps(logs: Floats, tolerance: Tolerance) -> Iterator[tuple[NDArray[np.intp], float]]:
    """Runs of positions that abrupt changes set apart from the longest run, and by how much."""
    known = np.flatnonzero(~np.isnan(logs))
    series = logs[known]
    if len(series) < 4 or _is_smooth(series, tolerance):
        return
    limit, changes = STEP * _limit(series, tolerance)[0], np.diff(series)
    breaks = [
        at
        for at in (np.flatnonzero(np.abs(changes) > limit) + 1).tolist()
        if abs(median(series[at : at + 2]) - median(series[max(at - 2, 0) : at])) > limit
    ]
    runs = np.split(known, breaks)
    levels = np.cumsum([0.0, *(changes[at - 1] for at in breaks)])
    levels -= levels[np.argmax([len(run) for run in runs])]
    for run, level in zip(runs, levels.tolist(), strict=True):
        if abs(level) > limit:
            yield run, level
