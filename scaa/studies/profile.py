"""The profile of the objective over one parameter, by component."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scaa.assessment.results.fit import Fit
from scaa.assessment.results.intervals import NORMAL_95
from scaa.spec.errors import InputError, suggest
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats
from scaa.studies.management import last_year_columns, management_findings, outcome_with_limit
from scaa.studies.refitting import SAME_OPTIMUM, best_refit, natural_values
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run
from scaa.studies.study import Study, build_study, main_quantities, timeseries

REACH = 3.0  # standard errors on each side of the estimate
WIDEST = 3.0  # in the parameter's own scale of change: a factor of 20 if it is logged
WITHOUT_SE = 0.5  # the reach, in that scale, for a parameter that is fixed or on a bound


@dataclass(frozen=True)
class ProfilePoint:
    parameter: str
    value: float

    def __call__(self, base: Fit) -> Outcome:
        # An SD that was tuned again at each point would give each a different objective function.
        tuned, values = base.problem.tuned, natural_values(base)
        spec = base.spec.with_settings({f"{name}.tune_sd": False for name in tuned})
        hold = {f"{name}.sd": values[f"{name}.sd"] for name in tuned}
        return outcome_with_limit(best_refit(base, spec, hold | {self.parameter: self.value}), base)


def _random_effects(base: Fit) -> set[str]:
    """The parameters that the base fit integrates over."""
    integrated = base.array("random").astype(bool) & (base.array("status") != "fixed")
    return set(np.array(base.labels["parameter"])[integrated].tolist())


def default_parameter(base: Fit) -> str:
    """Adult M if it is estimated, and otherwise a fixed effect that sets the size of the stock."""
    table = base.parameters.drop(index=list(_random_effects(base)))
    free = [name for name in table.index[table["status"] == "estimated"] if "[" not in name]
    groups = base.spec.settings.mortality.natural
    oldest = sorted(groups, key=lambda name: groups[name].from_age or 0)[-1:]
    wanted = [f"mortality.natural.{name}" for name in oldest]
    wanted += [f"recruitment.wild.{key}" for key in ("unfished", "level", "alpha")]
    wanted += [name for name in free if name.endswith(".catchability")]
    wanted += [name for name in free if ".catchability_by_age." in name]
    for name in [*(name for name in wanted if name in free), *free, *table.index]:
        return name
    raise InputError(f"{base.spec.name} estimates no fixed effect. Name the parameter to profile.")


def run_profile(
    base: Fit,
    runner: Runner,
    *,
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    points: int,
) -> Study:
    parameters = base.problem.parameters
    name = parameter or default_parameter(base)
    if name not in parameters.positions:
        plain = [key for key in parameters.positions if "[" in name or "[" not in key]
        raise InputError(f"There is no parameter '{name}'. {suggest(name, plain)}")
    if name in _random_effects(base):
        raise InputError(
            f"{name} is a random effect. The fit integrates over it, so a fit that holds it has "
            "another objective, and there is no profile. Its interval is in parameters.csv. Name "
            "a fixed effect, such as a catchability or an SD."
        )
    at = parameters.positions[name]
    logged, estimate = bool(parameters.logged[at]), natural_values(base)[name]
    table = base.parameters
    se = float(table.at[name, "log_se" if logged else "se"]) if name in table.index else math.nan
    scaled, natural = (np.log, np.exp) if logged else (np.asarray, np.asarray)
    centre, bounds = float(scaled(estimate)), (parameters.lower[at], parameters.upper[at])
    if values is None:
        scale = parameters.scale[at]
        reach = min(REACH * se, WIDEST * scale) if se > 0 else WITHOUT_SE * scale
        grid = natural(_about(centre, reach, bounds, points))
    else:
        grid = _checked(name, values, logged)

    runs = [
        Run(f"point_{number}", ProfilePoint(name, value), {"value": value})
        for number, value in enumerate(grid.tolist(), 1)
    ]
    outcomes, own = runner.run("Profile", base, runs), outcome_with_limit(base, base)
    results = list(zip(runs, outcomes, strict=True))
    change = np.array(
        [each.objective - base.objective if each.converged else np.nan for each in outcomes]
    )
    entries = {"parameter": name, "estimate": estimate, "logged": logged}
    remarks = Remarks()
    limits, curvature_se = [math.nan, math.nan], math.nan
    known = ~np.isnan(change)
    if name not in table.index:
        remarks.warn(
            "profile_of_fixed",
            f"{name} is fixed in the base fit, so no interval is worked out.",
            setting=name,
        )
    elif (change < -SAME_OPTIMUM).any():
        remarks.warn(
            "better_optimum",
            f"The objective at {name} = {grid[np.nanargmin(change)]:.4g} is "
            f"{-np.nanmin(change):.3g} below the base fit's, so that fit is not the best optimum "
            "within this range, and no interval is given.",
            "Check the bounds, and run a jitter.",
            setting=name,
        )
    elif known.any():
        offsets = scaled(grid[known]) - centre
        limits = [float(natural(centre + _limit(offsets, change[known], way))) for way in (-1, 1)]
        curvature_se = _curvature_se(offsets, change[known])
        for side, limit in zip(("lower", "upper"), limits, strict=True):
            if math.isnan(limit):
                remarks.warn(
                    "profile_limit_not_reached",
                    f"The profile does not reach its {side} 95% limit.",
                    "Give values that go further, unless a bound is in the way or the data allow "
                    "any.",
                    setting=name,
                )
    to_natural = estimate if logged else 1.0
    entries |= {"lower": limits[0], "upper": limits[1]}
    entries |= {"se_profile": curvature_se * to_natural, "se_hessian": se * to_natural}

    reference = base.summary["components"]
    rows = [
        (run.name, run.labels["value"], component, value, value - reference.get(component, 0.0))
        for run, outcome in results
        if outcome.converged
        for component, value in outcome.components.items()
    ]
    tables = {
        "components": pd.DataFrame(
            rows, columns=["run", "value", "component", "objective", "change"]
        ),
        "timeseries": timeseries(results, main_quantities(base)),
    }
    remarks.add(*management_findings(base, own, results))
    columns = {"change": change} | last_year_columns(base, results, "ssb")
    return build_study("profile", base, results, entries, remarks.findings, tables, columns)


def _about(centre: float, reach: float, bounds: tuple[float, float], points: int) -> Floats:
    """The centre, with even steps on each side of it, inside the bounds."""
    low, high = max(centre - reach, bounds[0]), min(centre + reach, bounds[1])
    below = round((points - 1) * (centre - low) / (high - low))
    lower = np.linspace(low, centre, below + 1)[:-1]
    return np.concatenate([lower, np.linspace(centre, high, points - below)])


def _checked(name: str, values: Sequence[float], logged: bool) -> Floats:
    try:
        grid = np.unique(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        grid = np.array([])
    if not len(grid) or not np.isfinite(grid).all() or (logged and grid[0] <= 0):
        kind = "numbers above zero" if logged else "numbers"
        raise InputError(f"The values of {name} must be one or more {kind}, in natural units.")
    return grid


def _limit(offsets: Floats, change: Floats, way: int) -> float:
    """Where the rise first reaches 1.92, interpolated in its square root, which is near linear."""
    outward = np.argsort(way * offsets)
    outward = outward[way * offsets[outward] > 0]
    distance = np.concatenate([[0], offsets[outward]])
    root = np.sqrt(2 * np.maximum(np.concatenate([[0], change[outward]]), 0))
    for index in np.nonzero(root >= NORMAL_95)[0][:1]:
        pair = slice(index - 1, index + 1)
        return float(np.interp(NORMAL_95, root[pair], distance[pair]))
    return math.nan


def _curvature_se(offsets: Floats, change: Floats) -> float:
    """The standard error from a parabola through the estimate and its nearest two points."""
    apart = change > 1e-6  # any less is the estimate itself, or rounding
    left, right = np.nonzero(apart & (offsets < 0))[0], np.nonzero(apart & (offsets > 0))[0]
    if not (len(left) and len(right)):
        return math.nan
    pair = [left[-1], right[0]]
    slopes = change[pair] / offsets[pair]
    return float((2 * np.diff(slopes)[0] / np.diff(offsets[pair])[0]) ** -0.5)
