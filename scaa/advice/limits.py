"""Harvest limits: the rules of `[advice]` applied to one year's stock."""

from dataclasses import dataclass

import numpy as np

from scaa.advice.baseline import Baseline
from scaa.advice.per_recruit import ssbr, target_ssbr
from scaa.advice.solving import Rules, meet_target, take_harvest
from scaa.advice.stock import MAXIMUM_F, Stock
from scaa.inputs.aligning import Flags
from scaa.spec.errors import InputError
from scaa.spec.settings.advice import FleetAdvice
from scaa.spec.table import Floats

ROUNDING = 1e-8  # relative: SSBR this near the target meets it
LOW_SPR = 0.2


@dataclass(frozen=True, eq=False)
class Limits:
    limit: Floats  # [draw, fleet]
    uncapped: Floats  # [draw, fleet], before the cap on yearly change
    intensity: Floats  # [draw, fleet], which catches the limit without its buffer
    mortality: Floats  # [draw, age], if every limit is caught in full
    ssbr: Floats  # [draw], under that mortality
    target: Floats  # [draw]
    no_surplus: Flags  # [draw]: the target fails without any fishing
    out_of_reach: Flags  # [draw, fleet]: MAXIMUM_F does not catch the limit

    @property
    def status(self) -> str:
        if self.no_surplus[0]:
            return "no surplus"
        return "target not met" if misses(self.ssbr, self.target)[0] else "target met"


def misses(achieved: Floats, target: Floats) -> Flags:
    """Whether mortality is above the target, which is to say that SSBR is below it."""
    return achieved < target * (1 - ROUNDING)


class Policy:
    """The rules of all fleets, checked against the fit."""

    def __init__(self, baseline: Baseline) -> None:
        self.baseline, self.advice = baseline, baseline.advice
        self.fleets = [self.advice.fleets.get(name, FleetAdvice()) for name in baseline.fleets]
        self.rules = Rules(
            self._column("effort_multiplier"),
            self._column("fixed_limit"),
            self._column("share"),
            np.array([float(one.share is None and not one.is_fixed) for one in self.fleets]),
        )
        self.buffer = 1 + self._column("buffer")
        previous = self._column("previous_limit")
        self.previous = np.where(previous > 0, previous, np.nan)
        self._check()

    def _column(self, key: str) -> Floats:
        return np.array([getattr(fleet, key) or 0.0 for fleet in self.fleets])

    @property
    def names(self) -> list[str]:
        """The rule of each fleet."""
        keys = ("share", "effort_multiplier", "fixed_limit")
        return [
            next((key for key in keys if getattr(fleet, key) is not None), "common_multiplier")
            for fleet in self.fleets
        ]

    def _check(self) -> None:
        baseline, rules = self.baseline, self.rules
        fishes = baseline.stock.baseline[0] > 0
        can_land = baseline.stock.limit_rates[0] @ baseline.numbers()[0] > 0
        for position, name in enumerate(baseline.fleets):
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
            uncapped = np.isnan(self.previous[position]) and self.fleets[position].share != 0
            if self.advice.maximum_change is not None and uncapped:
                baseline.remarks.note(f"Fleet {name} has no previous_limit, and so no cap.")
        if rules.together.any() and not (rules.together * fishes).any():
            idle = np.array(baseline.fleets)[rules.together > 0]
            raise InputError(
                f"There is no recent fishing to scale for {', '.join(idle)}. Give each a rule, "
                f"such as advice.fleets.{idle[0]}.share."
            )

    def limits(self, stock: Stock, numbers: Floats, previous: Floats) -> Limits:
        """`previous` is [fleet], NaN for a fleet whose limit may change freely."""
        target = target_ssbr(stock, self.advice, self.baseline.spec.ages)
        intensity = meet_target(stock, numbers, target, self.rules)
        uncapped = stock.harvest(numbers, intensity) * self.buffer
        uncapped = np.where(self.rules.harvest > 0, self.rules.harvest, uncapped)
        change = self.advice.maximum_change or 0.0
        limit = np.fmin(np.fmax(uncapped, previous * (1 - change)), previous * (1 + change))
        none = np.zeros_like(intensity)
        if (capped := limit != uncapped).any():
            # A fleet whose effort is fixed keeps it, unless its own limit is capped.
            keeps = (self.rules.multiplier > 0) & ~capped
            harvest = np.where(keeps, 0.0, limit / self.buffer)
            intensity = take_harvest(stock, numbers, harvest, np.where(keeps, intensity, 0.0))
        in_full = intensity
        if capped.any() or (self.buffer > 1).any():
            in_full = take_harvest(stock, numbers, limit, none)
        mortality = stock.mortality(in_full)
        return Limits(
            limit,
            uncapped,
            intensity,
            mortality,
            ssbr(stock, mortality),
            target,
            misses(ssbr(stock, stock.background), target),
            stock.harvest(numbers, in_full) < limit * (1 - 1e-6),
        )

    def remark_on(self, stock: Stock, limits: Limits) -> None:
        """Say where the estimate's limits depart from the target or the allocation."""
        warn, fleets = self.baseline.remarks.warn, np.array(self.baseline.fleets)
        limit, uncapped, target = limits.limit[0], limits.uncapped[0], limits.target[0]
        solved = (self.rules.share + self.rules.together) > 0
        if limits.no_surplus[0]:
            warn(
                f"No surplus: with no fishing at all SSBR is {ssbr(stock, stock.background)[0]:.4g}"
                f", below the target of {target:.4g}."
            )
        elif solved.any() and not uncapped[solved].any():
            warn(
                "The fleets with fixed effort or a fixed limit use up the whole surplus, and "
                f"leave none for {', '.join(fleets[solved])}."
            )
        spr = target / ssbr(stock, stock.background)[0]
        if self.advice.target_mortality and spr < LOW_SPR:
            warn(
                f"The target keeps only {spr:.0%} of unfished SSBR, as this fit's natural "
                f"mortality is far below it. Below {LOW_SPR:.0%}, a stock that depends on its own "
                "spawning is commonly held to be at risk."
            )
        if (capped := limit != uncapped).any():
            warn(
                f"The cap on yearly change sets the limit of {', '.join(fleets[capped])}, so the "
                "limits do not follow the target and the shares."
            )
        if limit.any() and misses(limits.ssbr, limits.target)[0]:
            causes = {
                "fixed effort": self.rules.multiplier.any(),
                "a buffer": (self.buffer > 1).any(),
                "a fixed limit": self.rules.harvest.any(),
                "the cap on yearly change": (limit > uncapped).any(),
            }
            warn(
                f"Catching these limits in full gives an SSBR of {limits.ssbr[0]:.4g}, below the "
                f"target of {target:.4g}. They rest on "
                f"{' and '.join(cause for cause, holds in causes.items() if holds)}."
            )
        if limits.out_of_reach[0].any():
            short = ", ".join(fleets[limits.out_of_reach[0]])
            warn(
                f"There are too few fish for the limit of {short} to be caught, even at an F of "
                f"{MAXIMUM_F:g}."
            )
        elif (limits.intensity[0, solved] > MAXIMUM_F * (1 - 1e-9)).any():
            warn(
                f"Even an F of {MAXIMUM_F:g} leaves SSBR above the target, as the fleets catch so "
                "few fish before they spawn. The limits are the catch at that F: the target does "
                "not restrain this fishery, and they should not be used."
            )
