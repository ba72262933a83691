"""The cache's files. They are pickles and machine code, so only this user's own are ever read.

Each is signed with a secret kept in the user's profile. That holds where a disk cannot say who
wrote a file, as on Windows and on shared drives. Where it can, owner and mode are checked too.

SCAA_CACHE_DIR names another folder, or is "off".
"""

import hashlib
import hmac
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from scaa.io.results.system import long_path

LARGEST_CACHE = 500_000_000  # bytes
DIGEST = hashlib.sha256().digest_size
OTHERS_WRITE, OTHERS_USE = 0o022, 0o077


class CacheEntry(NamedTuple):
    file: Path
    secret: bytes

    def read(self) -> bytes | None:
        stored = _read_own(self.file, OTHERS_WRITE)
        if not hmac.compare_digest(stored[:DIGEST], self._signature(stored[DIGEST:])):
            return None
        with suppress(OSError):
            os.utime(self.file)
        return stored[DIGEST:]

    def write(self, content: bytes) -> None:
        _write_own(self.file, self._signature(content) + content)
        _trim(self.file.parent)

    def remove(self) -> None:
        with suppress(OSError):
            self.file.unlink()

    def _signature(self, content: bytes) -> bytes:
        return hmac.digest(self.secret, self.file.name.encode() + content, "sha256")


def find_entry(name: str) -> CacheEntry | None:
    """The entry for a program's name, or None where nothing can be kept safely."""
    if (folder := cache_folder()) is None:
        return None
    secret = _secret()
    # A cluster's node may have no home folder. Only the owner of a file is then checked.
    if not (secret or hasattr(os, "geteuid")):
        return None
    return CacheEntry(folder / hmac.digest(secret, name.encode(), "sha256").hex(), secret)


def cache_folder() -> Path | None:
    chosen = os.environ.get("SCAA_CACHE_DIR")
    if chosen == "off":
        return None
    with suppress(OSError, RuntimeError):
        folder = long_path(Path(chosen or _profile()).expanduser() / "programs")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_own(folder.stat(), OTHERS_WRITE):
            return folder
    return None


def _profile() -> Path:
    folder = Path(platformdirs.user_cache_dir("scaa", appauthor=False))
    if not folder.is_absolute():
        raise OSError("This user has no home folder.")
    return folder


def _secret() -> bytes:
    """The key for signatures, or nothing. Two processes that make one at once lose few entries."""
    with suppress(OSError, RuntimeError):
        file = _profile() / "secret"
        if len(_read_own(file, OTHERS_USE)) != DIGEST:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            _write_own(file, secrets.token_bytes(DIGEST))
        if len(secret := _read_own(file, OTHERS_USE)) == DIGEST:
            return secret
    return b""


def _is_own(status: os.stat_result, forbidden: int) -> bool:
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & forbidden


def _read_own(path: Path, forbidden: int) -> bytes:
    # The open file is checked, as its folder could be swapped for another in between.
    with suppress(OSError), path.open("rb") as file:
        if _is_own(os.fstat(file.fileno()), forbidden):
            return file.read()
    return b""


def _write_own(path: Path, content: bytes) -> None:
    """Write whole or not at all. On Windows it fails while another process reads the old file."""
    partial = path.with_name(f"{secrets.token_hex(8)}.part")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
        os.replace(partial, path)
    except OSError:
        with suppress(OSError):
            partial.unlink()


def _trim(folder: Path) -> None:
    """Remove the least recently used files of a full cache. Other processes may do so at once."""
    files = []
    for path in folder.iterdir():
        with suppress(OSError):
            status = path.stat()
            files.append((status.st_mtime, status.st_size, path))
    total = 0
    for _, size, path in sorted(files, reverse=True):
        total += size
        if total > LARGEST_CACHE:
            with suppress(OSError):
                path.unlink()
