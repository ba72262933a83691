"""What sets a fleet's intensity in each year: its catch, its effort, or what is assumed of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from scaa.inputs.aligning import Aligner, Flags
from scaa.spec.findings.record import Finding, finding
from scaa.spec.settings.gears import Fleet
from scaa.spec.settings.parameters import RANDOM_KINDS, Parameter, Variation, Varying
from scaa.spec.table import Floats

# How closely catchability x effort must meet `intensity` where both stand for one year's F, as a
# log SD. They are one quantity, but an exact tie would leave a constant catchability no room.
LINK_SD = 0.05
FORMS = {
    "constant": "one value for all years",
    "blocks": "blocks of years",
    "linear": "a trend",
    "quadratic": "a trend",
    "white_noise": "noise about one level",
    "ar1": "correlated noise about one level",
    "random_walk": "a random walk",
}


@dataclass(frozen=True, eq=False)
class Support:
    """Flags are [year], and false in closed years and gap years."""

    with_effort: Flags
    without_effort: Flags
    blank: Flags  # neither catch nor effort
    scaled: Flags  # effort that tells the level of F: there is a catch, or catchability is known
    intensity: Varying  # the setting, as it applies to this state of the data
    modelled: Flags  # the years of `intensity`
    link: Floats | None  # [year, year]: makes z-scores of ln(catchability x effort / intensity)


def fleet_support(fleet: Fleet, effort: Floats, fishing: Flags, measured: Flags) -> Support:
    """`measured` marks the years with a fitted catch.

    Effort alone cannot take a year out of `intensity`, as an unknown catchability gives it any F.
    Such a year stays in, and its effort says only how F compares with that of other years.
    """
    with_effort, without_effort = fishing & (effort > 0), fishing & np.isnan(effort)
    scaled = with_effort & (measured | _has_level(fleet.catchability))
    intensity, modelled, link = fleet.intensity, without_effort, None
    if _is_penalised(intensity.vary):
        # A series also takes in the scaled years beside it, so that it starts from their F.
        linked = with_effort & _with_neighbours(fishing & ~scaled, fishing)
        if linked.any():
            modelled, link = without_effort | linked, np.diag(linked / LINK_SD)
            intensity = _with_prior_for(modelled.sum() / fishing.sum(), intensity)
    elif with_effort.any() and not scaled.any() and _lends_level(intensity, without_effort):
        # A rigid form would flatten the course of effort, so it gives only the mean.
        link = np.zeros((len(effort), len(effort)))
        link[with_effort.argmax()] = with_effort / with_effort.sum() / LINK_SD
        if not without_effort.any():
            intensity, modelled = intensity.model_copy(update={"vary": Variation()}), with_effort
    blank = without_effort & ~measured
    return Support(with_effort, without_effort, blank, scaled, intensity, modelled, link)


def _with_prior_for(share: float, intensity: Varying) -> Varying:
    """A prior counts by the share of years left to it, or the last blank would bear all of it."""
    if intensity.prior is None:
        return intensity
    prior = intensity.prior.model_copy(update={"emphasis": intensity.prior.emphasis * share})
    return intensity.model_copy(update={"prior": prior})


def _has_level(parameter: Parameter) -> bool:
    return parameter.fixed or bool(parameter.prior and parameter.prior.emphasis)


def _is_penalised(vary: Variation) -> bool:
    return vary.kind in RANDOM_KINDS and vary.emphasis > 0


def _is_free(vary: Variation) -> bool:
    return vary.kind in (*RANDOM_KINDS, "free") and not _is_penalised(vary)


def _lends_level(intensity: Varying, without_effort: Flags) -> bool:
    if intensity.fixed and intensity.start == 0:  # no fishing in the years without effort
        return False
    return not _is_free(intensity.vary) if without_effort.any() else _has_level(intensity)


def _with_neighbours(chosen: Flags, among: Flags) -> Flags:
    padded, widened = np.pad(chosen[among], 1), chosen.copy()
    widened[among] |= padded[:-2] | padded[2:]
    return widened


def support_findings(aligner: Aligner, fleets: Mapping[str, Support]) -> Iterator[Finding]:
    """One warning for the fleets whose F rests on assumptions, and one for each that has none."""
    lacks, assumptions, years = [], [], {}
    for name, support in fleets.items():
        if not (lacking := _lacking(aligner, support)):
            continue
        path, alone = f"fleets.{name}", support.with_effort & ~support.scaled
        rests_on_effort = support.link is not None or not support.scaled.any()
        lacking_years = aligner.years[support.blank | (alone & rests_on_effort)]
        if assumed := _assumed(support):
            years[path] = lacking_years
            lacks.append(f"{name} has {lacking}")
            assumptions.append(f"{name}: {assumed}")
            continue
        remedy = f"Give {path}.catchability a prior, or enter a catch."
        if support.blank.any():
            remedy = (
                f"Name the blank years in {path}.gap_years, or give {path}.intensity "
                'vary = { kind = "random_walk", sd = 0.3 }.'
            )
        yield finding(
            "f_without_data",
            f"Fleet {name} has {lacking}. F there has no prior, and rests on the age and survey "
            "data alone, which may hardly determine it.",
            remedy,
            setting=path,
            years=lacking_years,
        )
    if lacks:
        yield finding(
            "f_assumed",
            f"Fleet {'; fleet '.join(lacks)}. F there rests on the age and survey data and on "
            f"assumptions ({'; '.join(assumptions)}).",
            "So do the kill, the split between fishing and natural mortality, any harvest limit, "
            "and their intervals.",
            setting=next(iter(years)) if len(years) == 1 else "fleets",
            years=np.concatenate(list(years.values())),
        )


def _lacking(aligner: Aligner, support: Support) -> str:
    alone, parts = support.with_effort & ~support.scaled, []
    if support.blank.any():
        parts.append(f"no catch or effort data in {aligner.span(support.blank)}")
    if alone.any() and not support.scaled.any():
        parts.append(
            f"effort alone in {aligner.span(alone)}, which leaves the level of F unknown in "
            + (aligner.span(alone | support.blank) if parts else "those years")
        )
    elif alone.any() and support.link is not None:
        parts.append(
            f"effort alone in {aligner.span(alone)}, scaled by the catch per effort of "
            f"{aligner.span(support.scaled)}"
        )
    return ", and ".join(parts)


def _assumed(support: Support) -> str:
    """What `intensity` assumes of the years that lack data."""
    intensity = support.intensity
    level = ["a fixed level" if intensity.fixed else "a prior"] if _has_level(intensity) else []
    if not support.blank.any() and support.link is None:
        return ""
    if _is_free(intensity.vary):
        # Its level is that of the first year alone, unless it is the mean of all.
        later = support.blank & (np.cumsum(support.modelled) > 1)
        return "" if later.any() and not intensity.vary.sum_to_zero else "".join(level)
    if level and intensity.vary.kind == "constant":
        return level[0]
    return " and ".join([*level, FORMS[intensity.vary.kind]])
