"""Like parts of a model, such as surveys with the same kinds of data, traced once for all."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp

from scaa.model.parts import Part, arrays_in, with_arrays

T = TypeVar("T")
FEWEST = 3  # two parts compile as soon apart as they do stacked
NAMES = ("name", "label", "curves")  # fields in which like parts may differ


def stacked(
    function: Callable[..., T], parts: Sequence[Part], *arguments: Sequence[Any]
) -> list[T]:
    """`map(function, parts, *arguments)`. The function must not read a part's NAMES."""
    calls = list(zip(parts, *arguments, strict=True))
    alike: dict[Any, list[int]] = {}
    for at, (part, *own) in enumerate(calls):
        shapes = str(jax.tree.map(jnp.shape, own))
        alike.setdefault((_form(part), shapes), []).append(at)
    done: dict[int, T] = {}
    for group in alike.values():
        if len(group) >= FEWEST:
            done.update(zip(group, _together(function, [calls[at] for at in group]), strict=True))
    return [done[at] if at in done else function(*call) for at, call in enumerate(calls)]


def _form(value: Any) -> Any:
    """All of a part but its names and its numbers."""
    if isinstance(value, tuple):
        return tuple(map(_form, value))
    if not isinstance(value, Part):
        return getattr(value, "shape", value)
    kept = (name for name in vars(value) if name not in NAMES)
    return type(value), *(_form(getattr(value, name)) for name in kept)


def _together(function: Callable[..., T], calls: Sequence[tuple]) -> list[T]:
    def one(arrays: list, others: list) -> T:
        own = iter(arrays)
        return function(with_arrays(calls[0][0], lambda *_: next(own)), *others)

    inputs = [(arrays_in(part), others) for part, *others in calls]
    results = jax.vmap(one)(*jax.tree.map(lambda *each: jnp.stack(each), *inputs))
    leaves, tree = jax.tree.flatten(results)
    rows = [jnp.unstack(values) for values in leaves]
    return [jax.tree.unflatten(tree, [each[at] for each in rows]) for at in range(len(calls))]
