"""Statistical catch-at-age stock assessment.

    fit = scaa.fit(scaa.load("wiim"))

The names in `__all__` are the public API. Each is imported when it is first used, so that a
command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import Any

from scaa.compiled.settings import public as _public
from scaa.spec.version import VERSION as __version__

_MODULES = {
    "scaa.spec.errors": ("InputError",),
    "scaa.spec.findings.record": ("Finding",),
    "scaa.spec.spec": ("Spec",),
    "scaa.api.models": ("convert", "init", "load", "save"),
    "scaa.forms.marks": ("composition_likelihood", "curve", "quantity", "stock_recruit", "term"),
    "scaa.assessment.pure": ("objective",),
    "scaa.assessment.fitting.inventory": ("check",),
    "scaa.assessment.fitting.single": ("fit",),
    "scaa.assessment.results.fit": ("Fit", "open"),
    "scaa.assessment.fitting.batch": ("fit_batch",),
    "scaa.assessment.residuals.tables": ("residuals",),
    "scaa.assessment.simulation": ("simulate",),
    "scaa.assessment.sampling.sampler": ("sample",),
    "scaa.strains": ("esbi", "rpi"),
    "scaa.api.studies": (
        "bridge",
        *("hindcast", "jitter", "profile", "retro", "reweight", "selftest", "sensitivity"),
    ),
    "scaa.api.influence": ("influence",),
    "scaa.api.advice": ("advise", "outlook", "project"),
    "scaa.api.assessing.job": ("assess",),
    "scaa.report.writing": ("write_report",),
    "scaa.report.comparison": ("compare",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
_SUBPACKAGES = ("prep", "report", "strains")

__all__ = ["__version__", *_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"scaa.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'scaa' has no attribute '{name}'")
    found = getattr(import_module(_HOMES[name]), "open_fit" if name == "open" else name)
    return found if isinstance(found, type) else _public(found, name)


def __dir__() -> list[str]:
    return sorted(__all__)
