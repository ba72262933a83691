"""Observed numbers at age, as the lognormal likelihood takes them."""

from dataclasses import dataclass

import numpy as np

from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.inputs.checks import gears
from scaa.spec.errors import InputError
from scaa.spec.settings.at_age import AtAge, CatchAtAge
from scaa.spec.settings.gears import Fleet, Survey
from scaa.spec.table import EVERY_YEAR, Floats


@dataclass(frozen=True, eq=False)
class AtAgeData:
    """Arrays are [year, age], over all the model's ages."""

    ages: range  # those compared
    bins: slice  # their columns
    pooled: bool  # the oldest of them includes all older fish
    observed: Floats  # NaN where not observed
    used: Flags  # in the likelihood
    relative_weight: Floats
    known_sd: Floats  # NaN where the SD is a parameter
    weight: Floats | None  # of a fish in the catch

    @property
    def observed_years(self) -> Flags:
        return np.any(self.observed > 0, axis=1)

    @property
    def used_years(self) -> Flags:
        return np.any(self.used, axis=1)


def read_at_age(aligner: Aligner) -> dict[str, AtAgeData]:
    """Of every fleet and survey that has them, by their setting paths."""
    found = {}
    for path, gear in gears(aligner.spec.settings).values():
        with aligner.errors.attempt():
            if gear.at_age is None:
                continue
            found[f"{path}.at_age"] = data = _at_age_data(aligner, f"{path}.at_age", gear.at_age)
            _require_caught_ages(aligner, path, gear, data)
            for key in ("catch", "index", "composition"):
                if (other := getattr(gear, key, None)) and other.emphasis and data.used.any():
                    aligner.remarks.warn(
                        "counted_twice",
                        f"{path} has both at_age and {key}. In any year that has both, the same "
                        "fish count twice, and the intervals are too narrow.",
                        setting=f"{path}.{key}",
                    )
    return found


def _require_caught_ages(
    aligner: Aligner, path: str, gear: Fleet | Survey, data: AtAgeData
) -> None:
    """A lognormal cannot fit fish of an age of which the gear is set to catch none."""
    first, last = gear.selectivity.first_age or 0, aligner.ages[-1]
    if isinstance(gear, Survey):
        first = min(gear.catchability_by_age, default=first)
    elif gear.rates:
        first = min(gear.rates.ages, default=0)
        last = last if gear.rates.last_age is None else gear.rates.last_age
    uncaught = data.used.any(axis=0) & ((aligner.ages < first) | (aligner.ages > last))
    if uncaught.any():
        raise InputError(
            f"{path}.at_age has fish of age {spans(aligner.ages[uncaught].tolist())}, which {path} "
            f"is set not to catch. Let it catch them, or leave them out with {path}.at_age.ages."
        )


def _at_age_data(aligner: Aligner, path: str, section: AtAge) -> AtAgeData:
    name, weight = f"{path}.observed", None
    if isinstance(section, CatchAtAge) and section.weight is not None:
        weight = aligner.by_age(f"{path}.weight", section.weight)
    table = aligner.spec.tables[name]
    if EVERY_YEAR in table.rows:
        raise InputError(f"{table.source} ({name}) has no years. Give a row for each year.")
    youngest, oldest = section.ages or (min(table.columns), max(table.columns))
    aligner.check_ages(
        f"{path}.ages" if section.ages else f"{table.source} ({name})", (youngest, oldest)
    )
    ages = range(youngest, oldest + 1)
    if lacking := set(ages) - set(table.columns):
        raise InputError(
            f"{table.source} ({name}) has no column for age {spans(lacking)}. Add it, blank if "
            f"nothing was observed, or change {path}.ages."
        )
    pooled = section.older == "pooled" if section.older else table.plus_group
    if table.plus_group and not pooled and oldest == max(table.columns) < aligner.ages[-1]:
        aligner.remarks.warn(
            "plus_group_mismatch",
            f"{table.source} has age {oldest}+, but it is compared with age {oldest} alone, "
            f"because {path}.older is 'dropped'.",
            setting=f"{path}.older",
            ages=[oldest],
        )
    observed = _cells(aligner, name, ages, pooled)
    if (zeros := observed == 0).any():
        aligner.remarks.warn(
            "zeros_not_fitted",
            f"{name} has {zeros.sum()} zeros, in {aligner.span(zeros.any(axis=1))}. A lognormal "
            "cannot fit a zero, so they are taken as not observed.",
            setting=name,
            years=aligner.years[zeros.any(axis=1)],
            ages=aligner.ages[zeros.any(axis=0)],
        )
    seen = observed > 0
    if not seen.any():
        aligner.remarks.warn(
            "no_observations", f"{name} has no value in the model's years.", setting=name
        )
    weights, known = (
        _cells(aligner, f"{path}.{key}", ages) for key in ("relative_weight", "known_sd")
    )
    aligner.require(f"{path}.known_sd", (seen & (known == 0)).any(axis=1), "an SD cannot be zero.")
    start = aligner.spec.ages.index(youngest)
    return AtAgeData(
        ages,
        slice(start, start + len(ages)),
        pooled,
        np.where(seen, observed, np.nan),
        seen & (weights != 0) & (section.emphasis > 0),
        np.where(weights > 0, weights, 1.0),
        np.where(known > 0, known, np.nan),
        weight,
    )


def _cells(aligner: Aligner, path: str, ages: range, pooled: bool = False) -> Floats:
    """[year, age]: a table's values at these ages, and NaN elsewhere."""
    cells = np.full((len(aligner.years), len(aligner.ages)), np.nan)
    table = aligner.spec.tables.get(path)
    if table is None:
        return cells
    values, columns = aligner.rows(table, aligner.years.tolist()), np.array(table.columns)
    aligner.require(path, np.any(np.isinf(values), axis=1), "a value is infinite.")
    aligner.require(path, np.any(values < 0, axis=1), "values cannot be negative.")
    inside = np.isin(columns, ages)
    if not inside.any():
        raise InputError(f"{table.source} ({path}) has none of the ages {spans(ages)}.")
    cells[:, columns[inside] - aligner.ages[0]] = values[:, inside]
    if pooled:  # a sum with a blank in it is unknown
        cells[:, ages[-1] - aligner.ages[0]] = values[:, columns >= ages[-1]].sum(axis=1)
    return cells
