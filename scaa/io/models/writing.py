"""Editable copies of models: DIR/model.toml, with CSV tables under DIR/data."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Container, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from scaa.io.models.locating import shipped_models
from scaa.io.models.reading import read_model
from scaa.io.models.tables import ROW_HEADERS, as_file
from scaa.io.results.system import discard, long_path, new_folder, rename
from scaa.io.results.writing import safe_name, write_csv
from scaa.io.tables.errors import errors_file, errors_frame, errors_name
from scaa.io.tables.reading import TableSource, parse_source
from scaa.spec.errors import InputError, suggest
from scaa.spec.extensions import forms
from scaa.spec.findings.record import messages
from scaa.spec.lazy import pd
from scaa.spec.sampling_error import Errors
from scaa.spec.settings.base import table_references
from scaa.spec.settings.parsing import as_document
from scaa.spec.spec import Spec

SCENARIO_TABLES = "scenarios"


@contextmanager
def _new_model_folder(folder: Path) -> Iterator[Path]:
    """A model is the user's to edit, so nothing that is already there is ever replaced."""
    place = long_path(folder)
    for name in ("model.toml", "data"):
        if os.path.exists(place / name):
            raise InputError(f"{folder / name} already exists. Choose a new folder.")
    staging = None
    try:
        place.mkdir(parents=True, exist_ok=True)
        staging = new_folder(place, ".scaa-")
        (staging / "data").mkdir()
        yield staging
        for name in ("data", "model.toml"):
            rename(staging / name, place / name)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose a new folder."
        ) from None
    finally:
        if staging:
            discard(staging)


def copy_shipped(name: str, folder: Path, *, data: Path | None = None) -> Path:
    """A shipped model with its comments, its tables and their citations."""
    shipped = shipped_models()
    if name.lower() not in shipped:
        raise InputError(f"There is no shipped model '{name}'. {suggest(name, shipped)}")
    model = shipped[name.lower()]
    source = Path(read_model(model, data=data).folder)
    text = model.read_text(encoding="utf-8")
    # Any file that the text names, so that the tables of scenarios and of ESBI come too.
    named = {parse_source(found).path.name for found in re.findall(r'"([^"\n]+\.csv)', text)}
    with _new_model_folder(folder) as staging:
        beside = (errors_file(TableSource(source / file)) for file in named)
        for file in (*named, *(each.name for each in beside if each), "README.md"):
            if (source / file).is_file():
                shutil.copyfile(source / file, staging / "data" / file)
        text = re.sub(r'(?m)^tables = "[^"]*"', 'tables = "data"', text)
        (staging / "model.toml").write_text(text, encoding="utf-8")
    return folder / "model.toml"


def _unused(words: str, taken: Container[str], suffix: str = "") -> str:
    """A name in lower case, since neither Windows nor the table reader tells cases apart."""
    stem = safe_name(words.lower())
    names = (f"{stem}{f'_{number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(name for name in names if name not in taken)


def _with_copies(value: Any, folder: Path, copies: dict[Path, str]) -> Any:
    """Sensitivity settings with each table's file renamed to a copy, which `copies` lists."""
    if isinstance(value, dict):
        return {key: _with_copies(item, folder, copies) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_copies(item, folder, copies) for item in value]
    if not (isinstance(value, str) and value.strip()):
        return value
    source = parse_source(value, folder)
    if not os.path.isfile(source.path):
        return value
    # In a folder of their own, so that none takes the name of one of the model's tables.
    taken = {Path(copy).name for copy in copies.values()}
    name = _unused(source.path.stem, taken, source.path.suffix.lower())
    copy = copies.setdefault(source.path, f"{SCENARIO_TABLES}/{name}")
    return copy + str(source).removeprefix(str(source.path))


def write_model(spec: Spec, folder: Path, *, heading: str = "") -> Path:
    """Any spec. The yearly series of a gear share a file, as do equal tables by age."""
    document: dict[str, Any] = as_document(spec.settings) | {
        "format_version": spec.settings.format_version,
        "tables": "data",
    }
    # The files that these concern are left behind, so they could not be found again.
    if spec.findings:
        document["notes"] = list(dict.fromkeys([*spec.settings.notes, *messages(spec.findings)]))
    # Named in the file, a term cannot be left out by forgetting its code.
    for name in forms("term", spec.extensions):
        document.setdefault("terms", {}).setdefault(name, {})
    if code := dict.fromkeys(Path(extension.file).name for extension in spec.extensions):
        heading += f"\nIt needs {' '.join(f'--with {file}' for file in code)}."
    files: dict = {}
    yearly: dict[str, str] = {}  # gear or section -> the file of its series
    errors: dict[str, dict[str | None, tuple[str, Errors]]] = {}  # file -> column -> header, errors
    for path, kind, _ in table_references(spec.settings):
        carried = (ROW_HEADERS.get(kind, "year"), spec.tables[path].errors)
        frame, keys = as_file(kind, spec.tables[path]), path.split(".")
        words = keys[1:] if keys[0] in ("fleets", "surveys") else keys
        words = words[:-1] if words[-1] in ("observed", "table") else words
        if kind.endswith("series"):
            name = yearly.setdefault(words[0], _unused(words[0], files, ".csv"))
            column = _unused(re.sub(r"[\W_]+", "_", "_".join(words[1:])), files.get(name, ()))
            frame.columns = ["year", column]
            files[name] = files[name].merge(frame, how="outer") if name in files else frame
            reference = f"{name}#{column}"
            errors.setdefault(name, {})[column] = carried
        else:
            same = (
                name
                for name, other in files.items()
                if kind == "by_age" and frame.equals(other) and errors[name].get(None) == carried
            )
            reference = next(same, _unused("_".join(words), files, ".csv"))
            files[reference], errors[reference] = frame, {None: carried}
        node: Any = document
        for key in keys[:-1]:
            node = node[key]
        node[keys[-1]] = reference
    for name, columns in errors.items():
        if parts := [
            errors_frame(each, header, key) for key, (header, each) in columns.items() if each
        ]:
            files[errors_name(name)] = pd.concat(parts)
    copies: dict[Path, str] = {}
    if spec.folder and "sensitivity" in document:
        document["sensitivity"] = _with_copies(document["sensitivity"], Path(spec.folder), copies)
    comment = "".join(f"# {line}\n" for line in heading.splitlines())
    with _new_model_folder(folder) as staging:
        for name, frame in files.items():
            write_csv(frame, staging / "data" / name)
        for original, copy in copies.items():
            (staging / "data" / SCENARIO_TABLES).mkdir(exist_ok=True)
            shutil.copyfile(original, staging / "data" / copy)
        (staging / "model.toml").write_text(comment + tomli_w.dumps(document), encoding="utf-8")
    return folder / "model.toml"
