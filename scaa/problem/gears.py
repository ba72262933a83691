"""The parameters and arrays of fleets, surveys and their data."""

from typing import Any

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.model import fleets, surveys
from scaa.model.observations import compositions, totals
from scaa.problem.at_age import POWER, add_at_age
from scaa.problem.functions import add_function, add_likelihood_parameters
from scaa.problem.processes import add_effects, add_rates
from scaa.problem.registry import Default, Registry
from scaa.problem.selectivity import CurveUse
from scaa.problem.variation import add_parameter_set, add_spread
from scaa.spec.extensions import forms
from scaa.spec.settings.gears import Catch, Composition, Fleet, Index, Survey, Total
from scaa.spec.settings.parameters import Varying

TYPICAL_F = 0.15


def add_fleet(registry: Registry, label: str, fleet: Fleet, use: CurveUse) -> fleets.Fleet:
    name, data, errors = f"fleets.{label}", registry.inputs.fleets[label], registry.errors
    support, with_effort, released = data.support, data.support.with_effort, data.released
    catchability = intensity = rates = None
    effort = np.where(with_effort, data.effort, 0.0)
    if fleet.rates:
        key = "f_at_age" if fleet.f_at_age else "catchability_at_age"
        effort = np.where(data.closed, 0.0, 1.0 if fleet.f_at_age else data.effort)
        start = TYPICAL_F / (effort.mean() or 1)
        rates = errors.call(add_rates, registry, f"{name}.{key}", fleet.rates, start)
    if with_effort.any():
        path, default = f"{name}.catchability", Default(TYPICAL_F / data.effort[with_effort].mean())
        declared = [(path, fleet.catchability, default)]
        catchability = add_parameter_set(registry, path, declared, with_effort)
    if support.modelled.any():
        catch = registry.inputs.totals.get(f"{name}.catch")
        vanishing = catch.used & (catch.observed == 0) if catch else None
        path = f"{name}.intensity"
        declared = [(path, support.intensity, Default(TYPICAL_F))]
        intensity = add_parameter_set(registry, path, declared, support.modelled, vanishing)
    series: dict[str, Any] = {
        key: errors.call(add, registry, f"{name}.{key}", getattr(fleet, key))
        for key, add in (
            ("catch", _add_total),
            ("composition", _add_composition),
            ("discards", _add_total),
            ("discard_composition", _add_composition),
            ("at_age", add_at_age),
        )
    }
    return fleets.Fleet(
        name=name,
        label=label,
        curves=use.curves,
        periods=use.periods,
        effort=effort,
        catchability=catchability,
        intensity=intensity,
        without_effort=support.without_effort if intensity else None,
        link=support.link,
        ties=None if data.ties is None else data.ties * ~data.closed[:, None],
        maximum_f=fleet.maximum_f,
        log_rates=rates,
        rates_need_effort=fleet.catchability_at_age is not None,
        retained=None if released is None else 1 - released,
        released_dead=None if released is None else released * (fleet.release_mortality or 0),
        **series,
    )


def add_survey(registry: Registry, label: str, survey: Survey, use: CurveUse) -> surveys.Survey:
    name, errors = f"surveys.{label}", registry.errors
    index = registry.inputs.totals.get(f"{name}.index")
    observed: Flags = index.used if index else np.zeros(len(registry.aligner.years), dtype=bool)
    if at_age := registry.inputs.at_age.get(f"{name}.at_age"):
        observed = observed | at_age.used_years
    path = f"{name}.catchability"
    level = Varying(start=1.0, fixed=True) if survey.catchability_by_age else survey.catchability
    return surveys.Survey(
        name=name,
        label=label,
        curves=use.curves,
        periods=use.periods,
        catchability=add_parameter_set(registry, path, [(path, level, Default(1e-5))], observed),
        curve_is_catchability=bool(survey.catchability_by_age),
        timing=None if survey.timing == "mean" else survey.timing,
        origin=survey.origin,
        measures=survey.measures,
        index=errors.call(_add_total, registry, f"{name}.index", survey.index),
        composition=errors.call(
            _add_composition, registry, f"{name}.composition", survey.composition, survey.origin
        ),
        at_age=errors.call(add_at_age, registry, f"{name}.at_age", survey.at_age),
        deviations=errors.call(
            add_effects, registry, f"{name}.catchability_deviations", survey.catchability_deviations
        ),
    )


def _add_total(registry: Registry, name: str, total: Total | None) -> totals.Total | None:
    if total is None:
        return None
    data, aligner = registry.inputs.totals[name], registry.aligner
    power, known, needed = None, None, data.used
    if isinstance(total, Index) and total.known_sd is not None:
        known = aligner.yearly(f"{name}.known_sd", total.known_sd)
        aligner.require(f"{name}.known_sd", needed & (known == 0), "an SD cannot be zero.")
        known, needed = np.nan_to_num(known), needed & np.isnan(known)
    if isinstance(total, Index) and "power" in total.model_fields_set:
        path = f"{name}.power"
        power = add_parameter_set(registry, path, [(path, total.power, POWER)])
    log_sd, by_year = add_spread(registry, name, total.sd, aligner.years, needed)
    return totals.Total(
        name=name,
        log_observed=np.log(np.where(data.used, data.observed + total.added_constant, 1.0)),
        emphasis=data.used * total.emphasis,
        redrawn=data.used & (data.observed > 0) if isinstance(total, Catch) else data.used,
        added_constant=total.added_constant,
        per_fish=data.per_fish,
        log_sd=log_sd,
        year_log_sd=by_year,
        known_sd=known,
        power=power,
    )


def _add_composition(
    registry: Registry, name: str, composition: Composition | None, origin: str = "all"
) -> compositions.Composition | None:
    if composition is None:
        return None
    data, ages = registry.inputs.compositions[name], registry.aligner.spec.ages
    sampled = data.sample_size > 0
    mean_size = data.sample_size[sampled].mean() if sampled.any() else 1.0
    form = forms("composition_likelihood", registry.settings.extensions)[composition.likelihood]
    parameters = add_likelihood_parameters(registry, name, form, composition)
    bins = data.proportions.shape[1:]
    words = (f"one year's proportions, of shape {bins}", "one number, such as a .sum() over ages")
    start, stop = ages.index(data.ages[0]), ages.index(data.ages[-1]) + 1
    return compositions.Composition(
        name=name,
        observed=np.where(sampled[:, None], data.proportions, 1 / len(data.ages)),
        sample_size=np.where(sampled, data.sample_size, mean_size),
        mean_sample_size=mean_size,
        sampled=sampled,
        emphasis=composition.emphasis,
        added_constant=composition.added_constant,
        likelihood=add_function(registry, form, (bins, bins, ()), (), words),
        parameters=parameters,
        bins=(start, stop),
        pool_younger=composition.younger == "pooled" and start > 0,
        pool_older=composition.older == "pooled" and stop < len(ages),
        origin=composition.origin or origin,
        per_fish=data.per_fish,
        ageing_error=data.ageing_error,
        periods=None if data.ageing_error is None else data.periods,
    )
