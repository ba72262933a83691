"""Checks of tables against each other and against the settings. They find a whole table's unit."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from scaa.inputs.reading import Inputs
from scaa.screening.cells import SLIP
from scaa.screening.findings import Cell, Suspicion, exact, found, named
from scaa.screening.outliers import Tolerance, logs_of, median, row_medians, spikes
from scaa.screening.quantities import LENGTH, WEIGHT, quantity_of
from scaa.spec.digits import about
from scaa.spec.spec import Spec
from scaa.spec.table import Floats, Table

Tables = Mapping[str, Table]
STOCKING = tuple(f"recruitment.stocked.{key}" for key in ("recruits", "yearlings", "fingerlings"))
CATCH_PARTS = ("observed", "by_gear", "released", "other_kill")
ONE_UNIT = "One of them may be in another unit."


def catch_tables(total: str, tables: Tables) -> list[str]:
    """The settings that name the tables of a catch or an index."""
    paths = (f"{total}.{key}" for key in (*CATCH_PARTS, "log_observed"))
    return [path for path in paths if path in tables and _typical(tables[path]) != 0]


def agreement_findings(spec: Spec, inputs: Inputs, tables: Tables) -> list[Suspicion]:
    checks = (_sizes, _lengths, _life_span, _mean_weights, _parts, _stocking, _catch_rates)
    return [finding for check in checks for finding in check(spec, inputs, tables)]


@lru_cache(maxsize=1024)
def _typical(table: Table) -> float:
    """The median sum of a row that has anything in it, or 0."""
    sums = np.nansum(np.abs(table.values), axis=1)
    return median(sums[sums > 0]) if sums.any() else 0.0


@lru_cache(maxsize=1024)
def _profile(table: Table) -> dict[int, float]:
    """The typical value at each age that has one."""
    medians = row_medians(np.where(table.values > 0, table.values, np.nan).T).tolist()
    return {age: value for age, value in zip(table.columns, medians, strict=True) if value > 0}


@lru_cache(maxsize=1024)
def _middle_age(table: Table, other: Table) -> tuple[int, float, float] | None:
    """Of the older ages, which neither gear nor season changes much: the one of median ratio."""
    own, theirs = _profile(table), _profile(other)
    ages = sorted(own.keys() & theirs.keys())
    ages = sorted(ages[len(ages) // 2 :], key=lambda age: own[age] / theirs[age])
    return (age := ages[len(ages) // 2], own[age], theirs[age]) if ages else None


def _sizes(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """Weights against `biology.weight`, and lengths against `biology.length`."""
    for quantity, base in ((WEIGHT, "biology.weight"), (LENGTH, "biology.length")):
        if base not in tables:
            continue
        for path, table in tables.items():
            if quantity_of(path) is not quantity or path == base:
                continue
            if path == "biology.spawning_weight" and inputs.biology.maturity.min() == 1:
                continue  # it stands for fecundity, as ASAP allows
            pair = _middle_age(table, tables[base])
            # Between ages 1 and 3 a fish may double its weight within the year.
            if pair and max(pair[1:]) / min(pair[1:]) > (1.9 if pair[0] > 3 else 4):
                text = (
                    f"age {pair[0]} is about {about(pair[1])}, and {about(pair[2])} in "
                    f"{named([base], tables)}"
                )
                yield from found("unit", (path, base), text, ONE_UNIT)
    heaviest = median(inputs.biology.weight[:, -1])
    in_kilograms = spec.settings.report.biomass_unit == "kg" and heaviest > 0
    if in_kilograms and not 0.008 < heaviest < 150:
        text = f"age {spec.ages[-1]} weighs about {about(heaviest)} kg, as few fish do"
        remark = "If the weights are in another unit, name it in report.biomass_unit."
        yield from found("unit", "biology.weight", text, remark)


def _lengths(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """Lengths against the settings that are in their unit."""
    settings, given = spec.settings, []
    gears = {"fleets": settings.fleets, "surveys": settings.surveys}
    curves = {
        f"{group}.{name}.selectivity": gear.selectivity
        for group, members in gears.items()
        for name, gear in members.items()  # type: ignore[attr-defined]
    } | {f"curves.{name}": curve for name, curve in settings.curves.items()}
    for path, curve in curves.items():
        if curve.on == "length" and curve.reference:
            given.append(("biology.length", f"{path}.reference", curve.reference))
    for name, fleet in settings.advice.fleets.items() if settings.advice else ():
        if limit := fleet.size_limit:
            path = f"advice.fleets.{name}.size_limit"
            own = "biology.length" if limit.length is None else f"{path}.length"
            given.append((own, f"{path}.new", limit.new))
    for path, setting, value in given:
        lengths = _profile(tables[path]).values() if path in tables else ()
        if value and lengths and not min(lengths) / 2 < value < 2 * max(lengths):
            text = (
                f"lengths run from {about(min(lengths))} to {about(max(lengths))}, and {setting} "
                f"is {value:g}"
            )
            yield from found("unit", path, text, ONE_UNIT)


def _life_span(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """Mortality and maturity against the model's ages."""
    oldest, natural = spec.ages[-1], inputs.biology.known_natural
    # The youngest age may die at any rate, and a long model may pool nothing in its plus group.
    adult = median(natural[:, len(spec.ages) // 2])
    if adult > 1.6 or (adult > 0.7 and adult * len(spec.ages) > 12):
        text = f"adults die at about {about(adult)} a year, which leaves none to reach age {oldest}"
        yield from found("unit", "mortality.natural_table", text, SLIP)
    if table := tables.get("biology.maturity_ogives"):
        cells = [
            Cell((row,), f"{row} has an a50 of {exact(a50)} and a scale of {exact(scale)}")
            for row, (_, a50, scale) in zip(table.rows, table.values.tolist(), strict=True)
            if not (0.3 < a50 < oldest and 0.02 < scale < 0.6 * a50 + 0.5)
        ]
        remark = f"Fish were expected to mature over a few ages, before age {oldest}."
        yield from found("shape", "biology.maturity_ogives", cells, remark)


def _mean_weights(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """The mean weight of a harvested fish against weight at the ages harvested."""
    weight = inputs.biology.weight
    for name in spec.settings.fleets:
        path = f"fleets.{name}.catch.mean_weight"
        if path not in tables or not (given := _typical(tables[path])):
            continue
        at_age = weight.mean(axis=0)
        low, high, expected = at_age.min(), 2 * at_age.max(), f"at most {about(at_age.max())}"
        ages = inputs.compositions.get(f"fleets.{name}.composition")
        if ages and ages.per_fish is None and ages.proportions.any():
            shares, first = ages.proportions.sum(axis=0), ages.ages[0] - spec.ages[0]
            now = at_age[first : first + len(shares)]
            mean, later = (shares @ each / shares.sum() for each in (now, [*now[1:], now[-1]]))
            low, high, expected = mean / 2, max(2 * mean, 1.5 * later), f"about {about(mean)}"
        elif given < low:
            expected = f"at least {about(low)}"
        if not low <= given <= high:
            text = (
                f"a fish weighs about {about(given)}, where {expected} was expected from "
                f"{named(['biology.weight'], tables)}"
            )
            yield from found("unit", (path, "biology.weight"), text, ONE_UNIT)


def _compared(path: str, other: str, low: float, high: float, tables: Tables) -> list[Suspicion]:
    if path not in tables or other not in tables:
        return []
    own, theirs = _typical(tables[path]), _typical(tables[other])
    if not (own and theirs) or low < own / theirs < high:
        return []
    text = f"a typical year has {about(own)}, against {about(theirs)} in {named([other], tables)}"
    return found("unit", (path, other), text, ONE_UNIT)


def _parts(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """The parts of a fleet's kill against its harvest."""
    for name, fleet in spec.settings.fleets.items():
        path, catch = f"fleets.{name}", fleet.catch
        harvest = f"{path}.catch.observed"
        if catch and catch.weight is None and catch.mean_weight is None:
            yield from _compared(f"{path}.catch.released", harvest, 0.002, 15, tables)
            yield from _compared(f"{path}.catch.other_kill", harvest, 0.0002, 5, tables)
        if catch and fleet.discards and (catch.weight is None) == (fleet.discards.weight is None):
            yield from _compared(f"{path}.discards.observed", harvest, 0.0005, 15, tables)


def _stocking(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """Stocking tables against each other, and against the fish that are killed."""
    paths, recruits = [path for path in STOCKING if path in tables], inputs.recruits
    if not paths or not recruits.stocked.any():
        return
    yield from _compared(STOCKING[2], STOCKING[1], 0.002, 8, tables)
    stocked = float(recruits.stocked.sum() / np.count_nonzero(recruits.stocked))
    source = f"{about(stocked)} reach the unit by {named(paths, tables)}"
    strains = _typical(tables["esbi.stocking"]) if "esbi.stocking" in tables else 0
    # A table of shares may sum to 1 or 100, and may cover a region of several units.
    shares = spec.settings.esbi and spec.settings.esbi.stocking_as == "shares"
    if strains > (101 if shares else 0) and not 0.2 < strains / stocked < (50 if shares else 8):
        text = f"a typical year class has {about(strains)} fish, and {source}"
        yield from found("unit", ("esbi.stocking", *paths), text, ONE_UNIT)
    sampled = recruits.origin_counts.sum(axis=0)
    if recruits.has_wild.any() and not sampled[0]:
        return
    most = stocked * (sampled.sum() / sampled[0] if sampled[0] else 1)
    for name, total in inputs.totals.items():
        if name.endswith(".catch") and total.used.any() and total.per_fish.max() == 1:
            killed = median(total.observed[total.used])
            if killed > most or 0 < killed < 1e-4 * stocked:
                text = f"a typical year's kill is {about(killed)} fish, and {source}"
                yield from found("unit", (*catch_tables(name, tables), *paths), text, ONE_UNIT)


def _catch_rates(spec: Spec, inputs: Inputs, tables: Tables) -> Iterator[Suspicion]:
    """Catch per effort is steadier than either, so it shows a slip that each would hide."""
    for name, fleet in inputs.fleets.items():
        path = f"fleets.{name}"
        if f"{path}.effort" not in tables or f"{path}.catch" not in inputs.totals:
            continue
        catch: Floats = inputs.totals[f"{path}.catch"].observed
        cells = [
            Cell(
                (spec.years[row],),
                f"{spec.years[row]} has an effort of {exact(fleet.effort[row])} for a catch of "
                f"{about(catch[row])}, where about {about(catch[row] / np.exp(log))} was expected",
            )
            for row, log in spikes(logs_of(catch) - logs_of(fleet.effort), Tolerance(4, 7))
        ]
        if cells and (parts := catch_tables(f"{path}.catch", tables)):
            remark = f"Look for a slip in the effort, or in {named(parts, tables)}."
            yield from found("jump", (f"{path}.effort", *parts), cells, remark)
