"""Names of sites, areas and gears, which agree whatever their case and spacing."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from scaa.spec.errors import InputError

Value = TypeVar("Value")


def label_key(name: str) -> str:
    """The same for "MM-3", "mm 3" and "MM3". Digits stay apart: grid 1-12 is not 11-2."""
    spaced = re.sub(r"[\s_.\-()\[\]]+", " ", str(name).casefold())
    return re.sub(r"(?<!\d) | (?!\d)", "", spaced) or str(name)


def spelt_as(name: str, known: Iterable[str]) -> str:
    """The one of `known` that `name` means, or else `name` itself."""
    known = list(known)
    alike = {other for other in known if label_key(other) == label_key(name)}
    return alike.pop() if len(alike) == 1 and name not in known else name


def respelt(names: Iterable[str], known: Iterable[str], where: str) -> list[str]:
    """`spelt_as`, for names that must stay different."""
    known, found = list(known), dict[str, str]()
    for name in names:
        if (first := found.setdefault(spelt_as(name, known), name)) != name:
            raise InputError(f"'{first}' and '{name}' in {where} are the same name. Give it once.")
    return list(found)


def rekeyed(values: Mapping[str, Value], known: Iterable[str], where: str) -> dict[str, Value]:
    return dict(zip(respelt(values, known, where), values.values(), strict=True))


def first_spellings(names: Iterable[str]) -> dict[str, str]:
    """Each name -> the first that differs from it only in case or spacing."""
    first: dict[str, str] = {}
    return {name: first.setdefault(label_key(name), name) for name in dict.fromkeys(names)}
