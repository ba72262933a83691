"""The stock at the end of the fitted years: at the fit's estimates, and in draws.

The data fix totals, such as Z, far better than their parts, so a posterior lies along a curved
ridge on which M and F trade off. Normal draws of their logs leave that ridge on its high side,
since a sum of exponentials is convex. So here each total follows its tangent in logs, which is the
delta method of the fit's own intervals, and each draw sets only the split of Z between M and the
fleets.
"""

from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from scaa.advice import equations
from scaa.advice.equations.baseline import Assumptions, FinalState, state_and_slope
from scaa.compiled.cache import source_digest
from scaa.compiled.rows import over_rows
from scaa.problem.assembly import Problem
from scaa.spec.table import Floats

EQUATIONS = source_digest(Path(equations.__file__).parent)
# An M whose standard error is under this share of F's cannot trade off with it, and so Z follows
# its tangent only in proportion. A fixed M stays as it is.
TRADING = 1 / 3


def run(function: Any, structure: Any, rows: tuple, *shared: Any, **static: Any) -> Any:
    """`function(structure, *row, *shared, **static)` for each row. It must be in `equations`."""
    key = f"{function.__module__}.{function.__name__} {structure!r} {static} {EQUATIONS}"
    return over_rows(key, partial(function, structure, **static), rows, *shared)


def take(nest: Any, rows: Any) -> Any:
    """The same rows of every array."""
    return jax.tree.map(lambda values: values[rows], nest)


def states(
    problem: Problem, assumptions: Assumptions, vectors: Floats, steps: Floats | None = None
) -> tuple[FinalState, FinalState]:
    """The state at each whole parameter vector, and its derivative along each step."""
    steps = np.zeros_like(vectors) if steps is None else steps
    return run(state_and_slope, problem.layout, (vectors, steps), problem.data, assumptions)


def with_tangent_totals(
    drawn: FinalState, estimate: FinalState, slopes: FinalState, deviates: Floats
) -> FinalState:
    """`slopes` has a row for each of the standard normal `deviates`, which are [draw, row]."""

    def lognormal(part: Any) -> Floats:
        relative = ratio(part(slopes), part(estimate))
        return part(estimate) * np.exp(np.tensordot(deviates, relative, 1))

    def fishing(state: FinalState) -> Floats:
        return state.stock.recent.sum(axis=-2)

    def deaths(state: FinalState) -> Floats:
        return state.stock.natural + state.stock.lamprey + fishing(state)

    stock, total_f = drawn.stock, lognormal(fishing)
    # Lamprey mortality is known, so the rest of Z is shared between M and F.
    scale = ratio(np.maximum(lognormal(deaths) - stock.lamprey, 0), stock.natural + total_f, 1.0)
    spread_m, spread_f = (
        np.linalg.norm(x, axis=0) for x in (slopes.stock.natural, fishing(slopes))
    )
    scale **= np.minimum(ratio(spread_m, TRADING * spread_f, 1.0), 1)
    by_age = (scale * ratio(total_f, fishing(drawn), 1.0))[:, None]
    rates = {name: by_age * getattr(stock, name) for name in FISHING}
    return FinalState(
        stock._replace(
            natural=scale * stock.natural,
            report_weights=_shares(lognormal(lambda state: state.stock.report_weights)),
            harvest_weight=lognormal(lambda state: state.stock.harvest_weight),
            **rates,
        ),
        drawn.survivors._replace(
            numbers=lognormal(lambda state: state.survivors.numbers),
            spawners=lognormal(lambda state: state.survivors.spawners),
        ),
        drawn.spawning,
        drawn.past._replace(
            wild_recruits=lognormal(lambda state: state.past.wild_recruits),
            parents=lognormal(lambda state: state.past.parents),
        ),
    )


FISHING = ("pattern", "landed", "recent", "recent_landed")


def _shares(values: Floats) -> Floats:
    return ratio(values, values.sum(axis=-1, keepdims=True))


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """top / bottom, where bottom is above zero."""
    with np.errstate(over="ignore"):
        return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1.0), otherwise)
