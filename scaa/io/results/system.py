"""What each operating system does its own way: rename, swap and lock."""

import ctypes
import errno
import os
import sys
import time
from pathlib import Path
from typing import BinaryIO

_AT_FDCWD = -100
_SWAP = 2  # RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS


def rename(source: Path, destination: Path) -> None:
    """Rename, with a second's patience on Windows, where virus scanners hold new files open."""
    for _ in range(10 if sys.platform == "win32" else 0):
        try:
            return os.replace(source, destination)
        except PermissionError:
            time.sleep(0.1)
    os.replace(source, destination)


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False, with nothing changed, where that cannot be done."""
    if sys.platform == "win32":
        return False
    library = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _SWAP) == 0)
    if hasattr(library, "renamex_np"):
        return bool(library.renamex_np(one, other, _SWAP) == 0)
    return False


def try_lock(file: BinaryIO) -> bool:
    """Lock an open file until it is closed or the process dies. False if another holds it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is a network disk that has no locks, which must still be usable.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
