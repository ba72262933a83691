"""Recruits of each origin, and stock-recruit curves."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context, safe_divide
from scaa.model.structure import Deviations, Wild
from scaa.model.variation import deviations


def proportional(spawners: Array, alpha: Array) -> Array:
    return alpha * spawners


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
    "proportional": proportional,
    "ricker": ricker,
    "beverton_holt": beverton_holt,
    "steepness": beverton_holt_by_steepness,
}


def multiplier(context: Context, process: Deviations | None) -> Array:
    """exp(deviation) in each year of recruitment."""
    if process is None:
        return jnp.ones_like(context.data["stocked"])
    return jnp.exp(deviations(context, process)[:, 0])


def expected_recruits(wild: Wild, spawners: Array, arguments: Array) -> Array:
    """A model's curve, with the numbers of `curve_arguments`."""
    return CURVES[wild.curve](spawners, *arguments)


def curve_arguments(wild: Wild, parameters: Array, unfished_per_recruit: Array) -> Array:
    """The numbers that follow `spawners` in the curve's function."""
    if wild.curve != "steepness":
        return parameters
    steepness, unfished = parameters
    if wild.unfished_is == "recruits":
        return jnp.stack([steepness, unfished, unfished * unfished_per_recruit])
    return jnp.stack([steepness, unfished / unfished_per_recruit, unfished])
