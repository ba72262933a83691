"""Which of a user's functions gives no number, or no gradient, and on what line."""

from collections.abc import Iterable
from typing import Any

import jax
import numpy as np

from scaa.compiled.evaluator import Evaluator
from scaa.model.engine import observe, populate
from scaa.model.series import time_series
from scaa.problem.mistakes import mistake
from scaa.spec.table import Floats

VALUE = (
    "gives NaN or infinity at the starting values. Look for the log or root of zero or less and "
    "for a division by zero: an age or a year may have no fish. Change the start, or guard the "
    "input, as in jnp.log(jnp.where(x > 0, x, 1.0))"
)
NO_FISH = (
    "is negative, or is nothing but zero, at the starting values. Check its signs, and that its "
    "starts are in the model's units"
)
GRADIENT = (
    "has a value at the starting values, but its gradient is NaN or infinite. Look for the root "
    "or a power of zero, and for a jnp.where whose unused side cannot be computed. Guard the "
    "input and not the result, as in jnp.sqrt(jnp.where(x > 0, x, 1.0))"
)


def require_numbers(evaluator: Evaluator, values: Floats) -> None:
    """Raises InputError if it is a user's function that cannot be computed at `values`."""
    problem = evaluator.problem
    if not problem.traced:
        return
    computed = (*evaluator.gradients(values[None]), evaluator.series(values[None]))
    if _is_finite(computed):
        return
    from jax.experimental import checkify

    from scaa.problem.tracing import WATCHER

    calls: list[tuple[Any, tuple]] = []

    def everything(vector: jax.Array) -> object:
        found = populate(problem.layout.model_at(vector, problem.data))
        return observe(*found).terms, time_series(*found)

    token = WATCHER.set(lambda program, given: calls.append((program, tuple(map(np.array, given)))))
    try:
        jax.block_until_ready(jax.jit(everything)(values))
        jax.effects_barrier()
    finally:
        WATCHER.reset(token)
    # A function that is given NaN is not where it arose.
    calls = [call for call in calls if _is_finite(call[1])]
    compiled = {program: jax.jit(program.with_gradient) for program, _ in calls}
    faults = []
    for program, given in calls:
        kind, weights = program.extension.kind, np.ones(program.jaxpr.out_avals[0].shape)
        value, gradient = compiled[program](weights, *given)
        if not _is_finite([value]):
            faults.append((VALUE, program, (weights, *given)))
        elif kind in ("curve", "stock_recruit") and (value.min() < 0 or not value.any()):
            if kind == "curve" or given[0] > 0:
                faults.append((NO_FISH, program, ()))
        elif kind != "quantity" and not _is_finite(gradient):  # a quantity's is never taken
            faults.append((GRADIENT, program, (weights, *given)))
    if faults:
        order = [VALUE, NO_FISH, GRADIENT]
        words, program, given = min(faults, key=lambda fault: order.index(fault[0]))
        found = given and program.fault(program.with_gradient, checkify.float_checks, *given)
        raise mistake(program.extension, words, found[1] if found else None)


def _is_finite(arrays: Iterable[Any]) -> bool:
    return all(np.isfinite(values).all() for values in arrays)
