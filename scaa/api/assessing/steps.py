"""The steps that follow the fit. Each writes the folder that its own command would."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from scaa.api.advice import advise, project
from scaa.api.studies import bridged_fits
from scaa.assessment.results.fit import Fit
from scaa.io.results.folder import check_output, results_folder
from scaa.spec import options
from scaa.spec.errors import InputError
from scaa.strains import esbi
from scaa.studies.bridging.bridge import run_bridge
from scaa.studies.influence.study import run_influence
from scaa.studies.jitter import run_jitter
from scaa.studies.profile import run_profile
from scaa.studies.residuals import residual_study
from scaa.studies.retro import run_retro
from scaa.studies.running.journal import Journal
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import spec_digest
from scaa.studies.scenarios import automatic, declared
from scaa.studies.selftest import run_selftest
from scaa.studies.sensitivity import planned, run_sensitivity
from scaa.studies.study import write_study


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
    """In their order: what a decision needs comes before the slow checks."""

    def chosen(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names}

    return [
        JobStep("advice", partial(_ahead, advise, "advice"), chosen("draws", "seed")),
        JobStep("projection", partial(_ahead, project, "projection"), chosen("draws", "seed")),
        JobStep("esbi", _esbi, chosen("seed")),
        JobStep("influence", partial(_study, run_influence), {}),
        JobStep("bridge", _bridge, {}, lambda job: job.previous and job.previous.provenance),
        JobStep("residuals", _residuals, chosen("seed")),
        JobStep("retro", _retro, chosen("peels")),
        JobStep("profile", partial(_study, run_profile), chosen("points")),
        JobStep(
            "jitter",
            partial(_study, run_jitter),
            chosen("runs", "seed") | {"sd": options.JITTER_SD.default},
        ),
        JobStep("sensitivity", _sensitivity, {}, lambda job: list(_scenario_digests(job.fit))),
        JobStep("selftest", partial(_study, run_selftest), chosen("replicates", "seed")),
    ]


def _ahead(
    compute: Callable[..., Any], section: str, job: Job, folder: Path, **options: Any
) -> None:
    try:
        result = compute(job.fit, **options)
    except InputError as error:
        if getattr(job.fit.spec.settings, section) is None:  # so nobody asked for it
            raise NotApplicable(f"The model has no [{section}] section. {error}") from None
        raise
    result.save(folder)


def _esbi(job: Job, folder: Path, **options: Any) -> None:
    if job.fit.spec.settings.esbi is None:
        raise NotApplicable("The model has no [esbi] section.")
    esbi(job.fit, **options).save(folder)


def _study(study: Callable[..., Any], job: Job, folder: Path, **options: Any) -> None:
    """Saved without its figures, which the report draws."""
    check_output(folder, folder.name)
    journal = Journal(folder)
    result = study(job.fit, replace(job.runner, journal=journal), **options)
    with results_folder(folder, folder.name) as staging:
        write_study(result, staging)
    journal.clear()


def _bridge(job: Job, folder: Path) -> None:
    if job.previous is None:
        raise NotApplicable("No previous fit was given.")
    code = [each.function for each in job.fit.spec.extensions if each.function]
    old, _ = bridged_fits(job.previous, job.fit, code)
    _study(run_bridge, job, folder, old=old)


def _residuals(job: Job, folder: Path, **options: Any) -> None:
    _study(lambda fit, _: residual_study(fit, **options), job, folder)


def _retro(job: Job, folder: Path, **options: Any) -> None:
    if len(job.fit.spec.years) < 3:
        raise NotApplicable("The model has too few years to take one off.")
    _study(run_retro, job, folder, **options)


def _sensitivity(job: Job, folder: Path) -> None:
    if job.fit.spec.settings.sensitivity is None and not any(automatic(job.fit)):
        raise NotApplicable("The model has no [sensitivity] section, and nothing to vary.")
    _study(run_sensitivity, job, folder)


def _scenario_digests(fit: Fit) -> Iterator[str]:
    """A scenario may name a table that the fit does not read."""
    settings = planned(fit.spec, None, None)
    for variant in declared(fit, settings) if settings else ():
        try:
            yield spec_digest(variant.build())
        except InputError as error:
            yield str(error)
