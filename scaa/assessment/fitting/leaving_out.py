"""What the rest of the data say of some observations, from the fit's curvature and with no refit.

Add t to the logs of those observations. With the SDs held, the objective is then quadratic in t,
with slope s and curvature a, and its gradient in the parameters changes by g t. If P is the
parameters' covariance, they follow by -P g t, which leaves a curvature of a - g'Pg. So the
observations lie s / (a - g'Pg) above what the others predict, with a variance of 1 / (a - g'Pg).
That is exact for a linear model, and otherwise the first Newton step of a refit without them.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scaa.assessment.fitting.marginal import spread_flags
from scaa.assessment.fitting.objective import Objective
from scaa.problem.assembly import observations_of
from scaa.screening.findings import Offset
from scaa.spec.table import Floats

RESULTS = ("ssb", "f_report", "biomass")
LEAST_PRECISION = 0.05  # below it, a parameter of their own takes up whatever the observations are


@dataclass(frozen=True, eq=False)
class LeavingOut:
    objective: Objective
    point: Floats
    covariance: Floats
    estimates: Floats  # [quantity, year]
    slopes: Floats  # [parameter, quantity, year]

    def __call__(self, series: str, row: int, column: int | None = None) -> Offset:
        """Of one year of a series, or of one of its own columns in that year."""
        if np.isnan(self.covariance).any():
            return Offset(np.nan, np.nan, np.nan)
        at = (row,) if column is None else (row, column)
        (down, below), (up, above) = (self._shifted(series, at, step) for step in (-1.0, 1.0))
        slope, curvature, pull = (up - down) / 2, up + down - 2 * self._value, (above - below) / 2
        spreads, given_spreads = self._spreads
        follow = self.covariance @ pull
        follow -= given_spreads @ follow[spreads]
        precision = curvature - pull @ follow
        if not precision > LEAST_PRECISION:
            return Offset(np.nan, np.nan, np.nan)
        size = slope / precision
        results = [self.objective.evaluator.quantities.index(name) for name in RESULTS]
        last = self.estimates[results, -1]
        moves = size * follow @ self.slopes[:, results, -1] / np.where(last > 0, last, np.inf)
        return Offset(float(size), float(precision**-0.5), float(np.abs(moves).max()))

    @cached_property
    def _value(self) -> float:
        return self._with(self.objective.evaluator.problem.data)[0]

    @cached_property
    def _spreads(self) -> tuple[np.ndarray, Floats]:
        """The free parameters that set variances, and the regression of all parameters on them."""
        spreads = np.flatnonzero(
            spread_flags(self.objective.evaluator.problem)[self.objective.free]
        )
        among = np.linalg.pinv(self.covariance[np.ix_(spreads, spreads)], hermitian=True)
        return spreads, self.covariance[:, spreads] @ among

    @cached_property
    def _places(self) -> dict:
        """Each series of data, with the positions of its numbers in the data vector."""
        problem = self.objective.evaluator.problem
        return observations_of(problem.view(np.arange(len(problem.data))))

    def _shifted(self, series: str, at: tuple[int, ...], step: float) -> tuple[float, Floats]:
        data = self.objective.evaluator.problem.data.copy()
        data[self._places[series].log_observed[at]] += step
        return self._with(data)

    def _with(self, data: Floats) -> tuple[float, Floats]:
        other = copy(self.objective.evaluator)  # the same compiled programs
        other.data = data
        values, gradients = replace(self.objective, evaluator=other).gradients(self.point[None])
        return float(values[0]), gradients[0]
