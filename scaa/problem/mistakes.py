"""What went wrong in a user's function, as one message with their file and line."""

import traceback
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from scaa.model.stock import Stock
from scaa.spec.errors import InputError, suggest
from scaa.spec.extensions import Extension, is_installed

PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]
# By the name of JAX's error. Its own messages run to a page, in words that are new to most.
TRACING = {
    "TracerArrayConversionError": (
        "gives one of the model's values to NumPy, which cannot be differentiated. Use jax.numpy "
        "in its place: `import jax.numpy as jnp`, then jnp.exp for np.exp"
    ),
    "TracerBoolConversionError": (
        "has a Python `if`, `while`, `and`, `or`, `min` or `max` on a value that changes during "
        "the fit. Use jnp.where(condition, a, b), jnp.minimum or jnp.maximum"
    ),
    "NonConcreteBooleanIndexError": (
        "picks elements by a condition on values that change during the fit. Use "
        "jnp.where(condition, values, 0)"
    ),
    "TracerIntegerConversionError": (
        "uses one of the model's values as an index or a count. Use a plain whole number"
    ),
    "ConcretizationTypeError": (
        "turns one of the model's values into a plain number, as float(), int() and the `math` "
        "module do. Use jax.numpy: `import jax.numpy as jnp`, then jnp.exp for math.exp"
    ),
}


def users_place(frames: Iterable[tuple[str, int | None]], otherwise: str) -> str:
    """The first of these files and lines that is neither scaa's nor a library's."""
    for file, line in frames:
        if not (file.startswith((PACKAGE, "<frozen")) or is_installed(file)):
            return f"{shown(file)}, line {line}"
    return otherwise


def shown(file: str) -> str:
    """A path from the working folder, if it lies within it."""
    path = Path(file)
    return str(path.relative_to(Path.cwd())) if path.is_relative_to(Path.cwd()) else file


def raised_at(error: BaseException, otherwise: str) -> str:
    if isinstance(error, SyntaxError) and error.filename:
        return f"{shown(error.filename)}, line {error.lineno or 1}"
    stack = traceback.extract_tb(error.__traceback__)
    return users_place(((frame.filename, frame.lineno) for frame in reversed(stack)), otherwise)


def traced_at(origin: Any, extension: Extension) -> str:
    """Where an operation came from, given the traceback that JAX keeps with it."""
    frames = getattr(origin, "frames", ())
    return users_place(((frame.file_name, frame.line_num) for frame in frames), extension.place)


def mistake(extension: Extension, problem: str, place: str | None = None) -> InputError:
    return InputError(f"{place or extension.place}: {extension.title} {problem}.")


def in_one_line(error: BaseException) -> str:
    text = str(error.args[0]) if isinstance(error, KeyError) and error.args else str(error)
    return f"{type(error).__name__}: {' '.join(text.split()).rstrip('.')}"


def _assigns_to_an_array(error: BaseException) -> bool:
    """JAX refuses `x[index] = value` from a method that it names after that operation."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return isinstance(error, TypeError) and "setitem" in last.name and is_installed(last.filename)


def explain(error: BaseException, extension: Extension, shapes: str) -> InputError:
    """For an error that the function raised while it was traced. `shapes` tells what it takes."""
    problem = TRACING.get(type(error).__name__)
    if isinstance(error, AttributeError) and isinstance(error.obj, Stock):
        hint = suggest(str(error.name), [field.name for field in fields(Stock)])
        problem = f"asks for stock.{error.name}, and there is none. {hint}".rstrip(".")
    elif isinstance(error, ImportError | OSError):
        problem = (
            f"fails ({in_one_line(error)}). Import modules and read files at the top of the file, "
            "and not inside the function"
        )
    elif _assigns_to_an_array(error):
        problem = "assigns to a part of an array. Write `x = x.at[index].set(value)`"
    elif problem is None:
        of_shapes = isinstance(error, TypeError | ValueError | IndexError)
        remedy = "Correct that line" + f". The function is given {shapes}" * of_shapes
        problem = f"fails ({in_one_line(error)}). {remedy}"
    return mistake(extension, problem, raised_at(error, extension.place))
