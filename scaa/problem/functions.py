"""The functions that a model names, built in or a user's own, and their parameters."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from scaa.forms.built_in import OFFERED
from scaa.forms.marks import Form
from scaa.inputs.aligning import Flags
from scaa.model.functions import Function, call
from scaa.model.parameters import ParameterSet
from scaa.problem.mistakes import mistake
from scaa.problem.registry import Default, Registry
from scaa.problem.variation import add_parameter_set
from scaa.spec.errors import InputError
from scaa.spec.extensions import Extension
from scaa.spec.findings.record import Finding, finding
from scaa.spec.settings.functions import WithParameters
from scaa.spec.settings.model import Settings
from scaa.spec.settings.parsing import as_document

SETTING = {
    "curve": "fleets.NAME.selectivity.curve",
    "stock_recruit": "recruitment.wild.curve",
    "composition_likelihood": "fleets.NAME.composition.likelihood",
}


def add_parameters(
    registry: Registry,
    path: str,
    form: Form,
    section: WithParameters,
    usual: Mapping[str, Default],
    active: Flags | None = None,
) -> ParameterSet | None:
    """`usual` is what the built-in parameters of this kind of function are like, by name."""
    declared = [
        (
            f"{path}.{key}",
            section.parameter(key),
            _default(registry, path, form, section, key, usual),
        )
        for key in form.parameters
    ]
    return add_parameter_set(registry, path, declared, active) if declared else None


def add_likelihood_parameters(
    registry: Registry, path: str, form: Form, section: WithParameters
) -> ParameterSet | None:
    parameters = add_parameters(registry, path, form, section, {"dispersion": Default(1.0)})
    remarks = registry.aligner.remarks
    if isinstance(form, Extension):
        remarks.warn(
            "own_likelihood",
            f"{path} has {form.title}. Its residuals are worked out as for a multinomial, and no "
            "data can be simulated from it.",
            setting=f"{path}.likelihood",
        )
    elif parameters and not all(parameters.logged):
        raise InputError(f"{path}.dispersion must be above zero and on the log scale.")
    for key in section.idle_parameters(form.parameters):
        remarks.warn(
            "no_effect",
            f"{path}.{key} has no effect, because the likelihood is {form.name}.",
            setting=f"{path}.{key}",
        )
    return parameters


def _default(
    registry: Registry,
    path: str,
    form: Form,
    section: WithParameters,
    key: str,
    usual: Mapping[str, Default],
) -> Default:
    given, like = form.parameters[key] or {}, usual.get(key)
    given = given if isinstance(given, Mapping) else {"start": given}
    start = given.get("start")
    if start is None and like is None:
        assert isinstance(form, Extension)
        raise mistake(form, f"has no start for {key}. Write @scaa.{form.kind}({key}=1.0)")
    if like is None or (like.logged and start is not None and start <= 0):
        like = Default(0.0, -math.inf, logged=given.get("lower", -1) >= 0 and start != 0)
    lower, upper = given.get("lower", like.lower), given.get("upper", like.upper)
    logged = given["scale"] == "log" if "scale" in given else like.logged and lower >= 0
    if start is not None and not lower <= start <= upper:
        if section.parameter(key).start is None:
            registry.aligner.remarks.warn(
                "start_outside_bounds",
                f"{path}.{key} does not start at the {start:g} that {form.name} declares, as its "
                f"bounds are {lower:.3g} to {upper:.3g}.",
                "Declare its lower and upper to widen them.",
                setting=f"{path}.{key}",
            )
        start = None
    lower = max(lower, 0.0) if logged else lower
    return Default(like.start if start is None else start, lower, upper, logged, like.scale)


def add_function(
    registry: Registry,
    form: Form,
    shapes: tuple[Any, ...],
    result: tuple[int, ...],
    words: tuple[str, str],
    *,
    parameters: tuple[tuple[int, ...], ...] | None = None,
    first: Callable[[Any], Any] = lambda argument: argument,
) -> Function:
    """`shapes` are those of its kind's own arguments, and parameters are single numbers unless
    theirs are given. `first` makes the first argument from its arrays.
    """
    offered = tuple(name for name in OFFERED.get(form.kind, ()) if name in form.arguments)
    function = Function(form.kind, form.name, tuple(form.parameters), offered)
    if not isinstance(form, Extension):
        return function
    if form.function is None:
        function = replace(function, trace="without its code", program=partial(_absent, form))
    else:
        from scaa.problem.tracing import trace

        def run(leading: Any, *others: Any) -> Any:
            assert form.function
            return call(form.function, function.keywords, (first(leading), *others))

        shapes += ((),) * len(function.keywords) if parameters is None else parameters
        program, digest = trace(form, run, tuple(map(_ones, shapes)), result, words)
        function = replace(function, trace=digest, program=program)
    registry.traced.append((form, function))
    return function


def _ones(shape: Any) -> Any:
    if isinstance(shape, dict):
        return {name: np.ones(each) for name, each in shape.items()}
    return np.ones(shape)


def _absent(extension: Extension, *arguments: Any) -> NoReturn:
    raise needs_code([extension])


def needs_code(extensions: list[Extension]) -> InputError:
    files = list(dict.fromkeys(extension.file for extension in extensions))
    options = " ".join(f'--with "{file}"' if " " in file else f"--with {file}" for file in files)
    return InputError(
        f"This needs your own code ({', '.join(each.name for each in extensions)}), as it was when "
        f"the model was fitted. A saved fit holds no code: give {options}, or `extensions=` to "
        "scaa.open."
    )


def unused(settings: Settings) -> list[Extension]:
    """The user's curves and likelihoods that neither the model nor a scenario of it names."""
    if not settings.extensions:
        return []
    named = set(_texts(as_document(settings)))
    return [
        each
        for each in settings.extensions
        if each.kind in SETTING and (SETTING[each.kind].rpartition(".")[2], each.name) not in named
    ]


def _texts(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each text among the settings, with the last part of its key."""
    if isinstance(node, str):
        yield key.rpartition(".")[2], node
    elif isinstance(node, dict | list):
        for name, child in node.items() if isinstance(node, dict) else ((key, x) for x in node):
            yield from _texts(child, name)


def unused_findings(settings: Settings) -> list[Finding]:
    return [
        finding(
            "function_not_used",
            f"{each.place}: nothing uses {each.title}.",
            f"To use it, set {SETTING[each.kind]}={each.name}.",
        )
        for each in unused(settings)
    ]


def require_an_effect(settings: Settings) -> None:
    """A file of which nothing is used would pass for a model that it has no part in."""
    idle = unused(settings)
    for each, found in zip(idle, unused_findings(settings), strict=True):
        if all(other in idle for other in settings.extensions if other.file == each.file):
            raise InputError(found.message)
