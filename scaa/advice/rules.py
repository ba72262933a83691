"""The rules of [advice] as arrays, and whether the fit can follow them."""

import numpy as np

from scaa.advice.assumptions import advice_of
from scaa.advice.baseline import Baseline
from scaa.advice.equations.limits import Rules, Target
from scaa.spec.errors import InputError
from scaa.spec.settings.advice import FleetAdvice
from scaa.spec.spec import Spec


def _fleets(spec: Spec) -> list[FleetAdvice]:
    given = advice_of(spec).fleets
    return [given.get(name, FleetAdvice()) for name in spec.settings.fleets]


def read_rules(spec: Spec) -> Rules:
    """Without a target, every fleet keeps its baseline effort."""
    advice, fleets = advice_of(spec), _fleets(spec)

    def column(key: str) -> np.ndarray:
        return np.array([getattr(fleet, key) or 0.0 for fleet in fleets])

    together = np.array([one.share is None and not one.is_fixed for one in fleets], dtype=float)
    target_ages = np.array(spec.ages) >= (
        np.inf if advice.target_age is None else advice.target_age
    )
    return Rules(
        column("effort_multiplier") + (not advice.has_target),
        column("fixed_limit"),
        column("share"),
        together * advice.has_target,
        1 + column("buffer"),
        column("previous_limit") > 0,
        column("previous_limit"),
        advice.maximum_change or 0.0,
        Target(advice.target_spr or 0.0, advice.target_mortality or 0.0, target_ages),
    )


def rule_names(spec: Spec) -> list[str]:
    """By fleet."""
    keys = ("share", "effort_multiplier", "fixed_limit")
    return [
        next((key for key in keys if getattr(fleet, key) is not None), "common_multiplier")
        for fleet in _fleets(spec)
    ]


def check_stock(baseline: Baseline) -> None:
    """Refuse a stock that has no reference points."""
    if not baseline.fleets:
        raise InputError("This model has no fleets, so there is no fishing to advise on.")
    if not baseline.stock.spawning_biomass.any():
        raise InputError(f"No fish are mature in {baseline.year - 1}, so SSBR is always zero.")
    if not baseline.stock.natural[-1] > 0:
        raise InputError(
            "Natural mortality is zero in the plus group, so unfished SSBR has no end. "
            "Give that age some natural mortality."
        )


def check_rules(baseline: Baseline, rules: Rules, numbers: np.ndarray) -> None:
    """`numbers` are those at age in the year of the advice."""
    fishes, can_land = baseline.stock.baseline > 0, baseline.stock.limit_rates @ numbers > 0
    for position, fleet in enumerate(_fleets(baseline.spec)):
        name = baseline.fleets[position]
        path = f"advice.fleets.{name}"
        if rules.share.any() and rules.together[position]:
            raise InputError(
                f"Other fleets have shares, so {name} needs a rule too. Give {path}.share "
                f"(0 closes it), or {path}.effort_multiplier (1 keeps its baseline effort)."
            )
        if rules.multiplier[position] and not fishes[position]:
            raise InputError(
                f"{path}.effort_multiplier: the fleet did not fish in its baseline years. "
                f"Name years in which it did in {path}.baseline_years, or give it a share."
            )
        if (rules.share[position] or rules.harvest[position]) and not can_land[position]:
            raise InputError(
                f"Fleet {name} can land nothing in {baseline.year}: at every age the numbers, "
                f"its selectivity or its harvest weight are zero. Set {path}.share = 0."
            )
        if rules.capped.any() and not rules.capped[position] and fleet.share != 0:
            baseline.remarks.note(f"Fleet {name} has no previous_limit, and so no cap.")
    if rules.together.any() and not (rules.together * fishes).any():
        idle = np.array(baseline.fleets)[rules.together > 0]
        raise InputError(
            f"There is no recent fishing to scale for {', '.join(idle)}. Give each a rule, "
            f"such as advice.fleets.{idle[0]}.share."
        )
