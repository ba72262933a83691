"""One command at a time writes to a folder of results.

The lock is the operating system's, on a file in the staging folder. It ends with the process, so a
file that a killed run leaves behind blocks no later run.
"""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from scaa.io.results.destination import STAGING_SUFFIX, resolve, staging_of
from scaa.io.results.system import make_writable, plain_path, remove, try_lock
from scaa.io.results.writing import explaining_disk_errors
from scaa.spec.errors import InputError

# Looking at a lock takes it for an instant, so one that is found taken is tried again.
_TRIES, _PAUSE = 5, 0.05  # seconds
_DEPTH = 3  # levels of folders inside the results, in which other commands' locks are looked for

_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


@contextmanager
def holding(out: str | Path) -> Iterator[None]:
    """Keep other commands out of a folder, while this one writes in it as often as it needs."""
    with explaining_disk_errors(out):
        target = resolve(out)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(out, target))
        except InputError as error:
            # Where no staging folder can be made, no command can replace the folder either.
            if not isinstance(error.__cause__, OSError):
                raise
        else:
            stack.callback(_held.reset, _held.set(_held.get() | {target}))
        yield


@contextmanager
def locked(out: str | Path, target: Path) -> Iterator[None]:
    """The staging folder of `target` exists, and is this command's alone."""
    if target in _held.get():
        yield
        return
    staging = staging_of(target)
    made = [folder for folder in staging.parents if not os.path.lexists(folder)]
    with explaining_disk_errors(out):
        lock = _take(staging)
    if lock is None:
        raise _busy(out)
    with lock:
        try:
            # Each takes its own lock before it looks at the other's, so both cannot go on.
            refuse_if_busy(out, target, own=False)
            yield
        finally:
            if os.name == "nt":
                lock.close()  # Windows does not remove an open file
            with suppress(OSError):
                remove(staging / "lock")
                for folder in (staging, *made):
                    remove(folder, only_empty=True)


def refuse_if_busy(out: str | Path, target: Path, *, own: bool = True) -> None:
    """Results replace their folder whole, so work on one around it or inside it counts too."""
    if own and target not in _held.get() and _is_taken(staging_of(target)):
        raise _busy(out)
    inside = (
        staging.with_name(staging.name[1:].removesuffix(STAGING_SUFFIX))
        for depth in range(_DEPTH)
        for staging in target.glob(f"{'*/' * depth}.*{STAGING_SUFFIX}")
    )
    with suppress(OSError):  # what cannot be listed cannot be replaced either, and fails later
        for other in (*target.parents, *inside):
            if other not in _held.get() and _is_taken(staging_of(other)):
                how = "holds" if other in target.parents else "is inside"
                raise _busy(f"{plain_path(other)}, which {how} {out}")


def _busy(place: str | Path) -> InputError:
    return InputError(
        f"Another run is writing to {place}. Wait for it to end, or choose another folder."
    )


def _take(staging: Path) -> BinaryIO | None:
    for tried in range(_TRIES):
        time.sleep(_PAUSE * bool(tried))
        staging.mkdir(parents=True, exist_ok=True)
        for path in (staging, staging / "lock"):
            make_writable(path)
        with suppress(FileNotFoundError):  # its last holder has just removed the staging folder
            lock = (staging / "lock").open("ab")
            # A lock on a file that has been removed would block no other run.
            if try_lock(lock) and os.fstat(lock.fileno()).st_nlink:
                return lock
            lock.close()
    return None


def _is_taken(staging: Path) -> bool:
    path = staging / "lock"
    for tried in range(_TRIES):
        time.sleep(_PAUSE * bool(tried))
        try:
            with path.open("r+b" if os.access(path, os.W_OK) else "rb") as lock:
                if try_lock(lock):
                    return False
        except OSError:
            return False
    return True
