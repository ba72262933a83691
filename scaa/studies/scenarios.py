"""The runs of a sensitivity study, from its settings or from the model itself."""

import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.assessment.simulation import with_new_tables
from scaa.forms.compositions import LOGISTIC_NORMALS
from scaa.io.models.reading import change_spec
from scaa.problem.sharing import shared_positions
from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_GRID, MAX_RUNS
from scaa.spec.settings.base import sections
from scaa.spec.settings.sensitivity import Sensitivity
from scaa.spec.spec import Spec
from scaa.spec.table import Table
from scaa.studies.refitting import natural_values

LEAVE_OUT = "leave_out"
M_FACTORS = (0.8, 1.2)
WEIGHT_FACTORS = (0.5, 2.0)
LAMPREY_FACTORS = (0.5, 1.5)


@dataclass(frozen=True, eq=False)
class SensitivityRun:
    """One planned run. `build` may read tables, so it is called here and never on a worker."""

    name: str
    group: str
    description: str
    build: Callable[[], Spec]
    hold: dict[str, float] = field(default_factory=dict)


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _changing(
    base: Fit, name: str, group: str, changes: Mapping[str, Any], text: str = ""
) -> SensitivityRun:
    text = text or "; ".join(f"{key} = {_shown(value)}" for key, value in changes.items())
    return SensitivityRun(name, group, text, partial(change_spec, base.spec, changes))


def check_size(settings: Sensitivity) -> None:
    sizes = {group: math.prod(map(len, grid.values())) for group, grid in settings.grids.items()}
    for group, size in sizes.items():
        if size > MAX_GRID:
            raise InputError(
                f"The grid '{group}' has {size:,} combinations, and the limit is {MAX_GRID:,}. "
                "Split it, or use fewer values."
            )
    if (runs := len(settings.scenarios) + sum(sizes.values())) > MAX_RUNS:
        raise InputError(f"The study has {runs:,} runs, and the limit is {MAX_RUNS:,}. Split it.")


def declared(base: Fit, settings: Sensitivity) -> Iterator[SensitivityRun]:
    for name, scenario in settings.scenarios.items():
        yield _changing(base, name, name, scenario.set, scenario.description)
    for group, grid in settings.grids.items():
        levels = (_labelled(values).items() for values in grid.values())
        for combination in itertools.product(*levels):
            labels, values = zip(*combination, strict=True)
            changes = dict(zip(grid, values, strict=True))
            yield _changing(base, f"{group}: {', '.join(labels)}", group, changes)
    if settings.leave_out:
        yield from left_out(base)


def _labelled(values: list[Any]) -> dict[str, Any]:
    """Tables of settings are too long for a run's name, and go by their number."""
    return {
        f"#{number}" if isinstance(value, dict) else _shown(value): value
        for number, value in enumerate(values, 1)
    }


def automatic(base: Fit) -> Iterator[SensitivityRun]:
    """The runs of a model that declares none."""
    spec, inputs = base.spec, base.problem.inputs
    mortality, values = spec.settings.mortality, natural_values(base)
    for factor in M_FACTORS:
        name, text = f"natural_mortality: x {factor:g}", f"M at all ages is {factor:g} x the base's"
        tables = {}
        if not mortality.natural:
            scaled = inputs.biology.known_natural * factor
            table = Table(tuple(spec.years), tuple(spec.ages), scaled, f"M x {factor:g}")
            tables["mortality.natural_table"] = table
        groups = (f"mortality.natural.{group}" for group in mortality.natural)
        hold = {group: values[group] * factor for group in groups}
        yield SensitivityRun(
            name, "natural_mortality", text, partial(with_new_tables, spec, tables), hold
        )
    for factor in LAMPREY_FACTORS if inputs.biology.lamprey.any() else ():
        changes = {"mortality.lamprey_scale": mortality.lamprey_scale * factor}
        yield _changing(base, f"lamprey: x {factor:g}", "lamprey", changes)
    settings: dict[str, Any] = dict(sections(spec.settings))
    # The logistic-normal takes only the ratios of sample sizes.
    weighed = [
        name
        for name, data in inputs.compositions.items()
        if data.sample_size.any() and settings[name].likelihood not in LOGISTIC_NORMALS
    ]
    for factor in WEIGHT_FACTORS if weighed else ():
        changes = {
            f"{name}.sample_size_scale": settings[name].sample_size_scale * factor
            for name in weighed
        }
        group, text = "composition_weight", f"Sample sizes of compositions x {factor:g}"
        yield _changing(base, f"{group}: x {factor:g}", group, changes, text)
    yield from left_out(base)


def left_out(base: Fit) -> Iterator[SensitivityRun]:
    """A run without each data source that is in the likelihood, and without each survey."""
    inputs, settings = base.problem.inputs, base.spec.settings
    aged = [name for name, data in inputs.compositions.items() if data.sample_size.any()]
    aged += [name for name, data in inputs.at_age.items() if data.used.any()]
    totals = [name for name, data in inputs.totals.items() if data.used.any()]
    choices = {name: [name] for name in sorted([*totals, *aged]) if not _sets_removals(base, name)}
    for survey in (f"surveys.{name}" for name in settings.surveys):
        parts = [f"{survey}.index", f"{survey}.composition"]
        if all(part in choices for part in parts):
            choices[survey] = parts
    if inputs.recruits.origin_counts.any():
        choices["recruitment.origin_counts"] = ["recruitment.origin_counts"]
    for label, parts in choices.items():
        hold = _orphaned_selectivity(base, aged, parts)
        text = f"Without {label}" + ("; its selectivity is held at the base's" if hold else "")
        build = partial(base.spec.with_settings, {f"{part}.emphasis": 0 for part in parts})
        yield SensitivityRun(f"without {label.partition('.')[2]}", LEAVE_OUT, text, build, hold)


def _sets_removals(base: Fit, name: str) -> bool:
    """Whether F would have nothing to rest on without this catch."""
    if not name.endswith(".catch"):
        return name.startswith("fleets.") and name.endswith(".at_age")
    label = name.split(".")[1]
    data, fleets = base.problem.inputs.fleets[label], base.spec.settings.fleets
    other_catches = sum(
        total.used.any() for key, total in base.problem.inputs.totals.items() if ".catch" in key
    )
    vary = fleets[label].intensity.vary
    loose = vary.kind == "free" or not vary.emphasis
    lacks_effort = not ((data.effort > 0) | data.closed).all()
    # Nor is there a scale to the stock without any catch, unless stocking gives one.
    no_scale = other_catches == 1 and base.spec.settings.recruitment.stocked is None
    return no_scale or (loose and lacks_effort)


def _orphaned_selectivity(base: Fit, aged: list[str], removed: list[str]) -> dict[str, float]:
    """Selectivity parameters that would be left with neither ages nor a prior to inform them."""
    structure, parameters = base.problem.layout.structure, base.problem.parameters
    curves = {gear.name: set(gear.curves) for gear in (*structure.fleets, *structure.surveys)}
    orphans: set[str] = set()
    informed: set[str] = set()
    for name in aged:
        (orphans if name in removed else informed).update(curves[name.rpartition(".")[0]])
    lenders = shared_positions(base.problem.layout).values()
    prefixes = tuple(f"{curve}." for curve in orphans - informed)
    values = natural_values(base)
    return {
        name: values[name]
        for name, at in parameters.positions.items()
        if name.startswith(prefixes) and parameters.free[at] and not parameters.prior_weight[at]
        if at not in lenders
    }
