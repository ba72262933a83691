"""Harvest limits and projections of a fit: the functions that join advice, strains and files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scaa.advice import advising, projecting
from scaa.advice.baseline import Baseline, read_baseline
from scaa.advice.results import AdviceResult, ProjectionResult
from scaa.advice.scenarios import Strains, scenarios_of
from scaa.advice.stock import ratio
from scaa.assessment.results.fit import Fit, open_fit
from scaa.io.models.reading import change_spec
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec

__all__ = ["advise", "project"]

_AFTER_THE_FIT = ("advice", "projection", "esbi", "sensitivity")
_NOT_PROJECTED = {
    *("advice.spr", "advice.lamprey_scenarios"),
    *("esbi.stocking_as", "esbi.project_years", "esbi.recruitment_lag"),
}
_LIMIT_RULES = {
    *("share", "effort_multiplier", "buffer", "fixed_limit", "previous_limit", "maximum_change")
}


def advise(
    fit: Fit | str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    draws: int = 1000,
    seed: int = 0,
) -> AdviceResult:
    """Reference points, and harvest limits for the year after a fit's last. See docs/advice.md.

    fit: a fit or its folder.
    settings: changes to its [advice] section, by dotted key: {"advice.target_age": 6}.
    draws: from the fit's normal approximation, for 95% intervals. 0 gives none.
    """
    fit = _opened(fit)
    spec = _changed(fit, settings, "advice", ("advice",))
    return advising.advise(read_baseline(fit, spec, draws=draws, seed=seed))


def project(
    fit: Fit | str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    draws: int = 1000,
    seed: int = 0,
) -> ProjectionResult:
    """The stock in the coming years, under each scenario. See docs/projections.md.

    fit: a fit or its folder.
    settings: changes to its [projection], [advice] and [esbi] sections, by dotted key.
    draws: from the fit's normal approximation, for intervals and probabilities. 0 gives none.
    """
    fit = _opened(fit)
    spec = _changed(fit, settings, "a projection", ("projection", "advice", "esbi"))
    for key in settings or ():
        if ".".join(key.split(".")[:2]) in _NOT_PROJECTED:
            raise InputError(f"{key} has no effect on a projection. Leave it out.")
    baseline = read_baseline(fit, spec, draws=draws, seed=seed)
    strains = _strains(baseline)
    at_limit = any(scenario.at_limit for scenario in scenarios_of(baseline).values())
    for key in settings or ():
        if key.startswith("advice.") and key.split(".")[-1] in _LIMIT_RULES and not at_limit:
            baseline.remarks.warn(f"{key} has no effect, as no scenario has at_limit = true.")
        if key.startswith("esbi") and strains is None:
            baseline.remarks.warn(f"{key} has no effect without stocked fish and esbi.stocking.")
    _remark_on_new_scenarios(baseline, settings or {})
    return projecting.project(baseline, strains)


def _opened(fit: Fit | str | Path) -> Fit:
    if isinstance(fit, Fit):
        return fit
    if not isinstance(fit, str | Path):
        raise InputError(f"Give a fit or its folder, not {fit!r:.80}. Fit the model first.")
    return open_fit(fit)


def _changed(
    fit: Fit, changes: Mapping[str, Any] | None, purpose: str, sections: tuple[str, ...]
) -> Spec:
    for key in changes or ():
        section = key.split(".")[0]
        if section in sections:
            continue
        if section in _AFTER_THE_FIT:
            raise InputError(f"{key} has no effect on {purpose}. Leave it out.")
        starts = " or ".join(f"'{name}.'" for name in sections)
        if section in type(fit.spec.settings).model_fields:
            raise InputError(
                f"{key} is part of the fit, and changing it needs a new one: run `scaa fit` with "
                f"this change first. Only settings that start with {starts} can change here."
            )
        raise InputError(f"There is no setting '{key}'. Those for {purpose} start with {starts}.")
    return change_spec(fit.spec, changes)


def _remark_on_new_scenarios(baseline: Baseline, changes: Mapping[str, Any]) -> None:
    """A misspelt name makes a new scenario, and leaves the one that was meant as it was."""
    before = baseline.fit.spec.settings.projection
    if before and before.scenarios:
        for name in scenarios_of(baseline).keys() - before.scenarios.keys():
            if any(key.startswith(f"projection.scenarios.{name}.") for key in changes):
                baseline.remarks.note(f"Scenario {name} is new: it is not in the model file.")


def _strains(baseline: Baseline) -> Strains | None:
    """The strain shares and RPIs with which `scaa.esbi` splits this fit's own stocked fish."""
    spec, remarks = baseline.spec, baseline.remarks
    settings = spec.settings.esbi
    if not spec.settings.recruitment.stocked:
        return None
    if settings is None or settings.stocking is None:
        remarks.note("There is no ESBI, as esbi.stocking does not give the strains stocked.")
        return None

    from scaa.inputs.strains import WILD, strain_key
    from scaa.spec.remarks import Remarks
    from scaa.strains import esbi
    from scaa.strains.cohorts import spawning_biomass
    from scaa.strains.sources import open_source
    from scaa.strains.stocking import as_shares

    fit = replace(baseline.fit, spec=spec)
    # At so long a lag there are no stock-recruit data, whose curves and warnings are not wanted.
    summary = esbi(
        fit, stocking_as="shares", project_years=0, recruitment_lag=200, intervals=False
    ).summary
    for warning in summary["warnings"]:
        if fit.converged or "did not converge" not in warning:
            remarks.warn(warning)
    if settings.stocking_as != "shares":
        remarks.warn(
            "A projection splits the fit's own stocked fish by the shares of esbi.stocking, so "
            'its ESBI continues that of `scaa esbi --stocking-as shares`, not of "numbers".'
        )
    source = open_source(fit, Remarks())
    stocking = as_shares(source, spec.tables["esbi.stocking"], spec.years[-1], Remarks())
    # Numbers at age are the spawning biomass of a stock in which only that age weighs, and 1 kg.
    rates, count = source.rates, len(spec.ages)
    shape = (count, *rates.Z.shape[1:])
    one_age = replace(
        rates,
        Z=np.broadcast_to(rates.Z, shape),
        S_spawn=np.ones(shape),
        Mat_WatSp=np.broadcast_to(np.eye(count)[:, None], shape),
    )
    numbers = spawning_biomass(one_age, stocking, spec.years[-1:])[:, 0, :-1].T
    recent = stocking.recruits[-baseline.advice.recent_years :].sum(axis=0)
    females = summary["female_fraction"] / spec.settings.biology.female_fraction
    powers = {strain_key(name): females * value for name, value in summary["rpi"].items()}
    listed = ", ".join(f"{name} {value:.3g}" for name, value in summary["rpi"].items())
    remarks.note(
        f"ESBI takes {summary['female_fraction']:.3g} of spawners as female, and these RPIs as "
        f"known: {listed}."
    )
    return Strains(
        stocking.strains,
        ratio(numbers, numbers.sum(axis=0)),
        ratio(recent, recent.sum()),
        np.array([powers[strain_key(name)] for name in stocking.strains]),
        powers.get(WILD, 0.0),
        strain_key,
    )
