"""Checks of a fit to numbers at age: cells that are far from it."""

from collections.abc import Iterator

import numpy as np

from scaa.screening.estimates import AMONG_MANY, Estimates
from scaa.screening.findings import Cell, Suspicion, exact, found
from scaa.screening.outliers import logs_of, robust_sd
from scaa.spec.digits import about

LEAST_FACTOR = 5.0


def at_age_findings(fit: Estimates) -> Iterator[Suspicion]:
    """A slip widens the estimated SD, so a cell is judged by the robust scatter of its age."""
    for index, name in enumerate(fit.inputs.at_age):
        keys = ("observed", "predicted", "sd")
        observed, predicted, sd = (fit.arrays[f"at_age_{key}"][index] for key in keys)
        with np.errstate(all="ignore"):
            errors = logs_of(observed / predicted)
            residuals = errors / sd
            own = [robust_sd(age) if np.isfinite(age).sum() >= 10 else 1.0 for age in residuals.T]
            distance = np.abs(residuals) / np.fmax(own, robust_sd(residuals.ravel()))
        cells = []
        for row, column in np.argwhere(distance > AMONG_MANY).tolist():
            if abs(errors[row, column]) > np.log(LEAST_FACTOR):
                year, age = fit.spec.years[row], fit.spec.ages[column]
                text = (
                    f"{year} age {age} is {exact(observed[row, column])}, where the fit expects "
                    f"{about(predicted[row, column])}"
                )
                cells.append(Cell((year,), text, age))
        remark = (
            "Look for a slip, or a stand-in for zero: a lognormal gives a tiny value much weight."
        )
        yield from found("residual", f"{name}.observed", cells, remark)
