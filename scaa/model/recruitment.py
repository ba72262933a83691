"""Recruits of each origin, and the stock-recruit curve."""

from typing import Annotated

from scaa.forms.lazy import jnp
from scaa.model.functions import Function
from scaa.model.observations.origin_counts import OriginCounts
from scaa.model.parameters import ParameterSet
from scaa.model.parts import Array, ByRecruitYear, Part
from scaa.model.processes import Process


class StockRecruit(Part):
    function: Function
    lag: int  # years from spawning to recruitment
    follows_esbi: bool  # its spawners are the ESBI
    unfished_is: str
    recruits_are_states: bool  # then any that are mature count among their own parents

    def recruits(self, spawners: Array, arguments: Array) -> Array:
        return jnp.vectorize(self.function)(spawners, *arguments)

    def arguments(self, parameters: Array, unfished_per_recruit: Array) -> Array:
        """The numbers that follow `spawners` in the function."""
        named = dict(zip(self.function.parameters, parameters, strict=True))
        if "unfished" not in named:
            return parameters
        if self.unfished_is == "spawners":
            named["unfished"] = named["unfished"] / unfished_per_recruit
        named["unfished_spawners"] = named["unfished"] * unfished_per_recruit
        return jnp.stack([named[key] for key in self.function.keywords])


class Wild(Part):
    curve: StockRecruit | None
    parameters: ParameterSet  # of the curve, or else their level
    deviations: Process | None = None
    log_early: Annotated[Array, "early"] = None  # recruits that nothing predicts
    early_years: Annotated[Array, "recruit_year early"] | None = None
    log_expected_weight: ByRecruitYear | None = None  # of ASAP's term in ln(expected recruits)


class Recruitment(Part):
    has_stocked: bool
    stocked: ByRecruitYear  # yearling equivalents
    post_stocking: Process | None  # their log survival
    predicted: ByRecruitYear  # marks the years whose wild recruits have an expectation
    wild: Wild | None
    origin_counts: OriginCounts | None

    def multiplier(self, process: Process | None) -> ByRecruitYear:
        return jnp.exp(process.by_year[:, 0]) if process else jnp.ones_like(self.stocked)
