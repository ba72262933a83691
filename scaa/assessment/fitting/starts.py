"""Starting values: the settings' own, another fit's, or the user's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.inference.box import Flags, Floats
from scaa.model.observations.base import Prediction
from scaa.model.surveys import Survey
from scaa.problem.assembly import Parameters, Problem
from scaa.spec.errors import InputError, suggest
from scaa.spec.findings.record import Finding, finding


def cold_start(evaluator: Evaluator, free: Flags) -> Floats:
    """The declared starts, with each survey's catchability scaled to meet its index."""
    problem = evaluator.problem
    parameters = problem.parameters
    values = parameters.start.copy()
    predictions = evaluator.results(values).predictions
    for survey in problem.layout.structure.surveys:
        for name, ratios in _log_ratios(problem, survey, predictions).items():
            position, usable = parameters.positions[name], ratios[np.isfinite(ratios)]
            if free[position] and parameters.logged[position] and len(usable):
                limits = parameters.lower[position], parameters.upper[position]
                values[position] = np.clip(values[position] + usable.mean(), *limits)
    return values


def _log_ratios(
    problem: Problem, survey: Survey, predictions: dict[str, Prediction]
) -> dict[str, Floats]:
    """By catchability: ln(observed / predicted) of the data that it scales, NaN where unused."""
    series = survey.at_age or survey.index
    if series is None:
        return {}
    data: Any = (problem.inputs.at_age if survey.at_age else problem.inputs.totals)[series.name]
    observed = np.where(data.used, data.observed, np.nan)
    with np.errstate(all="ignore"):
        cells = observed[:, data.bins] if survey.at_age else observed
        ratios = np.log(cells / predictions[series.name].expected)
    if not survey.curve_is_catchability:
        return {f"{survey.name}.catchability": ratios}
    curve = next(each for each in problem.model.curves if each.name == survey.curves[0])
    assert curve.parameters
    names = [problem.parameters.names[at] for at in curve.parameters.values]
    return {
        name: ratios[:, ages[data.bins] > 0] if survey.at_age else ratios
        for name, ages in zip(names, curve.ages, strict=True)
    }


def with_values(parameters: Parameters, values: Floats, natural: Mapping[str, float]) -> Floats:
    """A copy of `values` with some parameters set, by name and in natural units."""
    values = values.copy()
    for name, value in natural.items():
        if name not in parameters.positions:
            raise InputError(
                f"There is no parameter '{name}'. {suggest(name, parameters.positions)}"
            )
        position = parameters.positions[name]
        if not np.isfinite(value) or (parameters.logged[position] and value <= 0):
            raise InputError(f"{name} cannot be {value:g}.")
        values[position] = np.log(value) if parameters.logged[position] else value
    return values


def unused_starts(problem: Problem, start: Mapping[str, float]) -> list[Finding]:
    """Warnings for the fixed parameters that `start` would have put elsewhere."""
    parameters = problem.parameters
    values, tuned = parameters.natural(parameters.start), [f"{name}.sd" for name in problem.tuned]
    return [
        finding(
            "start_not_used",
            f"{name} is fixed at {values[at]:g}, so its start of {start[name]:g} is not used.",
            "Give that value as `hold`, or change the setting.",
            setting=name,
        )
        for name, at in parameters.positions.items()
        if name in start
        and not (
            parameters.free[at] or name in tuned or np.isclose(start[name], values[at], atol=0)
        )
    ]


def warm_start(parameters: Parameters, free: Flags, fit: Fit) -> tuple[Floats, Floats | None]:
    """Another fit's estimates where the names agree, and its Hessian if it covers `free`."""
    theirs = {name: index for index, name in enumerate(fit.labels["parameter"])}
    source = np.array([theirs.get(name, -1) for name in parameters.names])
    shared = free & (source >= 0) & (fit.array("logged")[source] == parameters.logged)
    values = np.where(shared, fit.array("value")[source], parameters.start)
    values = np.where(free, np.clip(values, parameters.lower, parameters.upper), values)
    estimated = {name: index for index, name in enumerate(fit.labels["estimated"])}
    rows = [estimated.get(parameters.names[index], -1) for index in np.nonzero(free)[0]]
    if -1 in rows or not shared[free].all():
        return values, None
    return values, fit.array("hessian")[np.ix_(rows, rows)]
