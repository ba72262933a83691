"""Paths as results save them: they say nothing of the author's disk, and move with a project."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from scaa.io.models.shipped import shipped_root
from scaa.io.results.system import plain_path, real_path
from scaa.io.tables.source import parse_source
from scaa.spec.settings.parsing import as_document
from scaa.spec.spec import Spec

Frame = TypeVar("Frame", bound=Any)

SHIPPED = "<scaa>"  # stands for wherever the package's own models and tables are
ELSEWHERE = "..."  # stands for a folder that is no part of the project


def _real(path: str | Path) -> Path:
    return Path(plain_path(real_path(path)))


def route(start: str | Path, target: str | Path) -> str | None:
    """The relative path from a folder to a target, unless it would reveal where they are.

    It would if all that they share is a disk, the folder of all users or the temporary folder.
    """
    start, target = _real(start), _real(target)
    try:
        shared = Path(os.path.commonpath([start, target]))
    except ValueError:  # they are on different drives
        return None
    public = [
        Path(shared.anchor),
        _real(tempfile.gettempdir()),
        *_real(os.path.expanduser("~")).parents,
    ]
    if shared in public and shared != target:
        return None
    return Path(os.path.relpath(target, start)).as_posix()


def short_name(path: str | Path) -> str:
    """A path to show. An absolute one becomes relative to the working folder, or just a name."""
    if not os.path.isabs(path):
        return str(path)
    within = _real(path).is_relative_to(_real("."))
    return (within and route(".", path)) or Path(path).name


def with_short_source(table: Frame) -> Frame:
    """What the table reader gave, with its file named as a result may save it."""
    source = parse_source(table.attrs["source"])
    table.attrs["source"] = str(replace(source, path=Path(short_name(source.path))))
    return table


def saved_folder(spec: Spec, results: Path | None) -> str:
    """A model's folder of tables, as a fit that is saved in `results` records it."""
    folder = spec.folder
    if not folder or folder == ELSEWHERE:
        return folder
    package = _real(shipped_root())
    if any(_real(folder).is_relative_to(package / name) for name in ("data", "models")):
        return f"{SHIPPED}/{_real(folder).relative_to(package).as_posix()}"
    if way := results and route(results, folder):
        return way
    scenarios = as_document(spec.settings).get("sensitivity")
    return folder if _names_a_table(scenarios, Path(folder)) else ELSEWHERE


def _names_a_table(value: Any, folder: Path) -> bool:
    """Whether these settings need the folder, for a table that is still to be read."""
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return any(_names_a_table(item, folder) for item in items)
    if not (isinstance(value, str) and value.strip()) or os.path.isabs(value):
        return False
    return os.path.isfile(parse_source(value, folder).path)


def opened_folder(saved: str, results: Path) -> str:
    """The inverse of `saved_folder`. An absolute path stays as it is."""
    if not saved or saved == ELSEWHERE:
        return saved
    first, *rest = PurePosixPath(saved).parts
    if first == SHIPPED:
        return str(shipped_root().joinpath(*rest))
    return str(real_path(os.path.normpath(_real(results) / saved)))
