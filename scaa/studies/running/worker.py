"""What runs in a worker process.

Fits and tasks arrive pickled, so that a Dask scheduler passes them on without loading JAX.
"""

import hashlib
import multiprocessing
import os
import pickle
import signal
import threading
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from scaa.extensions.records import require_code
from scaa.spec.version import VERSION
from scaa.studies.running.runs import Outcome, perform

# The limit on BLAS threads, which keeps results the same everywhere, is one for the process.
_ONE_AT_A_TIME = threading.Lock()
_received: list[bytes] = []


@lru_cache(maxsize=2)
def _unpickled(base: bytes) -> Any:
    return pickle.loads(base)


class UnsuitableWorker(Exception):
    """A worker could not give the results that the study's own machine would."""


@cache
def _source() -> str:
    """A digest of scaa's code, as two copies may share a version. Line ends do not count."""
    package = Path(__file__).parents[2]
    files = sorted(package.glob("*/**/*.py"), key=Path.as_posix)
    source = b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return hashlib.sha256(source).hexdigest()[:8]


def identity() -> str:
    return f"scaa {VERSION} (source {_source()})"


def _require_same(theirs: str) -> None:
    if theirs != identity():
        raise UnsuitableWorker(
            f"A worker has {identity()} and this machine {theirs}. Install the same version on "
            "both."
        )


def admit(base: bytes, theirs: str) -> None:
    """The first job of a cluster's worker. It gets runs only if this raises nothing."""
    _require_same(theirs)
    with _ONE_AT_A_TIME:
        fit = _unpickled(base)
        require_code(fit.spec, fit.summary.get("extensions", ()))


def run_task(base: bytes, task: bytes, theirs: str) -> Outcome:
    _require_same(theirs)
    with _ONE_AT_A_TIME:
        return perform(pickle.loads(task), _unpickled(base))


def start_local(base: bytes) -> None:
    """The first job of a worker on this machine."""
    _received.append(base)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the study to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()


def run_local(task: bytes) -> Outcome:
    return run_task(_received[-1], task, identity())


def _end_with_parent() -> None:
    """A study that is killed outright cannot tell its workers to stop."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
