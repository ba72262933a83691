"""Draws of the population from a fit's normal approximation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scaa.advice.fleets import State
from scaa.advice.stock import ratio
from scaa.assessment.draws import fitted_values, normal_draws, states
from scaa.assessment.result import Fit
from scaa.model.evaluator import Evaluator

DIRECT, LOG_LINEAR = "normal approximation", "normal approximation, log-linear numbers"
# What comes out of the population's recursion over years, and not straight from a few parameters.
NUMBERS = (
    *("wild_survivors", "stocked_survivors", "wild_recruits"),
    *("parents", "spawners", "report_numbers"),
)
STEP = 1e-4


def interval_method(fit: Fit) -> str:
    """Whether parameter draws can be run through the model as they are.

    Draws from a normal posterior of n parameters raise the objective by about n / 2. Where the
    posterior is a curved ridge, as when steepness trades off with unfished recruits, they leave
    the ridge and give populations that contradict the data.
    """
    vectors = np.vstack([fitted_values(fit), normal_draws(fit, 63, 0)])
    objective = Evaluator(fit.problem).gradients(vectors)[0]
    rise = np.median(np.nan_to_num(objective[1:] - objective[0], nan=np.inf, posinf=np.inf))
    return DIRECT if rise < len(fit.labels["estimated"]) + 5 else LOG_LINEAR


def drawn(
    fit: Fit, read: Callable[[State], State], estimate: State, method: str, count: int, seed: int
) -> list[State]:
    """`read` of each draw. `estimate` is that of the fit's estimates."""
    rows = [read(state) for state in states(fit, normal_draws(fit, count, seed))]
    if method == LOG_LINEAR:
        # The delta method, draw by draw: ln N changes along its tangent at the estimate.
        # The same draws are taken a short way only, so that no bound bends them.
        dimensions, covariance = fit.variables["covariance"]
        variables = {**fit.variables, "covariance": (dimensions, covariance * STEP**2)}
        short = normal_draws(replace(fit, variables=variables), count, seed)
        for row, state in zip(rows, states(fit, short), strict=True):
            near = read(state)
            for name in NUMBERS:
                row[name] = estimate[name] * ratio(near[name], estimate[name]) ** (1 / STEP)
    return rows
