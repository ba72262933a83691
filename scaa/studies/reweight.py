"""Iterative reweighting of multinomial age compositions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.residuals.statistics import Sample
from scaa.assessment.residuals.tables import samples
from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError, suggest
from scaa.spec.remarks import Remarks
from scaa.spec.settings.base import sections
from scaa.studies.refitting import best_refit, emphasis_findings
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run, outcome_of
from scaa.studies.study import BASE, Study, build_study, main_quantities, timeseries

SETTLED = 0.01  # every multiplier is this near to 1
FEWEST_YEARS = 3
FEW_YEARS = 10


def francis(ages: np.ndarray, by_year: list[Sample]) -> float:
    """Method TA1.8 of Francis (2011): 1 / the variance of standardised mean-age residuals."""
    observed, expected, se = np.transpose([sample.mean_age(ages) for sample in by_year])
    return float(1 / np.var((observed - expected) / se, ddof=1))


def mcallister_ianelli(ages: np.ndarray, by_year: list[Sample]) -> float:
    """The harmonic mean of effective over input sample size (McAllister and Ianelli 1997)."""
    inflation = [
        sample.size
        * np.sum((sample.observed - sample.expected) ** 2)
        / np.sum(sample.expected * (1 - sample.expected))
        for sample in by_year
    ]
    return float(1 / np.mean(inflation))


METHODS: dict[str, Callable[[np.ndarray, list[Sample]], float]] = {
    "francis": francis,
    "mcallister-ianelli": mcallister_ianelli,
}


@dataclass(frozen=True)
class Reweighting:
    method: str
    scales: dict[str, float]

    @property
    def settings(self) -> dict[str, float]:
        return {f"{name}.sample_size_scale": scale for name, scale in self.scales.items()}

    def fit(self, base: Fit) -> Fit:
        return best_refit(base, base.spec.with_settings(self.settings))

    def measure(self, fit: Fit) -> Outcome:
        multipliers = {}
        for name in self.scales:
            ages, by_year = samples(fit, name)
            with np.errstate(divide="ignore"):
                multipliers[name] = METHODS[self.method](ages, list(by_year.values()))
        return outcome_of(fit, multipliers=multipliers)

    def __call__(self, base: Fit) -> Outcome:
        return self.measure(self.fit(base))


def run_reweight(base: Fit, runner: Runner, *, method: str, iterations: int) -> Study:
    method = str(method).lower()
    if method not in METHODS:
        raise InputError(f"There is no method '{method}'. {suggest(method, METHODS)}")
    remarks = Remarks()
    sizes = _chosen(base, remarks)
    settings: dict[str, Any] = dict(sections(base.spec.settings))
    first = task = Reweighting(method, {name: settings[name].sample_size_scale for name in sizes})
    outcome = task.measure(base)
    results, steps = [(Run(BASE, task, {"iteration": 0}), outcome)], [(task, outcome)]
    while len(results) <= iterations and not _settled(outcome):
        multipliers = outcome.extra["multipliers"]
        scales = {name: scale * multipliers[name] for name, scale in task.scales.items()}
        trial = Reweighting(method, scales)
        run = Run(f"iteration_{len(results)}", trial, {"iteration": len(results)})
        runner.display.say(f"Reweighting: iteration {len(results)}")
        results.append((run, runner.run("Reweighting", base, [run])[0]))
        if not results[-1][1].converged:
            break
        task, outcome = trial, results[-1][1]
        steps.append((task, outcome))

    settled = _settled(outcome)
    if not settled:
        asked = ", ".join(f"{k} x {v:.3g}" for k, v in outcome.extra["multipliers"].items())
        remarks.warn(
            "weights_not_settled",
            "The weights did not settle.",
            f"The results are those of iteration {len(steps) - 1}, which still asks for: {asked}. "
            "A weight that keeps rising means that the model can follow those data exactly.",
        )
    if raised := [name for name, scale in task.scales.items() if scale > 1 + SETTLED]:
        remarks.warn(
            "sample_size_raised",
            f"The sample sizes of {', '.join(raised)} are now above those given.",
            "Use them only if that many fish were aged: ages from a pooled key look more precise "
            "than they are.",
        )
    if base.summary["n_random"]:
        remarks.warn(
            "weights_given_random_effects",
            "The weights come from residuals at the fitted random effects, which follow some of "
            "the noise in the ages, so the sample sizes may be too large.",
        )
    remarks.add(*emphasis_findings(base.spec, "An emphasis applies on top of these weights."))
    unscaled = {name: size / first.scales[name] for name, size in sizes.items()}
    rows = [
        (number, name, scale, unscaled[name] * scale, each.extra["multipliers"][name])
        for number, (step, each) in enumerate(steps)
        for name, scale in step.scales.items()
    ]
    columns = ["iteration", "name", "sample_size_scale", "mean_sample_size", "multiplier"]
    tables = {
        "weights": pd.DataFrame(rows, columns=columns),
        "timeseries": timeseries(results, main_quantities(base)),
    }
    entries = {"method": method, "settled": settled, "settings": task.settings}
    study = build_study("reweight", base, results, entries, remarks.findings, tables)
    summary = study.summary | {"converged": study.converged and settled}
    return replace(study, summary=summary, fit=base if task is first else task.fit(base))


def _settled(outcome: Outcome) -> bool:
    return all(abs(value - 1) <= SETTLED for value in outcome.extra["multipliers"].values())


def _chosen(base: Fit, remarks: Remarks) -> dict[str, float]:
    """The mean sample size of each composition that can be reweighted."""
    sizes = {}
    for name in base.labels["composition"]:
        by_year = list(samples(base, name)[1].values())
        if not by_year:
            continue
        if by_year[0].likelihood != "multinomial":
            text = f"{name} is left as it is: its dispersion parameter sets its weight."
            remarks.warn("not_reweighted", text, setting=name)
        elif len(by_year) < FEWEST_YEARS:
            text = f"{name} is left as it is: it has fewer than {FEWEST_YEARS} years."
            remarks.warn("not_reweighted", text, setting=name)
        else:
            sizes[name] = float(np.mean([sample.size for sample in by_year]))
            if len(by_year) < FEW_YEARS:
                text = f"The weight of {name} is rough: it rests on {len(by_year)} years."
                remarks.warn("weight_rough", text, setting=name)
    if not sizes:
        raise InputError(
            f"{base.spec.name} has nothing to reweight: that takes a multinomial composition with "
            f"{FEWEST_YEARS} years or more. {' '.join(remarks.warnings)}".strip()
        )
    return sizes
