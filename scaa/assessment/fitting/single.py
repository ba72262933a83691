"""Fitting a spec."""

import platform
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from threadpoolctl import ThreadpoolController

from scaa.assessment.fitting.leaving_out import LeavingOut
from scaa.assessment.fitting.marginal import random_flags
from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.solution import Progress, Solution, solve
from scaa.assessment.fitting.starts import cold_start, unused_starts, warm_start, with_values
from scaa.assessment.fitting.verdict import Verdict, judge
from scaa.assessment.given import Model, as_spec
from scaa.assessment.results.arrays import (
    Variables,
    components,
    observation_variables,
    population_labels,
    population_variables,
)
from scaa.assessment.results.fit import Fit, open_fit, why_outdated
from scaa.assessment.results.intervals import known_parts, probed_limits
from scaa.compiled.evaluator import Evaluator
from scaa.extensions.diagnosis import require_numbers
from scaa.extensions.records import records
from scaa.inference.box import Floats, jacobian
from scaa.inference.optimiser.covariance import delta_method
from scaa.io.results.summary import build_summary
from scaa.problem.assembly import build_problem
from scaa.problem.replicates import is_replicate, neighbouring_problem
from scaa.screening.screen import Screening, screen
from scaa.spec.errors import InputError
from scaa.spec.findings.record import finding, gravest_first
from scaa.spec.spec import Spec


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A context in which small matrices are quicker, and results do not depend on the cores."""
    return _thread_pools().limit(limits=1, user_api="blas")


def fit(
    spec: Model,
    *,
    start: Fit | str | Path | Mapping[str, float] | None = None,
    hold: Mapping[str, float] | None = None,
    device: str = "cpu",
    progress: Progress | None = None,
) -> Fit:
    """Estimate a model's parameters, with standard errors.

    Args:
        spec: A model, as `load` takes it.
        start: The fit of a similar model, or its folder, whose estimates and compiled programs are
            reused. Or starting values by parameter name, in natural units.
        hold: Parameters to keep at these values, by name and in natural units. Their priors stay in
            the objective.
        device: "cpu" or "gpu".
        progress: A function that is called with a few words at each long step.

    Returns:
        A `Fit`, whether or not it converged. Check its `converged` and `warnings`.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> fit.converged
        True
    """
    spec = as_spec(spec)
    if isinstance(start, str | Path | Spec):
        start = open_fit(start)
    progress = progress or (lambda step: None)
    neighbour = start if isinstance(start, Fit) and not why_outdated(start) else None
    problem = neighbouring_problem(spec, neighbour.problem) if neighbour else build_problem(spec)
    parameters, held = problem.parameters, dict(hold or {})
    for name in problem.tuned:
        if f"{name}.sd" in held:
            raise InputError(f"{name}.sd cannot be held while {name}.tune_sd is true.")
    free = parameters.free & ~np.isin(parameters.names, list(held))
    progress("Compiling the model, or loading it if it has been compiled before")
    evaluator = Evaluator(problem, device)

    if neighbour:
        with one_thread():
            values, curvature = warm_start(parameters, free, neighbour)
            objective = Objective(evaluator, with_values(parameters, values, held), free)
            # With the same parameters, the neighbour's search has chosen the optimum.
            solution = solve(objective, curvature, progress, may_search=curvature is None)
            progress("Computing standard errors")
            warm = build_fit(solution, neighbour)
        if warm.converged:
            return warm
        # A cold start needs this spec's own starting values.
        evaluator = Evaluator(build_problem(spec, neighbour.problem.layout), device)
    given = None if isinstance(start, Fit) else start
    cold = cold_fit(evaluator, held, given, progress, neighbour)
    return warm if neighbour and not cold.converged and warm.objective < cold.objective else cold


def cold_fit(
    evaluator: Evaluator,
    held: Mapping[str, float],
    start: Fit | Mapping[str, float] | None = None,
    progress: Progress = lambda step: None,
    neighbour: Fit | None = None,
) -> Fit:
    """A fit with a full search, from the model's own starting values or those of `start`."""
    problem, parameters = evaluator.problem, evaluator.problem.parameters
    free = parameters.free & ~np.isin(parameters.names, list(held))
    with one_thread():
        if isinstance(start, Fit):
            values = warm_start(parameters, free, start)[0]
        else:
            values = cold_start(evaluator, free)
            if start is not None:
                values = np.where(free, with_values(parameters, values, dict(start)), values)
                problem.findings.extend(unused_starts(problem, dict(start)))
        values = with_values(parameters, values, held)
        require_numbers(evaluator, values)
        solution = solve(Objective(evaluator, values, free), None, progress)
        progress("Computing standard errors")
        return build_fit(solution, neighbour)


def build_fit(solution: Solution, neighbour: Fit | None = None) -> Fit:
    """Make a `Fit` of a solution: its verdict, standard errors, labelled arrays and summary."""
    objective = solution.objective
    evaluator, minimum = objective.evaluator, solution.optimum.minimum
    problem = evaluator.problem
    estimates = objective.series(minimum.point[None])[0]
    slopes = jacobian(objective.series, minimum.point, objective.box, here=estimates)
    users = [function.name for function in problem.layout.structure.quantities]
    of_population = [
        not (name.startswith("catchability.") or name in users) for name in evaluator.quantities
    ]
    moves = np.asarray(slopes[:, of_population].any(axis=(1, 2)))
    results = evaluator.results(solution.values)
    verdict = judge(solution, moves, results)
    curvature = solution.optimum.curvature
    covariance = curvature.covariance if verdict.has_errors else curvature.covariance * np.nan
    errors = delta_method(slopes, covariance)
    # What moves with a parameter that nothing informs has no standard error.
    arbitrary = curvature.inert & ~problem.parameters.may_be_flat[objective.free]
    errors[slopes[arbitrary].any(axis=0)] = np.nan
    undefined = [
        finding(
            "undefined_quantity",
            f"The quantity '{name}' or its standard error is NaN or infinite in some years.",
        )
        for name, values, moved in zip(
            evaluator.quantities, estimates, slopes.swapaxes(0, 1), strict=True
        )
        if name in users and not (np.isfinite(values).all() and np.isfinite(moved).all())
    ]
    variables: Variables = {
        "estimate": (("quantity", "year"), estimates),
        "se": (("quantity", "year"), errors),
        "covariance": (("estimated", "estimated_2"), covariance),
        "hessian": (("estimated", "estimated_2"), curvature.hessian),
        **_parameter_variables(solution, verdict),
        **population_variables(problem, results),
        **observation_variables(problem, results),
    }
    if users and verdict.has_errors:
        variables |= _probed(solution, users, estimates, errors, slopes)
    names = np.array(problem.parameters.names)
    labels = population_labels(problem) | {
        "quantity": list(evaluator.quantities),
        "parameter": list(problem.parameters.positions),
        "estimated": names[objective.free].tolist(),
    }
    tables = problem.spec.tables.values()
    estimated = (labels, variables) if np.isfinite(minimum.value) else ()
    # Simulated tables hold no typing mistakes, and the others were screened with the neighbour.
    if neighbour and is_replicate(problem.spec, neighbour.spec):
        notes = dict.fromkeys(note for table in tables for note in table.notes)
        screening = Screening([], [], list(notes))
    else:
        left_out = LeavingOut(objective, minimum.point, covariance, estimates, slopes)
        screening = screen(problem.spec, problem.inputs, *estimated, left_out=left_out)
    parts, random = components(problem, results), random_flags(objective)
    if random.any():
        parts["laplace"] = minimum.value - sum(parts.values())
    n_parameters = int((~verdict.unused & ~random).sum())
    findings = [*verdict.failures, *screening.findings, *problem.findings, *verdict.warnings]
    findings += undefined
    entries = {
        "name": problem.spec.name,
        "converged": verdict.converged,
        "objective": minimum.value,
        "components": parts,
        "max_gradient": minimum.largest_gradient,
        "n_parameters": n_parameters,
        "n_random": int(random.sum()),
        "aic": 2 * (minimum.value + n_parameters),
        "iterations": minimum.iterations,
        "checked": screening.checked,
        "not_identified": names[objective.free][verdict.not_identified].tolist(),
        "on_bound": names[objective.free][curvature.on_bound].tolist(),
        "table_notes": screening.notes,
        "input_hashes": {
            **problem.spec.hashes,
            **{table.file: table.sha256 for table in tables if table.sha256},
        },
        **({"extensions": records(problem)} if problem.traced else {}),
        **solution.summary,
    }
    libraries = {
        "python": platform.python_version(),
        "jax": jax.__version__,
        "numpy": np.__version__,
    }
    summary = build_summary(entries, gravest_first(findings), libraries=libraries)
    known = known_parts(Fit(problem.spec, summary, labels, variables))
    return Fit(problem.spec, summary, labels, variables | {"known": (("quantity", "year"), known)})


def _probed(
    solution: Solution, users: list[str], estimates: Floats, errors: Floats, slopes: Floats
) -> Variables:
    """The limits of those of a user's quantities that have a range of their own."""
    objective, optimum = solution.objective, solution.optimum
    limits = np.full((2, *estimates.shape), np.nan)

    def evaluate(row: int, moves: Floats) -> Floats:
        return objective.series(objective.box.clip(optimum.minimum.point + moves))[:, row]

    for row in map(objective.evaluator.quantities.index, users):
        with np.errstate(all="ignore"):
            steps = (optimum.curvature.covariance @ slopes[:, row] / errors[row]).T
        steps = np.where(np.isfinite(steps), steps, 0.0)
        limits[:, row] = probed_limits(partial(evaluate, row), estimates[row], errors[row], steps)
    if np.isnan(limits).all():
        return {}
    by_year = ("quantity", "year")
    return {"probed_lower": (by_year, limits[0]), "probed_upper": (by_year, limits[1])}


def _parameter_variables(solution: Solution, verdict: Verdict) -> Variables:
    objective, curvature = solution.objective, solution.optimum.curvature
    parameters = objective.evaluator.problem.parameters
    status = np.full(len(objective.free), "fixed", dtype=object)
    status[objective.free] = np.select(
        [verdict.not_identified, verdict.unused, curvature.on_bound],
        ["not identified", "unused", "on bound"],
        "estimated",
    )
    has_prior = parameters.prior_weight > 0
    columns = {
        "value": solution.values,
        "status": status.astype(str),
        "logged": parameters.logged,
        "deviation": parameters.deviation,
        "random": parameters.random,
        "lower_bound": parameters.lower,
        "upper_bound": parameters.upper,
        "prior_mean": np.where(has_prior, parameters.prior_mean, np.nan),
        "prior_sd": np.where(has_prior, parameters.prior_sd, np.nan),
        "prior_lognormal": parameters.prior_lognormal,
    }
    return {name: (("parameter",), values[parameters.real]) for name, values in columns.items()}
