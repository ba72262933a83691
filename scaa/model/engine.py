"""The whole model: deviations -> selectivity -> mortality -> numbers -> predictions -> terms."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import jax.numpy as jnp

from scaa.model import jax_options  # noqa: F401
from scaa.model.dynamics import Dynamics
from scaa.model.fleets import Fishing, Fleet
from scaa.model.mortality import Rates, rates_of
from scaa.model.observations.base import Prediction
from scaa.model.parts import Array, parts_in, with_parts
from scaa.model.population import follow_population, population_terms
from scaa.model.processes import Process
from scaa.model.selectivity import Curve
from scaa.model.stacking import stacked
from scaa.model.structure import Layout, Model
from scaa.model.surveys import Sampling, Surveyed
from scaa.model.terms import users_term


class ModelResults(NamedTuple):
    dynamics: Dynamics
    predictions: dict[str, Prediction]  # by the setting of each series of data
    terms: OrderedDict[str, Array]  # of the objective. JAX would sort a plain dict.


def objective(layout: Layout, parameters: Any, data: Any) -> Array:
    """The negative log posterior. `parameters` holds the fixed ones too, as they are estimated."""
    terms = evaluate(layout, parameters, data).terms
    return jnp.sum(jnp.concatenate([term.ravel() for term in terms.values()]))


def evaluate(layout: Layout, parameters: Any, data: Any) -> ModelResults:
    return observe(*populate(layout.model_at(parameters, data)))


def populate(model: Model) -> tuple[Model, Dynamics]:
    """The model with the deviations of every process, and its mortality and numbers."""
    model = with_deviations(model)
    rates, fishing, sampling = mortality_of(model)
    population, of_numbers = follow_population(model, rates)
    kill = [each.total * population.numbers * rates.mean_survival for each in fishing]
    return _with_processes(model, of_numbers), Dynamics(rates, population, fishing, kill, sampling)


def with_deviations(model: Model) -> Model:
    """Of every process whose deviations need no population."""
    processes = [each for each in parts_in(model, Process) if not each.of_numbers]
    tables = stacked(lambda process: process.with_deviations().deviations, processes)
    pairs = zip(processes, tables, strict=True)
    return _with_processes(model, (replace(each, deviations=table) for each, table in pairs))


def _with_processes(model: Model, processes: Iterable[Process]) -> Model:
    named = {process.name: process for process in processes}
    return with_parts(model, Process, lambda old: named.get(old.name, old)) if named else model


def mortality_of(model: Model) -> tuple[Rates, list[Fishing], list[Sampling]]:
    """All that does not depend on the numbers of fish."""
    values = stacked(Curve.values, model.curves)
    curves = {curve.name: each for curve, each in zip(model.curves, values, strict=True)}
    fishing = stacked(
        Fleet.fishing,
        model.fleets,
        [fleet.selectivity(curves) for fleet in model.fleets],
        [model.multiplier("catchability", fleet.label) for fleet in model.fleets],
    )
    sampling = [
        survey.sampling(
            survey.selectivity(curves),
            model.multiplier("catchability", survey.label),
            model.shape[0],
        )
        for survey in model.surveys
    ]
    natural = model.mortality.natural_rate(model.multiplier("natural_mortality"))
    lamprey = model.mortality.lamprey
    # XLA would work out the long gradient of Z again for each of its uses. It never repeats a
    # division, whereas some of its releases ignore `optimization_barrier` here.
    total = sum((each.total for each in fishing), natural + lamprey) / model.one
    return rates_of(model.biology, natural, lamprey, total), fishing, sampling


def predict(model: Model, dynamics: Dynamics) -> dict[str, Prediction]:
    """Every series of data, by its setting."""
    rates, population = dynamics.rates, dynamics.population
    mean_numbers = population.numbers * rates.mean_survival
    stock = Surveyed(
        {"all": population.numbers, "wild": population.wild, "stocked": population.stocked},
        rates.total,
        rates.mean_survival,
        model.biology.spawning_biomass * rates.spawning_survival,
        sum((each.total for each in dynamics.fishing), jnp.zeros(model.shape)),
    )
    by_gear = [
        *stacked(
            lambda fleet, own: fleet.predict(own, mean_numbers), model.fleets, dynamics.fishing
        ),
        *stacked(lambda survey, own: survey.predict(own, stock), model.surveys, dynamics.sampling),
    ]
    found = {covariate.name: covariate.predict() for covariate in model.covariates}
    if counts := model.recruitment.origin_counts:
        found[counts.name] = counts.predict(population.recruits_stocked, population.recruits_wild)
    for gear, predictions in zip(model.gears, by_gear, strict=True):
        found.update(zip((series.name for series in gear.observations), predictions, strict=True))
    return found


def observe(model: Model, dynamics: Dynamics) -> ModelResults:
    """Predicted data, and every term of the objective."""
    predictions = predict(model, dynamics)
    penalised = [process for process in parts_in(model, Process) if process.density]
    scores = stacked(Process.score, penalised)
    terms = OrderedDict((each.name, score) for each, score in zip(penalised, scores, strict=True))
    for fleet, fishing in zip(model.fleets, dynamics.fishing, strict=True):
        terms |= fleet.penalties(fishing)
    terms |= population_terms(model, dynamics.rates, dynamics.population)
    terms |= {name: prediction.score for name, prediction in predictions.items()}
    terms |= {term.function.name: users_term(model, dynamics, term) for term in model.terms}
    if model.priors:
        terms["priors"] = model.priors.score(model.vector)
    return ModelResults(dynamics, predictions, terms)
