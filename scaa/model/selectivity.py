"""Selectivity curves. `size` is age or length, and each parameter is [year or 1, 1]."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.nn import sigmoid

from scaa.model.context import Context
from scaa.model.structure import Curve, Gear
from scaa.model.variation import quantity

NEAR_TIE = 1e-4


def logistic(size: Array, inflection: Array, slope: Array) -> Array:
    return sigmoid(slope * (size - inflection))


def double_logistic(
    size: Array, inflection: Array, slope: Array, falling_inflection: Array, falling_slope: Array
) -> Array:
    return logistic(size, inflection, slope) * logistic(size, falling_inflection, -falling_slope)


def lognormal(size: Array, log_median: Array, log_sd: Array) -> Array:
    """The lognormal density, scaled to be 1 at its median."""
    distance = jnp.log(size) - log_median
    return jnp.exp(-0.5 * (distance / log_sd) ** 2 - distance)


SHAPES: dict[str, Callable[..., Array]] = {
    "logistic": logistic,
    "double_logistic": double_logistic,
    "lognormal": lognormal,
}


def _peak(values: Array) -> Array:
    """The largest value over ages, with its corner rounded where two ages are within NEAR_TIE.

    An optimum can lie where the peak passes from one age to the next, and at a corner the
    gradient would never reach zero. The rounding adds at most NEAR_TIE / 4.
    """
    largest = jnp.max(values, axis=1, keepdims=True)
    is_largest = jnp.arange(values.shape[1]) == jnp.argmax(values, axis=1, keepdims=True)
    gap = 1 - jnp.max(jnp.where(is_largest, 0.0, values), axis=1, keepdims=True) / largest
    return largest * (1 + jnp.maximum(NEAR_TIE - gap, 0.0) ** 2 / (4 * NEAR_TIE))


def curve_values(context: Context, curve: Curve) -> Array:
    """[year or 1, age]."""
    data, name = context.data, curve.name
    values = data[f"{name}.selected"]  # the fixed values, or 1 at the ages that are selected
    shape = SHAPES.get(curve.shape)
    if curve.parameters:
        parameters = quantity(context, curve.parameters)
        columns = jnp.split(parameters, parameters.shape[1], axis=1) if shape else []
        if shape:
            values = values * shape(data[f"{name}.size"], *columns)
        else:
            values = values * (parameters @ data[f"{name}.ages"])
    if curve.normalise == "none":
        return values
    if curve.normalise == "maximum":
        peaked = curve.shape in ("double_logistic", "lognormal")
        return values / (_peak(values) if peaked else jnp.max(values, axis=1, keepdims=True))
    if shape:
        reference = shape(data[f"{name}.reference"], *columns)
    else:
        reference = jnp.sum(values * data[f"{name}.reference"], axis=1, keepdims=True)
    return values / (reference if curve.normalise == "reference" else reference[:1])


def gear_selectivity(context: Context, gear: Gear, curves: dict[str, Array]) -> Array:
    """[year or 1, age]."""
    values = curves[gear.curves[0]]
    if len(gear.curves) > 1:
        periods = context.data[f"{gear.name}.periods"]
        parts = [periods[index][:, None] * curves[name] for index, name in enumerate(gear.curves)]
        values = sum(parts[1:], parts[0])
    shape = (context.n_years, context.n_ages)
    context.results[f"selectivity:{gear.label}"] = jnp.broadcast_to(values, shape)
    return values
