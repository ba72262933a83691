"""Settings that were given but that other settings leave without effect."""

from collections.abc import Iterator, Mapping

from scaa.spec.findings.record import Finding, finding
from scaa.spec.settings.at_age import AtAge
from scaa.spec.settings.base import Section, join
from scaa.spec.settings.gears import Fleet, Survey
from scaa.spec.settings.model import Settings
from scaa.spec.settings.parameters import RANDOM_KINDS, Parameter, Spread, Variation
from scaa.spec.settings.population import Mortality, Stocked, Wild
from scaa.spec.settings.selectivity import Curve, Selectivity


def idle_findings(settings: Settings, given: Mapping[str, Section]) -> Iterator[Finding]:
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
        for keys, reason in _idle(section):
            for key in keys:
                if key in section.model_fields_set and _matters(section, key):
                    yield no_effect(join(path, key), reason)
    shared = any(isinstance(section, Spread) and section.sigma_ratio for section in given.values())
    if "sigma" in settings.model_fields_set and not shared:
        yield no_effect("sigma", "no SD has a sigma_ratio")
    recruitment = settings.recruitment
    if settings.initial.wild_fraction is not None and not (
        recruitment.stocked and recruitment.wild
    ):
        yield no_effect("initial.wild_fraction", "the recruits have only one origin")


def no_effect(setting: str, reason: str) -> Finding:
    return finding("no_effect", f"{setting} has no effect, because {reason}.", setting=setting)


def _matters(section: Section, key: str) -> bool:
    """A default that is merely spelt out misleads nobody, unless it names a shape."""
    return key == "curve" or getattr(section, key) != type(section).model_fields[key].default


def _idle(section: Section) -> Iterator[tuple[tuple[str, ...], str]]:
    """The keys that this section's other settings make idle, and why."""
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
