"""Self-test: simulate data from a fit, refit them, and compare with the truth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scaa.assessment.fitting.batch import refit_compiled
from scaa.assessment.results.fit import Fit
from scaa.assessment.simulation import (
    NOTE,
    check_redraw,
    penalised_deviations,
    simulate,
    simulation_notes,
)
from scaa.screening.marks import mark_in
from scaa.spec import options
from scaa.studies.criteria import NOTABLE_BIAS, coverage_fault
from scaa.studies.refitting import emphasis_warnings, held, refit
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, outcome_of
from scaa.studies.study import (
    Results,
    Study,
    assemble,
    main_quantities,
    relative,
    timeseries,
    with_columns,
)

# Replicates from which the steps that a batch's program saves repay compiling it.
MANY = 1000


@dataclass(frozen=True)
class Replicate:
    seed: int
    number: int
    redraw: str
    compiled_steps: bool = False

    def __call__(self, base: Fit) -> Outcome:
        random = np.random.default_rng([self.seed, self.number])
        simulated = simulate(base, seed=random, redraw=self.redraw)
        quicker = refit_compiled(simulated.spec, base) if self.compiled_steps else None
        fit = quicker or refit(base, simulated.spec)
        kept = main_quantities(base)
        quantities = fit.labels["quantity"]
        truth = simulated.truth["true"].to_numpy().reshape(len(quantities), -1).tolist()
        table, true = fit.parameters, simulated.parameters.to_dict()
        columns = (table[key].tolist() for key in ("status", "estimate", "lower", "upper"))
        outcome = outcome_of(
            fit,
            truth={name: row for name, row in zip(quantities, truth, strict=True) if name in kept},
            parameters=[
                [name, true.get(name, np.nan), *numbers]
                for name, status, *numbers in zip(fit.labels["estimated"], *columns, strict=True)
                if not name.endswith("]") and status != "unused"
            ],
        )
        known = [NOTE, *simulation_notes(base.problem)]
        # Simulated data hold no slips.
        own = [text for text in outcome.warnings if text not in known and not mark_in(text)]
        return replace(outcome, warnings=own)


def run_selftest(
    base: Fit,
    runner: Runner,
    *,
    replicates: int,
    redraw: str = options.REDRAW.default,
    seed: int = options.SEED.default,
) -> Study:
    check_redraw(redraw)
    notes = simulation_notes(base.problem)
    compiled_steps = replicates >= MANY and not held(base)
    runs = [
        Run(f"replicate_{number}", Replicate(int(seed), number, redraw, compiled_steps))
        for number in range(1, replicates + 1)
    ]
    results = list(zip(runs, runner.run("Self-test", base, runs), strict=True))
    series, last = _series(base, results), base.spec.years[-1]
    performance = _performance(series, ["quantity", "year"])
    terminal = performance[performance["year"] == last].set_index("quantity")
    rows = [
        row for _, outcome in results if outcome.converged for row in outcome.extra["parameters"]
    ]
    numbers = dict.fromkeys(["true", "estimate", "lower", "upper"], float)
    parameters = _scored(pd.DataFrame(rows, columns=["name", *numbers]).astype(numbers))

    findings = {"seed": seed, "redraw": redraw, "replicates": replicates}
    findings |= {key: terminal[key].to_dict() for key in ("bias", "coverage", "coverage_se")}
    warnings = _verdict(base, terminal.loc["ssb"], redraw) if len(terminal) else []
    warnings += notes
    warnings += emphasis_warnings(
        base.spec,
        "Draws use the stated SDs and sample sizes, and the fit weighs them otherwise, so "
        "coverage need not be 95%.",
    )
    tables = {
        "performance": performance,
        "parameters": _performance(parameters, ["name"]),
        "timeseries": series,
    }
    ssb = series[(series["quantity"] == "ssb") & (series["year"] == last)].set_index("run")
    ssb = ssb.reindex([run.name for run in runs]).reset_index()
    study = assemble("selftest", base, results, findings, warnings, tables)
    return with_columns(
        study, ssb=ssb["estimate"], ssb_true=ssb["true"], ssb_covered=ssb["covered"]
    )


def _series(base: Fit, results: Results) -> pd.DataFrame:
    table = timeseries(results, main_quantities(base))
    truths = {run.name: (outcome.years, outcome.extra.get("truth")) for run, outcome in results}
    true = [
        truths[run][1][quantity][year - truths[run][0][0]]  # type: ignore[index]
        for run, year, quantity in zip(table["run"], table["year"], table["quantity"], strict=True)
    ]
    return _scored(table.assign(true=np.array(true, dtype=float)))


def _scored(table: pd.DataFrame) -> pd.DataFrame:
    """`covered` is 1 or 0. A missing interval covers nothing; a known input has no score."""
    covered = (table["lower"] <= table["true"]) & (table["true"] <= table["upper"])
    known = (table["lower"] == table["upper"]) & np.isclose(table["estimate"], table["true"])
    return table.assign(
        relative_error=relative(table["estimate"], table["true"]),
        covered=covered.astype(float).mask(known),
    )


def _performance(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = table.groupby(keys, sort=False)
    errors, coverage = groups["relative_error"], groups["covered"].mean()
    columns = {
        "n": groups.size(),
        "bias": errors.median(),
        "mean_error": errors.mean(),
        "error_lower": errors.quantile(0.025),
        "error_upper": errors.quantile(0.975),
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / groups["covered"].count()),
    }
    return pd.DataFrame(columns).reset_index()


def _verdict(base: Fit, ssb: pd.Series, redraw: str) -> list[str]:
    count, year, found = int(ssb["n"]), base.spec.years[-1], []
    if ssb["coverage"] >= 0 and (fault := coverage_fault(ssb["coverage"], count)):
        found.append(
            f"The 95% interval of spawning biomass in {year} covered the truth in "
            f"{ssb['coverage']:.1%} of {count} replicates, which is {fault} than chance explains."
        )
    # The standard error of a median, from the central 95% of the errors.
    noise = 1.25 * (ssb["error_upper"] - ssb["error_lower"]) / 3.92 / np.sqrt(count)
    if count >= 10 and abs(ssb["bias"]) > max(NOTABLE_BIAS, 2 * noise):
        found.append(f"Spawning biomass in {year} has a median error of {ssb['bias']:+.0%}.")
    problem = base.problem
    penalised = problem.parameters.prior_weight.any() or penalised_deviations(problem)
    wild = base.spec.settings.recruitment.wild
    if found and wild and wild.penalise_log_expected:
        found.append(
            "recruitment.wild.penalise_log_expected (ASAP's likelihood constants) rewards low "
            "expected recruitment whatever the data are, and so pulls the stock down. Repeat the "
            "test with it set to false."
        )
    elif found and penalised and redraw != "all":
        found.append(
            "The intervals allow for error in the priors and penalised deviations, and this test "
            'did not draw all of those anew. Repeat it with redraw "all": if the fault goes, it '
            "comes from them and not from the estimator."
        )
    return found
