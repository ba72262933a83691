"""Draws of the population from a fit's normal approximation.

Rates follow straight from a few parameters, and are computed at each draw. Numbers come from many
years of recursion, along a curved ridge of the posterior that normal draws leave: run through the
model, a tail of them contradicts the data. So ln N follows its tangent at the estimate, which is
the delta method of the fit's own intervals.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scaa.advice.fleets import State
from scaa.advice.stock import ratio
from scaa.assessment.results.draws import estimated_positions, fitted_values, normal_draws, states
from scaa.assessment.results.fit import Fit

NUMBERS = (
    *("wild_survivors", "stocked_survivors", "wild_recruits"),
    *("parents", "spawners", "report_numbers"),
)
STEP = 1e-5  # in standard errors


def drawn(
    fit: Fit, read: Callable[[State], State], estimate: State, count: int, seed: int
) -> list[State]:
    """`read` of each draw. `estimate` is that of the fit's estimates."""
    rows = [read(state) for state in states(fit, normal_draws(fit, count, seed))]
    centre = fitted_values(fit)
    # The same draws, taken so short a way that no bound bends them.
    dimensions, covariance = fit.variables["covariance"]
    shrunk = replace(
        fit, variables={**fit.variables, "covariance": (dimensions, covariance * STEP**2)}
    )
    steps = normal_draws(shrunk, count, seed) - centre
    varies = covariance.diagonal() > 0
    if count <= varies.sum():
        weights = np.eye(count)
    else:
        # One step along each parameter is then less work than one along each draw.
        positions = np.array(estimated_positions(fit), dtype=int)[varies]
        sizes = STEP * np.sqrt(covariance.diagonal()[varies])
        weights, steps = (
            steps[:, positions] / sizes,
            np.eye(len(centre))[positions] * sizes[:, None],
        )
    near = [read(state) for state in states(fit, centre + steps)]
    for name in NUMBERS:
        moved = np.array([row[name] for row in near]).reshape(len(near), len(estimate[name]))
        slopes = np.log(ratio(moved, estimate[name], 1.0)) / STEP
        for row, numbers in zip(rows, estimate[name] * np.exp(weights @ slopes), strict=True):
            row[name] = numbers
    return rows
