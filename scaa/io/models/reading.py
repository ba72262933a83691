"""A model file and its tables, or another program's input files, to a spec."""

import hashlib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scaa.io.lowestoft.folder import is_lowestoft
from scaa.io.models.locating import find_model, shipped_models
from scaa.io.models.relocating import require_folder, without_whole_paths
from scaa.io.models.tables import read_model_tables
from scaa.io.results.system import long_path, real_path
from scaa.io.tables.source import parse_source
from scaa.io.text import read_text
from scaa.spec.errors import Collector, InputError, gathering
from scaa.spec.extensions import Extension
from scaa.spec.settings.base import table_references
from scaa.spec.settings.parsing import changed_settings, sound_settings
from scaa.spec.spec import Spec, findings_after, require_same_folder, with_extensions
from scaa.spec.table import Table, Unread


def read_model(
    model: str | Path,
    *,
    data: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    extensions: tuple[Extension, ...] = (),
    errors: Collector | None = None,
) -> Spec:
    """Errors go into `errors`, if it is given. The spec is then fit only for finding more."""
    with gathering(errors) as errors:
        path = find_model(model)
        if spec := _of_another_program(path, data):
            changes = dict(changes or {})
            folder = Path(spec.folder) / str(changes.pop("tables", ".")).replace("\\", "/")
            spec = replace(spec, folder=str(folder))
            spec = with_extensions(spec, extensions) if extensions else spec
            return change_spec(spec, changes, errors)
        document = parse_toml(read_text(path), str(path))
        parsed = sound_settings(document, str(path), extensions, changes or {}, errors)
        given = getattr(parsed.settings, "tables", ".").replace("\\", "/")
        folder = long_path(path.parent / given if data is None else data)
        tables: dict[str, Table] = {key: Unread(text) for key, _, text in parsed.tables}
        files = {each: _file(each[2], folder) for each in parsed.tables}
        there = [each for each, file in files.items() if os.path.isfile(file)]
        if not folder.is_dir():
            errors.add(_no_folder(path, folder, data))
        elif data is None and not hasattr(parsed.settings, "tables"):
            # That setting is in doubt, but the tables may yet lie beside the model file.
            tables |= read_model_tables(there, folder, errors)
        elif not there and (count := len(set(files.values()))) > 3:
            errors.add(
                f"{next(iter(files.values()))} does not exist, nor does any other of the model's "
                f"{count} files. Give their folder with --data, or as `tables` in {path.name}."
            )
        else:
            tables |= read_model_tables(files, folder, errors)
        hashes = {path.name: hashlib.sha256(path.read_bytes()).hexdigest()}
        spec = Spec(parsed.settings, tables, str(real_path(folder)), hashes)
        return spec if errors else without_whole_paths(spec, path.parent)


def _no_folder(path: Path, folder: Path, data: str | Path | None) -> str:
    if data is None and path in shipped_models().values():
        return f"{path.stem} comes without tables. Give their folder as --data."
    return (
        f"There is no folder of tables at {folder}. Give the right one with --data, "
        f"or as `tables` in {path.name}."
    )


def _file(table: str, folder: Path) -> Path:
    return parse_source(table, folder).path if table.strip() else folder


def change_spec(
    spec: Spec, changes: Mapping[str, Any] | None, errors: Collector | None = None
) -> Spec:
    """`Spec.with_settings`, reading any table that the changes name anew."""
    if not changes:
        return spec
    with gathering(errors) as errors:
        parsed = changed_settings(spec.settings, changes, errors)
        errors.call(require_same_folder, spec, parsed.settings)
        known = set(table_references(spec.settings))
        new = [reference for reference in parsed.tables if reference not in known]
        require_folder(spec, new)
        tables = {**spec.tables, **read_model_tables(new, Path(spec.folder), errors)}
        findings = findings_after(spec, changes)
        spec = replace(spec, settings=parsed.settings, tables=tables, findings=findings)
        return spec if errors else without_whole_paths(spec)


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


def _of_another_program(path: Path, data: str | Path | None) -> Spec | None:
    """None for a model file of scaa's own."""
    if is_lowestoft(path):
        from scaa.io.lowestoft.translation import read_lowestoft

        return read_lowestoft(path, None if data is None else long_path(data))
    if not _is_asap(path):
        return None
    if data is not None:
        raise InputError(f"{path} is an ASAP file and holds its own data. Leave out --data.")
    from scaa.io.asap import read_asap

    return replace(read_asap(path), folder=str(real_path(path).parent))


def _is_asap(path: Path) -> bool:
    """By its name, or by its check value, as mail and editors rename files to .txt."""
    suffix = path.suffix.lower()
    if suffix in (".dat", ".toml"):
        return suffix == ".dat"
    return bool(re.search(r"(?m)^[ \t]*-23456\b", read_text(path)))
