"""One year's advice: limits, reference points and the tables behind them."""

from typing import Any

import numpy as np
import pandas as pd

from scaa.advice.baseline import Baseline
from scaa.advice.limits import Limits, Policy
from scaa.advice.per_recruit import target_schedule, target_ssbr
from scaa.advice.reference_points import per_recruit_table, reference_points
from scaa.advice.results import AdviceResult, percentiles, summary_of, with_interval
from scaa.advice.stock import Stock, ratio
from scaa.spec.table import Floats

LIMIT_COLUMNS = (
    *("fleet", "rule", "limit", "lower", "upper", "share", "uncapped_limit", "landed_fish"),
    *("killed_weight", "f", "multiplier", "effort", "effort_lower", "effort_upper"),
)
SCENARIO_COLUMNS = ("lamprey_scale", "status", "fleet", "limit", "lower", "upper")


def advise(baseline: Baseline) -> AdviceResult:
    advice, ages = baseline.advice, baseline.spec.ages
    if not baseline.stock.lamprey.any() and (advice.lamprey_scenarios or advice.lamprey_scale != 1):
        baseline.remarks.warn("There is no recent lamprey mortality, so scaling it has no effect.")
    stock, numbers = baseline.stock.with_lamprey(advice.lamprey_scale), baseline.numbers()
    target = target_ssbr(stock, advice, ages)
    points = reference_points(baseline, stock, target)
    own: dict[str, Any] = {"status": "no target", "limits": {}, "probability_no_surplus": None}
    table, scenarios = pd.DataFrame(columns=LIMIT_COLUMNS), pd.DataFrame(columns=SCENARIO_COLUMNS)
    limits = None
    if advice.has_target:
        policy = Policy(baseline)
        limits = policy.limits(stock, numbers, policy.previous)
        policy.remark_on(stock, limits)
        points |= {"ssbr_at_limit": limits.ssbr, "total_limit": limits.limit.sum(axis=1)}
        _check_draws(baseline, points["total_limit"])
        table = _limit_table(policy, stock, numbers, limits)
        scenarios = _lamprey_scenarios(policy, numbers)
        own = {
            "status": limits.status,
            "limits": dict(zip(baseline.fleets, limits.limit[0].tolist(), strict=True)),
            "probability_no_surplus": float(limits.no_surplus[1:].mean())
            if len(numbers) > 1
            else None,
        }
    else:
        baseline.remarks.warn(
            "There is no target, so these are reference points without limits. Set "
            "advice.target_mortality and advice.target_age, or advice.target_spr, in the model "
            "file or with --set."
        )
    headline = {
        name: float(points[name][0]) if name in points else None
        for name in ("ssbr", "ssbr_target", "ssbr_at_limit", "ssbr_unfished", "spr", "total_limit")
    }
    own = {"year": baseline.year, "recruit_age": ages[0], **headline, **own}
    rows = [(name, *map(float, with_interval(values))) for name, values in points.items()]
    return AdviceResult(
        summary_of(baseline, own, ["advice"]),
        table,
        pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper"]),
        scenarios,
        per_recruit_table(baseline, stock, target),
        _age_table(baseline, stock, numbers, limits),
    )


def _check_draws(baseline: Baseline, total: Floats) -> None:
    low, high = percentiles(total, 10, 90)
    if total[0] < low * (1 - 1e-6) or total[0] > high * (1 + 1e-6):
        baseline.remarks.warn(
            "The estimated limit lies outside the middle 80% of the draws. The fit's normal "
            "approximation is poor, and the intervals are not reliable."
        )


def _limit_table(policy: Policy, stock: Stock, numbers: Floats, limits: Limits) -> pd.DataFrame:
    intensity, limit = limits.intensity, limits.limit
    columns = (
        policy.baseline.fleets,
        policy.names,
        *with_interval(limit),
        ratio(limit[0], limit[0].sum(), np.nan),
        limits.uncapped[0],
        stock.catch(stock.landed, numbers, intensity)[0],
        stock.catch(stock.pattern * stock.harvest_weight, numbers, intensity)[0],
        intensity[0] * (stock.pattern[0] @ stock.report_weights[0]),
        ratio(intensity[0], stock.baseline[0], np.nan),
        *with_interval(ratio(intensity, stock.catchability, np.nan)),
    )
    return pd.DataFrame(dict(zip(LIMIT_COLUMNS, columns, strict=True)))


def _lamprey_scenarios(policy: Policy, numbers: Floats) -> pd.DataFrame:
    baseline, rows = policy.baseline, []
    for scale in dict.fromkeys(baseline.advice.lamprey_scenarios):
        limits = policy.limits(baseline.stock.with_lamprey(scale), numbers, policy.previous)
        by_fleet = zip(baseline.fleets, *with_interval(limits.limit), strict=True)
        rows += [(scale, limits.status, *row) for row in by_fleet]
    return pd.DataFrame(rows, columns=SCENARIO_COLUMNS)


def _age_table(
    baseline: Baseline, stock: Stock, numbers: Floats, limits: Limits | None
) -> pd.DataFrame:
    """Enough to repeat the calculation in a spreadsheet."""
    columns = {
        "age": np.array(baseline.spec.ages),
        "numbers": numbers[0],
        "spawning_biomass_per_fish": stock.spawning_biomass,
        "natural": stock.natural[0],
        "lamprey": stock.lamprey[0],
        "z_recent": stock.background[0] + stock.recent[0].sum(axis=0),
        "z_target": target_schedule(stock, baseline.advice, baseline.spec.ages)[0],
        "z_at_limit": limits.mortality[0] if limits else np.nan,
    }
    for position, name in enumerate(baseline.fleets):
        intensity = limits.intensity[0, position] if limits else np.nan
        columns[f"f.{name}"] = intensity * stock.pattern[0, position]
        columns[f"f_landed.{name}"] = intensity * stock.landed[0, position]
        columns[f"weight.{name}"] = stock.harvest_weight[position]
    return pd.DataFrame(columns)
