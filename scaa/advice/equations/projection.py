"""One year after the fitted ones."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from scaa.advice.equations.baseline import STRAINS, Breeding, Fish
from scaa.advice.equations.limits import Limits, Rules, Target, limits, take_harvest
from scaa.advice.equations.solving import fixed_point, ratio
from scaa.advice.equations.stock import Stock
from scaa.model.cohorts import Array, a_year_older, with_recruits
from scaa.model.recruitment import expected_recruits
from scaa.model.structure import Wild


class Luck(NamedTuple):
    wild: Array  # recruits, or their ratio to the curve
    post_stocking: Array  # recruits per yearling equivalent stocked
    process_error: Array  # [age], the new part of that in the log survival of the year before


class Year(NamedTuple):
    """All that differs between draws."""

    stock: Stock
    breeding: Breeding
    fish: Fish
    luck: Luck


class Plan(NamedTuple):
    """What managers do in one year, or in each along a first axis."""

    stocking: Array  # in all, then of each strain
    lamprey_scale: Array
    multiplier: Array  # [fleet], of baseline intensity; zero where the harvest is given
    harvest: Array  # [fleet]
    f: Array  # over the report ages, to which those intensities are scaled; negative for none


def _survival_error(year: Year) -> Array:
    return year.fish.persistence * year.fish.last_error + year.luck.process_error


def _start(
    wild: Wild | None, year: Year, stocking: Array, mortality: Callable[[Array], Array]
) -> Array:
    """[origin, age] on 1 January. `mortality` gives the year's Z from its numbers at age."""
    older = a_year_older(year.fish.survivors * jnp.exp(_survival_error(year)))

    def numbers(spawners: Array) -> Array:
        expected = expected_recruits(wild, spawners[:1], year.breeding.curve) if wild else 1.0
        recruits = jnp.append(year.luck.wild * expected, year.luck.post_stocking * stocking)
        return with_recruits(older, recruits)

    def parents(spawners: Array) -> Array:
        total = mortality(numbers(spawners)[:STRAINS].sum(axis=0))
        return jnp.sum(older * year.stock.to_spawning(total) * year.breeding.output)[None]

    if wild and not wild.lag:
        # The year's own young share its catch, and so bear on how many survive to spawn them.
        return numbers(fixed_point(parents, jnp.sum(older * year.breeding.output)[None]))
    return numbers(year.fish.spawners)


def year_limits(wild: Wild | None, year: Year, plan: Plan, rules: Rules) -> Limits:
    stock = year.stock._replace(lamprey_scale=plan.lamprey_scale)
    by_origin = _start(wild, year, plan.stocking, lambda fish: limits(stock, fish, rules).mortality)
    return limits(stock, by_origin[:STRAINS].sum(axis=0), rules)


def projected(
    wild: Wild | None, year: Year, plan: Plan, target: Target
) -> tuple[Fish, dict[str, Array]]:
    """What is left for the next year, and this year's quantities."""
    stock = year.stock._replace(lamprey_scale=plan.lamprey_scale)
    fixed = plan.multiplier * stock.baseline
    fixed *= jnp.where(plan.f < 0, 1.0, ratio(plan.f, fixed @ stock.pattern @ stock.report_weights))

    def intensity_of(numbers: Array) -> Array:
        return take_harvest(stock, numbers, plan.harvest, fixed) if len(fixed) else fixed

    by_origin = _start(wild, year, plan.stocking, lambda fish: stock.mortality(intensity_of(fish)))
    numbers = by_origin[:STRAINS].sum(axis=0)
    intensity = intensity_of(numbers)
    mortality = stock.mortality(intensity)
    spawning = by_origin * stock.to_spawning(mortality)
    spawners = jnp.append(year.fish.spawners, jnp.sum(spawning * year.breeding.output))[1:]
    biomass, harvest = spawning @ stock.spawning_biomass, stock.harvest(numbers, intensity)
    survivors = by_origin * jnp.exp(-mortality) * stock.staying
    return Fish(survivors, spawners, _survival_error(year), year.fish.persistence), {
        "abundance": numbers.sum(),
        "biomass": numbers @ stock.weight,
        "recruits": numbers[0],
        "wild_recruits": by_origin[0, 0],
        "ssb": biomass[:STRAINS].sum(),
        "ssb_by_origin": biomass,
        "esbi": biomass @ year.breeding.power,
        "yield": harvest.sum(),
        "yield_by_fleet": harvest,
        "f_report": intensity @ stock.pattern @ stock.report_weights,
        "z_report": mortality @ stock.report_weights,
        "ssbr": stock.ssbr(mortality),
        "ssbr_target": target.ssbr(stock),
        "catch_short": jnp.any(harvest < plan.harvest * (1 - 1e-6)),
    }
