"""One year's advice: limits, reference points and the tables behind them."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from scaa.advice.baseline import Baseline, read_baseline
from scaa.advice.cautions import misses, remark_on_limits, remark_on_msy, remark_on_weights, status
from scaa.advice.draws import ratio, run, take
from scaa.advice.equations.limits import Limits, Rules
from scaa.advice.equations.projection import first_limits
from scaa.advice.equations.reference_points import reference_points
from scaa.advice.equations.stock import MAXIMUM_F
from scaa.advice.prepared import STEP
from scaa.advice.results import AdviceResult, percentiles, summary_of, with_interval
from scaa.advice.rules import check_rules, check_stock, read_rules, rule_names
from scaa.advice.scenarios import advised_plan
from scaa.advice.strains import driving_strains
from scaa.assessment.results.fit import Fit
from scaa.model.structure import Layout
from scaa.spec.findings.catalogue import MINOR
from scaa.spec.table import Floats

LIMIT_COLUMNS = (
    *("fleet", "rule", "limit", "lower", "upper", "share", "uncapped_limit", "landed_fish"),
    *("killed_weight", "f", "multiplier", "effort", "effort_lower", "effort_upper"),
)
SCENARIO_COLUMNS = ("lamprey_scale", "status", "fleet", "limit", "lower", "upper")
FIT = "catches, surveys, ages and priors"  # as a source of variance
HEADLINE = ("ssbr", "ssbr_target", "ssbr_at_limit", "ssbr_unfished", "spr", "total_limit")


def limits_of(baseline: Baseline, rules: Rules, lamprey_scale: float | None = None) -> Limits:
    """By draw."""
    check_stock(baseline)
    plan = advised_plan(baseline.spec, baseline.strains, lamprey_scale)
    limits = run(first_limits, baseline.curve, (baseline.state, baseline.deviations()), plan, rules)
    if baseline.advice.has_target:
        check_rules(baseline, rules, limits.numbers[0])
    return limits


def total_limit(fit: Fit, like: Layout | None = None) -> float:
    """At the estimates. A shorter model shares the programs of the layout that it is `like`."""
    baseline = read_baseline(fit, fit.spec, driving_strains(fit.spec), like=like)
    return float(limits_of(baseline, read_rules(fit.spec)).limit.sum())


def advise(baseline: Baseline) -> AdviceResult:
    advice, rules = baseline.advice, read_rules(baseline.spec)
    limits = limits_of(baseline, rules)
    estimate = take(limits, 0)
    remark_on_weights(baseline)
    equilibria = _equilibria(baseline, rules, slice(None), np.zeros(baseline.draws + 1))
    points = _points(baseline, equilibria, limits.target)
    own: dict[str, Any] = {"status": "no target", "limits": {}, "probability_no_surplus": None}
    table, scenarios = pd.DataFrame(columns=LIMIT_COLUMNS), pd.DataFrame(columns=SCENARIO_COLUMNS)
    if advice.has_target:
        remark_on_limits(baseline, rules, estimate, points["spr_target"][0])
        points |= {"ssbr_at_limit": limits.ssbr, "total_limit": limits.limit.sum(axis=1)}
        _check_draws(baseline, points["total_limit"])
        table, scenarios = _limit_table(baseline, limits), _lamprey_scenarios(baseline, rules)
        barren = misses(limits.ssbr_without_fishing, limits.target)[1:]
        own = {
            "status": status(estimate),
            "limits": dict(zip(baseline.fleets, estimate.limit.tolist(), strict=True)),
            "probability_no_surplus": float(barren.mean()) if len(barren) else None,
        }
    else:
        baseline.remarks.warn(
            "no_target",
            "There is no target, so these are reference points without limits.",
            "Set advice.target_mortality and advice.target_age, or advice.target_spr, in the model "
            "file or with --set.",
        )
    _remark_on(baseline, equilibria, points)
    if "msy" in equilibria and baseline.draws:
        own["probability_no_msy"] = float(np.isnan(points["f_msy"][1:]).mean())
    headline = {name: float(points[name][0]) if name in points else None for name in HEADLINE}
    own = {"year": baseline.year, "recruit_age": baseline.spec.ages[0], **headline, **own}
    rows = [(name, *map(float, with_interval(values))) for name, values in points.items()]
    return AdviceResult(
        summary_of(baseline, own, ["advice"]),
        table,
        pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper"]),
        scenarios,
        _per_recruit_table(baseline, rules, equilibria),
        _age_table(baseline, estimate),
        _variance_table(baseline, rules),
    )


def _equilibria(baseline: Baseline, rules: Rules, draws: Any, scales: Floats) -> dict[str, dict]:
    """Point -> quantity -> [draw]. The last SPR, 15%, only sets the range of a table."""
    stock, spawning = take((baseline.state.stock, baseline.state.spawning), draws)
    stock = stock._replace(lamprey_scale=stock.lamprey_scale * baseline.advice.lamprey_scale)
    spr = np.array([*baseline.advice.spr, 0.15])
    return run(reference_points, baseline.curve, (stock, spawning, scales), rules.target, spr)


def _points(baseline: Baseline, equilibria: dict[str, dict], target: Floats) -> dict[str, Floats]:
    """Quantity -> [draw]. What no F reaches is NaN, or minus infinity if it ranks lowest."""

    def reached(point: str, quantity: str = "f", otherwise: float = np.nan) -> Floats:
        values = equilibria[point]
        return np.where(values["scale"] < MAXIMUM_F, values[quantity], otherwise)

    recent, unfished = equilibria["recent"], equilibria["unfished"]["reference_ssbr"]
    points = {
        "ssbr": recent["ssbr"],
        "ssbr_unfished": unfished,
        "spr": recent["spr"],
        "yield_per_recruit": recent["yield_per_recruit"],
        "f_recent": recent["f"],
    }
    if baseline.advice.has_target:
        points |= {"ssbr_target": target, "spr_target": target / unfished}
        points["f_target"] = reached("target")
    for position, spr in enumerate(baseline.advice.spr):
        points[f"f_spr_{100 * spr:g}"] = reached(str(position))
    points["f_0.1"] = reached("0.1")
    if "msy" in equilibria:
        endless = np.isnan(equilibria["unfished"]["ssb"])
        points["f_msy"] = np.where(endless, np.nan, reached("msy"))
        # A draw whose yield is still rising has nearly all the yield that it can have.
        blank = endless | np.isnan(points["f_msy"][0])
        points["msy"] = np.where(blank, np.nan, equilibria["msy"]["yield"])
        points["ssb_msy"] = np.where(blank, np.nan, reached("msy", "ssb", -np.inf))
        points["ssb_unfished"] = equilibria["unfished"]["ssb"]
    return points


def _remark_on(baseline: Baseline, equilibria: dict[str, dict], points: dict[str, Floats]) -> None:
    remarks, advice = baseline.remarks, baseline.advice
    if not baseline.stock.lamprey.any() and (advice.lamprey_scenarios or advice.lamprey_scale != 1):
        remarks.warn(
            "advice_setting_idle",
            "There is no recent lamprey mortality, so scaling it has no effect.",
            setting=f"advice.lamprey_{'scenarios' if advice.lamprey_scale == 1 else 'scale'}",
        )
    if not baseline.stock.recent.any():
        remarks.note("No fleet fished recently, so F reference points weigh the fleets equally.")
    missing = [name for name, values in points.items() if np.isnan(values[0])]
    if "msy" in equilibria:
        remark_on_msy(baseline, equilibria)
    if "ssb_unfished" in missing:
        missing = [name for name in missing if "msy" not in name and name != "ssb_unfished"]
    if missing:
        remarks.warn(
            "point_not_reached",
            f"These reference points are left blank, as no F up to {MAXIMUM_F:g} reaches them: "
            f"{', '.join(missing)}.",
            # The limit rests on none of the others.
            severity=None if "f_target" in missing else MINOR,
        )


def _check_draws(baseline: Baseline, total: Floats) -> None:
    low, high = percentiles(total, 10, 90)
    if total[0] < low * (1 - 1e-6) or total[0] > high * (1 + 1e-6):
        cause = "The fit's normal approximation is poor, and the intervals are not reliable."
        baseline.remarks.warn(
            "limit_outside_draws",
            "The estimated limit lies outside the middle 80% of the draws. "
            + (
                cause if baseline.slopes else "The posterior is skewed: quote the interval with it."
            ),
        )


def _limit_table(baseline: Baseline, limits: Limits) -> pd.DataFrame:
    stock, intensity, limit = baseline.stock, limits.intensity, limits.limit
    columns = (
        baseline.fleets,
        rule_names(baseline.spec),
        *with_interval(limit),
        ratio(limit[0], limit[0].sum(), np.nan),
        limits.uncapped[0],
        limits.landed_fish[0],
        limits.killed_weight[0],
        intensity[0] * (stock.pattern @ stock.report_weights),
        ratio(intensity[0], stock.baseline, np.nan),
        *with_interval(ratio(intensity, baseline.state.stock.catchability, np.nan)),
    )
    return pd.DataFrame(dict(zip(LIMIT_COLUMNS, columns, strict=True)))


def _lamprey_scenarios(baseline: Baseline, rules: Rules) -> pd.DataFrame:
    rows = []
    for scale in dict.fromkeys(baseline.advice.lamprey_scenarios):
        limits = limits_of(baseline, rules, scale)
        by_fleet = zip(baseline.fleets, *with_interval(limits.limit), strict=True)
        rows += [(scale, status(take(limits, 0)), *row) for row in by_fleet]
    return pd.DataFrame(rows, columns=SCENARIO_COLUMNS)


def _per_recruit_table(baseline: Baseline, rules: Rules, points: dict[str, dict]) -> pd.DataFrame:
    """At the estimate, from no fishing to well past the recent F, the target and 15% SPR."""
    target, low, recent = (
        points[point]["scale"][0] for point in ("target", str(len(baseline.advice.spr)), "recent")
    )
    scales = np.linspace(0, 1.5 * max(min(max(target, low), 2.0), recent), 101)
    values = _equilibria(baseline, rules, np.zeros(len(scales), dtype=int), scales)["extra"]
    columns = ("f", "ssbr", "spr", "yield_per_recruit", "recruits", "ssb", "yield")
    return pd.DataFrame({name: values[name] for name in columns if name in values})


def _variance_table(baseline: Baseline, rules: Rules) -> pd.DataFrame:
    """Each source's part in the variance of the total limit, largest first."""
    columns = ["source", "cv", "share"]
    if not (baseline.errors and baseline.advice.has_target):
        return pd.DataFrame(columns=columns)
    total = limits_of(replace(baseline, state=baseline.exact_tables), rules).limit.sum(axis=1)
    low, high = percentiles(total, 15.87, 84.13)
    near = jax.tree.map(
        lambda drawn, slopes: np.concatenate([drawn[:1], drawn[:1] + STEP * slopes]),
        *(baseline.state, baseline.errors.slopes),
    )
    deviations = replace(baseline, state=near).deviations(mean=True)
    plan = advised_plan(baseline.spec, baseline.strains)
    moved = run(first_limits, baseline.curve, (near, deviations), plan, rules).limit.sum(axis=1)
    variance = (
        pd.Series(((moved[1:] - moved[0]) / STEP) ** 2).groupby(baseline.errors.sources).sum()
    )
    variance[FIT] = ((high - low) / 2) ** 2
    variance = variance.sort_values(ascending=False)
    shares = (np.sqrt(variance) / (total[0] or np.nan), variance / (variance.sum() or np.nan))
    return pd.DataFrame(dict(zip(columns, (variance.index, *map(np.array, shares)), strict=True)))


def _age_table(baseline: Baseline, limits: Limits) -> pd.DataFrame:
    """Enough to repeat the calculation in a spreadsheet."""
    stock, advice = baseline.stock, baseline.advice
    lamprey, blank = stock.lamprey * advice.lamprey_scale, 1.0 if advice.has_target else np.nan
    columns = {
        "age": np.array(baseline.spec.ages),
        "numbers": limits.numbers,
        "spawning_biomass_per_fish": stock.spawning_biomass,
        "natural": stock.natural,
        "lamprey": lamprey,
        "z_recent": stock.natural + lamprey + stock.recent.sum(axis=0),
        "z_target": limits.target_schedule if advice.target_mortality else np.nan,
        "z_at_limit": blank * limits.mortality,
    }
    for position, name in enumerate(baseline.fleets):
        intensity = blank * limits.intensity[position]
        columns[f"f.{name}"] = intensity * stock.pattern[position]
        columns[f"f_landed.{name}"] = intensity * stock.landed[position]
        columns[f"weight.{name}"] = stock.harvest_weight[position]
    return pd.DataFrame(columns)
