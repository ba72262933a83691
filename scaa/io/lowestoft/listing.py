"""The files of a folder, and those of them that were taken for a stock."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from scaa.io.lowestoft.index import is_index
from scaa.io.lowestoft.names import CONTENTS, SET_SIZE, looks_like, may_hold_data, read_names
from scaa.spec.remarks import Remarks

PLAIN = ("", "")
MAX_FILES = 2000  # of those in one folder that may hold data


@dataclass
class Files:
    folder: Path
    tables: dict[str, Path]  # by role
    configuration: Path | None = None
    index: Path | None = None
    label: str = ""  # what tells this set from others in its folder
    unread: list[str] = field(default_factory=list)  # files that hold no input of the model
    remarks: Remarks = field(default_factory=Remarks)


def entries(folder: Path) -> list[Path]:
    try:
        return [folder / name for name in sorted(os.listdir(folder))]
    except (OSError, ValueError):
        return []


def entries_named(folder: Path, name: str) -> list[Path]:
    """Runs from stockassessment.org keep their tables in data/ and model.cfg in conf/."""
    return [path for path in entries(folder) if path.name.lower() == name]


def listed(paths: Iterable[Path | str], most: int = 12) -> str:
    names = [path if isinstance(path, str) else path.name for path in paths]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class Listing:
    """The files of one folder that may hold data."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        files = (path for path in entries(folder) if may_hold_data(path) and os.path.isfile(path))
        self.files = list(islice(files, MAX_FILES + 1))
        self.names = read_names(self.files)

    def of(self, *roles: str) -> list[Path]:
        return [path for path, name in self.names.items() if name.role in roles]

    @cached_property
    def indexes(self) -> list[Path]:
        return [path for path in self.files if path not in self.names and is_index(path)]

    @property
    def has_tables(self) -> bool:
        for path in self.of(*CONTENTS):
            name = self.names[path]
            if name.n_alike >= SET_SIZE or (name.affixes == PLAIN and name.is_sams):
                return True
        return any(map(looks_like, self.of("cn", "ln"))) or bool(self.indexes)
