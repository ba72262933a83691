"""Negative log likelihoods by year, without the terms that no parameter can change."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln

from scaa.model.context import masked_log, safe_divide


def normal(residual: Array, log_sd: Array) -> Array:
    return 0.5 * residual**2 * jnp.exp(-2 * log_sd) + log_sd


def binomial(counts: Array, first: Array, second: Array) -> Array:
    """`counts` is [year, 2], sampled from groups of these two sizes."""
    sampled = counts[:, 0] + counts[:, 1]
    return (
        sampled * masked_log(first + second, sampled)
        - counts[:, 0] * masked_log(first, sampled)
        - counts[:, 1] * masked_log(second, sampled)
    )


# Compositions take proportions [year, bin], sample sizes [year] (zero without data) and a
# dispersion. Predicted proportions are above zero.


def multinomial(observed: Array, predicted: Array, size: Array, dispersion: Array) -> Array:
    return -size * jnp.sum(observed * jnp.log(predicted), axis=1)


def dirichlet_multinomial(observed: Array, predicted: Array, size: Array, theta: Array) -> Array:
    """Thorson et al. (2017): the effective sample size is (1 + theta n) / (1 + theta)."""
    counts = size[:, None] * observed
    precision = theta * jnp.where(size > 0, size, 1.0)
    alpha = precision[:, None] * predicted / jnp.sum(predicted, axis=1, keepdims=True)
    return (
        gammaln(jnp.sum(counts, axis=1) + precision)
        - gammaln(precision)
        - jnp.sum(gammaln(counts + alpha) - gammaln(alpha), axis=1)
    )


def logistic_normal(observed: Array, predicted: Array, size: Array, sd: Array) -> Array:
    """Independent errors on centred log ratios (Schnute and Richards 1995); zeros are missing.

    A year's SD is `sd` x sqrt(mean sample size / its sample size).
    """
    seen = (observed > 0) & (size[:, None] > 0)
    bins = jnp.sum(seen, axis=1).astype(float)
    ratios = masked_log(observed, seen) - masked_log(predicted, seen)
    centred = (ratios - safe_divide(jnp.sum(ratios, axis=1), bins)[:, None]) * seen
    mean_size = safe_divide(jnp.sum(size), jnp.sum(size > 0).astype(float))
    log_sd = jnp.log(sd) + 0.5 * masked_log(safe_divide(mean_size, size), size)
    squares = 0.5 * jnp.sum(centred**2, axis=1) * jnp.exp(-2 * log_sd)
    return squares + jnp.maximum(bins - 1, 0) * log_sd


COMPOSITIONS: dict[str, Callable[[Array, Array, Array, Array], Array]] = {
    "multinomial": multinomial,
    "dirichlet_multinomial": dirichlet_multinomial,
    "logistic_normal": logistic_normal,
}
