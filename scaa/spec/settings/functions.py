"""Settings that name a function, built in or a user's own, and give it its parameters."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import ConfigDict, GetCoreSchemaHandler, ValidationInfo, model_validator
from pydantic_core import PydanticCustomError, core_schema

from scaa.forms.built_in import OTHER_CHOICES
from scaa.spec.errors import suggest
from scaa.spec.extensions import Extension, forms
from scaa.spec.settings.base import NonNegative, Section, contents
from scaa.spec.settings.parameters import Parameter, Varying


def given_extensions(info: ValidationInfo) -> tuple[Extension, ...]:
    return info.context or ()


@dataclass(frozen=True)
class Names:
    """Marks a setting whose value is the name of a function of this kind."""

    kind: str

    def choices(self, extensions: tuple[Extension, ...] = ()) -> list[str]:
        return [*forms(self.kind, extensions), *OTHER_CHOICES.get(self.kind, ())]

    def _check(self, name: str, info: ValidationInfo) -> str:
        choices = self.choices(given_extensions(info))
        if name not in choices:
            raise ValueError(
                f"it should be {', '.join(map(repr, choices))}, or a function marked "
                f"@scaa.{self.kind} in a file that you give as --with FILE"
            )
        return name

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.with_info_after_validator_function(self._check, handler(source))


def refuse_unknown(keys: Collection[Any], known: Collection[str], within: tuple = ()) -> None:
    for key in keys:
        if key not in known:
            details = {"keys": (*within, key), "hint": suggest(str(key), known)}
            raise PydanticCustomError("unknown_key", "{hint}", details)


class WithParameters(Section):
    """A section that also takes its function's parameters, by their own names."""

    model_config = ConfigDict(extra="allow")
    PARAMETER: ClassVar[type[Parameter]] = Parameter
    CHOICE: ClassVar[tuple[str, Names] | None] = None  # the setting that names the function

    @model_validator(mode="before")
    @classmethod
    def _keys_are_known(cls, value: Any, info: ValidationInfo) -> Any:
        if cls.CHOICE and isinstance(value, Mapping):
            (key, names), extensions = cls.CHOICE, given_extensions(info)
            # The keys of an unknown function cannot be judged, and its name is the error.
            if key not in value or value[key] in names.choices(extensions):
                every = forms(names.kind, extensions).values()
                own = [name for form in every for name in form.parameters]
                refuse_unknown(value, {*cls.model_fields, *own})
        return value

    def parameter(self, name: str) -> Parameter:
        return contents(self).get(name) or self.PARAMETER()

    def idle_parameters(self, used: Collection[str]) -> list[str]:
        """Those that were given but that the function does not use."""
        given = contents(self)
        return sorted(
            name
            for name in self.model_fields_set - set(used)
            if isinstance(given[name], Parameter) and given[name] != self.PARAMETER()
        )


class Term(WithParameters):
    """A term of your own. Its parameters are further keys, each a [Varying](#varying)."""

    PARAMETER = Varying
    __pydantic_extra__: dict[str, Varying]

    emphasis: NonNegative = 1.0
    """Multiplies this component."""


def check_terms(terms: Any, info: ValidationInfo) -> Any:
    known = forms("term", given_extensions(info))
    for name, keys in terms.items() if isinstance(terms, Mapping) else ():
        if name not in known:
            hint = f" {suggest(str(name), known)}" if known else ""
            raise ValueError(
                f"no function '{name}' is marked @scaa.term.{hint} Give its file as --with FILE"
            )
        if isinstance(keys, Mapping):
            refuse_unknown(keys, {*Term.model_fields, *known[name].parameters}, (name,))
    return terms
