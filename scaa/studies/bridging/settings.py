"""The settings in which two models differ, and models that have some of the new ones."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from scaa.inputs.differences import cells, shared_tables
from scaa.spec.errors import InputError
from scaa.spec.settings.base import Section, contents
from scaa.spec.settings.parsing import as_document, parse_settings
from scaa.spec.spec import Spec

Keys = tuple[str, ...]

# They change none of a bridge's quantities.
IGNORED = (
    *(("format_version",), ("name",), ("notes",), ("tables",), ("checked",), ("projection",)),
    *(("sensitivity",), ("report", "numbers_unit"), ("report", "biomass_unit")),
)
# With another value of one of these, the rest of its section means something else.
DECIDING = ("curve", "kind", "fixed", "same_as")
GEARS = ("fleets", "surveys")


def _children(node: Any) -> dict[str, Any] | None:
    entries = contents(node) if isinstance(node, Section) else node
    return {str(key): entries[key] for key in entries} if isinstance(entries, dict) else None


def at(node: Any, keys: Keys) -> Any:
    """The value in force, or None."""
    for key in keys:
        node = (_children(node) or {}).get(key)
    return node


def changed_keys(old: Any, new: Any, keys: Keys = ()) -> Iterator[Keys]:
    """A default that is written out is no change."""
    before, after = _children(old), _children(new)
    if keys in IGNORED:
        return
    if before is None or after is None or type(old) is not type(new):
        yield from [keys] * (old != new)
        return
    below = [
        found
        for key in after | before
        for found in changed_keys(before.get(key), after.get(key), (*keys, key))
    ]
    by_number = isinstance(old, dict) and any(isinstance(key, int) for key in (*old, *new))
    decided = isinstance(old, Section) and any((*keys, key) in below for key in DECIDING)
    yield from [keys] if below and (by_number or decided) else below


def mixed_document(
    old: Section, new: Section, done: Collection[Keys], left: Collection[Keys]
) -> dict[str, Any]:
    """The old settings, with the new values of the keys that are `done` and not of those `left`."""

    def given(document: Mapping[str, Any], settings: Section, keys: Keys) -> dict[str, Any]:
        default = at(settings, keys)
        return document.get(keys[-1], as_document(default) if isinstance(default, Section) else {})

    def mix(before: dict[str, Any], after: dict[str, Any], keys: Keys) -> dict[str, Any]:
        mixed, depth = dict(before), len(keys)
        for key in {each[depth] for each in done if each[:depth] == keys}:
            below = (*keys, key)
            if any(each[: depth + 1] == below for each in left):
                mixed[key] = mix(given(before, old, below), given(after, new, below), below)
            elif key in after:
                mixed[key] = after[key]
            else:
                mixed.pop(key, None)
        # A fit's arrays are in the order of its fleets.
        return {key: mixed[key] for key in after | mixed if key in mixed}

    document, newer = as_document(old), as_document(new)
    for key in GEARS:
        gears = document.get(key, {})
        document[key] = {name: gears[name] for name in newer.get(key, {}) | gears if name in gears}
    unused = ("checked", "projection", "sensitivity")  # they may name what a step has removed
    return {key: value for key, value in mix(document, newer, ()).items() if key not in unused}


def with_new_names(old: Spec, new: Spec) -> tuple[Spec, dict[str, str]]:
    """The old model with the new one's names for its tables and gears; and the gears renamed."""
    renamed = {}
    for group in GEARS:
        for name in getattr(old.settings, group):
            before, after = getattr(old.settings, group), getattr(new.settings, group)
            others = [other for other in after if other not in before and name not in after]
            for other in others:
                if _same_observations(old, new, f"{group}.{name}", f"{group}.{other}"):
                    try:
                        old, renamed[name] = _renamed(old, group, name, other), other
                    except InputError:
                        continue  # it is then removed, and the other added
                    break
    document = as_document(old.settings)
    for path in shared_tables(old, new):
        *parents, last = keys = tuple(path.split("."))
        at(document, tuple(parents))[last] = at(new.settings, keys)
    return replace(old, settings=parse_settings(document, old.name, old.extensions)), renamed


def _same_observations(old: Spec, new: Spec, before: str, after: str) -> bool:
    """Whether two gears have a table of observations in which most old numbers are the same."""
    for path, table in old.tables.items():
        other = new.tables.get(after + path.removeprefix(before))
        if other and path.startswith(f"{before}.") and path.endswith(("observed", "by_gear")):
            telling = (table.values > 0) | (table.values < 0)
            same = cells(other, table.rows, table.columns) == table.values
            if 2 * (same & telling).sum() > telling.sum():
                return True
    return False


def _renamed(spec: Spec, group: str, name: str, other: str) -> Spec:
    def rename(node: Any, key: str = "") -> Any:
        if not isinstance(node, dict):
            return other if key == "same_as" and node == name else node
        names = {name: other} if key in (group, "catchability") else {}
        return {names.get(each, each): rename(value, each) for each, value in node.items()}

    settings = parse_settings(rename(as_document(spec.settings)), spec.name, spec.extensions)
    old, new = f"{group}.{name}.", f"{group}.{other}."
    tables = {path.replace(old, new): table for path, table in spec.tables.items()}
    return replace(spec, settings=settings, tables=tables)
