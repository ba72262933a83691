"""Stocking, origin counts and the years before the first fitted one."""

import json
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.inputs.stocking import (
    recruits_to_unit,
    site_shares,
    stocking_by_year,
    yearling_equivalents,
)
from scaa.spec.errors import Collector, InputError, joined
from scaa.spec.lazy import pd
from scaa.spec.limits import MAX_YEARS
from scaa.spec.settings.population import Stocked
from scaa.spec.table import Floats, Table, Unread

STOCKED = "recruitment.stocked"
_OF_MOVEMENT = ("fingerling_survival", "areas", "sites")


@dataclass(frozen=True, eq=False)
class RecruitData:
    """On the years of recruitment: those of the history, then the fitted ones."""

    years: NDArray[np.int64]
    n_history: int
    stocked: Floats
    has_wild: Flags
    history_mortality: Floats  # [history year, age]
    origin_counts: Floats  # [year, (stocked, wild)], zero where they are not in the likelihood
    never_stocked: Flags  # [age]: first-year cohorts of which none were stocked


def recruit_data(aligner: Aligner) -> RecruitData:
    settings = aligner.spec.settings
    recruitment, history = settings.recruitment, settings.initial.kind == "history"
    errors = aligner.errors
    table = errors.call(_stocking, aligner, recruitment.stocked) if recruitment.stocked else None
    first_wild = (recruitment.wild and recruitment.wild.first_year) or settings.first_year
    if first_wild > settings.last_year or (first_wild < settings.first_year and not history):
        errors.add(
            f"recruitment.wild.first_year is {first_wild}. It must be one of the model's years, "
            'or an earlier one with initial.kind = "history".'
        )
        first_wild = settings.first_year
    first = settings.first_year
    if history:
        stocked_years = np.array(table.rows)[table.values[:, 0] > 0].tolist() if table else []
        first = min(first, first_wild, *stocked_years)
    if settings.last_year - first >= MAX_YEARS:
        raise InputError(f"Recruits start in {first}: more than the limit of {MAX_YEARS} years.")
    years = np.arange(first, settings.last_year + 1)
    n_history = settings.first_year - first
    if history and not n_history:
        aligner.remarks.warn(
            "empty_history",
            f'initial.kind = "history" finds no recruits before {first}, so that year has no fish '
            f"above age {aligner.ages[0]}.",
            'Give earlier stocking or recruitment.wild.first_year, or use kind = "free".',
            setting="initial.kind",
            years=[first],
        )
    stocked, never_stocked = np.zeros(len(years)), np.zeros(len(aligner.ages), dtype=bool)
    if table:
        stocked = aligner.rows(table, years.tolist())[:, 0]
        if (blank := ~(stocked >= 0) & ~table.refused(years.tolist())).any():
            errors.add(
                f"{table.source} gives no stocking for {spans(years[blank].tolist())}. "
                "Enter zero for a year in which none were stocked."
            )
        cohorts = settings.first_year - np.arange(len(aligner.ages) - 1)
        never_stocked[:-1] = table.at(cohorts.tolist())[:, 0] == 0
    has_wild = (years >= first_wild) & (recruitment.wild is not None)
    mortality = aligner.by_age(
        "initial.mortality", settings.initial.mortality, years=years[:n_history]
    )
    counts = errors.call(_origin_counts, aligner, years, stocked, has_wild)
    return RecruitData(years, n_history, stocked, has_wild, mortality, counts, never_stocked)


def _stocking(aligner: Aligner, stocked: Stocked) -> Table:
    """Yearling equivalents that reach the unit, by year."""
    tables = aligner.spec.tables
    if isinstance(stocked.recruits, str):
        return tables[f"{STOCKED}.recruits"]
    if stocked.recruits is not None:
        years = tuple(aligner.spec.years)
        return Table(years, ("value",), np.full(len(years), stocked.recruits))
    if aligner.ages[0] != 1:
        raise InputError(f"{STOCKED}.yearlings needs first_age = 1. Else give {STOCKED}.recruits.")
    used = (tables.get(f"{STOCKED}.{key}") for key in ("yearlings", "fingerlings", "movement"))
    return _moved(*used, json.dumps({key: getattr(stocked, key) for key in _OF_MOVEMENT}))


@lru_cache(maxsize=8)
def _moved(yearlings: Table, fingerlings: Table | None, movement: Table | None, text: str) -> Table:
    """Cached on the tables and the settings' JSON, since it would be half the cost of a refit."""
    survival, areas, sites = json.loads(text).values()
    try:
        with Collector() as errors:
            # Each table is checked alone first, so that one that is bad does not hide the others.
            for table, name in ((yearlings, "yearlings"), (fingerlings, "fingerlings")):
                if table and not isinstance(table, Unread):
                    errors.call(stocking_by_year, _frame(table), f"{name} table")
            if movement and not isinstance(movement, Unread):
                errors.call(site_shares, _movement(movement), areas, sites)
            fall = _frame(fingerlings) if fingerlings else None
            by_site = yearling_equivalents(_frame(yearlings), fall, survival)
            recruits = by_site.sum(axis=1)
            if movement:
                recruits = recruits_to_unit(by_site, _movement(movement), areas=areas, sites=sites)
    except InputError as error:
        sources = ", ".join(table.source for table in (yearlings, fingerlings, movement) if table)
        raise joined(f"{STOCKED} ({sources}): {text}" for text in error.messages) from None
    return Table(tuple(recruits.index.tolist()), ("value",), recruits.to_numpy(), yearlings.source)


def _frame(table: Table, stand_in: float = 0.0) -> "pd.DataFrame":
    """A row with a refused cell is filled with a stand-in, which raises no further error."""
    frame = table.to_frame()
    if table.refused_rows:
        frame.iloc[np.flatnonzero(table.refused(table.rows))] = stand_in
    return frame


def _movement(table: Table) -> "pd.DataFrame":
    whole = 100 if np.median(np.nansum(table.values, axis=1)) > 10 else 1
    return _frame(table, whole / len(table.columns))


def _origin_counts(
    aligner: Aligner, years: NDArray[np.int64], stocked: Floats, has_wild: Flags
) -> Floats:
    origin = aligner.spec.settings.recruitment.origin_counts
    if origin is None or not origin.emphasis:
        return np.zeros((len(years), 2))
    path = "recruitment.origin_counts.observed"
    table = aligner.spec.tables[path]
    classes = years - aligner.ages[0]
    counts = aligner.rows(table, classes.tolist())
    problem = "give both counts (stocked and wild), or neither."
    aligner.require(path, np.isnan(counts).sum(axis=1) == 1, problem, classes)
    counts = np.nan_to_num(counts)
    aligner.require(path, np.any(counts < 0, axis=1), "counts cannot be negative.", classes)
    sums = counts.sum(axis=1)[counts.any(axis=1)]
    if len(sums) > 2 and any(np.allclose(sums, whole, rtol=0.011) for whole in (1, 100)):
        aligner.remarks.warn(
            "counts_like_shares",
            f"Every row of {table.source} sums to {sums.mean():.0f}, and is fitted as that many "
            "fish.",
            "If these are proportions or percent, give the numbers of fish examined instead.",
            setting=path,
        )
    possible = np.column_stack([stocked > 0, has_wild])
    for column, origin_name in enumerate(("stocked", "wild")):
        if (impossible := (counts[:, column] > 0) & ~possible[:, column]).any():
            aligner.remarks.warn(
                "data_not_used",
                f"{table.source} has {origin_name} fish in year classes "
                f"{spans(classes[impossible].tolist())}, for which the model has none. Those "
                "counts are not used.",
                setting=path,
                years=classes[impossible],
            )
    # With one origin only, the proportion wild is 0 or 1 whatever the parameters are.
    return counts * possible.all(axis=1, keepdims=True)
