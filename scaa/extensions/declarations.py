"""Checks of what a decorator declares, against the function under it and the other names."""

import inspect
import math
from collections.abc import Sequence

from scaa.forms.built_in import BUILT_IN, OFFERED, OTHER_CHOICES
from scaa.problem.mistakes import mistake
from scaa.spec.errors import suggest
from scaa.spec.extensions import Extension
from scaa.spec.settings.base import Section
from scaa.spec.settings.functions import Term
from scaa.spec.settings.gears import Composition
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.population import Wild
from scaa.spec.settings.selectivity import Selectivity

LEADING = {
    "curve": ("size",),
    "stock_recruit": ("spawners",),
    "composition_likelihood": ("observed", "predicted", "sample_size"),
    "term": ("stock",),
    "quantity": ("stock",),
}
SECTIONS: dict[str, type[Section]] = {
    "curve": Selectivity,
    "stock_recruit": Wild,
    "composition_likelihood": Composition,
    "term": Term,
}
# Names that the results already use.
TAKEN = {
    "term": ("priors", "laplace", "total", "objective"),
    "quantity": (
        *("ssb", "esbi", "recruits", "abundance", "biomass", "f_report", "m_report", "z_report"),
        *("wild_ssb", "wild_recruits", "wild_abundance", "stocked_recruits", "stocked_abundance"),
        *("f", "kill", "catchability", "parameters", "parameter", "fleet", "gear", "year"),
        *("chain", "draw", "run", "objective", "converged", "group", "description", "name"),
        *("quantity", "component", "problem"),
    ),
}


def check_declaration(extension: Extension) -> None:
    if not extension.name.isidentifier():
        raise mistake(extension, "has no name. Write it with `def`")
    if extension.options.get("normalise", "none") not in ("maximum", "none"):
        raise mistake(extension, 'has an unknown `normalise`. Give "maximum" or "none"')
    if extension.kind == "quantity" and extension.parameters:
        raise mistake(
            extension,
            "declares parameters, which nothing would estimate. Declare them on a @scaa.term, "
            "and read them from stock.parameters",
        )
    if extension.kind == "stock_recruit" and not extension.parameters:
        raise mistake(extension, "has no parameter. Declare one, which the model file may fix")
    if "unfished_spawners" in extension.arguments and "unfished" not in extension.parameters:
        raise mistake(extension, "takes unfished_spawners, so it needs a parameter `unfished`")
    for key, given in extension.parameters.items():
        field = SECTIONS[extension.kind].model_fields.get(key)
        if field and not isinstance(field.default, Parameter):
            raise mistake(extension, f"has a parameter '{key}', which is a setting. Rename it")
        lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
        start = given.get("start")
        if lower >= upper or not (start is None or lower <= start <= upper):
            raise mistake(extension, f"needs lower <= start <= upper for {key}. Correct them")
        if given.get("scale") == "log" and start is not None and start <= 0:
            raise mistake(extension, f"estimates the log of {key}. Start it above zero")
    _check_arguments(extension)


def _check_arguments(extension: Extension) -> None:
    assert extension.function
    leading, declared = LEADING[extension.kind], list(extension.parameters)
    offered = [name for name in OFFERED.get(extension.kind, ()) if name in extension.arguments]
    signature = inspect.signature(extension.function)
    try:
        signature.bind(*leading, **dict.fromkeys(declared + offered))
    except TypeError:
        own = [name for name in extension.arguments[len(leading) :] if name not in offered]
        unknown = [key for key in declared if key not in extension.arguments]
        unset = [name for name in own if name not in declared]
        write = f"def {extension.name}({', '.join([*leading, *declared])})"
        if unknown:
            hint = suggest(unknown[0], unset) if unset else f"Write {write}"
            problem = f"declares '{unknown[0]}', and has no argument of that name. {hint}"
        elif unset and extension.kind != "quantity":
            problem = (
                f"has the argument '{unset[0]}', which is not declared. Give its start, as in "
                f"@scaa.{extension.kind}({unset[0]}=1.0)"
            )
        else:
            problem = f"has the wrong arguments. Write {write}"
        raise mistake(extension, problem.rstrip(".")) from None


def check_names(extensions: Sequence[Extension]) -> None:
    seen: dict[tuple[str, str], Extension] = {}
    for extension in extensions:
        kind, name = extension.kind, extension.name
        if name in (*BUILT_IN.get(kind, ()), *OTHER_CHOICES.get(kind, ()), *TAKEN.get(kind, ())):
            raise mistake(extension, f"has a name that scaa uses. Rename it, as in my_{name}")
        if (other := seen.setdefault((kind, name), extension)) is not extension:
            raise mistake(extension, f"is also defined in {other.place}. Rename one of them")
