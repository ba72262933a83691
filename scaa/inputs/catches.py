"""Observed catches, indices and effort, as the likelihood takes them."""

from dataclasses import dataclass

import numpy as np

from scaa.inputs.aligning import Aligner, Flags
from scaa.spec.errors import InputError, suggest
from scaa.spec.names import spelt_as
from scaa.spec.settings.gears import Catch, Index, Total
from scaa.spec.table import Floats


@dataclass(frozen=True, eq=False)
class TotalData:
    """One yearly total."""

    observed: Floats  # [year], NaN where unknown
    used: Flags  # [year], in the likelihood
    per_fish: Floats  # [year, age], what one fish adds to the total


def total_data(aligner: Aligner, path: str, total: Total, observed: Floats) -> TotalData:
    per_fish = aligner.by_age(f"{path}.weight", 1.0 if total.weight is None else total.weight)
    counted = aligner.within(f"{path}.ages", total.ages)
    used = (observed + total.added_constant > 0) & (total.emphasis > 0)
    return TotalData(observed, used, per_fish * counted)


def observed_index(aligner: Aligner, path: str, index: Index) -> Floats:
    if index.log_observed is None:
        return aligner.yearly(f"{path}.observed", index.observed)
    logs = aligner.yearly(f"{path}.log_observed", index.log_observed, signed=True)
    problem = "this is too far from zero to be a log. For a plain index use `observed`."
    aligner.require(f"{path}.log_observed", np.abs(logs) > 50, problem)
    return np.exp(logs)


def observed_catch(aligner: Aligner, path: str, catch: Catch) -> Floats:
    """Harvest / mean weight / fraction reported + released x mortality + other kill."""
    if catch.by_gear is None:
        kill = aligner.yearly(f"{path}.observed", catch.observed)
    else:
        kill = _kill_over_gears(aligner, path, catch)
    if catch.mean_weight is not None:
        kill = kill / aligner.needed(f"{path}.mean_weight", catch.mean_weight, kill > 0)
    if catch.fraction_reported is not None:
        reported = aligner.needed(f"{path}.fraction_reported", catch.fraction_reported, kill > 0)
        aligner.require(f"{path}.fraction_reported", reported > 2, "give a fraction, not percent.")
        kill = kill / reported
    for key, dying in (("released", catch.release_mortality), ("other_kill", 1.0)):
        if getattr(catch, key) is None:
            continue
        fish = aligner.yearly(f"{path}.{key}", getattr(catch, key))
        if (blank := np.isnan(fish) & ~np.isnan(kill)).any():
            aligner.warnings.append(
                f"{path}.{key} is blank in {aligner.span(blank)} and is taken as zero, so the "
                "kill of those years may be too low."
            )
        if (alone := (fish > 0) & np.isnan(kill)).any():
            aligner.warnings.append(
                f"{path}.{key} is not used in {aligner.span(alone)}, where the harvest is blank."
            )
        kill = kill + np.nan_to_num(fish) * (dying or 0.0)
    return kill


def _kill_over_gears(aligner: Aligner, path: str, catch: Catch) -> Floats:
    """Columns are "dead GEAR" and "released GEAR". The sum is known only where all gears are."""
    table = aligner.spec.tables[f"{path}.by_gear"]
    dying = []
    for column in table.columns:
        fate, gear = column.split(" ", 1)
        gear = spelt_as(gear, catch.gear_release_mortality)
        if gear not in catch.gear_release_mortality:
            raise InputError(
                f"{table.source} has the gear '{gear}'. Give its release mortality in "
                f"{path}.gear_release_mortality. {suggest(gear, catch.gear_release_mortality)}"
            )
        dying.append(1.0 if fate == "dead" else catch.gear_release_mortality[gear])
    fish = aligner.rows(table, aligner.years.tolist())
    aligner.require(f"{path}.by_gear", np.any(fish < 0, axis=1), "a catch cannot be negative.")
    blank = np.isnan(fish)
    if (partial := np.any(blank, axis=1) & np.any(~blank, axis=1)).any():
        aligner.warnings.append(
            f"{table.source} lacks some gears in {aligner.span(partial)}, so the total kill is "
            "taken as unknown there. Enter zeros for a gear that did not fish."
        )
    return (fish * dying).sum(axis=1)


def gap_ties(aligner: Aligner, path: str, gaps: dict[int, tuple[int, ...]]) -> Floats:
    """[year, year]: the weight of each year's own intensity in each year's."""
    years = aligner.years.tolist()
    ties = np.eye(len(years))
    aligner.note_late(path, {*gaps, *(year for others in gaps.values() for year in others)})
    for gap, others in gaps.items():
        if not others or any(year in gaps for year in others) or min(gap, *others) < years[0]:
            raise InputError(
                f"{path}.{gap}: name one or more years of the model that are not gap years."
            )
        if gap > years[-1]:
            continue
        # Where the data end before every named year, the latest earlier year stands in.
        earlier = [year for year in years if year < gap and year not in gaps]
        sources = [year for year in others if year <= years[-1]] or earlier[-1:]
        if not sources:
            raise InputError(f"{path}.{gap}: there is no year of the model to tie it to.")
        ties[gap - years[0]] = np.isin(years, sources) / len(set(sources))
    return ties
