"""Strain cohorts (Ebener et al. 2024, eq. 4 and 7). All strains survive and grow alike."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp

from scaa.model.cohorts import Array, survival_to
from scaa.model.population import follow


class Rates(NamedTuple):
    """An assessment's results, from its first year of recruitment."""

    survival: Array  # [year, age], to the next year
    spawning: Array  # [year, age]: spawning biomass of both sexes, per fish on 1 January
    wild: Array  # [year, age], numbers
    post_stocking: Array  # [year]: multiplies stocked recruits; 1 where `survival` carries it
    first_stocked: Array  # [age]: hatchery fish that were there before the first year


class Stocking(NamedTuple):
    """The hatchery fish to follow."""

    rows: Array  # [year], of `Rates`: a year outside them has those of the nearest
    recruits: Array  # [year, strain], at the first age
    first_shares: Array  # [strain, age], of `Rates.first_stocked`


def fitted_rates(
    results: Mapping[str, Array], history: Array, spawning_time: Array, mature_weight: Array
) -> Rates:
    """`history` is the Z assumed before the first fitted year, whose biology those years take."""
    past, mortality = len(history), jnp.vstack([history, results["Z"]])
    survival = jnp.exp(jnp.pad(results["process_error"], ((past, 0), (0, 0))) - mortality)
    to_spawning = jnp.vstack([survival_to(spawning_time, history), results["S_spawn"]])
    first_wild, first_stocked = (results[name][0] * (not past) for name in ("N_wild", "N_stocked"))
    return Rates(
        survival,
        to_spawning * jnp.pad(mature_weight, ((past, 0), (0, 0)), "edge"),
        follow(first_wild, results["recruits_wild"], survival),
        results["post_stocking"],
        first_stocked,
    )


def strain_numbers(rates: Rates, stocking: Stocking) -> Array:
    """[year, strain, age], with wild fish as the last strain."""
    recruits = stocking.recruits * rates.post_stocking[stocking.rows, None]
    older = rates.first_stocked * stocking.first_shares
    hatchery = follow(older, recruits, rates.survival[stocking.rows])
    return jnp.concatenate([hatchery, rates.wild[stocking.rows, None]], axis=1)


def spawning_biomass(rates: Rates, stocking: Stocking) -> Array:
    """[year, strain], of both sexes."""
    return jnp.sum(strain_numbers(rates, stocking) * rates.spawning[stocking.rows, None], axis=2)


def held(rates: Rates, years: int) -> Rates:
    """With more years at the last one's rates, stocked fish's survival and wild recruits."""

    def longer(values: Array) -> Array:
        return jnp.concatenate([values, jnp.repeat(values[-1:], years, axis=0)])

    survival, last = longer(rates.survival), len(rates.wild) - 1
    wild = follow(rates.wild[last], longer(rates.wild[last:, 0]), survival[last:])
    return Rates(
        survival,
        longer(rates.spawning),
        jnp.concatenate([rates.wild[:last], wild]),
        longer(rates.post_stocking),
        rates.first_stocked,
    )
