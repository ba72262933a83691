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
    """Mark a function as a selectivity curve.

    Args:
        function: `f(size, parameters...)`, from one year's ages or lengths to their selectivity.
        normalise: "maximum" or "none", where the model file does not say.
        dome: Whether the peak can pass from one age to the next. The corner of the maximum is then
            rounded, so that a fit can converge there.
        **parameters: Each of the function's parameters, with its start.

    Returns:
        The same function, to be given to `scaa.load` among its `extensions`.

    Example:
        >>> import jax.numpy as jnp
        >>> @scaa.curve(inflection=5.0, slope=1.5)
        ... def gompertz(size, inflection, slope):
        ...     return jnp.exp(-jnp.exp(-slope * (size - inflection)))
        >>> use = {"fleets.recreational.selectivity.curve": "gompertz"}
        >>> spec = scaa.load("wiim", settings=use, extensions=gompertz)
    """
    return _mark("curve", function, parameters, normalise=normalise, dome=dome)


def stock_recruit(function: Any = None, /, **parameters: Any) -> Any:
    """Mark a function as a stock-recruit curve.

    Args:
        function: `f(spawners, parameters...)`, of single numbers, which gives the expected
            recruits. A parameter `unfished` arrives as the recruits of the unfished stock, and a
            curve that has one may also take `unfished_spawners`.
        **parameters: Each of the function's parameters, with its start.

    Returns:
        The same function, to be given to `scaa.load` among its `extensions`.

    Example:
        >>> @scaa.stock_recruit(alpha=1.0, power=0.5)
        ... def cushing(spawners, alpha, power):
        ...     return alpha * spawners**power
        >>> cushing(100.0, alpha=2.0, power=0.5)
        20.0
    """
    return _mark("stock_recruit", function, parameters)


def composition_likelihood(function: Any = None, /, **parameters: Any) -> Any:
    """Mark a function as the negative log likelihood of one year's proportions at age.

    Args:
        function: `f(observed, predicted, sample_size, parameters...)`. The predicted proportions
            are above zero. It may also take `mean_sample_size`, over the years with a sample.
        **parameters: Each of the function's parameters, with its start.

    Returns:
        The same function, to be given to `scaa.load` among its `extensions`.

    Example:
        >>> @scaa.composition_likelihood
        ... def squared_roots(observed, predicted, sample_size):
        ...     return 2 * sample_size * ((observed**0.5 - predicted**0.5) ** 2).sum()
        >>> use = {"surveys.lwap.composition.likelihood": "squared_roots"}
        >>> spec = scaa.load("wiim", settings=use, extensions=squared_roots)
    """
    return _mark("composition_likelihood", function, parameters)


def term(function: Any = None, /, **parameters: Any) -> Any:
    """Mark a function as a further component of the objective.

    Args:
        function: `f(stock, parameters...)`, which gives one number.
        **parameters: Each of the function's parameters, with its start.

    Returns:
        The same function, to be given to `scaa.load` among its `extensions`.

    Example:
        >>> @scaa.term
        ... def tagging(stock):  # an invented estimate of Z: 0.25, with an SD of 0.05
        ...     return 0.5 * ((stock.Z[-1, stock.age(10)] - 0.25) / 0.05) ** 2
        >>> spec = scaa.load("wiim", extensions=tagging)
    """
    return _mark("term", function, parameters)


def quantity(function: Any = None, /, **parameters: Any) -> Any:
    """Mark a function as a time series that a fit reports with standard errors.

    Args:
        function: `f(stock)`, which gives a value for each year.
        **parameters: Refused, as a quantity has no parameters of its own.

    Returns:
        The same function, to be given to `scaa.load` among its `extensions`.

    Example:
        >>> @scaa.quantity
        ... def old_fish(stock):
        ...     return stock.N[:, stock.ages >= 10].sum(axis=1)
        >>> spec = scaa.load("wiim", extensions=old_fish)
    """
    return _mark("quantity", function, parameters)


def marked(namespace: Mapping[str, Any]) -> list[Any]:
    """The marked functions among a module's names, each once."""
    found = {
        id(value): value
        for value in namespace.values()
        if callable(value) and isinstance(getattr(value, MARK, None), Form)
    }
    return list(found.values())
