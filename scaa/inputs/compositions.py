"""Observed age compositions, as the likelihood takes them."""

from dataclasses import dataclass

import numpy as np

from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.spec.errors import Collector, InputError
from scaa.spec.settings.gears import Composition
from scaa.spec.table import EVERY_YEAR, Floats, Table


@dataclass(frozen=True, eq=False)
class CompositionData:
    """One gear's proportions at age."""

    ages: range  # of the bins
    proportions: Floats  # [year, bin], zero in years without data
    sample_size: Floats  # [year], zero in years that are not in the likelihood
    per_fish: Floats | None  # [year, age], weight where the proportions are of biomass
    ageing_error: Floats | None  # [period, true age, read age]
    periods: Floats | None  # [period, year]


def composition_data(
    aligner: Aligner, path: str, composition: Composition, idle: Flags
) -> CompositionData:
    """`idle` marks the years in which the gear caught nothing."""
    matrices = periods = None
    errors, weight = aligner.errors, composition.weight
    per_fish = None if weight is None else aligner.by_age(f"{path}.weight", weight)
    if starts := sorted(composition.ageing_error):
        periods = errors.call(aligner.periods, f"{path}.ageing_error", starts)
        matrices = np.zeros((len(starts), len(aligner.ages), len(aligner.ages)))
        for period, year in enumerate(starts):
            with errors.attempt():
                matrices[period] = _ageing(aligner, f"{path}.ageing_error.{year}")
    table = aligner.spec.tables[f"{path}.observed"]
    if EVERY_YEAR in table.rows:
        raise InputError(f"{table.source} ({path}) has no years. Add a year column.")
    ages = range(min(table.columns), max(table.columns) + 1)
    with errors.attempt():
        ages = _bin_ages(aligner, path, composition, table)
    given = np.nan_to_num(aligner.rows(table, aligner.years.tolist()))
    aligner.require(f"{path}.observed", np.any(given < 0, axis=1), "values cannot be negative.")
    binned = given @ _pooling(np.array(table.columns), ages, composition)
    totals = binned.sum(axis=1)
    sampled = totals > 0
    if (idle & sampled).any():
        aligner.remarks.warn(
            "data_not_used",
            f"{path} is not used in {aligner.span(idle & sampled)}, when the catch is zero.",
            setting=path,
            years=aligner.years[idle & sampled],
        )
    sampled &= ~idle & ~table.refused(aligner.years.tolist())
    sample_size = _sample_size(aligner, path, composition, given.sum(axis=1), binned, sampled)
    divisor = totals if composition.rescale else _whole(aligner, path, totals, sampled)
    proportions = np.where(sampled[:, None], binned / np.where(sampled, divisor, 1)[:, None], 0.0)
    return CompositionData(ages, proportions, sample_size, per_fish, matrices, periods)


def _bin_ages(aligner: Aligner, path: str, composition: Composition, table: Table) -> range:
    given = table.columns
    youngest, oldest = composition.ages or (min(given), max(given))
    ages = range(youngest, oldest + 1)
    if not set(ages) <= set(given) or not set(ages) <= set(aligner.spec.ages) or len(ages) < 2:
        raise InputError(
            f"{table.source} has ages {spans(given)} and the model {spans(aligner.spec.ages)}. "
            f"Ages {spans(ages)} cannot be compared: give each age a column, or set {path}.ages "
            "to two or more ages that both have."
        )
    ends_early = oldest == max(given) < aligner.ages[-1]
    if ends_early and not table.plus_group and "older" not in composition.model_fields_set:
        aligner.remarks.warn(
            "plus_group_assumed",
            f"{table.source} ends at age {oldest}, which is taken to hold all older fish.",
            f'Head the column "{oldest}+" to confirm that, or set {path}.older = "dropped".',
            setting=f"{path}.observed",
            ages=[oldest],
        )
    if composition.older == "dropped":
        observed_plus = oldest == max(given) and table.plus_group
        if observed_plus and oldest < aligner.ages[-1]:
            aligner.remarks.warn(
                "plus_group_mismatch",
                f"{table.source} counts older fish in its column {oldest}+, but {path}.older = "
                '"dropped" leaves them out of the prediction.',
                'Use "pooled" or a younger last age.',
                setting=f"{path}.older",
                ages=[oldest],
            )
        elif oldest == aligner.ages[-1] < max(given):
            aligner.remarks.warn(
                "plus_group_mismatch",
                f'{path}.older = "dropped" leaves out the observed fish above age {oldest}, but '
                "the predicted plus group holds them.",
                'Use "pooled" or a younger last age.',
                setting=f"{path}.older",
                ages=[oldest],
            )
    return ages


def _pooling(given: np.ndarray, ages: range, composition: Composition) -> Floats:
    """[column of the table, bin]."""
    lowest = ages[0] if composition.younger == "pooled" else -np.inf
    highest = ages[-1] if composition.older == "pooled" else np.inf
    return (np.clip(given, lowest, highest)[:, None] == np.array(ages)).astype(float)


def _look_like_shares(row_sums: Floats) -> bool:
    """Rounding to whole percent can leave the odd row well short of 100; counts scatter more."""
    return bool((row_sums == 1).all() or np.mean(np.abs(row_sums - 100) <= 3) >= 0.75)


def _sample_size(
    aligner: Aligner,
    path: str,
    composition: Composition,
    row_sums: Floats,
    binned: Floats,
    sampled: Flags,
) -> Floats:
    """`row_sums` are over all the table's ages, whether or not they are compared."""
    if composition.sample_size is None:
        sizes = binned.sum(axis=1)
        table = aligner.spec.tables[f"{path}.observed"]
        fractions = (binned != np.round(binned)).any() and not table.nudged
        if sampled.any() and (fractions or _look_like_shares(row_sums[sampled])):
            raise InputError(
                f"{table.source} looks like proportions or "
                f"percent, not counts. Set {path}.sample_size to a number or a table."
            )
    else:
        sizes = aligner.yearly(f"{path}.sample_size", composition.sample_size)
        problem = "this year has ages but no sample size. Give one, or 0 to leave the year out."
        aligner.require(f"{path}.sample_size", sampled & ~(sizes >= 0), problem)
        over = sampled & (sizes > composition.sample_size_cap)
        if over.any() and "sample_size_cap" not in composition.model_fields_set:
            aligner.remarks.warn(
                "sample_size_capped",
                f"{path}.sample_size is above the default cap of {composition.sample_size_cap:g} "
                f"in {aligner.span(over)}, and is cut to it.",
                "Set sample_size_cap to choose the cap.",
                setting=f"{path}.sample_size",
                years=aligner.years[over],
            )
    capped = np.minimum(sizes, composition.sample_size_cap) * composition.sample_size_scale
    return np.where(sampled & (composition.emphasis > 0), capped, 0.0)


def _whole(aligner: Aligner, path: str, totals: Floats, sampled: Flags) -> Floats:
    """1 for proportions that are taken as given, 100 for percent."""
    whole = 100.0 if sampled.any() and np.median(totals[sampled]) > 10 else 1.0
    problem = "with rescale = false each row must sum to about 1 or 100."
    aligner.require(f"{path}.observed", sampled & (np.abs(totals / whole - 1) > 0.2), problem)
    return np.full_like(totals, whole)


def _ageing(aligner: Aligner, path: str) -> Floats:
    """Ages younger than the table's are read without error."""
    table = aligner.spec.tables[path]
    model = aligner.spec.ages
    ages = tuple(age for age in model if age >= min(table.rows))
    if not table.rows == table.columns == ages:
        aligner.errors.add(
            f"{table.source} ({path}) has true ages {spans(table.rows)} and read ages "
            f"{spans(table.columns)}. Both must be the same model ages, up to {model[-1]}.",
            cause=(table.source, "ages"),
        )
        return np.eye(len(model))
    sums = table.values.sum(axis=1)
    whole = 100.0 if np.median(np.nan_to_num(sums)) > 10 else 1.0
    with Collector(table.source, "row") as errors:
        for row in np.nonzero(~(np.abs(sums / whole - 1) <= 0.02) & ~table.refused(table.rows))[0]:
            errors.add(
                f"{table.where(table.rows[row])}: the row of true age {table.rows[row]} sums to "
                f"{sums[row]:g}. Each row is P(read age given true age), with no blanks, and must "
                "sum to 1."
            )
    matrix = np.eye(len(model))
    matrix[-len(ages) :, -len(ages) :] = table.values / sums[:, None]
    return matrix
