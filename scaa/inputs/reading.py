"""Everything that a spec says, checked and laid out on the model's years and ages."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.inputs.at_age import AtAgeData, read_at_age
from scaa.inputs.biology import BiologyData, biology_data
from scaa.inputs.catches import (
    TotalData,
    gap_ties,
    observed_catch,
    observed_index,
    total_data,
    warn_of_releases_counted_twice,
)
from scaa.inputs.checks import check_settings
from scaa.inputs.compositions import CompositionData, composition_data
from scaa.inputs.errors import error_findings
from scaa.inputs.intensity import Support, fleet_support, support_findings
from scaa.inputs.recruits import RecruitData, recruit_data
from scaa.spec.errors import Collector
from scaa.spec.findings.record import Finding, Warned
from scaa.spec.settings.gears import Fleet, Survey
from scaa.spec.spec import Spec
from scaa.spec.table import Floats


@dataclass(frozen=True, eq=False)
class FleetData:
    effort: Floats  # [year], NaN where unknown
    closed: Flags  # [year], F is exactly zero
    ties: Floats | None  # [year, year], for gap years
    released: Floats | None  # [year, age]
    support: Support


@dataclass(frozen=True, eq=False)
class Inputs(Warned):
    """Totals, compositions and numbers at age are kept under their setting paths."""

    biology: BiologyData
    recruits: RecruitData
    fleets: dict[str, FleetData]
    totals: dict[str, TotalData]
    compositions: dict[str, CompositionData]
    findings: list[Finding]
    at_age: dict[str, AtAgeData] = field(default_factory=dict)


@lru_cache(maxsize=8)
def read_inputs(spec: Spec) -> Inputs:
    """Raises InputError for anything that does not fit together. Treat the result as read-only."""
    # The checks go on past a bad value, of which NumPy would warn.
    with Collector() as errors, np.errstate(all="ignore"):
        return lay_out(spec, errors)


def lay_out(spec: Spec, errors: Collector) -> Inputs:
    """If there are `errors`, the result lacks the parts that they spoil."""
    aligner = Aligner(spec, errors)
    check_settings(aligner)
    remarks = aligner.remarks
    biology, recruits = errors.call(biology_data, aligner), errors.call(recruit_data, aligner)
    inputs = Inputs(biology, recruits, {}, {}, {}, remarks.findings)
    inputs.at_age.update(errors.call(read_at_age, aligner) or {})
    for name, fleet in getattr(spec.settings, "fleets", {}).items():
        with errors.attempt():
            inputs.fleets[name] = _read_fleet(aligner, inputs, name, fleet)
    with errors.attempt():
        supports = {name: fleet.support for name, fleet in inputs.fleets.items()}
        remarks.add(*support_findings(aligner, supports))
    for name, survey in getattr(spec.settings, "surveys", {}).items():
        _read_survey(aligner, inputs, name, survey)
    with errors.attempt():
        remarks.add(*error_findings(spec))
    if aligner.unused_rows:
        listed = (f"{source} ({spans(rows)})" for source, rows in aligner.unused_rows.items())
        remarks.warn(
            "rows_outside_years",
            f"Rows outside the model's years are not used: {'; '.join(listed)}.",
            years=set().union(*aligner.unused_rows.values()),
        )
    return inputs


def _read_fleet(aligner: Aligner, inputs: Inputs, name: str, fleet: Fleet) -> FleetData:
    path, errors = f"fleets.{name}", aligner.errors
    effort = nothing = np.full(len(aligner.years), np.nan)
    with errors.attempt():
        effort = aligner.yearly(f"{path}.effort", fleet.effort)
    kills = {"catch": nothing, "discards": nothing}
    for key in kills:
        with errors.attempt():
            if catch := getattr(fleet, key):
                with errors.attempt():
                    kills[key] = observed_catch(aligner, f"{path}.{key}", catch)
                total = total_data(aligner, f"{path}.{key}", catch, kills[key])
                inputs.totals[f"{path}.{key}"] = total
    problem = "there is a catch but no effort. Leave the effort blank if it is unknown."
    fished = (kills["catch"] > 0) | (kills["discards"] > 0)
    aligner.require(f"{path}.effort", (effort == 0) & fished, problem)

    released = None
    keeps_some: Flags = np.ones(len(aligner.years), dtype=bool)
    with errors.attempt():
        if fleet.released_fraction is not None:
            released = aligner.by_age(f"{path}.released_fraction", fleet.released_fraction, most=1)
            keeps_some = np.any(released < 1, axis=1)
            warn_of_releases_counted_twice(aligner, path, fleet)
            for key, none in (("catch", ~keeps_some), ("discards", ~released.any(axis=1))):
                observed = inputs.totals.get(f"{path}.{key}")
                if observed and not getattr(fleet, key).added_constant:
                    problem = f"this fraction allows no {key}, yet some were observed."
                    aligner.require(
                        f"{path}.released_fraction",
                        none & observed.used & ~np.isnan(released).any(axis=1),
                        problem,
                    )

    zero_catch = (kills["catch"] == 0) & ~fished & keeps_some
    closed = effort == 0
    with errors.attempt():
        if fleet.catch and not fleet.catch.added_constant:
            closed = closed | zero_catch
        elif fleet.catch and fleet.catch.emphasis and zero_catch.any():
            aligner.remarks.warn(
                "zero_catch_fitted",
                f"Fleet {name} has zero catch in {aligner.span(zero_catch)}, fitted as lognormal "
                "data because added_constant is set. That can pull down F in the neighbouring "
                "years and distort the whole fit, above all if an intensity is reported on a "
                "bound.",
                f"With {path}.catch.added_constant = 0 the fleet is closed in those years.",
                setting=f"{path}.catch.added_constant",
                years=aligner.years[zero_catch],
            )
        for key in kills:
            if (catch := getattr(fleet, key)) and catch.emphasis:
                _warn_of_zeros(aligner, inputs, f"{path}.{key}", ~closed & keeps_some)
    for key in ("composition", "discard_composition"):
        with errors.attempt():
            if composition := getattr(fleet, key):
                data = composition_data(aligner, f"{path}.{key}", composition, closed)
                inputs.compositions[f"{path}.{key}"] = data

    ties = None
    if fleet.gap_years:
        ties = errors.call(gap_ties, aligner, f"{path}.gap_years", fleet.gap_years)
    gaps = np.isin(aligner.years, list(fleet.gap_years))
    if (unused := gaps & (effort > 0)).any():
        aligner.remarks.warn(
            "data_not_used",
            f"{path}.effort is not used in {aligner.span(unused)}, which gap_years names.",
            setting=f"{path}.effort",
            years=aligner.years[unused],
        )
    measured = np.zeros(len(aligner.years), dtype=bool)
    for key in kills:
        if observed := inputs.totals.get(f"{path}.{key}"):
            measured = measured | observed.used
    if by_age := inputs.at_age.get(f"{path}.at_age"):
        caught = by_age.observed_years
        problem = "there is a catch at age, in a year when a zero catch or effort closes the fleet."
        aligner.require(f"{path}.at_age.observed", caught & closed, problem)
        measured = measured | by_age.used_years
    if fleet.catchability_at_age and effort is not nothing:
        problem = "catchability_at_age needs the effort of every year in which the fleet fished."
        aligner.require(f"{path}.effort", np.isnan(effort) & ~closed, problem)
    support = fleet_support(fleet, effort, ~closed & ~gaps & (fleet.rates is None), measured)
    return FleetData(effort, closed, ties, released, support)


def _read_survey(aligner: Aligner, inputs: Inputs, name: str, survey: Survey) -> None:
    path = f"surveys.{name}"
    always = np.ones(len(aligner.years), dtype=bool)
    with aligner.errors.attempt():
        if survey.index:
            observed = np.full(len(aligner.years), np.nan)
            with aligner.errors.attempt():
                observed = observed_index(aligner, f"{path}.index", survey.index)
            total = total_data(aligner, f"{path}.index", survey.index, observed)
            inputs.totals[f"{path}.index"] = total
            if survey.index.emphasis:
                _warn_of_zeros(aligner, inputs, f"{path}.index", always)
            if np.isnan(observed).all():
                aligner.remarks.warn(
                    "no_observations",
                    f"Survey {name} has no index value in the model's years.",
                    setting=f"{path}.index",
                )
    with aligner.errors.attempt():
        if survey.composition:
            data = composition_data(aligner, f"{path}.composition", survey.composition, ~always)
            inputs.compositions[f"{path}.composition"] = data


def _warn_of_zeros(aligner: Aligner, inputs: Inputs, path: str, where: Flags) -> None:
    total = inputs.totals[path]
    if (zeros := (total.observed == 0) & ~total.used & where).any():
        aligner.remarks.warn(
            "zeros_not_fitted",
            f"{path} is zero in {aligner.span(zeros)}. A lognormal cannot fit a zero, so those "
            "years are not used.",
            f"Set {path}.added_constant to fit them.",
            setting=path,
            years=aligner.years[zeros],
        )
