"""One-step-ahead residuals of lognormal data in a model with random effects (Thygesen et al. 2017).

With the fixed effects at their estimates, L(i) is the Laplace objective of the first i
observations: by year, then gear, then age. exp(L(i-1) - L(i)) is the density of the i-th given the
earlier. Its residual is that of the normal density with the same value and slope.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import wrightomega

from scaa.assessment.fitting.coordinates import coordinates_of
from scaa.assessment.fitting.joint import joint_of
from scaa.assessment.fitting.marginal import YEAR, marginal_of
from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.single import one_thread
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.inference.laplace.mode import Expansion, Joint
from scaa.model.parts import parts_in
from scaa.model.processes import Process
from scaa.model.structure import Model
from scaa.problem.assembly import Problem, observations_of
from scaa.spec.table import Floats

FIRST_SD = 10.0  # of the first year's log numbers and log F, which are flat in the fit
STEP = 1e-3  # in a log observation
TOLERANCE = 1e-8  # of the mode, in its standard errors


def one_step_ahead(fit: Fit) -> dict[str, Floats]:
    """By series, in the order of years and then ages. NaN where the states have no mode."""
    problem = fit.problem
    data = problem.data.copy()
    model = problem.view(data)
    series = observations_of(model)
    of_walks = (process.flat_precision for process in parts_in(model, Process))
    for precision in (model.initial.flat_precision, *of_walks):
        if precision is not None:
            precision[...] = FIRST_SD**-2
    if model.recruitment.origin_counts:
        model.recruitment.origin_counts.emphasis[...] = 0.0
    gears = [*problem.spec.settings.fleets, *problem.spec.settings.surveys]
    names = [*problem.inputs.totals, *problem.inputs.at_age]
    cells = [(name, tuple(at)) for name in names for at in np.argwhere(series[name].emphasis)]
    cells.sort(key=lambda cell: (cell[1][0], gears.index(cell[0].split(".")[1])))

    evaluator, values = Evaluator(problem), fitted_values(fit)
    objective = Objective(evaluator, values, problem.parameters.free)
    coordinates = coordinates_of(objective)
    marginal = marginal_of(objective, data, coordinates)
    near: Expansion | None = None
    dates, later = _dates(problem, model), np.zeros(len(values))

    def laplace(*, follow: bool = False) -> float:
        nonlocal near
        joint = joint_of(coordinates.layout, evaluator.device, data.copy())
        joint = _anchored(joint, later, marginal.start)
        # With few observations the states are as loose as their prior, and steps must be as long.
        inner = replace(marginal.inner, joint=joint, scale=FIRST_SD * marginal.inner.scale)
        start = near.point if near else marginal.start
        found = inner.mode(start, near.factor if near else None, TOLERANCE)
        near = found if found and follow else near
        return found.value + found.factor.half_log_determinant if found else math.nan

    residuals: dict[str, list[float]] = {name: [] for name in names}
    year, with_it = None, math.nan
    # Backwards, so that each search starts from the mode of only one observation more.
    with one_thread(), np.errstate(all="ignore"):
        for name, at in reversed(cells):
            if at[0] != year:
                year = at[0]
                for composition in problem.inputs.compositions:  # they come last in their year
                    series[composition].sample_size[year:] = 0.0
                for positions, weight, years in dates:
                    after = years > problem.spec.years[year]
                    weight[after] = 0.0
                    later[positions[after]] = 1.0
                with_it = laplace(follow=True)
            logs, slope = series[name].log_observed, 0.0
            observed = logs[at]
            for step in (STEP, -STEP):
                logs[at] = observed + step
                slope += laplace() / (2 * step)
            series[name].emphasis[at] = 0.0
            without = laplace(follow=True)
            # z^2 exp(z^2) = slope^2 exp(2 v), where v lacks its ln(2 pi) / 2
            square = wrightomega(2 * np.log(abs(slope)) + 2 * (with_it - without))
            residuals[name].append(float(np.sign(slope) * np.sqrt(square)))
            with_it = without
    return {name: np.array(found[::-1]) for name, found in residuals.items()}


def _dates(problem: Problem, model: Model) -> list[tuple[np.ndarray, Floats, np.ndarray]]:
    """Positions [row, column], weights and years of each table of states but the covariates'."""
    dates, names = [], problem.parameters.names
    for table in parts_in(replace(model, covariates=()), Process):
        if table.density and table.design is None:
            found = (YEAR.search(names[at]) for at in table.parameters[:, 0])
            years = np.array([int(year[1]) for year in found if year])
            dates.append((table.parameters, table.density.weight, years))
    return dates


def _anchored(joint: Joint, chosen: Floats, centre: Floats) -> Joint:
    """With a standard normal density for the `chosen` variables.

    The states after the last observation integrate to one. Left in their own density, they would
    make a long curved valley of the search for the mode.
    """

    def first(point: Floats) -> tuple[float, Floats]:
        (value, slope), away = joint.first(point), chosen * (point - centre)
        return value + float(away @ away) / 2, slope + away

    return replace(
        joint, first=first, products=lambda point, rows: joint.products(point, rows) + chosen * rows
    )
