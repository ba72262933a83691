"""How the sampling error of prepared tables, such as weights, moves the stock that a fit finds."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from scaa.advice.draws import ratio, states
from scaa.advice.equations.baseline import Assumptions, FinalState
from scaa.assessment.results.draws import estimated_positions, fitted_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.inputs.errors import error_factors
from scaa.problem.assembly import Problem, build_problem
from scaa.spec.spec import Spec
from scaa.spec.table import Floats, Table

STEP = 1e-4  # in standard deviations


class TableErrors(NamedTuple):
    """A row for each independent error of one SD."""

    sources: list[str]
    slopes: FinalState


def table_errors(
    fit: Fit, spec: Spec, assumptions_of: Callable[[Problem], Assumptions]
) -> TableErrors | None:
    """The estimates follow each error by -H^-1 times the change in the gradient."""
    factors = error_factors(spec)
    if not factors:
        return None
    estimates, free = fitted_values(fit), estimated_positions(fit)

    def state_with(changes: dict[str, Floats], level: Floats | None) -> tuple[FinalState, Floats]:
        tables = {path: _moved(spec.tables[path], change) for path, change in changes.items()}
        problem = build_problem(replace(spec, tables={**spec.tables, **tables}))
        gradient, moved = Evaluator(problem).gradients(estimates[None])[1][0], estimates.copy()
        if level is not None:
            moved[free] -= fit.array("covariance") @ (gradient - level)[free]
        return states(problem, assumptions_of(problem), moved[None])[0], gradient

    base, level = state_with({}, None)
    sources, rows = [], []
    for source, tables in factors.items():
        for changes in zip(*tables.values(), strict=True):
            sources.append(source)
            rows.append(state_with(dict(zip(tables, changes, strict=True)), level)[0])
    slopes = jax.tree.map(lambda at, *near: (np.concatenate(near) - at) / STEP, base, *rows)
    return TableErrors(sources, slopes)


def _moved(table: Table, change: Floats) -> Table:
    """A value at the end of its range, such as a maturity of 0 or 1, stays there."""
    values = table.values + STEP * change
    crosses = (table.values <= 0) | (values <= 0) | ((table.values <= 1) & (values > 1))
    return replace(table, values=np.where(crosses, table.values, values), nudged=True)


def with_errors(
    drawn: FinalState, estimate: FinalState, slopes: FinalState, deviates: Floats
) -> FinalState:
    """Each draw times a lognormal error. `deviates` is [draw, row of `slopes`]."""

    def erring(values: Floats, centre: Floats, slope: Floats) -> Floats:
        return values * np.exp(np.tensordot(deviates, ratio(slope, centre), 1))

    state = jax.tree.map(erring, drawn, estimate, slopes)
    weights, left = state.stock.report_weights, state.survivors
    # Errors in survival have either sign, and so take no lognormal error.
    return state._replace(
        stock=state.stock._replace(report_weights=ratio(weights, weights.sum(axis=1)[:, None])),
        survivors=drawn.survivors._replace(numbers=left.numbers, spawners=left.spawners),
        past=state.past._replace(survival=drawn.past.survival),
    )
