"""`scaa.assess`."""

import os
import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scaa.api.assessing.record import UNSURE, StepRecord
from scaa.api.assessing.steps import Job, JobStep, NotApplicable, steps
from scaa.api.models import save
from scaa.assessment.fitting import single
from scaa.assessment.given import Model, as_spec, is_model_file
from scaa.assessment.results.fit import Fit, open_fit
from scaa.compiled.replaced import model_state
from scaa.extensions.loading import Sources
from scaa.io.results.contents import set_aside
from scaa.io.results.destination import default_out
from scaa.io.results.folder import check_output, reserved
from scaa.io.results.summary import Summarised
from scaa.report.related import Related, open_result
from scaa.report.summary.conclusion import KIND, REPORT_STEP, read_results, save_conclusion
from scaa.report.writing import rebuild
from scaa.spec import options
from scaa.spec.errors import InputError, suggest
from scaa.spec.spec import Spec
from scaa.studies.running.cluster import connect
from scaa.studies.running.runner import Display, Runner
from scaa.studies.running.runs import digest, failure, spec_digest
from scaa.studies.running.worker import identity

__all__ = ["Assessment", "assess"]


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Summarised):
    """The result of `scaa.assess`.

    Attributes:
        summary: The content of assessment/summary.json, with the limit and each step's status.
        checks: A row for each check: check, result, found and criterion.
        fit: The fit.
        folder: The fit's folder. Each step's tables are in a folder inside it.
    """

    summary: dict[str, Any]
    checks: pd.DataFrame
    fit: Fit
    folder: Path
    _related: Related  # the reading that its report was made from

    def __repr__(self) -> str:
        results = self.checks["result"]
        return (
            f"<Assessment of {self.summary['name']}: {'' if self.converged else 'NOT CONVERGED, '}"
            f"{(results == 'passed').sum()} of {len(results)} checks passed, "
            f"{len(self.summary['failed'])} steps failed; in {self.folder}>"
        )


def assess(
    model: Model,
    out: str | Path | None = None,
    *,
    previous: Fit | str | Path | None = None,
    old_extensions: Sources = None,
    skip: Iterable[str] = (),
    peels: int | None = None,
    points: int = options.POINTS.default,
    runs: int = options.RUNS.default,
    replicates: int = options.REPLICATES.default,
    draws: int = options.ADVICE_DRAWS.default,
    seed: int = options.SEED.default,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Assessment:
    """Fit a model, run all that applies to it, and write one report.

    A step that fails raises nothing: `summary["failed"]` lists it. If the call is repeated, it
    keeps the steps whose model, data, code and options are the same.

    Args:
        model: A model, or the path or name of one.
        out: The fit's folder, which gets a folder for each step. By default results/NAME.
        previous: An earlier fit or its folder, from which to bridge to this one.
        old_extensions: The user's code of that fit, if it is not this model's.
        skip: The names of steps to leave out.
        peels: The most years that the retrospective analysis takes off. By default 5.
        points: The number of values in the likelihood profile.
        runs: The number of random starts in the jitter.
        replicates: The number of data sets in the self-test.
        draws: The number of draws for the intervals of advice and projections.
        seed: The seed of the random numbers.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        The assessment, with its `fit`, `checks`, `summary` and `folder`.

    Example:
        >>> skip = ["projection", "esbi", "influence", "residuals", "profile", "jitter"]
        >>> skip += ["sensitivity", "selftest"]
        >>> assessment = scaa.assess("wiim", "wiim_2017", skip=skip, peels=1, draws=0)
        >>> assessment.summary["checks"]["Convergence"]
        'passed'
    """
    counts: dict[options.Count[Any], int | None] = {
        options.PEELS: peels,
        options.POINTS: points,
        options.RUNS: runs,
        options.REPLICATES: replicates,
        options.ADVICE_DRAWS: draws,
        options.SEED: seed,
    }
    for count, value in counts.items():
        count.check(value)
    planned = steps({count.name: value and int(value) for count, value in counts.items()})
    skipped = _known([skip] if isinstance(skip, str) else list(skip), planned)
    spec = as_spec(model)
    out = Path(out or default_out(str(model) if is_model_file(model) else spec.name.lower()))
    if previous is None and old_extensions is not None:
        raise InputError("--with-old gives the code of the previous fit. Give --previous too.")
    earlier = None if previous is None else _earlier(previous, old_extensions, out)
    runner = Runner(workers, scheduler, display=Display(progress))
    with reserved(out, "fit"):
        check_output(out / KIND, KIND)
        if scheduler:
            connect(scheduler).close()
        record, say = StepRecord(out, [step.name for step in planned]), runner.display.say
        total = len(planned) + 2
        say(f"[1/{total}] check and fit")
        model_key = _model_key(spec)
        fit = _fitted(spec, out, model_key, record)
        if record.steps["fit"]["status"] == "kept":
            say("  kept from the earlier run")
        job = Job(fit, earlier, runner)
        for place, step in enumerate(planned, 2):
            say(f"[{place}/{total}] {step.name}")
            # The job may be stopped here, so an earlier result is set aside until it is checked.
            record.withdraw(step.name, out / step.name)
            if step.name in skipped:
                record.note(step.name, "skipped", "Left out on request.")
            elif not fit.converged and step.name != "jitter":  # which may find the optimum
                record.note(step.name, "skipped", "The fit did not converge.")
            else:
                _run_step(step, job, out / step.name, model_key, record)
            record.write(fit)
            status, reason, _ = record.steps[step.name].values()
            if status != "done":
                say("  kept from the earlier run" if status == "kept" else f"  {status}: {reason}")
        say(f"[{total}/{total}] report")
        return _conclude(fit, out, record)


def _known(names: list[str], planned: list[JobStep]) -> list[str]:
    known = [step.name for step in planned]
    for name in names:
        if name not in known:
            raise InputError(f"There is no step '{name}' to skip. {suggest(str(name), known)}")
    return names


def _earlier(previous: Fit | str | Path, code: Sources, out: Path) -> Fit:
    # Without code of its own, the bridge gives it what it needs of the new model's.
    fit = open_fit(previous, extensions=[] if code is None else code)
    if not isinstance(previous, Fit):
        folder = Path(previous).parent if Path(previous).is_file() else previous
        if os.path.isdir(out) and os.path.samefile(folder, out):
            raise InputError(
                f"The new fit would replace the previous one in {out}. Give it another folder."
            )
    return fit


def _model_key(spec: Spec) -> str:
    """A digest of the model and code, and of the files' own hashes, which results record."""
    files = [table.sha256 for table in spec.tables.values()]
    code = model_state() or uuid.uuid4().hex  # a replaced function has no digest
    return digest(identity(), code, spec_digest(spec), list(spec.hashes.values()), files)


def _fitted(spec: Spec, out: Path, key: str, record: StepRecord) -> Fit:
    if record.is_current("fit", key, out):
        record.note("fit", "kept")
        saved = open_fit(out)
        record.write(saved)
        # The same model, with its code and the place of its tables as they are now.
        return Fit(spec, saved.summary, saved.labels, saved.variables)
    began = time.perf_counter()
    fit = single.fit(spec)
    save(fit, out, report=False)
    record.keep("fit", key, out)
    record.note("fit", "done", seconds=time.perf_counter() - began)
    record.write(fit)
    return fit


def _run_step(step: JobStep, job: Job, folder: Path, model_key: str, record: StepRecord) -> None:
    began = time.perf_counter()
    try:
        key = digest(model_key, f"{job.fit.objective:.6f}", step.options, step.inputs(job))
        if record.is_current(step.name, key, folder):
            set_aside(folder, "")
            record.note(step.name, "kept")
            return
        step.run(job, folder, **step.options)
        record.keep(step.name, UNSURE, folder)
        result = open_result(folder)
        summary = result.summary
        if summary.get("n_runs") and not summary["n_converged"] and job.fit.converged:
            problem = result.table("runs")["problem"].dropna().iloc[0]
            raise InputError(f"None of its {summary['n_runs']} runs converged. {problem}")
        # A run that came to no fit may have met a temporary fault, such as the death of a worker.
        if not (summary.get("failed") and result.table("runs")["objective"].isna().any()):
            record.keep(step.name, key, folder)
        status, reason = "done", ""
    except NotApplicable as why:
        status, reason = "skipped", str(why)
    except Exception as error:  # if one step fails, the others go on
        status, reason = "failed", failure(error).problem
        record.note_failure(step.name, folder)
    record.note(step.name, status, reason, time.perf_counter() - began)


def _conclude(fit: Fit, out: Path, record: StepRecord) -> Assessment:
    try:
        related = rebuild(out)
    except Exception as error:
        record.note(REPORT_STEP, "failed", failure(error).problem)
        record.write(fit)
        related = read_results(fit, out, reporting=False)
        save_conclusion(related.current[0])
    job = related.current[0]
    summary = {key: value for key, value in job.summary.items() if key != "resume"}
    return Assessment(summary, job.table("checks"), fit, out, related)
