"""The options that `scaa prep` commands share, and how their text is read."""

import math
import re
from collections.abc import Iterable
from typing import Annotated

import typer

from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_YEARS
from scaa.spec.options import OLDEST_AGE

Years = Annotated[
    str,
    typer.Option(metavar="FIRST-LAST", help=f"The model's years: 1986-2017. At most {MAX_YEARS}."),
]
Ages = Annotated[
    str,
    typer.Option(
        metavar="FIRST-LAST", help=f"Ages, the last a plus group: 1-20. Up to {OLDEST_AGE}."
    ),
]
Lengths = Annotated[
    str,
    typer.Option(metavar="TABLE", help="Year x age mean length (mm), as from `scaa prep growth`."),
]


def span(text: str, option: str) -> range:
    """'1-20', '1:20' or '1-20+' as a range."""
    match = re.fullmatch(r"\s*(\d{1,30})\s*[-:\u2013]\s*(\d{1,30})\+?\s*", text)
    if not match or int(match[2]) < int(match[1]):
        example = "1986-2017" if option == "--years" else "1-20"
        raise InputError(f"{option} takes the first and the last, as in {example}, not '{text}'.")
    from scaa.prep.samples import consecutive

    values = range(int(match[1]), int(match[2]) + 1)
    consecutive(values, "year" if option == "--years" else "age")
    return values


def number(text: str, option: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{option} needs a number, with a decimal point, where it has '{text}'.")
    return value


def numbers(text: str, option: str, names: str) -> list[float]:
    """As many numbers as the comma-separated `names`."""
    if text.count(",") != names.count(","):
        raise InputError(f"{option} takes {names}, not '{text}'.")
    return [number(part, option) for part in text.split(",")]


def assignments(texts: Iterable[str], option: str, default: str | None = None) -> dict[str, str]:
    """NAME=VALUE pairs; a bare NAME has the `default`, if there is one."""
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if "=" not in text and default is not None:
            value = default
        if not (name and value):
            raise InputError(f"{option} takes NAME=VALUE, not '{text}'.")
        if name in pairs:
            raise InputError(f"{option} gives {name} twice. Keep one.")
        pairs[name] = value
    return pairs


def named_numbers(
    texts: Iterable[str], option: str, default: str | None = None
) -> dict[str, float]:
    pairs = assignments(texts, option, default)
    return {name: number(value, option) for name, value in pairs.items()}


def items(texts: Iterable[str] | None) -> list[str]:
    """The values of an option that may be repeated, or list several with commas."""
    return [item.strip() for text in texts or () for item in text.split(",") if item.strip()]
