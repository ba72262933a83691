"""Parameters in their natural units and through time, and their priors."""

from typing import Annotated, TypeAlias

import numpy as np

from scaa.forms.lazy import jax, jnp
from scaa.model.arithmetic import masked_log, normal
from scaa.model.parts import Array, Part
from scaa.model.processes import Process

WholeVector: TypeAlias = Annotated[Array, "whole_vector"]


class ParameterSet(Part):
    """Parameters that go together, such as those of one curve."""

    values: Annotated[Array, "parameter"]  # on the scale on which they are estimated
    logged: tuple[bool, ...]
    varying: tuple[tuple[int, Process], ...]  # positions, each with its variation in time

    def natural(self) -> Array:
        """[year or 1, parameter]."""
        values, logged = self.values[None, :], np.array(self.logged)
        for position, process in self.varying:
            values = values + process.by_year * (np.arange(len(logged)) == position)
        if logged.all():
            return jnp.exp(values)
        if not logged.any():
            return values
        return jnp.where(logged, jnp.exp(jnp.where(logged, values, 0.0)), values)

    def by_year(self, n_years: int) -> Array:
        """[year], for a set of one parameter."""
        return jnp.broadcast_to(self.natural()[:, 0], (n_years,))


def each_parameter(parameters: ParameterSet | None) -> list[Array]:
    """[year or 1] for each, in natural units."""
    return list(jnp.unstack(parameters.natural(), axis=1)) if parameters else []


class Priors(Part):
    """A prior is normal in a parameter or in its log, and has no weight where there is none."""

    weight: WholeVector
    mean: WholeVector
    log_sd: WholeVector
    # Where a prior is on another scale than its parameter is estimated on, if any is.
    to_log: WholeVector | None
    to_natural: WholeVector | None

    def score(self, vector: WholeVector) -> WholeVector:
        return self.weight * normal(self._on_own_scale(vector) - self.mean, self.log_sd)

    def draw(self, vector: WholeVector, key: Array) -> WholeVector:
        """New means, as studies of their own would estimate these true values."""
        errors = jnp.exp(self.log_sd) * jax.random.normal(key, vector.shape)
        return jnp.where(self.weight > 0, self._on_own_scale(vector) + errors, self.mean)

    def _on_own_scale(self, vector: WholeVector) -> WholeVector:
        if self.to_log is None or self.to_natural is None:
            return vector
        vector = jnp.where(self.to_log > 0, masked_log(vector, self.to_log), vector)
        logs = self.to_natural > 0
        return jnp.where(logs, jnp.exp(jnp.where(logs, vector, 0.0)), vector)
