"""How each fleet's harvest is weighed and counted, from its settings and catch data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from scaa.advice.results import Remarks
from scaa.advice.stock import mean_survival, ratio
from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.inputs.catches import observed_catch
from scaa.inputs.reading import read_inputs
from scaa.spec.errors import InputError
from scaa.spec.settings.advice import Advice, FleetAdvice, SizeLimit
from scaa.spec.spec import Spec
from scaa.spec.table import EVERY_YEAR, Floats

State = dict[str, Floats]  # the arrays of a fit by name, for one parameter vector


@dataclass(frozen=True, eq=False)
class FleetTerms:
    """What is the same in every draw."""

    baseline_years: Flags  # [year]
    pattern_years: Flags  # [year], the baseline's, or else the last in which the fleet fished
    effort: Floats  # [year], NaN where unknown
    released: Floats  # [age], the fraction of caught fish, for a fleet that never fished
    release_mortality: float
    weight: Floats  # [age]
    fraction_landed: float
    fraction_reported: float
    hatchery_fraction: float
    undersized: Floats  # [age], the fraction of the fish once kept that must now be released
    hooking_mortality: float


def chosen_years(spec: Spec, path: str, years: tuple[int, int] | None, count: int) -> Flags:
    """[year]: a range of years, or else the last `count`."""
    first, last = years or (spec.years[-1] - count + 1, spec.years[-1])
    if years and not (first in spec.years and last in spec.years):
        raise InputError(f"{path} must lie within the fitted years, {spans(spec.years)}.")
    return np.isin(spec.years, range(first, last + 1))


def _last(years: Flags, count: int) -> Flags:
    return years & (np.cumsum(years[::-1])[::-1] <= count)


def fleet_terms(
    spec: Spec, advice: Advice, name: str, state: State, remarks: Remarks
) -> FleetTerms:
    path, given = f"advice.fleets.{name}", advice.fleets.get(name, FleetAdvice())
    position, data = list(spec.settings.fleets).index(name), read_inputs(spec).fleets[name]
    baseline = chosen_years(
        spec, f"{path}.baseline_years", given.baseline_years, advice.recent_years
    )
    fished = state["F"][position].max(axis=1) > 0
    pattern = baseline if (fished & baseline).any() else _last(fished, advice.recent_years)
    if not (fished & baseline).any():
        source = f"that of {Aligner(spec).span(pattern)}" if pattern.any() else "the model's curve"
        remarks.note(
            f"Fleet {name} did not fish in {Aligner(spec).span(baseline)}, so it has no "
            f"multiplier. Its selectivity is {source}."
        )
    if given.hatchery_fraction and spec.settings.recruitment.stocked:
        raise InputError(
            f"{path}.hatchery_fraction is for a model of wild fish alone. This one has stocked "
            "fish, which would be counted twice. Remove the setting."
        )
    records = _CatchRecords(spec, name, advice.recent_years)
    if given.weight is None:
        kept = state["F_retained"][position] * state["N"] * mean_survival(state["Z"])
        weight = records.weight(kept, remarks)
    else:
        weight = _latest_by_age(spec, f"{path}.weight", given.weight)
        _check_weight(spec, f"{path}.weight", weight, state["selectivity"][position, -1], remarks)
    size_limit = given.size_limit
    nothing = np.zeros(len(spec.ages))
    return FleetTerms(
        baseline,
        pattern,
        data.effort,
        nothing if data.released is None else data.released[-1],
        spec.settings.fleets[name].release_mortality or 0.0,
        weight,
        given.fraction_landed or records.fraction_landed(remarks),
        given.fraction_reported or records.fraction_reported(remarks),
        given.hatchery_fraction,
        _undersized(spec, f"{path}.size_limit", size_limit) if size_limit else nothing,
        size_limit.hooking_mortality if size_limit else 0.0,
    )


class _CatchRecords:
    """Defaults from the last `count` years for which a fleet's catch data give them."""

    def __init__(self, spec: Spec, name: str, count: int) -> None:
        self.spec, self.name, self.count = spec, name, count
        self.aligner, self.inputs = Aligner(spec), read_inputs(spec)
        self.catch, self.path = spec.settings.fleets[name].catch, f"fleets.{name}.catch"

    def weight(self, kept: Floats, remarks: Remarks) -> Floats:
        """[age]. `kept` is the fitted catch in numbers, [year, age]."""
        catch, weights = self.catch, self.inputs.biology.weight
        if catch and catch.weight is not None:
            # A table of catch weights often has zeros where a year had no fish of that age.
            table = self.inputs.totals[self.path].per_fish
            latest = len(table) - 1 - np.argmax(table[::-1] > 0, axis=0)
            return table[latest, np.arange(table.shape[1])]
        if catch and catch.mean_weight is not None:
            observed = self.aligner.yearly(f"{self.path}.mean_weight", catch.mean_weight)
            fitted = ratio(np.sum(kept * weights, axis=1), kept.sum(axis=1))
            years = _last((observed > 0) & (fitted > 0), self.count)
            if years.any():
                factor = np.mean(observed[years] / fitted[years])
                remarks.note(
                    f"Fleet {self.name}: harvest weight at age is biology.weight x {factor:.3f}, "
                    f"which gives the mean weight of its catch in {self.aligner.span(years)}."
                )
                return weights[-1] * factor
        remarks.warn(
            f"Fleet {self.name} has no harvest weights, so its yield uses biology.weight. "
            f"Harvested fish are often heavier; give advice.fleets.{self.name}.weight."
        )
        return weights[-1]

    def fraction_reported(self, remarks: Remarks) -> float:
        given = self.catch.fraction_reported if self.catch else None
        values = self.aligner.yearly(f"{self.path}.fraction_reported", given)
        years = _last(values > 0, self.count)
        fraction = float(values[years].mean()) if years.any() else 1.0
        if fraction != 1:
            remarks.note(
                f"Fleet {self.name}: limits and yields are reported weight, {fraction:.3f} of "
                f"the landings as in {self.aligner.span(years)}."
            )
        return fraction

    def fraction_landed(self, remarks: Remarks) -> float:
        catch, fleet = self.catch, self.spec.settings.fleets[self.name]
        if catch and not catch.by_gear and (catch.released, catch.other_kill) != (None, None):
            harvest_alone = catch.model_copy(update={"released": None, "other_kill": None})
            harvest = observed_catch(self.aligner, self.path, harvest_alone)
            kill = self.inputs.totals[self.path].observed
            years = _last(kill > 0, self.count)
            if harvest[years].sum() > 0:
                fraction = float(harvest[years].sum() / kill[years].sum())
                remarks.note(
                    f"Fleet {self.name}: limits and yields are landings, {fraction:.3f} of the "
                    f"kill as in {self.aligner.span(years)}. All deaths count towards the target."
                )
                return fraction
        if fleet.released_fraction is None:
            remarks.note(
                f"Fleet {self.name}: every fish that it kills is taken to be landed. If some "
                f"are not, give advice.fleets.{self.name}.fraction_landed."
            )
        return 1.0


def _latest_by_age(spec: Spec, path: str, value: Any) -> Floats:
    """[age]: a table's row for the year of the advice, or else its latest before that."""
    year = spec.years[-1] + 1
    if isinstance(value, str) and EVERY_YEAR not in spec.tables[path].rows:
        year = max((row for row in spec.tables[path].rows if row <= year), default=year)
    return Aligner(spec).by_age(path, value, years=np.array([year]))[0]


def _check_weight(
    spec: Spec, path: str, weight: Floats, selectivity: Floats, remarks: Remarks
) -> None:
    factor = float(ratio(weight @ selectivity, read_inputs(spec).biology.weight[-1] @ selectivity))
    if not 0.5 < factor < 2:
        remarks.warn(
            f"{path} is {factor:.3g} times biology.weight at the ages caught. Limits are in the "
            f"units of these weights: check that they are {spec.settings.report.biomass_unit}."
        )


def _undersized(spec: Spec, path: str, limit: SizeLimit) -> Floats:
    """[age]: (Phi(new) - Phi(old)) / (1 - Phi(old)), for normal lengths at age."""
    if limit.length is not None:
        length = _latest_by_age(spec, f"{path}.length", limit.length)
    elif (lengths := read_inputs(spec).biology.length) is not None:
        length = lengths[-1]
    else:
        raise InputError(f"{path} needs mean length at age. Give {path}.length.")
    if (length <= 0).any():
        raise InputError(f"{path}.length must be above zero at every age.")
    for key, size in (("old", limit.old), ("new", limit.new)):
        if size and not 0.15 * length.max() < size < 2 * length.max():
            raise InputError(
                f"{path}.{key} is {size:g}, and mean lengths run from {length.min():.4g} to "
                f"{length.max():.4g}. Give it in the same units, or 0 for no old limit."
            )

    def log_legal(size: float) -> Any:
        return log_ndtr((length - size) / (limit.length_cv * length)) if size else 0.0

    return -np.expm1(log_legal(limit.new) - log_legal(limit.old))
