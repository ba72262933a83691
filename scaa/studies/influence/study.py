"""Elasticities to every number of a model, the effects of leaving data out, and their check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.fitting.single import one_thread
from scaa.assessment.results.fit import Fit
from scaa.inputs.reading import read_inputs
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.spec.table import Floats
from scaa.studies.influence.leaving_out import leave_out_table, rough_sources, without
from scaa.studies.influence.numbers import (
    Number,
    cell_numbers,
    scaled,
    setting_numbers,
    table_kinds,
)
from scaa.studies.influence.optimum import derivatives
from scaa.studies.influence.preparation import Preparation
from scaa.studies.influence.quantities import (
    Response,
    chosen_quantities,
    known_quantities,
    reported,
)
from scaa.studies.refitting import refit
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, failure, outcome_of
from scaa.studies.study import Results, Study, build_study

HEADLINE = ("ssb", "z_report", "esbi", "total_limit")
DRIVERS = 10  # of each quantity, in the summary
BY_CELL = ("movement", "ogives", "composition", "ageing_error", "origin_counts", "strain_stocking")
CHECK_STEP = 1e-3  # relative, each way
LOCAL = (
    "These are local estimates, from derivatives at the fit. A large change, above all leaving out "
    "a whole source, may move a result much further; --verify refits the largest."
)


def run_influence(
    base: Fit, runner: Runner, *, quantities: Sequence[str] | None = None, verify: int = 0
) -> Study:
    if not base.converged:
        raise InputError(
            f"The fit of {base.spec.name} did not converge, so it has no optimum to differentiate. "
            f"{base.warnings[0]}"
        )
    base.problem.require_code()
    remarks = Remarks()
    chosen = _chosen(base, [quantities] if isinstance(quantities, str) else quantities, remarks)
    names = [each.name for each in chosen]
    preparation = Preparation(base, chosen)
    with one_thread():
        runner.display.say("Differentiating the optimum")
        found = derivatives(base, chosen, preparation.future(base.problem))
        numbers = list(setting_numbers(base.spec))
        changes = [np.array([preparation.of_setting(each, found.slopes) for each in numbers])]
        for path in base.spec.tables:
            numbers += (cells := cell_numbers(base.spec, path))
            changes.append(preparation.of_cells(path, cells, found.slopes))
    values = np.where(np.isfinite(found.values) & (found.values != 0), found.values, np.nan)
    table = _influence_table(names, numbers, np.vstack(changes), values)
    tables = {
        "influence": table.drop(columns="number"),
        "drivers": _drivers(base.spec, table),
        "leave_out": leave_out_table(base, names, found._replace(values=values)),
    }
    _check_elasticities(base, names, values, table, remarks)
    if rough := rough_sources(base, found):
        remarks.warn(
            "influence_leave_out_rough",
            f"The effect of leaving out {', '.join(rough)} is rough: it ignores how much less "
            "well the random effects would then be known.",
            "The elasticities are not affected. Check it with --verify.",
        )
    results: list[tuple[Run, Outcome]] = []
    if verify:
        checks = _checks(table, tables["leave_out"], numbers, verify)
        results, tables["verified"] = _verified(base, runner, chosen, values, checks)
        _check_refits(tables["verified"], results, remarks)
    drivers = {
        name: rows.dropna(subset="elasticity")[:DRIVERS].drop(columns="quantity").to_dict("records")
        for name, rows in tables["drivers"].groupby("quantity", sort=False)
    }
    entries = {
        "values": dict(zip(names, found.values.tolist(), strict=True)),
        "n_inputs": len(numbers),
        "drivers": drivers,
        "notes": [LOCAL],
    }
    return build_study("influence", base, results, entries, remarks.findings, tables)


def _chosen(base: Fit, names: Sequence[str] | None, remarks: Remarks) -> list[Response]:
    """The quantities to differentiate. Each is first worked out as its own command would."""
    known = known_quantities(base)
    wanted = chosen_quantities(base, names or [name for name in HEADLINE if name in known])
    chosen = []
    for quantity in wanted:
        try:
            if math.isnan(reported(base, quantity)):
                raise InputError(f"{quantity.name} is blank for this fit: `scaa advise` says why.")
            Preparation(base, [quantity]).future(base.problem)
        except Exception as error:  # a default quantity that fails is left out
            if names:
                raise
            headline = f"{quantity.name} is left out, as it cannot be worked out."
            remarks.warn("quantity_left_out", headline, failure(error).problem)
        else:
            chosen.append(quantity)
    return chosen


def _influence_table(
    names: list[str], numbers: list[Number], changes: Floats, values: Floats
) -> pd.DataFrame:
    columns = ["setting", "year", "age", "row", "column", "value"]
    inputs = pd.DataFrame(
        [[getattr(each, key) for key in columns] for each in numbers], columns=columns
    )
    inputs = inputs.astype({"year": "Int64", "age": "Int64"}).assign(number=range(len(numbers)))
    divisor = inputs["value"].where(inputs["value"] != 0)
    parts = [
        inputs.assign(quantity=name, elasticity=change / value + 0.0, derivative=change / divisor)
        for name, change, value in zip(names, changes.T, values, strict=True)
    ]
    first = ["quantity", "setting", "year", "age", "elasticity", "derivative"]
    return pd.concat(parts, ignore_index=True)[[*first, "value", "row", "column", "number"]]


def _drivers(spec: Spec, table: pd.DataFrame) -> pd.DataFrame:
    """A row for each quantity and setting, largest first.

    A list or table is multiplied as a whole. One of shares or parameters gives its largest cell.
    """
    kinds, rows = table_kinds(spec), []
    for (name, setting), part in table.groupby(["quantity", "setting"], sort=False):
        elasticities, kind, which = part["elasticity"], kinds.get(str(setting)), ""
        if kind == "signed_series":  # an index that is given as logs is multiplied by adding
            elasticities = elasticities / part["value"].where(part["value"] != 0)
        if kind in BY_CELL and elasticities.notna().any():
            cell = part.loc[elasticities.abs().idxmax()]
            labels = cell[["row", "year", "column", "age"]].dropna()
            elasticity, which = cell["elasticity"], " ".join(map(str, labels))
        else:
            elasticity, which = elasticities.sum(min_count=1), "all" * (len(part) > 1)
        rows.append((name, setting, which, elasticity))
    drivers = pd.DataFrame(rows, columns=["quantity", "setting", "part", "elasticity"])
    size = drivers["elasticity"].abs().round(9)
    return drivers.iloc[np.lexsort((-size, pd.factorize(drivers["quantity"])[0]))].reset_index(
        drop=True
    )


def _check_elasticities(
    base: Fit, names: list[str], values: Floats, table: pd.DataFrame, remarks: Remarks
) -> None:
    if zero := [name for name, value in zip(names, values, strict=True) if np.isnan(value)]:
        remarks.warn(
            "influence_of_zero", f"Zero at the fit, and so without elasticities: {', '.join(zero)}."
        )
    stuck = table[
        table["elasticity"].isna() & ~table["quantity"].isin(zero) & (table["value"] != 1)
    ]
    if len(stuck):
        remarks.warn(
            "influence_blank",
            "These cannot change on their own, and their elasticities are blank: "
            f"{', '.join(stuck['setting'].unique())}.",
        )
    if bound := base.summary["on_bound"]:
        remarks.warn(
            "influence_on_bound",
            "The elasticities assume that parameters stay on their bounds, as they do for small "
            "changes only.",
            f"They are {', '.join(bound)}.",
        )
    if base.problem.tuned:
        remarks.warn(
            "influence_tuned_sd",
            f"The tuned SD of {', '.join(base.problem.tuned)} is held, and not tuned again.",
        )


@dataclass(frozen=True)
class Verification:
    """Refits for one number, or without some data. Its outcome has each quantity's change."""

    quantities: tuple[Response, ...]
    number: Number | None = None
    source: str = ""
    year: int | None = None

    def __call__(self, base: Fit) -> Outcome:
        if self.number is None:
            specs = {0.0: base.spec, 1.0: without(base.spec, self.source, self.year)}
        else:
            specs = {0.0: base.spec}
            for step in (CHECK_STEP, -CHECK_STEP):
                try:
                    specs[step] = scaled(base.spec, self.number, 1 + step)
                    read_inputs(specs[step])
                except InputError:  # at the end of its range, one side must do
                    specs.pop(step, None)
        if len(specs) == 1:
            raise InputError("This number cannot change by so much on its own.")
        low, high = min(specs), max(specs)
        fits = [refit(base, specs[end]) if end else base for end in (low, high)]
        if failed := [each for each in fits if not each.converged]:
            return outcome_of(failed[0])
        before, after = (np.array([_or_blank(fit, x) for x in self.quantities]) for fit in fits)
        outcome = outcome_of(fits[bool(high)], change=((after - before) / (high - low)).tolist())
        return replace(outcome, findings=[])


def _or_blank(fit: Fit, quantity: Response) -> float:
    try:
        return reported(fit, quantity)
    except InputError:
        return math.nan


def _checks(
    table: pd.DataFrame, leave_out: pd.DataFrame, numbers: list[Number], count: int
) -> list[tuple[dict[str, Any], dict[str, Any], pd.Series]]:
    """For the largest of each kind: what to change, its labels, and its estimates by quantity."""
    checks = []
    by_number = table.pivot(index="number", columns="quantity", values="elasticity")
    for at in by_number.abs().max(axis=1).nlargest(count).index:
        number = numbers[at]
        labels = {key: getattr(number, key) for key in ("setting", "year", "age", "row", "column")}
        checks.append(({"number": number}, {"kind": "elasticity", **labels}, by_number.loc[at]))
    data = leave_out[leave_out["kind"] == "data"].fillna({"year": -1})
    by_data = data.pivot(index=["source", "year"], columns="quantity", values="change")
    for source, year in by_data.abs().max(axis=1).nlargest(count).index:
        change = {"source": source, "year": None if year < 0 else int(year)}
        labels = {"kind": "leave_out", "setting": source, "year": change["year"]}
        checks.append((change, labels, by_data.loc[source, year]))
    return checks


def _verified(
    base: Fit, runner: Runner, quantities: list[Response], values: Floats, checks: list[tuple]
) -> tuple[list[tuple[Run, Outcome]], pd.DataFrame]:
    runs = []
    for change, labels, _ in checks:
        name = " ".join(str(label) for label in list(labels.values())[1:] if label is not None)
        name = f"without {name}" if labels["kind"] == "leave_out" else name
        runs.append(Run(name, Verification(tuple(quantities), **change)))
    results = list(zip(runs, runner.run("Verifying", base, runs), strict=True))
    rows = [
        {"quantity": quantity.name, "run": run.name, **labels, "estimate": estimates[quantity.name]}
        | {"refit": outcome.extra["change"][at] / values[at] if outcome.converged else math.nan}
        for at, quantity in enumerate(quantities)
        for (_, labels, estimates), (run, outcome) in zip(checks, results, strict=True)
    ]
    table = pd.DataFrame(rows).astype({"year": "Int64", "age": "Int64"})
    first = ["quantity", "run", "kind", "estimate", "refit"]
    return results, table[[*first, *table.columns.drop(first)]]


def _check_refits(table: pd.DataFrame, results: Results, remarks: Remarks) -> None:
    converged = table["run"].isin([run.name for run, outcome in results if outcome.converged])
    blank = table[converged & table["refit"].isna() & table["estimate"].notna()]
    for name, rows in blank.groupby("quantity", sort=False):
        remarks.warn(
            "quantity_left_out",
            f"{name} could not be worked out in these refits: {', '.join(rows['run'])}.",
        )
    gap = (table["estimate"] - table["refit"]).abs()
    far = table[(gap > 0.02) & (gap > table[["estimate", "refit"]].abs().max(axis=1) / 2)]
    if runs := ", ".join(far["run"].unique()):
        remarks.warn(
            "influence_far_from_refit",
            f"The local estimate is far from the refit for {runs}.",
            "Take the refit's figure.",
        )
