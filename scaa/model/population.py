"""Numbers at age in the fitted years: what the yearly step is given, and what comes of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from scaa.model.arithmetic import masked_log
from scaa.model.mortality import Rates
from scaa.model.origins import ALL_FISH, STOCKED_FISH, WILD_FISH, Arrivals
from scaa.model.parts import Array, ByRecruitYear, ByYear, ByYearAge
from scaa.model.processes import Process
from scaa.model.step import State, Year, YearResult, all_at_once, in_turn, parents_among
from scaa.model.structure import Model
from scaa.model.wild import deviation_factor, expected_wild, known_wild, yearly_spawning


class Population(NamedTuple):
    """Numbers are those of 1 January. The compiler drops whatever a program does not use."""

    numbers: ByYearAge
    wild: ByYearAge
    stocked: ByYearAge
    process_error: ByYearAge  # in log survival to the next year
    post_stocking: ByRecruitYear
    recruits_stocked: ByRecruitYear
    recruits_wild: ByRecruitYear
    recruits_expected: ByRecruitYear  # wild ones, where `Recruitment.predicted`
    spawners: ByYear  # in the units of the stock-recruit curve, or None without one
    curve: Array  # its arguments, at the mean effect of any covariates
    esbi: ByYear | None


def follow_population(model: Model, rates: Rates) -> tuple[Population, list[Process]]:
    """With the processes `of_numbers`, whose deviations are now known."""
    recruitment, curve = model.recruitment, model.curve
    post_stocking = recruitment.multiplier(recruitment.post_stocking)
    arrivals = model.initial.arrivals(recruitment.stocked * post_stocking, known_wild(model))
    arguments, spawning = yearly_spawning(model, curve, rates) if curve else (None, None)
    on_esbi = bool(curve and curve.follows_esbi)

    # Step all fish through the years. Where they are states, that also gives the error in survival.
    survival, error = _survival(model, rates)
    next_older = model.states.next_older(model.mortality.process_error)
    years = Year(None, survival, None if on_esbi else spawning, next_older)
    every = parents = _run(model, arrivals, years)
    survivors, processes = every.numbers * survival, list[Process]()
    if next_older is not None:
        error, processes = _implied_error(model, survivors)
        survival = survival * jnp.exp(error)
    if on_esbi:  # the parents are then the same fish, weighted by their RPIs
        parents = _run(model, arrivals, Year(None, survival, spawning))

    # Add the curve's recruits to the wild ones, so that each origin can be followed.
    expected = expected_wild(model, arrivals.wild, parents.expected)
    if curve and not model.states.recruits:
        arrivals = arrivals._replace(wild=arrivals.wild + expected * deviation_factor(model))
    numbers = every.numbers
    if on_esbi and next_older is None:  # only now are all the wild recruits known
        numbers = arrivals.cohorts(ALL_FISH, survival)
        survivors = numbers * survival
    log_expected = masked_log(expected, recruitment.predicted)
    processes += model.states.with_deviations(log_expected, survivors)
    return Population(
        numbers,
        *_by_origin(model, arrivals, survival, numbers),
        error,
        post_stocking,
        arrivals.stocked,
        arrivals.wild,
        expected,
        parents.spawners,
        arguments,
        _esbi(model, arrivals, survival, rates),
    ), processes


def _run(model: Model, arrivals: Arrivals, years: Year) -> YearResult:
    """All fish, or, where they spawn for a curve that follows the ESBI, all weighted by RPI."""
    spawning, weights, before = years.spawning, ALL_FISH, None
    curve = model.curve if spawning else None
    if curve and curve.follows_esbi and model.powers:
        weights = model.powers.weights()
    older, recruits = arrivals.weighted(weights)
    if curve and spawning:
        young = recruits if curve.recruits_are_states else None
        spawning = spawning._replace(multiplier=weights.wild * spawning.multiplier, young=young)
        # The years before the first are taken to have had its spawners.
        first = jax.tree.map(lambda values: values[0], spawning)
        before = jnp.full(curve.lag, parents_among(older, first))
    waits = years.next_older is None or (curve and not curve.recruits_are_states)
    years = years._replace(recruits=recruits, spawning=spawning)
    return (in_turn if waits else all_at_once)(curve, State(older, before), years)


def _survival(model: Model, rates: Rates) -> tuple[ByYearAge, ByYearAge]:
    """With any process error that is a parameter, and that error."""
    process = model.mortality.process_error
    if process is None or process.of_numbers:
        return rates.survival, jnp.zeros_like(rates.survival)
    return rates.survival * jnp.exp(process.by_year), process.by_year


def _implied_error(model: Model, survivors: ByYearAge) -> tuple[ByYearAge, list[Process]]:
    """The process error between these survivors and the states of the next year."""
    process = model.mortality.process_error
    if process is None:
        return model.states.survival_error(survivors), []
    process = process.with_deviations(masked_log(survivors[:-1], model.states.present[:-1]))
    return process.by_year, [process]


def _by_origin(
    model: Model, arrivals: Arrivals, survival: ByYearAge, numbers: ByYearAge
) -> tuple[ByYearAge, ByYearAge]:
    """Wild fish, and then stocked ones."""
    if model.recruitment.wild and model.recruitment.has_stocked:
        return arrivals.cohorts(WILD_FISH, survival), arrivals.cohorts(STOCKED_FISH, survival)
    none = jnp.zeros_like(numbers)
    return (numbers, none) if model.recruitment.wild else (none, numbers)


def _esbi(model: Model, arrivals: Arrivals, survival: ByYearAge, rates: Rates) -> ByYear | None:
    if model.powers is None:
        return None
    effective = arrivals.cohorts(model.powers.weights(), survival)
    return jnp.sum(effective * rates.spawning_survival * model.powers.spawning_biomass, axis=1)


def population_terms(model: Model, rates: Rates, population: Population) -> dict[str, Array]:
    """The penalties on recruits and on the first year, apart from those of processes."""
    initial, recruitment, wild, terms = model.initial, model.recruitment, model.recruitment.wild, {}
    if initial.flat_precision is not None:
        logs = (initial.log_numbers, wild.log_early if wild else None)
        squares = sum(jnp.sum(each**2) for each in logs if each is not None)
        terms["initial"] = (0.5 * initial.flat_precision * squares)[None]
    if wild and (weight := wild.log_expected_weight) is not None:
        logs = masked_log(population.recruits_expected, weight)
        terms["recruitment.wild.log_expected"] = weight * logs
    if initial.penalty:
        # Recruits that no level or curve predicts are their own expectation.
        expected = (population.recruits_expected, population.recruits_wild)
        first = jnp.where(recruitment.predicted > 0, *expected)[0] + recruitment.stocked[0]
        numbers, mortality = population.numbers[0], rates.total[0]
        terms["initial.penalty"] = initial.penalty.score(numbers, first, mortality)
    return terms
