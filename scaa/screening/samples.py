"""Age samples against the model that is to explain them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.inputs.reading import Inputs
from scaa.screening.agreement import Tables
from scaa.screening.findings import Cell, Suspicion, exact, found
from scaa.screening.outliers import median
from scaa.spec.digits import about
from scaa.spec.spec import Spec

MISREAD_SHARE = 0.02  # of a year's sample: fewer fish than this may be misread ages


def gear_and_part(spec: Spec, path: str) -> tuple[Any, Any]:
    """The settings of a catch's, index's or composition's gear, and its own."""
    group, name, part = path.split(".")
    gear = getattr(spec.settings, group)[name]
    return gear, getattr(gear, part)


def _alive(spec: Spec, inputs: Inputs, origin: str) -> Flags:
    """[year, age]: where the model can have fish."""
    recruits, initial = inputs.recruits, spec.settings.initial
    n_years, n_ages = len(spec.years), len(spec.ages)
    born = (recruits.stocked > 0) & (origin != "wild") | recruits.has_wild & (origin != "stocked")
    first = np.full(n_ages - 1, initial.kind == "free")  # older ages of the first year
    if initial.kind == "free":
        if not spec.settings.recruitment.wild:
            first &= ~recruits.never_stocked[1:]
        if initial.zero_from_age is not None:
            first &= np.array(spec.ages[1:]) < initial.zero_from_age
    cohorts = np.concatenate([first[::-1], born])
    if cohorts.all():
        return np.ones((n_years, n_ages), dtype=bool)
    youngest = len(cohorts) - n_years + np.arange(n_years)
    alive = cohorts[youngest[:, None] - np.arange(n_ages)]
    alive[:, -1] = np.logical_or.accumulate(cohorts)[youngest - n_ages + 1]
    return alive


def impossible_fish(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """Fish of a cohort that the model lacks, or of an age that the gear cannot catch."""
    ages, by_origin = np.array(spec.ages), {}
    for path, data in inputs.compositions.items():
        gear, section = gear_and_part(spec, path)
        origin = section.origin or vars(gear).get("origin", "all")
        if origin not in by_origin:
            by_origin[origin] = _alive(spec, inputs, origin)
        possible = by_origin[origin] & (ages >= (gear.selectivity.first_age or 0))
        fixed = tables.get(f"{path.rpartition('.')[0]}.selectivity.values")
        if fixed and gear.selectivity.curve == "fixed":
            possible[:, np.array(fixed.columns) - ages[0]] &= fixed.at(spec.years) != 0
        if possible.all():
            continue
        if data.ageing_error is not None:
            possible = possible @ data.ageing_error.max(axis=0) > 0
        first, last = data.ages[0] - ages[0], data.ages[-1] - ages[0]
        if section.younger == "pooled":
            possible[:, first] = possible[:, : first + 1].any(axis=1)
        if section.older == "pooled":
            possible[:, last] = possible[:, last:].any(axis=1)
        seen = data.proportions * ~possible[:, first : last + 1] * (data.sample_size > 0)[:, None]
        cells = []
        for row in np.flatnonzero(seen.sum(axis=1) > MISREAD_SHARE).tolist():
            year, age = spec.years[row], data.ages[seen[row].argmax()]
            text = f"{about(100 * seen[row].max())}% of the fish of {year} are of age {age}"
            cells.append(Cell((year,), text))
        remark = (
            "The model allows none there: see the gear's selectivity, the stocking of those year "
            "classes, and [initial]."
        )
        yield from found("impossible", f"{path}.observed", cells, remark)


def sample_size_notes(spec: Spec, inputs: Inputs) -> list[str]:
    """A table's unit then sets how much its ages count, which no one may have meant."""
    parts = []
    for path, data in inputs.compositions.items():
        section, sizes = gear_and_part(spec, path)[1], data.sample_size[data.sample_size > 0]
        if section.sample_size is not None or not len(sizes):
            continue
        low, high = exact(sizes.min()), exact(sizes.max())
        text = f"{path} {low}" + (f" to {high} (median {exact(median(sizes))})" * (low != high))
        cap = section.sample_size_cap
        if capped := int((sizes >= cap * section.sample_size_scale).sum()):
            text += f", at the cap of {cap:g} in {capped} of {len(sizes)} years"
        parts.append(text)
    note = (
        f"Sample sizes are taken from the row totals: {'; '.join(parts)}. If a table does not "
        "count the fish that were aged, give its sample_size."
    )
    return [note] if parts else []
