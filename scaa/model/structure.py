"""A whole model, and where its arrays lie in the two flat vectors that a program takes."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from scaa.forms.lazy import jax, jnp
from scaa.model.fleets import Fleet
from scaa.model.functions import Function
from scaa.model.initial import Initial
from scaa.model.mortality import Biology, Mortality
from scaa.model.observations.covariates import Covariate, multiplier_of
from scaa.model.origins import Powers
from scaa.model.parameters import ParameterSet, Priors, WholeVector
from scaa.model.parts import Array, ByAge, ByYear, Part, Scalar, with_arrays
from scaa.model.recruitment import Recruitment, StockRecruit
from scaa.model.selectivity import Curve
from scaa.model.states import NumberStates
from scaa.model.surveys import Survey

Shape = tuple[int, ...]
Place = tuple[str, int]  # a block of parameters, and a position in it


class Term(Part):
    """A user's own component of the objective."""

    function: Function
    parameters: ParameterSet | None
    emphasis: Scalar


class Model(Part):
    one: Scalar  # a 1 that the compiler cannot know, and so the first of the data
    covariates: tuple[Covariate, ...] = ()
    curves: tuple[Curve, ...] = ()
    fleets: tuple[Fleet, ...] = ()
    biology: Biology
    mortality: Mortality
    recruitment: Recruitment
    powers: Powers | None
    states: NumberStates
    initial: Initial
    surveys: tuple[Survey, ...] = ()
    is_last_year: ByYear
    report_ages: ByAge
    report_weighting: str
    terms: tuple[Term, ...] = ()
    quantities: tuple[Function, ...] = ()
    priors: Priors | None = None  # the last of the data
    vector: WholeVector = None  # every parameter, once the model is at some values

    @property
    def shape(self) -> Shape:
        """Years and ages."""
        return self.biology.weight.shape

    @property
    def gears(self) -> tuple[Fleet | Survey, ...]:
        return *self.fleets, *self.surveys

    @property
    def curve(self) -> StockRecruit | None:
        return self.recruitment.wild.curve if self.recruitment.wild else None

    def multiplier(self, target: str, of: str = "") -> ByYear | None:
        """That of the covariates on a target, as an `Effect` names it."""
        return multiplier_of(self.covariates, self.shape[0], target, of)


@dataclass(frozen=True)
class Layout:
    """The key of a compiled program. Two problems with one layout share their programs."""

    structure: Model  # with a Slot for every array
    parameters: tuple[tuple[str, Shape], ...]  # the blocks of the parameter vector
    arrays: tuple[Shape, ...]  # those of the data vector
    shared: tuple[tuple[Place, Place], ...] = ()  # each parameter that is the same as another

    def __hash__(self) -> int:
        """Quick, as every fit looks its programs up by it."""
        return hash((self.parameters, self.arrays))

    @cached_property
    def block_starts(self) -> dict[str, int]:
        sizes = accumulate((math.prod(shape) for _, shape in self.parameters), initial=0)
        return dict(zip(dict(self.parameters), sizes, strict=False))

    def blocks(self, vector: Array) -> dict[str, Array]:
        shapes = dict(self.parameters)
        return dict(zip(shapes, unpack(vector, tuple(shapes.values())), strict=True))

    def filled(self, blocks: dict[str, Array], arrays: list[Array]) -> Model:
        data = iter(arrays)
        return with_arrays(
            self.structure, lambda slot, _: next(data) if slot.block is None else blocks[slot.block]
        )

    def model_at(self, parameters: Any, data: Any) -> Model:
        """Either may come unpacked, as its blocks or its arrays, if a loop has done that once."""
        unpacked = isinstance(parameters, dict)
        blocks = {**parameters} if unpacked else self.blocks(jnp.asarray(parameters))
        for (block, at), (source, position) in self.shared:
            borrows = np.arange(len(blocks[block])) == at
            blocks[block] = jnp.where(borrows, blocks[source][position], blocks[block])
        if self.shared or unpacked:
            parameters = jnp.concatenate([blocks[name].ravel() for name, _ in self.parameters])
        arrays = data if isinstance(data, list) else unpack(jnp.asarray(data), self.arrays)
        return replace(self.filled(blocks, arrays), vector=parameters)


def unpack(flat: Array, shapes: tuple[Shape, ...]) -> list[Array]:
    """Those of a NumPy vector are views of it."""
    sizes = [math.prod(shape) for shape in shapes]
    if isinstance(flat, np.ndarray):
        parts = [flat[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True)]
    else:
        # The gradient of one split is one concatenation; that of many slices is a sum of paddings.
        parts = jax.lax.split(flat, sizes)
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
