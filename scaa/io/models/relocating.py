"""Settings that name files by their whole paths, rewritten so that results can be passed on."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from scaa.io.portable import ELSEWHERE, route
from scaa.io.tables.reading import parse_source
from scaa.spec.errors import InputError
from scaa.spec.settings.base import table_references
from scaa.spec.settings.parsing import as_document, parse_settings
from scaa.spec.spec import Spec


def without_whole_paths(spec: Spec, model_folder: Path | None = None) -> Spec:
    """Each such file is named from the folder of tables, and that from the model's.

    A table that has been read from another folder keeps only its name. One that a scenario has yet
    to read keeps its whole path if it lies outside the project.
    """
    folder = spec.folder if os.path.isabs(spec.folder) else None
    names: dict[str, str] = {}  # as typed -> as kept
    far: dict[str, list[Path]] = {}  # by name, so that two files never get the same one
    for _, _, text in table_references(spec.settings):
        if not os.path.isabs(text):
            continue
        near = _from(folder, text)
        if near and not near.startswith("../"):
            names[text] = near
            continue
        source = parse_source(text)
        files = far.setdefault(source.path.name, [])
        files += [source.path] * (source.path not in files)
        number = f"{files.index(source.path) + 1}/" * (source.path != files[0])
        names[text] = f"{ELSEWHERE}/{number}{replace(source, path=Path(source.path.name))}"
    if model_folder and os.path.isabs(tables := spec.settings.tables):
        names[tables] = route(model_folder, tables) or ELSEWHERE
    if not (names or spec.settings.sensitivity):
        return spec

    document = as_document(spec.settings)
    shorter = {
        key: _renamed(value, partial(_from, folder) if key == "sensitivity" else names.get)
        for key, value in document.items()
    }
    if shorter == document:
        return spec
    return replace(
        spec,
        settings=parse_settings(shorter, spec.name, spec.extensions),
        tables={
            path: replace(table, source=names.get(table.source, table.source))
            for path, table in spec.tables.items()
        },
    )


def _renamed(value: Any, name_of: Callable[[str], str | None]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(item, name_of) for key, item in value.items()}
    if isinstance(value, list):
        return [_renamed(item, name_of) for item in value]
    return (isinstance(value, str) and os.path.isabs(value) and name_of(value)) or value


def _from(folder: str | None, text: str) -> str | None:
    source = parse_source(text)
    found = folder and os.path.isfile(source.path) and route(folder, source.path)
    return found + str(source).removeprefix(str(source.path)) if found else None


def require_folder(spec: Spec, references: Iterable[tuple[str, Any, str]]) -> None:
    """A table with a relative name needs the folder of tables, which a saved fit may have left."""
    cause = f"There is none at {spec.folder}: it has gone, or the fit was moved without it"
    if spec.folder == ELSEWHERE:
        cause = "The fit was saved outside their project, and so does not record where that is"
    elif os.path.isdir(spec.folder or "."):
        return
    for path, _, text in references:
        if not os.path.isabs(os.path.expanduser(text)):
            raise InputError(
                f"{path} names the table '{text}', which is sought in the folder of the model's "
                f"tables. {cause}. Give the table's whole path, or start from the model file."
            )
