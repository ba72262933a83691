"""Deviations as states, for the length of a Laplace fit.

Process errors and the steps of a walk each move every later year. The logs of the survivors and the
walk's levels do not, so the Hessian is banded in them. The change has a Jacobian of 1: the marginal
likelihood is the same, and the results are given in the model's own parameters.
"""

from dataclasses import dataclass, replace

import numpy as np

from scaa.assessment.fitting.objective import Objective
from scaa.inference.box import Box, Floats, jacobian
from scaa.inference.optimiser.optimum import Optimum
from scaa.model.parts import with_parts
from scaa.model.processes import Process
from scaa.model.structure import Layout
from scaa.problem.assembly import Problem

SURVIVAL = "mortality.process_error"


@dataclass(frozen=True, eq=False)
class Coordinates:
    objective: Objective
    changed: dict[str, np.ndarray]  # the positions of each series that is replaced

    @property
    def layout(self) -> Layout:
        layout = self.objective.evaluator.problem.layout

        def in_states(process: Process) -> Process:
            if process.design is None or process.name not in self.changed:
                return process
            design = replace(process.design, summed=False)
            return replace(process, design=design, of_numbers=process.name == SURVIVAL)

        return replace(layout, structure=with_parts(layout.structure, Process, in_states))

    def states(self, values: Floats) -> Floats:
        states = values.copy()
        for name, at in self.changed.items():
            if name == SURVIVAL:
                states[at] += self._log_survivors(values).ravel()
            else:
                states[at] = values[at].cumsum()
        return states

    def parameters(self, states: Floats) -> Floats:
        values = states.copy()
        for name, at in self.changed.items():
            values[at] = 0.0 if name == SURVIVAL else np.diff(states[at], prepend=0.0)
        if SURVIVAL in self.changed:
            ages = len(self.objective.evaluator.problem.spec.ages)
            for year, at in enumerate(self.changed[SURVIVAL].reshape(-1, ages)):
                values[at] = states[at] - self._log_survivors(values)[year]
        return values

    def _log_survivors(self, values: Floats) -> Floats:
        """[year before the last, age], without that year's error. Zero where there are no fish."""
        evaluator = self.objective.evaluator
        found, present = evaluator.results(values).dynamics, evaluator.problem.model.states.present
        with np.errstate(all="ignore"):
            return np.where(present, np.log(found.population.numbers) - found.rates.total, 0.0)[:-1]

    def in_parameters(self, optimum: Optimum) -> Optimum:
        """Of an optimum that was found in the states."""
        objective, minimum, curvature = self.objective, optimum.minimum, optimum.curvature
        if not self.changed:
            return optimum
        if not np.isfinite(minimum.value):
            return replace(optimum, minimum=replace(minimum, point=objective.start))
        point = self.parameters(objective.whole(minimum.point))[objective.free]

        def states(points: Floats) -> Floats:
            return np.array([self.states(row)[objective.free] for row in objective.whole(points)])

        box, random = objective.box, objective.evaluator.problem.parameters.random[objective.free]
        box = Box(
            np.where(random, -np.inf, box.lower), np.where(random, np.inf, box.upper), box.scale
        )
        forth = jacobian(states, point, box, central=True).T
        back = np.linalg.inv(forth)
        curvature = replace(
            curvature,
            hessian=forth.T @ curvature.hessian @ forth,
            covariance=back @ curvature.covariance @ back.T,
            downhill=None if curvature.downhill is None else back @ curvature.downhill,
        )
        return Optimum(replace(minimum, point=point), curvature)


def coordinates_of(objective: Objective) -> Coordinates:
    problem = objective.evaluator.problem
    integrated, changed = problem.parameters.random & objective.free, {}
    for name, process in problem.processes.items():
        members, design = process.parameters.ravel(), process.design
        suits = _survival_suits(problem) if name == SURVIVAL else process.kind == "random_walk"
        if design and suits and integrated[members].all() and design.share is None:
            changed[name] = members
    banded = SURVIVAL in changed or problem.spec.settings.numbers.of_survivors
    # A user's term may read any parameter by its name.
    return Coordinates(objective, changed if banded and not problem.layout.structure.terms else {})


def _survival_suits(problem: Problem) -> bool:
    error, curve = problem.spec.settings.mortality.process_error, problem.model.curve
    return not (error.sum_to_zero or error.until is not None or (curve and curve.follows_esbi))
