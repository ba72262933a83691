"""The whole model: parameters -> selectivity -> mortality -> numbers -> predictions -> terms."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scaa.model.at_age import observe_at_age
from scaa.model.cohorts import mean_survival, survival_to
from scaa.model.context import Context, Data, masked_log
from scaa.model.covariates import add_covariate, affected
from scaa.model.indices import measured
from scaa.model.likelihoods import normal
from scaa.model.mortality import Fishing, fishing_from_states, fishing_mortality, natural_mortality
from scaa.model.observations import observe_composition, observe_total
from scaa.model.population import Numbers, Rates, numbers_at_age
from scaa.model.processes import effects
from scaa.model.selectivity import curve_values, gear_selectivity
from scaa.model.stacking import run_stacked
from scaa.model.structure import Fleet, Layout, Structure, Survey
from scaa.model.terms import add_terms
from scaa.model.variation import deviations, holds_states, yearly


class Stock(NamedTuple):
    """What the observations are predicted from, each [year, age]."""

    numbers: Numbers
    total: Array  # Z
    alive: Array  # the mean fraction alive over the year
    fishing: list[Fishing]
    selectivity: list[Array]  # of each survey
    catchability: list[Array]  # of each survey, [year]


def evaluate(layout: Layout, parameters: Array, data: Data) -> Context:
    """Every objective term and result. `parameters` holds the fixed ones too, as estimated."""
    context = Context(layout, parameters, data)
    observe(layout.structure, context, populate(layout.structure, context))
    return context


def objective(layout: Layout, parameters: Array, data: Data) -> Array:
    """The negative log posterior."""
    terms = evaluate(layout, parameters, data).terms
    return jnp.sum(jnp.concatenate(list(terms.values())))


def populate(structure: Structure, context: Context) -> Stock:
    """Mortality and numbers."""
    population, results = structure.population, context.results
    for covariate in structure.covariates:
        add_covariate(context, covariate)
    shapes = run_stacked(context, [(curve_values, curve) for curve in structure.curves])
    curves = {curve.name: shape for curve, shape in zip(structure.curves, shapes, strict=True)}
    steps = [
        (fishing_from_states, fleet)
        if fleet.rates
        else (fishing_mortality, fleet, gear_selectivity(context, fleet, curves))
        for fleet in structure.fleets
    ]
    # A covariate acts on a fleet from outside it, so fleets that look alike may not be.
    fishing = run_stacked(context, steps, apart=bool(structure.covariates))
    natural = natural_mortality(context, population)
    total = context.stored(sum((part.total for part in fishing), natural + context.data["lamprey"]))
    survival = jnp.exp(-total)
    alive = mean_survival(total, survival)
    results["process_error"] = jnp.zeros_like(total)
    if population.process_error and not holds_states(context, population.process_error):
        results["process_error"] = deviations(context, population.process_error)
        survival = survival * jnp.exp(results["process_error"])
    if "staying" in context.data:
        survival = survival * context.data["staying"]
    spawning_survival = survival_to(context.data["spawning_time"], total)
    if "f_before_spawning" in context.data:
        other = natural + context.data["lamprey"]
        spawning_survival = survival_to(context.data["m_before_spawning"], other)
        spawning_survival *= survival_to(context.data["f_before_spawning"], total - other)
    rates = Rates(natural, total, survival, spawning_survival)
    numbers = numbers_at_age(context, population, rates)
    results.update(
        N=numbers.all,
        N_wild=numbers.wild,
        N_stocked=numbers.stocked,
        M=natural,
        Z=total,
        S_spawn=spawning_survival,
    )
    for fleet, part in zip(structure.fleets, fishing, strict=True):
        results[f"F:{fleet.label}"] = part.total
        results[f"F_retained:{fleet.label}"] = part.retained
        results[f"kill:{fleet.label}"] = part.total * numbers.all * alive
    selectivity = [gear_selectivity(context, survey, curves) for survey in structure.surveys]
    catchability = [yearly(context, survey.catchability) for survey in structure.surveys]
    for at, survey in enumerate(structure.surveys):
        catchability[at] = affected(context, f"catchability.{survey.label}", catchability[at])
        results[f"catchability:{survey.label}"] = catchability[at]
        if survey.deviations:
            selectivity[at] = selectivity[at] * jnp.exp(effects(context, survey.deviations))
            results[f"selectivity:{survey.label}"] = selectivity[at]
        if survey.by_age:  # reported as that of the most catchable age, and a selectivity
            largest = results[f"selectivity:{survey.label}"].max(axis=1)
            results[f"selectivity:{survey.label}"] /= largest[:, None]
            results[f"catchability:{survey.label}"] *= largest
    return Stock(numbers, total, alive, fishing, selectivity, catchability)


def observe(structure: Structure, context: Context, stock: Stock) -> None:
    """Predicted data, their likelihoods, and the priors."""
    mean_numbers = stock.numbers.all * stock.alive

    def of_fleet(context: Context, fleet: Fleet, part: Fishing) -> None:
        kept = part.retained * mean_numbers
        observe_total(context, fleet.catch, kept)
        observe_composition(context, fleet.composition, kept)
        observe_at_age(context, fleet.at_age, kept)
        if part.discarded is not None:
            discards = part.discarded * mean_numbers
            observe_total(context, fleet.discards, discards)
            observe_composition(context, fleet.discard_composition, discards)

    def of_survey(
        context: Context, survey: Survey, selectivity: Array, catchability: Array
    ) -> None:
        timing = context.data[f"{survey.name}.timing"]
        alive = stock.alive if survey.averaged else survival_to(timing, stock.total)
        numbers, available = getattr(stock.numbers, survey.origin), selectivity * alive
        counted = numbers * available
        if survey.measures != "abundance":
            counted = measured(structure, context, survey, numbers, alive)
        observe_total(context, survey.index, counted, catchability)
        if survey.at_age:
            by_age = catchability[:, None] * selectivity
            observe_at_age(context, survey.at_age, numbers * alive, by_age)
        if survey.composition:
            aged = getattr(stock.numbers, survey.composition.origin) * available
            observe_composition(context, survey.composition, aged)

    fleets = zip(structure.fleets, stock.fishing, strict=True)
    surveys = zip(structure.surveys, stock.selectivity, stock.catchability, strict=True)
    run_stacked(context, [(of_fleet, *each) for each in fleets])
    run_stacked(context, [(of_survey, *each) for each in surveys])
    add_terms(structure, context)
    context.terms["priors"] = _priors(structure, context)


def _priors(structure: Structure, context: Context) -> Array:
    """[parameter]. A prior is normal in the value or in its log, whichever is estimated."""
    data, values = context.data, context.vector
    if structure.priors_transform:
        to_log, to_natural = data["prior_to_log"], data["prior_to_natural"] > 0
        values = jnp.where(to_log > 0, masked_log(values, to_log), values)
        values = jnp.where(to_natural, jnp.exp(jnp.where(to_natural, values, 0.0)), values)
    return data["prior_weight"] * normal(values - data["prior_mean"], data["prior_log_sd"])
