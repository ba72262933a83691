"""Tasks for tests of workers, in a module that a worker process can import."""

import os
from dataclasses import dataclass
from pathlib import Path

from scaa.studies.running.runs import Outcome


@dataclass(frozen=True)
class Dying:
    """Ends its own process without warning: always, or only until it has left `mark`."""

    mark: str | None = None

    def __call__(self, base):
        if self.mark and Path(self.mark).exists():
            return Outcome(converged=True)
        if self.mark:
            Path(self.mark).touch()
        os._exit(1)


@dataclass(frozen=True)
class Raising:
    def __call__(self, base):
        raise ZeroDivisionError("on purpose")
