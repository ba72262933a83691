"""Telling another program's files from a model file, and reading them."""

import re
from dataclasses import replace
from pathlib import Path

from scaa.io.lowestoft.folder import is_lowestoft
from scaa.io.results.system import long_path, real_path
from scaa.io.text import read_text
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec


def of_another_program(path: Path, data: str | Path | None) -> Spec | None:
    """None for a model file of scaa's own."""
    if is_lowestoft(path):
        from scaa.io.lowestoft.translation import read_lowestoft

        return read_lowestoft(path, None if data is None else long_path(data))
    if not _is_asap(path):
        return None
    if data is not None:
        raise InputError(f"{path} is an ASAP file and holds its own data. Leave out --data.")
    from scaa.io.asap import read_asap

    return replace(read_asap(path), folder=str(real_path(path).parent))


def _is_asap(path: Path) -> bool:
    """By its name, or by its check value, as mail and editors rename files to .txt."""
    suffix = path.suffix.lower()
    if suffix in (".dat", ".toml"):
        return suffix == ".dat"
    return bool(re.search(r"(?m)^[ \t]*-23456\b", read_text(path)))
