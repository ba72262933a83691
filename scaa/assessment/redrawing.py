"""New states for a state-space model, and new observations of its covariates."""

import numpy as np

from scaa.compiled.evaluator import Evaluator
from scaa.inference.box import Floats
from scaa.model.structure import Process
from scaa.problem.assembly import Problem
from scaa.spec.table import SIMULATED, Table


def draw_states(evaluator: Evaluator, values: Floats, random: np.random.Generator) -> Floats:
    """A copy of `values` with every process drawn anew. States with a flat prior stay as they are.

    A state is its deviation plus what earlier states predict. So moving each by the error in its
    deviation settles at least one more year, or its recruits, at every pass.
    """
    problem, values = evaluator.problem, values.copy()
    members = {name: np.flatnonzero(problem.members(name)) for name in problem.processes}
    targets = {
        name: _draw_table(problem, process, values, values[members[name]], random).ravel()
        for name, process in problem.processes.items()
    }
    for _ in range(2 * len(problem.spec.years) + 2 if targets else 0):
        results, before = evaluator.results(values), values.copy()
        for name, target in targets.items():
            change = target - results[f"process:{name}"].ravel()[: len(target)]
            values[members[name]] += change
        if not np.abs(values - before).max() > 1e-12:
            break
    return values


def _draw_table(
    problem: Problem, process: Process, values: Floats, states: Floats, random: np.random.Generator
) -> Floats:
    """Deviations [row, column]."""
    name, positions = process.name, problem.parameters.positions
    sds = [at for key, at in positions.items() if key.startswith(f"{name}.sd")]
    columns = np.arange(len(process.sds))
    correlations = np.eye(len(columns))
    if process.between != "independent":
        apart = np.abs(columns - columns[:, None])
        correlation = values[positions[f"{name}.age_correlation"]]
        correlations = correlation ** (apart if process.between == "ar1" else np.sign(apart))
    noise = random.normal(size=(len(states) // len(columns), len(columns)))
    table = noise @ np.linalg.cholesky(correlations).T * np.exp(values[sds])[list(process.sds)]
    memory = float(process.kind == "random_walk")
    if process.kind == "ar1":
        memory = values[positions[f"{name}.correlation"]]
        table[0] /= np.sqrt(1 - memory**2)
    if not problem.arrays[f"{name}.weight"][0]:
        table[0] = states[: len(columns)]
    for row in range(1, len(table)):
        table[row] += memory * table[row - 1]
    return table


def draw_covariates(
    problem: Problem, results: dict[str, Floats], random: np.random.Generator
) -> dict[str, Table]:
    """By setting, in the years in which each was observed."""
    tables, settings = {}, problem.spec.settings
    for label, covariate in settings.covariates.items():
        name = f"covariates.{label}"
        true, end = results[f"predicted:{name}"], settings.last_year + covariate.years_after + 1
        drawn = true + results[f"sd:{name}"] * random.normal(size=len(true))
        drawn = np.where(problem.arrays[f"{name}.weight"] > 0, drawn, np.nan)
        years = tuple(range(end - len(true), end))
        tables[f"{name}.observed"] = Table(years, ("value",), drawn, SIMULATED)
    return tables
