"""Like parts of a model, such as surveys with the same kinds of data, traced once for all."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from scaa.model.context import Context
from scaa.model.structure import Gear

FEWEST = 3  # two parts compile as soon apart as they do stacked

# (function, part, *arrays), for `function(context, part, *arrays)`. Of the arrays and parameters
# that differ between parts, the function may read only those at or below the part's name. A gear's
# selectivity must come among the arrays.
Step = tuple[Any, ...]


def run_stacked(context: Context, steps: Sequence[Step], *, apart: bool = False) -> list[Any]:
    """What each step returns. Terms and results keep the steps' order."""
    alike: dict[str, list[int]] = {}
    for at, step in enumerate(steps):
        alike.setdefault(_likeness(context, *step), []).append(at)
    done: dict[int, Any] = {}
    for group in alike.values():
        if len(group) >= FEWEST and not apart:
            done.update(zip(group, _together(context, [steps[at] for at in group]), strict=True))
    returned = []
    for at, (function, part, *arrays) in enumerate(steps):
        if at in done:
            value, terms, results = done[at]
            context.terms.update(terms)
            context.results.update(results)
        else:
            value = function(context, part, *arrays)
        returned.append(value)
    return returned


def _own(named: Mapping[str, Array], name: str) -> dict[str, Array]:
    """By what follows the part's name."""
    return {
        key.removeprefix(name): values
        for key, values in named.items()
        if key == name or (key.startswith(f"{name}.") and not key.startswith(f"{name}.selectivity"))
    }


def _inputs(context: Context, part: Any, arrays: Sequence[Array]) -> tuple:
    return _own(context.data, part.name), _own(context.parameters, part.name), list(arrays)


def _likeness(context: Context, function: Callable, part: Any, *arrays: Any) -> str:
    shapes = jax.tree.map(lambda values: str(values.shape), _inputs(context, part, arrays))
    if isinstance(part, Gear):
        part = replace(part, label="", curves=())
    return f"{id(function)} {repr(part).replace(part.name, '')} {shapes}"


def _together(context: Context, steps: Sequence[Step]) -> list[tuple]:
    """Each step's value, terms and results."""
    function, first = steps[0][:2]
    keys: list[list[str]] = []

    def one(data: dict, parameters: dict, arrays: list) -> tuple:
        own = copy(context)
        own.data = context.data | {first.name + key: each for key, each in data.items()}
        own.parameters = context.parameters | {first.name + k: v for k, v in parameters.items()}
        own.terms, own.results = {}, dict(context.results)
        value = function(own, first, *arrays)
        results = {k: v for k, v in own.results.items() if v is not context.results.get(k)}
        keys[:] = list(own.terms), list(results)
        return value, list(own.terms.values()), list(results.values())

    inputs = [_inputs(context, part, arrays) for _, part, *arrays in steps]
    stacked, tree = jax.tree.flatten(
        jax.vmap(one)(*jax.tree.map(lambda *each: jnp.stack(each), *inputs))
    )
    rows, found = [jnp.unstack(values) for values in stacked], []
    for at, (_, part, *_) in enumerate(steps):
        value, *gathered = jax.tree.unflatten(tree, [each[at] for each in rows])
        renamed = (
            {_renamed(key, first, part): each for key, each in zip(*pair, strict=True)}
            for pair in zip(keys, gathered, strict=True)
        )
        found.append((value, *renamed))
    return found


def _renamed(key: str, first: Any, part: Any) -> str:
    if isinstance(first, Gear) and key.endswith(f":{first.label}"):
        return key.removesuffix(first.label) + part.label
    return key.replace(first.name, part.name, 1)
