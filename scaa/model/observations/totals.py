"""A catch, discards or an index: one lognormal observation a year."""

from dataclasses import replace
from typing import Self

from scaa.forms.lazy import jax, jnp
from scaa.model.arithmetic import masked_log, normal
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.parameters import ParameterSet
from scaa.model.parts import Array, ByYear, ByYearAge, OneParameter, Scalar


class Total(DataSeries):
    log_observed: ByYear  # of the observation plus `added_constant`
    emphasis: ByYear  # zero in a year without an observation
    redrawn: ByYear  # zero there too, and where a catch is zero
    added_constant: Scalar
    per_fish: ByYearAge  # what a fish counts for: 1, its weight or 0
    log_sd: OneParameter
    year_log_sd: ByYear  # added to that
    known_sd: ByYear | None = None  # in place of both, where it is above zero
    power: ParameterSet | None = None

    def predict(self, fish: ByYearAge, catchability: ByYear | None = None) -> Prediction:
        """An index is catchability x the sum of `fish` ^ power."""
        expected = jnp.sum(fish * self.per_fish, axis=1)
        if self.power:
            powered = masked_log(expected, expected) * self.power.natural()[0, 0]
            expected = jnp.where(expected > 0, jnp.exp(powered), 0.0)
        if catchability is not None:
            expected = catchability * expected
        log_sd = self.log_sd[0] + self.year_log_sd
        if (known := self.known_sd) is not None:
            log_sd = jnp.where(known > 0, masked_log(known, known), log_sd)
        residual = self.log_observed - masked_log(expected + self.added_constant, self.emphasis)
        return Prediction(expected, self.emphasis * normal(residual, log_sd), jnp.exp(log_sd))

    def draw(self, prediction: Prediction, key: Array) -> ByYear:
        error = jnp.exp(prediction.sd * jax.random.normal(key, prediction.sd.shape))
        drawn = (prediction.expected + self.added_constant) * error
        return jnp.maximum(drawn - self.added_constant, 0.0)

    def with_observed(self, values: ByYear) -> Self:
        """A fleet that did not fish still does not."""
        arrays, redrawn = values.__array_namespace__(), self.redrawn > 0
        logs = arrays.log(arrays.where(redrawn, values + self.added_constant, 1.0))
        return replace(self, log_observed=arrays.where(redrawn, logs, self.log_observed))
