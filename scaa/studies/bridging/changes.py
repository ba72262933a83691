"""Every change between two assessments, and the model that has some of them."""

import json
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.extensions.records import changed
from scaa.inputs.aligning import spans
from scaa.inputs.differences import shared_tables
from scaa.problem.assembly import build_problem
from scaa.spec.errors import InputError
from scaa.spec.extensions import Extension
from scaa.spec.settings.base import Section
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.parsing import as_document, parse_settings
from scaa.spec.settings.strains import has_esbi
from scaa.spec.spec import Spec, with_extensions
from scaa.studies.bridging.settings import (
    GEARS,
    Keys,
    at,
    changed_keys,
    mixed_document,
    with_new_names,
)
from scaa.studies.bridging.tables import TableVersions
from scaa.studies.refitting import held

KINDS = ("revised", "years", "setting", "advice")  # in their usual order; the last needs no refit
LONGEST_VALUE = 120
DESCRIBED = 3  # of the settings inside one change


@dataclass(frozen=True)
class Change:
    """One difference. `parts` has the keys of settings, and a text for a table, code or hold."""

    name: str
    kind: str
    description: str = field(compare=False)
    parts: tuple[Keys | str, ...]

    @property
    def paths(self) -> list[str]:
        return [x.split(":", 1)[-1] if isinstance(x, str) else ".".join(x) for x in self.parts]


def joined(changes: Sequence[Change], name: str = "") -> Change:
    first, *others = changes
    kinds = {each.kind for each in changes}
    kind = next(x for x in ("years", "setting", "revised", "advice") if x in kinds)
    parent, _, last = changes[-1].name.rpartition(".")
    siblings = len(others) == 1 and parent and parent == first.name.rpartition(".")[0]
    more = f" and {last}" if siblings else f" and {len(others)} more"
    return Change(
        name or first.name + more * bool(others),
        kind,
        " ".join(each.description for each in changes),
        tuple(part for each in changes for part in each.parts),
    )


class ModelPair:
    """The models between two fits."""

    def __init__(self, old: Fit, new: Fit) -> None:
        self.new = new.spec
        self.old, self.renamed = with_new_names(old.spec, new.spec)
        self.holds = [{self._new_name(name): value for name, value in held(old).items()}, held(new)]
        self.keys = list(changed_keys(self.old.settings, self.new.settings))
        self.tables = {
            path: TableVersions(self.old, self.new, path, kind)
            for path, kind in shared_tables(self.old, self.new).items()
        }
        self.code = [{(x.kind, x.name): x for x in fit.spec.extensions} for fit in (old, new)]
        found = [*self._revisions(), *self._settings(), *self._code(old), *self._holds()]
        self.changes = sorted(self._joined_by_topic(found), key=lambda each: KINDS.index(each.kind))

    def model(self, changes: Collection[Change]) -> tuple[Spec, dict[str, float]]:
        """The spec that has these changes and no others, and the parameters that it holds."""
        parts = {part for each in changes for part in each.parts}
        done, left = ([x for x in self.keys if (x in parts) is side] for side in (True, False))
        document = mixed_document(self.old.settings, self.new.settings, done, left)
        settings = parse_settings(document, "A step", self._extensions(parts))
        paths = {part.removeprefix("table:") for part in parts if isinstance(part, str)}
        paths |= {keys[0] for keys in done if len(keys) == 1}
        tables = {path: versions.mixed(paths) for path, versions in self.tables.items()}
        hold = {
            name: value
            for side, values in enumerate(self.holds)
            for name, value in values.items()
            if (f"hold:{name}" in parts) == side
        }
        return Spec(settings, {**self.old.tables, **self.new.tables, **tables}), hold

    def _new_name(self, parameter: str) -> str:
        for old, new in self.renamed.items():
            if parameter == old or parameter.startswith((f"{old}.", f"{old}[")):
                return new + parameter.removeprefix(old)
        return parameter

    def _extensions(self, parts: Collection[Keys | str]) -> tuple[Extension, ...]:
        before, after = self.code
        chosen = []
        for kind, name in after | before:
            side = after if f"code:{_path(kind, name)}" in parts else before
            either = None if kind in ("term", "quantity") else (after | before)[kind, name]
            if kind != "quantity" or (kind, name) in before.keys() & after.keys():
                chosen.append(side.get((kind, name), either))
        return tuple(filter(None, chosen))

    def _kind(self, keys: Sequence[str], otherwise: str) -> str:
        settings = (self.old.settings, self.new.settings)
        fitted = any(has_esbi(each.esbi, each.recruitment.wild) for each in settings)
        return "advice" if keys[0] == "advice" or (keys[0] == "esbi" and not fitted) else otherwise

    def _revisions(self) -> Iterator[Change]:
        """One file that serves several settings is revised once."""
        alike: dict[Any, list[Change]] = {}
        for path, versions in self.tables.items():
            if versions.revision:
                kind, text = self._kind(path.split("."), "revised"), f"{path}: {versions.revision}."
                old, new = self.old.tables[path], self.new.tables[path]
                same = (new.source, old.values.tobytes(), new.values.tobytes())
                change = Change(f"revised {path}", kind, text, (f"table:{path}",))
                alike.setdefault(same, []).append(change)
        return map(joined, alike.values())

    def _settings(self) -> Iterator[Change]:
        for keys in self.keys:
            path, (old, new) = ".".join(keys), (at(x.settings, keys) for x in (self.old, self.new))
            if path in ("first_year", "last_year"):
                years = range(min(old, new), max(old, new))
                years = range(years.start + 1, years.stop + 1) if path == "last_year" else years
                verb = "added" if years[0] in self.new.years else "removed"
                name = f"{verb} {'early ' * (path == 'first_year')}years"
                yield Change(name, "years", f"{spans(years)} {verb}, with all their data.", (keys,))
            elif isinstance(old or new, Section) and None in (old, new):
                verb = "removed" if old else "added"
                text = f"{path} is {verb}" + (
                    "." if keys[-2:-1] in [(x,) for x in GEARS] else f": {_shown(old or new)}."
                )
                yield Change(f"{verb} {path}", self._kind(keys, "setting"), text, (keys,))
            else:
                text = _described(path, old, new)
                yield Change(path, self._kind(keys, "setting"), text, (keys,))

    def _code(self, old: Fit) -> Iterator[Change]:
        before, after = self.code
        for key, each in (before | after).items():
            path = _path(*key)
            if key in before and key in after:
                verb = "edited" if _is_edited(old, before[key], each) else ""
            else:
                verb = ("added" if key in after else "removed") * (each.kind == "term")
            if verb:
                text = f"The code of {each.title} is {verb}."
                yield Change(f"{verb} {path}", "setting", text, (f"code:{path}",))

    def _holds(self) -> Iterator[Change]:
        for name in self.holds[0] | self.holds[1]:
            old, new = (f"held at {x[name]:g}" if name in x else "not held" for x in self.holds)
            if self.holds[0].get(name) != self.holds[1].get(name):
                text = f"{name}: from {old} to {new}."
                yield Change(f"held {name}", "setting", text, (f"hold:{name}",))

    def _joined_by_topic(self, changes: list[Change]) -> list[Change]:
        """Joins changes that could be made apart, but would then make no sense."""
        fleets = [set(spec.settings.fleets) for spec in (self.old, self.new)]
        swapped = fleets[0] - fleets[1] and fleets[1] - fleets[0]
        other_ages = self.old.ages != self.new.ages

        def topic(change: Change) -> str:
            path = change.paths[0]
            fleet = path.removeprefix("advice.").removeprefix("fleets.")
            if fleet != path and fleet in fleets[0] ^ fleets[1]:
                # Between adding one and removing the other, a catch would count twice.
                verb = "added" if fleet in fleets[1] else "removed"
                return "other fleets" if swapped else f"{verb} fleets.{fleet}"
            of_ages = change.name.startswith("revised ") and self.tables[path].revision.other_ages
            if other_ages and (path in ("first_age", "last_age") or of_ages):
                return "other ages"
            keys = change.parts[0]
            if isinstance(keys, tuple) and keys[-1] == "start":
                parameter = at(self.new.settings, keys[:-1])
                if isinstance(parameter, Parameter) and not parameter.fixed:
                    return "starting values"
            return change.name

        topics: dict[str, list[Change]] = {}
        for change in changes:
            topics.setdefault(topic(change), []).append(change)
        return [joined(group, name) for name, group in topics.items()]


def _path(kind: str, name: str) -> str:
    """The dotted key of a user's function. A term has the key of its settings."""
    return f"{'terms' if kind == 'term' else kind}.{name}"


def _is_edited(old: Fit, before: Extension, after: Extension) -> bool:
    """Whether the new function computes something else in the old model."""
    if before.function is after.function or not (before.function and after.function):
        return False
    if (before.parameters, before.options) != (after.parameters, after.options):
        return True
    swapped = tuple(after if each is before else each for each in old.spec.extensions)
    try:
        problem = build_problem(with_extensions(old.spec, swapped))
        return bool(changed(problem, old.summary.get("extensions", ())))
    except InputError:
        return True


def _described(path: str, old: Any, new: Any) -> str:
    inside = list(changed_keys(old, new, whole=False))
    if len(_shown(old)) + len(_shown(new)) <= LONGEST_VALUE:
        inside = [()]
    texts = [
        f"{'.'.join((path, *keys))}: from {_shown(at(old, keys))} to {_shown(at(new, keys))}."
        for keys in inside[:DESCRIBED]
    ]
    return " ".join(texts) + f" And {len(inside) - DESCRIBED} more." * (len(inside) > DESCRIBED)


def _shown(value: Any) -> str:
    def plain(section: Section) -> Any:
        document = as_document(section)
        is_bare = document.keys() == {"start", "fixed"} and document["fixed"]
        return document["start"] if is_bare else document

    text = "not set" if value is None else json.dumps(value, ensure_ascii=False, default=plain)
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}..."
