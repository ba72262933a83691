"""The last years of each catch and index, against what all the other data predict for them.

A fit follows a slip there, because no later year contradicts it. The residuals then stay small,
and the error goes into F or the size of the stock.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scaa.screening.effects import RECENT, SERIOUS_EFFECT, severity_of
from scaa.screening.estimates import OUTLIER, Estimates
from scaa.screening.findings import Cell, LeftOut, Offset, Suspicion, exact, found
from scaa.screening.outliers import robust_sd
from scaa.spec.findings.catalogue import WARNING
from scaa.spec.table import Floats

SLIP = np.log(10)  # a misplaced decimal point
# Likelihood ratios of a slip. The lower one is enough where a result would move by LARGE_EFFECT.
STRONG, DECISIVE, LARGE_EFFECT = 20, 100, 0.2
LEAST_FACTOR = 2.5
LEAST_YEARS = 5  # that show a series' own scatter


class _Row(NamedTuple):
    series: str
    row: int
    offset: Offset
    sds: float


def last_year_findings(
    fit: Estimates, left_out: LeftOut, known: list[Suspicion]
) -> list[Suspicion]:
    """At most one, since a slip in one row makes the rows around it look wrong too."""
    rows = list(_odd_rows(fit, left_out))
    for each in rows:
        tables, year = fit.observed_in(each.series), fit.spec.years[each.row]
        if any(other.suspects[0] in tables and year in fit.whole_years(other) for other in known):
            return []
    rows = [each for each in rows if not np.isnan(each.sds)]
    if not rows:
        return []
    # If one row is wrong, the likeliest is the one whose offset improves the fit most.
    worst = max(rows, key=lambda each: abs(each.offset.size) / each.offset.se)
    tables, others = fit.observed_in(worst.series), fit.related_tables(worst.series)
    effect = worst.offset.effect
    cell = Cell(
        (fit.spec.years[worst.row],),
        _described(fit, worst),
        effect=effect,
        severity=severity_of(effect, least=WARNING),
    )
    remark = (
        "The fit follows its last years closely, so its residuals may not show this. Look for a "
        f"slipped decimal point or another unit here{fit.see_also(others)}"
    )
    return found("residual", (*tables, *others), [cell], remark)


def _odd_rows(fit: Estimates, left_out: LeftOut) -> Iterator[_Row]:
    """With those of which the other data can say nothing, whose `sds` are NaN."""
    used = {name: data.used for name, data in fit.inputs.totals.items()}
    used |= {name: data.used_years for name, data in fit.inputs.at_age.items()}
    for series, flags in used.items():
        rows = np.flatnonzero(flags).tolist()
        for row in rows[-RECENT:]:
            offset, recent = left_out(series, row), row >= len(flags) - RECENT
            newest = recent and row == rows[-1]
            if np.isnan(offset.size):
                yield _Row(series, row, offset, np.nan)
            # A series that ended long ago matters only where the results still rest on it.
            elif (recent or offset.effect >= SERIOUS_EFFECT) and _is_odd(offset, 1.0, newest):
                scatter = _scatter([left_out(series, other) for other in rows if other != row])
                if _is_odd(offset, scatter, newest):
                    yield _Row(series, row, offset, abs(offset.size) / offset.se / scatter)


def _is_odd(offset: Offset, scatter: float, newest: bool) -> bool:
    """An outlier or, in the row that was typed last, far likelier to be a slip than to be right."""
    size, se = abs(offset.size), offset.se * scatter
    log_ratio = (size**2 - (size - SLIP) ** 2) / (2 * se**2)
    likely = log_ratio > np.log(STRONG if offset.effect >= LARGE_EFFECT else DECISIVE)
    return size > max(OUTLIER * se, np.log(LEAST_FACTOR)) or (newest and likely)


def _scatter(offsets: list[Offset]) -> float:
    """A survey often has good and bad years for all ages, which its likelihood leaves out."""
    sds = np.array([each.size / each.se for each in offsets])
    return max(robust_sd(sds), 1.0) if np.isfinite(sds).sum() >= LEAST_YEARS else 1.0


def _described(fit: Estimates, odd: _Row) -> str:
    year, side = fit.spec.years[odd.row], "above" if odd.offset.size > 0 else "below"
    verdict = f"{odd.sds:.1f} SDs {side} what the other data predict"
    if odd.series in fit.inputs.totals:
        value = fit.inputs.totals[odd.series].observed[odd.row]
        logged = f"{odd.series}.log_observed" in fit.tables
        return f"{year} is {exact(np.log(value) if logged else value)}, which is {verdict}"
    observed: Floats = fit.inputs.at_age[odd.series].observed[odd.row]
    column = int(np.nanargmax(observed))
    return f"all of {year} (age {fit.spec.ages[column]} is {exact(observed[column])}) is {verdict}"
