"""Recruits of each origin."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context
from scaa.model.structure import Deviations, Wild
from scaa.model.variation import deviations


def multiplier(context: Context, process: Deviations | None) -> Array:
    """exp(deviation) in each year of recruitment."""
    if process is None:
        return jnp.ones_like(context.data["stocked"])
    return jnp.exp(deviations(context, process)[:, 0])


def expected_recruits(wild: Wild, spawners: Array, arguments: Array) -> Array:
    """A model's curve, with the numbers of `curve_arguments`."""
    assert wild.function
    return jnp.vectorize(wild.function)(spawners, *arguments)


def with_effects(context: Context, wild: Wild, parameters: Array) -> Array | None:
    """[year, parameter], if covariates act on some parameters of the curve."""
    assert wild.function
    effects = [context.results.get(f"effect:recruits.{key}") for key in wild.function.parameters]
    if all(effect is None for effect in effects):
        return None
    logs = [jnp.zeros(context.n_years) if effect is None else effect for effect in effects]
    return parameters * jnp.exp(jnp.stack(logs, axis=1))


def curve_arguments(wild: Wild, parameters: Array, unfished_per_recruit: Array) -> Array:
    """The numbers that follow `spawners` in the curve's function."""
    assert wild.function
    named = dict(zip(wild.function.parameters, parameters, strict=True))
    if "unfished" not in named:
        return parameters
    if wild.unfished_is == "spawners":
        named["unfished"] = named["unfished"] / unfished_per_recruit
    named["unfished_spawners"] = named["unfished"] * unfished_per_recruit
    return jnp.stack([named[key] for key in wild.function.keywords])
