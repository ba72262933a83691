"""A scenario's settings, checked against the fit and laid out by year."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from scaa.advice.baseline import Baseline
from scaa.advice.stock import MAXIMUM_F
from scaa.spec.errors import InputError, suggest
from scaa.spec.settings.advice import ByYear, Projection, Scenario
from scaa.spec.table import Floats


@dataclass(frozen=True, eq=False)
class Strains:
    """What a projection needs to follow hatchery strains and weigh them in ESBI."""

    names: list[str]
    shares: Floats  # [strain, age], of the stocked fish of the last fitted year
    stocking_shares: Floats  # [strain], of recent stocking
    rpi: Floats  # [strain]
    wild_rpi: float
    key: Callable[[str], str] = str  # the same for all spellings of a name


@dataclass(frozen=True, eq=False)
class Plan:
    at_limit: bool
    f: Floats | None  # [year]
    multiplier: Floats  # [year, fleet], zero where the harvest is given
    harvest: Floats  # [year, fleet]
    lamprey_scale: Floats  # [year]
    stocking: Floats  # [year, strain]; one column without strains


def scenarios_of(baseline: Baseline) -> dict[str, Scenario]:
    projection = baseline.spec.settings.projection or Projection()
    defaults = {"baseline": Scenario(), "no_fishing": Scenario(f_multiplier=0)}
    if baseline.advice.has_target:
        defaults["at_limit"] = Scenario(at_limit=True)
    return projection.scenarios or defaults


class Planner:
    def __init__(self, baseline: Baseline, strains: Strains | None, name: str, years: int) -> None:
        self.baseline, self.strains, self.years = baseline, strains, years
        self.path = f"projection.scenarios.{name}"

    def plan(self, scenario: Scenario) -> Plan:
        baseline, stock = self.baseline, self.baseline.stock
        if scenario.at_limit and not baseline.advice.has_target:
            raise InputError(
                f"{self.path}.at_limit needs a target. Set advice.target_mortality and "
                "advice.target_age, or advice.target_spr."
            )
        f = None if scenario.f is None else self._yearly("f", scenario.f)
        if f is not None and f.any() and not stock.reported(stock.fishing(stock.baseline))[0] > 0:
            raise InputError(
                f"{self.path}.f: there is no baseline fishing at the report ages to scale. Give a "
                "catch by fleet, or baseline_years in [advice]."
            )
        if f is not None and f.max() > MAXIMUM_F:
            raise InputError(
                f"{self.path}.f is a rate per year, and must be {MAXIMUM_F:g} or less."
            )
        if scenario.lamprey_scale is not None and not stock.lamprey.any():
            baseline.remarks.warn(
                f"{self.path}.lamprey_scale has no effect: there is no recent lamprey mortality."
            )
        return Plan(
            scenario.at_limit,
            f,
            self._multipliers(scenario),
            self._by_name("catch", scenario.catch, baseline.fleets, "fleet", 0.0),
            self._yearly("lamprey_scale", scenario.lamprey_scale, baseline.advice.lamprey_scale),
            self._stocking(scenario),
        )

    def _yearly(self, key: str, value: ByYear | None, default: float = 1.0) -> Floats:
        values = np.atleast_1d(np.array(default if value is None else value, dtype=float))
        if len(values) > self.years:
            self.baseline.remarks.warn(
                f"{self.path}.{key} has {len(values)} values, of which only the first "
                f"{self.years} are used. Raise projection.years to use them all."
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
        return np.column_stack(columns)

    def _by_strain(self, key: str, given: Mapping[str, ByYear]) -> Floats:
        strains = self.strains
        if strains is None:
            raise InputError(
                f"{self.path}.{key} is by strain, which needs a model with stocked fish and a "
                "table of their strains, esbi.stocking."
            )
        known = {strains.key(name): name for name in strains.names}
        named = {known.get(strains.key(name), name): value for name, value in given.items()}
        if len(named) < len(given):
            raise InputError(f"{self.path}.{key} has two spellings of one strain. Keep one.")
        return self._by_name(key, named, strains.names, "strain", 0.0)

    def _multipliers(self, scenario: Scenario) -> Floats:
        fleets, given = self.baseline.fleets, scenario.f_multiplier
        if isinstance(given, dict):
            values = self._by_name("f_multiplier", given, fleets, "fleet", 1.0)
        else:
            values = np.outer(self._yearly("f_multiplier", given), np.ones(len(fleets)))
        by_effort = ~np.isin(fleets, list(scenario.catch))
        if given is not None and not by_effort.any():
            raise InputError(f"{self.path}.f_multiplier has no effect: every fleet has a catch.")
        named = np.isin(fleets, list(given)) if isinstance(given, dict) else given is not None
        idle = named & by_effort & values.any(axis=0) & (self.baseline.stock.baseline[0] == 0)
        if idle.any():
            self.baseline.remarks.warn(
                f"{self.path}.f_multiplier has no effect on {', '.join(np.array(fleets)[idle])}, "
                "with no baseline fishing. Give a catch instead."
            )
        return values * by_effort

    def _stocking(self, scenario: Scenario) -> Floats:
        baseline, given = self.baseline, scenario.stocking
        recent = baseline.recruitment.recent_stocking
        if isinstance(given, dict):
            stocking = self._by_strain("stocking", given)
        else:
            total = self._yearly("stocking", given, recent)
            total = total * self._yearly("stocking_multiplier", scenario.stocking_multiplier)
            stocking = total[:, None] * self._strain_shares(scenario, bool(total.any()))
        if stocking.any() and not baseline.spec.settings.recruitment.stocked:
            raise InputError(
                f"{self.path}.stocking: the model has no stocked fish, so nothing is known of "
                "their survival. Remove the setting."
            )
        if np.any(scenario.stocking_multiplier) and not recent:
            baseline.remarks.warn(
                f"{self.path}.stocking_multiplier has no effect: there is no recent stocking."
            )
        return stocking

    def _strain_shares(self, scenario: Scenario, stocks: bool) -> Floats:
        strains = self.strains
        if scenario.strain_shares:
            return self._by_strain("strain_shares", scenario.strain_shares)
        if strains is None:
            return np.ones(1)
        if stocks and not strains.stocking_shares.any():
            raise InputError(
                f"{self.path}: no strain was stocked recently. Give strain_shares, or stocking "
                "by strain."
            )
        return strains.stocking_shares
