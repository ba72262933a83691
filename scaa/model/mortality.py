"""Instantaneous mortality by cause, [year, age]."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context, masked_log, safe_divide
from scaa.model.covariates import affected
from scaa.model.processes import effects, levels, picked
from scaa.model.structure import Fleet, Population
from scaa.model.variation import quantity, yearly

EXCESS_F_COST = 1000.0


class Fishing(NamedTuple):
    retained: Array
    discarded: Array | None

    @property
    def total(self) -> Array:
        return self.retained if self.discarded is None else self.retained + self.discarded


def natural_mortality(context: Context, population: Population) -> Array:
    if population.natural is None:
        natural = context.data["known_natural"]
    else:
        by_age = quantity(context, population.natural) @ context.data["natural_groups"]
        natural = jnp.broadcast_to(by_age, (context.n_years, context.n_ages))
    if population.natural_deviations:
        natural = natural * jnp.exp(effects(context, population.natural_deviations))
    return affected(context, "M", natural)


def fishing_from_states(context: Context, fleet: Fleet) -> Fishing:
    """Its intensity is the largest F at age, and its selectivity F over that."""
    assert fleet.rates
    rates = picked(jnp.exp(levels(context, fleet.rates)), fleet.rates.columns)
    rates = affected(context, f"catchability.{fleet.label}", rates)
    largest, effort = jnp.max(rates, axis=1), context.data[f"{fleet.name}.effort"]
    if fleet.rates.name.endswith("catchability_at_age"):
        context.results[f"catchability:{fleet.label}"] = largest
    context.results[f"intensity:{fleet.label}"] = largest * effort
    context.results[f"selectivity:{fleet.label}"] = safe_divide(rates, largest[:, None])
    return _by_fate(context, fleet, rates * effort[:, None])


def fishing_mortality(context: Context, fleet: Fleet, selectivity: Array) -> Fishing:
    data, name = context.data, fleet.name
    intensity = jnp.zeros(context.n_years)
    if fleet.catchability:
        catchability = yearly(context, fleet.catchability)
        catchability = affected(context, f"catchability.{fleet.label}", catchability)
        context.results[f"catchability:{fleet.label}"] = catchability
        intensity = intensity + catchability * data[f"{name}.effort"]
    if fleet.intensity:
        assumed = yearly(context, fleet.intensity)
        if f"{name}.link" in data:
            gap = masked_log(intensity / assumed, data[f"{name}.effort"])
            context.results[f"effort_gap:{fleet.label}"] = gap
            context.terms[f"{name}.effort"] = 0.5 * (data[f"{name}.link"] @ gap) ** 2
        intensity = intensity + assumed * data[f"{name}.without_effort"]
    if fleet.tied:
        intensity = data[f"{name}.ties"] @ intensity
    context.results[f"intensity:{fleet.label}"] = intensity
    if fleet.limited:
        largest = jnp.max(selectivity, axis=1)
        # An age on its bound of 1 ties with the age fixed at 1, and must not share its gradient.
        excess = intensity * jnp.where(largest == 1, 1.0, largest) - data[f"{name}.maximum_f"]
        context.terms[f"{name}.maximum_f"] = EXCESS_F_COST * jnp.maximum(excess, 0.0) ** 2
    return _by_fate(context, fleet, intensity[:, None] * selectivity)


def _by_fate(context: Context, fleet: Fleet, caught: Array) -> Fishing:
    data, name = context.data, fleet.name
    if not fleet.releases:
        return Fishing(caught, None)
    return Fishing(caught * data[f"{name}.retained"], caught * data[f"{name}.released_dead"])
