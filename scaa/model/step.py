"""One year of a stock. Fits, projections and simulations all take this step.

    state(y) + recruits(y) + survival(y)  ->  state(y + 1), numbers(y), spawners(y)

Age is the last axis, and any axes before it are carried along. Origins and strains are such an
axis, on which survival is the same. Groups with their own survival, such as sexes, can be another.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from scaa.forms.lazy import jax, jnp
from scaa.model.cohorts import a_year_older, with_recruits
from scaa.model.parts import Array
from scaa.model.recruitment import StockRecruit


class State(NamedTuple):
    """What the years before leave to this one."""

    older: Array  # [..., age], on 1 January, with the first age empty
    spawners: Array = None  # [lag]: of the last years, earliest first, in the curve's units


class Spawning(NamedTuple):
    """What a stock-recruit curve meets in one year."""

    curve: Array  # its arguments
    per_fish: Array  # [..., age]: spawners in the curve's units, per fish on 1 January
    multiplier: Array  # [...]: recruits for each one that the curve expects
    young: Array = None  # [...]: the year's recruits, where they count among their own parents


class Year(NamedTuple):
    recruits: Array  # [...]: those that do not come from a curve
    survival: Array  # [..., age], to the next year
    spawning: Spawning | None = None
    next_older: Array = None  # [..., age], where the next year's fish are states of their own


class YearResult(NamedTuple):
    numbers: Array  # [..., age], on 1 January
    expected: Array = None  # the recruits of the curve
    spawners: Array = None


def parents_among(older: Array, spawning: Spawning) -> Array:
    """The spawners of a year, as parents of that same year's recruits."""
    fish = older if spawning.young is None else with_recruits(older, spawning.young)
    return jnp.sum(fish * spawning.per_fish)


def start_of_year(curve: StockRecruit | None, state: State, year: Year) -> YearResult:
    """Recruitment."""
    if curve is None or year.spawning is None:
        return YearResult(with_recruits(state.older, year.recruits))
    spawning = year.spawning
    parents = state.spawners[0] if curve.lag else parents_among(state.older, spawning)
    expected = curve.recruits(parents, spawning.curve)
    numbers = with_recruits(state.older, year.recruits + expected * spawning.multiplier)
    return YearResult(
        numbers, expected, jnp.sum(numbers * spawning.per_fish) if curve.lag else parents
    )


def step(curve: StockRecruit | None, state: State, year: Year) -> tuple[State, YearResult]:
    """Recruitment, and then survival and ageing."""
    outcome, older = start_of_year(curve, state, year), year.next_older
    if older is None:
        older = a_year_older(outcome.numbers * year.survival)
    spawners = jnp.append(state.spawners, outcome.spawners)[1:] if curve else None
    return State(older, spawners), outcome


def in_turn(curve: StockRecruit | None, first: State, years: Year) -> YearResult:
    """Every year's outcome. The arrays of `years` have the year as a first axis."""
    return jax.lax.scan(partial(step, curve), first, years)[1]


def all_at_once(curve: StockRecruit | None, first: State, years: Year) -> YearResult:
    """The same where recruits and older fish are all given, so that no year waits for another."""
    older, spawners = jnp.concatenate([first.older[None], years.next_older[:-1]]), None
    if curve and years.spawning:
        own = jax.vmap(parents_among)(older, years.spawning)
        spawners = jnp.concatenate([first.spawners, own])[: len(older), None]
    return jax.vmap(partial(step, curve))(State(older, spawners), years)[1]


def follow(older: Array, recruits: Array, survival: Array) -> Array:
    """[year, ..., age]: cohorts whose recruits are known. NumPy's arrays need no JAX."""
    if not isinstance(survival, np.ndarray) or not isinstance(older, np.ndarray):
        return in_turn(None, State(older), Year(recruits, survival)).numbers
    state, numbers = State(older), list[Any]()
    for entering, surviving in zip(recruits, survival, strict=True):
        state, outcome = step(None, state, Year(np.asarray(entering), surviving))
        numbers.append(outcome.numbers)
    return np.array(numbers)
