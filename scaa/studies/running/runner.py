"""Carrying out a study's runs, showing their progress and saving each as it finishes."""

import json
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from scaa.assessment.results.fit import Fit
from scaa.compiled.effort import compiling, starts_quick
from scaa.compiled.replaced import model_state
from scaa.extensions.records import require_code
from scaa.io.results.system import real_path, remove
from scaa.io.results.writing import write_file
from scaa.spec.errors import InputError
from scaa.spec.options import WORKERS
from scaa.studies.running.cluster import on_cluster
from scaa.studies.running.processes import on_processes
from scaa.studies.running.runs import Outcome, Run, Task, digest, perform, spec_digest
from scaa.studies.running.worker import identity

LINES = 10  # in a log, where a bar cannot be redrawn


class Display:
    """Shows on standard error how far a study has come. It is silent unless `shown`."""

    def __init__(self, shown: bool = False) -> None:
        self.console = Console(
            stderr=True, quiet=not shown, markup=False, highlight=False, emoji=False, soft_wrap=True
        )

    def say(self, text: str) -> None:
        self.console.print(text)

    @contextmanager
    def bar(self, title: str, total: int) -> Iterator[Callable[[int, int], None]]:
        """A function to call with the runs that are done, and how many of them failed."""
        console = self.console

        def failures(failed: int) -> str:
            return f", {failed} failed" if failed else ""

        def line(done: int, failed: int) -> None:
            if total > 1 and done and done * LINES // total > (done - 1) * LINES // total:
                self.say(f"{title}: {done} of {total} runs{failures(failed)}")

        if console.quiet or not (console.is_terminal or console.is_jupyter):
            yield line
            return
        text = TextColumn("{task.description}", markup=False)
        columns = (text, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(*columns, console=console, transient=True) as bars:
            task = bars.add_task(title, total=total)
            yield lambda done, failed: bars.update(
                task, completed=done, description=title + failures(failed)
            )


class Journal:
    """Finished runs on disk, so that a study that was killed can go on where it stopped.

    They are in a hidden folder beside the results. Each run's file is named by a digest of the
    model, its data and the run's task, so that a run of another study is never taken for it.
    """

    def __init__(self, out: str | Path) -> None:
        target = real_path(out)
        self.folder = target.with_name(f".{target.name}.scaa-runs")

    def _file(self, key: str) -> Path:
        return self.folder / f"{key[:32]}.json"

    def read(self, key: str) -> Outcome | None:
        try:
            return Outcome.from_document(json.loads(self._file(key).read_bytes()))
        except (OSError, ValueError, TypeError, KeyError):
            return None  # absent, cut short, or in an earlier form: it is run again

    def write(self, key: str, outcome: Outcome) -> None:
        write_file(self._file(key), json.dumps(outcome.to_document()))

    def clear(self) -> None:
        with suppress(OSError):
            for file in [*self.folder.glob("*.json"), *self.folder.glob(".scaa-*.part")]:
                remove(file)
            remove(self.folder, only_empty=True)


def _compiled_as(quick: bool, task: Task, base: Fit) -> Outcome:
    with compiling(quick=quick):
        return task(base)


@dataclass(frozen=True)
class Runner:
    workers: int = 1
    scheduler: str | None = None
    display: Display = field(default_factory=Display)
    journal: Journal | None = None

    def __post_init__(self) -> None:
        WORKERS.check(self.workers)
        if self.scheduler is None:
            return
        # Given no address, Dask would start a cluster of its own.
        if not (isinstance(self.scheduler, str) and self.scheduler.strip()):
            raise InputError("Give the scheduler's address as text, such as tcp://HOST:8786.")
        if self.workers > 1:
            raise InputError(
                "Give workers or a scheduler, not both: a cluster has its own workers."
            )

    def run(self, title: str, base: Fit, runs: Sequence[Run]) -> list[Outcome]:
        """An outcome for each run, in their order."""
        require_code(base.spec, base.summary.get("extensions", ()))
        code, objective = identity(), f"{base.objective:.6f}"
        model = (code, spec_digest(base.spec), objective, base.labels["estimated"])
        keys = [digest(model, repr(run.task)) for run in runs]
        saved = (self.journal.read(key) if self.journal else None for key in keys)
        done = {index: outcome for index, outcome in enumerate(saved) if outcome}
        if done and len(runs) > 1:
            self.display.say(f"Resuming: {len(done)} of {len(runs)} runs were saved earlier.")
        tasks = {index: run.task for index, run in enumerate(runs) if index not in done}
        failed = sum(not outcome.converged for outcome in done.values())
        unsaved = False
        with (
            self.display.bar(title, len(runs)) as show,
            closing(self._start(base, tasks)) as coming,
        ):
            show(len(done), failed)
            for index, outcome in coming:
                # A run that came to no fit may have met a temporary fault, so it is not saved.
                if self.journal and outcome.finished:
                    try:
                        self.journal.write(keys[index], outcome)
                    except InputError as error:
                        if not unsaved:
                            self.display.say(f"{error} The study goes on without saving its runs.")
                        unsaved = True
                done[index] = outcome
                failed += not outcome.converged
                show(len(done), failed)
        return [done[index] for index in range(len(runs))]

    def _start(
        self, base: Fit, tasks: Mapping[int, Task]
    ) -> Generator[tuple[int, Outcome], None, None]:
        if (self.scheduler or self.workers > 1) and model_state() is None:
            raise InputError(
                "One of scaa's own functions has been replaced in this process, and workers would "
                "run the original. Use one worker, or give your function as an extension."
            )
        # A worker takes the programs that this process would, and so rounds as it would.
        tasks = {at: partial(_compiled_as, starts_quick(), task) for at, task in tasks.items()}
        if self.scheduler and tasks:
            return on_cluster(base, tasks, self.scheduler, self.display.say)
        if self.workers > 1:
            return on_processes(base, tasks, self.workers)
        return ((index, perform(task, base)) for index, task in tasks.items())
