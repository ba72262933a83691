"""Finding a stock's files, whatever the case of their names."""

import os
import re
from pathlib import Path

from scaa.spec.errors import InputError

CONTENTS = {
    "cn": "catch in numbers",
    "survey": "surveys",
    "nm": "natural mortality",
    "sw": "stock weights",
    "mo": "maturity",
    "cw": "catch weights",
    "pf": "the share of F before spawning",
    "pm": "the share of M before spawning",
    "lf": "the landed fraction",
    "lw": "landed weights",
    "dw": "discard weights",
}
REQUIRED = ("cn", "survey", "nm", "sw", "mo")
# Notepad and mail programs add .txt.
_TABLE = re.compile(rf"({'|'.join(CONTENTS)}|weight_\d+)\.(dat|txt|dat\.txt)", re.IGNORECASE)
_CONFIGURATION = re.compile(r"(model)\.cfg(\.txt)?", re.IGNORECASE)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except (OSError, ValueError):
        return []


def _matching(folders: list[Path], pattern: re.Pattern[str]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in (path for folder in folders for path in _entries(folder)):
        match = pattern.fullmatch(path.name)
        if match and (other := found.setdefault(match[1].lower(), path)) != path:
            raise InputError(f"There are both {other} and {path}. Keep one.")
    return found


def _with_part(folder: Path, part: str) -> list[Path]:
    """Runs from stockassessment.org keep their tables in data/ and model.cfg in conf/."""
    return [folder, *(path for path in _entries(folder) if path.name.lower() == part)]


def is_lowestoft(path: Path) -> bool:
    """A configuration file, or a folder with one or with any of the tables."""
    if os.path.isfile(path):
        return path.name.lower().endswith((".cfg", ".cfg.txt"))
    names = (entry.name for part in _with_part(path, "data") for entry in _entries(part))
    return any(_TABLE.fullmatch(name) or _CONFIGURATION.fullmatch(name) for name in names)


def is_table(path: Path) -> bool:
    return bool(_TABLE.fullmatch(path.name)) and "cn" in _matching([path.parent], _TABLE)


def find_files(path: Path) -> tuple[Path, dict[str, Path], Path | None]:
    """The stock's folder, its tables by the stem of their names, and its configuration."""
    folder = path.parent if path.is_file() else path
    if folder.resolve().name.lower() == "conf" and not _matching([folder], _TABLE):
        folder = folder.resolve().parent
    tables = _matching([folder], _TABLE) or _matching(_with_part(folder, "data"), _TABLE)
    for stem in REQUIRED:
        if stem not in tables:
            raise InputError(f"{folder} has no {stem}.dat ({CONTENTS[stem]}). Add it.")
    if path.is_file():
        return folder, tables, path
    near = _with_part(folder, "conf") + _with_part(folder, "data")[1:]
    if folder.resolve().name.lower() == "data":
        near += _with_part(folder.resolve().parent, "conf")[1:]
    configuration = _matching(near, _CONFIGURATION).get("model")
    others = [file for part in near for file in _entries(part) if file.suffix.lower() == ".cfg"]
    if others and not configuration:
        raise InputError(
            f"{folder} has no model.cfg, but there is {others[0]}. To use it, give that file in "
            "place of the folder; for SAM's defaults, move it away."
        )
    return folder, tables, configuration
