"""A model without its gears: biology, natural mortality, recruits and the first year."""

from dataclasses import replace

from scaa.model.mortality import Biology, Mortality
from scaa.model.processes import Process
from scaa.model.states import NumberStates
from scaa.model.structure import Model
from scaa.problem.initial import add_initial
from scaa.problem.processes import add_effects
from scaa.problem.recruitment import TYPICAL_Z, add_recruitment, typical_recruits
from scaa.problem.registry import Default, Registry, age_ranges
from scaa.problem.states import add_states, check_states
from scaa.problem.strains import add_strains
from scaa.problem.variation import add_deviations, add_parameter_set
from scaa.spec.table import Floats


def add_population(registry: Registry) -> Model:
    """A part with an error is None, so that the others are checked too."""
    settings, errors, aligner = registry.settings, registry.errors, registry.aligner
    errors.call(check_states, settings)
    biology = errors.call(_biology, registry)
    spawning, output = _spawning(registry)
    powers = errors.call(add_strains, registry, spawning)
    typical = errors.call(typical_recruits, registry) or 1e5
    recruitment = errors.call(add_recruitment, registry, typical, output)
    typical += registry.inputs.recruits.stocked.mean()
    initial = errors.call(add_initial, registry, typical)
    mortality = errors.call(_add_mortality, registry, errors.call(_add_process_error, registry))
    states = NumberStates()
    with errors.attempt():
        states = add_states(registry, initial, recruitment.predicted, typical, TYPICAL_Z)
    path, process = "mortality.natural_deviations", settings.mortality.natural_deviations
    deviations = errors.call(add_effects, registry, path, process)
    return Model(
        one=1.0,
        biology=biology,
        mortality=mortality and replace(mortality, natural_deviations=deviations),
        recruitment=recruitment,
        powers=powers,
        states=states,
        initial=initial,
        is_last_year=aligner.years == settings.last_year,
        report_ages=errors.call(aligner.within, "report.ages", settings.report.ages),
        report_weighting=settings.report.weighting,
    )


def _spawning(registry: Registry) -> tuple[Floats, Floats]:
    """[year, age]: a fish's female spawning biomass, and its output as the curve counts it."""
    settings, biology = registry.settings, registry.inputs.biology
    spawning = settings.biology.female_fraction * biology.maturity * biology.spawning_weight
    in_eggs = settings.recruitment.wild and settings.recruitment.wild.spawners == "eggs"
    return spawning, spawning * biology.eggs_per_weight if in_eggs else spawning


def _biology(registry: Registry) -> Biology:
    settings, aligner = registry.settings, registry.aligner
    spawning, output = _spawning(registry)

    def share(key: str) -> Floats | None:
        given = getattr(settings.biology, key)
        return None if given is None else aligner.by_age(f"biology.{key}", given, most=1)

    return Biology(
        weight=registry.inputs.biology.weight,
        spawning_biomass=spawning,
        spawning_output=output,
        spawning_time=settings.biology.spawning_time,
        f_before_spawning=share("f_before_spawning"),
        m_before_spawning=share("m_before_spawning"),
        staying=None if settings.plus_group else aligner.ages < settings.last_age,
    )


def _add_process_error(registry: Registry) -> Process | None:
    settings, aligner = registry.settings, registry.aligner
    return add_deviations(
        registry,
        "mortality.process_error",
        settings.mortality.process_error,
        aligner.years,
        aligner.years < settings.last_year,
        series=[f",{age}" for age in aligner.ages],
    )


def _add_mortality(registry: Registry, process_error: Process | None) -> Mortality:
    groups, ages = registry.settings.mortality.natural, registry.aligner.ages
    biology = registry.inputs.biology
    mortality = Mortality(lamprey=biology.lamprey, process_error=process_error)
    if not groups:
        return replace(mortality, known_natural=biology.known_natural)
    starts = {name: group.from_age or ages[0] for name, group in groups.items()}
    names, default = sorted(groups, key=lambda name: starts[name]), Default(0.2, 1e-3, 10.0)
    declared = [(f"mortality.natural.{name}", groups[name], default) for name in names]
    return replace(
        mortality,
        natural=add_parameter_set(registry, "mortality.natural", declared),
        groups=age_ranges([starts[name] for name in names], ages),
    )
