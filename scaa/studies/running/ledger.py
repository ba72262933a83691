"""Which worker gets which run, so that a bad worker or run costs no other run.

The processes of this machine and the workers of a cluster follow the same rules:

- A run that comes to no fit is tried once more, on a worker that has finished one. If it comes to
  a fit there, the first worker is dismissed.
- The runs of a worker that dies wait for all others. Each is then tried alone, so that a death
  names its run, and a run that kills workers leaves some for the rest.
"""

from collections import Counter, deque
from collections.abc import Iterable

from scaa.studies.running.runs import Outcome

ATTEMPTS = 3  # of a run whose worker dies
DIED = "The worker process died each time that it tried this run. It may have run out of memory."


class Ledger:
    def __init__(self, runs: Iterable[int], at_once: int = 2) -> None:
        self.at_once = at_once  # runs on a worker; with two it does not idle while a result travels
        self.fresh = deque(runs)
        self.open = len(self.fresh)
        self.workers: dict[str, set[int]] = {}  # those that are given runs, and the runs they have
        self._busy: dict[int, str] = {}  # on any worker, dismissed or not
        self._proven: set[str] = set()
        self._faulted: set[str] = set()  # have failed a run
        self._failed: dict[int, tuple[str, Outcome]] = {}  # once, on that worker
        self._doubted: list[int] = []  # of those, the ones to be tried again
        self._suspects: list[int] = []
        self._deaths: Counter[int] = Counter()
        self._outcomes: list[tuple[int, Outcome]] = []
        self._dismissed: list[tuple[str, str]] = []

    def admit(self, worker: str) -> None:
        self.workers[worker] = set()

    def dismiss(self, worker: str, why: str, refused: int | None = None) -> None:
        self.workers.pop(worker, None)
        self._dismissed.append((worker, why))
        if refused is not None:
            del self._busy[refused]
            self.fresh.appendleft(refused)

    def lose(self, worker: str) -> None:
        self.workers.pop(worker, None)
        self._proven.discard(worker)
        runs = [run for run, its_worker in self._busy.items() if its_worker == worker]
        for run in runs:
            del self._busy[run]
            self._deaths[run] += 1
            if self._deaths[run] < ATTEMPTS:
                self._suspects.append(run)
            else:
                self._close(run, Outcome(problem=DIED))

    def record(self, worker: str, run: int, outcome: Outcome) -> None:
        del self._busy[run]
        self.workers.get(worker, set()).discard(run)
        first, failure = self._failed.pop(run, ("", outcome))
        if outcome.finished or not outcome.problem:
            self._proven.add(worker)
            if first in self.workers and first != worker:
                self.dismiss(first, f"It failed a run that another finished: {failure.problem}")
        else:
            self._faulted.add(worker)
            if not first or (worker not in self._proven and self._trusted()):
                self._failed[run] = (worker, outcome)
                self._doubted.append(run)
                return
        self._close(run, outcome)

    def assign(self, *, others_may_join: bool = False) -> list[tuple[str, int]]:
        """The runs to send now, each with its worker."""
        given: list[tuple[str, int]] = []

        def give(worker: str, queue: deque[int] | list[int], run: int) -> None:
            queue.remove(run)
            self.workers[worker].add(run)
            self._busy[run] = worker
            given.append((worker, run))

        at_rest = not (self.fresh or self._busy or others_may_join)
        judges = self._trusted() or set(self.workers if at_rest else ())
        for run in list(self._doubted):
            first, outcome = self._failed[run]
            if free := [w for w in sorted(judges - {first}) if len(self.workers[w]) < self.at_once]:
                give(free[0], self._doubted, run)
            elif at_rest and self.workers and not judges - {first}:
                self._doubted.remove(run)
                self._close(run, outcome)
        for depth in range(self.at_once):
            for worker, runs in self.workers.items():
                if self.fresh and len(runs) == depth:
                    give(worker, self.fresh, self.fresh[0])
        if not (self.fresh or self._doubted or self._busy.keys() - self._deaths.keys()):
            idle = [worker for worker, runs in self.workers.items() if not runs]
            # One at a time where workers are few: they may not be started again.
            for worker in sorted(idle, key=lambda each: each not in self._proven):
                if self._suspects and len(self._busy) < max(len(self.workers) // 2, 1):
                    give(worker, self._suspects, min(self._suspects, key=self._deaths.__getitem__))
        return given

    def take_outcomes(self) -> list[tuple[int, Outcome]]:
        taken, self._outcomes = self._outcomes, []
        return taken

    def take_dismissed(self) -> list[tuple[str, str]]:
        taken, self._dismissed = self._dismissed, []
        return taken

    def _trusted(self) -> set[str]:
        """The workers that have finished a run or, if none has, those that have failed none."""
        return self.workers.keys() & self._proven or self.workers.keys() - self._faulted

    def _close(self, run: int, outcome: Outcome) -> None:
        self.open -= 1
        self._outcomes.append((run, outcome))
