"""From the model's parameters to the stock at the end of the last fitted year."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from scaa.advice.equations.solving import ratio
from scaa.advice.equations.stock import Stock
from scaa.advice.equations.strains import Stocking, fitted_rates, spawning_biomass, strain_numbers
from scaa.model.cohorts import Array
from scaa.model.context import Context, Data
from scaa.model.engine import populate
from scaa.model.recruitment import expected_recruits
from scaa.model.series import report_weights
from scaa.model.structure import Layout, Population, Wild
from scaa.model.variation import quantity

# The origins of fish. Any strains follow them: their fish are among the stocked ones.
WILD, STOCKED, STRAINS = 0, 1, 2


class FleetTerms(NamedTuple):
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


class StrainTerms(NamedTuple):
    stocking: Stocking
    last: Array  # the last fitted year, among those of `stocking`
    history: Array  # [year, age], the Z assumed before the first fitted year
    mature_weight: Array  # [year, age]
    power: Array  # [strain], then wild fish: RPIs, unless they are parameters of the model
    females: Array  # the ESBI's share of females over the model's


class Terms(NamedTuple):
    """What the settings say of the future."""

    last: Array  # the last fitted year, among years that may be padded
    recent: Array  # [year], the weights of a mean
    wild_years: Array  # [year of recruitment], likewise
    stocked_years: Array
    fleets: FleetTerms
    strains: StrainTerms | None


class Fish(NamedTuple):
    """What one year leaves to the next."""

    survivors: Array  # [origin, age]
    spawners: Array  # [lag]: of the last years, earliest first, in the units of the curve
    last_error: Array  # [age], in the log survival of the year before
    persistence: Array  # the share of an error in survival that recurs a year later


class Breeding(NamedTuple):
    curve: Array  # the arguments of the stock-recruit curve
    output: Array  # [origin, age]: the curve's spawning units per fish alive at spawning
    power: Array  # [origin]: ESBI per unit of spawning biomass


class Past(NamedTuple):
    """The fitted years, from which the future's luck is taken."""

    wild_recruits: Array  # [year of recruitment]
    parents: Array  # [year of recruitment], the spawners of those recruits
    post_stocking: Array  # [year of recruitment]
    process_error: Array  # [year, age], less what persisted from the year before
    spawning: Array  # [year, strain], as `strains.spawning_biomass`


class State(NamedTuple):
    stock: Stock
    fish: Fish
    breeding: Breeding
    past: Past


def curve_of(layout: Layout) -> Wild | None:
    wild = layout.structure.population.wild
    return wild if wild and wild.curve != "none" else None


def state_at(layout: Layout, parameters: Array, data: Data, terms: Terms) -> State:
    context = Context(layout, parameters, data)
    fitted = populate(layout.structure, context)
    data, results, last = context.data, context.results, terms.last
    past = len(data["stocked"]) - context.n_years
    stock = _stock(layout, context, fitted.numbers.all * fitted.alive, terms)
    numbers = jnp.stack([results["N_wild"][last], results["N_stocked"][last]])
    power, spawning = jnp.zeros(STRAINS), jnp.zeros((0, 0))
    if strains := terms.strains:
        rates = fitted_rates(results, strains.history, data["spawning_time"], strains.mature_weight)
        numbers = jnp.vstack([numbers, strain_numbers(rates, strains.stocking)[strains.last, :-1]])
        spawning, rpi = spawning_biomass(rates, strains.stocking), strains.power
        if powers := layout.structure.population.powers:
            rpi = data["esbi.powers"] @ quantity(context, powers)[0]
        power = strains.females * jnp.concatenate([rpi[-1:], jnp.zeros(1), rpi[:-1]])

    population, wild = layout.structure.population, curve_of(layout)
    errs = population.process_error or (population.states and population.states.survivors)
    output = jnp.outer(jnp.arange(len(power)) < STRAINS, data["spawning_output"][last])
    if wild and wild.follows_esbi:
        output = jnp.outer(power, stock.spawning_biomass)
    lag = wild.lag if wild else 0
    errors, persistence = results["process_error"], _persistence(population, context)
    earlier = jnp.pad(errors[:-1], ((1, 0), (0, 0)))
    spawners = results.get("spawners", jnp.zeros(context.n_years))
    parents = jnp.pad(spawners, (past + lag, 0))  # by the year in which their young recruit
    return State(
        stock,
        Fish(
            numbers * jnp.exp(-results["Z"][last]) * stock.staying,
            jax.lax.dynamic_slice_in_dim(parents, past + last + 1, lag),
            earlier[last],
            persistence,
        ),
        Breeding(results.get("stock_recruit", jnp.zeros(0)), output, power),
        Past(
            results["recruits_wild"],
            parents[: len(parents) - lag],
            results["post_stocking"],
            (errors - persistence * earlier)[: None if errs else 1],
            spawning,
        ),
    )


def _persistence(population: Population, context: Context) -> Array:
    """Of `numbers.survivors` or `all_ages`. Years of `mortality.process_error` are drawn whole."""
    states = population.states
    process = states.tables[-1] if states and states.survivors else None
    if process and process.kind == "ar1":
        return context.parameters[f"{process.name}.correlation"][0]
    return jnp.asarray(float(process is not None and process.kind == "random_walk"))


def state_and_slope(
    layout: Layout, parameters: Array, step: Array, data: Data, terms: Terms
) -> tuple[State, State]:
    return jax.jvp(lambda point: state_at(layout, point, data, terms), (parameters,), (step,))


def wild_pool(wild: Wild | None, recruits: Array, parents: Array, curve: Array) -> Array:
    """[year of recruitment]: wild recruits, or their ratio to the curve."""
    if wild is None:
        return recruits
    return ratio(recruits, expected_recruits(wild, jnp.where(parents > 0, parents, 1.0), curve))


def _stock(layout: Layout, context: Context, mean_numbers: Array, terms: Terms) -> Stock:
    data, results, last = context.data, context.results, terms.last

    def by_fleet(name: str) -> Array:
        values = [results[f"{name}:{fleet.label}"] for fleet in layout.structure.fleets]
        return jnp.array(values).reshape(-1, *mean_numbers.shape)

    def before_spawning(name: str) -> Array:
        return data[name][last] if name in data else data["spawning_time"]

    def one_fleet(fleet: FleetTerms, fishing: Array, retained: Array, caught: Array) -> dict:
        largest, kept = fishing.max(axis=1), retained * fleet.fraction_landed
        fished = fleet.pattern_years.any()
        unfished = caught * (1 - fleet.released * (1 - fleet.release_mortality))
        unit = jnp.where(fished, fleet.pattern_years @ largest, unfished.max())
        pattern = ratio(jnp.where(fished, fleet.pattern_years @ fishing, unfished), unit)
        unreleased = caught * (1 - fleet.released) * fleet.fraction_landed
        landed = ratio(jnp.where(fished, fleet.pattern_years @ kept, unreleased), unit)
        catch = retained * mean_numbers
        per_weight = ratio(catch.sum(axis=1), jnp.sum(catch * data["weight"], axis=1))
        heavier = jnp.where(fleet.mean_weight.any(), fleet.mean_weight @ per_weight, 1.0)
        return {
            "pattern": pattern - landed * fleet.undersized * (1 - fleet.hooking_mortality),
            "landed": landed * (1 - fleet.undersized),
            "baseline": fleet.baseline_years @ largest,
            "catchability": fleet.per_effort @ largest,
            "recent": terms.recent @ fishing,
            "recent_landed": terms.recent @ kept,
            "harvest_weight": fleet.weight * heavier,
            "counted": fleet.counted,
        }

    fleets = jax.vmap(one_fleet)(
        terms.fleets, by_fleet("F"), by_fleet("F_retained"), by_fleet("selectivity")[:, last]
    )
    return Stock(
        natural=terms.recent @ results["M"],
        lamprey=terms.recent @ data["lamprey"],
        lamprey_scale=jnp.ones(()),
        report_weights=report_weights(layout.structure, context)[last],
        weight=data["weight"][last],
        spawning_biomass=data["spawning_biomass"][last],
        spawning_time=before_spawning("f_before_spawning"),
        staying=data.get("staying", jnp.ones(context.n_ages)),
        background_time=before_spawning("m_before_spawning"),
        **fleets,
    )
