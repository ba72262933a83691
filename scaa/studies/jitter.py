"""Jitter: refits from scattered starts, in search of a better optimum than the base fit's."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from scaa.assessment.fitting.single import fit
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.studies.refitting import SAME_OPTIMUM, held, refit
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, outcome_of
from scaa.studies.study import BASE, Study, build_study, list_runs, relative, timeseries

# Steps of a walk add up, so deviations are moved less than the parameters that they vary.
DEVIATION_SHARE = 0.25
SAME_BIOMASS = 0.01


@dataclass(frozen=True)
class Jitter:
    seed: int
    number: int
    sd: float

    def start(self, base: Fit) -> dict[str, float]:
        """Starting values: normal about the estimates on their scale, cut off at the bounds."""
        parameters, centre = base.problem.parameters, fitted_values(base)
        spread = self.sd * parameters.scale * np.where(parameters.deviation, DEVIATION_SHARE, 1)
        low, high = ndtr((np.array([parameters.lower, parameters.upper]) - centre) / spread)
        chance = np.random.default_rng([self.seed, self.number]).uniform(size=len(centre))
        moved = parameters.natural(centre + spread * ndtri(low + chance * (high - low)))
        positions = parameters.positions.items()
        return {name: float(moved[at]) for name, at in positions if parameters.free[at]}

    def fit(self, base: Fit) -> Fit:
        # The search restarts from the same few curves every time. It would draw the runs
        # together, and they would no longer be independent evidence.
        spec = base.spec.with_settings({"fitting.search": False})
        return fit(spec, start=self.start(base), hold=held(base))

    def __call__(self, base: Fit) -> Outcome:
        return outcome_of(self.fit(base))


def run_jitter(base: Fit, runner: Runner, *, runs: int, sd: float, seed: int) -> Study:
    if not (math.isfinite(sd) and sd > 0):
        raise InputError(f"The sd of the jitter must be above zero, not {sd:g}.")
    tasks = [Jitter(int(seed), number, float(sd)) for number in range(1, runs + 1)]
    planned = [Run(f"jitter_{task.number}", task) for task in tasks]
    outcomes = runner.run("Jitter", base, planned)
    results = list(zip(planned, outcomes, strict=True))

    last, reference = base.spec.years[-1], outcome_of(base)
    converged = np.array([outcome.converged for outcome in outcomes])
    change = np.array([outcome.objective - base.objective for outcome in outcomes])
    ssb = np.array([outcome.at("ssb", last) for outcome in outcomes])
    ssb_change = relative(ssb, reference.at("ssb", last))
    lower = change < -SAME_OPTIMUM
    optimum = np.select(
        [~converged, lower, change > SAME_OPTIMUM], ["failed", "better", "worse"], "same"
    )
    counts = {f"n_{kind}": int((optimum == kind).sum()) for kind in ("same", "better", "worse")}
    best = int(np.where(converged, change, np.inf).argmin())

    def named(chosen: np.ndarray) -> str:
        return list_runs([planned[index].name for index in np.nonzero(chosen)[0]])

    remarks, better = Remarks(), None
    if counts["n_better"]:
        better = refit(tasks[best].fit(base), base.spec)
        remarks.warn(
            "better_optimum",
            f"The base fit is not the best optimum: {planned[best].name} is lower by "
            f"{-change[best]:.3g}, and its spawning biomass in {last} differs by "
            f"{ssb_change[best]:+.1%}.",
            "Use that fit, which is saved as `fit` with this study.",
        )
    elif converged.any() and not counts["n_same"]:
        remarks.warn(
            "jitter_none_returned",
            "No run came back to the base fit's optimum, so this is weak evidence that it is the "
            "best.",
            "Use more runs or a smaller sd.",
        )
    if names := named(lower & ~converged):
        remarks.warn(
            "jitter_lower_unconverged",
            f"These runs did not converge, but went below the base fit's objective: {names}.",
        )
    moved = np.abs(ssb_change) > SAME_BIOMASS
    if names := named((optimum == "same") & moved):
        remarks.warn(
            "jitter_other_biomass",
            f"These runs have the base fit's objective but another spawning biomass: {names}.",
        )
    if names := named((optimum == "worse") & (change < 2) & moved):
        remarks.warn(
            "jitter_rival_optimum",
            "These runs found another optimum that fits nearly as well (within 2), with another "
            f"spawning biomass, which the standard errors do not allow for: {names}.",
        )
    entries = {"seed": seed, "sd": sd, **counts}
    entries["best_objective"] = outcomes[best].objective if converged.any() else math.nan
    every = [(Run(BASE, outcome_of), reference), *results]
    tables = {"timeseries": timeseries(every, ("ssb", "recruits", "f_report"))}
    columns = {"change": change, "optimum": optimum, "ssb": ssb, "ssb_change": ssb_change}
    findings = remarks.findings
    study = build_study("jitter", base, results, entries, findings, tables, columns, alike=True)
    return replace(study, fit=better)
