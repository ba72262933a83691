"""From fish caught at age to predicted data and their objective terms."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context, masked_log, safe_divide
from scaa.model.likelihoods import normal
from scaa.model.structure import Composition, Total
from scaa.model.variation import columns, quantity

# Added, not a floor: a floor has no gradient, and would trap a selectivity that strays to zero.
SMALLEST_PROPORTION = 1e-15


def observe_total(
    context: Context, total: Total | None, caught: Array, catchability: Array | None = None
) -> None:
    """An index is catchability [year] x the sum of `caught` ^ power."""
    if total is None:
        return
    data, name = context.data, total.name
    predicted = jnp.sum(caught * data[f"{name}.per_fish"], axis=1)
    weight = data[f"{name}.weight"]
    if total.power:
        powered = masked_log(predicted, predicted) * quantity(context, total.power)[0, 0]
        predicted = jnp.where(predicted > 0, jnp.exp(powered), 0.0)
    if catchability is not None:
        predicted = catchability * predicted
    log_sd = context.parameters[total.sd][0] + data[f"{name}.log_sd"]
    if (known := data.get(f"{name}.known_sd")) is not None:
        log_sd = jnp.where(known > 0, masked_log(known, known), log_sd)
    log_predicted = masked_log(predicted + data[f"{name}.added_constant"], weight)
    context.terms[name] = weight * normal(data[f"{name}.log_observed"] - log_predicted, log_sd)
    context.results[f"predicted:{name}"] = predicted
    context.results[f"sd:{name}"] = jnp.exp(log_sd)


def observe_composition(context: Context, composition: Composition | None, caught: Array) -> None:
    if composition is None:
        return
    data, name = context.data, composition.name
    if composition.weighted:
        caught = caught * data[f"{name}.per_fish"]
    if composition.ageing_error:
        by_period = jnp.einsum("yt,ptr->pyr", caught, data[f"{name}.ageing_error"])
        caught = jnp.sum(by_period * data[f"{name}.periods"][:, :, None], axis=0)
    binned = _binned(composition, caught)
    predicted = binned * safe_divide(jnp.ones(()), jnp.sum(binned, axis=1, keepdims=True))
    robust = predicted + (data[f"{name}.added_constant"] + SMALLEST_PROPORTION)
    function = composition.likelihood
    own = columns(context, composition.parameters)
    own += [data[f"{name}.{key}"] for key in function.offered]
    by_year = jnp.vectorize(function, signature=f"(b),(b),(){',()' * len(own)}->()")
    terms = by_year(data[f"{name}.observed"], robust, data[f"{name}.sample_size"], *own)
    context.terms[name] = data[f"{name}.emphasis"] * terms
    context.results[f"predicted:{name}"] = predicted


def _binned(composition: Composition, caught: Array) -> Array:
    start, stop = composition.bins
    binned = caught[:, start:stop]
    bins = jnp.arange(stop - start)
    if composition.pool_younger:
        binned = binned + jnp.sum(caught[:, :start], axis=1, keepdims=True) * (bins == 0)
    if composition.pool_older:
        binned = binned + jnp.sum(caught[:, stop:], axis=1, keepdims=True) * (bins == bins[-1])
    return binned
