"""Observed catches, indices and effort, as the likelihood takes them."""

from dataclasses import dataclass

import numpy as np

from scaa.inputs.aligning import Aligner, Flags
from scaa.spec.errors import Collector, InputError, suggest
from scaa.spec.names import spelt_as
from scaa.spec.settings.gears import Catch, Fleet, Index, Total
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
        for key in ("weight", "mean_weight"):
            if getattr(catch, key) is not None:
                aligner.remarks.warn(
                    "kill_taken_as_weight",
                    f"{path}.by_gear is taken as a weight and not as numbers of fish, because "
                    f"{path}.{key} is given.",
                    f"If the table counts fish, remove {key}: the fit is wrong with it.",
                    setting=f"{path}.{key}",
                )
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
        if catch.weight is not None and ((fish > 0) & ~np.isnan(kill)).any():
            raise InputError(
                f"{path}.{key} counts fish, and cannot be added to a yield, which {path}.weight "
                f"makes of the catch. Give {path}.mean_weight in place of weight, which turns the "
                "yield into fish, or add the weight of these deaths to the yield."
            )
        if (blank := np.isnan(fish) & ~np.isnan(kill)).any():
            aligner.remarks.warn(
                "blank_taken_as_zero",
                f"{path}.{key} is blank in {aligner.span(blank)} and is taken as zero, so the "
                "kill of those years may be too low.",
                setting=f"{path}.{key}",
                years=aligner.years[blank],
            )
        if (alone := (fish > 0) & np.isnan(kill)).any():
            aligner.remarks.warn(
                "data_not_used",
                f"{path}.{key} is not used in {aligner.span(alone)}, where the harvest is blank.",
                setting=f"{path}.{key}",
                years=aligner.years[alone],
            )
        kill = kill + np.nan_to_num(fish) * (dying or 0.0)
    return kill


def _kill_over_gears(aligner: Aligner, path: str, catch: Catch) -> Floats:
    """Columns are "dead GEAR" and "released GEAR". The sum is known only where all gears are."""
    table = aligner.spec.tables[f"{path}.by_gear"]
    dying, errors = [], Collector(table.source, "gear")
    for column in table.columns:
        fate, gear = column.split(" ", 1)
        gear = spelt_as(gear, catch.gear_release_mortality)
        if gear not in catch.gear_release_mortality:
            errors.add(
                f"{table.source} has the gear '{gear}'. Give its release mortality in "
                f"{path}.gear_release_mortality. {suggest(gear, catch.gear_release_mortality)}"
            )
        else:
            dying.append(1.0 if fate == "dead" else catch.gear_release_mortality[gear])
    errors.stop()
    fish = aligner.rows(table, aligner.years.tolist())
    aligner.require(f"{path}.by_gear", np.any(fish < 0, axis=1), "a catch cannot be negative.")
    blank = np.isnan(fish)
    if (partial := np.any(blank, axis=1) & np.any(~blank, axis=1)).any():
        aligner.remarks.warn(
            "gears_lacking",
            f"{table.source} lacks some gears in {aligner.span(partial)}, so the total kill is "
            "taken as unknown there.",
            "Enter zeros for a gear that did not fish.",
            setting=f"{path}.by_gear",
            years=aligner.years[partial],
        )
    return (fish * dying).sum(axis=1)


def warn_of_releases_counted_twice(aligner: Aligner, path: str, fleet: Fleet) -> None:
    """For a fleet with a `released_fraction`, whose catch is only the fish that it keeps."""
    if not (fleet.catch and fleet.catch.by_gear and fleet.release_mortality):
        return
    table = aligner.spec.tables[f"{path}.catch.by_gear"]
    released = table.values[:, [str(column).startswith("released ") for column in table.columns]]
    if (released > 0).any() and any(fleet.catch.gear_release_mortality.values()):
        aligner.remarks.warn(
            "counted_twice",
            f"{path}.released_fraction and the released fish of {table.source} count the deaths "
            "after release twice.",
            "Keep one of them.",
            setting=f"{path}.released_fraction",
        )


def gap_ties(aligner: Aligner, path: str, gaps: dict[int, tuple[int, ...]]) -> Floats:
    """[year, year]: the weight of each year's own intensity in each year's."""
    years = aligner.years.tolist()
    ties, errors = np.eye(len(years)), Collector()
    aligner.note_late(path, {*gaps, *(year for others in gaps.values() for year in others)})
    for gap, others in gaps.items():
        if not others or any(year in gaps for year in others) or min(gap, *others) < years[0]:
            errors.add(f"{path}.{gap}: name one or more years of the model that are not gap years.")
            continue
        if gap > years[-1]:
            continue
        # Where the data end before every named year, the latest earlier year stands in.
        earlier = [year for year in years if year < gap and year not in gaps]
        sources = [year for year in others if year <= years[-1]] or earlier[-1:]
        if not sources:
            errors.add(f"{path}.{gap}: there is no year of the model to tie it to.")
            continue
        ties[gap - years[0]] = np.isin(years, sources) / len(set(sources))
    errors.stop()
    return ties
