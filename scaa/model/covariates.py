"""Environmental covariates: states that are observed with error, and their effects."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context
from scaa.model.likelihoods import normal
from scaa.model.processes import levels
from scaa.model.structure import Covariate


def add_covariate(context: Context, covariate: Covariate) -> None:
    data, results, name = context.data, context.results, covariate.name
    true = levels(context, covariate.process)[:, 0]
    log_sd = context.parameters[covariate.sd][0] + data[f"{name}.log_sd"]
    terms = data[f"{name}.weight"] * normal(data[f"{name}.observed"] - true, log_sd)
    context.terms[name] = jnp.sum(terms)[None]
    results[f"predicted:{name}"], results[f"sd:{name}"] = true, jnp.exp(log_sd)
    slopes = context.parameters[f"{name}.slopes"]
    for position, (target, first) in enumerate(covariate.effects):
        effect = slopes[position] * true[first : first + context.n_years]
        results[f"effect:{target}"] = results.get(f"effect:{target}", 0.0) + effect


def affected(context: Context, target: str, values: Array) -> Array:
    """`values` is [year, ...], and is multiplied by any effects of covariates on the target."""
    effect = context.results.get(f"effect:{target}")
    if effect is None:
        return values
    return values * jnp.exp(effect).reshape(-1, *[1] * (values.ndim - 1))
