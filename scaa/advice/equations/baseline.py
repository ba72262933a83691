"""From the model's parameters to the stock at the end of the last fitted year."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from scaa.advice.equations.solving import ratio
from scaa.advice.equations.stock import StockRates
from scaa.advice.equations.strains import (
    FittedArrays,
    Stocking,
    fitted_rates,
    spawning_biomass,
    strain_numbers,
)
from scaa.model.dynamics import Dynamics, report_weights
from scaa.model.engine import populate
from scaa.model.parts import Array
from scaa.model.processes import innovations_of
from scaa.model.recruitment import StockRecruit
from scaa.model.structure import Layout, Model

# The origins of fish. Any strains follow them: their fish are among the stocked ones.
WILD, STOCKED, STRAINS = 0, 1, 2


class FleetAssumptions(NamedTuple):
    """One fleet's settings, or all fleets' along a first axis. Years hold the weights of a mean."""

    baseline_years: Array  # [year]
    pattern_years: Array  # [year], the baseline's, or else the last in which the fleet fished
    per_effort: Array  # [year], those weights over effort
    mean_weight: Array  # [year], those weights times the observed mean, to scale `weight` to it
    weight: Array  # [age]
    released: Array  # [age], the fraction of caught fish, for a fleet that never fished
    release_mortality: Array
    fraction_landed: Array
    counted: Array
    undersized: Array  # [age], the fraction of the fish once kept that must now be released
    hooking_mortality: Array


class StrainAssumptions(NamedTuple):
    stocking: Stocking
    last: Array  # the last fitted year, among those of `stocking`
    history: Array  # [year, age], the Z assumed before the first fitted year
    mature_weight: Array  # [year, age]
    power: Array  # [strain], then wild fish: RPIs, unless they are parameters of the model
    females: Array  # the ESBI's share of females over the model's


class Assumptions(NamedTuple):
    """What the settings say of the future."""

    last: Array  # the last fitted year, among years that may be padded
    recent: Array  # [year], the weights of a mean
    wild_years: Array  # [year of recruitment], likewise
    stocked_years: Array
    fleets: FleetAssumptions
    strains: StrainAssumptions | None


class Survivors(NamedTuple):
    """What the last fitted year leaves to the next."""

    numbers: Array  # [origin, age], before that year's error in survival, which nothing observes
    spawners: Array  # [lag]: of the last years, earliest first, in the units of the curve
    last_error: Array  # [age], in the log survival of the year before
    memory: Array  # the share of an error in survival that recurs a year later


class SpawningInputs(NamedTuple):
    curve: Array  # the arguments of the stock-recruit curve
    output: Array  # [origin, age]: the curve's spawning units per fish alive at spawning
    power: Array  # [origin]: ESBI per unit of spawning biomass


class Past(NamedTuple):
    """The fitted years, from which future deviations are taken."""

    wild_recruits: Array  # [year of recruitment]
    parents: Array  # [year of recruitment], the spawners of those recruits
    post_stocking: Array  # [year of recruitment]
    survival: Array  # [year, age]: the innovations of the errors in log survival
    strain_biomass: Array  # [year, strain], as `strains.spawning_biomass`


class FinalState(NamedTuple):
    stock: StockRates
    survivors: Survivors
    spawning: SpawningInputs
    past: Past


class FutureDeviations(NamedTuple):
    """Of one year, or of each along a first axis."""

    wild: Array  # recruits, or their ratio to the curve
    post_stocking: Array  # recruits per yearling equivalent stocked
    survival: Array  # [age]: the innovation of the error in the log survival of the year before

    def mean(self, assumptions: Assumptions) -> "FutureDeviations":
        """From each fitted year's: mean recruitment, and no new error in survival."""
        stocked = assumptions.stocked_years @ self.post_stocking
        return FutureDeviations(assumptions.wild_years @ self.wild, stocked, 0 * self.survival[0])


def fitted_deviations(curve: StockRecruit | None, past: Past, arguments: Array) -> FutureDeviations:
    """By fitted year. `arguments` are those of the curve."""
    wild = past.wild_recruits
    if curve:
        wild = ratio(
            wild, curve.recruits(jnp.where(past.parents > 0, past.parents, 1.0), arguments)
        )
    return FutureDeviations(wild, past.post_stocking, past.survival)


def state_and_slope(
    layout: Layout, parameters: Array, step: Array, data: Array, assumptions: Assumptions
) -> tuple[FinalState, FinalState]:
    def state(point: Array) -> FinalState:
        return state_at(*populate(layout.model_at(point, data)), assumptions)

    return jax.jvp(state, (parameters,), (step,))


def state_at(model: Model, dynamics: Dynamics, assumptions: Assumptions) -> FinalState:
    population, curve, last = dynamics.population, model.curve, assumptions.last
    stock = _stock(model, dynamics, assumptions)
    numbers, power, strain_biomass = _by_origin(model, dynamics, assumptions)
    output = jnp.outer(jnp.arange(len(power)) < STRAINS, model.biology.spawning_output[last])
    if curve and curve.follows_esbi:
        output = jnp.outer(power, stock.spawning_biomass)

    lag, past = curve.lag if curve else 0, len(population.recruits_wild) - model.shape[0]
    spawners = population.spawners if curve else jnp.zeros(model.shape[0])
    parents = jnp.pad(spawners, (past + lag, 0))  # by the year in which their young recruit
    # Years of `mortality.process_error` are drawn whole.
    memory = model.states.tables[-1].memory if model.states.survivors else 0.0
    errors, errs = population.process_error, model.mortality.process_error or model.states.survivors
    return FinalState(
        stock,
        Survivors(
            numbers * dynamics.rates.survival[last],
            jax.lax.dynamic_slice_in_dim(parents, past + last + 1, lag),
            jnp.pad(errors, ((1, 0), (0, 0)))[last],
            jnp.asarray(memory, dtype=float),
        ),
        SpawningInputs(population.curve if curve else jnp.zeros(0), output, power),
        Past(
            population.recruits_wild,
            parents[: len(parents) - lag],
            population.post_stocking,
            innovations_of(errors, memory)[: None if errs else 1],
            strain_biomass,
        ),
    )


def _by_origin(model: Model, dynamics: Dynamics, assumptions: Assumptions) -> tuple[Array, ...]:
    """The last year's numbers [origin, age], `SpawningInputs.power` and `Past.strain_biomass`."""
    population, rates, strains = dynamics.population, dynamics.rates, assumptions.strains
    numbers = jnp.stack([population.wild[assumptions.last], population.stocked[assumptions.last]])
    if strains is None:
        return numbers, jnp.zeros(STRAINS), jnp.zeros((0, 0))
    fitted = FittedArrays(
        Z=rates.total,
        S_spawn=rates.spawning_survival,
        process_error=population.process_error,
        N_wild=population.wild,
        N_stocked=population.stocked,
        recruits_wild=population.recruits_wild,
        post_stocking=population.post_stocking,
    )
    known = fitted_rates(
        fitted, strains.history, model.biology.spawning_time, strains.mature_weight
    )
    rpi = model.powers.by_strain @ model.powers.rpi.natural()[0] if model.powers else strains.power
    return (
        jnp.vstack([numbers, strain_numbers(known, strains.stocking)[strains.last, :-1]]),
        strains.females * jnp.concatenate([rpi[-1:], jnp.zeros(1), rpi[:-1]]),
        spawning_biomass(known, strains.stocking),
    )


def _stock(model: Model, dynamics: Dynamics, assumptions: Assumptions) -> StockRates:
    biology, numbers, last = model.biology, dynamics.population.numbers, assumptions.last
    mean_numbers, recent = numbers * dynamics.rates.mean_survival, assumptions.recent

    def before_spawning(share: Array) -> Array:
        return biology.spawning_time if share is None else share[last]

    def one_fleet(fleet: FleetAssumptions, fishing: Array, retained: Array, caught: Array) -> dict:
        largest, kept = fishing.max(axis=1), retained * fleet.fraction_landed
        fished = fleet.pattern_years.any()
        unfished = caught[last] * (1 - fleet.released * (1 - fleet.release_mortality))
        unit = jnp.where(fished, fleet.pattern_years @ largest, unfished.max())
        pattern = ratio(jnp.where(fished, fleet.pattern_years @ fishing, unfished), unit)
        unreleased = caught[last] * (1 - fleet.released) * fleet.fraction_landed
        landed = ratio(jnp.where(fished, fleet.pattern_years @ kept, unreleased), unit)
        catch = retained * mean_numbers
        per_weight = ratio(catch.sum(axis=1), jnp.sum(catch * biology.weight, axis=1))
        heavier = jnp.where(fleet.mean_weight.any(), fleet.mean_weight @ per_weight, 1.0)
        return {
            "pattern": pattern - landed * fleet.undersized * (1 - fleet.hooking_mortality),
            "landed": landed * (1 - fleet.undersized),
            "baseline": fleet.baseline_years @ largest,
            "catchability": fleet.per_effort @ largest,
            "recent": recent @ fishing,
            "recent_landed": recent @ kept,
            "harvest_weight": fleet.weight * heavier,
            "counted": fleet.counted,
        }

    by_fleet = jnp.array([(x.total, x.retained, x.selectivity) for x in dynamics.fishing])
    by_fleet = by_fleet.reshape(-1, 3, *model.shape)
    return StockRates(
        natural=recent @ dynamics.rates.natural,
        lamprey=recent @ model.mortality.lamprey,
        lamprey_scale=jnp.ones(()),
        report_weights=report_weights(model, numbers)[last],
        weight=biology.weight[last],
        spawning_biomass=biology.spawning_biomass[last],
        spawning_time=before_spawning(biology.f_before_spawning),
        staying=jnp.ones(model.shape[1]) if biology.staying is None else biology.staying,
        background_time=before_spawning(biology.m_before_spawning),
        **jax.vmap(one_fleet)(assumptions.fleets, *jnp.unstack(by_fleet, axis=1)),
    )
