"""The model's objective as a function of the free parameters alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scaa.compiled.evaluator import Evaluator
from scaa.inference.box import Box, Flags, Floats
from scaa.problem.sharing import with_shared


@dataclass(frozen=True, eq=False)
class Objective:
    """`values` is a whole parameter vector; those of it that are not `free` stay as they are."""

    evaluator: Evaluator
    values: Floats
    free: Flags

    @cached_property
    def box(self) -> Box:
        parameters, free = self.evaluator.problem.parameters, self.free
        return Box(parameters.lower[free], parameters.upper[free], parameters.scale[free])

    @property
    def start(self) -> Floats:
        return self.values[self.free]

    def whole(self, points: Floats) -> Floats:
        """Free parameters to whole vectors, along the last axis."""
        values = np.empty((*points.shape[:-1], len(self.values)))
        values[...] = self.values
        values[..., self.free] = points
        return with_shared(self.evaluator.problem.layout, values)

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = self.evaluator.gradients(self.whole(points))
        return values, gradients[:, self.free]

    def series(self, points: Floats) -> Floats:
        return self.evaluator.series(self.whole(points))
