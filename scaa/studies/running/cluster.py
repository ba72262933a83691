"""Runs on a Dask distributed cluster. Everything goes through the scheduler, and not a disk.

Each run is sent to a worker by name. Left to itself, Dask would give a worker that fails at once
ever more work, and would blame a worker's death on every run that was queued there.
"""

import operator
import pickle
import pkgutil
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError
from scaa.studies.running.ledger import Ledger
from scaa.studies.running.runs import Outcome, Task, failure
from scaa.studies.running.worker import UnsuitableWorker, admit, identity, run_task

LOOK = 0.5  # seconds between looks at which workers there are
FETCH = 10.0  # seconds for a result, whose worker may have died since
GRACE = 10.0  # seconds for a suitable worker to appear among unsuitable ones
MOST_LOST = 10  # workers that may die while they are checked, before any has passed


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "scaa[cluster]".') from None
    try:
        return Client(address, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}' ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints, as tcp://HOST:PORT."
        ) from None


def on_cluster(
    base: Fit, tasks: Mapping[int, Task], address: str, say: Callable[[str], None]
) -> Generator[tuple[int, Outcome], None, None]:
    """Outcomes in the order in which they finish."""
    with connect(address) as client:
        try:
            yield from _Dispatcher(client, base, tasks, address, say).outcomes()
        except (Exception, CancelledError) as error:
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise InputError(
                f"The scheduler at {address} was lost, or cancelled the runs. Start it "
                "again and repeat the command: runs that were saved are not repeated."
            ) from None


class _Dispatcher:
    def __init__(
        self,
        client: Any,
        base: Fit,
        tasks: Mapping[int, Task],
        address: str,
        say: Callable[[str], None],
    ) -> None:
        self.client, self.tasks, self.address, self.say = client, tasks, address, say
        self.base, self.shared = pickle.dumps(base), None
        self.ledger = Ledger(tasks)
        self.sent: dict[Any, tuple[str, int | None]] = {}  # a future: its worker, and its run
        self.known: set[str] = set()
        self.news = threading.Event()
        self.looked = self.had_workers = time.monotonic() - LOOK
        self.admitted = self.waiting = False
        self.lost, self.reason = 0, ""

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        while self.ledger.open:
            self.news.clear()
            for future in [future for future in self.sent if future.done()]:
                self._receive(future)
            if time.monotonic() - self.looked >= LOOK:
                self._look()
            for worker, index in self.ledger.assign(others_may_join=self._checking_workers()):
                task = pickle.dumps(self.tasks[index])
                self._send(worker, index, run_task, self._shared(), task, identity())
            for worker, why in self.ledger.take_dismissed():
                self._leave_out(worker, why)
            yield from self.ledger.take_outcomes()
            if self.ledger.open:
                self.news.wait(LOOK)

    def _checking_workers(self) -> bool:
        return any(index is None for _, index in self.sent.values())

    def _shared(self) -> Any:
        # The scheduler can make the result of a task again. Scattered data die with their worker.
        if self.shared is None or self.shared.status == "error":
            self.shared = self.client.submit(bytes, self.base, pure=False)
        return self.shared

    def _send(self, worker: str, index: int | None, *call: Any) -> None:
        future = self.client.submit(*call, workers=[worker], pure=False)
        future.add_done_callback(lambda _: self.news.set())
        self.sent[future] = (worker, index)

    def _look(self) -> None:
        present, self.looked = set(self.client.nthreads()), time.monotonic()
        for worker in self.known - present:
            self._lose(worker)
        for worker in sorted(present - self.known):
            # By name, as a worker without this scaa could not so much as unpickle the call.
            name = f"{admit.__module__}:{admit.__name__}"
            found = self.client.submit(pkgutil.resolve_name, name, workers=[worker], pure=False)
            self._send(worker, None, operator.call, found, self._shared(), identity())
        self.known = present
        if not self.admitted and self.lost >= MOST_LOST:
            raise InputError(
                "The cluster's workers die as they load the model. Try `scaa fit wiim` on one of "
                "their machines, and give them more memory."
            )
        if self.ledger.workers or self._checking_workers():
            self.had_workers, self.waiting = self.looked, False
        elif present and not self.admitted:
            if self.looked - self.had_workers > GRACE:
                raise InputError(f"No worker of the cluster can run this study. {self.reason}")
        elif not self.waiting:
            self.waiting = True
            self.say(
                f"The scheduler at {self.address} has no workers. The runs will wait for them."
            )

    def _lose(self, worker: str) -> None:
        for future, (its_worker, index) in list(self.sent.items()):
            if its_worker == worker:
                del self.sent[future]
                future.cancel()
                self.lost += index is None
        self.known.discard(worker)  # it may be started again at the same address
        self.ledger.lose(worker)

    def _leave_out(self, worker: str, why: str) -> None:
        if why != self.reason:  # a machine has many workers
            self.say(f"The worker at {worker} is left out, as is any other like it. {why}")
        self.reason = why

    def _receive(self, future: Any) -> None:
        from distributed import KilledWorker

        async def fetch() -> Any:
            return await self.client.gather(future, asynchronous=True)

        if future not in self.sent:
            return
        if future.cancelled():
            raise CancelledError
        worker, index = self.sent[future]
        if future.status == "error":
            error = future.exception()
            if isinstance(error, KilledWorker):
                return self._lose(worker)
            if index is None or isinstance(error, UnsuitableWorker):
                del self.sent[future]
                return self.ledger.dismiss(worker, _why_unsuitable(error), index)
            result = failure(error)
        else:
            try:
                result = self.client.sync(fetch, callback_timeout=FETCH)
            except TimeoutError:
                return None
        del self.sent[future]
        if index is None:
            self.admitted = True
            return self.ledger.admit(worker)
        return self.ledger.record(worker, index, result)


def _why_unsuitable(error: BaseException) -> str:
    if isinstance(error, UnsuitableWorker | InputError):
        return str(error)
    return (
        f"It cannot load the study ({failure(error).problem}). Install the same versions of "
        "Python, scaa and its libraries as on this machine."
    )
