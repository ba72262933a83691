"""The derivatives of results at the optimum, by the implicit function theorem.

The gradient g of the objective stays zero as the arrays b change, so the estimates t move by
-H^-1 dg/db, and dq/db = dq/db at fixed t - v' dg/db with v = H^-1 dq/dt: one solve a quantity.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from scaa.advice.draws import EQUATIONS
from scaa.assessment.fitting.marginal import marginal_slopes
from scaa.assessment.fitting.objective import Objective
from scaa.assessment.results.draws import estimated_positions, fitted_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.cache import source_digest
from scaa.compiled.evaluator import Evaluator
from scaa.compiled.rows import over_rows
from scaa.model.engine import evaluate
from scaa.model.parts import Array
from scaa.model.structure import Layout
from scaa.spec.table import Floats
from scaa.studies.influence.quantities import Future, Response, value_and_slopes

REFINEMENTS = 2
STEP = 1e-4  # of the differences of an exact gradient, in standard errors
_SOURCE = f"{source_digest(Path(__file__).parent)} {EQUATIONS}"


class Derivatives(NamedTuple):
    values: Floats  # [quantity]
    slopes: Floats  # [quantity, entry of the arrays], with the estimates following
    by_term: dict[str, Floats]  # [quantity, ...]: in a weight on each term of the objective


def _objective_slopes(layout: Layout, parameters: Array, data: Array) -> tuple[Array, dict]:
    def total(parameters: Array, data: Array) -> tuple[Array, dict[str, Array]]:
        terms = evaluate(layout, parameters, data).terms
        return sum(term.sum() for term in terms.values()), terms

    slopes, terms = jax.grad(total, (0, 1), has_aux=True)(parameters, data)
    return jax.numpy.concatenate(slopes), terms


def derivatives(fit: Fit, quantities: Sequence[Response], future: Future | None) -> Derivatives:
    problem, estimates = fit.problem, fitted_values(fit)
    structure = (problem.layout, tuple(quantities))
    values, slopes = over_rows(
        f"quantities {structure!r} {_SOURCE}",
        lambda *arguments: value_and_slopes(structure, *arguments),
        (np.eye(len(quantities)),),
        *(estimates, problem.data, future),
    )
    # The covariance is H^-1, with zeros for what is on a bound.
    free, solved = estimated_positions(fit), np.zeros((len(quantities), len(estimates)))
    solved[:, free] = np.nan_to_num(slopes[:, free]) @ fit.array("covariance")
    error = np.sqrt(np.maximum(np.sum(solved[:, free] * np.nan_to_num(slopes[:, free]), axis=1), 0))
    steps = STEP / np.where(error > 0, error, 1.0)

    def along(directions: Floats) -> tuple[Floats, dict[str, Floats]]:
        moves = steps[:, None] * directions
        ends = over_rows(
            f"objective slopes {problem.layout!r} {_SOURCE}",
            lambda *arguments: _objective_slopes(problem.layout, *arguments),
            (np.vstack([estimates + moves, estimates - moves]),),
            problem.data,
        )
        return jax.tree.map(lambda both: _difference(both, steps), ends)

    # The fit's Hessian is good enough for standard errors, but on a narrow ridge not for this.
    # So v is refined by what H v, which comes with dg/db, still lacks of dq/dt.
    for refinement in range(REFINEMENTS + 1):
        mixed, by_term = along(solved)
        if problem.parameters.random[free].any():
            mixed = _with_random_effects(fit, solved, steps, lambda inner: along(inner)[0])
        lacking = np.nan_to_num(slopes[:, free] - mixed[:, free])
        correction = lacking @ fit.array("covariance")
        if (
            refinement == REFINEMENTS
            or (np.sum(correction * lacking, axis=1) <= (1e-7 * error) ** 2).all()
        ):
            break
        solved[:, free] += correction
    slopes[:, : mixed.shape[1]] -= mixed
    return Derivatives(values, slopes, {name: -term for name, term in by_term.items()})


def _difference(both: Floats, steps: Floats) -> Floats:
    above, below = np.split(both, 2)
    return ((above - below).T / (2 * steps)).T


def _with_random_effects(fit: Fit, solved: Floats, steps: Floats, joint: Callable) -> Floats:
    """v' dg/db where the other parameters minimise the Laplace approximation.

    With the joint covariance, v is the move of those parameters, the random effects' response to
    it, and a rest in the random effects alone. The first goes with the marginal gradient and the
    last with the joint one.
    """
    problem, estimates = fit.problem, fitted_values(fit)
    free, covariance = np.array(estimated_positions(fit)), fit.array("covariance")
    random = problem.parameters.random[free]
    moving = ~random & (covariance.diagonal() > 0)
    response = np.linalg.solve(covariance[np.ix_(moving, moving)], covariance[moving])
    outer = np.zeros_like(solved)
    outer[:, free] = solved[:, free[moving]] @ response
    evaluator, flags = Evaluator(problem), np.isin(np.arange(len(estimates)), free)
    moves = steps[:, None] * outer
    points = (*(estimates + moves), *(estimates - moves))
    ends = [np.concatenate(marginal_slopes(Objective(evaluator, x, flags))[2:]) for x in points]
    return _difference(np.array(ends), steps) + joint(solved - outer)
