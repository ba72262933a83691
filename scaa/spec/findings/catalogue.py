"""Every code that a finding can have. Each file of codes/ is one section of the manual's list."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

# Most severe first.
ERROR = "error"  # the numbers must not be used, or a part of the work is missing
SERIOUS = "serious"  # a headline figure may be wrong, or may mislead
WARNING = "warning"  # to be read before the result is relied on
MINOR = "minor"  # it does not change how far the result can be trusted
SEVERITIES = (ERROR, SERIOUS, WARNING, MINOR)

FOLDER = Path(__file__).with_name("codes")


class CodeEntry(NamedTuple):
    area: str  # the name of its file
    severity: str  # the usual one
    meaning: str
    remedy: str


@cache
def catalogue() -> dict[str, CodeEntry]:
    entries: dict[str, CodeEntry] = {}
    for file in sorted(FOLDER.glob("*.toml")):
        for code, entry in tomllib.loads(file.read_text(encoding="utf-8")).items():
            if code in entries:
                raise ValueError(f"The code '{code}' is in {entries[code].area} and {file.stem}.")
            entries[code] = CodeEntry(file.stem, **entry)
    return entries
