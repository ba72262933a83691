"""Numbers at age in the fitted years, by origin."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from scaa.model.cohorts import per_recruit, step, survivorship
from scaa.model.context import Context, masked_log
from scaa.model.likelihoods import binomial
from scaa.model.recruitment import curve_arguments, expected_recruits, multiplier
from scaa.model.structure import Population, Wild
from scaa.model.variation import quantity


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
    if wild:
        parameters = quantity(context, wild.parameters)[0]
        spread = multiplier(context, wild.deviations) * data["wild_expected"]
        if wild.curve == "none":
            expected = parameters[0] * data["wild_expected"]
            wild_recruits = parameters[0] * spread
        else:
            wild_recruits = data["wild_early"] @ jnp.exp(context.parameters["wild_early"])

    def entering(worth: Worth, wild_recruits: Array) -> tuple[Array, Array]:
        """The first year's older fish, and the recruits of the fitted years."""
        recruits = worth.stocked * stocked_recruits + worth.wild * wild_recruits
        if population.history:
            return data["history"] @ recruits[:past], recruits[past:]
        share = worth.first_stocked * data["initial_stocked"] + worth.wild * data["initial_wild"]
        return share * (data["initial_ages"] @ jnp.exp(context.parameters["initial"])), recruits

    def counted(worth: Worth) -> Array:
        return follow(*entering(worth, wild_recruits), rates.survival)

    every = power = Worth(1.0, 1.0, 1.0)
    if population.powers:
        rpi = quantity(context, population.powers)[0]
        power = Worth(*(data[f"esbi.{name}"] @ rpi for name in Worth._fields))

    if wild and wild.curve != "none":
        worth = power if wild.follows_esbi else every
        per_fish = data["esbi.spawning" if wild.follows_esbi else "spawning_output"]
        last_year = data["is_last_year"]
        output = worth.wild * (last_year @ per_fish)
        unfished = per_recruit(last_year @ rates.natural, data["spawning_time"], output)
        arguments = curve_arguments(wild, parameters, unfished)
        numbers, from_curve, spawners = _follow_with_curve(
            wild,
            arguments,
            *entering(worth, wild_recruits),
            jnp.multiply(worth.wild, spread[past:]),
            rates.survival,
            per_fish * rates.spawning_survival,
        )
        expected = jnp.pad(from_curve, (past, 0)) * data["wild_expected"]
        wild_recruits = wild_recruits + expected * spread
        context.results.update(stock_recruit=arguments, spawners=spawners)
    if not wild or wild.curve == "none" or wild.follows_esbi:
        numbers = counted(every)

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


def _follow_with_curve(
    wild: Wild,
    arguments: Array,
    initial: Array,
    known_recruits: Array,
    spread: Array,
    survival: Array,
    output: Array,
) -> tuple[Array, Array, Array]:
    """Numbers, the curve's recruits, and spawners. `output` is theirs per fish on 1 January."""

    def a_year(carry: tuple[Array, Array], year: tuple[Array, ...]) -> tuple[tuple, tuple]:
        older, waiting = carry  # the spawners of the last `lag` years, earliest first
        known, deviation, surviving, per_fish = year
        parents = waiting[0] if wild.lag else jnp.sum(older * per_fish)
        expected = expected_recruits(wild, parents, arguments)
        older, numbers = step(older, known + expected * deviation, surviving)
        spawners = jnp.sum(numbers * per_fish) if wild.lag else parents
        return (older, jnp.append(waiting, spawners)[1:]), (numbers, expected, spawners)

    before = jnp.sum(initial * output[0]) if wild.early_years == "first_year" else 0.0
    start = (initial, jnp.full(wild.lag, before, dtype=float))
    return jax.lax.scan(a_year, start, (known_recruits, spread, survival, output))[1]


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
