"""Users' terms and quantities, of the stock that an evaluation has found."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context
from scaa.model.stock import array_shapes
from scaa.model.structure import Structure
from scaa.model.variation import columns


def spawning_biomass(context: Context, numbers: Array) -> Array:
    """[year], of these fish."""
    spawning = context.data["spawning_biomass"] * context.results["S_spawn"]
    return jnp.sum(numbers * spawning, axis=1)


def _stock(structure: Structure, context: Context) -> dict[str, Array]:
    more = {"ssb": spawning_biomass(context, context.results["N"]), "parameters": context.vector}
    known = context.data | context.results | more
    shapes = array_shapes(structure, context.n_years, context.n_ages, len(context.vector))
    return {name: known[name] for name in shapes}


def add_terms(structure: Structure, context: Context) -> None:
    for term in structure.terms:
        name, own = term.function.name, columns(context, term.parameters)
        varying = dict(term.parameters.varying) if term.parameters else {}
        own = [values if at in varying else values[0] for at, values in enumerate(own)]
        value = term.function(_stock(structure, context), *own)
        context.terms[name] = context.data[f"terms.{name}.emphasis"] * value[None]


def quantities(structure: Structure, context: Context) -> dict[str, Array]:
    return {each.name: each(_stock(structure, context)) for each in structure.quantities}
