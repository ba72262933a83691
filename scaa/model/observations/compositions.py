"""Proportions at age in a sample."""

from dataclasses import replace
from typing import Annotated, Self

from scaa.forms.compositions import DRAWS, LOGISTIC_NORMALS
from scaa.forms.lazy import jnp
from scaa.model.arithmetic import safe_divide
from scaa.model.functions import Function
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.parameters import ParameterSet, each_parameter
from scaa.model.parts import Array, ByYear, ByYearAge, Repeated, Scalar

# Added, not a floor: a floor has no gradient, and would trap a selectivity that strays to zero.
SMALLEST_PROPORTION = 1e-15


class Composition(DataSeries):
    """A year without a sample has a harmless one, with no emphasis."""

    observed: Repeated[Annotated[Array, "year bin"]]
    sample_size: Repeated[ByYear]
    mean_sample_size: Scalar
    sampled: ByYear
    emphasis: Scalar
    added_constant: Scalar
    likelihood: Function
    parameters: ParameterSet | None  # of the likelihood
    bins: tuple[int, int]  # positions of the first age, and of the one after the last
    pool_younger: bool
    pool_older: bool
    origin: str
    per_fish: ByYearAge | None = None  # weights, for proportions by weight
    ageing_error: Annotated[Array, "period age age"] | None = None  # from true age to age as read
    periods: Annotated[Array, "period year"] = None

    def predict(self, fish: ByYearAge) -> Prediction:
        if self.per_fish is not None:
            fish = fish * self.per_fish
        if self.ageing_error is not None:
            by_period = jnp.einsum("yt,ptr->pyr", fish, self.ageing_error)
            fish = jnp.sum(by_period * self.periods[:, :, None], axis=0)
        binned = self._binned(fish)
        expected = binned * safe_divide(jnp.ones(()), jnp.sum(binned, axis=1, keepdims=True))
        arguments = self._arguments(expected)
        signature = f"(b),(b){',()' * (len(arguments) - 1)}->()"
        scores = jnp.vectorize(self.likelihood, signature=signature)(self.observed, *arguments)
        return Prediction(expected, self.emphasis * self.sampled * scores)

    def draw(self, prediction: Prediction, key: Array) -> Array:
        """[year, bin]. NaN from a user's likelihood, as nothing says how to draw from it."""
        if self.likelihood.program:
            return jnp.full_like(prediction.expected, jnp.nan)
        expected, *others = self._in_whole_fish()._arguments(prediction.expected)
        expected = expected / jnp.sum(expected, axis=1, keepdims=True)
        by_year = (jnp.reshape(each, (-1, 1)) for each in others)
        amounts = DRAWS[self.likelihood.name](key, expected, *by_year)
        return amounts / jnp.sum(amounts, axis=1, keepdims=True)

    def with_observed(self, values: Array) -> Self:
        where = values.__array_namespace__().where
        observed = where(self.sampled[:, None] > 0, values, self.observed)
        return replace(self._in_whole_fish(), observed=observed)

    def _in_whole_fish(self) -> Self:
        """Fish come whole, and a refit must weigh the sample by the number that was drawn."""
        if self.likelihood.name in LOGISTIC_NORMALS:
            return self
        arrays = self.sample_size.__array_namespace__()
        whole = arrays.maximum(arrays.round(self.sample_size), 1.0)
        return replace(self, sample_size=arrays.where(self.sampled > 0, whole, self.sample_size))

    def _arguments(self, expected: Array) -> list[Array]:
        """Those of the likelihood that follow the observed proportions."""
        robust = expected + (self.added_constant + SMALLEST_PROPORTION)
        offered = [getattr(self, name) for name in self.likelihood.offered]
        return [robust, self.sample_size, *each_parameter(self.parameters), *offered]

    def _binned(self, fish: ByYearAge) -> Array:
        start, stop = self.bins
        binned, bins = fish[:, start:stop], jnp.arange(stop - start)
        if self.pool_younger:
            binned = binned + jnp.sum(fish[:, :start], axis=1, keepdims=True) * (bins == 0)
        if self.pool_older:
            binned = binned + jnp.sum(fish[:, stop:], axis=1, keepdims=True) * (bins == bins[-1])
        return binned
