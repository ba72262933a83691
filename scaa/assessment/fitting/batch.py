"""Many fits of one model to different numbers, as one vectorised program."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from scaa.assessment.fitting.single import one_thread
from scaa.assessment.fitting.starts import warm_start
from scaa.assessment.fitting.verdict import listing
from scaa.assessment.given import Model, as_spec
from scaa.assessment.results.fit import Fit, open_fit
from scaa.compiled.cache import Program, Recipe, find_device, programs, source_digest
from scaa.compiled.evaluator import flat_shapes
from scaa.inference.box import Flags, Floats
from scaa.inference.optimiser import batch
from scaa.inference.optimiser.batch import Minima, Tasks, inverse_curvature, minimise_batch
from scaa.inference.optimiser.newton import TOLERANCE
from scaa.model import engine
from scaa.model.series import time_series
from scaa.model.structure import Layout
from scaa.problem.assembly import Problem, build_problem
from scaa.spec import options
from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_RUNS

__all__ = ["Batch", "fit_batch"]

BATCH_SIZE = {"cpu": 8, "gpu": 256}
LARGEST_MATRICES = 500_000_000  # bytes, of one batch's inverse Hessians
OVERSIZE = 32  # a batch_size may ask for this many times as much

# A batch computes no Hessians. Instead each fit is nudged and run again: the parameters that do
# not come back are not identified. Both are in units of the parameter's scale.
NUDGE = 0.05
RETURNED = 1e-3


@dataclass(frozen=True, eq=False)
class Batch:
    """Estimates without standard errors. `run` is the position of the spec, from 0.

    runs: by run: converged, objective, max_gradient, iterations, on_bound, failure (in words).
    parameters: runs by parameter names, in natural units.
    timeseries: run, year, quantity, estimate.

    The estimates of a run that did not converge are NaN.
    """

    runs: pd.DataFrame
    parameters: pd.DataFrame
    timeseries: pd.DataFrame


class _Run(NamedTuple):
    row: dict[str, Any]
    parameters: dict[str, float]
    series: Floats  # [quantity, year]


def fit_batch(
    specs: Iterable[Model],
    *,
    start: Fit | str | Path,
    device: str = "cpu",
    batch_size: int | None = None,
) -> Batch:
    """Fit specs that differ from a fitted one only in their numbers, or by having fewer years.

    start: the converged fit whose estimates and Hessian every run starts from.
    batch_size: how many are fitted at once. Each size compiles a program of its own.
    """
    options.BATCH_SIZE.check(batch_size)
    chosen, start = find_device(device), open_fit(start)
    if not start.converged:
        raise InputError("A batch starts from a converged fit: give start=scaa.fit(spec).")
    several = isinstance(specs, Iterable) and not isinstance(specs, str)
    listed: list[Any] = list(islice(specs, MAX_RUNS + 1)) if several else [specs]
    if len(listed) > MAX_RUNS:
        raise InputError(f"A batch takes at most {MAX_RUNS:,} models. Split them into several.")
    problems = [_problem(run, spec, start) for run, spec in enumerate(listed)]
    if not problems:
        raise InputError("There are no specs to fit.")
    layout = start.problem.layout
    room = max(LARGEST_MATRICES // (8 * len(start.problem.parameters.names) ** 2), 1)
    size = int(batch_size or min(BATCH_SIZE[device], room))
    if size > (most := OVERSIZE * room):
        raise InputError(f"batch_size is {size:,}. For a model this large the limit is {most:,}.")
    source = source_digest(Path(__file__), Path(batch.__file__).parent)
    recipe = Recipe(f"batch {size} {source} {layout!r}", partial(_lower, layout, size))
    (program,) = programs([recipe], chosen)
    inverses: dict[tuple, Floats] = {}
    runs: list[_Run] = []
    with one_thread():
        for first in range(0, len(problems), size):
            members = problems[first : first + size]
            tasks = [_task(problem, start, inverses) for problem in members]
            runs += _fit_together(program, members, tasks, size, start)
    return _tables(runs, problems, program.notes)


def _problem(run: int, model: Model, start: Fit) -> Problem:
    layout = start.problem.layout
    try:
        spec = as_spec(model)
        problem = build_problem(spec, layout)
    except InputError as error:
        raise InputError(f"Run {run}: {error}") from None
    if problem.layout != layout:
        raise InputError(
            f"Run {run} ({spec.name}) does not have the layout of the starting fit: "
            f"{_difference(problem.layout, layout)}. Fit it with scaa.fit, or in a batch that "
            "starts from a fit of its own kind."
        )
    if problem.tuned or problem.parameters.random.any():
        raise InputError(
            f"Run {run} ({spec.name}) has random effects or a tuned SD, which a batch does not "
            "estimate. Fit it with scaa.fit."
        )
    return problem


def _difference(layout: Layout, wanted: Layout) -> str:
    ours, theirs = (dict(each.parameters + each.arrays) for each in (layout, wanted))
    if ours["weight"][0] > theirs["weight"][0] or ours["weight"][1] != theirs["weight"][1]:
        return "it has {} years and {} ages, not {} and {}".format(
            *ours["weight"], *theirs["weight"]
        )
    blocks = dict(layout.parameters).items() ^ dict(wanted.parameters).items()
    if blocks:
        return f"its parameters differ in {listing(sorted({name for name, _ in blocks}))}"
    return "its curves, likelihoods or kinds of data differ"


def _task(problem: Problem, start: Fit, inverses: dict[tuple, Floats]) -> Tasks:
    """One member. `inverses` keeps the matrices, which most members have in common."""
    parameters = problem.parameters
    free, scale = parameters.free, parameters.scale
    values, hessian = warm_start(parameters, free, start)
    key = (tuple(parameters.names), free.tobytes(), scale.tobytes(), hessian is None)
    if key not in inverses:
        inverses[key] = np.eye(len(free))
        if hessian is not None:
            inverses[key][np.ix_(free, free)] = inverse_curvature(hessian, scale[free])
    lower, upper = (np.where(free, bound, values) for bound in (parameters.lower, parameters.upper))
    limit = problem.spec.settings.fitting.max_iterations
    return Tasks(values, lower, upper, scale, inverses[key], np.int64(limit))


def _lower(layout: Layout, size: int) -> tuple[Any, list[str]]:
    quantities: list[str] = []

    def series(values: Array, data: Array) -> Array:
        named = time_series(layout.structure, engine.evaluate(layout, values, data))
        quantities[:] = named
        return jnp.stack(list(named.values()))

    def run(tasks: Tasks, data: Array) -> tuple[Minima, Array]:
        minima = minimise_batch(partial(engine.objective, layout), tasks, data)
        return minima, jax.vmap(series)(minima.point, data)

    def batched(*shape: int, kind: Any = jnp.float64) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct((size, *shape), kind)

    (n,), data = (vector.shape for vector in flat_shapes(layout))
    vector = batched(n)
    tasks = Tasks(vector, vector, vector, vector, batched(n, n), batched(kind=jnp.int64))
    return jax.jit(run).lower(tasks, batched(*data)), quantities


def _fit_together(
    program: Program, problems: Sequence[Problem], members: Sequence[Tasks], size: int, start: Fit
) -> list[_Run]:
    def stacked(rows: Sequence[Any]) -> np.ndarray:
        """A short batch is filled with copies of its last member."""
        return np.stack([*rows, *[rows[-1]] * (size - len(rows))])

    tasks = Tasks(*(stacked(field) for field in zip(*members, strict=True)))
    data = stacked([problem.data for problem in problems])
    minima, series = program.run(tasks, data)
    found = Minima(*jax.device_get(minima._replace(inverse=None)))
    stationary = found.largest_gradient < TOLERANCE

    # What the starting fit's data do not bear on may stay wherever it is.
    unused = np.array(start.labels["parameter"])[start.array("status") == "unused"]
    exempt = stacked(
        [each.parameters.may_be_flat | np.isin(each.parameters.names, unused) for each in problems]
    )
    # Irregular sizes and signs, so that no flat direction is at right angles to the nudge.
    pattern = np.sin(np.arange(1, exempt.shape[1] + 1) ** 2)
    nudge = NUDGE * (np.sign(pattern) + pattern) / 2 * tasks.scale * ~exempt
    second = tasks._replace(
        start=found.point + nudge,
        inverse=minima.inverse,
        max_iterations=tasks.max_iterations * stationary,
    )
    again = np.asarray(program.run(second, data)[0].point)
    astray = ~(np.abs(again - found.point) <= RETURNED * tasks.scale) & ~exempt
    series = np.asarray(series)
    return [
        _run(problem, jax.tree.map(lambda field, i=i: field[i], found), astray[i], series[i])
        for i, problem in enumerate(problems)
    ]


def _run(problem: Problem, minimum: Minima, astray: Flags, series: Floats) -> _Run:
    parameters = problem.parameters
    names, free = np.array(parameters.names), parameters.free
    failure = ""
    if not np.isfinite(minimum.value):
        failure = "The objective cannot be computed at the starting fit's estimates."
    elif not minimum.largest_gradient < TOLERANCE:
        failure = f"The largest gradient is not below {TOLERANCE:g}."
    elif astray.any():
        failure = f"A second start gave other estimates of {listing(names[astray].tolist())}."
    on_bound = free & ((minimum.point <= parameters.lower) | (minimum.point >= parameters.upper))
    row = {
        "converged": not failure,
        "objective": float(minimum.value),
        "max_gradient": float(minimum.largest_gradient),
        "iterations": int(minimum.iterations),
        "on_bound": ", ".join(names[on_bound]),
        "failure": failure and f"{failure} Fit this spec with scaa.fit to learn why.",
    }
    kept = np.nan if failure else 1.0
    estimates = kept * parameters.natural(minimum.point)[free]
    by_name = dict(zip(names[free].tolist(), estimates.tolist(), strict=True))
    return _Run(row, by_name, kept * series[:, : len(problem.spec.years)])


def _tables(runs: Sequence[_Run], problems: Sequence[Problem], quantities: list[str]) -> Batch:
    index = pd.RangeIndex(len(runs), name="run")
    years = [np.array(problem.spec.years) for problem in problems]
    names = np.array(quantities, dtype=object)
    timeseries = {
        "run": np.repeat(index, [run.series.size for run in runs]),
        "year": np.concatenate([np.tile(each, len(names)) for each in years]),
        "quantity": np.concatenate([np.repeat(names, len(each)) for each in years]),
        "estimate": np.concatenate([run.series.ravel() for run in runs]),
    }
    return Batch(
        pd.DataFrame([run.row for run in runs], index),
        pd.DataFrame([run.parameters for run in runs], index),
        pd.DataFrame(timeseries),
    )
