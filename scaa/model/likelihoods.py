"""Negative log likelihoods by year, without the terms that no parameter can change."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import masked_log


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
