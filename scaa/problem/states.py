"""The parameters and arrays of numbers at age as states."""

import math
from dataclasses import replace

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.model.initial import Initial
from scaa.model.origins import ALL_FISH, Arrivals
from scaa.model.states import NumberStates
from scaa.problem.processes import add_process
from scaa.problem.registry import Registry
from scaa.spec.errors import InputError
from scaa.spec.settings.model import Settings


def recruits_walk(settings: Settings) -> bool:
    """Without a curve, a walk of the recruits' deviations is a walk of the recruits."""
    numbers, wild = settings.numbers, settings.recruitment.wild
    walks = numbers.recruits is not None and numbers.recruits.kind == "random_walk"
    return numbers.recruits_walk or (walks and wild is not None and wild.curve == "none")


def check_states(settings: Settings) -> None:
    numbers, wild = settings.numbers, settings.recruitment.wild
    if numbers.of_survivors and settings.mortality.process_error.kind != "constant":
        raise InputError(
            "mortality.process_error and [numbers] both make survival random. Keep one of them."
        )
    if numbers.of_recruits:
        if wild is None:
            raise InputError(
                "Only wild recruits can be states. Add [recruitment.wild], or give "
                "numbers.survivors alone; recruitment.stocked.vary makes stocked recruits random."
            )
        if (wild.first_year or math.inf) < settings.first_year:
            raise InputError(
                "Wild recruits before the first year cannot be states. Give numbers.survivors "
                "alone, with random = true in recruitment.wild.vary."
            )
        if numbers.recruits_walk and wild.curve != "none":
            raise InputError("Give numbers.recruits_walk or a stock-recruit curve, not both.")
    elif numbers.survivors and wild and wild.spawners == "esbi":
        raise InputError('With spawners = "esbi", numbers.survivors needs numbers.recruits too.')
    if settings.initial.random and settings.initial.kind == "history":
        raise InputError('initial.random is for kind = "free".')


def add_states(
    registry: Registry, initial: Initial, predicted: Flags, typical: float, decline: float
) -> NumberStates:
    """`typical` recruits, falling by the rate `decline` with age, are where the states start."""
    settings, aligner = registry.settings, registry.aligner
    numbers, ages, years = settings.numbers, aligner.ages.tolist(), aligner.years[1:].tolist()
    if not (numbers.of_recruits or numbers.of_survivors or settings.mortality.process_error.random):
        return NumberStates()
    present = _present(registry, initial)
    is_state = np.column_stack([predicted[-len(years) :], present[1:, 1:]])
    starts = is_state * (math.log(typical) - decline * np.minimum(np.arange(len(ages)), 15))
    tables, walks = [], recruits_walk(settings)
    for key, own in (
        ("recruits", slice(1)),
        ("survivors", slice(1, None)),
        ("all_ages", slice(None)),
    ):
        if process := getattr(numbers, key):
            if key == "recruits" and walks and process.kind == "random_walk":
                process = process.model_copy(update={"kind": "white_noise"})
            table = add_process(
                registry, f"numbers.{key}", process, years, ages[own], (),
                starts=starts[:, own], logged=is_state[:, own],
            )  # fmt: skip
            tables.append(replace(table, of_numbers=True))
    return NumberStates(
        tables=tuple(tables),
        recruits=bool(numbers.of_recruits),
        survivors=bool(numbers.of_survivors),
        walks=walks,
        present=present,
    )


def _present(registry: Registry, initial: Initial) -> Flags:
    """[year, age]: the cells that can hold fish."""
    recruits, aligner = registry.inputs.recruits, registry.aligner
    older = 0.0 if initial.ages is None else initial.ages.sum(axis=1)
    arrivals = Arrivals(recruits.stocked, recruits.has_wild, older, history=initial.history)
    return arrivals.cohorts(ALL_FISH, np.ones((len(aligner.years), len(aligner.ages)))) > 0
