"""The settings in which two models differ, and models that have some of the new ones."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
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
NAMED = (*GEARS, "mortality.natural", "curves")


def _children(node: Any) -> dict[str, Any] | None:
    entries = contents(node) if isinstance(node, Section) else node
    return {str(key): entries[key] for key in entries} if isinstance(entries, dict) else None


def at(node: Any, keys: Keys) -> Any:
    """The value in force, or None."""
    for key in keys:
        node = (_children(node) or {}).get(key)
    return node


def changed_keys(old: Any, new: Any, keys: Keys = (), *, whole: bool = True) -> Iterator[Keys]:
    """The keys whose values differ. With `whole`, those that make one choice stay together."""
    before, after = _children(old), _children(new)
    if keys in IGNORED:
        return
    if before is None or after is None or type(old) is not type(new):
        yield from [keys] * (old != new)
        return
    below = [
        found
        for key in after | before
        for found in changed_keys(before.get(key), after.get(key), (*keys, key), whole=whole)
    ]
    by_number = isinstance(old, dict) and any(isinstance(key, int) for key in (*old, *new))
    decided = isinstance(old, Section) and any((*keys, key) in below for key in DECIDING)
    yield from [keys] if whole and below and (by_number or decided) else below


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
    """The old model with the new one's names for its tables and sections; and the paths renamed."""
    renamed: dict[str, str] = {}
    for group in NAMED:
        before, after = (at(spec.settings, tuple(group.split("."))) for spec in (old, new))
        for name, other in product(before, after):
            paths = f"{group}.{name}", f"{group}.{other}"
            taken = paths[0] in renamed or paths[1] in renamed.values()
            if name in after or other in before or taken:
                continue
            if group in GEARS:
                same = same_observations(old, new, *paths)
            elif group == "curves":
                same = not list(changed_keys(before[name], after[other]))
            else:
                same = before[name].from_age == after[other].from_age
            if same:
                with suppress(InputError):  # it is then removed, and the other added
                    old, renamed[paths[0]] = _renamed(old, group, name, other), paths[1]
    document = as_document(old.settings)
    for path in shared_tables(old, new):
        *parents, last = keys = tuple(path.split("."))
        at(document, tuple(parents))[last] = at(new.settings, keys)
    return replace(old, settings=parse_settings(document, old.name, old.extensions)), renamed


def same_observations(old: Spec, new: Spec, before: str, after: str) -> bool:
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
    holders = (group.rpartition(".")[2], *["catchability"] * (group in GEARS))

    def rename(node: Any, key: str = "", parent: str = "") -> Any:
        if not isinstance(node, dict):
            refers = key == "same_as" if group in GEARS else (group, parent) == ("curves", "blocks")
            return other if refers and node == name else node
        names = {name: other} if key in holders else {}
        return {names.get(each, each): rename(value, each, key) for each, value in node.items()}

    settings = parse_settings(rename(as_document(spec.settings)), spec.name, spec.extensions)
    old, new = f"{group}.{name}.", f"{group}.{other}."
    tables = {path.replace(old, new): table for path, table in spec.tables.items()}
    return replace(spec, settings=settings, tables=tables)
