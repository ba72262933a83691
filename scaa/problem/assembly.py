"""A spec as the numbers that the compiled model takes."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scaa.inputs.aligning import Flags
from scaa.inputs.reading import Inputs, read_inputs
from scaa.model.design import by_year
from scaa.model.functions import Function
from scaa.model.structure import Deviations, Layout, Process, Shapes, Structure
from scaa.problem.covariates import add_covariate
from scaa.problem.functions import needs_code, unused_findings
from scaa.problem.gears import add_fleet, add_survey
from scaa.problem.population import add_population
from scaa.problem.registry import Entry, Registry
from scaa.problem.selectivity import add_selectivity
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
    arrays: dict[str, Floats]  # the data by name, without padding
    penalised: dict[str, Deviations]
    tuned: list[str]
    findings: list[Finding]
    traced: list[tuple[Extension, Function]]  # each use of a user's function
    processes: dict[str, Process]

    @property
    def extensions(self) -> list[Extension]:
        """Those of the spec that the model uses."""
        return [each for each in self.spec.extensions if any(each is use for use, _ in self.traced)]

    def require_code(self) -> None:
        if absent := [each for each in self.extensions if each.function is None]:
            raise needs_code(absent)

    def members(self, name: str) -> Flags:
        """Of the whole vector: the parameters of this series of deviations."""
        own = np.array([key.rpartition("[")[0] == name for key in self.parameters.names])
        return own & self.parameters.deviation

    def design(self, name: str) -> Floats:
        """[year, parameter]: the matrix that gives one series of these penalised deviations."""
        size = self.members(name).sum() // dict(self.layout.parameters)[name][1]
        return by_year(self.penalised[name], self.arrays, np.eye(size))


def find_errors(spec: Spec, errors: Collector) -> None:
    """Go through a spec that is known to have errors, and raise them with any others."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # about its NaN
        _structure(Registry(spec, errors))


def _structure(registry: Registry) -> Structure:
    settings, errors = registry.settings, registry.errors
    registry.add_array("one", 1.0)  # for Context.stored
    population = errors.call(add_population, registry)
    curves, by_gear = errors.call(add_selectivity, registry) or ((), {})

    def each(add: Callable[..., Any], kind: str, *, gears: bool = True) -> tuple[Any, ...]:
        return tuple(
            errors.call(add, registry, name, section, *[by_gear.get(name, ())] * gears)
            for name, section in getattr(settings, kind, {}).items()
        )

    fleets, surveys = each(add_fleet, "fleets"), each(add_survey, "surveys")
    covariates = each(add_covariate, "covariates", gears=False)
    # What follows reads every parameter, and would miss those that an error has left out.
    errors.stop()
    structure = Structure(
        population, curves, fleets, surveys, settings.report.weighting, covariates
    )
    return replace(
        add_terms(registry, structure),
        shared=share_parameters(registry),
        priors_transform=any(
            entry.prior_weight and entry.prior_lognormal != entry.logged
            for block in registry.blocks.values()
            for entry in block
        ),
    )


def build_problem(spec: Spec, like: Layout | None = None) -> Problem:
    """With `like`, pad to that layout where it has room, so that its programs serve."""
    with Collector() as errors:
        if errors.call(read_inputs, spec) is None:
            find_errors(spec, errors)
        registry = Registry(spec, errors)
        structure = _structure(registry)
    settings = spec.settings
    remarks = Remarks()
    remarks.add(*(finding("model_note", note, setting="notes") for note in settings.notes))
    remarks.add(*spec.findings, *registry.inputs.findings, *registry.aligner.remarks.findings)
    remarks.add(*unused_findings(settings))
    blocks = tuple((name, _block_shape(registry, name)) for name in registry.blocks)
    arrays = tuple((name, values.shape) for name, values in registry.arrays.items())
    # Users' terms and quantities count years from the end, and sum over them.
    if like and like.structure == structure and not (structure.terms or structure.quantities):
        longer = like.arrays[: -len(PRIOR_ARRAYS)]
        if _has_room(like.parameters, blocks) and _has_room(longer, arrays):
            same_years = _history(longer) == _history(arrays)
            blocks, arrays = (like.parameters, longer) if same_years else (blocks, arrays)

    entries: list[Entry] = []
    for name, shape in blocks:
        block = registry.blocks[name]
        entries += block + [PADDING] * (math.prod(shape) - len(block))
    parameters = Parameters.from_entries(entries)
    data = [_padded(registry, name, shape) for name, shape in arrays] + _priors(parameters)
    arrays += tuple((name, (len(entries),)) for name in PRIOR_ARRAYS)
    return Problem(
        spec,
        registry.inputs,
        Layout(structure, blocks, arrays),
        parameters,
        np.concatenate(data, dtype=float),
        registry.arrays,
        registry.penalised,
        registry.tuned,
        remarks.findings,
        registry.traced,
        registry.processes,
    )


PRIOR_ARRAYS = ("prior_weight", "prior_mean", "prior_log_sd", "prior_to_log", "prior_to_natural")


def _priors(parameters: Parameters) -> list[np.ndarray]:
    has_prior = parameters.prior_weight > 0
    return [
        parameters.prior_weight,
        parameters.prior_mean,
        np.log(parameters.prior_sd),
        has_prior & parameters.prior_lognormal & ~parameters.logged,
        has_prior & ~parameters.prior_lognormal & parameters.logged,
    ]


def _block_shape(registry: Registry, name: str) -> tuple[int, ...]:
    size, width = len(registry.blocks[name]), registry.widths.get(name)
    return (size,) if width is None else (size // width, width)


def _history(arrays: Shapes) -> tuple[int, int]:
    """Years before the first fitted one, and ages: padding may only add later years."""
    shapes = dict(arrays)
    return shapes["stocked"][0] - shapes["weight"][0], shapes["weight"][1]


def _has_room(larger: Shapes, smaller: Shapes) -> bool:
    return [name for name, _ in larger] == [name for name, _ in smaller] and all(
        len(big) == len(small) and all(a >= b for a, b in zip(big, small, strict=True))
        for (_, big), (_, small) in zip(larger, smaller, strict=True)
    )


def _padded(registry: Registry, name: str, shape: tuple[int, ...]) -> Floats:
    values = registry.arrays[name]
    if values.shape != shape:
        widths = [(0, big - small) for big, small in zip(shape, values.shape, strict=True)]
        values = np.pad(values, widths, mode="edge" if name in registry.repeated else "constant")
    return values.ravel()
