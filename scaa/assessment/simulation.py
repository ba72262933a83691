"""Simulated data: what a model's own likelihoods would draw at known parameters."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.fitting.starts import with_values
from scaa.assessment.given import Model, as_model, generator
from scaa.assessment.redrawing import draw_covariates, draw_states
from scaa.assessment.residuals.statistics import expected_proportions
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.forms.compositions import LOGISTIC_NORMALS
from scaa.inference.box import Floats
from scaa.model.structure import Deviations
from scaa.problem.assembly import Problem, build_problem
from scaa.problem.mistakes import mistake
from scaa.problem.sharing import with_shared
from scaa.spec import options
from scaa.spec.errors import InputError, suggest
from scaa.spec.settings.base import sections
from scaa.spec.settings.gears import Catch
from scaa.spec.settings.model import Settings
from scaa.spec.settings.parsing import change_settings
from scaa.spec.spec import Spec
from scaa.spec.table import SIMULATED, Table

__all__ = ["Simulation", "simulate"]

NOTE = "The observations of this model are simulated."
CATCH_PARTS = ("mean_weight", "fraction_reported", "released", "release_mortality", "other_kill")
AT_AGE_RESULTS = ("predicted", "sd", "correlation")
REDRAW = ("observations", "deviations", "all")


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated data set and its truth.

    spec: the model with simulated observations, ready for `scaa.fit`.
    truth: year, quantity, true; the quantities are those of `Fit.timeseries`.
    parameters: the true value of each parameter, in natural units.
    """

    spec: Spec
    truth: pd.DataFrame
    parameters: pd.Series


def simulate(
    model: Model,
    *,
    seed: int | np.random.Generator = options.SEED.default,
    redraw: str = options.REDRAW.default,
    values: Mapping[str, float] | None = None,
) -> Simulation:
    """Draw new data, in the same years and with the same SDs and sample sizes as the model's.

    model: a fit, whose estimates are the truth, or a spec, whose starting values are.
    redraw: "observations" keeps the population as it is. "deviations" first draws a new one,
        with each process and penalised deviation from its own distribution. "all" also draws the
        centre of each prior about the true value, as if it came from a study of its own.
    values: true values of some parameters, by name and in natural units.
    """
    check_redraw(redraw)
    random, model = generator(seed), as_model(model)
    problem = model.problem if isinstance(model, Fit) else build_problem(model)
    notes = simulation_notes(problem)
    parameters = problem.parameters
    vector = fitted_values(model) if isinstance(model, Fit) else parameters.start
    vector = with_values(parameters, vector, values or {})
    if redraw != "observations":
        vector = with_shared(problem.layout, vector)
        vector = with_values(parameters, draw_deviations(problem, vector, random), values or {})
        if problem.processes:
            vector = draw_states(Evaluator(problem), vector, random)
            vector = with_values(parameters, vector, values or {})
        problem = _with_effort_to_match(problem, vector)
    vector, evaluator = with_shared(problem.layout, vector), Evaluator(problem)
    series = evaluator.series(vector[None])[0]
    if not np.isfinite(series).all():
        raise InputError(
            f"The population of {problem.spec.name} overflows at these parameter values, so no "
            "data can be drawn. Check the values, and the SDs of any deviations that are redrawn."
        )
    spec = simulate_data(evaluator, vector, random)
    if notes:
        spec = spec.with_settings({"notes": list(dict.fromkeys([*spec.settings.notes, *notes]))})
    if redraw == "all":
        spec = spec.with_settings(_draw_priors(problem, vector, random))
    years, quantities = problem.spec.years, evaluator.quantities
    keys = {"year": np.tile(years, len(quantities)), "quantity": np.repeat(quantities, len(years))}
    names = pd.Index(parameters.positions, name="name")
    return Simulation(
        spec,
        pd.DataFrame(keys | {"true": series.ravel()}),
        pd.Series(parameters.natural(vector)[parameters.real], names, name="true"),
    )


def simulation_notes(problem: Problem) -> list[str]:
    """What stays as it is in simulated data. Raises InputError if none can be drawn."""
    for extension in problem.extensions:
        if extension.kind == "composition_likelihood":
            raise mistake(
                extension,
                "says how likely ages are, but not how to draw them, so no data can be simulated. "
                "Simulate with a built-in likelihood, and then set this one for the refit",
            )
    return [
        f"The term '{term.function.name}' is not simulated: any data in it keep their real values, "
        "which need not agree with the simulated stock."
        for term in problem.layout.structure.terms
    ]


def check_redraw(redraw: str) -> None:
    if redraw not in REDRAW:
        raise InputError(f"redraw cannot be '{redraw}'. {suggest(redraw, REDRAW)}")


def simulate_data(evaluator: Evaluator, values: Floats, random: np.random.Generator) -> Spec:
    """The evaluator's spec with each observation that it fits drawn anew, at these parameters."""
    problem = evaluator.problem
    spec, results = problem.spec, evaluator.results(values)
    settings: dict[str, Any] = dict(sections(spec.settings))
    years = tuple(spec.years)

    totals = {}
    for name, total in problem.inputs.totals.items():
        constant, redrawn = settings[name].added_constant, total.used
        if isinstance(settings[name], Catch):
            redrawn = redrawn & (total.observed > 0)  # a fleet that did not fish still does not
        error = np.exp(results[f"sd:{name}"] * random.normal(size=len(years)))
        drawn = np.maximum((results[f"predicted:{name}"] + constant) * error - constant, 0)
        totals[name] = np.where(redrawn, drawn, total.observed)
    spec = with_totals(spec, totals, SIMULATED)

    changes: dict[str, Any] = {"notes": list(dict.fromkeys([*spec.settings.notes, NOTE]))}
    tables = {}
    for name, data in problem.inputs.compositions.items():
        section, sizes = settings[name], data.sample_size
        if not sizes.any():
            continue
        if section.likelihood not in LOGISTIC_NORMALS:
            # Fish come whole, and the refit must weigh the sample by the number that was drawn.
            sizes = np.where(sizes > 0, np.maximum(np.round(sizes), 1), 0)
        position = problem.parameters.positions.get(f"{name}.dispersion")
        dispersion = 1.0 if position is None else float(np.exp(values[position]))
        expected = expected_proportions(results[f"predicted:{name}"], section.added_constant)
        drawn = draw_compositions(section.likelihood, expected, sizes, dispersion, random)
        tables[f"{name}.observed"] = Table(
            years, tuple(data.ages), drawn, SIMULATED, plus_group=section.older == "pooled"
        )
        tables[f"{name}.sample_size"] = Table(years, ("value",), sizes, SIMULATED)
        changes[f"{name}.sample_size_scale"] = None
        changes[f"{name}.sample_size_cap"] = max(section.sample_size_cap, float(sizes.max()))

    for name, series in problem.inputs.at_age.items():
        predicted, sd, correlation = (results[f"{key}:{name}"] for key in AT_AGE_RESULTS)
        used, given = (each[:, series.bins] for each in (series.used, series.observed))
        drawn = np.where(used, draw_at_age(predicted, sd, correlation, random), given)
        # The table's last row still says where the series ends.
        rows = [year for year in years if year <= max(spec.tables[f"{name}.observed"].rows)]
        tables[f"{name}.observed"] = (
            Table(
                tuple(rows),
                tuple(series.ages),
                drawn[: len(rows)],
                SIMULATED,
                plus_group=series.pooled,
            )
            if rows
            else spec.tables[f"{name}.observed"]
        )

    if problem.inputs.recruits.origin_counts.any():
        classes = tuple((problem.inputs.recruits.years - spec.ages[0]).tolist())
        counts = _draw_origins(problem, results, random)
        tables["recruitment.origin_counts.observed"] = Table(
            classes, ("stocked", "wild"), counts, SIMULATED
        )
    return with_new_tables(spec, tables | draw_covariates(problem, results, random), changes)


def with_new_tables(
    spec: Spec, tables: Mapping[str, Table], changes: Mapping[str, Any] | None = None
) -> Spec:
    """A copy in which these settings name these tables, whatever they held before."""
    named = {**(changes or {}), **{path: table.source for path, table in tables.items()}}
    settings = _changed(_Same(spec.settings), json.dumps(named))
    return replace(spec, settings=settings, tables={**spec.tables, **tables})


@dataclass(frozen=True)
class _Same:
    """Settings as the key of a cache."""

    settings: Settings

    def __eq__(self, other: Any) -> bool:
        return self.settings is other.settings

    def __hash__(self) -> int:
        return id(self.settings)


@lru_cache(maxsize=8)
def _changed(before: _Same, changes: str) -> Settings:
    """Replicates share one object: it is validated once, and by it a refit knows its siblings."""
    return change_settings(before.settings, json.loads(changes))


def with_totals(spec: Spec, totals: Mapping[str, Floats], source: str) -> Spec:
    """A copy with other catches or indices, [year] each.

    A catch is then the whole kill, so the settings that add its parts up are removed.
    """
    settings = dict(sections(spec.settings))
    changes: dict[str, Any] = {}
    for name in totals:
        is_catch = isinstance(settings[name], Catch)
        removed = (*CATCH_PARTS, "by_gear") if is_catch else ("log_observed",)
        changes |= {f"{name}.{key}": None for key in removed}
    tables = {
        f"{name}.observed": Table(tuple(spec.years), ("value",), values, source)
        for name, values in totals.items()
    }
    return with_new_tables(spec, tables, changes)


def draw_at_age(
    predicted: Floats, sd: Floats, correlation: Floats, random: np.random.Generator
) -> Floats:
    """[..., year, age], for a correlation matrix [..., age, age]."""
    errors = random.normal(size=sd.shape) @ np.linalg.cholesky(correlation).swapaxes(-1, -2)
    return predicted * np.exp(sd * errors)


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
        if likelihood in LOGISTIC_NORMALS:
            sd = dispersion * np.sqrt(sample_size[sampled].mean() / size)
            errors = sd * random.normal(size=len(expected))
            errors[-1] *= likelihood == "logistic_normal"  # else the ratios are to the oldest age
            amounts = expected * np.exp(errors)
        else:
            if likelihood == "dirichlet_multinomial":
                expected = random.dirichlet(dispersion * size * expected + 1e-300)
            elif likelihood == "saturating_dirichlet_multinomial":
                expected = random.dirichlet(dispersion * expected + 1e-300)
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


def penalised_deviations(problem: Problem) -> dict[str, Deviations]:
    """Those with at least one deviation to draw, in the order of the settings."""
    return {
        name: problem.penalised[name]
        for name, _ in sections(problem.spec.settings)
        if name in problem.penalised and problem.members(name).any()
    }


def draw_deviations(problem: Problem, values: Floats, random: np.random.Generator) -> Floats:
    """A copy of `values` with each penalised deviation drawn from its normal distribution.

    The penalty is |A x|^2 / 2 in the parameters x, so x has the precision A'A. That one form
    covers noise, walks and AR(1), whether or not they sum to zero or stop early.
    """
    values, arrays, parameters = values.copy(), problem.arrays, problem.parameters
    for name, process in penalised_deviations(problem).items():
        design = problem.design(name)
        sd = np.exp(values[parameters.positions[str(process.sd)]] + arrays[f"{name}.log_sd"])
        memory = float(process.kind == "random_walk")
        if process.kind == "ar1":
            memory = values[parameters.positions[f"{name}.correlation"]]
            sd = sd / np.sqrt(1 - memory**2 * arrays[f"{name}.first"])
        innovations = design - memory * np.vstack([np.zeros_like(design[:1]), design[:-1]])
        scaled = (innovations / sd[:, None])[arrays[f"{name}.weight"] > 0]
        positions = np.nonzero(problem.members(name))[0]
        noise = random.normal(size=(design.shape[1], len(positions) // design.shape[1]))
        drawn = np.linalg.solve(np.linalg.cholesky(scaled.T @ scaled).T, noise).ravel()
        values[positions] = np.clip(drawn, parameters.lower[positions], parameters.upper[positions])
    return values


def _with_effort_to_match(problem: Problem, values: Floats) -> Problem:
    """Where effort is linked to `intensity`, the effort that these deviations of both imply."""
    fleets = problem.inputs.fleets
    links = {name: link for name in fleets if (link := fleets[name].support.link) is not None}
    if not links:
        return problem
    results, tables = Evaluator(problem).results(values), {}
    for name, link in links.items():
        gap = np.linalg.lstsq(link, link @ results[f"effort_gap:{name}"], rcond=None)[0]
        effort = fleets[name].effort * np.exp(-gap)
        tables[f"fleets.{name}.effort"] = Table(
            tuple(problem.spec.years), ("value",), effort, SIMULATED
        )
    return build_problem(with_new_tables(problem.spec, tables))


def _draw_priors(problem: Problem, values: Floats, random: np.random.Generator) -> dict[str, Any]:
    parameters = problem.parameters
    natural, changes = parameters.natural(values), {}
    declared: dict[str, Any] = dict(sections(problem.spec.settings))
    for at in np.nonzero(parameters.prior_weight)[0]:
        sd = float(parameters.prior_sd[at])
        error = sd * random.normal()
        prior = {"mean": float(natural[at] + error), "sd": sd}
        if parameters.prior_lognormal[at]:
            prior = {"median": float(natural[at] * np.exp(error)), "log_sd": sd}
        path = f"{parameters.names[at]}.prior"
        # That of an intensity is above its weight once some years have both catch and effort.
        emphasis = declared[path].emphasis if path in declared else parameters.prior_weight[at]
        changes[path] = prior | {"emphasis": float(emphasis)}
    return changes
