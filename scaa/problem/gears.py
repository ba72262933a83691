"""The parameters and arrays of fleets, surveys and their data."""

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.inputs.catches import TotalData
from scaa.inputs.compositions import CompositionData
from scaa.model import structure
from scaa.problem.at_age import POWER, add_at_age
from scaa.problem.functions import add_function, add_likelihood_parameters
from scaa.problem.processes import add_effects, add_rates
from scaa.problem.registry import Default, Registry
from scaa.problem.variation import add_quantity, add_spread
from scaa.spec.extensions import forms
from scaa.spec.settings.gears import Composition, Fleet, Index, Survey, Total
from scaa.spec.settings.parameters import Varying
from scaa.spec.table import Floats

TYPICAL_F = 0.15


def add_fleet(
    registry: Registry, label: str, fleet: Fleet, curves: tuple[str, ...]
) -> structure.Fleet:
    name, data, errors = f"fleets.{label}", registry.inputs.fleets[label], registry.errors
    support, with_effort = data.support, data.support.with_effort
    catchability = intensity = None
    rates = None
    if fleet.rates:
        key = "f_at_age" if fleet.f_at_age else "catchability_at_age"
        effort = np.where(data.closed, 0.0, 1.0 if fleet.f_at_age else data.effort)
        registry.add_array(f"{name}.effort", effort)
        start = TYPICAL_F / (effort.mean() or 1)
        rates = errors.call(add_rates, registry, f"{name}.{key}", fleet.rates, start)
    if with_effort.any():
        default = Default(TYPICAL_F / data.effort[with_effort].mean())
        path = f"{name}.catchability"
        catchability = add_quantity(
            registry, path, [(path, fleet.catchability, default)], with_effort
        )
        registry.add_array(f"{name}.effort", np.where(with_effort, data.effort, 0.0))
    if support.modelled.any():
        catch = registry.inputs.totals.get(f"{name}.catch")
        vanishing = catch.used & (catch.observed == 0) if catch else None
        path = f"{name}.intensity"
        declared = [(path, support.intensity, Default(TYPICAL_F))]
        intensity = add_quantity(registry, path, declared, support.modelled, vanishing)
        registry.add_array(f"{name}.without_effort", support.without_effort)
    if support.link is not None:
        registry.add_array(f"{name}.link", support.link)
    if data.ties is not None:
        registry.add_array(f"{name}.ties", data.ties * ~data.closed[:, None])
    if fleet.maximum_f:
        registry.add_array(f"{name}.maximum_f", fleet.maximum_f)
    if data.released is not None:
        registry.add_array(f"{name}.retained", 1 - data.released)
        registry.add_array(f"{name}.released_dead", data.released * (fleet.release_mortality or 0))
    return structure.Fleet(
        name,
        label,
        curves,
        catchability,
        intensity,
        tied=data.ties is not None,
        releases=data.released is not None,
        limited=fleet.maximum_f is not None,
        catch=errors.call(_add_total, registry, f"{name}.catch", fleet.catch),
        composition=errors.call(
            _add_composition, registry, f"{name}.composition", fleet.composition
        ),
        discards=errors.call(_add_total, registry, f"{name}.discards", fleet.discards),
        discard_composition=errors.call(
            _add_composition, registry, f"{name}.discard_composition", fleet.discard_composition
        ),
        at_age=errors.call(add_at_age, registry, f"{name}.at_age", fleet.at_age),
        rates=rates,
    )


def add_survey(
    registry: Registry, label: str, survey: Survey, curves: tuple[str, ...]
) -> structure.Survey:
    name, errors = f"surveys.{label}", registry.errors
    index = registry.inputs.totals.get(f"{name}.index")
    observed: Flags = index.used if index else np.zeros(len(registry.aligner.years), dtype=bool)
    if at_age := registry.inputs.at_age.get(f"{name}.at_age"):
        observed = observed | at_age.used_years
    path = f"{name}.catchability"
    level = Varying(start=1.0, fixed=True) if survey.catchability_by_age else survey.catchability
    catchability = add_quantity(registry, path, [(path, level, Default(1e-5))], observed)
    registry.add_array(f"{name}.timing", 0.0 if survey.timing == "mean" else survey.timing)
    return structure.Survey(
        name,
        label,
        curves,
        catchability,
        averaged=survey.timing == "mean",
        origin=survey.origin,
        index=errors.call(_add_total, registry, f"{name}.index", survey.index),
        composition=errors.call(
            _add_composition, registry, f"{name}.composition", survey.composition, survey.origin
        ),
        at_age=errors.call(add_at_age, registry, f"{name}.at_age", survey.at_age),
        measures=survey.measures,
        by_age=bool(survey.catchability_by_age),
        deviations=errors.call(
            add_effects, registry, f"{name}.catchability_deviations", survey.catchability_deviations
        ),
    )


def log_observed(data: TotalData, added_constant: float) -> Floats:
    return np.log(np.where(data.used, data.observed + added_constant, 1.0))


def observed_proportions(data: CompositionData) -> Floats:
    """A year without a sample is given a harmless one, which counts for nothing."""
    return np.where(data.sample_size[:, None] > 0, data.proportions, 1 / len(data.ages))


def _add_total(registry: Registry, name: str, total: Total | None) -> structure.Total | None:
    if total is None:
        return None
    data = registry.inputs.totals[name]
    registry.add_array(f"{name}.log_observed", log_observed(data, total.added_constant))
    registry.add_array(f"{name}.weight", data.used * total.emphasis)
    registry.add_array(f"{name}.added_constant", total.added_constant)
    registry.add_array(f"{name}.per_fish", data.per_fish)
    power, needed = None, data.used
    if isinstance(total, Index) and total.known_sd is not None:
        known = registry.aligner.yearly(f"{name}.known_sd", total.known_sd)
        registry.aligner.require(f"{name}.known_sd", needed & (known == 0), "an SD cannot be zero.")
        registry.add_array(f"{name}.known_sd", np.nan_to_num(known))
        needed = needed & np.isnan(known)
    if isinstance(total, Index) and "power" in total.model_fields_set:
        power = add_quantity(registry, f"{name}.power", [(f"{name}.power", total.power, POWER)])
    spread = add_spread(registry, name, total.sd, registry.aligner.years, needed)
    return structure.Total(name, spread, power)


def _add_composition(
    registry: Registry, name: str, composition: Composition | None, origin: str = "all"
) -> structure.Composition | None:
    if composition is None:
        return None
    data, ages = registry.inputs.compositions[name], registry.aligner.spec.ages
    sampled = data.sample_size > 0
    mean_size = data.sample_size[sampled].mean() if sampled.any() else 1.0
    registry.add_array(f"{name}.observed", observed_proportions(data), repeat=True)
    sizes = np.where(sampled, data.sample_size, mean_size)
    registry.add_array(f"{name}.sample_size", sizes, repeat=True)
    registry.add_array(f"{name}.mean_sample_size", mean_size)
    registry.add_array(f"{name}.added_constant", composition.added_constant)
    registry.add_array(f"{name}.emphasis", sampled * composition.emphasis)
    if data.per_fish is not None:
        registry.add_array(f"{name}.per_fish", data.per_fish)
    if data.ageing_error is not None:
        registry.add_array(f"{name}.ageing_error", data.ageing_error)
        registry.add_array(f"{name}.periods", data.periods)
    form = forms("composition_likelihood", registry.settings.extensions)[composition.likelihood]
    parameters = add_likelihood_parameters(registry, name, form, composition)
    bins = data.proportions.shape[1:]
    words = (f"one year's proportions, of shape {bins}", "one number, such as a .sum() over ages")
    start, stop = ages.index(data.ages[0]), ages.index(data.ages[-1]) + 1
    return structure.Composition(
        name,
        add_function(registry, form, (bins, bins, ()), (), words),
        parameters,
        (start, stop),
        pool_younger=composition.younger == "pooled" and start > 0,
        pool_older=composition.older == "pooled" and stop < len(ages),
        weighted=data.per_fish is not None,
        ageing_error=data.ageing_error is not None,
        origin=composition.origin or origin,
    )
