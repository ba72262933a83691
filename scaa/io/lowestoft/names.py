"""What a file holds, going by its name and by its first lines."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from scaa.io.text import decode
from scaa.spec.errors import InputError

# A role is called by SAM's name for its file.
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
    "ln": "landings in numbers",
    "dn": "discards in numbers",
}
REQUIRED = ("cn", "survey", "nm", "sw", "mo")
# The names of the VPA suite and of FLR, the usual one first.
VPA_NAMES = {
    "cn": ("canum",),
    "survey": ("fleet", "fleets", "tun", "tune", "tuning", "surveys"),
    "nm": ("natmor",),
    "sw": ("west",),
    "mo": ("matprop",),
    "cw": ("weca",),
    "pf": ("fprop",),
    "pm": ("mprop",),
    "lw": ("weland", "wela"),
    "dw": ("wedis", "wedi"),
    "ln": ("lanum",),
    "dn": ("disnum", "dinum"),
}
SET_SIZE = 3  # files of so many roles, with one prefix and suffix, are named alike on purpose
_ROLES = {word: role for role, words in VPA_NAMES.items() for word in words}
_WORD = re.compile(
    rf"(?=({'|'.join(sorted([*CONTENTS, *_ROLES], key=len, reverse=True))}|weight_\d+|tags?\d*))"
)
# Notepad and mail programs add .txt.
_EXTENSION = re.compile(r"(\.(dat|low|prn|vpa|ind|idx))?(\.txt)?$")
_NUMBERS = re.compile(r'[\s"]*[+-]?\.?\d[-+\d\s.,;"eE]*(#.*)?')
_HEAD_BYTES = 8000


class Name(NamedTuple):
    role: str
    affixes: tuple[str, str]  # what stands before and after the word for its role
    is_sams: bool  # SAM's own word and extension
    n_alike: int = 0  # how many roles have files with these affixes


def stem(path: Path) -> str:
    return _EXTENSION.sub("", path.name.lower(), count=1)


def may_hold_data(path: Path) -> bool:
    """It has one of the usual extensions, or none, or a role's word as one."""
    name = path.name.lower()
    is_usual = stem(path) != name or path.suffix.lower()[1:] in ("", *CONTENTS, *_ROLES)
    is_configuration = name.endswith(".cfg.txt")
    return is_usual and not is_configuration and not name.startswith((".", "~$"))


def _readings(path: Path) -> Iterator[Name]:
    text = stem(path)
    for match in _WORD.finditer(text):
        word = match[1]
        # SAM numbers the files of several fleets, and reads the first one alone as the only one.
        affixes = (text[: match.start()], text[match.end(1) :].removesuffix("_00001"))
        role = "tag" if word.startswith("tag") else _ROLES.get(word, word)
        yield Name(role, affixes, role == word and path.suffix.lower() in (".dat", ".txt"))


def read_names(paths: Iterable[Path]) -> dict[Path, Name]:
    """A word counts where it stands apart (cod_cn.dat), or as in other files (CODCN.DAT)."""
    readings = {path: list(_readings(path)) for path in paths}
    roles = defaultdict(set)
    for name in (name for names in readings.values() for name in names):
        if name.role in CONTENTS:
            roles[name.affixes].add(name.role)
    found = {}
    for path, names in readings.items():
        counted = (name._replace(n_alike=len(roles[name.affixes])) for name in names)
        if likely := [name for name in counted if name.n_alike >= SET_SIZE or _stands_apart(name)]:
            found[path] = max(reversed(likely), key=lambda name: name.n_alike)
    return found


def _stands_apart(name: Name) -> bool:
    before, after = name.affixes
    return not (before[-1:].isalpha() or after[:1].isalpha())


def first_lines(path: Path) -> list[str]:
    """None of a file that is not text."""
    try:
        if not os.path.isfile(path):
            return []
        with path.open("rb") as file:
            return decode(file.read(_HEAD_BYTES), path.name).split("\n")
    except (OSError, InputError):
        return []


def has_tag_columns(path: Path) -> bool:
    """By the headers that SAM needs of recaptures."""
    return all(word in "".join(first_lines(path)[:1]) for word in ("ReleaseY", "RecaptureY"))


def is_biomass_index(path: Path) -> bool:
    """The program ICA keeps such indices in a file of their own, headed on its third line."""
    return "'YEAR'" in "".join(first_lines(path)[2:3]).upper()


def count_numbers(text: str) -> int:
    """0 for a line that holds anything else."""
    is_numbers = _NUMBERS.fullmatch(text)
    return len(re.findall(r'[^\s,;"]+', text.partition("#")[0])) if is_numbers else 0


def looks_like(path: Path) -> str | None:
    """A "table", a "survey" file or neither, by how many numbers its first lines have."""
    counts = [count_numbers(text) for text in first_lines(path)[1:] if text.strip(" \t,;")]
    if counts[1:4] == [2, 2, 1]:
        return "table"
    return "survey" if counts[1:3] == [0, 2] and counts[3:] and counts[3] >= 4 else None
