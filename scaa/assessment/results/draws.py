"""A fit's estimates and their normal approximation, as whole parameter vectors."""

import numpy as np

from scaa.assessment.results.fit import Fit
from scaa.problem.assembly import Problem
from scaa.spec.errors import InputError
from scaa.spec.table import Floats


def fitted_values(fit: Fit, problem: Problem | None = None) -> Floats:
    """The whole parameter vector of `fit.problem`, or of a padded copy, on the estimation scale."""
    by_name = dict(zip(fit.labels["parameter"], fit.array("value"), strict=True))
    parameters = (problem or fit.problem).parameters
    return np.array(
        [by_name.get(*pair) for pair in zip(parameters.names, parameters.start, strict=True)]
    )


def estimated_positions(fit: Fit) -> list[int]:
    """Where the rows of the fit's covariance are in the whole vector."""
    return [fit.problem.parameters.positions[name] for name in fit.labels["estimated"]]


def normal_steps(fit: Fit) -> Floats:
    """[step, parameter]: standard normal multiples of these add up to the fit's covariance."""
    covariance = fit.array("covariance")
    if not fit.converged or not np.isfinite(covariance).all():
        raise InputError(f"The fit of {fit.spec.name} did not converge, so it has no intervals.")
    varies = covariance.diagonal() > 0
    positions = np.array(estimated_positions(fit), dtype=int)[varies]
    steps = np.zeros((max(len(positions), 1), len(fit.problem.parameters.names)))
    steps[: len(positions), positions] = np.linalg.cholesky(covariance[np.ix_(varies, varies)]).T
    return steps


def normal_draws(fit: Fit, steps: Floats, deviates: Floats) -> Floats:
    """[draw, parameter], kept within bounds. `deviates` is [draw, step]."""
    parameters, centre = fit.problem.parameters, fitted_values(fit)
    drawn = np.clip(centre + deviates @ steps, parameters.lower, parameters.upper)
    return np.where(deviates.any(axis=1, keepdims=True), drawn, centre)
