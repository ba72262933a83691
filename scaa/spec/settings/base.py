"""The base class of all settings, and the kinds of value that may name a table."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

TableKind = Literal[
    "series",
    "signed_series",
    "by_age",
    "composition",
    "ageing_error",
    "stocking",
    "movement",
    "origin_counts",
    "kill_by_gear",
    "ogives",
    "strain_stocking",
]


class Section(BaseModel):
    """One table of a model file. The string under each field is its entry in the manual."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


@dataclass(frozen=True)
class Reads:
    """Marks a setting whose text values name a table of this kind."""

    kind: TableKind


def _is_amount(value: Any) -> bool:
    number = isinstance(value, int | float) and not isinstance(value, bool)
    return number and 0 <= value <= sys.float_info.max


def _check_yearly(value: Any) -> Any:
    if value is None or isinstance(value, str) or _is_amount(value):
        return value
    raise ValueError('give a number of zero or more, or a table as "file.csv#column"')


def _check_by_age(value: Any) -> Any:
    if value is None or isinstance(value, str) or _is_amount(value):
        return value
    if isinstance(value, list | tuple) and value and all(map(_is_amount, value)):
        return value
    steps = value.items() if isinstance(value, dict) else []
    if steps and all(str(age).isdecimal() and _is_amount(amount) for age, amount in steps):
        return value
    raise ValueError(
        "give a table's file name, or numbers of zero or more: one for all ages, a list with "
        "one per age, or steps such as { 1 = 0.9, 3 = 0.2 }"
    )


def _check_range(ages: tuple[int, int]) -> tuple[int, int]:
    if ages[0] > ages[1]:
        raise ValueError("give the youngest age first and the oldest second")
    return ages


def _check_name(name: str) -> str:
    if not name.strip() or len(name) > 80 or "." in name or not name.isprintable():
        raise ValueError("a name needs 1 to 80 printable characters and no full stop")
    return name


Yearly = Annotated[float | str | None, BeforeValidator(_check_yearly), Reads("series")]
ByAge = Annotated[
    float | str | tuple[float, ...] | dict[int, float] | None,
    BeforeValidator(_check_by_age),
    Reads("by_age"),
]
AgeRange = Annotated[tuple[int, int], AfterValidator(_check_range)]
Name = Annotated[str, AfterValidator(_check_name)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]


_PLAIN = {type(None), bool, int, float, str, tuple}


def join(path: str, key: object) -> str:
    return f"{path}.{key}" if path else str(key)


def contents(section: Section) -> dict[str, Any]:
    """Its settings by key, with any parameters of a function that are not among its fields."""
    more = section.__pydantic_extra__
    return vars(section) | more if more else vars(section)


def sections(settings: Section, *, defaults: bool = True) -> list[tuple[str, Section]]:
    """Every section at or below `settings`, with its dotted path, or only those that were given."""
    found: list[tuple[str, Section]] = []

    def visit(node: Any, path: str) -> None:
        if isinstance(node, dict):
            children, given = node, node.keys()
        else:
            found.append((path, node))
            children = contents(node)
            given = children.keys() if defaults else node.model_fields_set
        for key, child in children.items():
            # The first tests spare most values pydantic's slow isinstance.
            if key in given and type(child) not in _PLAIN and isinstance(child, dict | Section):
                visit(child, join(path, key))

    visit(settings, "")
    return found


def table_references(settings: Section) -> Iterator[tuple[str, TableKind, str]]:
    """(setting path, kind of table, the text that names it) for each table the settings use."""
    for path, section in sections(settings):
        for key, field in type(section).model_fields.items():
            for marker in field.metadata:
                if not isinstance(marker, Reads):
                    continue
                value = vars(section).get(key)
                if isinstance(value, str):
                    yield join(path, key), marker.kind, value
                elif isinstance(value, dict):
                    for label, text in value.items():
                        if isinstance(text, str):
                            yield join(join(path, key), label), marker.kind, text
