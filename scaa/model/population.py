"""Numbers at age in the fitted years, by origin."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scaa.model.cohorts import per_recruit, step, survivorship, with_recruits
from scaa.model.context import Context, masked_log
from scaa.model.covariates import affected
from scaa.model.likelihoods import binomial
from scaa.model.processes import add_wide_prior
from scaa.model.recruitment import curve_arguments, expected_recruits, multiplier, with_effects
from scaa.model.states import add_densities, random_recruits, random_survivors, survival_error
from scaa.model.structure import Population, Wild
from scaa.model.variation import quantity

FIRST_STATES = ("initial", "wild_early")


class Numbers(NamedTuple):
    """[year, age], at the start of the year."""

    all: Array
    wild: Array
    stocked: Array


class Rates(NamedTuple):
    """[year, age]."""

    natural: Array
    total: Array
    survival: Array  # to the next year, with any process error
    spawning_survival: Array


class Worth(NamedTuple):
    """What one fish counts for: 1, or its RPI, which goes with it for life."""

    stocked: ArrayLike  # [year of recruitment]
    first_stocked: ArrayLike  # [age], in the first fitted year
    wild: ArrayLike


def follow(older: Array, recruits: Array, survival: Array) -> Array:
    """[year, ..., age], from the first year's fish above the first age and each year's recruits."""
    return jax.lax.scan(lambda older, year: step(older, *year), older, (recruits, survival))[1]


def numbers_at_age(context: Context, population: Population, rates: Rates) -> Numbers:
    data, wild = context.data, population.wild
    past = len(data["stocked"]) - context.n_years  # years of recruitment before the first fitted
    post_stocking = multiplier(context, population.post_stocking)
    stocked_recruits = data["stocked"] * post_stocking
    wild_recruits = expected = jnp.zeros_like(stocked_recruits)
    states, survival = population.states, rates.survival
    given = states if states and states.recruits else None  # wild recruits need no expectation
    later = random_survivors(context, population)
    if wild:
        parameters = quantity(context, wild.parameters)[0]
        usual = data["wild_expected"]
        if "effect:recruits" in context.results:
            usual = jnp.pad(affected(context, "recruits", usual[past:]), (past, 0))
        spread = multiplier(context, wild.deviations)
        if wild.curve == "none" and not given:
            expected = parameters[0] * usual
            wild_recruits = expected * spread
        else:
            wild_recruits = data["wild_early"] @ jnp.exp(context.parameters["wild_early"])
        if given:
            wild_recruits = wild_recruits + random_recruits(context, given)
            if wild.curve == "none":
                expected = usual * (jnp.roll(wild_recruits, 1) if given.walks else parameters[0])

    def entering(worth: Worth, wild_recruits: Array) -> tuple[Array, Array]:
        """The first year's older fish, and the recruits of the fitted years."""
        recruits = worth.stocked * stocked_recruits + worth.wild * wild_recruits
        if population.history:
            return data["history"] @ recruits[:past], recruits[past:]
        share = worth.first_stocked * data["initial_stocked"] + worth.wild * data["initial_wild"]
        return share * (data["initial_ages"] @ jnp.exp(context.parameters["initial"])), recruits

    def counted(worth: Worth) -> Array:
        return follow(*entering(worth, wild_recruits), survival)

    every = power = Worth(1.0, 1.0, 1.0)
    if population.powers:
        rpi = quantity(context, population.powers)[0]
        power = Worth(*(data[f"esbi.{name}"] @ rpi for name in Worth._fields))

    has_curve = wild is not None and wild.curve != "none"
    if wild and has_curve:
        worth = power if wild.follows_esbi else every
        per_fish = data["esbi.spawning" if wild.follows_esbi else "spawning_output"]
        last_year = data["is_last_year"]
        output = worth.wild * (last_year @ per_fish)
        time = data["spawning_time"]
        if "m_before_spawning" in data:
            time = last_year @ data["m_before_spawning"]
        unfished = per_recruit(last_year @ rates.natural, time, output, data.get("staying", 1.0))
        by_year = with_effects(context, wild, parameters)
        if by_year is not None:  # what is reported, and projected, has the mean effect
            fitted = jnp.cumsum(last_year[::-1])[::-1]
            parameters = parameters * jnp.exp(fitted @ jnp.log(by_year / parameters) / fitted.sum())
            by_year = jax.vmap(lambda year: curve_arguments(wild, year, unfished))(by_year)
        arguments = context.results["stock_recruit"] = curve_arguments(wild, parameters, unfished)
        per_fish = per_fish * rates.spawning_survival
    if wild and has_curve and not given:
        numbers, from_curve, context.results["spawners"] = _follow_with_curve(
            wild,
            arguments,
            *entering(worth, wild_recruits),
            Years(jnp.multiply(worth.wild, (usual * spread)[past:]), survival, per_fish, by_year),
            later,
        )
        expected = jnp.pad(from_curve, (past, 0)) * usual
        wild_recruits = wild_recruits + expected * spread
    if later is not None:
        older, recruits = entering(every, wild_recruits)
        numbers = with_recruits(jnp.concatenate([older[None], later]), recruits)
        context.results["process_error"] = survival_error(context, population, numbers * survival)
        survival = survival * jnp.exp(context.results["process_error"])
    elif given or not (wild and has_curve) or wild.follows_esbi:
        numbers = counted(every)
    if wild and has_curve and given:
        spawners = jnp.sum((counted(power) if wild.follows_esbi else numbers) * per_fish, axis=1)
        parents = jnp.pad(spawners, (wild.lag, 0), mode="edge")[: context.n_years]
        from_curve = expected_recruits(wild, parents, arguments if by_year is None else by_year.T)
        expected = jnp.pad(from_curve, (past, 0)) * usual
        context.results["spawners"] = spawners
    if states:
        add_densities(context, states, expected)
    if "initial.random" in data:
        first_states = [context.parameters.get(key, jnp.zeros(0)) for key in FIRST_STATES]
        add_wide_prior(context, "initial", jnp.concatenate(first_states))

    context.results["post_stocking"] = post_stocking
    context.results["recruits_stocked"] = stocked_recruits
    context.results["recruits_wild"] = wild_recruits
    context.results["recruits_expected"] = expected
    if wild and wild.log_expected:
        weight = data["wild_log_expected"]
        context.terms["recruitment.wild.log_expected"] = weight * masked_log(expected, weight)
    if population.origin_counts:
        terms = binomial(data["origin_counts"], stocked_recruits, wild_recruits)
        context.terms["recruitment.origin_counts"] = data["origin_emphasis"] * terms
    if population.initial_centre:
        # Recruits that no level or curve predicts are their own expectation.
        first = jnp.where(data["wild_expected"] > 0, expected, wild_recruits) + data["stocked"]
        _penalise_initial(context, population.initial_centre, numbers[0], first[0], rates.total[0])

    # The compiler drops the cohorts below from any program that does not use them.
    if population.powers:
        effective = counted(power) * rates.spawning_survival * data["esbi.spawning"]
        context.results["esbi"] = jnp.sum(effective, axis=1)
    if not (wild and population.stocked):
        none = jnp.zeros_like(numbers)
        return Numbers(numbers, numbers, none) if wild else Numbers(numbers, none, numbers)
    return Numbers(numbers, counted(Worth(0.0, 0.0, 1.0)), counted(Worth(1.0, 1.0, 0.0)))


class Years(NamedTuple):
    """What a stock-recruit curve meets in each year."""

    spread: Array  # recruits over the curve's
    survival: Array
    output: Array  # of spawners, per fish on 1 January
    arguments: Array | None  # of the curve, where they change


def _follow_with_curve(
    wild: Wild,
    arguments: Array,
    initial: Array,
    known_recruits: Array,
    years: Years,
    later: Array | None,
) -> tuple[Array, Array, Array]:
    """Numbers, the curve's recruits, and spawners. `later` is from `random_survivors`."""

    def a_year(carry: tuple[Array, Array], inputs: tuple) -> tuple[tuple, tuple]:
        older, waiting = carry  # the spawners of the last `lag` years, earliest first
        known, year, arriving = inputs
        parents = waiting[0] if wild.lag else jnp.sum(older * year.output)
        own = arguments if year.arguments is None else year.arguments
        expected = expected_recruits(wild, parents, own)
        older, numbers = step(older, known + expected * year.spread, year.survival)
        spawners = jnp.sum(numbers * year.output) if wild.lag else parents
        older = older if arriving is None else arriving
        return (older, jnp.append(waiting, spawners)[1:]), (numbers, expected, spawners)

    arriving = None if later is None else jnp.pad(later, ((0, 1), (0, 0)))
    before = jnp.sum(initial * years.output[0]) if wild.early_years == "first_year" else 0.0
    start = (initial, jnp.full(wild.lag, before, dtype=float))
    return jax.lax.scan(a_year, start, (known_recruits, years, arriving))[1]


def _penalise_initial(
    context: Context, centre: str, numbers: Array, recruits: Array, mortality: Array
) -> None:
    data = context.data
    weight = data["initial_weight"]
    expected = data["initial_centre"] if centre == "start" else recruits * survivorship(mortality)
    log_expected = masked_log(expected, weight)
    residuals = (masked_log(numbers, weight) - log_expected) / data["initial_sd"]
    context.terms["initial.penalty"] = weight * (
        0.5 * residuals**2 + jnp.log(data["initial_sd"]) + data["initial_log_centre"] * log_expected
    )
