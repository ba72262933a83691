"""A fit's data sources: their names in words, their years and their residuals."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scaa.assessment.residuals.tables import Residuals, fitted_residuals
from scaa.assessment.results.fit import Fit
from scaa.inputs.reading import read_inputs
from scaa.report.titles import input_title
from scaa.spec.errors import InputError, suggest
from scaa.spec.options import SEED

ORIGIN = "recruitment.origin_counts"
_TITLES = {
    "recruitment.stocked": "Numbers stocked",
    ORIGIN: "Wild and hatchery counts, by year class",
}
_residuals: WeakKeyDictionary[Fit, Residuals] = WeakKeyDictionary()


class Coverage(NamedTuple):
    """The years of one data source."""

    name: str
    used: list[int]
    unused: list[int]  # given, but not in the objective
    missing: list[int]


def source_title(name: str) -> str:
    return _TITLES.get(name) or input_title(name)


def residuals_of(fit: Fit) -> Residuals:
    """A fit's residuals, computed once for all its figures and tables."""
    if fit not in _residuals:
        with np.errstate(all="ignore"):
            _residuals[fit] = fitted_residuals(fit, np.random.default_rng(SEED.default))
    return _residuals[fit]


def coverage(fit: Fit) -> list[Coverage]:
    """Gear by gear, then recruitment. A zero catch that closes a fleet counts as used."""
    inputs, settings = read_inputs(fit.spec), fit.spec.settings
    years = np.array(fit.spec.years)

    def row(name: str, given: np.ndarray, used: np.ndarray, over: np.ndarray = years) -> Coverage:
        return Coverage(name, *(over[flags].tolist() for flags in (used, given & ~used, ~given)))

    rows = []
    for name, total in inputs.totals.items():
        closed = inputs.fleets[name.split(".")[1]].closed if name.startswith("fleets.") else False
        rows.append(
            row(name, ~np.isnan(total.observed), total.used | (total.observed == 0) & closed)
        )
    for name, fleet in settings.fleets.items():
        if fleet.effort is not None:
            known = ~np.isnan(inputs.fleets[name].effort)
            rows.append(row(f"fleets.{name}.effort", known, known))
    for name, ages in inputs.compositions.items():
        counted = fit.spec.table(f"{name}.observed").sum(axis=1)
        given = np.isin(years, counted.index[counted > 0])
        rows.append(row(name, given, ages.sample_size > 0))
    for name, series in inputs.at_age.items():
        rows.append(row(name, series.observed_years, series.used_years))
    rows.sort(key=lambda source: fit.labels["gear"].index(source.name.split(".")[1]))
    recruits = inputs.recruits
    if settings.recruitment.stocked:
        rows.append(Coverage("recruitment.stocked", recruits.years.tolist(), [], []))
    if settings.recruitment.origin_counts:
        # Only a year class that can have both origins could have been informative.
        both = recruits.has_wild & (recruits.stocked > 0)
        sampled = recruits.origin_counts[both].sum(axis=1) > 0
        rows.append(row(ORIGIN, sampled, sampled, recruits.years[both] - settings.first_age))
    return rows


def totals_with_data(fit: Fit) -> list[str]:
    totals = read_inputs(fit.spec).totals
    return [name for name, total in totals.items() if not np.isnan(total.observed).all()]


def compositions_with_data(fit: Fit) -> list[str]:
    sizes = zip(fit.labels["composition"], fit.array("sample_size"), strict=True)
    return [name for name, size in sizes if size.any()]


def at_age_with_data(fit: Fit) -> list[str]:
    return [name for name, data in read_inputs(fit.spec).at_age.items() if data.used.any()]


def choose(wanted: Iterable[str] | str | None, known: Sequence[str], what: str) -> list[str]:
    """The names asked for, by default all of them."""
    names = list(known if wanted is None else [wanted] if isinstance(wanted, str) else wanted)
    for name in names:
        if name not in known:
            raise InputError(f"There is no {what} '{name}' to draw. {suggest(name, known)}")
    if not names:
        raise InputError(f"There is no {what} to draw.")
    return names
