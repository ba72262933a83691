"""Warnings about limits and reference points, from their values at the fit's estimates."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from scaa.advice.baseline import Baseline
from scaa.advice.equations.limits import Limits, Rules
from scaa.advice.equations.stock import MAXIMUM_F
from scaa.inputs.aligning import Flags, spans
from scaa.spec.digits import about, number
from scaa.spec.table import Floats

ROUNDING = 1e-8  # relative: SSBR this near the target meets it
LOW_SPR = 0.2
FAR = 3.0  # times beyond anything in the fitted years


def misses(achieved: Floats, target: Floats) -> Flags:
    """Whether mortality is above the target, which is to say that SSBR is below it."""
    return achieved < target * (1 - ROUNDING)


def status(limits: Limits) -> str:
    if misses(limits.ssbr_without_fishing, limits.target):
        return "no surplus"
    return "target not met" if misses(limits.ssbr, limits.target) else "target met"


def remark_on_weights(baseline: Baseline) -> None:
    stock, unit = baseline.stock, baseline.spec.settings.report.biomass_unit
    for position, name in enumerate(baseline.fleets):
        given, pattern = baseline.advice.fleets.get(name), stock.pattern[position]
        if given and given.weight is not None and (usual := stock.weight @ pattern):
            factor = stock.harvest_weight[position] @ pattern / usual
            if not 0.5 < factor < 2:
                baseline.remarks.warn(
                    "harvest_weight_units",
                    f"advice.fleets.{name}.weight is {factor:.3g} times biology.weight at the ages "
                    "caught.",
                    f"Limits are in the units of these weights: check that they are {unit}.",
                    setting=f"advice.fleets.{name}.weight",
                )


def remark_on_limits(baseline: Baseline, rules: Rules, limits: Limits, spr: float) -> None:
    """Say where the limits depart from the target or the allocation. `spr` is the target's."""
    warn, fleets = partial(baseline.remarks.warn, years=[baseline.year]), np.array(baseline.fleets)
    limit, uncapped, target = limits.limit, limits.uncapped, limits.target
    solved = (rules.share + rules.together) > 0
    if status(limits) == "no surplus":
        warn(
            "no_surplus",
            f"No surplus: with no fishing at all SSBR is {number(limits.ssbr_without_fishing)}, "
            f"below the target of {number(target)}.",
        )
    elif solved.any() and not uncapped[solved].any():
        warn(
            "surplus_used_up",
            "The fleets with fixed effort or a fixed limit use up the whole surplus, and "
            f"leave none for {', '.join(fleets[solved])}.",
        )
    if limits.out_of_reach.any():
        warn(
            "limit_out_of_reach",
            f"There are too few fish for the limit of {', '.join(fleets[limits.out_of_reach])} to "
            f"be caught, even at an F of {MAXIMUM_F:g}.",
        )
    elif (limits.intensity[solved] > MAXIMUM_F * (1 - 1e-9)).any():
        warn(
            "target_does_not_bind",
            f"Even an F of {MAXIMUM_F:g} leaves SSBR above the target, as the fleets catch so "
            "few fish before they spawn. The limits are the catch at that F: the target does "
            "not restrain this fishery, and they should not be used.",
        )
    if limit.any() and misses(limits.ssbr, target):
        causes = {
            "fixed effort": rules.multiplier.any(),
            "a buffer": (rules.buffer > 1).any(),
            "a fixed limit": rules.harvest.any(),
            "the cap on yearly change": (limit > uncapped).any(),
        }
        warn(
            "target_not_met",
            f"Catching these limits in full gives an SSBR of {number(limits.ssbr)}, below the "
            f"target of {number(target)}.",
            f"They rest on {' and '.join(cause for cause, holds in causes.items() if holds)}.",
        )
    _compare_with_history(baseline, limits)
    if baseline.advice.target_mortality and spr < LOW_SPR:
        baseline.remarks.warn(
            "target_keeps_little",
            f"The target keeps only {spr:.0%} of unfished SSBR, as this fit's natural "
            "mortality is far below it.",
            f"Below {LOW_SPR:.0%}, a stock that depends on its own spawning is commonly held to be "
            "at risk.",
            setting="advice.target_mortality",
        )
    if (capped := limit != uncapped).any():
        warn(
            "limit_capped",
            f"The cap on yearly change sets the limit of {', '.join(fleets[capped])}, so the "
            "limits do not follow the target and the shares.",
            setting="advice.maximum_change",
        )


def _compare_with_history(baseline: Baseline, limits: Limits) -> None:
    fit, stock, years = baseline.fit, baseline.stock, baseline.spec.years
    unit = baseline.spec.settings.report.biomass_unit
    killed = np.einsum("fya,fa->fy", fit.array("kill"), stock.harvest_weight)
    for position, name in enumerate(baseline.fleets):
        intensity, catchability = limits.intensity[position], stock.catchability[position]
        measures = {
            f"a kill of {{}} {unit}": (limits.killed_weight[position], killed[position]),
            "an F of {} at the most selected age": (
                intensity,
                fit.array("F")[position].max(axis=1),
            ),
        }
        if catchability:
            effort = np.nan_to_num(baseline.problem.inputs.fleets[name].effort)
            measures["an effort of {}"] = (intensity / catchability, effort)
        far = [
            f"{words.format(about(value))}, {about(value / past.max())} times the "
            f"highest in the fitted years ({about(past.max())} in {years[past.argmax()]})"
            for words, (value, past) in measures.items()
            if value > FAR * past.max() > 0
        ]
        if far:
            baseline.remarks.warn(
                "limit_above_history",
                f"The limit of fleet {name} in {baseline.year} is far outside the stock's history. "
                f"It means {', and '.join(far)}.",
                f"Check the target, and the units and last years of fleets.{name}.catch and of the "
                "weights.",
                setting=f"fleets.{name}.catch",
                years=[baseline.year],
            )
    total, past = limits.killed_weight.sum(), killed.sum(axis=0)
    if 0 < FAR**2 * total < (least := past[past > 0].min(initial=np.inf)) < np.inf:
        baseline.remarks.warn(
            "limit_below_history",
            f"The limits of {baseline.year} are far below the stock's history: they mean a kill of "
            f"{about(total)} {unit}, and the least in a fished year is {about(least)}.",
            "Check the target, and the last years of the indices, weights, maturity and lamprey.",
            years=[baseline.year],
        )


def remark_on_msy(baseline: Baseline, points: Mapping[str, Mapping[str, Floats]]) -> None:
    """`points` are those of `reference_points`, by draw."""
    remarks, fit = baseline.remarks, baseline.fit
    best, unfished = points["msy"], points["unfished"]["ssb"][0]
    stocked = baseline.spec.settings.recruitment.stocked
    fitted = fit.series("wild_ssb" if stocked else "ssb")["estimate"]
    largest = fit.series("ssb")["estimate"].max()
    if stocked:
        remarks.note("MSY is that of the stock-recruit curve with no stocking.")
    warn = partial(remarks.warn, setting="recruitment.wild.curve")
    if np.isnan(unfished):
        warn(
            "no_msy", "On its stock-recruit curve the stock grows without end, so there is no MSY."
        )
        return
    if unfished == 0:
        warn("no_msy", "On its stock-recruit curve the stock cannot replace itself: MSY is zero.")
        return
    mean_ratio = baseline.deviations().wild[0, 0]
    if unfished > 20 * largest:
        warn(
            "msy_extrapolated",
            f"The stock-recruit curve puts unfished spawning biomass at "
            f"{about(unfished / largest)} times the largest fitted value. MSY is an "
            "extrapolation far beyond the data.",
        )
    elif (2 * unfished < fitted.iloc[-1] and not stocked) or not 1 / FAR < mean_ratio < FAR:
        years = np.array(fit.labels["recruit_year"])[
            np.flatnonzero(baseline.assumptions.wild_years)
        ]
        warn(
            "curve_unlike_stock",
            f"The stock-recruit curve does not describe the stock as it is: recruits in "
            f"{spans(years)} average {mean_ratio:.2g} times the curve, and its unfished "
            f"spawning biomass is {unfished / fitted.iloc[-1]:.2g} times that of "
            f"{baseline.year - 1}.",
            "MSY and unfished biomass follow the curve, and projections the recent recruits.",
            years=years,
        )
    if abs(best["recruits"][0] / points["unfished"]["recruits"][0] - 1) < 0.01:
        warn(
            "msy_is_fmax",
            "Recruits do not fall with spawning biomass on this stock-recruit curve, as when "
            "steepness is 1. F at MSY is then Fmax, the peak of yield per recruit, which takes no "
            "account of recruitment overfishing.",
            "Prefer an F at an SPR.",
        )
    beyond = best["scale"] >= MAXIMUM_F
    if len(beyond) > 1 and not beyond[0] and beyond[1:].mean() >= 0.005:
        warn(
            "draws_without_msy",
            f"In {beyond[1:].mean():.1%} of the draws yield is still rising at an F of "
            f"{MAXIMUM_F:g}, so they have no MSY.",
            "They rank highest for F at MSY and lowest for spawning biomass at MSY, and an end of "
            "an interval that falls among them is blank.",
        )
