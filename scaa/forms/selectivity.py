"""Selectivity curves. `size` is the age or the length of each age."""

from scaa.forms.lazy import Array, jnp, nn
from scaa.forms.marks import curve


@curve(inflection=None, slope=None)
def logistic(size: Array, inflection: Array, slope: Array) -> Array:
    return nn.sigmoid(slope * (size - inflection))


@curve(inflection=None, slope=None, descending_inflection=None, descending_slope=None, dome=True)
def double_logistic(
    size: Array,
    inflection: Array,
    slope: Array,
    descending_inflection: Array,
    descending_slope: Array,
) -> Array:
    falling = logistic(size, descending_inflection, -descending_slope)
    return logistic(size, inflection, slope) * falling


@curve(log_median=None, log_sd=None, normalise="none", dome=True)
def lognormal(size: Array, log_median: Array, log_sd: Array) -> Array:
    """The lognormal density, scaled to be 1 at its median."""
    distance = jnp.log(size) - log_median
    return jnp.exp(-0.5 * (distance / log_sd) ** 2 - distance)
