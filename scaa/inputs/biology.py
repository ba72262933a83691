"""Weights, maturity and known mortality on the model's years and ages."""

from dataclasses import dataclass

import numpy as np

from scaa.inputs.aligning import Aligner, spans
from scaa.spec.errors import Collector, InputError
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
    unknown = np.full((len(aligner.years), len(aligner.ages)), np.nan)

    def by_age(section: str, key: str) -> Floats:
        with aligner.errors.attempt():
            given = getattr(getattr(aligner.spec.settings, section), key)
            return aligner.by_age(f"{section}.{key}", given)
        return unknown

    weight = by_age("biology", "weight")
    maturity = spawning_weight = unknown
    with aligner.errors.attempt():
        maturity = _maturity(aligner)
    with aligner.errors.attempt():
        if biology.spawning_weight is None:
            spawning_weight = grown_weight(weight, biology.spawning_time)
        else:
            spawning_weight = by_age("biology", "spawning_weight")
    length = None
    with aligner.errors.attempt():
        if biology.length is not None:
            length = by_age("biology", "length")
            problem = "lengths must be above zero."
            aligner.require("biology.length", np.any(length <= 0, axis=1), problem)
    natural, lamprey = by_age("mortality", "natural_table"), by_age("mortality", "lamprey")
    eggs_per_weight = by_age("biology", "eggs_per_weight")
    for key, rates, most in (("natural_table", natural, 5.0), ("lamprey", lamprey, 2.0)):
        # Screening looks at anything but a single number.
        if rates.max() > most and not isinstance(getattr(mortality, key), str | tuple | dict):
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
        eggs_per_weight,
        length,
        natural,
        lamprey * mortality.lamprey_scale,
    )


def _maturity(aligner: Aligner) -> Floats:
    biology = aligner.spec.settings.biology
    aligner.check_ages("biology.first_mature_age", [biology.first_mature_age])
    if biology.maturity_ogives:
        return _ogives(aligner) * (aligner.ages >= (biology.first_mature_age or 0))
    return aligner.by_age(
        "biology.maturity", biology.maturity, from_age=biology.first_mature_age, most=1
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
    previous, errors = None, Collector(table.source, "row")
    for first, (last, a50, scale) in sorted(zip(table.rows, table.values.tolist(), strict=True)):
        if not (scale > 0 and a50 >= 0 and last >= first):
            errors.add(
                f"{table.where(first)}: give a50, a scale above zero, and a last_year that is "
                "not before first_year."
            )
            continue
        if previous is not None and first <= previous:
            errors.add(f"{table.where(first)}: this block overlaps the one before it.")
        block = (aligner.years <= last) & ((aligner.years >= first) | (previous is None))
        maturity[block] = logistic_maturity(aligner.ages, a50, scale)
        previous = last
    errors.stop()
    if (missing := np.isnan(maturity[:, 0])).any():
        raise InputError(
            f"{table.source} has no ogive for {spans(aligner.years[missing].tolist())}. "
            "Add a block, or extend the last_year of one."
        )
    return maturity
