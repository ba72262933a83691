"""Strain cohorts (Ebener et al. 2024, eq. 4 and 7). All strains survive and grow alike."""

from typing import NamedTuple

import jax.numpy as jnp

from scaa.model import jax_options  # noqa: F401
from scaa.model.cohorts import survival_to
from scaa.model.origins import Arrivals, OriginWeights
from scaa.model.parts import Array
from scaa.model.step import follow


class FittedArrays(NamedTuple):
    """Under their names in a saved fit."""

    Z: Array
    S_spawn: Array
    process_error: Array
    N_wild: Array
    N_stocked: Array
    recruits_wild: Array
    post_stocking: Array


class CohortRates(NamedTuple):
    """An assessment's results, from its first year of recruitment."""

    survival: Array  # [year, age], to the next year
    spawning: Array  # [year, age]: spawning biomass of both sexes, per fish on 1 January
    wild: Array  # [year, age], numbers
    post_stocking: Array  # [year]: multiplies stocked recruits; 1 where `survival` carries it
    first_stocked: Array  # [age]: hatchery fish that were there before the first year


class Stocking(NamedTuple):
    """The hatchery fish to follow."""

    rows: Array  # [year], of `CohortRates`: a year outside them has those of the nearest
    recruits: Array  # [year, strain], at the first age
    first_shares: Array  # [strain, age], of `CohortRates.first_stocked`


def fitted_rates(
    fitted: FittedArrays, history: Array, spawning_time: Array, mature_weight: Array
) -> CohortRates:
    """`history` is the Z assumed before the first fitted year, whose biology those years take."""
    past, mortality = len(history), jnp.vstack([history, fitted.Z])
    survival = jnp.exp(jnp.pad(fitted.process_error, ((past, 0), (0, 0))) - mortality)
    to_spawning = jnp.vstack([survival_to(spawning_time, history), fitted.S_spawn])
    first_wild, first_stocked = (fish[0] * (not past) for fish in (fitted.N_wild, fitted.N_stocked))
    return CohortRates(
        survival,
        to_spawning * jnp.pad(mature_weight, ((past, 0), (0, 0)), "edge"),
        follow(first_wild, fitted.recruits_wild, survival),
        fitted.post_stocking,
        first_stocked,
    )


def strain_numbers(rates: CohortRates, stocking: Stocking) -> Array:
    """[year, strain, age], with wild fish as the last strain."""
    per_fish_stocked = Arrivals(rates.post_stocking[stocking.rows], 0.0, rates.first_stocked)
    weights = OriginWeights(stocking.recruits.T, stocking.first_shares, 0.0)
    hatchery = per_fish_stocked.cohorts(weights, rates.survival[stocking.rows])
    return jnp.concatenate([hatchery, rates.wild[stocking.rows, None]], axis=1)


def spawning_biomass(rates: CohortRates, stocking: Stocking) -> Array:
    """[year, strain], of both sexes."""
    return jnp.sum(strain_numbers(rates, stocking) * rates.spawning[stocking.rows, None], axis=2)


def held(rates: CohortRates, years: int) -> CohortRates:
    """With more years at the last one's rates, stocked fish's survival and wild recruits."""

    def longer(values: Array) -> Array:
        return jnp.concatenate([values, jnp.repeat(values[-1:], years, axis=0)])

    survival, last = longer(rates.survival), len(rates.wild) - 1
    wild = follow(rates.wild[last], longer(rates.wild[last:, 0]), survival[last:])
    return CohortRates(
        survival,
        longer(rates.spawning),
        jnp.concatenate([rates.wild[:last], wild]),
        longer(rates.post_stocking),
        rates.first_stocked,
    )
