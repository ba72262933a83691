"""Retrospective analysis: refits with the last years taken off, and Mohn's (1999) rho."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError
from scaa.spec.extensions import forms
from scaa.spec.findings.record import Finding
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.studies.criteria import USUAL_RHO
from scaa.studies.management import (
    base_with_limit,
    last_year_columns,
    management_findings,
    outcome_with_limit,
)
from scaa.studies.refitting import best_refit
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run
from scaa.studies.study import Study, build_study, relative, timeseries

DEFAULT_PEELS = 5
OBSERVED = re.compile(r"(fleets|surveys)\.[^.]+\.\w+\.(observed|log_observed|by_gear)")


@dataclass(frozen=True)
class Peel:
    last_year: int

    def __call__(self, base: Fit) -> Outcome:
        return outcome_with_limit(best_refit(base, peeled_spec(base.spec, self.last_year)), base)


def peeled_spec(spec: Spec, last_year: int) -> Spec:
    """The model up to `last_year`. With `each_series`, every series loses as many years."""
    shorter = {}
    for path, table in spec.tables.items():
        if spec.settings.retrospective.peel == "each_series" and OBSERVED.fullmatch(path):
            end = min(max(table.rows), spec.years[-1]) - (spec.years[-1] - last_year)
            kept = np.array(table.rows)[:, None] <= end
            shorter[path] = table.with_values(np.where(kept, table.values, np.nan))
    return spec.with_tables(shorter).with_settings({"last_year": last_year})


def count_peels(base: Fit, peels: int | None, horizon: int = 1) -> int:
    """As many as were asked for; by default five, or fewer if that is over half the years."""
    n_years = len(base.spec.years)
    most = n_years - 1 - horizon
    if peels is None:
        peels = max(min(DEFAULT_PEELS, n_years // 2, most), 1)
    if peels > most:
        raise InputError(
            f"{base.spec.name} has {n_years} years and a fit needs two, which leaves room for "
            f"{max(most, 0)} peels. Ask for fewer than {peels}."
        )
    return peels


def peel_findings(base: Fit) -> list[Finding]:
    """Warnings of the data that a peel does not take off."""
    remarks = Remarks()
    for name in forms("term", base.spec.extensions):
        remarks.warn(
            "peel_keeps_term",
            f"The term '{name}' is in every peel. Data in it from later years are left out only if "
            "the function does so, by stock.years.",
        )
    if base.array("sampled_wild").any():
        remarks.warn(
            "peel_keeps_origin_counts",
            "Estimates of wild fish look steadier in the peels than they would have been.",
            "Origin counts are by year class, not by year of sampling. A peel drops the classes "
            "that recruit after its last year, but the others keep the fish that were sampled "
            "later.",
            setting="recruitment.origin_counts",
        )
    return remarks.findings


def run_retro(base: Fit, runner: Runner, *, peels: int | None = None) -> Study:
    last = base.spec.years[-1]
    runs = [
        Run(f"peel_{peel}", Peel(last - peel), {"peel": peel, "last_year": last - peel})
        for peel in range(1, count_peels(base, peels) + 1)
    ]
    peeled = list(zip(runs, runner.run("Peels", base, runs), strict=True))
    results = [base_with_limit(base, peel=0, last_year=last), *peeled]
    full = results[0][1]
    rows = [
        (run.name, year, quantity, outcome.at(quantity, year), full.at(quantity, year))
        for run, outcome in peeled
        if outcome.converged
        for year in outcome.years[-1:]
        for quantity in full.estimate
    ]
    ends = pd.DataFrame(rows, columns=["run", "year", "quantity", "estimate", "base"])
    ends["relative_difference"] = relative(ends["estimate"], ends["base"]).astype(float)
    means = ends.groupby("quantity")["relative_difference"].mean()
    rho = {quantity: float(means.get(quantity, np.nan)) for quantity in full.estimate}

    remarks = Remarks()
    if rho["ssb"] < USUAL_RHO[0] or rho["ssb"] > USUAL_RHO[1]:
        remarks.warn(
            "retrospective_pattern",
            f"Mohn's rho of spawning biomass is {rho['ssb']:+.2f}, outside the usual range for a "
            f"long-lived species ({USUAL_RHO[0]:+.2f} to {USUAL_RHO[1]:+.2f}): estimates have been "
            f"revised {'down' if rho['ssb'] > 0 else 'up'} as years were added.",
        )
    entries = {"peels": len(runs), "mohns_rho": rho}
    tables = {"timeseries": timeseries(results), "peels": ends}
    remarks.add(*peel_findings(base), *management_findings(base, full, results))
    columns = last_year_columns(base, results, "ssb")
    return build_study("retro", base, results, entries, remarks.findings, tables, columns)
