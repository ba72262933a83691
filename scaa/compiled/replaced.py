"""Notices the model's own functions and constants being replaced from Python.

The digest of its source files cannot, and a warm run must trace nothing to find out.
"""

import hashlib
import pkgutil
import sys
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from itertools import chain
from operator import is_not
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from scaa.spec.extensions import is_installed

PACKAGES = ("scaa.forms", "scaa.model")
FOREIGN = " at 0x"  # as in the repr of an object that has no other identity than its address
MODULES = [
    import_module(found.name)
    for package in PACKAGES
    for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
]
_last: tuple[list[Any], str | None] = ([], None)


def model_state() -> str | None:
    """A digest of what the model's names stand for now, or None if only a trace can tell."""
    global _last
    held, state = _last
    now = list(chain.from_iterable(space.values() for space in _namespaces()))
    if len(now) != len(held) or any(map(is_not, now, held)):
        text = "".join(part for space in _namespaces() for part in _describe(dict(space)))
        state = None if FOREIGN in text else hashlib.sha256(text.encode()).hexdigest()
        _last = (now, state)
    return state


@cache
def _namespaces() -> list[Any]:
    """The namespaces of the model's modules, and of their classes and tables."""
    spaces: list[Any] = [vars(module) for module in MODULES]
    for module in MODULES:
        for name, value in vars(module).items():
            if isinstance(value, type) and value.__module__ == module.__name__:
                spaces.append(vars(value))
            elif isinstance(value, dict) and name.isupper():
                spaces.append(value)
    return spaces


def _describe(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            if not str(name).startswith("__") or name in ("__init__", "__call__"):
                yield f"\n{name}="
                yield from _describe(item)
    elif isinstance(value, list | tuple):
        yield from chain.from_iterable(map(_describe, value))
    elif isinstance(value, property | classmethod | staticmethod):
        yield from _describe(getattr(value, "fget", None) or value.__func__)  # type: ignore[union-attr]
    elif isinstance(value, cached_property):
        yield from _describe(value.func)
    elif isinstance(value, FunctionType | type):
        home = value.__module__ if isinstance(value, type) else value.__globals__.get("__name__")
        yield f"{home}.{value.__qualname__}" if _is_released(str(home)) else FOREIGN
    elif isinstance(value, ModuleType):
        yield value.__name__ if _is_released(value.__name__) else FOREIGN
    elif hasattr(value, "__array__"):
        yield np.asarray(value).tobytes().hex()
    elif type(value).__module__ in ("_abc", "_collections"):
        pass  # the workings of a class
    elif not hasattr(value, "__wrapped__"):
        yield repr(value) if _is_released(type(value).__module__) else FOREIGN
    if callable(value) and hasattr(value, "__wrapped__"):
        yield from _describe(value.__wrapped__)


def _is_released(module: str) -> bool:
    """scaa's own code or a library's, which the key of a program covers or which cannot change."""
    top = module.partition(".")[0]
    if top in ("unittest", "__main__"):  # a mock's source does not show what it returns
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return top == "scaa" or top in sys.stdlib_module_names or is_installed(file or "")
