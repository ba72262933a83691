"""Weights, maturity and known mortality on the model's years and ages."""

from dataclasses import dataclass

import numpy as np

from scaa.inputs.aligning import Aligner, spans
from scaa.spec.errors import InputError
from scaa.spec.life_history import logistic_maturity
from scaa.spec.table import Floats


@dataclass(frozen=True, eq=False)
class BiologyData:
    """Each is [year, age]."""

    weight: Floats
    maturity: Floats
    spawning_weight: Floats
    eggs_per_weight: Floats
    length: Floats | None
    known_natural: Floats  # zero where M is a parameter
    lamprey: Floats


def biology_data(aligner: Aligner) -> BiologyData:
    biology, mortality = aligner.spec.settings.biology, aligner.spec.settings.mortality
    weight = aligner.by_age("biology.weight", biology.weight)
    aligner.check_ages("biology.first_mature_age", [biology.first_mature_age])
    if biology.maturity_ogives:
        maturity = _ogives(aligner) * (aligner.ages >= (biology.first_mature_age or 0))
    else:
        maturity = aligner.by_age(
            "biology.maturity", biology.maturity, from_age=biology.first_mature_age, most=1
        )
    if biology.spawning_weight is None:
        spawning_weight = grown_weight(weight, biology.spawning_time)
    else:
        spawning_weight = aligner.by_age("biology.spawning_weight", biology.spawning_weight)
    length = None
    if biology.length is not None:
        length = aligner.by_age("biology.length", biology.length)
        aligner.require(
            "biology.length", np.any(length <= 0, axis=1), "lengths must be above zero."
        )
    natural = aligner.by_age("mortality.natural_table", mortality.natural_table)
    lamprey = aligner.by_age("mortality.lamprey", mortality.lamprey)
    for key, rates, most in (("natural_table", natural, 5.0), ("lamprey", lamprey, 2.0)):
        screened = isinstance(getattr(mortality, key), str | tuple | dict)
        if rates.max() > most and not screened:
            aligner.remarks.warn(
                "mortality_like_percent",
                f"mortality.{key} reaches {rates.max():g}, which leaves few fish alive. It is "
                "taken as an instantaneous rate per year, not as a percentage.",
                setting=f"mortality.{key}",
            )
    return BiologyData(
        weight,
        maturity,
        spawning_weight,
        aligner.by_age("biology.eggs_per_weight", biology.eggs_per_weight),
        length,
        natural,
        lamprey * mortality.lamprey_scale,
    )


def grown_weight(weight: Floats, time: float) -> Floats:
    """W exp(time G), with G = ln(W(y+1, a+1) / W(y, a)).

    The last year grows towards its own next age, and the plus group does not grow.
    """
    later = weight.copy()
    later[:, :-1] = np.vstack([weight[1:], weight[-1:]])[:, 1:]
    return weight ** (1 - time) * later**time


def _ogives(aligner: Aligner) -> Floats:
    """Rows are first years; columns last_year, a50, scale. Earlier years take the first block."""
    table = aligner.spec.tables["biology.maturity_ogives"]
    maturity = np.full((len(aligner.years), len(aligner.ages)), np.nan)
    previous = None
    for first, (last, a50, scale) in sorted(zip(table.rows, table.values.tolist(), strict=True)):
        if not (scale > 0 and a50 >= 0 and last >= first):
            raise InputError(
                f"{table.where(first)}: give a50, a scale above zero, and a last_year that is "
                "not before first_year."
            )
        if previous is not None and first <= previous:
            raise InputError(f"{table.where(first)}: this block overlaps the one before it.")
        block = (aligner.years <= last) & ((aligner.years >= first) | (previous is None))
        maturity[block] = logistic_maturity(aligner.ages, a50, scale)
        previous = last
    if (missing := np.isnan(maturity[:, 0])).any():
        raise InputError(
            f"{table.source} has no ogive for {spans(aligner.years[missing].tolist())}. "
            "Add a block, or extend the last_year of one."
        )
    return maturity
