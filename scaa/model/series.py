"""The yearly summaries of a population that get standard errors."""

import jax.numpy as jnp

from scaa.model.dynamics import Dynamics, report_weights, spawning_biomass
from scaa.model.parts import ByYear, ByYearAge
from scaa.model.structure import Model
from scaa.model.terms import users_quantities


def time_series(model: Model, dynamics: Dynamics) -> dict[str, ByYear]:
    population, rates = dynamics.population, dynamics.rates
    numbers, weight = population.numbers, report_weights(model, population.numbers)

    def mean(rate: ByYearAge) -> ByYear:
        return jnp.sum(rate * weight, axis=1)

    by_fleet = [mean(fishing.total) for fishing in dynamics.fishing]
    series = {
        "ssb": spawning_biomass(model, dynamics, numbers),
        "recruits": numbers[:, 0],
        "abundance": jnp.sum(numbers, axis=1),
        "biomass": jnp.sum(numbers * model.biology.weight, axis=1),
        "f_report": sum(by_fleet, jnp.zeros(len(numbers))),
        "m_report": mean(rates.natural),
        "z_report": mean(rates.total),
    }
    if model.recruitment.has_stocked and model.recruitment.wild:
        series["wild_ssb"] = spawning_biomass(model, dynamics, population.wild)
        for origin, fish in (("wild", population.wild), ("stocked", population.stocked)):
            series[f"{origin}_recruits"] = fish[:, 0]
            series[f"{origin}_abundance"] = jnp.sum(fish, axis=1)
    if population.esbi is not None:
        series["esbi"] = population.esbi
    for fleet, fishing, kill in zip(model.fleets, by_fleet, dynamics.kill, strict=True):
        series[f"f.{fleet.label}"] = fishing
        series[f"kill.{fleet.label}"] = jnp.sum(kill, axis=1)
    for gear, found in zip(model.gears, dynamics.gears, strict=True):
        if found.catchability is not None:
            series[f"catchability.{gear.label}"] = found.catchability
    return series | users_quantities(model, dynamics)
