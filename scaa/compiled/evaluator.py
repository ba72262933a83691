"""The two compiled programs of a model: its gradient, and its results.

Each loops over rows of parameters, so that Hessians, Jacobians and draws need no further program.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.compiled.cache import CompiledProgram, Recipe, find_device, programs
from scaa.compiled.effort import starts_quick
from scaa.compiled.replaced import model_state
from scaa.compiled.rows import in_calls, padded, row_loop
from scaa.compiled.settings import own_settings
from scaa.model.engine import ModelResults, objective, observe, populate
from scaa.model.series import time_series
from scaa.model.structure import Layout, Shape, unpack
from scaa.problem.assembly import Problem
from scaa.spec.table import Floats

ROWS = 32  # of parameters in one call
# Gradients x years x ages that one fit may take from the quick program: a second or two of work.
# Most fits need a tenth of it. One that restarts again and again goes on with the full program.
QUICK_WORK = 3_000_000


class Evaluator:
    """Parameters here are whole vectors on the estimation scale, the fixed ones included."""

    def __init__(self, problem: Problem, device: str = "cpu") -> None:
        self.problem = problem
        self.device = find_device(device)
        with own_settings():
            self.data = jax.device_put(problem.data, self.device)
        problem.require_code()
        self._load = partial(_programs, problem.layout, self.device, model_state() or object())
        self._quick_rows = QUICK_WORK // math.prod(problem.layout.structure.shape)
        # No fit takes fewer than three Hessians.
        small = 3 * len(problem.parameters.names) < self._quick_rows
        self.quick = starts_quick() and small and self.device.platform == "cpu"
        self._gradient, self._results = self._load(self.quick, self.quick)
        self.quantities: list[str] = self._results.notes["quantities"]

    def gradients(self, rows: Floats) -> tuple[Floats, Floats]:
        """The objective [row] and its gradient [row, parameter]."""
        self._quick_rows -= len(rows)
        if self.quick and self._quick_rows < 0:
            self.quick, (self._gradient, _) = False, self._load(False, True)
        both = self._by_rows(self._gradient.run, rows)
        return both[:, 0], both[:, 1:]

    def series(self, rows: Floats) -> Floats:
        """[row, quantity, year], for `quantities`."""
        series = self._by_rows(lambda *arguments: self._results.run(*arguments)[0], rows)
        return series[:, :, : len(self.problem.spec.years)]

    def results(self, parameters: Floats) -> ModelResults:
        """That of `engine.evaluate`, in NumPy's arrays and without the years of any padding."""
        one, notes = (padded(parameters[None], ROWS), _count(1, self.device)), self._results.notes
        arrays = unpack(np.asarray(self._results.run(*one, self.data)[1]), notes["shapes"])
        if padding := self.problem.layout.structure.shape[0] - len(self.problem.spec.years):
            pairs = zip(arrays, notes["by_year"], strict=True)
            arrays = [values[:-padding] if by_year else values for values, by_year in pairs]
        return notes["tree"].unflatten(arrays)

    def _by_rows(self, run: Callable[..., Array], rows: Floats) -> Floats:
        def call(count: int, part: Floats) -> Floats:
            return np.asarray(run(part, _count(count, self.device), self.data))[:count]

        rows = np.asarray(rows, dtype=float)
        if len(rows) <= ROWS:  # most calls are of one row, where a few microseconds count
            return call(len(rows), padded(rows, ROWS))
        return np.concatenate(in_calls(call, ROWS, rows, threaded=True))


@cache
def _count(rows: int, device: Any) -> Array:
    return jax.device_put(np.int32(rows), device)


def _is_by_year(path: tuple, shape: Shape) -> bool:
    """Of an array at this path in `ModelResults`. Padding adds nothing to the sum of a term."""
    fields = {getattr(key, "name", "") for key in path}
    return not fields & {"terms", "curve", "correlation"} and shape != (1,)


@lru_cache(maxsize=16)
def _programs(layout: Layout, device: Any, state: object, *quick: bool) -> list[CompiledProgram]:
    """The gradient and the results, each of them `quick` or not."""
    lowerings: list[Callable[[Layout], Any]] = [lower_gradient, _lower_results]
    recipes = [
        Recipe(f"{lower.__name__} {layout!r}", partial(lower, layout), is_quick)
        for lower, is_quick in zip(lowerings, quick, strict=True)
    ]
    return programs(recipes, device)


def flat_shapes(layout: Layout) -> tuple[jax.ShapeDtypeStruct, jax.ShapeDtypeStruct]:
    """Of the parameter and data vectors."""

    def vector(shapes: Iterable[Shape]) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct((sum(map(math.prod, shapes)),), jnp.float64)

    return vector(dict(layout.parameters).values()), vector(layout.arrays)


def _lower_loop(
    layout: Layout, step: Callable[..., Any], empty: Any, platform: str | None = None
) -> Any:
    """A program of (rows, count, data) that gathers `step(rows[row], count, arrays)`."""

    def program(rows: Array, count: Array, data: Array) -> Any:
        def once(_: Array, out: Any) -> Any:
            arrays = unpack(jax.lax.optimization_barrier((data, out))[0], layout.arrays)
            return row_loop(lambda row: step(rows[row], count, arrays), count, out)

        # A loop of one turn puts the unpacking into the same kernel as the rest. Outside it, XLA
        # would share the many small slices among threads, which triples the time of a call.
        zeros = jax.tree.map(lambda like: jnp.zeros(like.shape), empty)
        return jax.lax.fori_loop(0, jnp.minimum(count, 1), once, zeros)

    parameters, data = flat_shapes(layout)
    traced = jax.jit(program).trace(_stacked(parameters), jax.ShapeDtypeStruct((), jnp.int32), data)
    return traced.lower(lowering_platforms=(platform,) if platform else None)


def _stacked(row: Any) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct((ROWS, *row.shape), jnp.float64)


def lower_gradient(layout: Layout, platform: str | None = None) -> tuple[Any, None]:
    """`platform` need not be present."""

    def step(parameters: Array, count: Array, arrays: list) -> Array:
        value, gradient = jax.value_and_grad(objective, argnums=1)(layout, parameters, arrays)
        return jnp.concatenate([value[None], gradient])

    empty = _stacked(np.empty(1 + flat_shapes(layout)[0].size))
    return _lower_loop(layout, step, empty, platform), None


def _lower_results(layout: Layout) -> tuple[Any, dict[str, Any]]:
    notes: dict[str, Any] = {}

    @jax.jit
    def one(parameters: Array, arrays: list[Array], in_full: Array) -> tuple[Array, Array]:
        model, dynamics = populate(layout.model_at(parameters, arrays))
        series = time_series(model, dynamics)

        @jax.jit
        def everything() -> Array:
            leaves, notes["tree"] = jax.tree.flatten_with_path(observe(model, dynamics))
            notes["shapes"] = [values.shape for _, values in leaves]
            notes["by_year"] = [_is_by_year(path, values.shape) for path, values in leaves]
            return jnp.concatenate([values.ravel() for _, values in leaves])

        notes["quantities"] = list(series)
        nothing = partial(jnp.zeros, everything.eval_shape().shape)
        return jnp.stack(list(series.values())), jax.lax.cond(in_full, everything, nothing)

    def step(parameters: Array, count: Array, arrays: list) -> tuple:
        """The series of every row and, if there is only one row, all its results."""
        return one(parameters, arrays, count == 1)

    arrays = [jax.ShapeDtypeStruct(shape, jnp.float64) for shape in layout.arrays]
    series, flat = one.eval_shape(flat_shapes(layout)[0], arrays, np.True_)
    return _lower_loop(layout, step, (_stacked(series), flat)), notes
