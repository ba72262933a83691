"""Numbers at age: N(y+1, a+1) = N(y, a) x survival, with a plus group."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.model.context import Context, masked_log
from scaa.model.likelihoods import binomial
from scaa.model.recruitment import CURVES, curve_arguments, multiplier, survivorship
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


def _with_recruits(older: Array, recruits: Array) -> Array:
    return jnp.where(np.arange(len(older)) == 0, recruits, older)


def _a_year_older(survivors: Array) -> Array:
    is_plus_group = np.arange(len(survivors)) == len(survivors) - 1
    return jnp.pad(survivors[:-1], (1, 0)) + jnp.where(is_plus_group, survivors, 0.0)


def project(initial: Array, recruits: Array, survival: Array) -> Array:
    """[year, age], from the first year's numbers above the first age and each year's recruits."""

    def step(older: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        numbers = _with_recruits(older, year[0])
        return _a_year_older(numbers * year[1]), numbers

    return jax.lax.scan(step, initial, (recruits, survival))[1]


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

    if population.history:
        initial_stocked = data["history"] @ stocked_recruits[:past]
        initial_wild = data["history"] @ wild_recruits[:past]
    else:
        initial = data["initial_ages"] @ jnp.exp(context.parameters["initial"])
        initial_stocked = initial * data["initial_stocked"]
        initial_wild = initial * data["initial_wild"]
    initial = initial_stocked + initial_wild
    known_recruits = (stocked_recruits + wild_recruits)[past:]

    if wild and wild.curve != "none":
        arguments = curve_arguments(context, wild, parameters, rates.natural)
        context.results["stock_recruit"] = arguments
        curve = lambda spawners: CURVES[wild.curve](spawners, *arguments)  # noqa: E731
        output = data["spawning_output"] * rates.spawning_survival
        numbers, from_curve = _project_with_curve(
            wild, curve, initial, known_recruits, spread[past:], rates.survival, output
        )
        expected = jnp.pad(from_curve, (past, 0)) * data["wild_expected"]
        wild_recruits = wild_recruits + expected * spread
    else:
        numbers = project(initial, known_recruits, rates.survival)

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

    if not (wild and population.stocked):
        none = jnp.zeros_like(numbers)
        return Numbers(numbers, numbers, none) if wild else Numbers(numbers, none, numbers)
    # The compiler drops these two from any program that does not use them.
    return Numbers(
        numbers,
        project(initial_wild, wild_recruits[past:], rates.survival),
        project(initial_stocked, stocked_recruits[past:], rates.survival),
    )


def _project_with_curve(
    wild: Wild,
    curve: Callable[[Array], Array],
    initial: Array,
    known_recruits: Array,
    spread: Array,
    survival: Array,
    output: Array,
) -> tuple[Array, Array]:
    """Numbers, and the curve's recruits. `output` is spawning units per fish on 1 January."""

    def step(carry: tuple[Array, Array], year: tuple[Array, ...]) -> tuple[tuple, tuple]:
        older, spawners = carry  # spawners of the last `lag` years, earliest first
        known, deviation, surviving, per_fish = year
        expected = curve(spawners[0])
        numbers = _with_recruits(older, known + expected * deviation)
        spawners = jnp.concatenate([spawners[1:], jnp.sum(numbers * per_fish, keepdims=True)])
        return (_a_year_older(numbers * surviving), spawners), (numbers, expected)

    before = jnp.sum(initial * output[0]) if wild.early_years == "first_year" else 0.0
    start = (initial, jnp.full(wild.lag, before, dtype=float))
    return jax.lax.scan(step, start, (known_recruits, spread, survival, output))[1]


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
