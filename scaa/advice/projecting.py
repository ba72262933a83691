"""The stock run forward under each scenario, in every draw."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import pandas as pd

from scaa.advice.baseline import Baseline
from scaa.advice.cautions import misses, remark_on_weights
from scaa.advice.draws import run, take
from scaa.advice.equations.baseline import STRAINS, WILD, state_at
from scaa.advice.equations.projection import Plan, first_limits, mean_deviations, years_ahead
from scaa.advice.equations.stock import MAXIMUM_F
from scaa.advice.results import ProjectionResult, percentiles, summary_of
from scaa.advice.rules import check_rules, check_stock, read_rules
from scaa.advice.scenarios import Planner, advised_plan, recent_stocking, scenarios_of
from scaa.inputs.aligning import spans
from scaa.model.engine import populate
from scaa.spec.digits import number
from scaa.spec.errors import InputError, suggest
from scaa.spec.settings.advice import Projection, Scenario
from scaa.spec.table import Floats

COLUMNS = ("scenario", "year", "quantity", "estimate", "median", "lower", "upper")
RISK_COLUMNS = ("scenario", "year", "probability_above_target", "probability_catch_short")


def project(baseline: Baseline) -> ProjectionResult:
    check_stock(baseline)
    remark_on_weights(baseline)
    spec, plans = baseline.spec, {}
    years, scenarios = (spec.settings.projection or Projection()).years, scenarios_of(spec)
    for name, scenario in scenarios.items():
        planner = Planner(spec, baseline.strains, years, name, baseline.remarks)
        plans[name] = planner.plan(scenario)
        planner.check(scenario, plans[name], baseline.stock)
    rows, risks = [], []
    for name, plan in plans.items():
        short_years, barren_years, at_limit = [], [], scenarios[name].at_limit
        every = run_plan(baseline, plan, at_limit)
        for step, year in enumerate(range(baseline.year, baseline.year + years)):
            found = take(every, (slice(None), step))
            values, short = _named(baseline, found), found["catch_short"]
            table = np.column_stack(list(values.values()))
            columns = zip(values, table[0], *percentiles(table, 50, 2.5, 97.5), strict=True)
            rows += [(name, year, *row) for row in columns]
            above = np.nan
            if "ssbr_target" in values:
                above = _probability(misses(values["ssbr"], values["ssbr_target"]))
            risks.append((name, year, above, _probability(short)))
            if short[0]:
                short_years.append(year)
            if at_limit and misses(values["ssbr"], values["ssbr_target"])[0]:
                barren_years.append(year)
        _remark_on(baseline, name, short_years, barren_years)
    if years > 1 and any(scenario.at_limit for scenario in scenarios.values()):
        baseline.remarks.method(
            "With at_limit, every draw is fished to the estimate's limits, as if there were no "
            "new assessments. Later years' intervals are wider than yearly updates would give."
        )
    if not baseline.advice.has_target:
        baseline.remarks.note("[advice] has no target, so there is no probability of exceeding it.")
    if baseline.spec.settings.recruitment.stocked:
        baseline.remarks.method(
            f"Recent stocking is {number(recent_stocking(spec))} yearling equivalents "
            "reaching the unit each year."
        )
    own = {
        "first_year": baseline.year,
        "last_year": baseline.year + years - 1,
        "scenarios": list(plans),
    }
    projection = pd.DataFrame(rows, columns=COLUMNS)
    fitted = baseline.fit.timeseries.drop(columns="se")
    return ProjectionResult(
        summary_of(baseline, own, ["advice", "projection", "esbi"]),
        projection,
        pd.DataFrame(risks, columns=RISK_COLUMNS),
        fitted[fitted["quantity"].isin(projection["quantity"])].reset_index(drop=True),
    )


def _probability(happens: np.ndarray) -> float:
    return float(happens[1:].mean()) if len(happens) > 1 else np.nan


def _remark_on(baseline: Baseline, name: str, short: list[int], barren: list[int]) -> None:
    if short:
        baseline.remarks.warn(
            "scenario_catch_short",
            f"Scenario {name}: there are too few fish for its catch in {spans(short)}.",
            f"The yield shown is what an F of up to {MAXIMUM_F:g} takes.",
            setting=f"projection.scenarios.{name}",
            years=short,
        )
    if barren:
        baseline.remarks.warn(
            "scenario_misses_target",
            f"Scenario {name}: the limits of {spans(barren)} do not meet the target.",
            "There is no surplus, or fixed effort, a buffer, a fixed limit or the cap on change "
            "overrides it.",
            setting=f"projection.scenarios.{name}",
            years=barren,
        )


def run_plan(baseline: Baseline, plans: Plan, at_limit: bool = False) -> dict[str, Floats]:
    """The quantities of `years_ahead`, [draw, year]."""
    rules, draws = read_rules(baseline.spec), (baseline.state, baseline.deviations(len(plans.f)))
    if at_limit:
        # Managers know only the estimate. Its limits are caught, whichever draw is the truth.
        estimate = run(years_ahead, baseline.curve, take(draws, [0]), plans, rules, at_limit=True)
        limits = take(estimate[1], 0)
        check_rules(baseline, rules, limits.numbers[0])
        plans = plans.catching(limits)
    return run(years_ahead, baseline.curve, draws, plans, rules)[0]


def differentiable(baseline: Baseline, name: str | None) -> Callable[[Any], dict[str, Any]]:
    """The limits and one scenario's years, as a function of the whole parameter vector."""
    check_stock(baseline)
    spec, problem, assumptions = baseline.spec, baseline.problem, baseline.assumptions
    scenarios, rules = scenarios_of(spec), read_rules(spec)
    if name is not None and name not in scenarios:
        raise InputError(f"The model has no scenario '{name}'. {suggest(name, scenarios)}")
    scenario = Scenario() if name is None else scenarios[name]
    years = (spec.settings.projection or Projection()).years
    plans = Planner(spec, baseline.strains, years, name or "").plan(scenario)
    first = advised_plan(spec, baseline.strains)

    def function(vector: Any) -> dict[str, Any]:
        arrays = jax.tree.map(jax.numpy.asarray, assumptions)
        state = state_at(*populate(problem.layout.model_at(vector, problem.data)), arrays)
        start = (baseline.curve, state, mean_deviations(baseline.curve, state, arrays, years))
        ahead = years_ahead(*start, plans, rules, scenario.at_limit)[0]
        values: dict[str, Any] = _named(baseline, ahead)
        if baseline.advice.has_target:
            limits = first_limits(*start, first, rules).limit
            values["limits"] = dict(zip(baseline.fleets, limits, strict=True))
            values["total_limit"] = limits.sum()
        return values

    return function


def _named(baseline: Baseline, found: dict[str, Any]) -> dict[str, Floats]:
    """The quantities of projection.csv."""
    origins, spawning = baseline.spec.settings.recruitment, found["ssb_by_origin"].T
    values = {name: found[name] for name in ("abundance", "biomass", "recruits", "ssb", "yield")}
    for name, harvest in zip(baseline.fleets, found["yield_by_fleet"].T, strict=True):
        values[f"yield.{name}"] = harvest
    values |= {name: found[name] for name in ("f_report", "z_report", "ssbr")}
    if baseline.advice.has_target:
        values["ssbr_target"] = found["ssbr_target"]
    if origins.wild and origins.stocked:
        values |= {"wild_ssb": spawning[WILD], "wild_recruits": found["wild_recruits"]}
    if baseline.strains:
        values["esbi"] = found["esbi"]
        for name, biomass in zip(
            baseline.strains.hatchery.strains, spawning[STRAINS:], strict=True
        ):
            values[f"ssb.{name}"] = biomass
    return values
