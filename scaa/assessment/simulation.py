"""Simulated data: what a model's own likelihoods would draw at known parameters."""

from dataclasses import replace
from typing import Any

import numpy as np

from scaa.inference.box import Floats
from scaa.model.build.problem import Problem
from scaa.model.evaluator import Evaluator
from scaa.spec.base import sections
from scaa.spec.gears import Catch, Composition, Total
from scaa.spec.parsing import change_settings
from scaa.spec.spec import Spec
from scaa.spec.table import Table

SIMULATED = "simulated"
NOTE = "The observations of this model are simulated."
CATCH_PARTS = ("mean_weight", "fraction_reported", "released", "release_mortality", "other_kill")


def simulate_data(evaluator: Evaluator, values: Floats, random: np.random.Generator) -> Spec:
    """The evaluator's spec with each observation that it fits drawn anew, at these parameters.

    A simulated catch is the whole kill, so the settings that add its parts up are removed.
    """
    problem = evaluator.problem
    spec, results = problem.spec, evaluator.results(values)
    settings = dict(sections(spec.settings))
    years = tuple(spec.years)
    changes: dict[str, Any] = {"notes": list(dict.fromkeys([*spec.settings.notes, NOTE]))}
    tables = dict(spec.tables)

    def put(path: str, rows: Any, columns: Any, numbers: Floats, plus_group: bool = False) -> None:
        changes[path] = SIMULATED
        tables[path] = Table(tuple(rows), tuple(columns), numbers, SIMULATED, plus_group=plus_group)

    for name, total in problem.inputs.totals.items():
        section = settings[name]
        assert isinstance(section, Total)
        error = np.exp(results[f"sd:{name}"] * random.normal(size=len(years)))
        drawn = (results[f"predicted:{name}"] + section.added_constant) * error
        drawn = np.where(total.used, np.maximum(drawn - section.added_constant, 0), total.observed)
        removed = (*CATCH_PARTS, "by_gear") if isinstance(section, Catch) else ("log_observed",)
        changes |= {f"{name}.{key}": None for key in removed}
        put(f"{name}.observed", years, ["value"], drawn)

    for name, data in problem.inputs.compositions.items():
        section = settings[name]
        assert isinstance(section, Composition)
        position = problem.parameters.positions.get(f"{name}.dispersion")
        dispersion = 1.0 if position is None else float(np.exp(values[position]))
        proportions = draw_compositions(
            section.likelihood, results[f"predicted:{name}"], data.sample_size, dispersion, random
        )
        put(f"{name}.observed", years, data.ages, proportions, section.older == "pooled")
        put(f"{name}.sample_size", years, ["value"], data.sample_size / section.sample_size_scale)

    if spec.settings.recruitment.origin_counts:
        classes = (problem.inputs.recruits.years - spec.ages[0]).tolist()
        counts = _draw_origins(problem, results, random)
        put("recruitment.origin_counts.observed", classes, ["stocked", "wild"], counts)
    return replace(spec, settings=change_settings(spec.settings, changes), tables=tables)


def draw_compositions(
    likelihood: str,
    predicted: Floats,
    sample_size: Floats,
    dispersion: float,
    random: np.random.Generator,
) -> Floats:
    """Proportions [year, bin], NaN in years without a sample. Sizes are rounded to whole fish."""
    drawn = np.full(predicted.shape, np.nan)
    sampled = (sample_size > 0) & (predicted.sum(axis=1) > 0)
    for year in np.nonzero(sampled)[0]:
        expected, size = predicted[year] / predicted[year].sum(), sample_size[year]
        if likelihood == "logistic_normal":
            sd = dispersion * np.sqrt(sample_size[sampled].mean() / size)
            amounts = expected * np.exp(sd * random.normal(size=len(expected)))
        else:
            if likelihood == "dirichlet_multinomial":
                expected = random.dirichlet(dispersion * size * expected + 1e-300)
            amounts = random.multinomial(max(round(size), 1), expected)
        drawn[year] = amounts / amounts.sum()
    return drawn


def _draw_origins(
    problem: Problem, results: dict[str, Floats], random: np.random.Generator
) -> Floats:
    sampled = np.round(problem.inputs.recruits.origin_counts.sum(axis=1)).astype(int)
    recruits = results["recruits_wild"] + results["recruits_stocked"]
    wild = random.binomial(sampled, results["recruits_wild"] / np.where(recruits > 0, recruits, 1))
    return np.column_stack([sampled - wild, wild]).astype(float)
