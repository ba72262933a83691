"""A bridge: refits from one assessment to the next, and each step's change in the results."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.results.fit import Fit, why_outdated
from scaa.extensions.records import require_code
from scaa.inputs.aligning import spans
from scaa.inputs.differences import shared_tables, table_difference
from scaa.spec.errors import InputError
from scaa.spec.extensions import forms
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.studies.bridging.changes import Change, ModelPair
from scaa.studies.bridging.settings import GEARS, same_observations
from scaa.studies.bridging.steps import BridgeStep, plan
from scaa.studies.criteria import SAME_RESULT
from scaa.studies.management import (
    LIMIT,
    WORDS,
    last_year_columns,
    latest,
    management_findings,
    outcome_with_limit,
)
from scaa.studies.refitting import refit_between
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, outcome_of, spec_digest
from scaa.studies.study import Results, Study, build_study, main_quantities, relative, timeseries

COMMON = "_common_year"
OLD = "old"
COLUMNS = ("quantity", "step", "change", "relative_change", "before", "after", "year", "kind",
           "converged", "includes", "description")  # fmt: skip
REFIT = Change("refit of the old model", "refit", "The same model, at another optimum.", ())
REMAINDER = Change("remainder", "refit", "From a refit of the new model to the new fit.", ())


@dataclass(frozen=True)
class BridgeRefit:
    """One refit, and the steps after it that need none. Their outcomes are in `extra`."""

    specs: tuple[Spec, ...] = field(repr=False)
    hold: dict[str, float]
    old: Fit | None = field(repr=False)  # a further start. Without it, the base is the fit.
    content: tuple[str, ...]  # digests of what the repr does not show

    def __call__(self, base: Fit) -> Outcome:
        fitted = refit_between(self.old, base, self.specs[0], self.hold) if self.old else base
        first, *later = (outcome_with_limit(replace(fitted, spec=x), base) for x in self.specs)
        return replace(first, extra=first.extra | {"later": [each.to_document() for each in later]})


def require_bridgeable(old: Fit, new: Fit) -> None:
    for side, fit in (("old", old), ("new", new)):
        if not fit.converged:
            raise InputError(
                f"The {side} fit, of {fit.spec.name}, did not converge, so a change from or to it "
                f"means nothing. Fix it first: {outcome_of(fit).problem}"
            )
        if reason := why_outdated(fit):
            raise InputError(reason)
        require_code(fit.spec, fit.summary.get("extensions", ()))
    before, after = old.spec, new.spec
    cannot = f"{before.name} and {after.name} cannot be bridged"
    remedy = "A bridge is between two assessments of one stock; `scaa compare` overlays any fits."
    if not set(before.years) & set(after.years):
        years = f"{spans(before.years)} and {spans(after.years)}"
        raise InputError(f"{cannot}: they have no year in common ({years}). {remedy}")
    between = ModelPair(old, new)
    gears = [[*x.settings.fleets, *x.settings.surveys] for x in (between.old, after)]
    if not set(gears[0]) & set(gears[1]):
        names = " against ".join(map(", ".join, gears))
        raise InputError(f"{cannot}: they have no fleet or survey in common ({names}). {remedy}")
    units = [spec.settings.report.biomass_unit for spec in (before, after)]
    if units[0] != units[1] and not _same_weights(before, after):
        raise InputError(
            f"{cannot}: biomass is in {units[0]} in one and {units[1]} in the other, and nothing "
            "is converted. Fit both in one unit, with the same report.biomass_unit."
        )


def _same_weights(old: Spec, new: Spec) -> bool:
    if "biology.weight" in shared_tables(old, new):
        return not table_difference(old, new, "biology.weight", "by_age").revised
    return old.settings.biology.weight == new.settings.biology.weight


def list_steps(old: Fit, new: Fit, order: Sequence[str] = ()) -> list[Change]:
    return [step.change for step in plan(ModelPair(old, new), order)[0]]


def run_bridge(
    new: Fit, runner: Runner, *, old: Fit, order: Sequence[str] = (), year: int | None = None
) -> Study:
    shared = sorted(set(old.spec.years) & set(new.spec.years))
    year = shared[-1] if year is None else year
    if year not in shared:
        raise InputError(f"The year to compare must be in both fits: {spans(shared)}, not {year}.")
    between = ModelPair(old, new)
    steps, notes = plan(between, order)
    notes += [f"{name} is taken to be renamed {other}." for name, other in between.renamed.items()]
    start, end = outcome_with_limit(old, new), outcome_with_limit(new, new)
    remarks = Remarks()
    _check_the_pair(old, between.old, new, remarks)
    quantities = _quantities(new, start, end, remarks)
    steps = [BridgeStep(REFIT, *between.model(())), *steps]
    outcomes = _refits(old, new, steps, runner)
    changes, outcomes = _between_the_fits(
        [x.change for x in steps], outcomes, start, end, quantities
    )

    runs = [
        Run(each.name, outcome_of, {"kind": each.kind, "description": each.description})
        for each in changes
    ]
    results = list(zip(runs, outcomes, strict=True))
    every = [(Run(OLD, outcome_of), start), *results]
    # Each quantity is compared in the last year of each step, and in the common year.
    compared = [*((x, None) for x in quantities), *((x, year) for x in quantities if x != LIMIT)]
    rows = [row for name, when in compared for row in _rows(name, when, start, results)]
    table = pd.DataFrame(rows, columns=COLUMNS)
    entries = {
        "old_name": old.spec.name,
        "old_objective": old.objective,
        "old_fingerprint": old.spec.fingerprint,
        "old_last_year": old.spec.years[-1],
        "common_year": year,
        "old": {name + COMMON * bool(when): _value(start, name, when) for name, when in compared},
        "new": {name + COMMON * bool(when): _value(end, name, when) for name, when in compared},
        "notes": notes,
    }
    _check_the_steps(changes, table, remarks)
    remarks.add(*management_findings(new, end, results))
    tables = {"bridge": table, "timeseries": timeseries(every, main_quantities(new))}
    columns = last_year_columns(new, results, "ssb", "z_report")
    return build_study("bridge", new, results, entries, remarks.findings, tables, columns)


def _quantities(new: Fit, start: Outcome, end: Outcome, remarks: Remarks) -> list[str]:
    """The quantities that both fits have. It warns of each that only one has."""
    found = []
    for name in ("ssb", "z_report", *WORDS, *forms("quantity", new.spec.extensions)):
        lacking = {
            x: each for x, each in (("old", start), ("new", end)) if math.isnan(latest(each, name))
        }
        reasons = [each.extra["missing"].get(name) for each in lacking.values()]
        if not lacking:
            found.append(name)
        elif len(lacking) == 1 or any(reasons):
            remarks.warn(
                "quantity_left_out",
                f"The {WORDS.get(name, f'quantity {name}')} is left out, as the "
                f"{' and the '.join(lacking)} fit has none.",
                next(filter(None, reasons), "Its model does not ask for it."),
            )
    return found


def _refits(old: Fit, new: Fit, steps: list[BridgeStep], runner: Runner) -> list[Outcome]:
    groups: list[list[BridgeStep]] = []
    for step in steps:
        if step.change.kind != "advice":
            groups.append([])
        groups[-1].append(step)
    runs = []
    for group in groups:
        specs = tuple(step.spec for step in group)
        content = (*map(spec_digest, specs), spec_digest(old.spec), f"{old.objective:.6f}")
        task = BridgeRefit(specs, group[0].hold, old if len(groups) > 1 else None, content)
        runs.append(Run(group[0].change.name, task))
    outcomes = []
    for group, first in zip(groups, runner.run("Bridge", new, runs), strict=True):
        later = [Outcome.from_document(each) for each in first.extra.get("later", ())]
        outcomes += [first, *(later or [first] * (len(group) - 1))]
    return outcomes


def _between_the_fits(
    changes: list[Change], outcomes: list[Outcome], start: Outcome, end: Outcome, names: list[str]
) -> tuple[list[Change], list[Outcome]]:
    """Make the steps start at the old fit and end at the new one, and not at their refits."""

    def series(outcome: Outcome, name: str) -> list[float]:
        return [latest(outcome, name)] if name == LIMIT else outcome.estimate.get(name, [math.nan])

    def agrees(refit: Outcome, fit: Outcome) -> bool:
        pairs = ((series(refit, name), series(fit, name)) for name in names)
        return refit.converged and all(np.allclose(*x, SAME_RESULT, 0, True) for x in pairs)

    def moved(outcome: Outcome, refit: Outcome, fit: Outcome) -> Outcome:
        """Takes the fit's values for the refit's, so that no step shows their rounding."""
        same = [x for x in names if outcome.converged and series(outcome, x) == series(refit, x)]
        estimate = outcome.estimate | {name: fit.estimate[name] for name in same if name != LIMIT}
        limits = outcome.limits | {name: fit.limits[name] for name in same if name != LIMIT}
        extra = outcome.extra | ({LIMIT: fit.extra[LIMIT]} if LIMIT in same else {})
        return replace(outcome, estimate=estimate, extra=extra, limits=limits)

    first, last = outcomes[0], outcomes[-1]
    at_old, at_new = agrees(first, start), agrees(last, end)
    if at_old:
        outcomes = [moved(each, first, start) for each in outcomes]
    if at_new:
        outcomes = [*(moved(each, outcomes[-1], end) for each in outcomes[:-1]), end]
    else:
        changes, outcomes = [*changes, REMAINDER], [*outcomes, end]
    # If the old model's refit fails, the old fit is all that is known of that model.
    skip = int(at_old or not first.converged)
    return changes[skip:], outcomes[skip:]


def _value(outcome: Outcome, name: str, year: int | None) -> float:
    return outcome.at(name, year) if year and outcome.converged else latest(outcome, name)


def _rows(
    name: str, year: int | None, start: Outcome, results: Results
) -> Iterator[dict[str, Any]]:
    """The rows of one quantity. A step without a value is included in the next that has one."""
    first = before = _value(start, name, year)
    skipped: list[str] = []
    for run, outcome in results:
        after = _value(outcome, name, year)
        known, last = not math.isnan(after), outcome.years[-1] if outcome.years else math.nan
        yield {
            "quantity": name + COMMON * bool(year),
            "step": run.name,
            "change": after - before,
            "relative_change": float(relative(after, first) - relative(before, first)),
            "before": before,
            "after": after,
            "year": year or last + (name == LIMIT),
            "converged": outcome.converged,
            "includes": "; ".join(skipped) * known,
            **run.labels,
        }
        before, skipped = (after, []) if known else (before, [*skipped, run.name])


def _check_the_pair(old: Fit, renamed: Spec, new: Fit, remarks: Remarks) -> None:
    """Warn if the fits look wrongly paired. `renamed` is the old model under the new names."""
    gears = [f"{group}.{name}" for group in GEARS for name in getattr(new.spec.settings, group)]
    if not any(same_observations(renamed, new.spec, gear, gear) for gear in gears):
        remarks.warn(
            "bridge_other_stock",
            "The old and the new fit may not be of one stock: no catch, index or composition has "
            "mostly the same numbers in both.",
            "Check that the old fit is the one that you meant.",
        )
    if renamed.years[-1] > new.spec.years[-1]:
        remarks.warn(
            "bridge_backwards",
            "The old fit ends later than the new one.",
            "Check that the old one came first.",
        )
    shared = {(each.code, each.setting, each.years) for each in new.findings}
    for each in old.findings:
        if each.at_least(SERIOUS) and (each.code, each.setting, each.years) not in shared:
            remarks.add(replace(each.after("In the old fit:"), code="bridge_old_fit_warned"))


def _check_the_steps(changes: list[Change], table: pd.DataFrame, remarks: Remarks) -> None:
    if not changes:
        remarks.warn(
            "bridge_no_steps",
            "The two fits have the same settings, data and results. There are no steps.",
        )
    for change, side in ((REFIT, "old"), (REMAINDER, "new")):
        if change in changes:
            remarks.warn(
                "bridge_refit_differs",
                f"A refit of the {side} model does not give the {side} fit, and the difference is "
                f"the step '{change.name}'.",
                "That fit may be at a local optimum, or from another version of scaa. Run a jitter "
                "on it.",
            )
    if carrying := table["step"][table["includes"] != ""].unique().tolist():
        remarks.warn(
            "bridge_step_includes_others",
            f"The change at {', '.join(carrying)} includes that of the step before, which has no "
            "result.",
            "See the column `includes` of bridge.csv.",
        )
