"""What each operating system does its own way: rename, swap, lock, remove, and long paths."""

import ctypes
import errno
import os
import secrets
import stat
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_AT_FDCWD = -100
_SWAP = 2  # RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS
_JUNCTION = 0xA0000003  # the tag of a link to a folder on Windows
_LONG = "\\\\?\\"
_DEEP = 140  # characters


def rename(source: Path, destination: Path) -> None:
    """Rename. On Windows, retry for a second, since virus scanners hold new files open."""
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


def long_path(path: str | Path, *, always: bool = False) -> Path:
    """The same place, in a form that Windows takes beyond its limit of 260 characters.

    A shallow path is left as it is. A deep one is changed while there is room for the names of the
    files inside it.
    """
    if sys.platform == "win32":
        whole = os.path.abspath(plain_path(path))
        if (always or len(whole) > _DEEP) and not whole.startswith((_LONG, "\\\\.\\")):
            return Path(_LONG + (f"UNC{whole[1:]}" if whole.startswith("\\\\") else whole))
    return Path(path)


def real_path(path: str | Path) -> Path:
    """The path with its links followed. Some disks that Windows mounts cannot follow them."""
    try:
        return long_path(os.path.realpath(long_path(path)))
    except OSError:
        return long_path(os.path.abspath(path))


def plain_path(path: str | Path) -> str:
    """The path as the user would write it, without Windows' prefix for long paths."""
    return str(path).replace(f"{_LONG}UNC", "\\").removeprefix(_LONG)


def new_folder(parent: Path, prefix: str, *, private: bool = False) -> Path:
    """A new folder, open to whoever its parent is open to unless it is `private`.

    On Windows, tempfile's are for their owner alone even after a rename, and where writing is
    denied it tries two billion names.
    """
    folder = long_path(parent / f"{prefix}{secrets.token_hex(4)}")
    folder.mkdir(0o700 if private else 0o777)
    return folder


def scratch_folder() -> Path:
    """A new private folder among the temporary files."""
    return new_folder(Path(tempfile.gettempdir()), "scaa-", private=True)


def is_link(path: Path) -> bool:
    return path.is_symlink() or getattr(path.lstat(), "st_reparse_tag", 0) == _JUNCTION


def is_folder(path: Path) -> bool:
    return path.is_dir() and not is_link(path)


def remove(path: Path, *, only_empty: bool = False) -> None:
    """Remove a file or a folder of ours, even if it is marked read-only, as OneDrive does."""
    if not os.path.lexists(path):
        return
    folder = is_folder(path)
    # Only Windows minds a read-only file; elsewhere it is the folder that counts.
    if folder or (sys.platform == "win32" and not is_link(path)):
        make_writable(path)
    if not folder:
        return path.unlink()
    for inner in [] if only_empty else list(path.iterdir()):
        remove(inner)
    path.rmdir()


def discard(path: Path) -> None:
    """Remove what is no longer needed, if that can be done."""
    with suppress(OSError):
        remove(path)


def make_writable(path: Path) -> None:
    with suppress(OSError):  # a colleague's file cannot be changed, but may be writable
        path.chmod(path.stat().st_mode | stat.S_IRWXU)
