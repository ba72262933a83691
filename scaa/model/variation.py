"""Parameters through time, and the penalties on their deviations."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.model.context import Context
from scaa.model.design import by_year
from scaa.model.structure import Deviations, Quantity


def holds_states(context: Context, process: Deviations) -> bool:
    """Whether its parameters are a walk's levels or log survivors, as a banded fit has them."""
    return f"{process.name}.as_states" in context.data


def deviations(context: Context, process: Deviations) -> Array:
    """[year, series]. Adds the penalty r^2 / (2 sd^2) + ln sd on the innovations r."""
    name, data = process.name, context.data
    summed = replace(process, kind="free") if holds_states(context, process) else process
    values = by_year(summed, data, context.parameters[name])
    shifted = values + data[f"{name}.drift"][:, None] if process.drifts else values
    context.results[f"deviations:{name}"] = shifted
    if process.sd is None:
        return shifted
    log_sd = context.parameters[process.sd][0] + data[f"{name}.log_sd"]
    innovations = values
    if process.kind != "white_noise":
        previous = jnp.concatenate([jnp.zeros_like(values[:1]), values[:-1]])
        correlation: Array | float = 1.0
        if process.kind == "ar1":
            correlation = context.parameters[f"{name}.correlation"][0]
            # The first deviation has the stationary variance, sd^2 / (1 - correlation^2).
            log_sd = log_sd - 0.5 * jnp.log1p(-(correlation**2)) * data[f"{name}.first"]
        innovations = values - correlation * previous
    squares = 0.5 * jnp.sum(innovations**2, axis=1) * jnp.exp(-2 * log_sd)
    context.results[f"innovations:{name}"] = innovations
    context.terms[name] = data[f"{name}.weight"] * (squares + data[f"{name}.dimensions"] * log_sd)
    return shifted


def quantity(context: Context, parameters: Quantity) -> Array:
    """[year or 1, parameter], in natural units."""
    values = context.parameters[parameters.name][None, :]
    for position, process in parameters.varying:
        column = np.arange(len(parameters.logged)) == position
        values = values + deviations(context, process) * column
    logged = np.array(parameters.logged)
    if logged.all():
        return jnp.exp(values)
    if not logged.any():
        return values
    return jnp.where(logged, jnp.exp(jnp.where(logged, values, 0.0)), values)


def columns(context: Context, parameters: Quantity | None) -> list[Array]:
    """[year or 1] for each parameter."""
    if parameters is None:
        return []
    return list(jnp.unstack(quantity(context, parameters), axis=1))


def yearly(context: Context, parameter: Quantity) -> Array:
    """[year], for a quantity of one parameter."""
    return jnp.broadcast_to(quantity(context, parameter)[:, 0], (context.n_years,))
