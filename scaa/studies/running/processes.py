"""Runs on several processes of this machine."""

import multiprocessing
import pickle
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError
from scaa.studies.running.ledger import ATTEMPTS, Ledger
from scaa.studies.running.runs import Outcome, Task, failure
from scaa.studies.running.worker import run_local, start_local

CANNOT_START = (
    "The worker processes stop as they start. In a script, put the code that uses workers under "
    '`if __name__ == "__main__":`. Otherwise use one worker.'
)


class _Worker:
    """A pool of one: a larger pool fails as a whole, and cannot say which run killed it."""

    def __init__(self, base: bytes) -> None:
        # JAX runs threads, so a forked copy of this process could deadlock.
        self.pool = ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn"))
        self.started = self.pool.submit(start_local, base)

    @property
    def has_started(self) -> bool:
        return self.started.done() and not (self.started.cancelled() or self.started.exception())

    def submit(self, task: Task) -> Future:
        try:
            return self.pool.submit(run_local, pickle.dumps(task))
        except Exception as error:  # it died while idle, or the task cannot be pickled
            refused: Future = Future()
            refused.set_exception(error)
            return refused

    def stop(self) -> None:
        # Before Python 3.14 a pool has no public way to end a job that is under way.
        for process in list((self.pool._processes or {}).values()):
            process.kill()
        self.pool.shutdown(cancel_futures=True)


def on_processes(
    base: Fit, tasks: Mapping[int, Task], count: int
) -> Generator[tuple[int, Outcome], None, None]:
    """Outcomes in the order in which they finish. A worker that is lost is replaced."""
    payload, ledger = pickle.dumps(base), Ledger(tasks, at_once=1)
    workers: dict[str, _Worker] = {}
    busy: dict[Future, tuple[str, int]] = {}  # each with its worker and its run
    try:
        while ledger.open:
            while len(ledger.workers) < min(count, ledger.open):
                name = str(len(workers))
                workers[name] = _Worker(payload)
                ledger.admit(name)
            for name, run in ledger.assign():
                busy[workers[name].submit(tasks[run])] = (name, run)
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                (name, run), error = busy.pop(future), future.exception()
                if isinstance(error, BrokenProcessPool):
                    ledger.lose(name)
                else:
                    ledger.record(name, run, failure(error) if error else future.result())
            in_use = {*ledger.workers, *(name for name, _ in busy.values())}
            for name in workers.keys() - in_use:
                workers[name].stop()
            started = [each.has_started for each in workers.values()]
            if len(workers) - len(in_use) >= ATTEMPTS and not any(started):
                raise InputError(CANNOT_START)
            yield from ledger.take_outcomes()
    finally:
        for worker in workers.values():
            worker.stop()
