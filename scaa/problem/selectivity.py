"""The parameters and arrays of selectivity curves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.inputs.checks import check_curve, gears, own_selectivity
from scaa.model import selectivity as model
from scaa.model.processes import Process
from scaa.problem.functions import add_function, add_parameters
from scaa.problem.processes import add_effects
from scaa.problem.registry import Default, Registry, age_ranges
from scaa.problem.variation import add_parameter_set
from scaa.spec.errors import InputError
from scaa.spec.extensions import forms
from scaa.spec.settings.gears import Survey
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.selectivity import Curve
from scaa.spec.table import Floats

# A slope of this much per age is a step: from 0.005% to 99.995% selected within one age.
STEEPEST = 20.0


class CurveUse(NamedTuple):
    """The fields of a gear that say which curves it takes."""

    curves: tuple[str, ...] = ()
    periods: Floats | None = None


def add_selectivity(registry: Registry) -> tuple[tuple[model.Curve, ...], dict[str, CurveUse]]:
    """Every curve in use, and each gear's use of them."""
    settings = registry.settings
    in_use: dict[str, tuple[Curve, Flags]] = {}
    by_gear: dict[str, CurveUse] = {}
    others = []
    for label, (gear_path, gear) in gears(settings).items():
        with registry.errors.attempt():
            if getattr(gear, "rates", None):
                continue
            if (survey := settings.surveys.get(label)) and survey.lacks_selectivity:
                others.append(_add_catchability(registry, gear_path, survey))
                by_gear[label] = CurveUse((others[-1].name,))
                continue
            path, selectivity = own_selectivity(settings, label)
            curves: list[tuple[str, Curve]] = [(path, selectivity)]
            periods = np.ones((1, len(registry.aligner.years)))
            if selectivity.blocks:
                names = [selectivity.blocks[year] for year in sorted(selectivity.blocks)]
                curves = [(f"curves.{name}", settings.curves[name]) for name in names]
                periods = registry.aligner.periods(f"{path}.blocks", selectivity.blocks)
            for (name, curve), period in zip(curves, periods, strict=True):
                in_use[name] = (curve, (period > 0) | in_use.get(name, (curve, False))[1])
            used = tuple(name for name, _ in curves)
            by_gear[label] = CurveUse(used, periods if len(used) > 1 else None)
    for name in settings.curves:
        if f"curves.{name}" not in in_use:
            registry.aligner.remarks.warn(
                "no_effect", f"No fleet or survey uses [curves.{name}].", setting=f"curves.{name}"
            )
    own = (registry.errors.call(_add_curve, registry, name, *use) for name, use in in_use.items())
    return (*own, *others), by_gear


def _add_catchability(registry: Registry, path: str, survey: Survey) -> model.Curve:
    """In place of a curve: catchability at age, or 1 for a survey that selects no fish."""
    name, ages, listed = (
        f"{path}.catchability_by_age",
        registry.aligner.ages,
        sorted(survey.catchability_by_age),
    )
    registry.aligner.check_ages(name, listed)
    selected = np.ones((1, len(ages)))
    if not listed:
        return model.Curve(name=name, selected=selected)
    declared = [(f"{name}.{age}", survey.catchability_by_age[age], Default(1e-5)) for age in listed]
    data = registry.inputs.at_age.get(f"{path}.at_age")
    active = data.used_years if data else None
    parameters = add_parameter_set(registry, name, declared, active)
    return model.Curve(
        name=name, selected=selected, parameters=parameters, ages=age_ranges(listed, ages)
    )


def _add_curve(registry: Registry, name: str, curve: Curve, active: Flags) -> model.Curve:
    aligner = registry.aligner
    ages = aligner.ages
    if registry.errors:  # if one of them is this curve's, the checks below would follow from it
        check_curve(aligner, name, curve)
    selected: np.ndarray = (ages >= (curve.first_age or 0))[None, :]
    form = forms("curve", registry.settings.extensions).get(curve.curve)
    parameters = function = size = ranges = None
    normalise = curve.divisor_of(form)
    if curve.curve == "fixed":
        selected = aligner.by_age(f"{name}.values", curve.values, from_age=curve.first_age)
        by_maximum = normalise == "maximum"
        divisor = selected.max(axis=1) if by_maximum else selected @ (ages == curve.reference)
        if normalise != "none":
            problem = "the selectivity that the curve is divided by is zero."
            aligner.require(f"{name}.values", divisor == 0, problem)
    elif form is None:
        default = Default(0.5, upper=1.0, logged=False, scale=0.5)
        if curve.deviations:  # they move it by its logit, so the scale near zero matters
            default = Default(0.5, upper=1.0)
        # Noise on the natural scale could make a selectivity negative.
        varying = Default(0.5)
        declared = [
            (f"{name}.ages.{age}", value, default if value.vary.kind == "constant" else varying)
            for age, value in sorted(curve.ages.items())
        ]
        parameters = add_parameter_set(registry, name, declared, active)
        ranges = age_ranges(sorted(curve.ages), ages)
    else:
        length = registry.inputs.biology.length
        size = length if curve.on == "length" and length is not None else ages[None, :] * 1.0
        defaults = curve_defaults(size[:, selected[0]], curve.on)
        parameters = add_parameters(registry, name, form, curve, defaults, active)
        size = np.where(selected, size, size.max())
        if curve.on == "length" and normalise.startswith("reference"):
            size = np.pad(size, ((0, 0), (0, 1)), constant_values=curve.reference or 0.0)
        words = (
            f"one year's sizes, of shape {size.shape[1:]}",
            f"a value for each of the {size.shape[1]} sizes",
        )
        function = add_function(registry, form, (size.shape[1:],), size.shape[1:], words)
    if parameters and not active.any():
        registry.blocks[name] = [
            entry._replace(free=False, prior_weight=0.0) for entry in registry.blocks[name]
        ]
    given = (
        [curve.parameter(key) for key in form.parameters]
        if form
        else [curve.ages[age] for age in sorted(curve.ages)]
    )
    deviations, bounds = _add_deviations(registry, name, curve, given, active)
    return model.Curve(
        name=name,
        selected=selected,
        parameters=parameters,
        function=function,
        size=size,
        ages=ranges,
        normalise=normalise,
        reference=ages == curve.reference if curve.reference is not None else None,
        dome=bool(form and form.options["dome"]),
        deviations=deviations,
        bounds=bounds,
    )


def _add_deviations(
    registry: Registry, curve_name: str, curve: Curve, given: Sequence[Parameter], active: Flags
) -> tuple[Process | None, Any]:
    """With `Curve.bounds`.

    They act on the logit between a parameter's given bounds, on the log of its distance above
    a lower bound alone, and otherwise on the scale on which it is estimated.
    """
    name, entries = f"{curve_name}.deviations", registry.blocks.get(curve_name, [])
    if curve.deviations is None or not active.any():
        return None, None
    free = np.array([not parameter.fixed for parameter in given], dtype=bool)
    if not free.any():
        raise InputError(f"{name} needs a curve with estimated parameters.")
    if curve.deviations.ages or curve.deviations.last_age is not None:
        raise InputError(f"{name} has one for each estimated parameter: remove ages and last_age.")
    bounds = []
    for entry, parameter in zip(entries, given, strict=True):
        bounded = entry.logged or parameter.lower is not None or bool(curve.ages)
        lower, upper = parameter.lower or 0.0, parameter.upper or (1.0 if curve.ages else math.inf)
        bounds.append((lower, 1 / (upper - lower), 1) if bounded and entry.free else (0, 0, 0))
    keys = [entry.name.rpartition(".")[2] for entry, own in zip(entries, free, strict=True) if own]
    labels = [int(key) if key.isdecimal() else key for key in keys]
    columns = np.where(free, np.cumsum(free) - 1, -1)
    process = add_effects(registry, name, curve.deviations, active, (labels, columns))
    return process, np.transpose(bounds)


def curve_defaults(size: Floats, on: str) -> dict[str, Default]:
    """Rough starts and wide bounds, from the ages or lengths that a curve spans."""
    smallest, largest = float(size.min()), float(size.max())
    span = max(largest - smallest, 1.0)
    per_age = span / max(size.shape[1] - 1, 1)
    on_length = on == "length"
    lowest = smallest / 4 if on_length else smallest - 2 * per_age

    def inflection(share: float, beyond: float) -> Default:
        start = smallest + share * span
        return Default(start, lowest, largest + beyond * span, on_length, scale=2 * per_age)

    def slope(rise: float) -> Default:
        return Default(rise / span, lower=0.05 / span, upper=STEEPEST / per_age)

    middle = math.log(max(float(np.median(size)), 1.5))
    return {
        "inflection": inflection(0.5 if on_length else 0.25, 0.5),
        "slope": slope(8.0),
        "descending_inflection": inflection(0.8, 1.0),
        "descending_slope": slope(4.0),
        "log_median": Default(middle, lower=middle / 10, upper=middle + 3),
        "log_sd": Default(0.25 if on_length else 0.5, lower=0.01, upper=5.0),
    }
