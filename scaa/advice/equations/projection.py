"""The years after the fitted ones: the model's own yearly step, under a plan.

From `state_at` to a limit or a projection is one JAX function, for `jax.grad`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from scaa.advice.equations.baseline import (
    STRAINS,
    WILD,
    Assumptions,
    FinalState,
    FutureDeviations,
    fitted_deviations,
)
from scaa.advice.equations.limits import Limits, Rules, Target, limits, take_harvest
from scaa.advice.equations.solving import fixed_point, ratio
from scaa.advice.equations.stock import StockRates
from scaa.model.cohorts import a_year_older, with_recruits
from scaa.model.parts import Array
from scaa.model.processes import run_on
from scaa.model.recruitment import StockRecruit
from scaa.model.step import Spawning, State, Year, start_of_year, step


class Plan(NamedTuple):
    """What managers do in one year, or in each along a first axis."""

    stocking: Array  # in all, then of each strain
    lamprey_scale: Array
    multiplier: Array  # [fleet], of baseline intensity; zero where the harvest is given
    harvest: Array  # [fleet]
    f: Array  # over the report ages, to which those intensities are scaled; negative for none

    def catching(self, limits: Limits) -> "Plan":
        return self._replace(multiplier=0 * self.multiplier, harvest=limits.limit)


class YearAhead(NamedTuple):
    """One future year, before its fishing is known."""

    curve: StockRecruit | None
    final: FinalState
    state: State  # [origin, age]
    deviations: FutureDeviations  # with this year's whole error in survival
    plan: Plan

    @property
    def stock(self) -> StockRates:
        return self.final.stock._replace(lamprey_scale=self.plan.lamprey_scale)

    def under(self, mortality: Array, young: Array) -> Year:
        """What the step takes, given Z and the year's own recruits of each origin."""
        stocked = jnp.append(0.0, self.deviations.post_stocking * self.plan.stocking)
        wild = (jnp.arange(len(stocked)) == WILD) * self.deviations.wild
        survival = jnp.exp(self.deviations.survival - mortality) * self.stock.staying
        if self.curve is None:
            return Year(stocked + wild, survival)
        per_fish = self.stock.to_spawning(mortality) * self.final.spawning.output
        young = young if self.curve.recruits_are_states else None
        return Year(stocked, survival, Spawning(self.final.spawning.curve, per_fish, wild, young))

    def numbers(self, mortality_of: Callable[[Array], Array]) -> Array:
        """[origin, age] on 1 January. `mortality_of` gives the year's Z from its numbers at age."""

        def recruits(mortality: Array, young: Array) -> Array:
            return start_of_year(self.curve, self.state, self.under(mortality, young)).numbers[:, 0]

        def again(young: Array) -> Array:
            return recruits(mortality_of(_total(with_recruits(self.state.older, young))), young)

        young = recruits(self.stock.background, self.state.older[:, 0])
        if self.curve and not self.curve.lag:
            # The year's own young share its catch, and so bear on how many survive to spawn them.
            young = fixed_point(again, young)
        return with_recruits(self.state.older, young)

    def limits(self, rules: Rules) -> Limits:
        numbers = self.numbers(lambda fish: limits(self.stock, fish, rules).mortality)
        return limits(self.stock, _total(numbers), rules)

    def fished(self, target: Target) -> tuple[State, dict[str, Array]]:
        """What is left for the next year, and this year's quantities."""
        stock, plan = self.stock, self.plan
        fixed = plan.multiplier * stock.baseline
        fixed *= jnp.where(
            plan.f < 0, 1.0, ratio(plan.f, fixed @ stock.pattern @ stock.report_weights)
        )

        def intensity_of(numbers: Array) -> Array:
            return take_harvest(stock, numbers, plan.harvest, fixed) if len(fixed) else fixed

        by_origin = self.numbers(lambda fish: stock.mortality(intensity_of(fish)))
        numbers = _total(by_origin)
        intensity = intensity_of(numbers)
        mortality, harvest = stock.mortality(intensity), stock.harvest(numbers, intensity)
        biomass = (by_origin * stock.to_spawning(mortality)) @ stock.spawning_biomass
        return step(self.curve, self.state, self.under(mortality, by_origin[:, 0]))[0], {
            "abundance": numbers.sum(),
            "biomass": numbers @ stock.weight,
            "recruits": numbers[0],
            "wild_recruits": by_origin[WILD, 0],
            "ssb": _total(biomass),
            "ssb_by_origin": biomass,
            "esbi": biomass @ self.final.spawning.power,
            "yield": harvest.sum(),
            "yield_by_fleet": harvest,
            "f_report": intensity @ stock.pattern @ stock.report_weights,
            "z_report": mortality @ stock.report_weights,
            "ssbr": stock.ssbr(mortality),
            "ssbr_target": target.ssbr(stock),
            "catch_short": jnp.any(harvest < plan.harvest * (1 - 1e-6)),
        }


def _total(by_origin: Array) -> Array:
    return by_origin[:STRAINS].sum(axis=0)


def mean_deviations(
    curve: StockRecruit | None, final: FinalState, assumptions: Assumptions, years: int
) -> FutureDeviations:
    mean = fitted_deviations(curve, final.past, final.spawning.curve).mean(assumptions)
    return jax.tree.map(lambda values: jnp.repeat(values[None], years, axis=0), mean)


def outset(
    curve: StockRecruit | None, final: FinalState, deviations: FutureDeviations
) -> tuple[State, FutureDeviations]:
    """The state of the first future year, and deviations with each year's own error in survival."""
    left = final.survivors
    errors = run_on(left.last_error, left.memory, deviations.survival)
    state = State(a_year_older(left.numbers * jnp.exp(errors[0])), left.spawners if curve else None)
    return state, deviations._replace(survival=jnp.roll(errors, -1, axis=0))


def first_limits(
    curve: StockRecruit | None,
    final: FinalState,
    deviations: FutureDeviations,
    plan: Plan,
    rules: Rules,
) -> Limits:
    """For the year after the fitted ones."""
    state, by_year = outset(curve, final, deviations)
    first = jax.tree.map(lambda values: values[0], by_year)
    return YearAhead(curve, final, state, first, plan).limits(rules)


def years_ahead(
    curve: StockRecruit | None,
    final: FinalState,
    deviations: FutureDeviations,
    plans: Plan,
    rules: Rules,
    at_limit: bool = False,
) -> tuple[dict[str, Array], Limits | None]:
    """Each year's quantities. With `at_limit`, each year's limits are set, caught and given too."""

    def a_year(carry: tuple[State, Rules], inputs: tuple) -> tuple[tuple, tuple]:
        state, rules = carry
        year, found = YearAhead(curve, final, state, *inputs), None
        if at_limit:
            found = year.limits(rules)
            year = year._replace(plan=year.plan.catching(found))
            rules = rules._replace(previous=found.limit)
        state, quantities = year.fished(rules.target)
        return (state, rules), (quantities, found)

    state, by_year = outset(curve, final, deviations)
    return jax.lax.scan(a_year, (state, rules), (by_year, plans))[1]
