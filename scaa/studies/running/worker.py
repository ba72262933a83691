"""What runs in a worker process.

Fits and tasks arrive pickled, so that a Dask scheduler passes them on without loading JAX.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from functools import lru_cache
from typing import Any

from scaa.spec.version import VERSION
from scaa.studies.running.runs import Outcome, perform

# The limit on BLAS threads, which keeps results the same everywhere, is one for the process.
_ONE_AT_A_TIME = threading.Lock()
_received: list[bytes] = []


@lru_cache(maxsize=2)
def _unpickled(base: bytes) -> Any:
    return pickle.loads(base)


def run_task(base: bytes, task: bytes, version: str) -> Outcome:
    if version != VERSION:
        return Outcome(
            problem=f"A worker has scaa {VERSION} and this machine {version}. Install the same "
            "version on both."
        )
    with _ONE_AT_A_TIME:
        return perform(pickle.loads(task), _unpickled(base))


def start_local(base: bytes) -> None:
    """The first job of a worker on this machine."""
    _received.append(base)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the study to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()


def run_local(task: bytes) -> Outcome:
    return run_task(_received[-1], task, VERSION)


def _end_with_parent() -> None:
    """A study that is killed outright cannot tell its workers to stop."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
