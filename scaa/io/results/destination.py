"""Where results go by default, and whether they may and can be written to a folder."""

import errno
import os
from contextlib import suppress
from pathlib import Path

from scaa.io.results.contents import read_marker
from scaa.io.results.system import (
    discard,
    long_path,
    new_folder,
    plain_path,
    real_path,
    rename,
    try_lock,
)
from scaa.io.results.writing import cannot_write, is_partial, partial_beside, safe_name
from scaa.spec.errors import InputError

STAGING_SUFFIX = ".scaa-writing"
_FILE_BROWSER_FILES = {".ds_store", "thumbs.db", "desktop.ini"}  # left by file browsers
_TRIAL_BYTES = 65_536  # a full disk may still have room for a smaller file


def staging_of(target: Path) -> Path:
    return target.parent / f".{target.name}{STAGING_SUFFIX}"


def recover(out: str | Path) -> None:
    """Put back the previous results if a run was killed in the instant that they were moved away.

    That instant exists only on systems that cannot swap two folders in one step, such as Windows.
    """
    target = real_path(out)
    staging = staging_of(target)
    if os.path.isdir(staging / "old") and not os.path.lexists(target):
        with suppress(OSError), open(staging / "lock", "ab") as lock:
            if try_lock(lock):
                rename(staging / "old", target)


def resolve(out: str | Path) -> Path:
    if "\0" in str(out):
        raise InputError(f"{str(out)!r} cannot be the name of a folder. Choose another.")
    if os.path.islink(out) and not os.path.exists(out):
        recover(out)
        if not os.path.exists(out):
            raise InputError(
                f"{out} is a link to {os.readlink(out)}, which does not exist. Create that "
                "folder, or choose another."
            )
    return real_path(out)


def check_replaceable(out: str | Path, target: Path, kind: str) -> None:
    if not (parent := _nearest(target)).is_dir():
        raise InputError(
            f"Cannot write {out}: {plain_path(parent)} is a file. Choose another place."
        )
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"{out} is a file, and results need a folder. Choose another name.")
    inside = f"Name a new folder inside it, such as {Path(out) / kind}."
    if Path(plain_path(real_path("."))).is_relative_to(plain_path(target)):
        raise InputError(
            f"Results replace their folder as a whole, and '{out}' is or holds the folder that "
            f"you are working in. {inside}"
        )
    if os.path.ismount(target):
        raise InputError(f"{out} is the top of a disk, which results cannot replace. {inside}")
    marker = read_marker(target)
    if marker is None:
        listed = sorted(os.listdir(target))
        if names := [
            n for n in listed if n.lower() not in _FILE_BROWSER_FILES and not is_partial(n)
        ]:
            raise InputError(
                f"{out} is not empty (it holds {names[0]}) and is not a folder of scaa results, "
                "so it was left alone. Choose a new or empty folder."
            )
    elif marker.kind != kind:
        raise InputError(
            f"{out} holds the results of '{marker.kind}', which those of '{kind}' may not "
            f"replace. {inside}"
        )


def _nearest(target: Path) -> Path:
    """The deepest of its parents that exists. Windows has none on a drive that is not connected."""
    for folder in target.parents:
        if os.path.lexists(folder):
            return folder
    if not target.parents and target.exists():
        return target
    raise InputError(
        f"There is no drive or shared folder {plain_path(target.anchor)}. Connect it, or choose "
        "another place."
    )


def check_writable(out: str | Path, target: Path) -> None:
    """Try writing as a run would, since os.access misses Windows' rights and a full disk."""
    place = parent = _nearest(target)
    try:
        trial = new_folder(parent, ".scaa-")
        try:
            # The names that are still to be made, which a disk may refuse.
            inner = long_path(trial / target.relative_to(parent))
            staging_of(inner).mkdir(parents=True)
            (staging_of(inner) / "trial").write_bytes(os.urandom(_TRIAL_BYTES))
            rename(staging_of(inner), inner)
        finally:
            discard(long_path(trial, always=True))
        if target.exists():
            place, file = target, partial_beside(target / "trial")
            file.write_bytes(b"")
            discard(file)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM):
            raise
        raise InputError(
            f"Cannot write {out}: the folder {plain_path(place)} is read-only. Choose a place "
            "where you may create folders."
        ) from error


def check_closed(out: str | Path, target: Path) -> None:
    """Excel on Windows locks what it has open, and no folder above that can then be moved."""
    if not read_marker(target):
        return
    for folder, _, names in os.walk(target):
        for path in (Path(folder, name) for name in names):
            if path.suffix.lower() in (".csv", ".xlsx"):
                require_closed(path, Path(out) / path.relative_to(target))


def require_closed(path: Path, name: Path) -> None:
    """Refuse a file that another program has open. `name` is its path for the message."""
    try:
        if os.access(path, os.W_OK):
            path.open("r+b").close()
    except PermissionError as error:
        raise cannot_write(name, error) from error
    except OSError:
        return


def default_out(model: str, suffix: str = "") -> Path:
    """results/NAME, or results/NAME-SUFFIX. A file with a stock name takes its folder's."""
    path = Path(os.path.abspath(model))
    if os.path.isdir(path):  # a full stop in its name starts no extension: wiim.2024
        name = path.name
    else:
        name = path.parent.name if path.stem.lower() in ("model", "asap3", "index") else path.stem
        if path.suffix.lower() == ".cfg" and not any(path.parent.glob("*.[dD][aA][tT]")):
            # Many stocks keep theirs in a folder of one name, such as conf.
            above = path.parent.parent if name == path.parent.name else path.parent
            name = f"{above.name}-{name}"
    return Path("results") / safe_name(f"{name}-{suffix}" if suffix else name or "model")
