"""What can still be known of settings that have errors, so that the search for others goes on.

A setting that is in doubt is absent from its section. A check that needs it then fails with an
AttributeError, which a `Collector` takes for a consequence, and no default stands in for it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from inspect import signature
from typing import Annotated, Any, get_args, get_origin

from pydantic import TypeAdapter, ValidationError

from scaa.spec.extensions import Extension
from scaa.spec.settings.base import Section, TableKind, table_references

Keys = tuple[Any, ...]
_SURE = 0.75  # a key so like a setting's name is taken for it, to check the table that it names


class Partial:
    """`bad` are the places of errors, and `unknown` those of keys that are no setting."""

    def __init__(
        self, bad: Sequence[Keys], unknown: Sequence[Keys], extensions: tuple[Extension, ...]
    ) -> None:
        self._bad, self._unknown, self._extensions = {*bad, *unknown}, unknown, extensions
        self._above = {keys[:depth] for keys in self._bad for depth in range(len(keys))}
        self.meant: set[Keys] = set()  # the settings that an unknown key may have been meant for
        self.broken_rules: list[tuple[Keys, str]] = []  # that the errors kept from being tried
        self.tables: list[tuple[str, TableKind, str]] = []  # of sections that break a rule

    def section(self, kind: type[Section], given: Any, keys: Keys = ()) -> Section:
        section = kind.model_construct()
        values = vars(section)
        if not isinstance(given, Mapping):
            values.clear()
            return section
        unknown = [each[-1] for each in self._unknown if each[:-1] == keys]
        for key in unknown:
            for name in self._meant_by(kind, given, key):
                self.meant.add((*keys, name))
                values.pop(name, None)
                if get_close_matches(str(key), kind.model_fields, n=1, cutoff=_SURE) == [name]:
                    with suppress(ValidationError):
                        values[name] = self._validated(kind, name, given[key])
                        section.model_fields_set.add(name)
        for key, value in given.items():
            if key not in unknown:
                section.model_fields_set.add(key)
                values.pop(key, None)
                with suppress(ValueError):
                    values[key] = self._value(kind, key, value, (*keys, key))
        broken = [] if keys in self._bad else list(_broken_rules(section))
        self.broken_rules += [(keys, message) for message in broken]
        if broken or keys in self._bad:
            path = "".join(f"{key}." for key in keys)
            self.tables += [(path + key, *rest) for key, *rest in table_references(section)]  # type: ignore[misc]
            for key, value in list(values.items()):
                if not isinstance(value, Section) and (*keys, key) != ("tables",):
                    del values[key]
        return section

    def _value(self, kind: type[Section], key: str, value: Any, keys: Keys) -> Any:
        """Raises ValueError if nothing is known of it."""
        if keys not in self._bad and keys not in self._above:
            return self._validated(kind, key, value)
        field = kind.model_fields.get(key)
        inner: Any = field.annotation if field else getattr(kind, "PARAMETER", None)
        inner = get_args(inner)[0] if type(None) in get_args(inner) else inner
        if _is_section(inner):
            return self.section(inner, value, keys)
        if get_origin(inner) is not dict or not isinstance(value, Mapping):
            raise ValueError(key)
        label, entry = get_args(inner)
        if not _is_section(entry) or keys in self._bad:
            raise ValueError(key)
        labelled = TypeAdapter(label).validate_python
        return {
            labelled(name): self.section(entry, each, (*keys, name))
            if (*keys, name) in self._bad | self._above
            else entry.model_validate(each, context=self._extensions)
            for name, each in value.items()
        }

    def _validated(self, kind: type[Section], key: str, value: Any) -> Any:
        field = kind.model_fields.get(key)
        inner: Any = field.annotation if field else getattr(kind, "PARAMETER", Section)
        if field and field.metadata:
            inner = Annotated[inner, *field.metadata]
        return TypeAdapter(inner).validate_python(value, context=self._extensions)

    def _meant_by(self, kind: type[Section], given: Mapping[str, Any], key: Any) -> list[str]:
        """The nearest name that was not given, or else every one that could take this value."""
        free = [name for name in kind.model_fields if name not in given]
        if nearest := get_close_matches(str(key), free, n=1):
            return nearest
        able = []
        for name in free:
            with suppress(ValidationError):
                self._validated(kind, name, given[key])
                able.append(name)
        return able


def _is_section(kind: Any) -> bool:
    return isinstance(kind, type) and get_origin(kind) is None and issubclass(kind, Section)


def _broken_rules(section: Section) -> Iterator[str]:
    """Pydantic tries a section's rules only if all its values are right. These need only some."""
    for rule in section.__pydantic_decorators__.model_validators.values():
        if rule.info.mode == "after" and len(signature(rule.func).parameters) == 1:
            try:
                rule.func(section)
            except AttributeError:
                continue
            except ValueError as error:
                yield str(error)
                return
