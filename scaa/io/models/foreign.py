"""Telling another program's files from a model file, and reading them."""

import re
from dataclasses import replace
from pathlib import Path

from scaa.io.lowestoft.folder import is_lowestoft, is_table
from scaa.io.results.system import real_path
from scaa.io.text import read_text
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec


def of_another_program(path: Path, data: str | Path | None) -> Spec | None:
    """None for a model file of scaa's own."""
    text = "" if is_lowestoft(path) else read_text(path)
    spec = _read(path, text)
    if spec and data is not None:
        kind = "is an ASAP file and holds" if text else "has Lowestoft files, which are"
        raise InputError(f"{path} {kind} its own data. Leave out --data.")
    return spec


def _read(path: Path, text: str) -> Spec | None:
    if is_lowestoft(path):
        from scaa.io.lowestoft.translation import read_lowestoft

        return read_lowestoft(path)
    if is_table(path) and "-23456" not in text:
        raise InputError(f"{path} is one of a stock's Lowestoft files. Give their folder.")
    if _is_asap(path, text):
        from scaa.io.asap import read_asap

        return replace(read_asap(path), folder=str(real_path(path).parent))
    return None


def _is_asap(path: Path, text: str) -> bool:
    """By its name, or by its check value, as mail and editors rename files to .txt."""
    suffix = path.suffix.lower()
    return suffix == ".dat" or (suffix != ".toml" and bool(re.search(r"(?m)^[ \t]*-23456\b", text)))
