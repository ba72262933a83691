"""Simulated stocks and data sets. None of their numbers is an observation."""

from dataclasses import replace
from typing import Any

import numpy as np

import scaa
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit
from scaa.assessment.simulation import simulate_at
from scaa.inputs.reading import read_inputs
from scaa.problem.assembly import build_problem
from scaa.spec.settings.parsing import as_document, change_settings
from scaa.spec.spec import Spec
from scaa.spec.table import Table


def simulated_sets(fit: Fit, count: int, seed: int = 1) -> list[Spec]:
    """The fit's spec with its observations drawn anew at its estimates."""
    values, random = fitted_values(fit), np.random.default_rng(seed)
    return [simulate_at(fit.problem, values, random).spec for _ in range(count)]


def enlarged_wiim(n_years: int, n_ages: int, n_fleets: int = 2) -> Spec:
    """WIIM's model with its biology and stocking repeated, and every year sampled.

    Fleets past the second are like the recreational one. The observations are placeholders.
    """
    wiim = scaa.load("wiim")
    inputs = read_inputs(wiim)
    years = range(wiim.years[0], wiim.years[0] + n_years)
    ages, fished = range(1, n_ages + 1), range(3, n_ages + 1)
    changes: dict[str, Any] = {
        "name": f"Simulated stock of {n_years} years, {n_ages} ages and {n_fleets} fleets",
        "last_year": years[-1],
        "last_age": n_ages,
        "biology.maturity_ogives": None,
        "recruitment.stocked": {
            "vary": as_document(wiim.settings)["recruitment"]["stocked"]["vary"]
        },
    }
    tables = dict(wiim.tables)

    def put(path: str, values: Any, columns: Any = ("value",), rows: Any = years) -> None:
        changes[path] = "simulated"
        numbers = np.broadcast_to(values, (len(rows), len(columns)))
        tables[path] = Table(tuple(rows), tuple(columns), numbers, "simulated")

    def repeated(matrix: np.ndarray) -> np.ndarray:
        rows = np.arange(n_years) % len(matrix)
        return matrix[np.ix_(rows, np.minimum(np.arange(n_ages), matrix.shape[1] - 1))]

    put("biology.weight", repeated(inputs.biology.weight), ages)
    put("biology.maturity", repeated(inputs.biology.maturity), ages)
    put("mortality.lamprey", repeated(inputs.biology.lamprey), ages)
    stocking = range(inputs.recruits.years[0], years[-1] + 1)
    stocked = np.resize(inputs.recruits.stocked, (len(stocking), 1))
    put("recruitment.stocked.recruits", stocked, rows=stocking)
    classes = range(years[0] - 2, years[-1])
    put("recruitment.origin_counts.observed", [290, 10], ("stocked", "wild"), classes)
    gill_net = wiim.table("fleets.commercial.selectivity.values").iloc[0]
    put("fleets.commercial.selectivity.values", gill_net.reindex(fished, fill_value=0), fished)
    changes["fleets.commercial.catch"] = {"sd": 0.15}
    put("fleets.commercial.catch.observed", 1e4)

    angling = as_document(wiim.settings)["fleets"]["recreational"]
    anglers = ["recreational", *(f"recreational_{number}" for number in range(2, n_fleets))]
    for fleet in (f"fleets.{name}" for name in anglers):
        changes[fleet] = {key: angling[key] for key in ("intensity", "selectivity")} | {
            "catch": {"sd": 0.15},
            "composition": {"sample_size": 100},
        }
        put(f"{fleet}.catch.observed", 3e4)
        put(f"{fleet}.composition.observed", 1 / len(fished), fished)
    changes["surveys.lwap.index"] = {"sd": 0.25}
    put("surveys.lwap.index.observed", 15.0)
    put("surveys.lwap.composition.observed", 1 / len(fished), fished)
    put("surveys.lwap.composition.sample_size", 50)
    return replace(wiim, settings=change_settings(wiim.settings, changes), tables=tables, hashes={})


def simulated_stock(n_years: int, n_ages: int, n_fleets: int, seed: int = 1) -> Spec:
    """`enlarged_wiim` with simulated observations. The true values are not the starting ones."""
    problem = build_problem(enlarged_wiim(n_years, n_ages, n_fleets))
    parameters, random = problem.parameters, np.random.default_rng(seed)
    truth = parameters.start + 0.1 * parameters.scale * random.normal(size=len(parameters.names))
    series = np.array([name.partition("[")[0] for name in parameters.names])
    for name in sorted(set(series[parameters.deviation])):
        noise = random.normal(0, 0.2, (series == name).sum())
        # Walks take the differences of noise as steps, so that centuries do not take them far.
        is_walk = name != "recruitment.stocked.vary"
        truth[series == name] = np.diff(noise, prepend=0) if is_walk else noise
    return simulate_at(problem, np.where(parameters.free, truth, parameters.start), random).spec
