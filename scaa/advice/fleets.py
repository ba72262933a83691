"""How each fleet's harvest is weighed and counted, from its settings and catch data."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from scaa.advice.equations.baseline import FleetAssumptions
from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.inputs.catches import observed_catch
from scaa.inputs.reading import read_inputs
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.settings.advice import Advice, FleetAdvice, SizeLimit
from scaa.spec.spec import Spec
from scaa.spec.table import EVERY_YEAR, Floats


def mean_over(years: Flags) -> Floats:
    """The weights of a mean over these years."""
    return years / max(years.sum(), 1)


def chosen_years(spec: Spec, path: str, years: tuple[int, int] | None, count: int) -> Flags:
    """[year]: a range of years, or else the last `count`."""
    first, last = years or (spec.years[-1] - count + 1, spec.years[-1])
    if years and not (first in spec.years and last in spec.years):
        raise InputError(f"{path} must lie within the fitted years, {spans(spec.years)}.")
    return np.isin(spec.years, range(first, last + 1))


def _last(years: Flags, count: int) -> Flags:
    return years & (np.cumsum(years[::-1])[::-1] <= count)


def fleet_assumptions(
    spec: Spec, advice: Advice, name: str, fished: Flags, remarks: Remarks
) -> FleetAssumptions:
    path, given = f"advice.fleets.{name}", advice.fleets.get(name, FleetAdvice())
    data = read_inputs(spec).fleets[name]
    baseline = chosen_years(
        spec, f"{path}.baseline_years", given.baseline_years, advice.recent_years
    )
    pattern = baseline if (fished & baseline).any() else _last(fished, advice.recent_years)
    if given.hatchery_fraction and spec.settings.recruitment.stocked:
        raise InputError(
            f"{path}.hatchery_fraction is for a model of wild fish alone. This one has stocked "
            "fish, which would be counted twice. Remove the setting."
        )
    if not (fished & baseline).any():
        if not (given.share or given.fixed_limit) and fished.any():
            remarks = Remarks()  # nothing rests on a fleet that has stopped and gets no limit
        source = f"that of {Aligner(spec).span(pattern)}" if pattern.any() else "the model's curve"
        remarks.note(
            f"Fleet {name} did not fish in {Aligner(spec).span(baseline)}, so it has no "
            f"multiplier. Its selectivity is {source}."
        )
    if by_age := read_inputs(spec).at_age.get(f"fleets.{name}.at_age"):
        caught = by_age.observed_years
        if (unseen := baseline & fished & ~caught).any():
            remarks.warn(
                "baseline_without_catch",
                f"Fleet {name} has no catch in {Aligner(spec).span(unseen)}. Its F there comes "
                f"from the model, and is part of its baseline and of the numbers that enter "
                f"{spec.years[-1] + 1}.",
                f"For another baseline, set {path}.baseline_years.",
                setting=f"{path}.baseline_years",
                years=np.array(spec.years)[unseen],
            )
    records, nothing = _CatchRecords(spec, name, advice.recent_years), np.zeros(len(spec.ages))
    if given.weight is None:
        weight, mean_weight = records.weight(fished, remarks)
    else:
        weight, mean_weight = (
            _latest_by_age(spec, f"{path}.weight", given.weight),
            np.zeros(len(fished)),
        )
    size_limit, with_effort = given.size_limit, pattern & (data.effort > 0)
    reported = given.fraction_reported or records.fraction_reported(remarks)
    return FleetAssumptions(
        mean_over(baseline),
        mean_over(pattern),
        mean_over(with_effort) / np.where(with_effort, data.effort, 1.0),
        mean_weight,
        weight,
        nothing if data.released is None else data.released[-1],
        spec.settings.fleets[name].release_mortality or 0.0,
        given.fraction_landed or records.fraction_landed(remarks),
        reported / (1 - given.hatchery_fraction),
        _undersized(spec, f"{path}.size_limit", size_limit) if size_limit else nothing,
        records.hooking_mortality(size_limit, remarks) if size_limit else 0.0,
    )


class _CatchRecords:
    """Defaults from the last `count` years for which a fleet's catch data give them."""

    def __init__(self, spec: Spec, name: str, count: int) -> None:
        self.spec, self.name, self.count = spec, name, count
        self.aligner, self.inputs = Aligner(spec), read_inputs(spec)
        self.catch, self.path = spec.settings.fleets[name].catch, f"fleets.{name}.catch"

    def weight(self, fished: Flags, remarks: Remarks) -> tuple[Floats, Floats]:
        """`FleetAssumptions.weight` and `mean_weight`."""
        catch, stock_weight = self.catch, self.inputs.biology.weight[-1]
        by_age = self.inputs.at_age.get(f"fleets.{self.name}.at_age")
        if by_age and by_age.weight is not None:
            remarks.note(f"Fleet {self.name}: harvest weights are the latest of its catch at age.")
            return _latest_above_zero(by_age.weight), np.zeros(len(fished))
        if catch and catch.weight is not None:
            # Ages outside catch.ages are landed too, though the catch data do not count them.
            weight = _latest_above_zero(self.aligner.by_age(f"{self.path}.weight", catch.weight))
            uncounted = (weight == 0) & ~self.aligner.within(f"{self.path}.ages", catch.ages)
            if uncounted.any():
                remarks.note(
                    f"Fleet {self.name}: {self.path}.weight is zero at ages "
                    f"{spans(self.aligner.ages[uncounted])}, so they take biology.weight."
                )
            return np.where(uncounted, stock_weight, weight), np.zeros(len(fished))
        given = catch.mean_weight if catch else None
        observed = np.nan_to_num(self.aligner.yearly(f"{self.path}.mean_weight", given))
        years = _last((observed > 0) & fished, self.count)
        if not years.any():
            remarks.warn(
                "no_harvest_weights",
                f"Fleet {self.name} has no harvest weights, so its yield uses biology.weight.",
                f"Harvested fish are often heavier; give advice.fleets.{self.name}.weight.",
                setting=f"advice.fleets.{self.name}.weight",
            )
        return stock_weight, observed * mean_over(years)

    def hooking_mortality(self, limit: SizeLimit, remarks: Remarks) -> float:
        """That of the size limit, or else the one that the fit took for this fleet's releases."""
        catch, fleet = self.catch, self.spec.settings.fleets[self.name]
        rates = (fleet.release_mortality, catch.release_mortality if catch else None)
        fitted = {rate for rate in rates if rate is not None}
        fitted = fitted or set(catch.gear_release_mortality.values() if catch else ())
        path = f"advice.fleets.{self.name}.size_limit.hooking_mortality"
        chosen, listed = (
            limit.hooking_mortality,
            " and ".join(f"{one:.3g}" for one in sorted(fitted)),
        )
        if "hooking_mortality" in limit.model_fields_set:
            if fitted - {chosen}:
                remarks.note(f"{path} is {chosen:.3g}; the fit's release mortality is {listed}.")
        elif len(fitted) == 1:
            remarks.note(f"{path} is the fleet's release mortality in the fit, {listed}.")
            return fitted.pop()
        elif fitted:
            remarks.warn(
                "hooking_mortality_assumed",
                f"{path} is assumed to be {chosen:.3g}, though its gears have release mortalities "
                f"of {listed}.",
                setting=path,
            )
        else:
            remarks.note(f"{path} is assumed to be {chosen:.3g}.")
        return chosen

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
            remarks.method(
                f"Fleet {self.name}: every fish that it kills is taken to be landed. If some "
                f"are not, give advice.fleets.{self.name}.fraction_landed."
            )
        return 1.0


def _latest_above_zero(table: Floats) -> Floats:
    """[age]. A table of catch weights often has zeros where a year had no fish of that age."""
    latest = len(table) - 1 - np.argmax(table[::-1] > 0, axis=0)
    return table[latest, np.arange(table.shape[1])]


def _latest_by_age(spec: Spec, path: str, value: Any) -> Floats:
    """[age]: a table's row for the year of the advice, or else its latest before that."""
    year = spec.years[-1] + 1
    if isinstance(value, str) and EVERY_YEAR not in spec.tables[path].rows:
        year = max((row for row in spec.tables[path].rows if row <= year), default=year)
    return Aligner(spec).by_age(path, value, years=np.array([year]))[0]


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
