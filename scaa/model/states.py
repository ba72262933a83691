"""Numbers at age whose logs are the random effects, and the deviations that they imply.

With states and not deviations as the unknowns, each year touches only the next. The change of
variables has a Jacobian of 1, so the marginal likelihood is the same. A cell that can hold no fish
keeps its deviation as its unknown.
"""

import jax.numpy as jnp
from jax import Array

from scaa.model.cohorts import a_year_older
from scaa.model.context import Context, masked_log
from scaa.model.processes import add_density
from scaa.model.structure import NumberStates, Population
from scaa.model.variation import deviations, holds_states


def _table(context: Context, states: NumberStates) -> Array:
    """[year after the first, age that has states]."""
    return jnp.concatenate([context.parameters[each.name] for each in states.tables], axis=1)


def random_recruits(context: Context, states: NumberStates) -> Array:
    """[year of recruitment]: the wild recruits that are states."""
    recruits, expected = jnp.exp(_table(context, states)[:, 0]), context.data["wild_expected"]
    return jnp.pad(recruits, (len(expected) - len(recruits), 0)) * expected


def random_survivors(context: Context, population: Population) -> Array | None:
    """[year after the first, age], with the first age empty. None unless they are states."""
    states, error = population.states, population.process_error
    if states and states.survivors:
        older = jnp.exp(_table(context, states)[:, int(states.recruits) :])
        return jnp.pad(older * context.data["present"][1:, 1:], ((0, 0), (1, 0)))
    if error and holds_states(context, error):
        return a_year_older(jnp.exp(context.parameters[error.name]) * context.data["present"][:-1])
    return None


def survival_error(context: Context, population: Population, survivors: Array) -> Array:
    """[year, age]: ln(fish that reach the next year / these `survivors`), as the states imply."""
    states, error, present = population.states, population.process_error, context.data["present"]
    if error:
        logs = context.parameters[error.name]
        context.parameters[error.name] = logs - masked_log(survivors[:-1], present[:-1])
        return deviations(context, error)
    assert states
    logs = _table(context, states)[:, int(states.recruits) :]
    arriving = logs - masked_log(a_year_older(survivors[:-1])[:, 1:], present[1:, 1:])
    context.results["survivor_deviations"] = arriving
    # Both sources of the plus group have its one deviation.
    arriving = arriving * present[1:, 1:]
    return jnp.pad(jnp.concatenate([arriving, arriving[:, -1:]], axis=1), ((0, 1), (0, 0)))


def add_densities(context: Context, states: NumberStates, expected_recruits: Array) -> None:
    parts = []
    if states.recruits:
        logs = _table(context, states)[:, 0]
        expected = masked_log(expected_recruits, context.data["wild_expected"])[-len(logs) :]
        parts.append((logs - expected)[:, None])
    if states.survivors:
        parts.append(context.results.pop("survivor_deviations"))
    if len(parts) > len(states.tables):
        parts = [jnp.concatenate(parts, axis=1)]
    for process, part in zip(states.tables, parts, strict=True):
        add_density(context, process, part)
