"""Plain dictionaries to settings, with errors in the words of the model file."""

import copy
from collections.abc import Mapping
from typing import Any, get_args, get_origin

from pydantic import ValidationError

from scaa.spec.errors import InputError, suggest
from scaa.spec.extensions import Extension
from scaa.spec.settings.base import Section, contents
from scaa.spec.settings.model import FORMAT_VERSION, Settings

UNKNOWN = ("extra_forbidden", "unknown_key")


def parse_settings(
    document: Mapping[str, Any], source: str = "the model", extensions: tuple[Extension, ...] = ()
) -> Settings:
    """Validate a model file's content, which may name `extensions`. `source` is for messages."""
    version = document.get("format_version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise InputError(
            f"{source} has format_version {version!r}, and this scaa reads {FORMAT_VERSION}. "
            "If a newer scaa wrote it, upgrade."
        )
    try:
        return Settings.model_validate(document, context=extensions)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        first = min(error.errors(), key=lambda item: item["type"] not in UNKNOWN)
        raise InputError(f"{source}: {_explain(first)}") from None


def _explain(error: Mapping[str, Any]) -> str:
    keys = [str(key) for key in error["loc"] if key != "[key]"]
    path = ".".join(keys)
    if error["type"] == "extra_forbidden":
        return f"there is no setting '{path}'. {suggest(keys[-1], _fields_at(keys[:-1]))}"
    if error["type"] == "unknown_key":
        return f"there is no setting '{path}.{error['ctx']['key']}'. {error['ctx']['hint']}"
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
    document = as_document(settings)
    for path, value in changes.items():
        *parents, last = str(path).split(".")
        node: dict[str, Any] = document
        current: Any = settings
        for depth, key in enumerate(parents):
            _check_entry(node, key, ".".join(parents[:depth]))
            current = _child(current, key)
            if key not in node:
                # Start from the default in force, so that only the named value changes.
                node[key] = as_document(current) if isinstance(current, Section) else {}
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
    return parse_settings(document, "With the changed settings", settings.extensions)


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
