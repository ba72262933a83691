"""What a model finds at one set of parameters: its mortality and its numbers."""

from typing import NamedTuple

import jax.numpy as jnp

from scaa.model.arithmetic import safe_divide
from scaa.model.fleets import Fishing
from scaa.model.mortality import Rates
from scaa.model.parts import ByYear, ByYearAge
from scaa.model.population import Population
from scaa.model.structure import Model
from scaa.model.surveys import Sampling


class Dynamics(NamedTuple):
    rates: Rates
    population: Population
    fishing: list[Fishing]  # of each fleet
    kill: list[ByYearAge]  # of each fleet, in fish
    sampling: list[Sampling]  # of each survey

    @property
    def gears(self) -> list[Fishing | Sampling]:
        """Of each of `Model.gears`."""
        return [*self.fishing, *self.sampling]


def spawning_biomass(model: Model, dynamics: Dynamics, numbers: ByYearAge) -> ByYear:
    per_fish = model.biology.spawning_biomass * dynamics.rates.spawning_survival
    return jnp.sum(numbers * per_fish, axis=1)


def report_weights(model: Model, numbers: ByYearAge) -> ByYearAge:
    """Of the means that are reported as F, M and Z."""
    weights = {
        "none": jnp.ones_like(numbers),
        "numbers": numbers,
        "biomass": numbers * model.biology.weight,
    }
    weight = model.report_ages * weights[model.report_weighting]
    return safe_divide(weight, jnp.sum(weight, axis=1, keepdims=True))
