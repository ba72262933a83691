"""Whether to compile quickly or fully.

A quick program compiles six times sooner and runs four times slower. The two round differently,
so the choice follows from the work that is asked for, and never from the clock or from what the
cache holds. The same command then gives the same bits on every run.

SCAA_COMPILE is "quick" or "full" to make one choice for all work.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from scaa.spec.errors import InputError

_quick: ContextVar[bool | None] = ContextVar("quick", default=None)


def starts_quick(otherwise: bool = False) -> bool:
    """Whether work begins on quick programs. `otherwise` holds where nobody has chosen."""
    if (chosen := _quick.get()) is not None:
        return chosen
    asked = os.environ.get("SCAA_COMPILE", "").strip().lower()
    if asked not in ("", "quick", "full"):
        raise InputError(f"SCAA_COMPILE is quick or full, not '{asked}'.")
    return asked == "quick" if asked else otherwise


@contextmanager
def compiling(*, quick: bool) -> Iterator[None]:
    token = _quick.set(quick)
    try:
        yield
    finally:
        _quick.reset(token)
