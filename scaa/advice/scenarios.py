"""A scenario's settings, checked against the fit and laid out by year."""

from collections.abc import Iterable, Mapping

import numpy as np

from scaa.advice.assumptions import advice_of
from scaa.advice.draws import ratio, take
from scaa.advice.equations.projection import Plan
from scaa.advice.equations.stock import MAXIMUM_F, StockRates
from scaa.advice.strains import Strains
from scaa.inputs.reading import read_inputs
from scaa.inputs.strains import strain_key
from scaa.spec.errors import InputError, suggest
from scaa.spec.remarks import Remarks
from scaa.spec.settings.advice import ByYear, Projection, Scenario
from scaa.spec.spec import Spec
from scaa.spec.table import Floats


def scenarios_of(spec: Spec) -> dict[str, Scenario]:
    projection = spec.settings.projection or Projection()
    defaults = {"baseline": Scenario(), "no_fishing": Scenario(f_multiplier=0)}
    if advice_of(spec).has_target:
        defaults["at_limit"] = Scenario(at_limit=True)
    return projection.scenarios or defaults


def recent_stocking(spec: Spec) -> float:
    recent = min(advice_of(spec).recent_years, len(spec.years))
    return float(read_inputs(spec).recruits.stocked[-recent:].mean())


def advised_plan(spec: Spec, strains: Strains | None, lamprey_scale: float | None = None) -> Plan:
    """For the year of the advice."""
    plan = take(Planner(spec, strains, 1).plan(Scenario()), 0)
    return plan if lamprey_scale is None else plan._replace(lamprey_scale=float(lamprey_scale))


class Planner:
    def __init__(
        self,
        spec: Spec,
        strains: Strains | None,
        years: int,
        name: str = "baseline",
        remarks: Remarks | None = None,
    ) -> None:
        self.spec, self.strains, self.years = spec, strains, years
        self.advice, self.fleets = advice_of(spec), list(spec.settings.fleets)
        self.path, self.remarks = f"projection.scenarios.{name}", remarks or Remarks()

    def plan(self, scenario: Scenario) -> Plan:
        """By year."""
        if scenario.at_limit and not self.advice.has_target:
            raise InputError(
                f"{self.path}.at_limit needs a target. Set advice.target_mortality and "
                "advice.target_age, or advice.target_spr."
            )
        f = self._yearly("f", scenario.f, -1.0)
        if f.max() > MAXIMUM_F:
            raise InputError(
                f"{self.path}.f is a rate per year, and must be {MAXIMUM_F:g} or less."
            )
        return Plan(
            self._stocking(scenario),
            self._yearly("lamprey_scale", scenario.lamprey_scale, self.advice.lamprey_scale),
            self._multipliers(scenario),
            self._by_name("catch", scenario.catch, self.fleets, "fleet", 0.0),
            f,
        )

    def check(self, scenario: Scenario, plan: Plan, stock: StockRates) -> None:
        """Say what the fitted stock leaves without effect."""
        if (plan.f > 0).any() and not stock.baseline @ stock.pattern @ stock.report_weights > 0:
            raise InputError(
                f"{self.path}.f: there is no baseline fishing at the report ages to scale. Give a "
                "catch by fleet, or baseline_years in [advice]."
            )
        if scenario.lamprey_scale is not None and not stock.lamprey.any():
            self._idle("lamprey_scale", "has no effect: there is no recent lamprey mortality.")
        given = scenario.f_multiplier
        named = (
            np.isin(self.fleets, list(given))
            if isinstance(given, dict)
            else not stock.baseline.any()
        )
        idle = named & plan.multiplier.any(axis=0) & (stock.baseline == 0)
        if given is not None and idle.any():
            fleets = ", ".join(np.array(self.fleets)[idle])
            self._idle(
                "f_multiplier",
                f"has no effect on {fleets}, with no baseline fishing.",
                "Give a catch instead.",
            )

    def _idle(self, key: str, words: str, remedy: str = "") -> None:
        path = f"{self.path}.{key}"
        self.remarks.warn("advice_setting_idle", f"{path} {words}", remedy, setting=path)

    def _yearly(self, key: str, value: ByYear | None, default: float = 1.0) -> Floats:
        values = np.atleast_1d(np.array(default if value is None else value, dtype=float))
        if len(values) > self.years:
            self._idle(
                key,
                f"has {len(values)} values, of which only the first {self.years} are used.",
                "Raise projection.years to use them all.",
            )
        return values[np.minimum(np.arange(self.years), len(values) - 1)]

    def _by_name(
        self, key: str, given: Mapping[str, ByYear], names: Iterable[str], kind: str, default: float
    ) -> Floats:
        """[year, name]."""
        for name in given:
            if name not in names:
                raise InputError(
                    f"{self.path}.{key}: there is no {kind} '{name}'. {suggest(name, names)}"
                )
        columns = [self._yearly(f"{key}.{name}", given.get(name), default) for name in names]
        return np.reshape(columns, (-1, self.years)).T

    def _by_strain(self, key: str, given: Mapping[str, ByYear]) -> Floats:
        strains = self.strains
        if strains is None:
            raise InputError(
                f"{self.path}.{key} is by strain, which needs a model with stocked fish and a "
                "table of their strains, esbi.stocking."
            )
        known = {strain_key(name): name for name in strains.hatchery.strains}
        named = {known.get(strain_key(name), name): value for name, value in given.items()}
        if len(named) < len(given):
            raise InputError(f"{self.path}.{key} has two spellings of one strain. Keep one.")
        return self._by_name(key, named, strains.hatchery.strains, "strain", 0.0)

    def _multipliers(self, scenario: Scenario) -> Floats:
        fleets, given = self.fleets, scenario.f_multiplier
        if isinstance(given, dict):
            values = self._by_name("f_multiplier", given, fleets, "fleet", 1.0)
        else:
            values = np.outer(self._yearly("f_multiplier", given), np.ones(len(fleets)))
        by_effort = ~np.isin(fleets, list(scenario.catch))
        if given is not None and not by_effort.any():
            raise InputError(f"{self.path}.f_multiplier has no effect: every fleet has a catch.")
        return values * by_effort

    def _stocking(self, scenario: Scenario) -> Floats:
        given, recent = scenario.stocking, recent_stocking(self.spec)
        if isinstance(given, dict):
            by_strain = self._by_strain("stocking", given)
            total = by_strain.sum(axis=1)
        else:
            total = self._yearly("stocking", given, recent)
            total = total * self._yearly("stocking_multiplier", scenario.stocking_multiplier)
            by_strain = total[:, None] * self._strain_shares(scenario, bool(total.any()))
        if total.any() and not self.spec.settings.recruitment.stocked:
            raise InputError(
                f"{self.path}.stocking: the model has no stocked fish, so nothing is known of "
                "their survival. Remove the setting."
            )
        if np.any(scenario.stocking_multiplier) and not recent:
            self._idle("stocking_multiplier", "has no effect: there is no recent stocking.")
        return np.column_stack([total, by_strain])

    def _strain_shares(self, scenario: Scenario, stocks: bool) -> Floats:
        strains = self.strains
        if scenario.strain_shares:
            return self._by_strain("strain_shares", scenario.strain_shares)
        if strains is None:
            return np.zeros(0)
        hatchery = strains.hatchery
        fitted = hatchery.recruits[: self.spec.years.stop - hatchery.years[0]]
        recent = fitted[-min(self.advice.recent_years, len(self.spec.years)) :].sum(axis=0)
        if stocks and not recent.any() and not recent_stocking(self.spec):
            raise InputError(
                f"{self.path}: no strain was stocked recently. Give strain_shares, or stocking "
                "by strain."
            )
        return ratio(recent, recent.sum())
