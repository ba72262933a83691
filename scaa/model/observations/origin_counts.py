"""Counts of stocked and wild fish in samples of each year class: binomial."""

from dataclasses import replace
from typing import Annotated, Self

from scaa.forms.counts import binomial_quantile
from scaa.forms.lazy import jax, jnp
from scaa.model.arithmetic import masked_log, safe_divide
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.parts import Array, ByRecruitYear, Scalar


class OriginCounts(DataSeries):
    counts: Annotated[Array, "recruit_year 2"]  # stocked, and then wild
    emphasis: Scalar

    def predict(self, stocked: ByRecruitYear, wild: ByRecruitYear) -> Prediction:
        """What is expected is the wild share of the recruits."""
        sampled = self.counts[:, 0] + self.counts[:, 1]
        score = (
            sampled * masked_log(stocked + wild, sampled)
            - self.counts[:, 0] * masked_log(stocked, sampled)
            - self.counts[:, 1] * masked_log(wild, sampled)
        )
        return Prediction(safe_divide(wild, stocked + wild), self.emphasis * score)

    def draw(self, prediction: Prediction, key: Array) -> Array:
        sampled = jnp.round(self.counts.sum(axis=1))
        wild = binomial_quantile(
            jax.random.uniform(key, sampled.shape), sampled, prediction.expected
        )
        return jnp.stack([sampled - wild, wild], axis=1)

    def with_observed(self, values: Array) -> Self:
        return replace(self, counts=values)
