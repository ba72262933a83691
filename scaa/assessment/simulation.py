"""Simulated data: what a model's own likelihoods would draw at known parameters."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.fitting.starts import with_values
from scaa.assessment.given import Model, as_model, generator
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.rows import over_rows
from scaa.inference.box import Floats
from scaa.model import simulation, structure
from scaa.problem.assembly import Problem, build_problem, observations_of
from scaa.problem.mistakes import mistake
from scaa.problem.replicates import DRAWN
from scaa.spec import options
from scaa.spec.errors import InputError, suggest
from scaa.spec.settings.base import sections
from scaa.spec.settings.model import Settings
from scaa.spec.settings.parsing import change_settings
from scaa.spec.spec import Spec
from scaa.spec.table import SIMULATED, Table

__all__ = ["Simulation", "simulate"]

NOTE = "The observations of this model are simulated."
CATCH_PARTS = ("mean_weight", "fraction_reported", "released", "release_mortality", "other_kill")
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

    Args:
        model: A fit, whose estimates are the truth, or a model, whose starting values are.
        seed: The same seed gives the same data.
        redraw: "observations" keeps the population as it is. "deviations" first draws a new one,
            with each process and penalised deviation from its own distribution. "all" also draws
            the centre of each prior about the true value, as if it came from a study of its own.
        values: True values of some parameters, by name and in natural units.

    Returns:
        The simulated model as `spec`, with its `truth` and true `parameters`.

    Example:
        >>> simulated = scaa.simulate(scaa.fit(scaa.load("wiim")), seed=1)
        >>> list(simulated.truth.columns)
        ['year', 'quantity', 'true']
    """
    check_redraw(redraw)
    random, model = generator(seed), as_model(model)
    problem = model.problem if isinstance(model, Fit) else build_problem(model)
    vector = fitted_values(model) if isinstance(model, Fit) else problem.parameters.start
    return simulate_at(problem, vector, random, redraw, values or {})


def simulate_at(
    problem: Problem,
    vector: Floats,
    random: np.random.Generator,
    redraw: str = REDRAW[0],
    values: Mapping[str, float] = {},
) -> Simulation:
    """At this whole parameter vector. The parameters of `values` are never drawn."""
    notes, parameters, layout = simulation_notes(problem), problem.parameters, problem.layout
    problem.require_code()
    vector, held = with_values(parameters, vector, values), np.isin(parameters.names, list(values))
    bounds = (np.where(held, vector, each) for each in (parameters.lower, parameters.upper))
    function = partial(simulation.simulate, layout, redraw)
    arguments = (random_keys(random, 1),), vector, problem.data, simulation.Bounds(*bounds)
    drawn = over_rows(f"simulate {redraw} {layout!r}", function, *arguments)
    series = np.concatenate(list(drawn.series.values()))
    if not np.isfinite(series).all():
        raise InputError(
            f"The population of {problem.spec.name} overflows at these parameter values, so no "
            "data can be drawn. Check the values, and the SDs of any deviations that are redrawn."
        )
    observations = {name: rows[0] for name, rows in drawn.observations.items()}
    spec = _as_spec(problem, problem.view(drawn.data[0]), observations, redraw, notes)
    # New priors or effort change more than the data vector, and so does a catch that falls to zero.
    same_effort = redraw == "observations" or all(x.link is None for x in problem.model.fleets)
    totals = ((observations[x], problem.observations[x].redrawn) for x in problem.inputs.totals)
    positive = all(values[redrawn > 0].all() for values, redrawn in totals)
    if redraw != "all" and same_effort and positive:
        DRAWN[spec] = problem, drawn.data[0].copy()
    years, quantities = problem.spec.years, list(drawn.series)
    keys = {"year": np.tile(years, len(quantities)), "quantity": np.repeat(quantities, len(years))}
    names = pd.Index(parameters.positions, name="name")
    return Simulation(
        spec,
        pd.DataFrame(keys | {"true": series.ravel()}),
        pd.Series(parameters.natural(drawn.parameters[0])[parameters.real], names, name="true"),
    )


def random_keys(random: np.random.Generator, count: int) -> np.ndarray:
    """Keys for JAX's random numbers."""
    return random.integers(2**32, size=(count, 2), dtype=np.uint32)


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


def _as_spec(
    problem: Problem,
    model: structure.Model,
    drawn: dict[str, Floats],
    redraw: str,
    notes: list[str],
) -> Spec:
    """The problem's spec with the observations that were `drawn`, which `model` holds."""
    spec, inputs, series = problem.spec, problem.inputs, observations_of(model)
    totals = {
        name: np.where(series[name].redrawn, drawn[name], total.observed)
        for name, total in inputs.totals.items()
    }
    tables, changes = new_totals(spec, totals, SIMULATED)
    tables |= _other_tables(problem, model, drawn)
    changes["notes"] = list(dict.fromkeys([*spec.settings.notes, NOTE, *notes]))
    settings: dict[str, Any] = dict(sections(spec.settings))
    years = tuple(spec.years)
    for name, data in inputs.compositions.items():
        if not (sampled := data.sample_size > 0).any():
            continue
        shares, section = np.where(sampled[:, None], drawn[name], np.nan), settings[name]
        sizes, pooled = series[name].sample_size * sampled, section.older == "pooled"
        tables[f"{name}.observed"] = Table(
            years, tuple(data.ages), shares, SIMULATED, plus_group=pooled
        )
        tables[f"{name}.sample_size"] = Table(years, ("value",), sizes, SIMULATED)
        changes[f"{name}.sample_size_scale"] = None
        changes[f"{name}.sample_size_cap"] = max(section.sample_size_cap, float(sizes.max()))
    for fleet in model.fleets if redraw != "observations" else ():
        if fleet.link is not None:
            effort = np.where(fleet.effort > 0, fleet.effort, inputs.fleets[fleet.label].effort)
            tables[f"{fleet.name}.effort"] = Table(years, ("value",), effort, SIMULATED)
    spec = with_new_tables(spec, tables, changes)
    return spec.with_settings(_priors(problem, model)) if redraw == "all" else spec


def _other_tables(
    problem: Problem, model: structure.Model, drawn: dict[str, Floats]
) -> dict[str, Table]:
    """Of numbers at age, origin counts and covariates."""
    spec, recruits, tables = problem.spec, problem.inputs.recruits, {}
    for name, data in problem.inputs.at_age.items():
        values = np.where(data.used[:, data.bins], drawn[name], data.observed[:, data.bins])
        # The table's last row still says where the series ends.
        table = spec.tables[f"{name}.observed"]
        if rows := tuple(year for year in spec.years if year <= max(table.rows)):
            table = Table(
                rows, tuple(data.ages), values[: len(rows)], SIMULATED, plus_group=data.pooled
            )
        tables[name] = table
    if (counts := model.recruitment.origin_counts) and counts.counts.any():
        classes = tuple((recruits.years - spec.ages[0]).tolist())
        tables[counts.name] = Table(classes, ("stocked", "wild"), drawn[counts.name], SIMULATED)
    for own, given in zip(model.covariates, spec.settings.covariates.values(), strict=True):
        end, values = spec.years.stop + given.years_after, np.where(own.used, own.observed, np.nan)
        tables[own.name] = Table(
            tuple(range(end - len(values), end)), ("value",), values, SIMULATED
        )
    return {f"{name}.observed": table for name, table in tables.items()}


def _priors(problem: Problem, model: structure.Model) -> dict[str, Any]:
    """The settings of the priors that `model` holds."""
    assert model.priors
    parameters, changes = problem.parameters, {}
    declared: dict[str, Any] = dict(sections(problem.spec.settings))
    for at in np.nonzero(parameters.prior_weight)[0]:
        mean, sd = float(model.priors.mean[at]), float(parameters.prior_sd[at])
        prior = {"mean": mean, "sd": sd}
        if parameters.prior_lognormal[at]:
            prior = {"median": float(np.exp(mean)), "log_sd": sd}
        path = f"{parameters.names[at]}.prior"
        # That of an intensity is above its weight once some years have both catch and effort.
        emphasis = declared[path].emphasis if path in declared else parameters.prior_weight[at]
        changes[path] = prior | {"emphasis": float(emphasis)}
    return changes


def with_new_tables(
    spec: Spec, tables: Mapping[str, Table], changes: Mapping[str, Any] | None = None
) -> Spec:
    """A copy in which these settings name these tables, whatever they held before."""
    named = {**(changes or {}), **{path: table.source for path, table in tables.items()}}
    return replace(
        spec, settings=_changed(spec, json.dumps(named)), tables={**spec.tables, **tables}
    )


@lru_cache(maxsize=8)
def _changed(spec: Spec, changes: str) -> Settings:
    """Replicates share one object, which is validated once."""
    return change_settings(spec.settings, json.loads(changes))


def new_totals(spec: Spec, totals: Mapping[str, Floats], source: str) -> tuple[dict, dict]:
    """The tables and changes that give a spec other catches or indices, [year] each.

    A catch is then the whole kill, so the settings that add its parts up are removed.
    """
    tables, changes = {}, dict[str, Any]()
    for name, values in totals.items():
        tables[f"{name}.observed"] = Table(tuple(spec.years), ("value",), values, source)
        removed = (*CATCH_PARTS, "by_gear") if name.startswith("fleets.") else ("log_observed",)
        changes |= {f"{name}.{key}": None for key in removed}
    return tables, changes
