"""ASAP's guesses, phases, lambdas and CVs as parameters and selectivity curves."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from scaa.spec.errors import InputError
from scaa.spec.table import Floats

# ASAP lets a logistic's width reach zero. At this slope the curve is a step to eleven digits.
STEEPEST = 50.0

Document = dict[str, Any]


def log_sd(cv: Any) -> Any:
    """ASAP reads a CV that is not above zero as 100."""
    with np.errstate(over="ignore"):
        return np.sqrt(np.log1p(np.where(np.asarray(cv) > 0, cv, 100.0) ** 2))


def as_parameter(
    file: SimpleNamespace,
    guess: float,
    estimated: bool,
    bounds: tuple[float, float],
    middle: float,
    penalty: tuple[float, float],
) -> Document:
    """`middle` is where ASAP puts the parameter when it is told to ignore the guesses."""
    if not estimated:
        return {"start": middle if file.ignores_guesses else float(guess), "fixed": True}
    parameter: Document = {"lower": bounds[0], "upper": bounds[1]}
    # A guess of zero is no guess, and the bound nearest to it would be a hopeless start.
    if guess > 0 or not bounds[0]:
        parameter["start"] = min(max(float(guess), bounds[0]), bounds[1])
    if emphasis := float(penalty[0]):
        sd = float(log_sd(penalty[1]))
        parameter["prior"] = {"median": float(guess), "log_sd": sd, "emphasis": emphasis}
    return parameter


def as_curve(file: SimpleNamespace, kind: int, settings: Floats) -> Document:
    ages = file.n_ages

    def on_natural_scale(row: Floats, upper: float) -> Document:
        parameter = as_parameter(file, row[0], row[1] > 0, (0.0, upper), upper / 2, tuple(row[2:]))
        if "lower" in parameter:
            # From exactly zero, a selectivity that data need has no finite likelihood.
            parameter["start"] = max(parameter["start"], 0.01)
        return parameter | {"scale": "natural"}

    def slope(row: Floats) -> Document:
        """ASAP estimates the width, 1 / slope. A lognormal prior is the same on either."""
        guess = 1 / row[0] if row[0] else 1e6
        parameter = as_parameter(
            file, guess, row[1] > 0, (1 / ages, STEEPEST), 2 / ages, tuple(row[2:])
        )
        if parameter.get("start", 0) < 0:
            parameter |= {"scale": "natural", "lower": parameter["start"]}
        return parameter

    if kind == 1:
        by_age = {str(age + 1): on_natural_scale(settings[age], 1.0) for age in range(ages)}
        return {"curve": "by_age", "ages": by_age}
    if kind not in (2, 3):
        raise InputError(f"{file.source}: an index has selectivity type {kind}; use 1, 2 or 3.")
    rows = settings[ages : ages + 2] if kind == 2 else settings[ages + 2 :]
    curve: Document = {"curve": "logistic" if kind == 2 else "double_logistic"}
    for prefix, inflection, width in zip(("", "descending_"), rows[::2], rows[1::2], strict=False):
        curve[f"{prefix}inflection"] = on_natural_scale(inflection, float(ages))
        curve[f"{prefix}slope"] = slope(width)
    return curve
