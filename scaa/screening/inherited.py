"""A fit's warnings, as they go with the results that rest on it."""

import re
from collections.abc import Iterable, Sequence
from textwrap import shorten

from scaa.screening.marks import mark_in

_SENTENCE_END = re.compile(r"(?<!\be\.g)\. (?=[A-Z]|\S+ [a-z])")


def suspect(warnings: Iterable[str]) -> list[str]:
    """Those of screening."""
    return [text for text in warnings if mark_in(text)]


def gravest_first(own: Iterable[str], of_the_fit: Sequence[str]) -> list[str]:
    """Each once. Bad input may be the cause of a result's own warnings, and so comes before."""
    failures = [text for text in of_the_fit if text.startswith("Not converged")]
    return list(dict.fromkeys([*failures, *suspect(of_the_fit), *own, *of_the_fit]))


def gist(warning: str) -> str:
    """Enough to know it by. Of suspect input, that is the table, the cells and their values."""
    if mark_in(warning):
        # The name of a file may hold a full stop.
        place, colon, rest = warning.partition(": ")
        return place + colon + _SENTENCE_END.split(rest)[0]
    clause = _SENTENCE_END.split(warning)[0].rstrip(".")
    first, more, _ = clause.partition("; ")
    return shorten(first + " ..." * bool(more), 110, placeholder=" ...")


def suspect_settings(warnings: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(mark.setting for mark in map(mark_in, warnings) if mark))
