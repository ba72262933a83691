"""What the model's functions read from and write to during one evaluation."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.model.structure import Layout, Shapes

jax.config.update("jax_enable_x64", True)
# JAX 0.12 would pass large constants as arguments, and leave them out of the text that is hashed.
if hasattr(jax.config, "jax_embedded_constants_max_bytes"):
    jax.config.update("jax_embedded_constants_max_bytes", 2**62)

# The flat vector, or its arrays by name if a loop has unpacked them once beforehand.
Data = Array | dict[str, Array]


class Context:
    """Named parameters and data, with the objective terms and results gathered so far."""

    def __init__(self, layout: Layout, parameters: Data, data: Data) -> None:
        if isinstance(parameters, dict):
            blocks = {name: parameters[name] for name, _ in layout.parameters}
        else:
            blocks, self.vector = unpack(parameters, layout.parameters), parameters
        self.parameters = blocks
        for (block, at), (source, position) in layout.structure.shared:
            borrows = np.arange(len(blocks[block])) == at
            blocks[block] = jnp.where(borrows, blocks[source][position], blocks[block])
        if layout.structure.shared or isinstance(parameters, dict):
            self.vector = jnp.concatenate([block.ravel() for block in blocks.values()])
        self.data = data if isinstance(data, dict) else unpack(data, layout.arrays)
        self.n_years, self.n_ages = self.data["weight"].shape
        self.terms: dict[str, Array] = {}
        self.results: dict[str, Array] = {}

    def stored(self, values: Array) -> Array:
        """The same values, which XLA must keep in memory together with their gradient.

        It would otherwise work out a long gradient again for each of its uses. It never repeats a
        division, whereas some of its releases ignore `optimization_barrier` here.
        """
        return values / self.data["one"]


def unpack(flat: Array, shapes: Shapes) -> dict[str, Array]:
    # The gradient of one split is one concatenation; that of many slices is a sum of paddings.
    parts = jax.lax.split(flat, [math.prod(shape) for _, shape in shapes])
    return {name: part.reshape(shape) for (name, shape), part in zip(shapes, parts, strict=True)}


def safe_divide(numerator: Array, denominator: Array) -> Array:
    """For ratios whose numerator is zero when the denominator is: 0, with a finite gradient."""
    return numerator / jnp.where(denominator == 0, 1.0, denominator)


def masked_log(value: Array, mask: Array) -> Array:
    """ln(value) where the mask is above zero and 0 elsewhere, with a finite gradient."""
    return jnp.log(jnp.where(mask > 0, value, 1.0))
