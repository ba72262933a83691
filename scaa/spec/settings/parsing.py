"""Plain dictionaries to settings, with errors in the words of the model file."""

import copy
from collections.abc import Mapping
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import ValidationError

from scaa.spec.errors import Collector, InputError, suggest
from scaa.spec.extensions import Extension
from scaa.spec.settings.base import Section, TableKind, contents, table_references
from scaa.spec.settings.model import FORMAT_VERSION, Settings
from scaa.spec.settings.parameters import Spread
from scaa.spec.settings.partial import Keys, Partial

UNKNOWN = ("extra_forbidden", "unknown_key")
CHANGED = "With the changed settings"
_MOST_LISTED = 30  # of the errors in one file's settings


class Parsed(NamedTuple):
    """If there are `complaints`, the settings are only those that are not in doubt."""

    settings: Settings
    complaints: list[str]
    doubted_tables: list[tuple[str, TableKind, str]]  # named by sections that break a rule

    @property
    def tables(self) -> list[tuple[str, TableKind, str]]:
        return list(dict.fromkeys([*table_references(self.settings), *self.doubted_tables]))


def parse_settings(
    document: Mapping[str, Any], source: str = "the model", extensions: tuple[Extension, ...] = ()
) -> Settings:
    """Validate a model file's content, which may name `extensions`. `source` is for messages."""
    with Collector() as errors:
        parsed = _parse(document, source, extensions)
        _add_errors(parsed.complaints, source, errors)
    return parsed.settings


def sound_settings(
    document: Mapping[str, Any],
    source: str,
    extensions: tuple[Extension, ...],
    changes: Mapping[str, Any],
    errors: Collector,
) -> Parsed:
    """A model file's content with `changes`. What is wrong with either goes into `errors`."""
    parsed = _parse(document, source, extensions)
    _add_errors(parsed.complaints, source, errors)
    if not changes:
        return parsed
    given = copy.deepcopy(dict(document)) if parsed.complaints else as_document(parsed.settings)
    return _changed(given, parsed, changes, errors)


def changed_settings(settings: Settings, changes: Mapping[str, Any], errors: Collector) -> Parsed:
    return _changed(as_document(settings), Parsed(settings, [], []), changes, errors)


def _changed(
    document: dict[str, Any], before: Parsed, changes: Mapping[str, Any], errors: Collector
) -> Parsed:
    for path, value in changes.items():
        errors.call(_change, document, before.settings, path, value, changes)
    parsed = _parse(document, CHANGED, before.settings.extensions)
    _add_errors(
        [each for each in parsed.complaints if each not in before.complaints], CHANGED, errors
    )
    return parsed


def _add_errors(complaints: list[str], source: str, errors: Collector) -> None:
    for complaint in complaints[:_MOST_LISTED]:
        errors.add(f"{source}: {complaint}")
    if len(complaints) > _MOST_LISTED:
        errors.add(f"{source} has more errors in its settings: {len(complaints) - _MOST_LISTED:,}.")


def _parse(document: Mapping[str, Any], source: str, extensions: tuple[Extension, ...]) -> Parsed:
    version = document.get("format_version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{source} has format_version {version!r}, and this scaa reads {FORMAT_VERSION}. "
            "If a newer scaa wrote it, upgrade."
        )
    try:
        return Parsed(Settings.model_validate(document, context=extensions), [], [])
    except ValidationError as error:
        found = _by_place(document, error, extensions)
    unknown = [keys for keys, item in found.items() if item["type"] in UNKNOWN]
    partial = Partial([keys for keys in found if keys not in unknown], unknown, extensions)
    settings = partial.section(Settings, document)
    assert isinstance(settings, Settings)
    settings._extensions = extensions
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    complaints = [_explain(item) for keys, item in found.items() if keys not in partial.meant]
    for keys, message in partial.broken_rules:
        complaints.append(f"{'.'.join(map(str, keys))}: {message}." if keys else f"{message}.")
    return Parsed(settings, complaints, partial.tables)


def _by_place(
    document: Mapping[str, Any], error: ValidationError, extensions: tuple[Extension, ...]
) -> dict[Keys, Mapping[str, Any]]:
    """The first error of each place in the document that has none further in."""
    found: dict[Keys, Mapping[str, Any]] = {}
    rest = copy.deepcopy(dict(document))
    for _ in range(_MOST_LISTED):
        items = {_place(rest, item): item for item in reversed(error.errors())}
        found |= {keys: item for keys, item in reversed(items.items()) if keys not in found}
        # Such a key ends the validation of its section, which is tried again without it.
        if not (hiding := [keys for keys, item in items.items() if item["type"] == "unknown_key"]):
            break
        for *parents, last in hiding:
            reduce(getitem, parents, rest).pop(last)
        try:
            Settings.model_validate(rest, context=extensions)
            break
        except ValidationError as again:
            error = again
    above = {keys[:depth] for keys in found for depth in range(len(keys))}
    return {keys: item for keys, item in found.items() if keys not in above}


def _place(document: Any, error: Mapping[str, Any]) -> Keys:
    """Pydantic's location, less what it adds for the members of a union and of a list."""
    keys: Keys = ()
    for key in error["loc"]:
        if not (isinstance(document, Mapping) and key in document):
            return (*keys, key) if error["type"] == "missing" and isinstance(key, str) else keys
        keys, document = (*keys, key), document[key]
    return (*keys, *error["ctx"]["keys"]) if error["type"] == "unknown_key" else keys


def _explain(error: Mapping[str, Any]) -> str:
    keys = [str(key) for key in error["loc"] if key != "[key]"]
    path = ".".join(keys)
    if error["type"] == "extra_forbidden":
        return f"there is no setting '{path}'. {suggest(keys[-1], _fields_at(keys[:-1]))}"
    if error["type"] == "unknown_key":
        path = ".".join([*keys, *map(str, error["ctx"]["keys"])])
        return f"there is no setting '{path}'. {error['ctx']['hint']}"
    if error["type"] == "missing":
        return f"the setting '{path}' is missing. Add it."
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] == "model_type":
        message = "it should be a table of settings, as in { key = value }"
    given = error["input"]
    shown = "" if isinstance(given, Mapping) else f" = {given!r:.80}"
    return f"{path}{shown}: {message}." if path else f"{message}."


def _fields_at(keys: list[str]) -> list[str]:
    """The settings that the section at a path accepts."""
    kind: Any = Settings
    for key in keys:
        if get_origin(kind) in (dict, tuple):
            kind = [part for part in get_args(kind) if part is not Ellipsis][-1]
        elif key in getattr(kind, "model_fields", {}):
            kind = kind.model_fields[key].annotation
        else:
            kind = getattr(kind, "PARAMETER", kind)
        if type(None) in get_args(kind):
            kind = get_args(kind)[0]
    return list(getattr(kind, "model_fields", {}))


def as_document(settings: Section) -> dict[str, Any]:
    """The settings that were given, as plain values that TOML and JSON can hold."""
    return settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)


def change_settings(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Replace the value at each dotted key. None or "default" removes a setting."""
    with Collector() as errors:
        return changed_settings(settings, changes, errors).settings


def _change(
    document: dict[str, Any], settings: Settings, path: str, value: Any, changes: Mapping[str, Any]
) -> None:
    """Make one of the `changes` in the document of these settings."""
    *parents, last = str(path).split(".")
    node: dict[str, Any] = document
    current: Any = settings
    for depth, key in enumerate(parents):
        _check_entry(node, key, ".".join(parents[:depth]))
        current = _child(current, key)
        if key not in node:
            # Start from the default in force, so that only the named value changes.
            node[key] = as_document(current) if isinstance(current, Section) else {}
        if isinstance(node[key], str) and isinstance(current, Spread):
            node[key] = {"table": node[key]}
        if isinstance(node[key], int | float):
            node[key] = {"start": node[key], "fixed": True}
        if not isinstance(node[key], dict):
            raise InputError(f"Cannot set '{path}': '{key}' is a value, not a section.")
        node = node[key]
    if parents in (["fleets"], ["surveys"]) and not (isinstance(value, Mapping) and value):
        _check_entry(node, last, parents[0])
    if value is None or (isinstance(value, str) and value == "default"):
        if last not in node and last not in _fields_at(parents):
            known = [*node, *_fields_at(parents)]
            raise InputError(f"There is no setting '{path}'. {suggest(last, set(known))}")
        node.pop(last, None)
    else:
        if last in ("table", "sigma_ratio") and f"{'.'.join(parents)}.start" not in changes:
            _drop_plain_sd(node)
        node[last] = _keeping_age_group(node.get(last), value)


def _child(parent: Any, key: str) -> Any:
    entries = contents(parent) if isinstance(parent, Section) else parent
    if not isinstance(entries, dict):
        return None
    return next((entry for name, entry in entries.items() if str(name) == key), None)


def _check_entry(node: dict[str, Any], key: str, path: str) -> None:
    """A misspelt name must not quietly create a second fleet, survey, curve or age group."""
    named = path in ("fleets", "surveys", "curves", "mortality.natural")
    if named and key not in node:
        raise InputError(f"There is no '{key}' in {path}. {suggest(key, node)}")


def _drop_plain_sd(sd: dict[str, Any]) -> None:
    """A table or a ratio takes the place of a plain number, and is not multiplied by it."""
    if sd.keys() == {"start", "fixed"} and sd["fixed"]:
        sd.clear()


def _keeping_age_group(old: Any, new: Any) -> Any:
    """Fixing an age group's M at a number leaves its ages as they were."""
    if isinstance(old, dict) and "from_age" in old and isinstance(new, int | float):
        return {"from_age": old["from_age"], "start": new, "fixed": True}
    return copy.deepcopy(new)
