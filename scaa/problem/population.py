"""The parameters and arrays of mortality, recruitment and the first year's numbers."""

import math
from functools import lru_cache

import numpy as np

from scaa.inputs.aligning import spans
from scaa.model import structure
from scaa.model.cohorts import step
from scaa.problem.functions import add_function, add_parameters
from scaa.problem.processes import add_effects
from scaa.problem.registry import Default, Entry, Registry, declare
from scaa.problem.states import add_states, check_states, recruits_walk
from scaa.problem.strains import add_strains
from scaa.problem.variation import add_deviations, add_quantity
from scaa.spec.errors import InputError
from scaa.spec.extensions import forms
from scaa.spec.settings.parameters import Parameter, Variation
from scaa.spec.settings.population import Wild
from scaa.spec.table import Floats

TYPICAL_Z = 0.4  # for starting values only


def add_population(registry: Registry) -> structure.Population:
    settings, errors = registry.settings, registry.errors
    errors.call(check_states, settings)
    powers = errors.call(add_strains, registry, errors.call(_add_biology, registry))
    post_stocking = errors.call(_add_stocked, registry)
    typical = errors.call(_typical_recruits, registry) or 1e5
    wild = errors.call(_add_wild_origin, registry, typical)
    errors.call(_add_first_year, registry, typical)
    process_error = errors.call(_add_process_error, registry)
    natural = errors.call(_add_natural_mortality, registry)
    states = None
    with errors.attempt():
        states = add_states(registry, typical + registry.inputs.recruits.stocked.mean(), TYPICAL_Z)
    deviations = settings.mortality.natural_deviations
    return structure.Population(
        natural,
        process_error,
        natural_deviations=add_effects(registry, "mortality.natural_deviations", deviations),
        stocked=settings.recruitment.stocked is not None,
        post_stocking=post_stocking,
        wild=wild,
        powers=powers,
        origin_counts=settings.recruitment.origin_counts is not None,
        history=settings.initial.kind == "history",
        initial_centre=settings.initial.penalty.centre if settings.initial.penalty else None,
        states=states,
    )


def _add_stocked(registry: Registry) -> structure.Deviations | None:
    stocked, recruits = registry.settings.recruitment.stocked, registry.inputs.recruits
    registry.add_array("stocked", recruits.stocked)
    survival = stocked.vary if stocked else Variation()
    return add_deviations(
        registry, "recruitment.stocked.vary", survival, recruits.years, recruits.stocked > 0
    )


def _add_wild_origin(registry: Registry, typical: float) -> structure.Wild | None:
    recruitment, recruits = registry.settings.recruitment, registry.inputs.recruits
    registry.add_array("wild_expected", recruits.has_wild)
    wild = _add_wild(registry, recruitment.wild, typical) if recruitment.wild else None
    if recruitment.origin_counts:
        registry.add_array("origin_counts", recruits.origin_counts)
        registry.add_array("origin_emphasis", recruitment.origin_counts.emphasis)
    return wild


def _add_first_year(registry: Registry, typical: float) -> None:
    initial, recruits = registry.settings.initial, registry.inputs.recruits
    if initial.kind == "history":
        registry.add_array("history", history_survival(recruits.history_mortality)[-1])
    else:
        _add_initial(registry, typical + recruits.stocked.mean())
    if initial.random:
        registry.add_array("initial.random", ())
        registry.add_array("flat_precision", 0.0)
        for block in {"initial", "wild_early"} & set(registry.blocks):
            registry.blocks[block] = [e._replace(random=e.free) for e in registry.blocks[block]]


def _add_process_error(registry: Registry) -> structure.Deviations | None:
    settings, aligner = registry.settings, registry.aligner
    return add_deviations(
        registry,
        "mortality.process_error",
        settings.mortality.process_error,
        aligner.years,
        aligner.years < settings.last_year,
        series=[f",{age}" for age in aligner.ages],
    )


def history_survival(mortality: Floats) -> Floats:
    """[year, age, year of recruitment]: fish alive per recruit of each earlier year.

    The years run from the first of the history to the first fitted one.
    """
    return _history_survival(np.asarray(mortality, dtype=float).tobytes(), *mortality.shape)


@lru_cache(maxsize=4)
def _history_survival(content: bytes, n_years: int, n_ages: int) -> Floats:
    """Kept, as every refit asks for the same one twice."""
    mortality = np.frombuffer(content).reshape(n_years, n_ages)
    older, alive = np.zeros((n_years, n_ages)), []
    for recruits, rates in zip(np.eye(n_years), mortality, strict=True):
        older, numbers = step(older, recruits, np.exp(-rates))
        alive.append(numbers)
    survival = np.array([*alive, older]).transpose(0, 2, 1)
    survival.flags.writeable = False
    return survival


def _add_biology(registry: Registry) -> Floats:
    """Gives the spawning biomass of a fish, [year, age]."""
    settings, biology = registry.settings, registry.inputs.biology
    spawning = settings.biology.female_fraction * biology.maturity * biology.spawning_weight
    wild = settings.recruitment.wild
    in_eggs = wild is not None and wild.spawners == "eggs"
    for name, values in (
        ("weight", biology.weight),
        ("lamprey", biology.lamprey),
        ("spawning_biomass", spawning),
        ("spawning_output", spawning * biology.eggs_per_weight if in_eggs else spawning),
    ):
        registry.add_array(name, values, repeat=True)
    registry.add_array("spawning_time", settings.biology.spawning_time)
    for key in ("f_before_spawning", "m_before_spawning"):
        if (share := getattr(settings.biology, key)) is not None:
            values = registry.aligner.by_age(f"biology.{key}", share, most=1)
            registry.add_array(key, values, repeat=True)
    if not settings.plus_group:
        registry.add_array("staying", registry.aligner.ages < settings.last_age)
    registry.add_array("is_last_year", registry.aligner.years == settings.last_year)
    registry.add_array("report_ages", registry.aligner.within("report.ages", settings.report.ages))
    return spawning


def _add_natural_mortality(registry: Registry) -> structure.Quantity | None:
    groups, ages = registry.settings.mortality.natural, registry.aligner.ages
    if not groups:
        registry.add_array("known_natural", registry.inputs.biology.known_natural, repeat=True)
        return None
    starts = {name: group.from_age or ages[0] for name, group in groups.items()}
    names = sorted(groups, key=lambda name: starts[name])
    group = np.searchsorted([starts[name] for name in names], ages, side="right") - 1
    registry.add_array("natural_groups", group == np.arange(len(names))[:, None])
    default = Default(0.2, lower=1e-3, upper=10.0)
    declared = [(f"mortality.natural.{name}", groups[name], default) for name in names]
    return add_quantity(registry, "mortality.natural", declared)


def _typical_recruits(registry: Registry) -> float:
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


def _add_wild(registry: Registry, wild: Wild, typical: float) -> structure.Wild:
    name, recruits = "recruitment.wild", registry.inputs.recruits
    years, first_year = recruits.years, registry.settings.first_year
    lag = wild.lag_at(registry.settings.first_age)
    _check_curve(registry, wild)
    if lag > len(years) + 200:
        raise InputError(f"{name}.lag is {lag} years, far more than the model has.")
    expected = recruits.has_wild
    are_states = registry.settings.numbers.of_recruits is not None
    if wild.curve != "none" or are_states:
        unknown_parents = lag if wild.curve != "none" and wild.early_years == "free" else 0
        expected = expected & (years >= first_year + unknown_parents)
        if are_states:  # the first wild recruits have no density
            expected = expected & (np.cumsum(recruits.has_wild) > 1)
        early = recruits.has_wild & ~expected
        start = math.log(typical)
        entries = [Entry(f"{name}.early[{year}]", start, logged=True) for year in years[early]]
        registry.add_block("wild_early", entries)
        registry.add_array("wild_early", np.eye(len(years))[:, early])
        registry.add_array("wild_expected", expected)
    alive = np.exp(-TYPICAL_Z * np.arange(len(registry.aligner.ages)))
    spawners = float(registry.arrays["spawning_output"].mean(axis=0) @ alive)
    spawners *= typical + recruits.stocked.mean()
    if wild.curve != "none" and not spawners:
        raise InputError(f"{name} has a stock-recruit curve, but no fish spawn. Check maturity.")
    spawners = spawners or 1.0
    defaults = {
        "level": Default(typical),
        "alpha": Default((1 if wild.curve == "proportional" else 2) * typical / spawners),
        "beta": Default((math.log(2) if wild.curve == "ricker" else 1.0) / spawners),
        "steepness": Default(0.7, lower=0.20001, upper=1.0, logged=False, scale=0.4),
        "unfished": Default(typical if wild.unfished_is == "recruits" else 2 * spawners),
    }
    function, form = None, forms("stock_recruit", registry.settings.extensions).get(wild.curve)
    if form:
        parameters = add_parameters(registry, name, form, wild, defaults)
        words = ("one number of spawners", "one number of recruits")
        function = add_function(registry, form, ((),), (), words)
    else:
        level = [(f"{name}.level", wild.level, defaults["level"])]
        parameters = add_quantity(registry, name, level)
        if recruits_walk(registry.settings):
            registry.blocks[name] = [
                registry.blocks[name][0]._replace(name="", free=False, prior_weight=0.0)
            ]
    assert parameters
    if are_states and "vary" in wild.model_fields_set and wild.vary.kind != "constant":
        registry.aligner.remarks.warn(
            "no_effect", f"{name}.vary has no effect, because of [numbers].", setting=f"{name}.vary"
        )
    vary = Variation() if are_states else wild.vary
    deviations = add_deviations(registry, f"{name}.vary", vary, years, expected)
    if wild.penalise_log_expected:
        registry.add_array("wild_log_expected", expected * wild.vary.emphasis)
    return structure.Wild(
        wild.curve,
        function,
        parameters,
        deviations,
        wild.spawners == "esbi",
        lag,
        wild.early_years,
        wild.unfished_is,
        wild.penalise_log_expected,
    )


def _check_curve(registry: Registry, wild: Wild) -> None:
    first_age, time = registry.settings.first_age, registry.settings.biology.spawning_time
    warn = registry.aligner.remarks.warn
    if wild.lag == 0 and first_age:
        raise InputError(
            f"recruitment.wild.lag is 0, but recruits of age {first_age} cannot be the young of "
            "the same year. A lag of 0 needs first_age = 0."
        )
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
    elif (
        wild.lag == 0
        and registry.arrays["spawning_output"][:, 0].any()
        and not registry.settings.numbers.of_recruits
    ):
        warn(
            "age_0_not_parents",
            "Some fish of age 0 are mature, but with recruitment.wild.lag = 0 they are not "
            "counted among their own parents.",
            setting="recruitment.wild.lag",
            ages=[0],
        )


def _add_initial(registry: Registry, typical: float) -> None:
    settings, ages = registry.settings, registry.aligner.ages
    initial, recruitment = settings.initial, settings.recruitment
    both = recruitment.stocked and recruitment.wild
    wild_share = (initial.wild_fraction or 0.0) if both else float(recruitment.wild is not None)
    wild = np.full(len(ages), wild_share)
    unstocked = registry.inputs.recruits.never_stocked
    wild[unstocked] = float(wild_share > 0)
    stocked = np.where(unstocked, 0.0, 1 - wild)
    empty = (ages >= (initial.zero_from_age or math.inf)) | (wild + stocked == 0)
    empty |= np.isin(ages, [age for age, given in initial.numbers.items() if _is_zero(given)])
    sources = np.array([initial.tied.get(age, age) for age in ages.tolist()])
    empty |= (ages == ages[0]) | np.isin(sources, ages[empty])
    given = [age for age, number in initial.numbers.items() if not _is_zero(number)]
    if idle := [age for age in given if empty[age - ages[0]]]:
        registry.aligner.remarks.warn(
            "no_effect",
            f"initial.numbers has no effect at age {spans(idle)}, where the first year has no "
            "fish: see initial.zero_from_age and the stocking table.",
            setting="initial.numbers",
            ages=idle,
        )
    estimated = ages[~empty & (sources == ages)]
    entries = [
        declare(
            f"initial.numbers.{age}",
            initial.numbers.get(age, Parameter()),
            Default(typical * math.exp(-TYPICAL_Z * min(age - ages[0], 15))),
        )
        for age in estimated.tolist()
    ]
    if not all(entry.logged for entry in entries):
        raise InputError("initial.numbers are estimated on the log scale; remove `scale`.")
    mapping = (sources[:, None] == estimated) & ~empty[:, None]
    registry.add_block("initial", entries)
    registry.add_array("initial_ages", mapping)
    registry.add_array("initial_wild", wild)
    registry.add_array("initial_stocked", stocked)
    if penalty := initial.penalty:
        if penalty.centre == "start" and any(entry.guessed for entry in entries):
            raise InputError('initial.penalty.centre = "start" needs a start for every age.')
        centre = mapping @ np.exp([entry.start for entry in entries])
        centre[0] = penalty.recruits or 0.0
        counted = ~empty
        counted[0] = penalty.centre == "equilibrium" or penalty.recruits is not None
        registry.add_array("initial_centre", centre)
        registry.add_array("initial_weight", counted * penalty.emphasis)
        registry.add_array("initial_sd", penalty.sd)
        registry.add_array("initial_log_centre", penalty.penalise_log_expected)


def _is_zero(parameter: Parameter) -> bool:
    return parameter.fixed and parameter.start == 0
