"""Environmental covariates: states that are observed with normal error, and their effects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Self

from scaa.forms.lazy import jax, jnp
from scaa.model.arithmetic import normal
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.parts import Array, ByYear, OneParameter, Part
from scaa.model.processes import ByRow, Process


class Effect(Part):
    target: str  # "natural_mortality", "recruits", "curve" or "catchability"
    of: str = ""  # which parameter of the stock-recruit curve, or which gear
    first: int  # the row that acts in the first fitted year


class Covariate(DataSeries):
    process: Process  # the true values
    observed: ByRow
    used: ByRow
    log_sd: OneParameter
    row_log_sd: ByRow  # added to that
    effects: tuple[Effect, ...]
    slopes: Annotated[Array, "effect"]

    def predict(self) -> Prediction:
        true, log_sd = self.process.levels[:, 0], self.log_sd[0] + self.row_log_sd
        score = jnp.sum(self.used * normal(self.observed - true, log_sd))
        return Prediction(true, score[None], jnp.exp(log_sd))

    def draw(self, prediction: Prediction, key: Array) -> ByRow:
        return prediction.expected + prediction.sd * jax.random.normal(key, prediction.sd.shape)

    def with_observed(self, values: ByRow) -> Self:
        return replace(self, observed=values * self.used)


def multiplier_of(
    covariates: Sequence[Covariate], n_years: int, target: str, of: str = ""
) -> ByYear | None:
    """exp(the sum of slope x covariate), or None if no covariate acts on the target."""
    logs = [
        covariate.slopes[at] * covariate.process.levels[effect.first :][:n_years, 0]
        for covariate in covariates
        for at, effect in enumerate(covariate.effects)
        if (effect.target, effect.of) == (target, of)
    ]
    return jnp.exp(sum(logs[1:], logs[0])) if logs else None


def affected(values: Array, multiplier: ByYear | None) -> Array:
    """`values` is [year, ...]."""
    if multiplier is None:
        return values
    return values * multiplier.reshape(-1, *[1] * (values.ndim - 1))
