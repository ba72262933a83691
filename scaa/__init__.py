"""Statistical catch-at-age stock assessment.

    fit = scaa.fit(scaa.load("wiim"))

The names in `__all__` are the public API. Each is imported when it is first used, so that a
command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import Any

from scaa.spec.version import VERSION as __version__

_PUBLIC = {
    "Fit": "scaa.assessment.result:Fit",
    "InputError": "scaa.spec.errors:InputError",
    "Spec": "scaa.spec.spec:Spec",
    "check": "scaa.assessment.inventory:check",
    "convert": "scaa.api:convert",
    "fit": "scaa.assessment.fitting:fit",
    "init": "scaa.api:init",
    "load": "scaa.api:load",
    "open": "scaa.assessment.result:open_fit",
    "save": "scaa.api:save",
}

__all__ = ["__version__", *_PUBLIC]  # noqa: PLE0604


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'scaa' has no attribute '{name}'")
    module, _, attribute = _PUBLIC[name].partition(":")
    loaded = import_module(module)
    return getattr(loaded, attribute) if attribute else loaded


def __dir__() -> list[str]:
    return sorted(__all__)
