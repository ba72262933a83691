"""The marker file that lists what scaa wrote in a folder, and keeping the user's other files."""

import filecmp
import hashlib
import json
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from scaa.io.results.system import is_folder, is_link, remove, rename
from scaa.io.results.writing import is_partial, write_json

MARKER = ".scaa-results.json"
REPORT, WORKBOOK = "report.html", "results.xlsx"
_PARTIAL_COPY = ".scaa-copy.part"


class Marker(NamedTuple):
    kind: str
    files: frozenset[str]  # relative paths with forward slashes; folders are listed too
    set_aside: str = ""  # why a report leaves these results out; a new run clears it


def read_marker(folder: Path) -> Marker | None:
    try:
        content = json.loads((folder / MARKER).read_bytes())
        files = frozenset(map(str, content["files"]))
        return Marker(str(content["kind"]), files, str(content.get("set_aside", "")))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_marker(folder: Path, marker: Marker) -> None:
    content = {"format_version": 1, "kind": marker.kind, "files": sorted(marker.files - {MARKER})}
    reason = {"set_aside": marker.set_aside} if marker.set_aside else {}
    write_json(content | reason, folder / MARKER)


def set_aside(folder: Path, reason: str) -> None:
    """Keep results out of their fit's report, or with no reason let them in again."""
    if (marker := read_marker(folder)) and marker.set_aside != reason:
        write_marker(folder, marker._replace(set_aside=reason))


def digest_of(folder: Path) -> str | None:
    """A digest of the results in a folder, without the report and the user's own files."""
    if not (marker := read_marker(folder)):
        return None
    paths = {name: folder / name for name in sorted(marker.files - {REPORT, WORKBOOK})}
    try:
        files = {name: path.read_bytes() for name, path in paths.items() if not path.is_dir()}
    except OSError:
        return None
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return hashlib.sha256(json.dumps([hashes], sort_keys=True).encode()).hexdigest()


def contents(folder: Path, prefix: str = "") -> Iterator[str]:
    for path in folder.iterdir():
        yield prefix + path.name
        if is_folder(path):
            yield from contents(path, f"{prefix}{path.name}/")


def user_files(folder: Path, ours: frozenset[str], prefix: str = "") -> Iterator[str]:
    """What scaa did not write. A folder that was added stands for all that is in it."""
    for path in sorted(folder.iterdir()):
        name = prefix + path.name
        if name not in ours and name != MARKER and not is_partial(path.name):
            yield name
        elif is_folder(path):
            yield from user_files(path, ours, f"{name}/")


def copy_user_file(source: Path, destination: Path) -> None:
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
        if is_folder(source) and is_folder(place):
            break
        if _same(source, place):
            return
    if is_folder(source):
        is_new = not place.exists()
        place.mkdir(exist_ok=True)
        for path in source.iterdir():
            if not is_partial(path.name):
                copy_user_file(path, place / path.name)
        if is_new:
            with suppress(OSError):
                shutil.copystat(source, place)
    elif is_link(source):
        os.symlink(os.readlink(source), place, target_is_directory=source.is_dir())
    else:
        # A read-only file is copied: Windows would clear its mark to remove the old link.
        with suppress(OSError):  # a disk with no hard links
            if source.stat().st_mode & stat.S_IWUSR:
                return os.link(source, place)
        partial = place.with_name(_PARTIAL_COPY)
        remove(partial)
        shutil.copy2(source, partial)
        rename(partial, place)


def _same(first: Path, second: Path) -> bool:
    if is_link(first) or is_link(second):
        return is_link(first) and is_link(second) and os.readlink(first) == os.readlink(second)
    return first.samefile(second) or filecmp.cmp(first, second, shallow=False)
