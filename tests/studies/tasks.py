"""Tasks for tests of workers, in a module that a worker process can import."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from scaa.studies.running import worker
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


@dataclass(frozen=True)
class Pausing:
    def __call__(self, base):
        time.sleep(0.02)
        return Outcome(converged=True)


@dataclass(frozen=True)
class FailingOn:
    """Fails at once in one process, as on a machine with a broken library."""

    process: int

    def __call__(self, base):
        if os.getpid() == self.process:
            raise ImportError("a broken library")
        return Pausing()(base)


def set_version(version):
    worker.VERSION = version
