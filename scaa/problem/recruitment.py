"""The parameters and arrays of stocked and wild recruits."""

import math
from dataclasses import replace

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.model import recruitment
from scaa.model.observations.origin_counts import OriginCounts
from scaa.model.processes import Process
from scaa.problem.functions import add_function, add_parameters
from scaa.problem.registry import Default, Entry, Registry
from scaa.problem.states import recruits_walk
from scaa.problem.variation import add_deviations, add_parameter_set
from scaa.spec.errors import InputError
from scaa.spec.extensions import forms
from scaa.spec.settings.parameters import Variation
from scaa.spec.settings.population import Wild
from scaa.spec.table import Floats

TYPICAL_Z = 0.4  # for starting values only


def add_recruitment(registry: Registry, typical: float, output: Floats) -> recruitment.Recruitment:
    """`output` is a fish's spawning output, [year, age]."""
    settings, recruits = registry.settings.recruitment, registry.inputs.recruits
    post_stocking = registry.errors.call(_add_post_stocking, registry)
    wild = counts = None
    if settings.wild:
        wild = registry.errors.call(_add_wild, registry, settings.wild, typical, output)
    if settings.origin_counts:
        counts = OriginCounts(
            name="recruitment.origin_counts",
            counts=recruits.origin_counts,
            emphasis=settings.origin_counts.emphasis,
        )
    return recruitment.Recruitment(
        has_stocked=settings.stocked is not None,
        stocked=recruits.stocked,
        post_stocking=post_stocking,
        predicted=_predicted(registry),
        wild=wild,
        origin_counts=counts,
    )


def _add_post_stocking(registry: Registry) -> Process | None:
    stocked, recruits = registry.settings.recruitment.stocked, registry.inputs.recruits
    survival = stocked.vary if stocked else Variation()
    return add_deviations(
        registry, "recruitment.stocked.vary", survival, recruits.years, recruits.stocked > 0
    )


def typical_recruits(registry: Registry) -> float:
    """A rough number of wild recruits: a few for each fish killed, less those stocked."""
    killed = 0.0
    for name, total in registry.inputs.totals.items():
        if name.startswith("fleets.") and (total.observed > 0).any() and total.per_fish.any():
            killed += np.nanmean(total.observed) / total.per_fish[total.per_fish > 0].mean()
    for name, data in registry.inputs.at_age.items():
        if name.startswith("fleets.") and (years := data.observed_years).any():
            killed += np.nansum(data.observed) / years.sum()
    stocked = registry.inputs.recruits.stocked.mean()
    return float(max(3 * killed - stocked, 0.1 * stocked)) or 1e5


def _predicted(registry: Registry) -> Flags:
    """[year of recruitment]: the wild recruits that a level or a curve predicts."""
    settings, recruits = registry.settings, registry.inputs.recruits
    wild, predicted = settings.recruitment.wild, recruits.has_wild
    if wild and wild.curve != "none":
        unknown_parents = wild.lag_at(settings.first_age) if wild.early_years == "free" else 0
        predicted = predicted & (recruits.years >= settings.first_year + unknown_parents)
    if settings.numbers.of_recruits:  # the first wild recruits have no density
        later = (recruits.years >= settings.first_year) & (np.cumsum(recruits.has_wild) > 1)
        predicted = predicted & later
    return predicted


def _add_wild(registry: Registry, wild: Wild, typical: float, output: Floats) -> recruitment.Wild:
    name, recruits = "recruitment.wild", registry.inputs.recruits
    years, predicted = recruits.years, _predicted(registry)
    _check_curve(registry, wild, output)
    are_states = registry.settings.numbers.of_recruits is not None
    log_early = early_years = None
    if wild.curve != "none" or are_states:
        early, start = recruits.has_wild & ~predicted, math.log(typical)
        entries = [Entry(f"{name}.early[{year}]", start, logged=True) for year in years[early]]
        log_early = registry.add_block("wild_early", entries)
        early_years = np.eye(len(years))[:, early]
    expectation = _add_expectation(registry, wild, typical, output)
    if are_states and "vary" in wild.model_fields_set and wild.vary.kind != "constant":
        registry.aligner.remarks.warn(
            "no_effect", f"{name}.vary has no effect, because of [numbers].", setting=f"{name}.vary"
        )
    vary = Variation() if are_states else wild.vary
    return replace(
        expectation,
        deviations=add_deviations(registry, f"{name}.vary", vary, years, predicted),
        log_early=log_early,
        early_years=early_years,
        log_expected_weight=predicted * wild.vary.emphasis if wild.penalise_log_expected else None,
    )


def _add_expectation(
    registry: Registry, wild: Wild, typical: float, output: Floats
) -> recruitment.Wild:
    """Their curve or their level."""
    name, settings = "recruitment.wild", registry.settings
    form = forms("stock_recruit", settings.extensions).get(wild.curve)
    if form is None:
        level = add_parameter_set(registry, name, [(f"{name}.level", wild.level, Default(typical))])
        if recruits_walk(settings):
            (unused,) = registry.blocks[name]
            registry.blocks[name] = [unused._replace(name="", free=False, prior_weight=0.0)]
        return recruitment.Wild(curve=None, parameters=level)
    alive = np.exp(-TYPICAL_Z * np.arange(len(registry.aligner.ages)))
    spawners = float(output.mean(axis=0) @ alive)
    spawners *= typical + registry.inputs.recruits.stocked.mean()
    if not spawners:
        raise InputError(f"{name} has a stock-recruit curve, but no fish spawn. Check maturity.")
    defaults = {
        "level": Default(typical),
        "alpha": Default((1 if wild.curve == "proportional" else 2) * typical / spawners),
        "beta": Default((math.log(2) if wild.curve == "ricker" else 1.0) / spawners),
        "steepness": Default(0.7, lower=0.20001, upper=1.0, logged=False, scale=0.4),
        "unfished": Default(typical if wild.unfished_is == "recruits" else 2 * spawners),
    }
    parameters = add_parameters(registry, name, form, wild, defaults)
    assert parameters
    words = ("one number of spawners", "one number of recruits")
    curve = recruitment.StockRecruit(
        function=add_function(registry, form, ((),), (), words),
        lag=wild.lag_at(settings.first_age),
        follows_esbi=wild.spawners == "esbi",
        unfished_is=wild.unfished_is,
        recruits_are_states=settings.numbers.of_recruits is not None,
    )
    return recruitment.Wild(curve=curve, parameters=parameters)


def _check_curve(registry: Registry, wild: Wild, output: Floats) -> None:
    first_age, time = registry.settings.first_age, registry.settings.biology.spawning_time
    warn = registry.aligner.remarks.warn
    if wild.lag == 0 and first_age:
        raise InputError(
            f"recruitment.wild.lag is 0, but recruits of age {first_age} cannot be the young of "
            "the same year. A lag of 0 needs first_age = 0."
        )
    if (lag := wild.lag_at(first_age)) > len(registry.inputs.recruits.years) + 200:
        raise InputError(f"recruitment.wild.lag is {lag} years, far more than the model has.")
    if wild.curve == "none":
        if wild.spawners == "esbi":
            raise InputError(
                'recruitment.wild.spawners = "esbi" needs a stock-recruit curve, such as '
                'curve = "proportional".'
            )
    elif wild.lag is None and first_age and time > 0.5:
        warn(
            "lag_in_doubt",
            f"The stock-recruit curve takes a lag of {first_age} from spawning to recruits of age "
            f"{first_age}, but these fish spawn late in the year (spawning_time = {time:g}).",
            f"If the eggs hatch in the next year, set recruitment.wild.lag = {first_age + 1}; to "
            f"keep the model as it is, set it to {first_age}.",
            setting="recruitment.wild.lag",
        )
    elif wild.lag == 0 and output[:, 0].any() and not registry.settings.numbers.of_recruits:
        warn(
            "age_0_not_parents",
            "Some fish of age 0 are mature, but with recruitment.wild.lag = 0 they are not "
            "counted among their own parents.",
            setting="recruitment.wild.lag",
            ages=[0],
        )
