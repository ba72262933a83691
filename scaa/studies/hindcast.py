"""Hindcast cross-validation: predictions of withheld data, scored by MASE (Kell et al. 2021)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.residuals.statistics import expected_proportions
from scaa.assessment.residuals.tables import mean_age_residuals
from scaa.assessment.results.fit import Fit
from scaa.assessment.simulation import new_totals, with_new_tables
from scaa.spec.remarks import Remarks
from scaa.spec.settings.base import sections
from scaa.spec.settings.parameters import RANDOM_KINDS, Variation
from scaa.spec.settings.selectivity import Selectivity
from scaa.spec.spec import Spec
from scaa.spec.table import Floats
from scaa.studies.refitting import best_refit
from scaa.studies.retro import count_peels, peel_findings
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, outcome_of
from scaa.studies.study import Study, build_study

MEAN_AGE = "mean_age"
FEW = 3  # predictions


def _efforts(base: Fit) -> dict[str, Floats]:
    """By total: the effort that turns it into an index, NaN in years where nothing does."""
    inputs, efforts = base.problem.inputs, {}
    for name in inputs.totals:
        kind, gear, _ = name.split(".")
        effort = inputs.fleets[gear].effort if kind == "fleets" else np.ones(len(base.spec.years))
        efforts[name] = np.where(effort > 0, effort, np.nan)
    return efforts


def _over_ages(base: Fit, values: Floats) -> dict[str, Floats]:
    """By survey at age: [year], one index from these [series, year, age], at the observed cells.

    It is the geometric mean of each age over its usual level, so that a missing age does not
    lower it, times the usual total.
    """
    indices = {}
    for at, name in enumerate(base.problem.inputs.at_age):
        observed = pd.DataFrame(np.log(base.array("at_age_observed")[at]))
        if name.startswith("surveys."):
            usual = observed.mean()
            with np.errstate(divide="ignore"):
                logs = pd.DataFrame(np.log(values[at])).where(observed.notna())
            indices[name] = np.exp((logs - usual).mean(axis=1).to_numpy()) * np.exp(usual).sum()
    return indices


def withheld(base: Fit, cut: int, last_year: int) -> Spec:
    """The model up to `last_year`, knowing only the removals and biology after `cut`.

    Removals come from effort where there is any, since catch with effort is an index of abundance.
    """
    spec, inputs = base.spec, base.problem.inputs
    later = np.array(spec.years) > cut
    totals = {}
    for name, effort in _efforts(base).items():
        total = inputs.totals[name]
        totals[name] = np.where(later & total.used & (effort > 0), np.nan, total.observed)
    spec = with_new_tables(spec, *new_totals(spec, totals, "withheld"))
    last_rows = {f"{name}.observed": cut for name in inputs.compositions}
    last_rows |= {f"{name}.observed": cut for name in inputs.at_age if name.startswith("surveys.")}
    if spec.settings.recruitment.origin_counts:
        last_rows["recruitment.origin_counts.observed"] = cut - spec.ages[0]
    for path, last_row in last_rows.items():
        table = spec.tables[path]
        kept = np.array(table.rows)[:, None] <= last_row
        spec = spec.with_tables({path: table.with_values(np.where(kept, table.values, np.nan))})
    # An `intensity` that the base fit does not need stays out, though some catches are now gone.
    unneeded = (name for name, fleet in inputs.fleets.items() if not fleet.support.modelled.any())
    changes = _frozen(spec, cut) | {f"fleets.{name}.intensity": None for name in unneeded}
    return spec.with_settings({"last_year": last_year, **changes})


def _frozen(spec: Spec, cut: int) -> dict[str, Any]:
    """Settings that hold what only the withheld data could estimate at its value in `cut`."""
    changes: dict[str, Any] = {}
    for path, section in sections(spec.settings):
        if path == "recruitment.wild.vary" and spec.settings.numbers.of_recruits:
            continue  # the process in [numbers] predicts the later recruits
        if isinstance(section, Selectivity) and max(section.blocks, default=0) > cut:
            blocks = section.blocks.items()
            changes[f"{path}.blocks"] = {str(year): name for year, name in blocks if year <= cut}
        elif isinstance(section, Variation) and not path.endswith(".intensity.vary"):
            unpenalised = section.kind in RANDOM_KINDS and not section.emphasis
            if unpenalised or section.kind in ("free", "blocks"):
                changes[f"{path}.until"] = min(cut, section.until or cut)
    return changes


@dataclass(frozen=True)
class Forecast:
    cut: int
    year: int

    def __call__(self, base: Fit) -> Outcome:
        fit = best_refit(base, withheld(base, self.cut, self.year))
        row = base.spec.years.index(self.year)
        settings: dict[str, Any] = dict(sections(base.spec.settings))
        predicted = {}
        for index, (name, effort) in enumerate(_efforts(base).items()):
            total = fit.array("total_predicted")[index, row] + settings[name].added_constant
            predicted[name] = float(total / effort[row])
        for index, (name, data) in enumerate(base.problem.inputs.compositions.items()):
            bins = np.isin(base.spec.ages, data.ages)
            proportions = fit.array("composition_predicted")[index, row, bins]
            expected = expected_proportions(proportions, settings[name].added_constant)
            predicted[name] = float(expected @ np.array(data.ages))
        if base.problem.inputs.at_age:
            indices = _over_ages(base, fit.array("at_age_predicted"))
            predicted |= {name: float(values[row]) for name, values in indices.items()}
        return outcome_of(fit, predicted=predicted)


def _observations(base: Fit) -> pd.DataFrame:
    """name, kind, year, observed: each index, catch per effort and mean age."""
    settings: dict[str, Any] = dict(sections(base.spec.settings))
    rows = []
    for index, (name, effort) in enumerate(_efforts(base).items()):
        kind = "index" if name.startswith("surveys.") else "catch_per_effort"
        values = (base.array("total_observed")[index] + settings[name].added_constant) / effort
        by_year = zip(base.spec.years, values, strict=True)
        rows += [(name, kind, year, value) for year, value in by_year if value > 0]
    if base.problem.inputs.at_age:
        for name, values in _over_ages(base, base.array("at_age_observed")).items():
            by_year = zip(base.spec.years, values, strict=True)
            rows += [(name, "index", year, value) for year, value in by_year if value > 0]
    ages = mean_age_residuals(base).assign(kind=MEAN_AGE)
    columns = ["name", "kind", "year", "observed"]
    return pd.DataFrame([*rows, *ages[columns].itertuples(index=False)], columns=columns)


def run_hindcast(base: Fit, runner: Runner, *, peels: int | None, horizon: int) -> Study:
    last = base.spec.years[-1]
    runs = []
    for peel in range(1, count_peels(base, peels, horizon) + 1):
        task = Forecast(last + 1 - peel - int(horizon), last + 1 - peel)
        runs.append(Run(f"peel_{peel}", task, {"last_data": task.cut, "predicts": task.year}))
    results = list(zip(runs, runner.run("Hindcast", base, runs), strict=True))

    observations, rows = _observations(base), []
    for (name, kind), series in observations.groupby(["name", "kind"], sort=False):
        observed = series.set_index("year")["observed"]
        scale = float if kind == MEAN_AGE else np.log
        for run, outcome in results:
            year, before = run.labels["predicts"], observed.loc[: run.labels["last_data"]]
            if outcome.converged and year in observed.index and len(before):
                values = (observed[year], outcome.extra["predicted"][name], before.iloc[-1])
                errors = (scale(values[0]) - scale(guess) for guess in values[1:])
                rows.append((run.name, name, kind, year, *values, *errors))
    numbers = ["observed", "predicted", "naive", "error", "naive_error"]
    predictions = pd.DataFrame(rows, columns=["run", "name", "kind", "year", *numbers])
    absolute = predictions[["error", "naive_error"]].astype(float).abs()
    by_series = absolute.groupby([predictions["name"], predictions["kind"]], sort=False)
    scores = by_series.agg(
        n=("error", "size"), mae=("error", "mean"), naive_mae=("naive_error", "mean")
    ).reset_index()
    scores["mase"] = scores["mae"] / scores["naive_mae"].where(scores["naive_mae"] > 0)

    remarks = Remarks()
    if names := ", ".join(scores["name"][scores["mase"] > 1]):
        remarks.warn(
            "hindcast_no_skill",
            "The last observation predicts these better than the model does (MASE above 1): "
            f"{names}.",
        )
    if names := ", ".join(scores["name"][scores["n"] < FEW]):
        remarks.warn(
            "hindcast_few_predictions",
            f"These scores rest on fewer than {FEW} predictions: {names}.",
        )
    unscored = observations["name"][~observations["name"].isin(scores["name"])]
    if names := ", ".join(unscored.unique()):
        remarks.warn("hindcast_unscored", f"These series have no prediction to score: {names}.")
    if observations.empty:
        remarks.warn(
            "hindcast_unscored",
            "The model has no index, catch with effort or composition to predict.",
        )
    remarks.add(*peel_findings(base))
    mase = dict(zip(scores["name"], scores["mase"].tolist(), strict=True))
    entries = {"peels": len(runs), "horizon": horizon, "mase": mase}
    tables = {"mase": scores, "predictions": predictions, "observations": observations}
    return build_study("hindcast", base, results, entries, remarks.findings, tables)
