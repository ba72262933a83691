"""Tables of random effects by year and age, and their normal densities.

The covariance is separable: white noise, AR(1) or a walk down the years, whose innovations are
correlated along each row. A year's density involves only the year before, which keeps the Hessian
of the random effects banded.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.model.context import Context
from scaa.model.structure import Process


def add_density(context: Context, process: Process, deviations: Array) -> None:
    """`deviations` is [row, column]. Like every normal density here, it lacks ln(2 pi) / 2."""
    name, data = process.name, context.data
    log_sd = picked(context.parameters[f"{name}.sd"], process.sds)
    weight, columns = data[f"{name}.weight"], deviations.shape[1]
    innovations, log_scale = deviations, weight.sum() * log_sd.sum()
    if process.kind != "white_noise":
        previous = jnp.pad(deviations[:-1], ((1, 0), (0, 0)))
        if process.kind == "ar1":
            correlation = context.parameters[f"{name}.correlation"][0]
            previous = correlation * previous
            # The first row has the stationary variance, sd^2 / (1 - correlation^2).
            weight = weight * jnp.where(np.arange(len(weight)) == 0, 1 - correlation**2, 1.0)
            first = data[f"{name}.weight"][:1].sum()
            log_scale = log_scale - 0.5 * first * columns * jnp.log1p(-(correlation**2))
        innovations = deviations - previous
    squares, log_determinant = _along_rows(context, process, innovations * jnp.exp(-log_sd))
    log_scale = log_scale + 0.5 * data[f"{name}.weight"].sum() * log_determinant
    context.terms[name] = (0.5 * jnp.sum(weight[:, None] * squares) + log_scale)[None]
    context.results[f"process:{name}"] = deviations


def _along_rows(context: Context, process: Process, scaled: Array) -> tuple[Array, Array | float]:
    """Terms whose sum along a row z is z' R^-1 z, and ln det R, for the correlations R of ages."""
    if process.between == "independent":
        return scaled**2, 0.0
    correlation = context.parameters[f"{process.name}.age_correlation"][0]
    columns = scaled.shape[1]
    if process.between == "ar1":
        steps = scaled - correlation * jnp.pad(scaled[:, :-1], ((0, 0), (1, 0)))
        precision = jnp.where(np.arange(columns) == 0, 1.0, 1 / (1 - correlation**2))
        return precision * steps**2, (columns - 1) * jnp.log1p(-(correlation**2))
    mean, common = jnp.mean(scaled, axis=1, keepdims=True), 1 + (columns - 1) * correlation
    squares = (scaled - mean) ** 2 * (1 / (1 - correlation)) + mean**2 * (1 / common)
    return squares, (columns - 1) * jnp.log1p(-correlation) + jnp.log(common)


def picked(values: Array, columns: tuple[int, ...]) -> Array:
    """values[..., columns], with zero for -1. Slices are cheaper to differentiate than a gather."""
    parts, at = [], 0
    while at < len(columns):
        first, rest = columns[at], np.array(columns[at:])
        same = int(np.cumprod(rest == first).sum())
        rising = int(np.cumprod(rest == first + np.arange(len(rest))).sum()) if first >= 0 else 0
        if rising > same:
            parts.append(values[..., first : first + rising])
        else:
            column = values[..., first : first + 1] if first >= 0 else jnp.zeros(())
            parts.append(jnp.broadcast_to(column, (*values.shape[:-1], same)))
        at += max(same, rising)
    return jnp.concatenate(parts, axis=-1)


def effects(context: Context, process: Process) -> Array:
    """[year, age or parameter]: random effects with a mean of zero, whose density is added."""
    table = context.parameters[process.name]
    add_density(context, process, table)
    rows = context.data[f"{process.name}.row"].astype(int)  # 0 in a year without effects
    return picked(jnp.pad(table, ((1, 0), (0, 0)))[rows], process.columns)


def levels(context: Context, process: Process) -> Array:
    """The states themselves, whose density is added. A walk starts anywhere; others have a mean."""
    states = context.parameters[process.name]
    if process.kind == "random_walk":
        add_density(context, process, states)
        add_wide_prior(context, process.name, states[0])
    else:
        add_density(context, process, states - context.parameters[f"{process.name}.mean"])
    return states


def add_wide_prior(context: Context, name: str, states: Array) -> None:
    """First states are flat in a fit. Predicting the first observations takes a proper prior."""
    prior = 0.5 * context.data["flat_precision"] * jnp.sum(states**2)
    context.terms[name] = context.terms.get(name, jnp.zeros(1)) + prior
