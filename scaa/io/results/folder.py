"""Folders of results, written whole or not at all, and never over a folder that is not ours.

Results are staged in a hidden workshop beside the folder and then swapped in. A marker file lists
what we wrote. All else in the folder is someone's own, and is carried over to the new results.
"""

import errno
import filecmp
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from scaa.io.results.system import exchange, rename, try_lock
from scaa.io.results.writing import cannot_write, safe_name, write_csv, write_file, write_json
from scaa.spec.errors import InputError

__all__ = [
    "MARKER",
    "adopt",
    "check_output",
    "recover",
    "results_folder",
    "safe_name",
    "write_csv",
    "write_file",
    "write_json",
]

MARKER = ".scaa-results.json"
_WORKSHOP = ".scaa-writing"
_PARTIAL_COPY = ".scaa-copy.part"
_CLUTTER = {".ds_store", "thumbs.db", "desktop.ini"}  # left by file browsers
_JUNCTION = 0xA0000003  # the tag of a link to a folder on Windows
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)


class _Marker(NamedTuple):
    kind: str
    files: frozenset[str]  # relative paths with forward slashes; folders are listed too


def check_output(out: str | Path, kind: str) -> None:
    """Refuse now, before any long work, a folder that `results_folder` would refuse."""
    target = _resolve(out)
    try:
        recover(target)
        _check_ours(out, target, kind)
        _check_writable(out, target)
    except OSError as error:
        raise cannot_write(Path(out), error) from error


@contextmanager
def results_folder(out: str | Path, kind: str) -> Iterator[Path]:
    """An empty folder to write into, which becomes `out` if the block ends without an error."""
    check_output(out, kind)
    target = _resolve(out)
    with _workshop(out, target) as workshop:
        staging = workshop / "new"
        try:
            yield staging
            _write_marker(staging, _Marker(kind, frozenset(_contents(staging))))
        except (OSError, InputError) as error:
            # The user knows `out`, and not the staging folder that a failed write would name.
            cause = error if isinstance(error, OSError) else error.__cause__
            if isinstance(cause, OSError) and (
                cause.errno in _DISK_ERRORS or _WORKSHOP in str(cause.filename)
            ):
                raise cannot_write(Path(out), cause) from error
            raise
        try:
            _check_ours(out, target, kind)  # it may have changed during a long run
            _swap_in(staging, target)
        except (OSError, InputError) as error:
            refusal = cannot_write(Path(out), error) if isinstance(error, OSError) else error
            raise InputError(f"{refusal}{_keep_aside(staging, target)}") from error


def recover(out: str | Path) -> None:
    """Put back the previous results if a run was killed in the instant that they were moved away.

    That instant exists only on systems that cannot swap two folders in one step, such as Windows.
    """
    target = Path(os.path.realpath(out))
    workshop = _workshop_of(target)
    if os.path.isdir(workshop / "old") and not os.path.lexists(target):
        with suppress(OSError), open(workshop / "lock", "ab") as lock:
            if try_lock(lock):
                rename(workshop / "old", target)


def adopt(path: str | Path) -> None:
    """Count a file added at the top of a results folder as one of its results.

    The next run then replaces or removes it, as it must a report that was rebuilt from the last.
    """
    path = Path(path)
    if marker := _read_marker(path.parent):
        _write_marker(path.parent, _Marker(marker.kind, marker.files | {path.name}))


def _resolve(out: str | Path) -> Path:
    if "\0" in str(out):
        raise InputError(f"{str(out)!r} cannot be the name of a folder. Choose another.")
    if os.path.islink(out) and not os.path.exists(out):
        recover(out)
        if not os.path.exists(out):
            raise InputError(
                f"{out} is a link to {os.readlink(out)}, which does not exist. Create that "
                "folder, or choose another."
            )
    return Path(os.path.realpath(out))


def _check_ours(out: str | Path, target: Path, kind: str) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"{out} is a file, and results need a folder. Choose another name.")
    inside = f"Name a new folder inside it, such as {Path(out) / kind}."
    if Path(os.path.realpath(os.getcwd())).is_relative_to(target):
        raise InputError(
            f"Results replace their folder as a whole, and '{out}' is or holds the folder that "
            f"you are working in. {inside}"
        )
    if os.path.ismount(target):
        raise InputError(f"{out} is the top of a disk, which results cannot replace. {inside}")
    marker = _read_marker(target)
    if marker is None:
        names = sorted(name for name in os.listdir(target) if name.lower() not in _CLUTTER)
        if names:
            raise InputError(
                f"{out} is not empty (it holds {names[0]}) and is not a folder of scaa results, "
                "so it was left alone. Choose a new or empty folder."
            )
    elif marker.kind != kind:
        raise InputError(
            f"{out} holds the results of '{marker.kind}', which those of '{kind}' may not "
            f"replace. {inside}"
        )


def _check_writable(out: str | Path, target: Path) -> None:
    parent = next(folder for folder in target.parents if os.path.lexists(folder))
    if not parent.is_dir():
        raise InputError(f"Cannot write {out}: {parent} is a file. Choose another place.")
    for folder in (parent, target):
        if folder.exists() and not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(
                f"Cannot write {out}: the folder {folder} is read-only. Choose a place where you "
                "may create folders."
            )
    if _read_marker(target):
        # Excel on Windows locks what it has open, and the folder could then not be moved.
        for path in target.iterdir():
            if path.suffix.lower() in (".csv", ".xlsx") and os.access(path, os.W_OK):
                try:
                    path.open("r+b").close()
                except PermissionError as error:
                    raise cannot_write(Path(out) / path.name, error) from error
                except OSError:
                    continue


def _read_marker(folder: Path) -> _Marker | None:
    try:
        content = json.loads((folder / MARKER).read_bytes())
        return _Marker(str(content["kind"]), frozenset(map(str, content["files"])))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _write_marker(folder: Path, marker: _Marker) -> None:
    content = {"format_version": 1, "kind": marker.kind, "files": sorted(marker.files - {MARKER})}
    write_json(content, folder / MARKER)


def _is_link(path: Path) -> bool:
    return path.is_symlink() or getattr(path.lstat(), "st_reparse_tag", 0) == _JUNCTION


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not _is_link(path)


def _contents(folder: Path, prefix: str = "") -> Iterator[str]:
    for path in folder.iterdir():
        yield prefix + path.name
        if _is_folder(path):
            yield from _contents(path, f"{prefix}{path.name}/")


def _additions(folder: Path, ours: frozenset[str], prefix: str = "") -> Iterator[str]:
    """What we did not write. A folder that was added stands for all that is in it."""
    for path in sorted(folder.iterdir()):
        name = prefix + path.name
        if name not in ours and name != MARKER and path.name != _PARTIAL_COPY:
            yield name
        elif _is_folder(path):
            yield from _additions(path, ours, f"{name}/")


def _workshop_of(target: Path) -> Path:
    return target.parent / f".{target.name}{_WORKSHOP}"


@contextmanager
def _workshop(out: str | Path, target: Path) -> Iterator[Path]:
    """The workshop, ours alone, with an empty folder `new` and nothing left of earlier runs."""
    workshop = _workshop_of(target)
    try:
        workshop.mkdir(parents=True, exist_ok=True)
        lock = (workshop / "lock").open("ab")
    except OSError as error:
        raise cannot_write(Path(out), error) from error
    with lock:
        # A lock on a file that its last holder has just removed would shut nobody out.
        if not try_lock(lock) or os.fstat(lock.fileno()).st_nlink == 0:
            raise InputError(
                f"Another run is writing to {out}. Wait for it to end, or choose another folder."
            )
        try:
            try:
                _clear(workshop, target)
                (workshop / "new").mkdir()
            except OSError as error:
                raise cannot_write(Path(out), error) from error
            yield workshop
        finally:
            with suppress(OSError):  # what cannot be cleared now is cleared by the next run
                _clear(workshop, target)
            if os.name == "nt":
                lock.close()  # Windows does not remove an open file
            with suppress(OSError):
                (workshop / "lock").unlink()
                workshop.rmdir()


def _clear(workshop: Path, target: Path) -> None:
    if (workshop / "old").exists() and not target.exists():
        rename(workshop / "old", target)
    for leftover in (workshop / "old", workshop / "new"):
        if not leftover.exists():
            continue
        # With no marker it is unfinished results, or was being removed: nobody's files are in it.
        if (marker := _read_marker(leftover)) and target.exists():
            for name in list(_additions(leftover, marker.files)):
                _carry(leftover / name, target / name)
        (leftover / MARKER).unlink(missing_ok=True)
        _remove(leftover)


def _remove(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except PermissionError:
        for path in (folder / name for name in _contents(folder)):
            # Only Windows minds a read-only file; elsewhere it is the folder that counts.
            if _is_folder(path) or (os.name == "nt" and not path.is_symlink()):
                path.chmod(0o700)
        shutil.rmtree(folder)


def _swap_in(staging: Path, target: Path) -> None:
    if not target.exists():
        rename(staging, target)
        return
    marker = _read_marker(target)
    for name in _additions(target, marker.files if marker else frozenset()):
        _carry(target / name, staging / name)
    with suppress(OSError):
        shutil.copymode(target, staging)
    if exchange(staging, target):
        return
    old = staging.with_name("old")
    rename(target, old)
    try:
        rename(staging, target)
    except OSError:
        rename(old, target)
        raise


def _carry(source: Path, destination: Path) -> None:
    """Make what is at `source` be at `destination` too, or beside it if that name is taken.

    The source stays, so that it is in a whole folder at every moment. Repeating this does nothing.
    """
    destination.parent.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        place = destination
        if number > 1:
            place = place.with_name(f"{place.stem}.kept{number - 1}{place.suffix}")
        if not os.path.lexists(place):
            break
        if _is_folder(source) and _is_folder(place):
            break
        if _same(source, place):
            return
    if _is_folder(source):
        is_new = not place.exists()
        place.mkdir(exist_ok=True)
        for path in source.iterdir():
            if path.name != _PARTIAL_COPY:
                _carry(path, place / path.name)
        if is_new:
            with suppress(OSError):
                shutil.copystat(source, place)
    elif _is_link(source):
        os.symlink(os.readlink(source), place, target_is_directory=source.is_dir())
    else:
        try:
            os.link(source, place)
        except OSError:  # a disk with no hard links
            partial = place.with_name(_PARTIAL_COPY)
            shutil.copy2(source, partial)
            rename(partial, place)


def _same(first: Path, second: Path) -> bool:
    if _is_link(first) or _is_link(second):
        return _is_link(first) and _is_link(second) and os.readlink(first) == os.readlink(second)
    return first.samefile(second) or filecmp.cmp(first, second, shallow=False)


def _keep_aside(staging: Path, target: Path) -> str:
    """Save finished results that could not take their place, and say where they are."""
    names = (target.with_name(f"{target.name}-new{number}") for number in count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    try:
        rename(staging, aside)
    except OSError:
        return ""
    return f" The new results are in {aside}."
