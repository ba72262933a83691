"""Runs on several processes of this machine."""

import multiprocessing
import pickle
from collections import Counter, deque
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError
from scaa.studies.running.runs import Outcome, Task, failure
from scaa.studies.running.worker import run_local, start_local

ATTEMPTS = 3  # of a run whose worker dies
DIED = "The worker process died each time that it tried this run. It may have run out of memory."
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
    """Outcomes in the order in which they finish. A worker that dies is replaced."""
    payload = pickle.dumps(base)
    waiting = deque(tasks)
    deaths: Counter[int] = Counter()
    idle: list[_Worker] = []
    busy: dict[Future, tuple[_Worker, int]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                worker, index = idle.pop() if idle else _Worker(payload), waiting.popleft()
                busy[worker.submit(tasks[index])] = (worker, index)
            future = next(iter(wait(busy, return_when=FIRST_COMPLETED).done))
            worker, index = busy.pop(future)
            error = future.exception()
            if not isinstance(error, BrokenProcessPool):
                idle.append(worker)
                yield index, failure(error) if error else future.result()
                continue
            worker.stop()
            deaths[index] += 1
            if deaths[index] < ATTEMPTS:
                waiting.appendleft(index)
            elif worker.started.cancelled() or worker.started.exception():
                raise InputError(CANNOT_START)
            else:
                yield index, Outcome(problem=DIED)
    finally:
        for worker in [*idle, *(worker for worker, _ in busy.values())]:
            worker.stop()
