"""The model at other parameter values than a fit's estimates."""

from collections.abc import Iterable, Iterator

import numpy as np

from scaa.assessment.results.arrays import observation_variables, population_variables
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.inference.box import Floats
from scaa.spec.errors import InputError


def fitted_values(fit: Fit) -> Floats:
    """The whole parameter vector of `fit.problem`, on the estimation scale."""
    by_name = dict(zip(fit.labels["parameter"], fit.array("value"), strict=True))
    parameters = fit.problem.parameters
    return np.array(
        [by_name.get(*pair) for pair in zip(parameters.names, parameters.start, strict=True)]
    )


def estimated_positions(fit: Fit) -> list[int]:
    """Where the rows of the fit's covariance are in the whole vector."""
    return [fit.problem.parameters.positions[name] for name in fit.labels["estimated"]]


def normal_draws(fit: Fit, count: int, seed: int) -> Floats:
    """[draw, parameter]: whole vectors from the fit's normal approximation, kept within bounds."""
    covariance = fit.array("covariance")
    if not fit.converged or not np.isfinite(covariance).all():
        raise InputError(f"The fit of {fit.spec.name} did not converge, so it has no intervals.")
    varies = covariance.diagonal() > 0
    positions = np.array(estimated_positions(fit), dtype=int)[varies]
    factor = np.linalg.cholesky(covariance[np.ix_(varies, varies)])
    draws = np.tile(fitted_values(fit), (count, 1))
    draws[:, positions] += np.random.default_rng(seed).normal(size=(count, len(factor))) @ factor.T
    parameters = fit.problem.parameters
    return np.clip(draws, parameters.lower, parameters.upper)


def states(fit: Fit, vectors: Iterable[Floats]) -> Iterator[dict[str, Floats]]:
    """For each whole vector, the population and observation arrays of `Fit.dataset` by name."""
    problem = fit.problem
    evaluator = Evaluator(problem)
    for vector in vectors:
        results = evaluator.results(vector)
        variables = population_variables(problem, results) | observation_variables(problem, results)
        state = {name: values for name, (_, values) in variables.items()}
        yield state | {name: results[name] for name in ("stock_recruit",) if name in results}
