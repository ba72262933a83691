"""Recruits of each origin, and stock-recruit curves."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context, safe_divide
from scaa.model.structure import Deviations, Wild
from scaa.model.variation import deviations


def ricker(spawners: Array, alpha: Array, beta: Array) -> Array:
    return alpha * spawners * jnp.exp(-beta * spawners)


def beverton_holt(spawners: Array, alpha: Array, beta: Array) -> Array:
    return alpha * spawners / (1 + beta * spawners)


def beverton_holt_by_steepness(
    spawners: Array, steepness: Array, unfished_recruits: Array, unfished_spawners: Array
) -> Array:
    return safe_divide(
        4 * steepness * unfished_recruits * spawners,
        (1 - steepness) * unfished_spawners + (5 * steepness - 1) * spawners,
    )


CURVES: dict[str, Callable[..., Array]] = {
    "ricker": ricker,
    "beverton_holt": beverton_holt,
    "steepness": beverton_holt_by_steepness,
}


def multiplier(context: Context, process: Deviations | None) -> Array:
    """exp(deviation) in each year of recruitment."""
    if process is None:
        return jnp.ones_like(context.data["stocked"])
    return jnp.exp(deviations(context, process)[:, 0])


def survivorship(mortality: Array) -> Array:
    """[age]: fish alive per recruit at equilibrium, with the plus group summed as a series."""
    ages = jnp.arange(len(mortality))
    alive = jnp.exp(-(ages[:, None] > ages).astype(float) @ mortality)
    return alive / jnp.where(ages == ages[-1], -jnp.expm1(-mortality), 1.0)


def curve_arguments(context: Context, wild: Wild, parameters: Array, natural: Array) -> Array:
    """The numbers that follow `spawners` in the curve's function."""
    if wild.curve != "steepness":
        return parameters
    data = context.data
    last_year = data["is_last_year"]
    mortality = last_year @ natural
    output = (last_year @ data["spawning_output"]) * jnp.exp(-data["spawning_time"] * mortality)
    per_recruit = jnp.sum(survivorship(mortality) * output)
    steepness, unfished = parameters
    if wild.unfished_is == "recruits":
        return jnp.stack([steepness, unfished, unfished * per_recruit])
    return jnp.stack([steepness, unfished / per_recruit, unfished])
