"""A model file and its tables, to a spec."""

import hashlib
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scaa.io.models.foreign import of_another_program
from scaa.io.models.locating import find_model, shipped_models
from scaa.io.models.relocating import require_folder, without_whole_paths
from scaa.io.models.tables import read_model_table
from scaa.io.results.system import long_path, real_path
from scaa.io.text import read_text
from scaa.spec.errors import InputError
from scaa.spec.extensions import Extension
from scaa.spec.settings.base import table_references
from scaa.spec.settings.model import Settings
from scaa.spec.settings.parsing import change_settings, parse_settings
from scaa.spec.spec import Spec, settings_with, with_extensions
from scaa.spec.table import Table


def read_model(
    model: str | Path,
    *,
    data: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    extensions: tuple[Extension, ...] = (),
) -> Spec:
    path = find_model(model)
    if spec := of_another_program(path, data):
        changes = dict(changes or {})
        tables = Path(spec.folder) / str(changes.pop("tables", ".")).replace("\\", "/")
        spec = replace(spec, folder=str(tables))
        return change_spec(with_extensions(spec, extensions) if extensions else spec, changes)
    settings = parse_settings(parse_toml(read_text(path), str(path)), str(path), extensions)
    if changes:
        settings = change_settings(settings, changes)
    folder = Path(data) if data is not None else path.parent / settings.tables.replace("\\", "/")
    if not (folder := long_path(folder)).is_dir():
        if data is None and path in shipped_models().values():
            raise InputError(f"{path.stem} comes without tables. Give their folder as --data.")
        raise InputError(
            f"There is no folder of tables at {folder}. Give the right one with --data, "
            f"or as `tables` in {path.name}."
        )
    hashes = {path.name: hashlib.sha256(path.read_bytes()).hexdigest()}
    spec = Spec(settings, _read_tables(settings, folder, {}), str(real_path(folder)), hashes)
    return without_whole_paths(spec, path.parent)


def change_spec(spec: Spec, changes: Mapping[str, Any] | None) -> Spec:
    """`Spec.with_settings`, reading any table that the changes name anew."""
    if not changes:
        return spec
    settings = settings_with(spec, changes)
    known = {reference: spec.tables[reference[0]] for reference in table_references(spec.settings)}
    require_folder(spec, (each for each in table_references(settings) if each not in known))
    tables = _read_tables(settings, Path(spec.folder), known)
    return without_whole_paths(replace(spec, settings=settings, tables=tables))


def _read_tables(settings: Settings, folder: Path, known: Mapping[Any, Table]) -> dict[str, Table]:
    return {
        reference[0]: known.get(reference) or read_model_table(*reference, folder)
        for reference in table_references(settings)
    }


# A one-line string in double quotes that ends in a file's extension, or is the folder of tables.
_PATH_STRING = re.compile(
    r'"[^"\n]*\.(?:csv|tsv|txt|xlsx|xlsm)(?:[!#][^"\n]*)?"|(?<=^tables)\s*=\s*"[^"\n]*"',
    re.IGNORECASE | re.MULTILINE,
)


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """TOML, in which a backslash in a file name is a Windows separator and never an escape."""
    # Text pasted from Word or a web page has no-break spaces, which nobody can see.
    text = re.sub(r"(\"[^\"\n]*\"|'[^'\n]*')|\xa0", lambda found: found[1] or " ", text)
    try:
        return tomllib.loads(_PATH_STRING.sub(lambda found: _forward(found[0]), text))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Text needs straight quotes, decimals a full "
            "stop, and each setting may be given once."
        ) from None


def _forward(path: str) -> str:
    # A network path keeps its two leading separators; elsewhere two are TOML's escaped one.
    return re.sub(r"\\+", "/", re.sub(r'"\\{2,}', '"//', path))


def parse_changes(assignments: Iterable[str] | None) -> dict[str, Any]:
    """KEY=VALUE texts to changes. A value is TOML where it can be, and otherwise plain text."""
    changes = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment}: write it as dotted.key=value.")
        try:
            changes[key] = parse_toml(f"value = {text}", "--set")["value"]
        except InputError:
            if re.fullmatch(r"-?\d+,\d+", text) or text[0] in "[{":
                raise InputError(
                    f"--set {assignment}: this is not a TOML value. Write decimals with a full "
                    'stop, lists as [1, 2] and tables as { kind = "ar1", sd = 0.2 }.'
                ) from None
            changes[key] = text
    return changes
