"""The parameters and arrays of the first year's older fish."""

import math
from functools import lru_cache

import numpy as np

from scaa.inputs.aligning import spans
from scaa.model.initial import Initial, InitialPenalty
from scaa.model.step import follow
from scaa.problem.recruitment import TYPICAL_Z
from scaa.problem.registry import Default, Registry, declare
from scaa.spec.errors import InputError
from scaa.spec.settings.parameters import Parameter
from scaa.spec.table import Floats


def add_initial(registry: Registry, typical: float) -> Initial:
    """`typical` is a rough number of recruits."""
    settings = registry.settings.initial
    if settings.kind == "history":
        return Initial(history=history_survival(registry.inputs.recruits.history_mortality)[-1])
    initial = _add_numbers(registry, typical)
    for block in {"initial", "wild_early"} & set(registry.blocks) if settings.random else ():
        registry.blocks[block] = [e._replace(random=e.free) for e in registry.blocks[block]]
    return initial


def history_survival(mortality: Floats) -> Floats:
    """[year, age, year of recruitment]: fish alive per recruit of each earlier year.

    The years run from the first of the history to the first fitted one.
    """
    return _history_survival(np.asarray(mortality, dtype=float).tobytes(), *mortality.shape)


@lru_cache(maxsize=4)
def _history_survival(content: bytes, n_years: int, n_ages: int) -> Floats:
    """Kept, as every refit asks for the same one twice."""
    mortality = np.frombuffer(content).reshape(n_years, n_ages)
    rates, recruits = np.pad(mortality, ((0, 1), (0, 0))), np.eye(n_years + 1, n_years)
    survival = follow(np.zeros((n_years, n_ages)), recruits, np.exp(-rates)).transpose(0, 2, 1)
    survival.flags.writeable = False
    return survival


def _add_numbers(registry: Registry, typical: float) -> Initial:
    settings, ages = registry.settings, registry.aligner.ages
    initial, recruitment = settings.initial, settings.recruitment
    both = recruitment.stocked and recruitment.wild
    wild_share = (initial.wild_fraction or 0.0) if both else float(recruitment.wild is not None)
    wild = np.full(len(ages), wild_share)
    unstocked = registry.inputs.recruits.never_stocked
    wild[unstocked] = float(wild_share > 0)
    stocked = np.where(unstocked, 0.0, 1 - wild)
    empty = (ages >= (initial.zero_from_age or math.inf)) | (wild + stocked == 0)
    empty |= np.isin(ages, [age for age, given in initial.numbers.items() if _is_zero(given)])
    sources = np.array([initial.tied.get(age, age) for age in ages.tolist()])
    empty |= (ages == ages[0]) | np.isin(sources, ages[empty])
    given = [age for age, number in initial.numbers.items() if not _is_zero(number)]
    if idle := [age for age in given if empty[age - ages[0]]]:
        registry.aligner.remarks.warn(
            "no_effect",
            f"initial.numbers has no effect at age {spans(idle)}, where the first year has no "
            "fish: see initial.zero_from_age and the stocking table.",
            setting="initial.numbers",
            ages=idle,
        )
    estimated = ages[~empty & (sources == ages)]
    entries = [
        declare(
            f"initial.numbers.{age}",
            initial.numbers.get(age, Parameter()),
            Default(typical * math.exp(-TYPICAL_Z * min(age - ages[0], 15))),
        )
        for age in estimated.tolist()
    ]
    if not all(entry.logged for entry in entries):
        raise InputError("initial.numbers are estimated on the log scale; remove `scale`.")
    mapping = (sources[:, None] == estimated) & ~empty[:, None]
    penalty = None
    if given_penalty := initial.penalty:
        about_start = given_penalty.centre == "start"
        if about_start and any(entry.guessed for entry in entries):
            raise InputError('initial.penalty.centre = "start" needs a start for every age.')
        centre, counted = mapping @ np.exp([entry.start for entry in entries]), ~empty
        centre[0] = given_penalty.recruits or 0.0
        counted[0] = not about_start or given_penalty.recruits is not None
        penalty = InitialPenalty(
            centre=centre if about_start else None,
            weight=counted * given_penalty.emphasis,
            sd=given_penalty.sd,
            log_centre_weight=given_penalty.penalise_log_expected,
        )
    return Initial(
        log_numbers=registry.add_block("initial", entries),
        ages=mapping,
        wild_share=wild,
        stocked_share=stocked,
        penalty=penalty,
        flat_precision=0.0 if initial.random else None,
    )


def _is_zero(parameter: Parameter) -> bool:
    return parameter.fixed and parameter.start == 0
