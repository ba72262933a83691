"""What a survey's index measures, where that is not the fish that the survey catches."""

import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context, safe_divide
from scaa.model.structure import Structure, Survey


def measured(
    structure: Structure, context: Context, survey: Survey, numbers: Array, alive: Array
) -> Array:
    """[year, age]: each age's part in it. `alive` is the share left at the survey's time."""
    data, results = context.data, context.results

    def of_fleets(name: str) -> Array:
        parts = (results[f"{name}:{fleet.label}"] for fleet in structure.fleets)
        return sum(parts, jnp.zeros_like(numbers))

    if survey.measures == "spawning_biomass":
        return numbers * data["spawning_biomass"] * results["S_spawn"]
    if survey.measures == "catch":
        return of_fleets("kill") * safe_divide(numbers, results["N"])
    fishing = of_fleets("F")
    if survey.measures == "fishing_mortality":
        return safe_divide(fishing, jnp.sum(data[f"{survey.name}.index.per_fish"], 1)[:, None])
    return numbers * alive * safe_divide(fishing, jnp.sum(fishing, axis=1, keepdims=True))
