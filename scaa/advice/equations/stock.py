"""The rates and biology that hold after the last fitted year."""

from typing import NamedTuple

import jax.numpy as jnp

from scaa.model.cohorts import mean_survival, per_recruit, survival_to, survivorship
from scaa.model.parts import Array

MAXIMUM_F = 5.0  # of one fleet at its most selected age: 99% of those fish die


class StockRates(NamedTuple):
    """A fleet's intensity is its F at the most selected age, before any new size limit."""

    natural: Array  # [age]
    lamprey: Array  # [age], as in the recent years
    lamprey_scale: Array
    pattern: Array  # [fleet, age], deaths per unit of intensity
    landed: Array  # [fleet, age], the part of `pattern` that is kept
    baseline: Array  # [fleet], intensity
    catchability: Array  # [fleet], intensity per unit of effort; zero without effort
    recent: Array  # [fleet, age], F as fitted
    recent_landed: Array  # [fleet, age]
    report_weights: Array  # [age], of the mean that is reported as F
    harvest_weight: Array  # [fleet, age]
    counted: Array  # [fleet], limit per unit of weight landed from the modelled stock
    weight: Array  # [age]
    spawning_biomass: Array  # [age], of females, per fish alive at spawning
    spawning_time: Array  # the share of F that acts before spawning; it may be [age]
    background_time: Array  # that of other deaths
    staying: Array  # [age], 0 at an oldest age that is no plus group

    @property
    def background(self) -> Array:
        """[age]: mortality without fishing."""
        return self.natural + self.lamprey_scale * self.lamprey

    @property
    def limit_rates(self) -> Array:
        """[fleet, age]: harvest, as limits count it, per fish and unit of intensity."""
        return self.landed * self.harvest_weight * self.counted[..., None]

    def mortality(self, intensity: Array) -> Array:
        return self.background + intensity @ self.pattern

    def mean_numbers(self, numbers: Array, intensity: Array) -> Array:
        """[age]: over the year. F times these is the kill."""
        mortality = self.mortality(intensity)
        return numbers * mean_survival(mortality, jnp.exp(-mortality))

    def harvest(self, numbers: Array, intensity: Array) -> Array:
        """[fleet], as limits count it."""
        return intensity * (self.limit_rates @ self.mean_numbers(numbers, intensity))

    def to_spawning(self, mortality: Array) -> Array:
        """[age]: the fraction that lives to spawn, under this total mortality."""
        fished = survival_to(self.spawning_time, mortality - self.background)
        return fished * survival_to(self.background_time, self.background)

    def lifetime(self, mortality: Array, per_spawner: Array) -> Array:
        """The sum over a recruit's life of what it has at each spawning."""
        return jnp.sum(
            survivorship(mortality, self.staying) * self.to_spawning(mortality) * per_spawner,
            axis=-1,
        )

    def ssbr(self, mortality: Array) -> Array:
        """Female spawning biomass per recruit."""
        return self.lifetime(mortality, self.spawning_biomass)

    @property
    def unfished_ssbr(self) -> Array:
        """At recent lamprey mortality, so that a scenario of lamprey does not move its target."""
        unfished = self.natural + self.lamprey
        return per_recruit(unfished, self.background_time, self.spawning_biomass, self.staying)
