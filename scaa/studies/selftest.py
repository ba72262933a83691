"""Self-test: simulate data from a fit, refit them, and compare with the truth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scaa.assessment.fitting.batch import refit_compiled
from scaa.assessment.results.fit import Fit
from scaa.assessment.simulation import (
    check_redraw,
    simulate,
    simulation_notes,
)
from scaa.spec import options
from scaa.spec.digits import counted
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.findings.record import Finding, finding
from scaa.spec.remarks import Remarks
from scaa.studies.criteria import NOTABLE_BIAS, coverage_fault
from scaa.studies.refitting import emphasis_findings, held, refit
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, outcome_of
from scaa.studies.study import Results, Study, build_study, main_quantities, relative, timeseries

# From this many replicates, the time that a compiled optimiser saves repays compiling it.
MANY = 1000
FEW = 10  # replicates, below which a median error is mostly chance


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
        # Simulated data have no entry errors, and their notes only say that they are simulated.
        own = [x for x in outcome.findings if x.code != "model_note" and not x.is_suspect_input]
        return replace(outcome, findings=own)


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

    entries = {"seed": seed, "redraw": redraw, "replicates": replicates}
    entries |= {key: terminal[key].to_dict() for key in ("bias", "coverage", "coverage_se")}
    faults = _faults(terminal.loc["ssb"], last) if len(terminal) else []
    findings = [*faults, *(_causes(base, redraw) if faults else ())]
    if 0 < (count := sum(outcome.converged for _, outcome in results)) < FEW:
        text = f"The self-test rests on {counted(count, 'replicate')}, too few to judge by."
        findings.append(finding("selftest_few_replicates", text))
    if redraw == "observations" and base.problem.parameters.random.any():
        findings.append(
            finding(
                "selftest_keeps_random_effects",
                "Every replicate of the self-test has the fit's own random effects, as if they "
                "were fixed.",
                "Fitted ones vary less than their process does, so expect its SD to come out low "
                'in parameters.csv. With redraw "deviations" they are drawn anew.',
            )
        )
    findings += [finding("selftest_term_not_simulated", note) for note in notes]
    findings += emphasis_findings(
        base.spec,
        "Draws use the stated SDs and sample sizes, and the fit weighs them otherwise, so "
        "coverage need not be 95%.",
        SERIOUS if faults else None,
    )
    tables = {
        "performance": performance,
        "parameters": _performance(parameters, ["name"]),
        "timeseries": series,
    }
    ssb = series[(series["quantity"] == "ssb") & (series["year"] == last)].set_index("run")
    ssb = ssb.reindex([run.name for run in runs]).reset_index()
    columns = {"ssb": ssb["estimate"], "ssb_true": ssb["true"], "ssb_covered": ssb["covered"]}
    return build_study("selftest", base, results, entries, findings, tables, columns, alike=True)


def _series(base: Fit, results: Results) -> pd.DataFrame:
    table = timeseries(results, main_quantities(base))
    truths = {run.name: (outcome.years, outcome.extra.get("truth")) for run, outcome in results}
    true = [
        truths[run][1][quantity][year - truths[run][0][0]]  # type: ignore[index]
        for run, year, quantity in zip(table["run"], table["year"], table["quantity"], strict=True)
    ]
    return _scored(table.assign(true=np.array(true, dtype=float)))


def _scored(table: pd.DataFrame) -> pd.DataFrame:
    """Add each error, and `covered`: 1 or 0, and blank for a known input."""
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


def _faults(ssb: pd.Series, year: int) -> list[Finding]:
    count, remarks = int(ssb["n"]), Remarks()
    if ssb["coverage"] >= 0 and (fault := coverage_fault(ssb["coverage"], count)):
        remarks.warn(
            "selftest_coverage",
            f"The 95% interval of spawning biomass in {year} covered the truth in "
            f"{ssb['coverage']:.1%} of {count} replicates, which is {fault} than chance explains.",
            years=[year],
        )
    # The standard error of a median, from the central 95% of the errors.
    noise = 1.25 * (ssb["error_upper"] - ssb["error_lower"]) / 3.92 / np.sqrt(count)
    if count >= FEW and abs(ssb["bias"]) > max(NOTABLE_BIAS, 2 * noise):
        remarks.warn(
            "selftest_bias",
            f"In the self-test, spawning biomass in {year} has a median error of "
            f"{ssb['bias']:+.0%}.",
            years=[year],
        )
    return remarks.findings


def _causes(base: Fit, redraw: str) -> list[Finding]:
    """Warnings of what may give a fault although the estimator is sound."""
    problem, remarks = base.problem, Remarks()
    parameters = problem.parameters
    varies = parameters.random.any() or problem.processes
    kept = parameters.prior_weight.any() or (varies and redraw == "observations")
    wild = base.spec.settings.recruitment.wild
    if wild and wild.penalise_log_expected:
        remarks.warn(
            "selftest_likelihood_constant",
            "recruitment.wild.penalise_log_expected (ASAP's likelihood constants) rewards low "
            "expected recruitment whatever the data are, and so pulls the stock down.",
            "Repeat the test with it set to false.",
            setting="recruitment.wild.penalise_log_expected",
        )
    elif kept and redraw != "all":
        remarks.warn(
            "selftest_not_redrawn",
            "The intervals allow for error in any priors, penalised deviations and random effects, "
            "and the self-test did not draw all of those anew.",
            'Repeat it with redraw "all": if the fault goes, it comes from them and not from the '
            "estimator.",
        )
    return remarks.findings
