"""Sensitivity runs: refits under other assumptions, compared with the base fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.results.fit import Fit
from scaa.inputs.reading import read_inputs
from scaa.spec.errors import InputError, suggest
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.remarks import Remarks
from scaa.spec.settings.sensitivity import Sensitivity
from scaa.spec.spec import Spec
from scaa.studies.management import (
    LIMIT,
    base_with_limit,
    last_year_columns,
    latest,
    limit_interval,
    management_findings,
    outcome_with_limit,
)
from scaa.studies.refitting import best_refit
from scaa.studies.robustness import judge_runs, outside_runs, spawner_scale
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, failure, spec_digest
from scaa.studies.scenarios import LEAVE_OUT, SensitivityRun, automatic, check_size, declared
from scaa.studies.study import Results, Study, build_study, main_quantities, relative, timeseries


@dataclass(frozen=True)
class ScenarioFit:
    spec: Spec
    content: str  # a digest of the spec, which its repr does not show
    hold: dict[str, float]
    leaves_data_out: bool = False

    def __call__(self, base: Fit) -> Outcome:
        fit = best_refit(base, self.spec, self.hold)
        outcome = outcome_with_limit(fit, base)
        # The catchability and SD of data that are left out have nothing to bear on them.
        expected = ("parameter_without_data",) * self.leaves_data_out
        return replace(
            outcome,
            findings=[each for each in outcome.findings if each.code not in expected],
            extra=outcome.extra | {"ssb_scale": spawner_scale(fit, base)},
        )


@dataclass(frozen=True)
class InvalidScenario:
    problem: str

    def __call__(self, base: Fit) -> Outcome:
        return Outcome(problem=self.problem)


def run_sensitivity(
    base: Fit,
    runner: Runner,
    *,
    scenarios: Mapping[str, Mapping[str, Any] | Spec] | None = None,
    grids: Mapping[str, Mapping[str, Sequence[Any]]] | None = None,
    only: Sequence[str] | None = None,
) -> Study:
    variants = _selected(_variants(base, scenarios, grids), only)
    runs = [
        Run(each.name, _task(each), {"group": each.group, "description": each.description})
        for each in variants
    ]
    if all(isinstance(run.task, InvalidScenario) for run in runs):
        raise InputError(f"The scenario '{runs[0].name}' cannot run. {runs[0].task(base).problem}")
    varied = list(zip(runs, runner.run("Sensitivity", base, runs), strict=True))
    results = [base_with_limit(base, group="base", description=""), *varied]
    reference = results[0][1]

    remarks = Remarks()
    if idle := [run.name for run, outcome in varied if _same(outcome, reference)]:
        remarks.warn(
            "scenario_without_effect",
            f"These runs give the base fit's results exactly: {'; '.join(idle)}.",
            "Either they repeat its settings, or the model does not use what they change.",
        )
    remarks.add(*management_findings(base, reference, results))
    comparison = _comparison(base, results)
    changes = comparison.set_index("run").iloc[1:]
    keys = (f"{quantity}_change" for quantity in ("ssb", "esbi", LIMIT))
    entries: dict[str, Any] = {key: changes[key].to_dict() for key in keys if key in changes}
    tables = {"comparison": comparison, "timeseries": timeseries(results)}
    if LIMIT in reference.extra:
        entries["total_limit_interval"] = _limit_interval(base, remarks)
    if base.converged:
        _warn_of_changes(judge_runs(base, entries, comparison, tables["timeseries"]), remarks)
    columns = last_year_columns(base, results)
    return build_study("sensitivity", base, results, entries, remarks.findings, tables, columns)


def _limit_interval(base: Fit, remarks: Remarks) -> list[float] | None:
    try:
        return limit_interval(base)
    except Exception as error:  # the runs stand even if the draws fail
        remarks.warn(
            "quantity_left_out",
            "The harvest limit has no interval, so the scenarios' limits are not judged.",
            failure(error).problem,
            severity=SERIOUS,
        )
        return None


def _warn_of_changes(table: pd.DataFrame, remarks: Remarks) -> None:
    scales = table["ssb_scale"]
    if rescaled := [f"{run} (x {scale:.3g})" for run, scale in scales[scales != 1].items()]:
        remarks.warn(
            "scenario_rescales",
            f"These runs multiply the spawning biomass of every fish: {'; '.join(rescaled)}.",
            "That part of their change says nothing of the number of fish, and the sensitivity "
            "check leaves it out.",
        )
    if names := outside_runs(table):
        what = "spawning biomass" + " or the harvest limit" * ("total_limit_outside" in table)
        remarks.warn(
            "scenario_outside_interval",
            f"In {len(names)} of {len(table)} sensitivity runs, {what} is outside the base fit's "
            "95% interval.",
            f"They are: {'; '.join(names)}.",
        )


def planned(
    spec: Spec, scenarios: Mapping[str, Any] | None, grids: Mapping[str, Any] | None
) -> Sensitivity | None:
    """The settings of the study, checked. Those given take the place of the model's."""
    if scenarios is not None or grids is not None:
        # A whole spec has no changes to check, but its name is checked with the others.
        named = {
            name: {"set": {"name": name} if isinstance(changes, Spec) else changes}
            for name, changes in (scenarios or {}).items()
        }
        spec = spec.with_settings({"sensitivity": {"scenarios": named, "grids": dict(grids or {})}})
    if settings := spec.settings.sensitivity:
        check_size(settings)
    return settings


def _variants(
    base: Fit, scenarios: Mapping[str, Any] | None, grids: Mapping[str, Any] | None
) -> list[SensitivityRun]:
    settings = planned(base.spec, scenarios, grids)
    if not settings:
        return list(automatic(base))
    whole = {name: given for name, given in (scenarios or {}).items() if isinstance(given, Spec)}
    return [
        replace(each, description="", build=lambda spec=whole[each.name]: spec)  # type: ignore[misc]
        if each.name in whole
        else each
        for each in declared(base, settings)
    ]


def _selected(variants: list[SensitivityRun], only: Sequence[str] | None) -> list[SensitivityRun]:
    if not variants:
        raise InputError(
            "There are no sensitivity runs. Give scenarios or grids, or remove the empty "
            "[sensitivity] section to get the automatic ones."
        )
    names = [each.name for each in variants]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two sensitivity runs are called '{twice}'. Rename the scenario.")
    wanted = [only] if isinstance(only, str) else list(only or ())
    known = {*names, *(each.group for each in variants)}
    for name in wanted:
        if name not in known:
            raise InputError(f"There is no scenario or grid '{name}'. {suggest(name, known)}")
    return [each for each in variants if not wanted or {each.name, each.group} & set(wanted)]


def _task(variant: SensitivityRun) -> ScenarioFit | InvalidScenario:
    try:
        spec = variant.build()
        read_inputs(spec)
    except InputError as error:
        return InvalidScenario(str(error))
    return ScenarioFit(spec, spec_digest(spec), variant.hold, variant.group == LEAVE_OUT)


def _same(outcome: Outcome, reference: Outcome) -> bool:
    return bool(
        outcome.converged
        and outcome.years == reference.years
        and outcome.estimate.keys() == reference.estimate.keys()
        and np.isclose(latest(outcome, LIMIT), latest(reference, LIMIT), 1e-6, 0, equal_nan=True)
        and abs(outcome.objective - reference.objective) < 1e-8
        and all(
            np.allclose(values, reference.estimate[quantity], rtol=1e-6, atol=0, equal_nan=True)
            for quantity, values in outcome.estimate.items()
        )
    )


def _comparison(base: Fit, results: Results) -> pd.DataFrame:
    """Each run in the last year that it shares with the base, and its change from the base."""
    reference = results[0][1]
    quantities = [quantity for quantity in main_quantities(base) if quantity in reference.estimate]
    has_limits = LIMIT in last_year_columns(base, results)
    rows = []
    for run, outcome in results:
        year = min(reference.years[-1:] + outcome.years[-1:])
        row = {"run": run.name, "converged": outcome.converged, "year": year}
        for quantity in quantities:
            value = outcome.at(quantity, year) if outcome.converged else math.nan
            row[quantity] = value
            row[f"{quantity}_change"] = float(relative(value, reference.at(quantity, year)))
        if has_limits:
            # A run that ends in another year sets another year's limit.
            row[LIMIT], same_year = (
                latest(outcome, LIMIT),
                outcome.years[-1:] == reference.years[-1:],
            )
            change = relative(row[LIMIT], latest(reference, LIMIT))
            row[f"{LIMIT}_change"] = float(change) if same_year else math.nan
        scale = outcome.extra.get("ssb_scale", 1.0) if outcome.converged else math.nan
        rows.append(row | {"description": run.labels["description"], "ssb_scale": scale})
    return pd.DataFrame(rows)
