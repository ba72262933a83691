"""The stock run forward under each scenario, in every draw."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scaa.advice.baseline import Baseline
from scaa.advice.limits import Policy, misses
from scaa.advice.per_recruit import ssbr, target_ssbr
from scaa.advice.results import ProjectionResult, percentiles, summary_of
from scaa.advice.scenarios import Plan, Planner, Strains, scenarios_of
from scaa.advice.solving import take_harvest
from scaa.advice.stock import MAXIMUM_F, Stock, a_year_older, ratio
from scaa.inputs.aligning import Flags, spans
from scaa.spec.settings.advice import Projection
from scaa.spec.table import Floats

Quantities = dict[str, Floats]  # name -> [draw]
COLUMNS = ("scenario", "year", "quantity", "estimate", "median", "lower", "upper")
RISK_COLUMNS = ("scenario", "year", "probability_above_target", "probability_catch_short")


def project(baseline: Baseline, strains: Strains | None = None) -> ProjectionResult:
    years = (baseline.spec.settings.projection or Projection()).years
    plans = {
        name: Planner(baseline, strains, name, years).plan(scenario)
        for name, scenario in scenarios_of(baseline).items()
    }
    rows, risks = [], []
    for name, plan in plans.items():
        short_years, barren_years = [], []
        for year, (values, short) in enumerate(_run(baseline, strains, plan), baseline.year):
            table = np.column_stack(list(values.values()))
            columns = zip(values, table[0], *percentiles(table, 50, 2.5, 97.5), strict=True)
            rows += [(name, year, *row) for row in columns]
            above = np.nan
            if "ssbr_target" in values:
                above = _probability(misses(values["ssbr"], values["ssbr_target"]))
            risks.append((name, year, above, _probability(short)))
            if short[0]:
                short_years.append(year)
            if plan.at_limit and misses(values["ssbr"], values["ssbr_target"])[0]:
                barren_years.append(year)
        _remark_on(baseline, name, short_years, barren_years)
    if years > 1 and any(plan.at_limit for plan in plans.values()):
        baseline.remarks.note(
            "With at_limit, every draw is fished to the estimate's limits, as if there were no "
            "new assessments. Later years' intervals are wider than yearly updates would give."
        )
    if not baseline.advice.has_target:
        baseline.remarks.note("[advice] has no target, so there is no probability of exceeding it.")
    if baseline.spec.settings.recruitment.stocked:
        baseline.remarks.note(
            f"Recent stocking is {baseline.recruitment.recent_stocking:,.0f} yearling equivalents "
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


def _probability(happens: Flags) -> float:
    return float(happens[1:].mean()) if len(happens) > 1 else np.nan


def _remark_on(baseline: Baseline, name: str, short: list[int], barren: list[int]) -> None:
    if short:
        baseline.remarks.warn(
            f"Scenario {name}: there are too few fish for its catch in {spans(short)}. The yield "
            f"shown is what an F of up to {MAXIMUM_F:g} takes."
        )
    if barren:
        baseline.remarks.warn(
            f"Scenario {name}: the limits of {spans(barren)} do not meet the target. There is no "
            "surplus, or fixed effort, a buffer, a fixed limit or the cap on change overrides it."
        )


def _run(
    baseline: Baseline, strains: Strains | None, plan: Plan
) -> Iterator[tuple[Quantities, Flags]]:
    """For each year: its quantities, and the draws in which a set catch could not be taken."""
    recruitment = baseline.recruitment
    shares = strains.shares if strains else np.ones((1, 1))
    # [draw, origin, age]: wild fish, then each strain
    survivors = np.concatenate(
        [baseline.wild_survivors[:, None], baseline.stocked_survivors[:, None] * shares], axis=1
    )
    spawners = list(recruitment.spawners.T)
    policy = Policy(baseline) if plan.at_limit else None
    previous = policy.previous if policy else np.zeros(0)
    for step, stocking in enumerate(plan.stocking):
        by_origin = a_year_older(survivors * recruitment.process_error(step)[:, None])
        by_origin[:, 0, 0] = recruitment.wild(step, spawners[step])
        by_origin[:, 1:, 0] = np.outer(recruitment.post_stocking(step), stocking)
        numbers = by_origin.sum(axis=1)
        stock = baseline.stock.with_lamprey(plan.lamprey_scale[step])
        harvest, fixed = plan.harvest[step], plan.multiplier[step] * stock.baseline
        if policy:
            # Managers know only the estimate. Its limit is caught, whichever draw is the truth.
            harvest = policy.limits(stock.estimate(), numbers[:1], previous).limit[0]
            fixed = np.zeros_like(fixed)
            previous = np.where(np.isnan(previous), np.nan, harvest)
        elif plan.f is not None:
            fixed = fixed * ratio(plan.f[step], stock.reported(stock.fishing(fixed)))[:, None]
        intensity = take_harvest(stock, numbers, harvest, fixed)
        mortality = stock.mortality(intensity)
        spawning = by_origin * np.exp(-stock.spawning_time * mortality)[:, None]
        spawners.append(spawning.sum(axis=1) @ stock.spawning_output)
        survivors = by_origin * np.exp(-mortality)[:, None]
        values = _totals(baseline, stock, numbers, intensity, spawning @ stock.spawning_biomass)
        values |= _by_origin(baseline, strains, spawning @ stock.spawning_biomass)
        yield values, (stock.harvest(numbers, intensity) < harvest * (1 - 1e-6)).any(axis=1)


def _totals(
    baseline: Baseline, stock: Stock, numbers: Floats, intensity: Floats, spawning: Floats
) -> Quantities:
    mortality, harvest = stock.mortality(intensity), stock.harvest(numbers, intensity)
    values = {
        "abundance": numbers.sum(axis=1),
        "biomass": numbers @ stock.weight,
        "recruits": numbers[:, 0],
        "ssb": spawning.sum(axis=1),
        "yield": harvest.sum(axis=1),
        **{f"yield.{name}": harvest[:, fleet] for fleet, name in enumerate(baseline.fleets)},
        "f_report": stock.reported(stock.fishing(intensity)),
        "z_report": stock.reported(mortality),
        "ssbr": ssbr(stock, mortality),
    }
    if baseline.advice.has_target:
        values["ssbr_target"] = target_ssbr(stock, baseline.advice, baseline.spec.ages)
    return values


def _by_origin(baseline: Baseline, strains: Strains | None, spawning: Floats) -> Quantities:
    """`spawning` is spawning biomass, [draw, origin]."""
    origins = baseline.spec.settings.recruitment
    values = {"wild_ssb": spawning[:, 0]} if origins.wild and origins.stocked else {}
    if strains:
        values["esbi"] = spawning @ np.concatenate([[strains.wild_rpi], strains.rpi])
        values |= {f"ssb.{name}": spawning[:, 1 + one] for one, name in enumerate(strains.names)}
    return values
