"""The whole model: parameters -> selectivity -> mortality -> numbers -> predictions -> terms."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context, masked_log
from scaa.model.likelihoods import normal
from scaa.model.mortality import fishing_mortality, mean_survival, natural_mortality
from scaa.model.observations import observe_composition, observe_total
from scaa.model.population import Rates, numbers_at_age
from scaa.model.selectivity import curve_values, gear_selectivity
from scaa.model.structure import Layout
from scaa.model.variation import deviations, yearly


def evaluate(layout: Layout, parameters: Array, data: Array) -> Context:
    """Every objective term and result. `parameters` holds the fixed ones too, as estimated."""
    context = Context(layout, parameters, data)
    structure, results = layout.structure, context.results
    population = structure.population
    curves = {curve.name: curve_values(context, curve) for curve in structure.curves}
    fishing = [
        fishing_mortality(context, fleet, gear_selectivity(context, fleet, curves))
        for fleet in structure.fleets
    ]
    natural = natural_mortality(context, population)
    total = sum((part.total for part in fishing), natural + context.data["lamprey"])
    survival = jnp.exp(-total)
    alive = mean_survival(total, survival)
    error = jnp.zeros_like(total)
    if population.process_error:
        error = deviations(context, population.process_error)
        survival = survival * jnp.exp(error)
    spawning_survival = jnp.exp(-context.data["spawning_time"] * total)
    numbers = numbers_at_age(
        context, population, Rates(natural, total, survival, spawning_survival)
    )

    mean_numbers = numbers.all * alive
    for fleet, part in zip(structure.fleets, fishing, strict=True):
        kept = part.retained * mean_numbers
        observe_total(context, fleet.catch, kept)
        observe_composition(context, fleet.composition, kept)
        if part.discarded is not None:
            discards = part.discarded * mean_numbers
            observe_total(context, fleet.discards, discards)
            observe_composition(context, fleet.discard_composition, discards)
        results[f"F:{fleet.label}"] = part.total
        results[f"F_retained:{fleet.label}"] = part.retained
        results[f"kill:{fleet.label}"] = part.total * mean_numbers

    for survey in structure.surveys:
        timing = context.data[f"{survey.name}.timing"]
        present = alive if survey.averaged else jnp.exp(-timing * total)
        available = gear_selectivity(context, survey, curves) * present
        catchability = yearly(context, survey.catchability)
        results[f"catchability:{survey.label}"] = catchability
        counted = getattr(numbers, survey.origin) * available
        observe_total(context, survey.index, catchability[:, None] * counted)
        if survey.composition:
            aged = getattr(numbers, survey.composition.origin) * available
            observe_composition(context, survey.composition, aged)

    context.terms["priors"] = _priors(context, parameters)
    results.update(
        N=numbers.all,
        N_wild=numbers.wild,
        N_stocked=numbers.stocked,
        M=natural,
        Z=total,
        S_spawn=spawning_survival,
        process_error=error,
    )
    return context


def objective(layout: Layout, parameters: Array, data: Array) -> Array:
    """The negative log posterior."""
    terms = evaluate(layout, parameters, data).terms
    return jnp.sum(jnp.concatenate(list(terms.values())))


def _priors(context: Context, parameters: Array) -> Array:
    """[parameter]. A prior is normal in the value or in its log, whichever is estimated."""
    data = context.data
    to_log, to_natural = data["prior_to_log"], data["prior_to_natural"] > 0
    values = jnp.where(to_log > 0, masked_log(parameters, to_log), parameters)
    values = jnp.where(to_natural, jnp.exp(jnp.where(to_natural, parameters, 0.0)), values)
    return data["prior_weight"] * normal(values - data["prior_mean"], data["prior_log_sd"])
