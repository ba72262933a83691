"""Numbers at age as lognormal observations, with errors that may be correlated over ages.

Each is taken given the younger ones of its year, so a missing one only changes a mask.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.model.context import Context, masked_log, safe_divide
from scaa.model.likelihoods import normal
from scaa.model.structure import AtAge


def by_range(context: Context, name: str) -> Array:
    """[age], on the estimation scale: the parameter of the range that each age is in."""
    return jnp.sum(context.parameters[name][:, None] * context.data[f"{name}.ranges"], axis=0)


def observe_at_age(
    context: Context, series: AtAge | None, fish: Array, catchability: Array | None = None
) -> None:
    """A catch is `fish`. An index is catchability x `fish` ^ power. Both are [year, age]."""
    if series is None:
        return
    data, name, (start, stop) = context.data, series.name, series.bins
    counted = fish[:, start:stop]
    if series.pool_older:
        older = fish[:, stop:]
        if catchability is not None:
            older = older * safe_divide(catchability[:, stop:], catchability[:, stop - 1 : stop])
        oldest = np.arange(start, stop) == stop - 1
        counted = counted + jnp.sum(older, axis=1, keepdims=True) * oldest
    weight = data[f"{name}.weight"]
    log_predicted = masked_log(counted, weight + (counted > 0))
    if series.power:
        log_predicted = log_predicted * jnp.exp(by_range(context, f"{name}.power"))
    if catchability is not None:
        chance = catchability[:, start:stop]
        log_predicted, counted = (
            log_predicted + masked_log(chance, weight + (chance > 0)),
            counted * chance,
        )
    if series.scaled:
        log_predicted = (
            log_predicted - data[f"{name}.scaled"] @ context.parameters[f"{name}.scaling"]
        )
    log_sd = by_range(context, f"{name}.sd") * data[f"{name}.unknown_sd"] + data[f"{name}.log_sd"]
    errors = (data[f"{name}.log_observed"] - log_predicted) * jnp.exp(-log_sd)
    surprise, log_spread, correlation = _given_younger(context, series, errors)
    terms = weight * (normal(surprise, log_spread) + log_sd)
    context.terms[name] = jnp.sum(terms, axis=1)
    context.results[f"predicted:{name}"] = jnp.where(counted > 0, jnp.exp(log_predicted), 0.0)
    context.results[f"sd:{name}"] = jnp.exp(log_sd)
    context.results[f"cells:{name}"] = terms
    context.results[f"innovations:{name}"] = surprise * jnp.exp(-log_spread)
    context.results[f"correlation:{name}"] = correlation


def _given_younger(context: Context, series: AtAge, errors: Array) -> tuple[Array, Array, Array]:
    """Errors less their means given the younger, the log SD of that, and the correlation matrix."""
    name, size = series.name, errors.shape[1]
    if series.between_ages == "independent":
        return errors, jnp.zeros(()), jnp.eye(size)
    if series.between_ages == "ar1":
        # Ages are points on a line, and only the nearest younger observation matters.
        gaps = -jnp.log(by_range(context, f"{name}.age_correlation"))
        younger, older = np.arange(size)[:, None], np.arange(size)
        place = jnp.sum(gaps[:, None] * (younger[:-1] < older), axis=0)
        correlation = jnp.exp(-(place - place[:, None]) * np.sign(older - younger))
        previous = context.data[f"{name}.previous"]  # [year, age, younger age]
        memory = jnp.sum(previous * correlation, axis=2)
        expected = memory * jnp.sum(previous * errors[:, None, :], axis=2)
        return errors - expected, 0.5 * jnp.log1p(-(memory**2)), correlation
    factor = jnp.eye(size).at[np.tril_indices(size, -1)].set(context.parameters[f"{name}.factor"])
    factor = factor / jnp.sqrt(jnp.sum(factor**2, axis=1, keepdims=True))
    correlation = factor @ factor.T

    def condition(state: tuple[Array, Array], age: tuple[Array, Array]) -> tuple[tuple, tuple]:
        (left, covariance), (this, seen) = state, age
        column = jnp.sum(covariance * this, axis=2)
        error, variance = jnp.sum(left * this, axis=1), jnp.sum(column * this, axis=1)
        gain = column * (seen / variance)[:, None]
        state = left - gain * error[:, None], covariance - gain[:, :, None] * column[:, None, :]
        return state, (error, variance)

    start = errors, jnp.broadcast_to(correlation, (len(errors), size, size))
    seen = context.data[f"{name}.weight"].T > 0
    surprise, variance = jax.lax.scan(condition, start, (jnp.eye(size), seen))[1]
    return surprise.T, 0.5 * jnp.log(variance.T), correlation
