"""The yearly summaries of a population that get standard errors."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context, safe_divide
from scaa.model.structure import Structure
from scaa.model.terms import quantities, spawning_biomass


def report_weights(structure: Structure, context: Context) -> Array:
    """[year, age]: of the means that are reported as F, M and Z."""
    data, numbers = context.data, context.results["N"]
    weights = {
        "none": jnp.ones_like(numbers),
        "numbers": numbers,
        "biomass": numbers * data["weight"],
    }
    weight = data["report_ages"] * weights[structure.report_weighting]
    return safe_divide(weight, jnp.sum(weight, axis=1, keepdims=True))


def time_series(structure: Structure, context: Context) -> dict[str, Array]:
    """Quantity -> [year]."""
    data, results = context.data, context.results
    numbers, wild = results["N"], results["N_wild"]
    weight = report_weights(structure, context)

    def mean(rate: Array) -> Array:
        return jnp.sum(rate * weight, axis=1)

    by_fleet = {fleet.label: mean(results[f"F:{fleet.label}"]) for fleet in structure.fleets}
    series = {
        "ssb": spawning_biomass(context, numbers),
        "recruits": numbers[:, 0],
        "abundance": jnp.sum(numbers, axis=1),
        "biomass": jnp.sum(numbers * data["weight"], axis=1),
        "f_report": sum(by_fleet.values(), jnp.zeros(context.n_years)),
        "m_report": mean(results["M"]),
        "z_report": mean(results["Z"]),
    }
    if structure.population.stocked and structure.population.wild:
        series["wild_ssb"] = spawning_biomass(context, wild)
        series["wild_recruits"] = wild[:, 0]
        series["wild_abundance"] = jnp.sum(wild, axis=1)
        series["stocked_recruits"] = results["N_stocked"][:, 0]
        series["stocked_abundance"] = jnp.sum(results["N_stocked"], axis=1)
    if "esbi" in results:
        series["esbi"] = results["esbi"]
    for label, fishing in by_fleet.items():
        series[f"f.{label}"] = fishing
        series[f"kill.{label}"] = jnp.sum(results[f"kill:{label}"], axis=1)
    for gear in (*structure.fleets, *structure.surveys):
        if f"catchability:{gear.label}" in results:
            series[f"catchability.{gear.label}"] = results[f"catchability:{gear.label}"]
    return series | quantities(structure, context)
