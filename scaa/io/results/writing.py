"""Single result files, each written whole or not at all."""

import csv
import errno
import hashlib
import io
import json
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePath
from typing import Any

from scaa.io.results.system import discard, long_path, plain_path, real_path, rename
from scaa.io.tables.cells import defuse
from scaa.spec.errors import InputError
from scaa.spec.lazy import pd

_RESERVED = re.compile(r"con|prn|aux|nul|com[0-9]|lpt[0-9]")
_PLAIN_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,59}")


def cannot_write(path: Path, error: OSError) -> InputError:
    """The message for a failed write, with the remedy that fits its cause."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        cause = "the disk is full. Free some space, or write to another disk"
    elif error.errno == errno.EROFS:
        cause = "the disk is read-only. Choose another place"
    elif isinstance(error, PermissionError):
        cause = (
            "permission was denied. Close its files in Excel and any other program, and check "
            "that you may write there, or choose another place"
        )
    else:
        cause = f"{error.strerror or error}. Check the path, or choose another place"
    return InputError(f"Cannot write {plain_path(path)}: {cause}.")


@contextmanager
def explaining_disk_errors(out: str | Path) -> Iterator[None]:
    """Turn any error of the disk into an InputError about writing `out`."""
    try:
        yield
    except OSError as error:
        raise cannot_write(Path(out), error) from error


def partial_beside(target: Path) -> Path:
    return long_path(target.with_name(f".scaa-{secrets.token_hex(4)}.part"))


def is_partial(name: str) -> bool:
    """Whether it is a file or folder that a run is at work on, or left when it was killed."""
    return bool(re.fullmatch(r"\.scaa-([0-9a-f]{8}|.*\.part)", name))


def name_beside(target: Path, suffix: str) -> Path:
    """A free name for what could not replace `target`."""
    stem = target.name.removesuffix(suffix)
    names = (target.with_name(f"{stem}-new{number}{suffix}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def write_file(path: str | Path, data: str | bytes) -> None:
    """Create or replace a file in one step. Text is written as UTF-8.

    If the old one cannot be replaced, the new one is left beside it, and the error says so.
    """
    target = real_path(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
    partial, whole = partial_beside(target), False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        whole = True
        with suppress(OSError):
            shutil.copymode(target, partial)
        rename(partial, target)
    except OSError as error:
        refusal = cannot_write(Path(path), error)
        with suppress(OSError):
            if whole and not target.name.startswith("."):
                rename(partial, aside := name_beside(target, target.suffix))
                refusal = InputError(f"{refusal} The new file is {plain_path(aside)}.")
        raise refusal from error
    finally:
        discard(partial)


def write_csv(frame: "pd.DataFrame", path: str | Path) -> None:
    write_file(path, csv_bytes(frame))


def csv_bytes(frame: "pd.DataFrame") -> bytes:
    """A table in full precision. Text that Excel would run gets a leading apostrophe."""

    def guard(value: Any) -> Any:
        return defuse(value) if isinstance(value, str) else value

    frame = pd.DataFrame(frame).copy()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            texts = [guard(value) for value in frame.iloc[:, place]]
            frame.isetitem(place, pd.Series(texts, index=frame.index, dtype=object))
    # A bare carriage return would go unquoted, and start a new row.
    return _for_excel(frame.rename(columns=guard).to_csv(index=False, lineterminator="\r\n"))


def write_columns(columns: Mapping[Any, Any], path: str | Path) -> None:
    """What `write_csv` writes for a table of these NumPy arrays, without pandas."""
    content = io.StringIO()
    rows = [list(columns), *zip(*(each.tolist() for each in columns.values()), strict=True)]
    csv.writer(content, lineterminator="\r\n").writerows(
        [defuse(cell) if isinstance(cell, str) else cell if cell == cell else "" for cell in row]
        for row in rows
    )
    write_file(path, _for_excel(content.getvalue()))


def _for_excel(text: str) -> bytes:
    text = text.replace("\r\n", "\n")
    # Without a byte-order mark, Excel takes accented names for Windows-1252.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def write_json(data: Any, path: str | Path) -> None:
    """Write strict JSON, in which NaN and infinity become null."""
    write_file(path, json.dumps(_plain(data), indent=2, allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return [_plain(item) for item in sorted(value)]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, PurePath):
        return str(value)
    if hasattr(value, "tolist"):  # NumPy, JAX and pandas
        return _plain(value.tolist())
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return None if type(value).__name__ == "NAType" else value


def safe_name(name: str) -> str:
    """Part of a file name, made from a user's name for something.

    A plain lower-case name is kept. Any other ends in `--` and a digest of the original, which no
    kept name does, so that different names stay different on a disk that ignores case.
    """
    if _PLAIN_NAME.fullmatch(name) and not _RESERVED.fullmatch(name) and "--" not in name:
        return name
    readable = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40] or "name"
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()[:10]
    return f"{readable}--{digest}"
