"""Checks that one setting agrees with another, and that none is left without effect."""

from collections.abc import Iterator, Mapping

from scaa.inputs.aligning import Aligner
from scaa.spec.errors import InputError, suggest
from scaa.spec.extensions import forms
from scaa.spec.findings.record import Finding, finding
from scaa.spec.settings.at_age import AtAge
from scaa.spec.settings.base import Section, join, sections
from scaa.spec.settings.gears import Fleet, Survey
from scaa.spec.settings.model import Settings
from scaa.spec.settings.parameters import RANDOM_KINDS, Parameter, Spread, Variation
from scaa.spec.settings.population import Mortality, Stocked, Wild
from scaa.spec.settings.selectivity import Curve, Selectivity


def gears(settings: Settings) -> dict[str, tuple[str, Fleet | Survey]]:
    """Name -> (setting path, settings) of every fleet, then every survey."""
    return {
        name: (f"{kind}.{name}", gear)
        for kind in ("fleets", "surveys")
        for name, gear in getattr(settings, kind).items()
    }


def own_selectivity(settings: Settings, name: str) -> tuple[str, Selectivity]:
    """The path and settings of a gear's selectivity, after following `same_as`."""
    known, seen = gears(settings), [name]
    while lender := known[name][1].selectivity.same_as:
        path = f"{known[name][0]}.selectivity.same_as"
        if lender not in known:
            raise InputError(f"{path}: no fleet or survey is '{lender}'. {suggest(lender, known)}")
        if getattr(known[lender][1], "lacks_selectivity", False):
            raise InputError(f"{path}: the survey {lender} has no selectivity curve to lend.")
        if lender in seen:
            # One message, from whichever gear of the circle it is reached.
            circle = seen[seen.index(lender) :]
            start = circle.index(min(circle, key=list(known).index))
            seen = circle[start:] + circle[:start]
            path = f"{known[seen[-1]][0]}.selectivity.same_as"
            raise InputError(f"{path}: {' and '.join(seen)} borrow in a circle. Give one a curve.")
        if isinstance(other := known[lender][1], Fleet) and other.rates:
            raise InputError(f"{path}: {lender} has a rate for each age, and no curve to lend.")
        seen.append(name := lender)
    path, gear = known[name]
    return f"{path}.selectivity", gear.selectivity


def check_settings(aligner: Aligner) -> None:
    settings, errors = aligner.spec.settings, aligner.errors
    given = dict(sections(settings, defaults=False))
    for path, section in given.items():
        with errors.attempt():
            if isinstance(section, Curve):
                check_curve(aligner, path, section)
            elif isinstance(section, Variation):
                aligner.note_late(f"{path}.years", section.years)
    for name in errors.call(gears, settings) or ():
        with errors.attempt():
            path, selectivity = own_selectivity(settings, name)
            for curve in selectivity.blocks.values():
                if curve not in settings.curves:
                    hint = suggest(curve, settings.curves)
                    errors.add(f"{path}.blocks: there is no [curves.{curve}]. {hint}")
    with errors.attempt():
        aligner.check_ages("report.ages", settings.report.ages or ())
    for check in (_check_natural_mortality, _check_origins, _check_wild, _check_initial):
        errors.call(check, aligner)
    with errors.attempt():
        aligner.remarks.add(*_settings_without_effect(settings, given))


def check_curve(aligner: Aligner, path: str, curve: Curve) -> None:
    aligner.check_ages(path, [curve.first_age, *curve.ages])
    youngest = max(aligner.ages[0], curve.first_age or 0)
    if curve.ages and min(curve.ages) != youngest:
        raise InputError(f"{path}.ages must start at age {youngest}; or set first_age.")
    if curve.on == "length" and aligner.spec.settings.biology.length is None:
        raise InputError(f"{path} is on length, so biology.length is needed.")
    if curve.on == "age" and curve.reference is not None:
        aligner.check_ages(f"{path}.reference", [int(curve.reference)])
        if curve.reference % 1 or curve.reference < youngest:
            raise InputError(f"{path}.reference must be a whole age of {youngest} or more.")
    if curve.curve == "lognormal" and curve.on == "age" and youngest == 0:
        raise InputError(f"{path}: a lognormal curve on age needs first_age = 1 or more.")
    form = forms("curve", aligner.spec.extensions).get(curve.curve)
    if idle := curve.idle_parameters(form.parameters if form else ()):
        headline = f"{path}: a {curve.curve} curve does not use {', '.join(idle)}."
        aligner.remarks.warn("no_effect", headline, setting=path)


def _check_natural_mortality(aligner: Aligner) -> None:
    groups = aligner.spec.settings.mortality.natural
    first = int(aligner.ages[0])
    ages = [first if group.from_age is None else group.from_age for group in groups.values()]
    aligner.check_ages("mortality.natural", ages)
    if groups and (first not in ages or len(set(ages)) < len(ages)):
        raise InputError(
            f"mortality.natural: each group needs a from_age of its own, and one must be {first}."
        )


def _check_origins(aligner: Aligner) -> None:
    settings = aligner.spec.settings
    recruitment = settings.recruitment
    for name, survey in settings.surveys.items():
        for origin in (survey.origin, survey.composition and survey.composition.origin):
            if origin in ("stocked", "wild") and getattr(recruitment, origin) is None:
                aligner.errors.add(
                    f"surveys.{name} counts {origin} fish: add [recruitment.{origin}]."
                )


def _check_wild(aligner: Aligner) -> None:
    settings = aligner.spec.settings
    wild = settings.recruitment.wild
    if wild is None:
        return
    if wild.curve != "none" and wild.vary.kind == "free" and not settings.numbers.of_recruits:
        aligner.errors.add(
            "recruitment.wild: a stock-recruit curve needs deviations with an SD, such as "
            'vary = { kind = "white_noise", sd = 0.6 }.'
        )
    if wild.spawners == "eggs" and settings.biology.eggs_per_weight is None:
        aligner.errors.add('recruitment.wild.spawners = "eggs" needs biology.eggs_per_weight.')
    form = forms("stock_recruit", settings.extensions).get(wild.curve)
    if idle := wild.idle_parameters(form.parameters if form else ["level"]):
        headline = f"recruitment.wild: curve = '{wild.curve}' does not use {', '.join(idle)}."
        aligner.remarks.warn("no_effect", headline, setting="recruitment.wild")


def _check_initial(aligner: Aligner) -> None:
    settings = aligner.spec.settings
    initial, recruitment = settings.initial, settings.recruitment
    if initial.kind == "history" and settings.biology.f_before_spawning is not None:
        aligner.errors.add(
            'initial.kind = "history" has one mortality, which biology.f_before_spawning cannot '
            "divide. Give biology.spawning_time instead."
        )
    named = [*initial.numbers, *initial.tied, *initial.tied.values(), initial.zero_from_age]
    aligner.errors.call(aligner.check_ages, "initial", named)
    if settings.first_age in named:
        aligner.errors.add(f"initial: age {settings.first_age} are recruits; name older ages only.")
    for age, younger in initial.tied.items():
        if younger >= age or younger in initial.tied or age in initial.numbers:
            aligner.errors.add(
                f"initial.tied: age {age} must be tied to a younger age that is not itself tied, "
                "and cannot also be in initial.numbers."
            )
    both = recruitment.stocked and recruitment.wild
    if initial.kind == "free" and both and initial.wild_fraction is None:
        raise InputError(
            "With stocked and wild recruits, give initial.wild_fraction: the share of the first "
            "year's older fish that is wild."
        )


def _settings_without_effect(settings: Settings, given: Mapping[str, Section]) -> Iterator[Finding]:
    """`given` holds the sections that were written out, by path."""
    # `random` frees an SD that is written as a number, and its prior then counts.
    freed = {
        f"{path}.sd"
        for path, section in given.items()
        if isinstance(section, Variation) and section.random and section.estimate_sd
    }
    for path, section in given.items():
        if path in freed:
            continue
        for keys, reason in _keys_without_effect(section):
            for key in keys:
                if key in section.model_fields_set and _matters(section, key):
                    yield _no_effect(join(path, key), reason)
    shared = any(isinstance(section, Spread) and section.sigma_ratio for section in given.values())
    if "sigma" in settings.model_fields_set and not shared:
        yield _no_effect("sigma", "no SD has a sigma_ratio")
    recruitment = settings.recruitment
    if settings.initial.wild_fraction is not None and not (
        recruitment.stocked and recruitment.wild
    ):
        yield _no_effect("initial.wild_fraction", "the recruits have only one origin")


def _no_effect(setting: str, reason: str) -> Finding:
    return finding("no_effect", f"{setting} has no effect, because {reason}.", setting=setting)


def _matters(section: Section, key: str) -> bool:
    """A default that is merely spelt out misleads nobody, unless it names a shape."""
    return key == "curve" or getattr(section, key) != type(section).model_fields[key].default


def _keys_without_effect(section: Section) -> Iterator[tuple[tuple[str, ...], str]]:
    """The keys that this section's other settings leave without effect, and why."""
    if isinstance(section, Parameter) and section.fixed and section.start is not None:
        yield ("prior",), "the parameter is fixed"
    if isinstance(section, Spread) and section.sigma_ratio:
        yield ("fixed", "lower", "upper"), "the SD is a multiple of sigma"
    if isinstance(section, Variation) and section.kind != "constant":
        if section.kind != "ar1":
            yield ("correlation",), "the kind is not ar1"
        if section.kind not in RANDOM_KINDS:
            yield ("emphasis",), f"kind = '{section.kind}' has no penalty"
    if isinstance(section, Curve) and not section.divisor.startswith("reference"):
        yield ("reference",), f"normalise is '{section.divisor}'"
    if isinstance(section, Selectivity) and (section.same_as or section.blocks):
        yield ("curve",), "the curve comes from " + ("same_as" if section.same_as else "blocks")
    if isinstance(section, Fleet) and section.effort is None:
        yield ("catchability",), "the fleet has no effort (see `intensity`)"
    if isinstance(section, Survey) and section.measures not in ("abundance", "fishable_biomass"):
        yield ("timing",), f"the index measures {section.measures}"
    if isinstance(section, AtAge) and section.between_ages != "ar1":
        yield ("age_correlation", "age_correlation_by_age"), "between_ages is not ar1"
    if isinstance(section, Mortality) and section.lamprey is None:
        yield ("lamprey_scale",), "there is no mortality.lamprey"
    if isinstance(section, Stocked) and section.fingerlings is None:
        yield ("fingerling_survival",), "there are no fingerlings"
    if isinstance(section, Wild) and section.curve == "none":
        yield ("early_years", "unfished_is"), "there is no stock-recruit curve"
