"""Many fits of one model to different numbers, as one compiled program."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.single import build_fit, one_thread
from scaa.assessment.fitting.solution import Solution
from scaa.assessment.fitting.starts import warm_start
from scaa.assessment.fitting.verdict import listing
from scaa.assessment.given import Model, as_spec
from scaa.assessment.results.fit import Fit, open_fit
from scaa.compiled.cache import CompiledProgram, Recipe, find_device, programs, source_digest
from scaa.compiled.evaluator import Evaluator, flat_shapes
from scaa.compiled.threads import map_in_threads
from scaa.inference.box import Flags, Floats
from scaa.inference.optimiser import batch
from scaa.inference.optimiser.batch import Minima, Tasks, inverse_curvature, minimise_batch
from scaa.inference.optimiser.newton import TOLERANCE
from scaa.inference.optimiser.optimum import find_optimum
from scaa.model import engine
from scaa.model.series import time_series
from scaa.model.structure import Layout, unpack
from scaa.problem.assembly import Parameters, Problem
from scaa.problem.replicates import neighbouring_problem
from scaa.spec import options
from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_RUNS
from scaa.spec.spec import Spec

BATCH_SIZE = 256
LARGEST_MATRICES = 500_000_000  # bytes, of one batch's inverse Hessians
OVERSIZE = 32  # a batch_size may ask for this many times as much
IN_ONE_CALL = 4  # members for each lane

# Without standard errors there are no Hessians. Instead each fit is nudged and run again: the
# parameters that do not come back are not identified. It is in units of the parameter's scale.
NUDGE = 0.05


@dataclass(frozen=True, eq=False)
class Batch:
    """`run` is the position of the spec, from 0.

    runs: by run: converged, objective, max_gradient, iterations, on_bound, failure (in words).
    parameters: runs by parameter names, in natural units.
    timeseries: run, year, quantity, estimate; and se, if standard errors were asked for.
    parameter_se: like `parameters`, if they were.

    The estimates of a run that did not converge are NaN.
    """

    runs: pd.DataFrame
    parameters: pd.DataFrame
    timeseries: pd.DataFrame
    parameter_se: pd.DataFrame | None = None


class _Run(NamedTuple):
    row: dict[str, Any]
    parameters: Floats  # the free ones
    series: Floats  # [quantity, year]
    parameter_se: Floats | None = None
    series_se: Floats | None = None


def fit_batch(
    specs: Iterable[Model],
    *,
    start: Fit | str | Path,
    device: str = "cpu",
    batch_size: int | None = None,
    standard_errors: bool = False,
) -> Batch:
    """Fit many models that differ from a fitted one only in their numbers, or have fewer years.

    Args:
        specs: The models. They may have no random effects and no tuned SD.
        start: The converged fit, or its folder, whose estimates and Hessian every run starts from.
        device: "cpu" or "gpu".
        batch_size: How many fits are under way at once. On a GPU each size compiles a program of
            its own.
        standard_errors: Whether to compute them as `scaa.fit` does, which takes several times as
            long.

    Returns:
        The tables `runs`, `parameters` and `timeseries`, and `parameter_se` if standard errors were
        asked for. The estimates of a run that did not converge are NaN.

    Example:
        >>> spec = scaa.load("wiim")
        >>> specs = [spec.with_settings({"mortality.lamprey_scale": x}) for x in (0.9, 1.1)]
        >>> batch = scaa.fit_batch(specs, start=scaa.fit(spec))
        >>> batch.runs["converged"].tolist()
        [True, True]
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
    room = max(LARGEST_MATRICES // (8 * len(start.problem.parameters.names) ** 2), 1)
    size = int(batch_size or min(BATCH_SIZE, room))
    if size > (most := OVERSIZE * room):
        raise InputError(f"batch_size is {size:,}. For a model this large the limit is {most:,}.")
    # A processor's cores take one member each at a time; a GPU takes them side by side.
    lanes = _lanes(device, size)
    program = _program(start.problem.layout, lanes, chosen)
    if standard_errors:
        Evaluator(start.problem, device)  # compiled once, before the threads need it
    builder, runs = _TaskBuilder(start, nudged=not standard_errors), {}

    def fit_together(members: Sequence[tuple[int, Tasks]]) -> None:
        places, tasks = zip(*members, strict=True)
        found = _minimise(program, tasks, [problems[at].data for at in places], lanes)
        for at, (minimum, series) in zip(places, found, strict=True):
            if standard_errors and minimum.largest_gradient < TOLERANCE:
                runs[at] = _examined_run(problems[at], minimum, start, device)
            else:
                runs[at] = _run(problems[at], minimum, series)

    at_once = size if lanes == 1 else lanes * IN_ONE_CALL
    with one_thread():
        for first in range(0, len(problems), at_once):
            # The members of a call share their first inverse Hessian.
            kinds: dict[int, list[tuple[int, Tasks]]] = {}
            for at, problem in enumerate(problems[first : first + at_once], first):
                task = builder.task(problem)
                kinds.setdefault(id(task.inverse), []).append((at, task))
            step = lanes * IN_ONE_CALL
            calls = [
                kind[i : i + step] for kind in kinds.values() for i in range(0, len(kind), step)
            ]
            if lanes == 1:
                map_in_threads(fit_together, calls)
            else:  # one call fills the device
                for call in calls:
                    fit_together(call)
    return _tables([runs[at] for at in range(len(runs))], problems, program.notes, standard_errors)


def refit_compiled(spec: Spec, start: Fit) -> Fit | None:
    """A whole fit whose steps the batch's program takes. None where `scaa.fit` should try."""
    problem = neighbouring_problem(spec, start.problem)
    if problem.layout != start.problem.layout or problem.tuned or problem.parameters.random.any():
        return None
    program = _program(start.problem.layout, 1, find_device())
    with one_thread():
        ((minimum, _),) = _minimise(
            program, [_task_builder_of(start).task(problem)], [problem.data], 1
        )
        if not minimum.largest_gradient < TOLERANCE:
            return None
        fit = build_fit(_examined(problem, minimum, "cpu"), start)
    return fit if fit.converged else None


@lru_cache(maxsize=1)
def _task_builder_of(start: Fit) -> "_TaskBuilder":
    return _TaskBuilder(start, nudged=False)


def _program(layout: Layout, lanes: int, device: Any) -> CompiledProgram:
    source = source_digest(Path(__file__), Path(batch.__file__).parent)
    recipe = Recipe(f"batch {lanes} {source} {layout!r}", partial(lower_batch, layout, lanes))
    return programs([recipe], device)[0]


def _lanes(device: str, batch_size: int) -> int:
    return 1 if device == "cpu" else batch_size


def _problem(run: int, model: Model, start: Fit) -> Problem:
    layout = start.problem.layout
    try:
        spec = as_spec(model)
        problem = neighbouring_problem(spec, start.problem)
    except InputError as error:
        raise InputError(f"Run {run}: {error}") from None
    if problem.layout is not layout and problem.layout != layout:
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
    ours, theirs = layout.structure.shape, wanted.structure.shape
    if ours[0] > theirs[0] or ours[1] != theirs[1]:
        return "it has {} years and {} ages, not {} and {}".format(*ours, *theirs)
    blocks = dict(layout.parameters).items() ^ dict(wanted.parameters).items()
    if blocks:
        return f"its parameters differ in {listing(sorted({name for name, _ in blocks}))}"
    return "its curves, likelihoods or kinds of data differ"


class _TaskBuilder:
    """Builds each member's task. Most share an inverse Hessian, and replicates share a task."""

    def __init__(self, start: Fit, nudged: bool) -> None:
        self.start, self.nudged = start, nudged
        self.inverses: dict[tuple, Floats] = {}
        self.latest: tuple[Parameters, Tasks] | None = None

    def task(self, problem: Problem) -> Tasks:
        parameters, start = problem.parameters, self.start
        if self.latest and self.latest[0] is parameters:
            return self.latest[1]
        free, scale = parameters.free, parameters.scale
        values, hessian = warm_start(parameters, free, start)
        key = (tuple(parameters.names), free.tobytes(), scale.tobytes(), hessian is None)
        if key not in self.inverses:
            self.inverses[key] = np.eye(len(free))
            if hessian is not None:
                self.inverses[key][np.ix_(free, free)] = inverse_curvature(hessian, scale[free])
        lower, upper = (
            np.where(free, each, values) for each in (parameters.lower, parameters.upper)
        )
        # What the starting fit's data do not bear on may stay wherever it is.
        unused = np.array(start.labels["parameter"])[start.array("status") == "unused"]
        tested = free & ~parameters.may_be_flat & ~np.isin(parameters.names, unused) & self.nudged
        # Irregular sizes and signs, so that no flat direction is at right angles to the nudge.
        pattern = np.sin(np.arange(1, len(free) + 1) ** 2)
        nudge = NUDGE * (np.sign(pattern) + pattern) / 2 * scale * tested
        limit = np.int64(problem.spec.settings.fitting.max_iterations)
        task = Tasks(values, lower, upper, scale, self.inverses[key], limit, nudge)
        self.latest = (parameters, task)
        return task


def lower_batch(layout: Layout, lanes: int, platform: str | None = None) -> tuple[Any, list[str]]:
    """A program of (tasks, data, count), and its quantities. `platform` need not be present."""
    quantities: list[str] = []
    size = lanes * IN_ONE_CALL

    def series(member: tuple[Array, Array]) -> Array:
        named = time_series(*engine.populate(layout.model_at(*member)))
        quantities[:] = named
        return jnp.stack(list(named.values()))

    def run(tasks: Tasks, data: Array, count: Array) -> tuple[Minima, Array]:
        arrays = jax.vmap(lambda flat: unpack(flat, layout.arrays))(data)
        minima = minimise_batch(partial(engine.objective, layout), tasks, arrays, count, lanes)
        members = (minima.point, data)
        return minima, jax.lax.map(series, members) if lanes == 1 else jax.vmap(series)(members)

    def batched(*shape: int, kind: Any = jnp.float64) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct((size, *shape), kind)

    (n,), data = (vector.shape for vector in flat_shapes(layout))
    vector, matrix = batched(n), jax.ShapeDtypeStruct((n, n), jnp.float64)
    tasks = Tasks(vector, vector, vector, vector, matrix, batched(kind=jnp.int64), vector)
    traced = jax.jit(run).trace(tasks, batched(*data), jax.ShapeDtypeStruct((), jnp.int64))
    return traced.lower(lowering_platforms=(platform,) if platform else None), quantities


def _minimise(
    program: CompiledProgram, members: Sequence[Tasks], data: Sequence[Floats], lanes: int
) -> list[tuple[Minima, Floats]]:
    """Each member's minimum and series."""

    def stacked(rows: Sequence[Any]) -> np.ndarray:
        """A short call is filled with copies of its last member, which are not fitted."""
        return np.array([*rows, *[rows[-1]] * (lanes * IN_ONE_CALL - len(rows))])

    apart = zip(*(member._replace(inverse=0.0) for member in members), strict=True)
    tasks = Tasks(*map(stacked, apart))._replace(inverse=members[0].inverse)
    minima, series = program.run(tasks, stacked(data), np.int64(len(members)))
    *fields, series = map(np.asarray, (*minima, series))
    return [(Minima(*(field[at] for field in fields)), series[at]) for at in range(len(members))]


def _named(parameters: Parameters, chosen: Flags) -> list[str]:
    return [parameters.names[at] for at in np.nonzero(chosen)[0]]


def _run(problem: Problem, minimum: Minima, series: Floats, failure: str = "") -> _Run:
    parameters, free = problem.parameters, problem.parameters.free
    if not np.isfinite(minimum.value):
        failure = "The objective cannot be computed at the starting fit's estimates."
    elif not minimum.largest_gradient < TOLERANCE:
        failure = f"The largest gradient is not below {TOLERANCE:g}."
    elif minimum.did_not_return.any():
        names = listing(_named(parameters, minimum.did_not_return))
        failure = f"A second start gave other estimates of {names}."
    on_bound = free & ((minimum.point <= parameters.lower) | (minimum.point >= parameters.upper))
    row = {
        "converged": not failure,
        "objective": float(minimum.value),
        "max_gradient": float(minimum.largest_gradient),
        "iterations": int(minimum.iterations),
        "on_bound": ", ".join(_named(parameters, on_bound)),
        "failure": failure and f"{failure} Fit this spec with scaa.fit to learn why.",
    }
    kept = np.nan if failure else 1.0
    estimates = kept * parameters.natural(minimum.point)[free]
    return _Run(row, estimates, kept * series[:, : len(problem.spec.years)])


def _examined(problem: Problem, minimum: Minima, device: str) -> Solution:
    objective = Objective(Evaluator(problem, device), minimum.point, problem.parameters.free)
    optimum = find_optimum(objective.gradients, objective.start, objective.box)
    steps = int(minimum.iterations) + optimum.minimum.iterations
    return Solution(objective, replace(optimum, minimum=replace(optimum.minimum, iterations=steps)))


def _examined_run(problem: Problem, minimum: Minima, start: Fit, device: str) -> _Run:
    """A run with the Hessian, verdict and standard errors that a single fit would have."""
    solution = _examined(problem, minimum, device)
    fit, last = build_fit(solution, start), solution.optimum.minimum
    reached = minimum._replace(
        point=solution.values, value=last.value, largest_gradient=last.largest_gradient
    )
    run = _run(problem, reached, fit.array("estimate"), "" if fit.converged else fit.warnings[0])
    kept = 1.0 if fit.converged else np.nan
    errors = fit._parameter_columns()["se"]
    return run._replace(parameter_se=kept * errors, series_se=kept * fit.array("se"))


def _tables(
    runs: Sequence[_Run], problems: Sequence[Problem], quantities: list[str], with_errors: bool
) -> Batch:
    index = pd.RangeIndex(len(runs), name="run")
    columns: dict[str, int] = {}
    places: dict[Parameters, list[int]] = {}
    for own in dict.fromkeys(problem.parameters for problem in problems):
        places[own] = [columns.setdefault(name, len(columns)) for name in _named(own, own.free)]

    def by_parameter(rows: Iterable[Floats | None]) -> pd.DataFrame:
        table = np.full((len(runs), len(columns)), np.nan)
        for row, problem, values in zip(table, problems, rows, strict=True):
            row[places[problem.parameters]] = np.nan if values is None else values
        return pd.DataFrame(table, index, list(columns))

    cells = [np.indices(run.series.shape).reshape(2, -1) for run in runs]
    quantity, year = np.concatenate(cells, axis=1)
    sizes = [run.series.size for run in runs]
    timeseries = {
        "run": np.repeat(index, sizes),
        "year": year + np.repeat([problem.spec.years[0] for problem in problems], sizes),
        "quantity": pd.Index(quantities).take(quantity),
        "estimate": np.concatenate([run.series.ravel() for run in runs]),
    }
    if with_errors:
        errors = (run.series * np.nan if run.series_se is None else run.series_se for run in runs)
        timeseries["se"] = np.concatenate([each.ravel() for each in errors])
    return Batch(
        pd.DataFrame([run.row for run in runs], index),
        by_parameter(run.parameters for run in runs),
        pd.DataFrame(timeseries),
        by_parameter(run.parameter_se for run in runs) if with_errors else None,
    )
