"""Folders of results, written whole or not at all, and never over a folder of other files.

Results are first written among the temporary files, then copied to a hidden staging folder beside
their own, and then swapped in. Whatever goes wrong with the destination, a whole copy exists and is
kept. A marker file lists what scaa wrote. Any other file in the folder is the user's, and is kept.
"""

import errno
import shutil
import stat
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from scaa.io.results.contents import (
    MARKER,
    Marker,
    contents,
    copy_user_file,
    read_marker,
    user_files,
    write_marker,
)
from scaa.io.results.destination import (
    check_closed,
    check_replaceable,
    check_writable,
    recover,
    resolve,
    staging_of,
)
from scaa.io.results.lock import holding, locked, refuse_if_busy
from scaa.io.results.summary import SUMMARY
from scaa.io.results.system import (
    discard,
    exchange,
    long_path,
    make_writable,
    new_folder,
    plain_path,
    remove,
    rename,
    scratch_folder,
)
from scaa.io.results.writing import (
    cannot_write,
    explaining_disk_errors,
    name_beside,
    write_csv,
    write_json,
)
from scaa.spec.errors import InputError
from scaa.spec.lazy import pd

Tables = Mapping[str, "pd.DataFrame | None"]

_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)
_ROOM = 4_000_000_000  # bytes, more than any results

# Folders that were checked before a run. If one has since become unusable, the results still get
# written, and are kept elsewhere.
_checked_earlier: set[Path] = set()


def check_output(out: str | Path, kind: str) -> None:
    """Refuse now, before any long work, a folder that `results_folder` could not write."""
    with explaining_disk_errors(out):
        target = resolve(out)
        refuse_if_busy(out, target)
        recover(target)
        check_replaceable(out, target, kind)
        check_writable(out, target)
        check_closed(out, target)
    _checked_earlier.add(target)


@contextmanager
def reserved(out: str | Path, kind: str) -> Iterator[None]:
    """Check a folder before the work that will fill it, and keep other commands out meanwhile."""
    check_output(out, kind)
    with holding(out):
        yield


@contextmanager
def results_folder(out: str | Path, kind: str) -> Iterator[Path]:
    """An empty folder to write into, which becomes `out` if the block ends without an error.

    If it cannot, the error says where the results are instead.
    """
    with explaining_disk_errors(out):
        target = resolve(out)
        recover(target)
        if target not in _checked_earlier:
            check_replaceable(out, target, kind)
    _checked_earlier.discard(target)
    with ExitStack() as stack:
        new = refusal = None
        try:
            new = stack.enter_context(_staging_folder(out, target)) / "new"
        except InputError as error:
            refusal = error
        if not (draft := _draft_folder(new)):
            raise refusal or InputError(f"Cannot write {out}.")
        cleaning = stack.enter_context(ExitStack())
        if draft != new:
            cleaning.callback(discard, draft)
        with _writing(out, draft):
            yield draft
            write_marker(draft, Marker(kind, frozenset(contents(draft))))
        if new:
            try:
                with explaining_disk_errors(out):
                    _copy(draft, new)
                    check_replaceable(out, target, kind)
                    check_closed(out, target)
                    return _swap_in(new, target)
            except InputError as error:
                refusal = error
        kept = _save_elsewhere(draft, new, target)
        if kept == draft:
            cleaning.pop_all()
        raise InputError(f"{refusal}{_where_kept(kept, target)}") from refusal


def write_result(folder: Path, summary: Mapping[str, Any], tables: Tables) -> None:
    """Write summary.json, and NAME.csv for each table that is not None.

    Call it inside `results_folder`, for a result that has other files too.
    """
    write_json(summary, folder / SUMMARY)
    for name, table in tables.items():
        if table is not None:
            write_csv(table, folder / f"{name}.csv")


def save_result(out: str | Path, kind: str, summary: Mapping[str, Any], tables: Tables) -> None:
    """Write the folder of a result that is a summary and tables, whole or not at all."""
    with results_folder(out, kind) as new:
        write_result(new, summary, tables)


def adopt(path: str | Path) -> None:
    """Count a file added at the top of a results folder as one of its results.

    The next run then replaces or removes it, as it must a report that was rebuilt from the last.
    """
    path = long_path(path)
    if marker := read_marker(path.parent):
        write_marker(path.parent, marker._replace(files=marker.files | {path.name}))


@contextmanager
def _writing(out: str | Path, draft: Path) -> Iterator[None]:
    """Report a failed write of the draft as one of `out`, which is the name the user knows."""
    try:
        yield
    except (OSError, InputError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if isinstance(cause, OSError) and (
            cause.errno in _DISK_ERRORS or str(draft) in str(cause.filename)
        ):
            where = f"Results are first written in {plain_path(draft.parent)}."
            raise InputError(f"{cannot_write(Path(out), cause)} {where}") from error
        raise


def _draft_folder(new: Path | None) -> Path | None:
    """A temporary folder, or `new` if the temporary disk is short of space and its disk is not."""
    with suppress(OSError):
        draft = scratch_folder()
        with suppress(OSError):
            room = shutil.disk_usage(draft).free
            if new and room < _ROOM and 2 * room < shutil.disk_usage(new).free:
                draft.rmdir()
                return new
        return draft
    return new


def _copy(draft: Path, folder: Path) -> None:
    """Copy only the content, so that the copies get the permissions of their new folder."""
    if draft == folder:
        return
    # The marker comes last, as it says that a folder is whole.
    for name in sorted(contents(draft), key=lambda name: (name == MARKER, name)):
        copy = long_path(folder / name)
        if (draft / name).is_dir():
            copy.mkdir()
        else:
            shutil.copyfile(draft / name, copy)


@contextmanager
def _staging_folder(out: str | Path, target: Path) -> Iterator[Path]:
    """Lock the staging folder, clear what earlier runs left, and make an empty folder `new`."""
    staging = staging_of(target)
    with locked(out, target):
        try:
            with explaining_disk_errors(out):
                _clear(staging, target)
                (staging / "new").mkdir(parents=True)
            yield staging
        finally:
            with suppress(OSError):  # what cannot be cleared now is cleared by the next run
                _clear(staging, target)


def _clear(staging: Path, target: Path) -> None:
    if (staging / "old").exists() and not target.exists():
        rename(staging / "old", target)
    for stale in staging.glob("stale-*"):
        discard(stale)
    for leftover in (staging / "old", staging / "new"):
        if not leftover.exists():
            continue
        # Without a marker it was being written or removed, and holds none of the user's files.
        if (marker := read_marker(leftover)) and target.exists():
            for name in list(user_files(leftover, marker.files)):
                copy_user_file(leftover / name, target / name)
        make_writable(leftover)
        remove(leftover / MARKER)
        try:
            remove(leftover)
        except OSError:  # a file that is being synchronised, or a colleague's, must not stop a run
            rename(leftover, new_folder(staging, "stale-") / leftover.name)


def _swap_in(new: Path, target: Path) -> None:
    if not target.exists():
        rename(new, target)
        return
    marker = read_marker(target)
    for name in user_files(target, marker.files if marker else frozenset()):
        copy_user_file(target / name, new / name)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IRWXU)
    if exchange(new, target):
        return
    old = new.with_name("old")
    rename(target, old)
    try:
        rename(new, target)
    except OSError:
        rename(old, target)
        raise


def _save_elsewhere(draft: Path, new: Path | None, target: Path) -> Path | None:
    """Keep results that could not replace `target`, beside it if possible, and return where."""
    aside = name_beside(target, "")
    with suppress(OSError):
        if new and read_marker(new):
            rename(new, aside)
            return aside
    with suppress(OSError):
        aside.mkdir()
        try:
            _copy(draft, aside)
            return aside
        except OSError:
            remove(aside)
    if draft != new:
        return draft
    with suppress(OSError):  # the staging folder is about to be cleared
        _copy(draft, last := scratch_folder())
        return last
    return None


def _where_kept(kept: Path | None, target: Path) -> str:
    if kept is None:
        return ""
    lasting = kept.parent == target.parent
    advice = "" if lasting else " Move them, as that is a place for temporary files."
    return f" The new results are in {plain_path(kept)}.{advice}"
