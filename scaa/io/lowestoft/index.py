"""The VPA suite's index file: a title, a code, and then the name of a file on each line."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from scaa.io.lowestoft.names import (
    CONTENTS,
    count_numbers,
    first_lines,
    looks_like,
    may_hold_data,
    read_names,
)
from scaa.spec.errors import Collector, InputError
from scaa.spec.findings.record import Finding, finding

# The second number on line 2 of a table. In a set without discards, the landings are the catch.
CODES = {2: "ln", 3: "lw", 4: "sw", 5: "nm", 6: "mo", 7: "pf", 8: "pm"}
CODES |= {22: "dn", 23: "dw", 25: "cn", 26: "cw"}
_AS_CATCH = {"ln": "cn", "lw": "cw"}
# The VPA suite goes by this order. The first is the landings in weight.
ORDER = (None, "cn", "cw", "sw", "nm", "mo", "pf", "pm")


@dataclass
class Index:
    path: Path
    files: dict[str, Path] = field(default_factory=dict)  # by role
    others: list[str] = field(default_factory=list)  # totals, F and N: no input of SAM
    findings: list[Finding] = field(default_factory=list)


def _entries(path: Path) -> dict[int, str]:
    """By their lines. Asterisks hold the place of a file that is not given."""
    lines = enumerate(first_lines(path)[1:], 2)
    texts = {number: text.partition("#")[0].strip(" \t,;\"'") for number, text in lines}
    return {number: text.replace("\\", "/") for number, text in texts.items() if text}


def is_index(path: Path) -> bool:
    if not may_hold_data(path):
        return False
    texts = list(_entries(path).values())
    has_code = bool(texts) and count_numbers(texts[0]) > 0
    names = texts[has_code:][:5]
    if not (has_code or "index" in path.name.lower()) or any(map(count_numbers, names)):
        return False
    is_file = (re.search(r"\.\w{2,3}$", name) or _locate(path.parent, name) for name in names)
    return sum(map(bool, is_file)) >= 3


def _locate(folder: Path, entry: str) -> Path | None:
    """As it is written, or else beside the index, since the path is often of the author's disk."""
    for text in (entry, entry.split()[0]):
        for path in (folder / text, folder / Path(text).name)[text.startswith("//") :]:
            try:
                alike = [
                    name for name in os.listdir(path.parent) if name.lower() == path.name.lower()
                ]
            except (OSError, ValueError):
                continue
            if path.name in alike or len(alike) == 1:
                return path if path.name in alike else path.with_name(alike[0])
    return None


def listed_files(path: Path) -> list[Path]:
    located = (_locate(path.parent, text) for text in _entries(path).values())
    return [file for file in located if file]


def _code(path: Path) -> int | None:
    numbers = re.findall(r"\d{1,9}", "".join(first_lines(path)[1:2]).partition("#")[0])
    return int(numbers[1]) if len(numbers) == 2 else None


def read_index(path: Path) -> Index:
    """A file's role is told by its name, or else by its code, or else by its place in the list."""
    index, errors = Index(path), Collector()
    entries = {number: text for number, text in _entries(path).items() if not count_numbers(text)}
    places = dict(zip(entries, ORDER, strict=False)) if len(entries) >= len(ORDER) else {}
    entries = {number: text for number, text in entries.items() if re.search(r"\w", text)}
    found = {number: _locate(path.parent, text) for number, text in entries.items()}
    names = read_names(found[number] or Path(text) for number, text in entries.items())
    codes = {file: _code(file) for file in found.values() if file and looks_like(file) == "table"}
    # SAM writes the same code into every file.
    coded = [code for code in codes.values() if code in CODES]
    codes = codes if len(set(coded)) == len(coded) > 1 else {}
    absent = {}
    for number, file in found.items():
        place, name = f"{path}, line {number}", names.get(file or Path(entries[number]))
        role = name.role if name and name.role in CONTENTS else None
        if not file:
            problem = f"{place}: there is no {entries[number]}. Put it beside the index."
            if role:
                errors.add(problem)
            absent[places.get(number)] = problem
            index.others.append(Path(entries[number]).name)
            continue
        by_code = CODES.get(codes.get(file) or 0)
        if role and by_code and role not in (by_code, _AS_CATCH.get(by_code)):
            headline = (
                f"{file.name} is read as {CONTENTS[role]}, by its name, but its second line has "
                f"the code of {CONTENTS[by_code]}."
            )
            index.findings.append(finding("file_role_in_doubt", headline))
        role = role or by_code or ("survey" if looks_like(file) == "survey" else None)
        if not (role or codes.get(file)) and (role := places.get(number)):
            headline = f"{file.name} is read as {CONTENTS[role]}, by its place in {path.name}."
            index.findings.append(finding("file_role_in_doubt", headline, severity="minor"))
        if not role:
            index.others.append(file.name)
        elif (other := index.files.setdefault(role, file)) != file:
            errors.add(f"{place}: {file.name} holds {CONTENTS[role]}, as {other.name} does.")
    filled = {None, *index.files, *(_AS_CATCH.get(role) for role in index.files)}
    for problem in (problem for role, problem in absent.items() if role not in filled):
        errors.add(problem)
    errors.stop()
    if not {"cn", "ln"} & set(index.files):
        raise InputError(
            f"{path} lists no file that can be told to hold the catch in numbers. Call that file "
            "canum, or write 1 2 on its second line and each other file's own code on theirs."
        )
    return index
