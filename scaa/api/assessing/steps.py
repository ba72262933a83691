"""The steps that follow the fit. Each writes the folder that its own command would."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from scaa.api.advice import advise, project
from scaa.api.running import run_study
from scaa.api.studies import bridged_fits
from scaa.assessment.results.fit import Fit
from scaa.report.kinds import STUDIES
from scaa.spec.errors import InputError
from scaa.strains import esbi
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import spec_digest
from scaa.studies.scenarios import automatic, declared
from scaa.studies.sensitivity import planned


class NotApplicable(Exception):
    """The model has nothing for this step to do. The text says why."""


@dataclass(frozen=True)
class Job:
    fit: Fit
    previous: Fit | None
    runner: Runner


@dataclass(frozen=True)
class JobStep:
    name: str  # of its folder too
    run: Callable[..., None]  # (job, folder, **options)
    options: Mapping[str, Any]
    # Plain values for whatever else its result depends on, beyond the fit.
    inputs: Callable[[Job], Any] = lambda job: None


def steps(given: Mapping[str, Any]) -> list[JobStep]:
    """The steps in their order: what a decision needs comes before the slow checks."""

    def study(name: str, run: Callable[..., None] = _study, **more: Any) -> JobStep:
        chosen = {each.name: given.get(each.name, each.default) for each in STUDIES[name].options}
        return JobStep(name, run, chosen, **more)

    draws = {"draws": given["draws"], "seed": given["seed"]}
    return [
        JobStep("advice", partial(_future, advise), draws),
        JobStep("projection", partial(_future, project), draws),
        JobStep("esbi", _esbi, {"seed": given["seed"]}),
        study("influence"),
        study("bridge", _bridge, inputs=lambda job: job.previous and job.previous.provenance),
        study("residuals"),
        study("retro", _retro),
        study("profile"),
        study("jitter"),
        study("sensitivity", _sensitivity, inputs=lambda job: list(_scenario_digests(job.fit))),
        study("selftest"),
    ]


def _future(compute: Callable[..., Any], job: Job, folder: Path, **options: Any) -> None:
    """Advice or a projection. Each has a section of the model file with its folder's name."""
    try:
        result = compute(job.fit, **options)
    except InputError as error:
        if getattr(job.fit.spec.settings, folder.name) is None:  # so nobody asked for it
            raise NotApplicable(f"The model has no [{folder.name}] section. {error}") from None
        raise
    result.save(folder)


def _esbi(job: Job, folder: Path, **options: Any) -> None:
    if job.fit.spec.settings.esbi is None:
        raise NotApplicable("The model has no [esbi] section.")
    esbi(job.fit, **options).save(folder)


def _study(job: Job, folder: Path, **options: Any) -> None:
    """Run the study of the folder's name. Its figures are left for the report to draw."""
    run_study(folder.name, job.fit, folder, job.runner, figures=False, **options)


def _bridge(job: Job, folder: Path, **options: Any) -> None:
    if job.previous is None:
        raise NotApplicable("No previous fit was given.")
    code = [each.function for each in job.fit.spec.extensions if each.function]
    old, _ = bridged_fits(job.previous, job.fit, code)
    _study(job, folder, old=old, **options)


def _retro(job: Job, folder: Path, **options: Any) -> None:
    if len(job.fit.spec.years) < 3:
        raise NotApplicable("The model has too few years to take one off.")
    _study(job, folder, **options)


def _sensitivity(job: Job, folder: Path) -> None:
    if job.fit.spec.settings.sensitivity is None and not any(automatic(job.fit)):
        raise NotApplicable("The model has no [sensitivity] section, and nothing to vary.")
    _study(job, folder)


def _scenario_digests(fit: Fit) -> Iterator[str]:
    """A digest of each scenario, since one may name a table that the fit does not read."""
    settings = planned(fit.spec, None, None)
    for variant in declared(fit, settings) if settings else ():
        try:
            yield spec_digest(variant.build())
        except InputError as error:
            yield str(error)
