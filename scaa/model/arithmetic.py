"""Small operations whose gradients stay finite, or cheap, where the plain ones' would not."""

import numpy as np

from scaa.forms.lazy import jnp
from scaa.model.parts import Array


def safe_divide(numerator: Array, denominator: Array) -> Array:
    """For ratios whose numerator is zero when the denominator is: 0, with a finite gradient."""
    return numerator / jnp.where(denominator == 0, 1.0, denominator)


def masked_log(value: Array, mask: Array) -> Array:
    """ln(value) where the mask is above zero and 0 elsewhere, with a finite gradient."""
    return jnp.log(jnp.where(mask > 0, value, 1.0))


def normal(residual: Array, log_sd: Array) -> Array:
    """The negative log density. Like every normal density in the model, it lacks ln(2 pi) / 2."""
    return 0.5 * residual**2 * jnp.exp(-2 * log_sd) + log_sd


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
