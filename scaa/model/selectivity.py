"""Selectivity at age, from each curve's function and parameters."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context
from scaa.model.processes import effects
from scaa.model.structure import Curve, Gear
from scaa.model.variation import quantity

NEAR_TIE = 1e-4


def _peak(values: Array) -> Array:
    """The largest value over ages, with its corner rounded where two ages are within NEAR_TIE.

    An optimum can lie where the peak passes from one age to the next, and at a corner the
    gradient would never reach zero. The rounding adds at most NEAR_TIE / 4.
    """
    largest = jnp.max(values, axis=1, keepdims=True)
    is_largest = jnp.arange(values.shape[1]) == jnp.argmax(values, axis=1, keepdims=True)
    gap = 1 - jnp.max(jnp.where(is_largest, 0.0, values), axis=1, keepdims=True) / largest
    return largest * (1 + jnp.maximum(NEAR_TIE - gap, 0.0) ** 2 / (4 * NEAR_TIE))


def _parameters(context: Context, curve: Curve) -> Array:
    """[year or 1, parameter], with any random deviations."""
    assert curve.parameters
    values = quantity(context, curve.parameters)
    if curve.deviations is None:
        return values
    lower, inverse_range, bounded = context.data[f"{curve.deviations.name}.bounds"]
    change = effects(context, curve.deviations)
    # Adds the change to logit((value - lower) / range), in a form that holds on the bounds too.
    above, factor = values - lower, jnp.exp(change * bounded)
    moved = lower + above * factor / (1 + above * inverse_range * (factor - 1))
    return moved + change * (1 - bounded)


def curve_values(context: Context, curve: Curve) -> Array:
    """[year or 1, age]."""
    data, name = context.data, curve.name
    values = data[f"{name}.selected"]  # the fixed values, or 1 at the ages that are selected
    reference = None
    if curve.function:
        own = jnp.unstack(_parameters(context, curve), axis=1) if curve.parameters else ()
        by_year = jnp.vectorize(curve.function, signature=f"(a){',()' * len(own)}->(a)")
        shape = by_year(data[f"{name}.size"], *own)
        if shape.shape[1] > context.n_ages:  # a reference length follows those of the ages
            shape, reference = jnp.split(shape, [context.n_ages], axis=1)
        values = values * shape
    elif curve.parameters:
        values = values * (_parameters(context, curve) @ data[f"{name}.ages"])
    if curve.normalise == "none":
        return values
    if curve.normalise == "maximum":
        return values / (_peak(values) if curve.dome else jnp.max(values, axis=1, keepdims=True))
    if reference is None:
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
