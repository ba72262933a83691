"""A user's function as a fixed JAX program, with a digest of everything that went into it.

Whatever the function reads, be it a helper, a global or a file, is read now and never again.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import checkify
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun, jaxprs_in_params

from scaa.model import jax_options  # noqa: F401
from scaa.problem.mistakes import explain, mistake, traced_at
from scaa.spec.extensions import Extension

# While it is set, it is shown each program with the numbers that the model gives to it.
WATCHER: ContextVar[Callable[..., None] | None] = ContextVar("watcher", default=None)
_indices_checked: set[str] = set()


@dataclass(frozen=True, eq=False)
class Program:
    extension: Extension
    jaxpr: Any

    def __call__(self, *arguments: Any) -> Any:
        flat = [jnp.asarray(values, dtype=float) for values in jax.tree.leaves(arguments)]
        if watcher := WATCHER.get():
            jax.debug.callback(lambda *values: watcher(self, values), *flat)
        return self.run(*flat)

    def run(self, *flat: Any) -> Any:
        return jaxpr_as_fun(self.jaxpr)(*flat)[0]

    def with_gradient(self, weights: Any, *flat: Any) -> tuple[Any, Any]:
        value, backward = jax.vjp(self.run, *flat)
        return value, backward(weights)

    def fault(self, function: Callable[..., Any], errors: Any, *arguments: Any) -> Any:
        """The first of these errors that JAX meets, with its place, or None."""
        with suppress(Exception):  # there are loops that JAX cannot check
            checked = jax.jit(checkify.checkify(function, errors=errors))
            if error := checked(*arguments)[0].get_exception():
                return error, traced_at(getattr(error, "traceback_info", None), self.extension)
        return None


def trace(
    extension: Extension,
    function: Callable[..., Any],
    shapes: tuple[Any, ...],
    result: tuple[int, ...],
    words: tuple[str, str],
) -> tuple[Program, str]:
    """`shapes` has an array for each argument. `words` tell what it takes and what it returns."""

    def as_array(*arguments: Any) -> Any:
        value = function(*arguments)
        if isinstance(value, list | tuple):
            value = jnp.array(value)
        if not isinstance(value, jax.Array | np.ndarray | np.number | int | float):
            got = "nothing" if value is None else f"a {type(value).__name__}"
        elif jnp.shape(value) != result and (result or jnp.size(value) != 1):
            got = f"an array of shape {jnp.shape(value)}" if jnp.ndim(value) else "one number"
        else:
            return jnp.asarray(value, dtype=float).reshape(result)
        wrong.append(f"returns {got}. It must return {words[1]}")
        return jnp.zeros(result)

    wrong: list[str] = []
    flat = jax.tree.leaves(shapes)
    try:
        traced = jax.make_jaxpr(as_array)(*shapes)
        # Its constants are the user's own arrays, which may yet be changed in place.
        program = Program(extension, ClosedJaxpr(traced.jaxpr, list(map(np.array, traced.consts))))
        # The text of a jaxpr leaves out its constants and any custom derivative.
        both = jax.jit(program.with_gradient, keep_unused=True).trace(np.ones(result), *flat)
        text = both.lower(lowering_platforms=("cpu",)).as_text()
    except (Exception, SystemExit) as error:
        raise explain(error, extension, words[0]) from None
    if wrong:
        raise mistake(extension, wrong[0])
    digest = hashlib.sha256(text.encode()).hexdigest()
    if digest not in _indices_checked:
        _check_operations(program)
        _check_indices(program, flat)
        _indices_checked.add(digest)
    return program, digest


def _operations(jaxpr: Any) -> Iterator[Any]:
    for operation in jaxpr.eqns:
        yield operation
        for inner in jaxprs_in_params(operation.params):
            yield from _operations(inner)


def _check_operations(program: Program) -> None:
    extension, jaxpr = program.extension, program.jaxpr.jaxpr
    for operation in _operations(jaxpr):
        name, problem = operation.primitive.name, None
        if name.endswith("callback") or name == "debug_print":
            problem = (
                "calls back into Python, which a compiled model cannot keep track of. Write it "
                "in jax.numpy, and look at values through a @scaa.quantity"
            )
        elif name == "slice" and not operation.outvars[0].aval.size and operation in jaxpr.eqns:
            shape = operation.invars[0].aval.shape
            problem = f"takes a slice with nothing in it, of an array of shape {shape}. {POSITIONS}"
        if problem:
            raise mistake(extension, problem, traced_at(operation.source_info.traceback, extension))


POSITIONS = (
    "Positions count from 0, and are not years or ages: stock.year(2010) and stock.age(5) give them"
)


def _check_indices(program: Program, flat: list[Any]) -> None:
    """JAX would take the nearest element in silence."""
    if found := program.fault(program.run, checkify.index_checks, *flat):
        shape = re.search(r"shape (\(.*?\))", str(found[0]))
        array = f"an array of shape {shape[1]}" if shape else "its array"
        raise mistake(program.extension, f"has an index outside {array}. {POSITIONS}", found[1])
