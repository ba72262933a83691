"""A spec as the numbers that the compiled model takes."""

import math
import operator
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scaa.inputs.aligning import Flags
from scaa.inputs.reading import Inputs, read_inputs
from scaa.model.functions import Function
from scaa.model.observations.base import DataSeries
from scaa.model.parameters import Priors
from scaa.model.parts import REPEATED, Slot, parts_in, with_arrays
from scaa.model.processes import Process
from scaa.model.structure import Layout, Model, Shape, unpack
from scaa.problem.covariates import add_covariate
from scaa.problem.functions import needs_code, unused_findings
from scaa.problem.gears import add_fleet, add_survey
from scaa.problem.population import add_population
from scaa.problem.registry import Entry, Registry
from scaa.problem.selectivity import CurveUse, add_selectivity
from scaa.problem.sharing import share_parameters
from scaa.problem.terms import add_terms
from scaa.spec.errors import Collector
from scaa.spec.extensions import Extension
from scaa.spec.findings.record import Finding, Warned, finding
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.spec.table import Floats

PADDING = Entry("", 0.0, free=False)


@dataclass(frozen=True, eq=False)
class Parameters:
    """The fields of `Entry`, each over the whole vector. Padding has an empty name."""

    names: list[str]
    start: Floats
    free: Flags
    logged: Flags
    lower: Floats
    upper: Floats
    scale: Floats
    random: Flags
    deviation: Flags
    guessed: Flags
    may_be_flat: Flags
    prior_weight: Floats
    prior_mean: Floats
    prior_sd: Floats
    prior_lognormal: Flags

    @classmethod
    def from_entries(cls, entries: list[Entry]) -> "Parameters":
        names, *columns = zip(*entries, strict=True)
        return cls(list(names), *(np.array(column) for column in columns))

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names) if name}

    @cached_property
    def real(self) -> NDArray[np.intp]:
        """The positions that are not padding."""
        return np.array(list(self.positions.values()), dtype=np.intp)

    def natural(self, values: Floats) -> Floats:
        """From the estimation scale to natural units, along the last axis."""
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(values), values)


@dataclass(frozen=True, eq=False)
class Problem(Warned):
    spec: Spec
    inputs: Inputs
    layout: Layout
    parameters: Parameters
    data: Floats
    unpadded: Layout
    tuned: list[str]  # the processes whose SD is tuned by refitting
    findings: list[Finding]
    traced: list[tuple[Extension, Function]]  # each use of a user's function

    @property
    def extensions(self) -> list[Extension]:
        """Those of the spec that the model uses."""
        return [each for each in self.spec.extensions if any(each is use for use, _ in self.traced)]

    def require_code(self) -> None:
        if absent := [each for each in self.extensions if each.function is None]:
            raise needs_code(absent)

    @cached_property
    def model(self) -> Model:
        """Its data, and in place of each parameter its position in the whole vector."""
        return self.view(self.data)

    def view(self, data: np.ndarray) -> Model:
        """`model` with another data vector, which can be changed through it. It has no padding."""
        layout, own = self.layout, self.unpadded

        def cut(values: Any, shape: Shape) -> Any:
            return values[(..., *map(slice, shape))]

        blocks = layout.blocks(np.arange(len(self.parameters.names)))
        blocks = {name: cut(blocks[name], shape) for name, shape in own.parameters}
        arrays = unpack(data, layout.arrays)
        # The priors are last, and span the whole vector with its padding.
        return layout.filled(blocks, [*map(cut, arrays, own.arrays), *arrays[len(own.arrays) :]])

    @cached_property
    def processes(self) -> dict[str, Process]:
        """Those of `model` that have a density and some deviations, by name."""
        every = parts_in(self.model, Process)
        return {each.name: each for each in every if each.density and each.parameters.size}

    @cached_property
    def observations(self) -> dict[str, Any]:
        return observations_of(self.model)


def observations_of(model: Model) -> dict[str, Any]:
    return {series.name: series for series in parts_in(model, DataSeries)}


def find_errors(spec: Spec, errors: Collector) -> None:
    """Go through a spec that is known to have errors, and raise them with any others."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # about its NaN
        _model(registry := Registry(spec, errors))
        share_parameters(registry)


def _model(registry: Registry) -> Model:
    settings, errors = registry.settings, registry.errors
    model = errors.call(add_population, registry)
    curves, uses = errors.call(add_selectivity, registry) or ((), {})

    def gears(add: Callable[..., Any], sections: dict[str, Any]) -> tuple[Any, ...]:
        return tuple(
            errors.call(add, registry, label, section, uses.get(label, CurveUse()))
            for label, section in sections.items()
        )

    fleets, surveys = gears(add_fleet, settings.fleets), gears(add_survey, settings.surveys)
    covariates = tuple(
        errors.call(add_covariate, registry, *each) for each in settings.covariates.items()
    )
    # What follows reads every parameter, and would miss those that an error has left out.
    errors.stop()
    model = replace(model, curves=curves, fleets=fleets, surveys=surveys, covariates=covariates)
    return add_terms(registry, model)


def build_problem(spec: Spec, like: Layout | None = None) -> Problem:
    """With `like`, pad to that layout where it has room, so that its programs serve."""
    with Collector() as errors:
        if errors.call(read_inputs, spec) is None:
            find_errors(spec, errors)
        registry = Registry(spec, errors)
        model, shared = _model(registry), share_parameters(registry)
    settings, remarks = spec.settings, Remarks()
    remarks.add(*(finding("model_note", note, setting="notes") for note in settings.notes))
    remarks.add(*spec.findings, *registry.inputs.findings, *registry.aligner.remarks.findings)
    remarks.add(*unused_findings(settings))

    structure, arrays = _apart(model)
    blocks = tuple((name, _block_shape(registry, name)) for name in registry.blocks)
    own = layout = Layout(structure, blocks, tuple(values.shape for values, _ in arrays), shared)
    if like and _can_pad(own, like):
        longer = replace(like.structure, priors=None)
        layout = Layout(longer, like.parameters, like.arrays[: len(arrays)], shared)
    entries: list[Entry] = []
    for name, shape in layout.parameters:
        block = registry.blocks[name]
        entries += block + [PADDING] * (math.prod(shape) - len(block))
    parameters = Parameters.from_entries(entries)
    priors, more = _apart(_priors(parameters))
    layout = replace(
        layout,
        structure=replace(layout.structure, priors=priors),
        arrays=layout.arrays + tuple(values.shape for values, _ in more),
    )
    data = np.concatenate(list(map(_padded, arrays + more, layout.arrays)))
    tuned, findings, traced = registry.tuned, remarks.findings, registry.traced
    return Problem(spec, registry.inputs, layout, parameters, data, own, tuned, findings, traced)


def _apart(part: Any) -> tuple[Any, list[tuple[Floats, bool]]]:
    """Its structure, and each array of its data with whether padding repeats its last year."""
    arrays = []

    def slot(values: Any, annotations: tuple[str, ...]) -> Slot:
        if isinstance(values, Slot):
            return values
        arrays.append((np.asarray(values, dtype=float), REPEATED in annotations))
        return Slot(shape=arrays[-1][0].shape)

    return with_arrays(part, slot), arrays


def _priors(parameters: Parameters) -> Priors:
    other_scale = (parameters.prior_weight > 0) & (parameters.prior_lognormal != parameters.logged)
    return Priors(
        weight=parameters.prior_weight,
        mean=parameters.prior_mean,
        log_sd=np.log(parameters.prior_sd),
        to_log=other_scale & ~parameters.logged if other_scale.any() else None,
        to_natural=other_scale & parameters.logged if other_scale.any() else None,
    )


def _block_shape(registry: Registry, name: str) -> Shape:
    size, width = len(registry.blocks[name]), registry.widths.get(name)
    return (size,) if width is None else (size // width, width)


def _can_pad(own: Layout, like: Layout) -> bool:
    """Only later years can be added."""

    def fits(shape: Shape, room: Shape) -> bool:
        return len(shape) == len(room) and all(map(operator.le, shape, room))

    def earlier_years_and_ages(model: Model) -> Shape:
        return model.recruitment.stocked.shape[0] - model.shape[0], model.shape[1]

    model, (ours, theirs) = own.structure, (dict(each.parameters) for each in (own, like))
    return (
        (model, own.shared, list(ours))
        == (replace(like.structure, priors=None), like.shared, list(theirs))
        # Users' terms and quantities count years from the end, and sum over them.
        and not (model.terms or model.quantities)
        and earlier_years_and_ages(model) == earlier_years_and_ages(like.structure)
        and all(map(fits, (*ours.values(), *own.arrays), (*theirs.values(), *like.arrays)))
    )


def _padded(array: tuple[Floats, bool], shape: Shape) -> Floats:
    values, repeats = array
    if values.shape != shape:
        widths = [(0, big - small) for big, small in zip(shape, values.shape, strict=True)]
        values = np.pad(values, widths, mode="edge" if repeats else "constant")
    return values.ravel()
