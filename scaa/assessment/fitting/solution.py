"""From starting values to the best optimum that can be found."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.assessment.fitting.marginal import for_a_first_mode, integrate, random_flags, remarks
from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.search import search
from scaa.compiled.cache import compile_lowered
from scaa.inference.box import Floats, hessian
from scaa.inference.optimiser.lbfgs import lbfgs
from scaa.inference.optimiser.optimum import Optimum, find_optimum
from scaa.model import engine
from scaa.model.parts import parts_in
from scaa.model.processes import Process
from scaa.model.structure import unpack
from scaa.problem.assembly import Problem
from scaa.spec.findings.record import Finding, finding

Progress = Callable[[str], None]

TUNING_ROUNDS = 200
TUNING_TOLERANCE = 1e-5
SMALLEST_TUNED_SD = 1e-3


@dataclass(frozen=True, eq=False)
class Solution:
    """`optimum` is in the free parameters of `objective`."""

    objective: Objective
    optimum: Optimum
    failures: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    summary: dict = field(default_factory=dict)  # further entries of summary.json

    @property
    def values(self) -> Floats:
        return self.objective.whole(self.optimum.minimum.point)


def solve(
    objective: Objective, curvature: Floats | None, progress: Progress, *, may_search: bool = True
) -> Solution:
    """`curvature` is a Hessian from a neighbouring fit."""
    if not random_flags(objective).any():
        solution = _joint_mode(objective, curvature, progress, may_search)
    else:
        summary = {}
        if (curvature is None or may_search) and (simpler := for_a_first_mode(objective)):
            mode = _joint_mode(simpler, None, progress, may_search)
            objective, summary = replace(objective, values=mode.values), mode.summary
        optimum, warnings, more = integrate(objective, progress, may_search=may_search)
        solution = Solution(objective, optimum, warnings=warnings, summary=summary | more)
    if objective.evaluator.problem.tuned:
        solution = _tune(solution, progress)
    return replace(solution, warnings=[*solution.warnings, *remarks(objective, solution.optimum)])


def _joint_mode(
    objective: Objective, curvature: Floats | None, progress: Progress, may_search: bool
) -> Solution:
    fitting = objective.evaluator.problem.spec.settings.fitting
    start = objective.start
    summary: dict = {}
    if fitting.optimiser == "lbfgs" and len(start):
        progress("Running L-BFGS")
        start, summary["lbfgs_iterations"] = _run_lbfgs(objective, fitting.max_iterations)
        curvature = None
    progress(f"Estimating {len(start)} parameters")
    optimise = partial(
        find_optimum, objective.gradients, box=objective.box, max_iterations=fitting.max_iterations
    )
    optimum = optimise(start, curvature=curvature)
    if fitting.search and may_search:
        optimum, summary["search"] = search(objective, optimum, progress)
    return Solution(objective, optimum, summary=summary)


def _run_lbfgs(objective: Objective, max_iterations: int) -> tuple[Floats, int]:
    evaluator = objective.evaluator
    positions = np.nonzero(objective.free)[0]

    def function(point: Array, data: Array) -> Array:
        values = jnp.asarray(objective.values).at[positions].set(point)
        return engine.objective(evaluator.problem.layout, values, data)

    return lbfgs(
        function,
        evaluator.data,
        objective.start,
        objective.box,
        hessian(objective.gradients, objective.start, objective.box).diagonal(),
        max_iterations=max_iterations,
        compile_lowered=partial(compile_lowered, device=evaluator.device, one_kernel=False),
    )


def _tune(solution: Solution, progress: Progress) -> Solution:
    """Refit until each tuned SD equals the sample SD of its own deviations."""
    evaluator = solution.objective.evaluator
    problem = evaluator.problem
    positions = [problem.parameters.positions[f"{name}.sd"] for name in problem.tuned]
    progress("Tuning the SD of the deviations")
    failure, remedy = f"Tuning the SD of {', '.join(problem.tuned)} did not settle.", ""
    for _ in range(TUNING_ROUNDS):
        values = solution.values
        spreads = np.array([_sample_sd(problem, values, name) for name in problem.tuned])
        if not spreads.min() > SMALLEST_TUNED_SD:
            remedy = "It shrinks to zero: fix it, or estimate it with random = true."
            break
        if np.abs(np.log(spreads) - values[positions]).max() < TUNING_TOLERANCE:
            tuned = dict(zip(problem.tuned, np.exp(values[positions]).tolist(), strict=True))
            return replace(solution, summary={**solution.summary, "tuned_sd": tuned})
        values[positions] = np.log(spreads)
        objective = replace(solution.objective, values=values)
        if random_flags(objective).any():
            optimum = integrate(objective, progress).optimum
        else:
            curvature = solution.optimum.curvature.hessian
            optimum = find_optimum(
                objective.gradients, objective.start, objective.box, curvature=curvature
            )
        solution = replace(solution, objective=objective, optimum=optimum)
    return replace(solution, failures=[finding("not_converged", failure, remedy)])


def _sample_sd(problem: Problem, values: Floats, name: str) -> float:
    """Of a process's innovations, in units of any table of SDs."""
    layout = problem.layout
    model = layout.filled(layout.blocks(values), unpack(problem.data, layout.arrays))
    process = next(each for each in parts_in(model, Process) if each.name == name)
    assert process.density
    scaled = process.with_deviations().innovations * np.exp(-process.density.row_log_sd)[:, None]
    sample = scaled[process.density.weight > 0]
    return sample.std(ddof=1) if sample.size > 1 else 0.0
