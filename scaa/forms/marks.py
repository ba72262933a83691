"""The decorators that mark a function as a part of a model. They register nothing.

Each keyword is a parameter of the function and its start: a number, or a dict of start, lower,
upper and scale. A parameter with the name of a built-in one, such as `slope`, has that one's
scale and bounds, and None gives it the built-in start too.
"""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

MARK = "scaa_form"


@dataclass(frozen=True)
class Form:
    """What a decorator was told. `kind` is the decorator's name."""

    kind: str
    name: str
    parameters: Mapping[str, Any]
    options: Mapping[str, Any]
    arguments: Sequence[str]  # of the function


def _mark(kind: str, function: Any, parameters: Mapping[str, Any], **options: Any) -> Any:
    def decorator(function: Callable) -> Callable:
        if jax := sys.modules.get("jax"):  # or the arrays beside the function are single precision
            jax.config.update("jax_enable_x64", True)
        name = getattr(function, "__name__", repr(function))
        arguments = list(inspect.signature(function).parameters)
        setattr(function, MARK, Form(kind, name, parameters, options, arguments))
        return function

    return decorator if function is None else decorator(function)


def curve(
    function: Any = None, /, *, normalise: str = "maximum", dome: bool = False, **parameters: Any
) -> Any:
    """Marks a selectivity curve of one year: f(size [age], parameters) -> [age].

    normalise: "maximum" or "none", where the model file does not say.
    dome: the peak can pass from one age to the next, so the corner of the maximum is rounded.
    """
    return _mark("curve", function, parameters, normalise=normalise, dome=dome)


def stock_recruit(function: Any = None, /, **parameters: Any) -> Any:
    """Marks a stock-recruit curve: f(spawners, parameters) -> recruits, all single numbers.

    A parameter `unfished` arrives as the recruits of the unfished stock, and a curve that has one
    may also take `unfished_spawners`.
    """
    return _mark("stock_recruit", function, parameters)


def composition_likelihood(function: Any = None, /, **parameters: Any) -> Any:
    """Marks a year's negative log likelihood: f(observed, predicted, sample_size, parameters).

    Proportions are [bin], and the predicted ones are above zero. It may also take
    `mean_sample_size`, over the years with a sample.
    """
    return _mark("composition_likelihood", function, parameters)


def term(function: Any = None, /, **parameters: Any) -> Any:
    """Marks a component of the objective: f(stock, parameters) -> one number."""
    return _mark("term", function, parameters)


def quantity(function: Any = None, /, **parameters: Any) -> Any:
    """Marks a time series that gets standard errors: f(stock) -> [year]."""
    return _mark("quantity", function, parameters)


def marked(namespace: Mapping[str, Any]) -> list[Any]:
    """The marked functions among a module's names, each once."""
    found = {
        id(value): value
        for value in namespace.values()
        if callable(value) and isinstance(getattr(value, MARK, None), Form)
    }
    return list(found.values())
