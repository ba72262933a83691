"""Statistical catch-at-age stock assessment.

    fit = scaa.fit(scaa.load("wiim"))

The names in `__all__` are the public API. Each is imported when it is first used, so that a
command loads only the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scaa.compiled.settings import public as _public
from scaa.spec.version import VERSION as _VERSION

__version__ = _VERSION

# Editors and type checkers read these imports, and Python reads _MODULES. A test compares them.
if TYPE_CHECKING:
    from scaa import prep as prep
    from scaa import report as report
    from scaa import strains as strains
    from scaa.api.advice import advise as advise
    from scaa.api.advice import outlook as outlook
    from scaa.api.advice import project as project
    from scaa.api.assessing.job import assess as assess
    from scaa.api.models import convert as convert
    from scaa.api.models import init as init
    from scaa.api.models import load as load
    from scaa.api.models import save as save
    from scaa.api.studies import bridge as bridge
    from scaa.api.studies import hindcast as hindcast
    from scaa.api.studies import influence as influence
    from scaa.api.studies import jitter as jitter
    from scaa.api.studies import profile as profile
    from scaa.api.studies import retro as retro
    from scaa.api.studies import reweight as reweight
    from scaa.api.studies import selftest as selftest
    from scaa.api.studies import sensitivity as sensitivity
    from scaa.assessment.fitting.batch import fit_batch as fit_batch
    from scaa.assessment.fitting.inventory import check as check
    from scaa.assessment.fitting.single import fit as fit
    from scaa.assessment.pure import objective as objective
    from scaa.assessment.residuals.tables import residuals as residuals
    from scaa.assessment.results.fit import Fit as Fit
    from scaa.assessment.results.fit import open_fit as _open_fit
    from scaa.assessment.sampling.sampler import sample as sample
    from scaa.assessment.simulation import simulate as simulate
    from scaa.forms.marks import composition_likelihood as composition_likelihood
    from scaa.forms.marks import curve as curve
    from scaa.forms.marks import quantity as quantity
    from scaa.forms.marks import stock_recruit as stock_recruit
    from scaa.forms.marks import term as term
    from scaa.report.comparison import compare as compare
    from scaa.report.writing import write_report as write_report
    from scaa.spec.errors import InputError as InputError
    from scaa.spec.findings.record import Finding as Finding
    from scaa.spec.spec import Spec as Spec
    from scaa.strains import rpi as rpi
    from scaa.strains.index import esbi as esbi

    open = _open_fit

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
        *("bridge", "influence"),
        *("hindcast", "jitter", "profile", "retro", "reweight", "selftest", "sensitivity"),
    ),
    "scaa.api.advice": ("advise", "outlook", "project"),
    "scaa.api.assessing.job": ("assess",),
    "scaa.report.writing": ("write_report",),
    "scaa.report.comparison": ("compare",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
_SUBPACKAGES = ("prep", "report", "strains")


def _load(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"scaa.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'scaa' has no attribute '{name}'")
    found = getattr(import_module(_HOMES[name]), "open_fit" if name == "open" else name)
    return found if isinstance(found, type) else _public(found, name)


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __all__ = ["__version__", *_HOMES, *_SUBPACKAGES]
    __getattr__ = _load

    def __dir__() -> list[str]:
        return sorted(__all__)
