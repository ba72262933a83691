"""Numbers at age in the fitted years: what the yearly step is given, and what comes of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from scaa.model.arithmetic import masked_log
from scaa.model.cohorts import per_recruit
from scaa.model.mortality import Rates
from scaa.model.observations.covariates import affected
from scaa.model.origins import ALL_FISH, STOCKED_FISH, WILD_FISH, Arrivals
from scaa.model.parts import Array, ByRecruitYear, ByYear, ByYearAge
from scaa.model.processes import Process
from scaa.model.recruitment import StockRecruit, Wild
from scaa.model.step import Spawning, State, Year, YearResult, all_at_once, in_turn, parents_among
from scaa.model.structure import Model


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
    arrivals = model.initial.arrivals(recruitment.stocked * post_stocking, _known_wild(model))
    arguments, spawning = _spawning(model, curve, rates) if curve else (None, None)
    by_power = bool(curve and curve.follows_esbi)

    survival, error = _survival(model, rates)
    next_older = model.states.next_older(model.mortality.process_error)
    years = Year(None, survival, None if by_power else spawning, next_older)
    every = parents = _run(model, arrivals, years)
    survivors, processes = every.numbers * survival, list[Process]()
    if next_older is not None:
        error, processes = _implied_error(model, survivors)
        survival = survival * jnp.exp(error)
    if by_power:
        parents = _run(model, arrivals, Year(None, survival, spawning))

    expected = _expected_wild(model, arrivals.wild, parents.expected)
    if curve and not model.states.recruits:
        arrivals = arrivals._replace(wild=arrivals.wild + expected * _spread(model))
    numbers = every.numbers
    if by_power and next_older is None:  # only now are all the wild recruits known
        numbers = arrivals.cohorts(ALL_FISH, survival)
        survivors = numbers * survival
    processes += model.states.with_deviations(
        masked_log(expected, recruitment.predicted), survivors
    )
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


def _usual(model: Model) -> ByRecruitYear:
    """Multiplies expected wild recruits: 0 where there are none, and any effect of covariates."""
    predicted, effect = model.recruitment.predicted, model.multiplier("recruits")
    if effect is None:
        return predicted
    past = len(predicted) - len(effect)
    return jnp.pad(affected(predicted[past:], effect), (past, 0))


def _spread(model: Model) -> ByRecruitYear:
    """Wild recruits over their expectation, unless they are states."""
    wild = model.recruitment.wild
    return model.recruitment.multiplier(wild.deviations if wild else None)


def _known_wild(model: Model) -> ByRecruitYear:
    """The wild recruits that need no spawners: about a level, as parameters, or as states."""
    recruitment, wild = model.recruitment, model.recruitment.wild
    if wild is None:
        return jnp.zeros_like(recruitment.stocked)
    if wild.early_years is None:
        return _expected_wild(model, None, None) * _spread(model)
    early = wild.early_years @ jnp.exp(wild.log_early)
    if model.states.recruits:
        return early + model.states.wild_recruits(recruitment.predicted)
    return early


def _expected_wild(model: Model, recruits: Array, of_curve: Array) -> ByRecruitYear:
    """From the curve's fitted years, the last year's `recruits`, or their level."""
    wild, usual = model.recruitment.wild, _usual(model)
    if wild is None:
        return jnp.zeros_like(usual)
    if wild.curve:
        return jnp.pad(of_curve, (len(usual) - len(of_curve), 0)) * usual
    return usual * (
        jnp.roll(recruits, 1) if model.states.walks else wild.parameters.natural()[0, 0]
    )


def _spawning(model: Model, curve: StockRecruit, rates: Rates) -> tuple[Array, Spawning]:
    """The curve's usual arguments, and what it meets in each year."""
    biology, wild, last, n_years = (
        model.biology,
        model.recruitment.wild,
        model.is_last_year,
        model.shape[0],
    )
    assert wild
    per_fish, worth = biology.spawning_output, 1.0
    if curve.follows_esbi and model.powers:
        per_fish, worth = model.powers.spawning_biomass, model.powers.weights().wild
    time = biology.spawning_time
    if biology.m_before_spawning is not None:
        time = last @ biology.m_before_spawning
    staying = 1.0 if biology.staying is None else biology.staying
    unfished = per_recruit(last @ rates.natural, time, worth * (last @ per_fish), staying)
    usual, by_year = _curve_arguments(model, wild, curve, unfished)
    multiplier = jnp.zeros(n_years)
    if not curve.recruits_are_states:
        multiplier = (_usual(model) * _spread(model))[-n_years:]
    return usual, Spawning(by_year, per_fish * rates.spawning_survival, multiplier)


def _curve_arguments(
    model: Model, wild: Wild, curve: StockRecruit, unfished: Array
) -> tuple[Array, Array]:
    """At the mean effect of covariates on its parameters, and then [year, argument]."""
    parameters, n_years = wild.parameters.natural()[0], model.shape[0]
    effects = [model.multiplier("curve", key) for key in curve.function.parameters]
    if all(effect is None for effect in effects):
        arguments = curve.arguments(parameters, unfished)
        return arguments, jnp.broadcast_to(arguments, (n_years, len(arguments)))
    by_year = jnp.stack([affected(jnp.ones(n_years), effect) for effect in effects], axis=1)
    fitted = jnp.cumsum(model.is_last_year[::-1])[::-1]
    mean = jnp.exp(fitted @ jnp.log(by_year) / fitted.sum())
    each_year = jax.vmap(curve.arguments, (0, None))(parameters * by_year, unfished)
    return curve.arguments(parameters * mean, unfished), each_year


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
        terms["initial.penalty"] = initial.penalty.score(
            population.numbers[0], first, rates.total[0]
        )
    return terms
