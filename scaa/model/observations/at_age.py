"""Numbers at age as lognormal observations, with errors that may be correlated over ages.

Each is taken given the younger ones of its year, so a missing one only changes a mask.
"""

from dataclasses import replace
from typing import Annotated, Self, TypeAlias

import numpy as np

from scaa.forms.lazy import jax, jnp
from scaa.model.arithmetic import masked_log, normal, safe_divide
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.parts import Array, ByYearAge, Part

ByYearBin: TypeAlias = Annotated[Array, "year bin"]


class ByRange(Part):
    """A parameter for each range of ages, on the scale on which it is estimated."""

    parameters: Annotated[Array, "range"]
    ranges: Annotated[Array, "range bin"]

    def by_age(self) -> Array:
        return jnp.sum(self.parameters[:, None] * self.ranges, axis=0)


class AtAge(DataSeries):
    log_observed: ByYearBin
    emphasis: ByYearBin  # zero where there is no observation
    bins: tuple[int, int]  # positions of the first age, and of the one after the last
    pool_older: bool
    log_sd: ByRange
    unknown_sd: ByYearBin  # marks the cells to which that applies
    cell_log_sd: ByYearBin  # added to it
    neighbours: ByRange | None = None  # AR(1) between ages: the correlation of each with the next
    previous: Annotated[Array, "year bin bin"] = None  # the nearest younger observation
    factor: Annotated[Array, "pair"] | None = None  # any correlations: their Cholesky factor
    log_power: ByRange | None = None
    log_scaling: Annotated[Array, "scaling"] | None = None  # true catch over that reported
    scaled: Annotated[Array, "year bin scaling"] | None = None

    def predict(self, fish: ByYearAge, catchability: ByYearAge | None = None) -> Prediction:
        """A catch is `fish`. An index is catchability x `fish` ^ power."""
        counted = self._binned(fish, catchability)
        logs = masked_log(counted, self.emphasis + (counted > 0))
        if self.log_power:
            logs = logs * jnp.exp(self.log_power.by_age())
        if catchability is not None:
            chance = catchability[:, slice(*self.bins)]
            logs = logs + masked_log(chance, self.emphasis + (chance > 0))
            counted = counted * chance
        if self.scaled is not None:
            logs = logs - self.scaled @ self.log_scaling
        log_sd = self.log_sd.by_age() * self.unknown_sd + self.cell_log_sd
        errors = (self.log_observed - logs) * jnp.exp(-log_sd)
        surprise, log_spread, correlation = self._given_younger(errors)
        return Prediction(
            jnp.where(counted > 0, jnp.exp(logs), 0.0),
            self.emphasis * (normal(surprise, log_spread) + log_sd),
            jnp.exp(log_sd),
            surprise * jnp.exp(-log_spread),
            correlation,
        )

    def draw(self, prediction: Prediction, key: Array) -> ByYearBin:
        errors = jax.random.normal(key, prediction.sd.shape)
        if self.neighbours or self.factor is not None:
            errors = errors @ jnp.linalg.cholesky(prediction.correlation).T
        return prediction.expected * jnp.exp(prediction.sd * errors)

    def with_observed(self, values: ByYearBin) -> Self:
        arrays = values.__array_namespace__()
        return replace(self, log_observed=arrays.log(arrays.where(self.emphasis > 0, values, 1.0)))

    def _binned(self, fish: ByYearAge, catchability: ByYearAge | None) -> ByYearBin:
        start, stop = self.bins
        if not self.pool_older:
            return fish[:, start:stop]
        older = fish[:, stop:]
        if catchability is not None:
            older = older * safe_divide(catchability[:, stop:], catchability[:, stop - 1 : stop])
        oldest = np.arange(start, stop) == stop - 1
        return fish[:, start:stop] + jnp.sum(older, axis=1, keepdims=True) * oldest

    def _given_younger(self, errors: ByYearBin) -> tuple[ByYearBin, Array, Array]:
        """Errors less their means given the younger, the log SD of that, and the correlations."""
        size = errors.shape[1]
        if self.factor is not None:
            factor = jnp.eye(size).at[np.tril_indices(size, -1)].set(self.factor)
            factor = factor / jnp.sqrt(jnp.sum(factor**2, axis=1, keepdims=True))
            correlation = factor @ factor.T
            return *_in_turn(errors, self.emphasis > 0, correlation), correlation
        if self.neighbours is None:
            return errors, jnp.zeros(()), jnp.eye(size)
        # Ages are points on a line, and only the nearest younger observation matters.
        gaps = -jnp.log(self.neighbours.by_age())
        younger, older = np.arange(size)[:, None], np.arange(size)
        place = jnp.sum(gaps[:, None] * (younger[:-1] < older), axis=0)
        correlation = jnp.exp(-(place - place[:, None]) * np.sign(older - younger))
        memory = jnp.sum(self.previous * correlation, axis=2)
        expected = memory * jnp.sum(self.previous * errors[:, None, :], axis=2)
        return errors - expected, 0.5 * jnp.log1p(-(memory**2)), correlation


def _in_turn(errors: ByYearBin, seen: ByYearBin, correlation: Array) -> tuple[Array, Array]:
    """Conditions on one age after another: each error that is left, and its log SD."""

    def condition(state: tuple[Array, Array], age: tuple[Array, Array]) -> tuple[tuple, tuple]:
        (left, covariance), (this, seen) = state, age
        column = jnp.sum(covariance * this, axis=2)
        error, variance = jnp.sum(left * this, axis=1), jnp.sum(column * this, axis=1)
        gain = column * (seen / variance)[:, None]
        state = left - gain * error[:, None], covariance - gain[:, :, None] * column[:, None, :]
        return state, (error, variance)

    start = errors, jnp.broadcast_to(correlation, (len(errors), *correlation.shape))
    surprise, variance = jax.lax.scan(condition, start, (jnp.eye(len(correlation)), seen.T))[1]
    return surprise.T, 0.5 * jnp.log(variance.T)
