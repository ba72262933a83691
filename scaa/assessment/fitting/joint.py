"""The compiled derivatives of a model that its Laplace approximation is made from."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.compiled.cache import Recipe, programs, source_digest
from scaa.compiled.evaluator import flat_shapes
from scaa.compiled.replaced import model_state
from scaa.compiled.rows import in_calls
from scaa.inference.box import Flags, Floats
from scaa.inference.laplace import derivatives
from scaa.inference.laplace.mode import Joint
from scaa.model import engine
from scaa.model.structure import Layout

DIRECTIONS = 32  # in one call


def joint_of(
    layout: Layout,
    device: Any,
    data: Floats,
    constant: float = 0.0,
    *,
    random: Flags | None = None,
    quick: bool = False,
) -> Joint:
    """The objective plus a constant, as a function of the whole parameter vector.

    Third derivatives are along the `random` parameters, and are compiled only if those are given.
    """
    kinds = (_first, _second) if random is None else (_first, _second, _third)
    blocks, state = _blocks(layout, random), model_state() or object()
    first, second, *third = _programs(kinds, layout, blocks, device, state, quick)
    on_device = jax.device_put(data, device)

    def value_and_slope(point: Floats) -> tuple[float, Floats]:
        both = np.asarray(first(point, on_device))
        return (both[0] + constant if np.isfinite(both.sum()) else np.inf), both[1:]

    def products(point: Floats, rows: Floats) -> Floats:
        def call(count: int, part: Floats) -> Floats:
            return np.asarray(second(point, part, np.int32(count), on_device))[:count]

        parts = in_calls(call, DIRECTIONS, rows)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def curvature_slope(point: Floats, left: Floats, right: Floats) -> Floats:
        return _summed(third[0], point, left, right, on_device)

    return Joint(value_and_slope, products, curvature_slope)


def data_slopes(
    layout: Layout,
    random: Flags,
    device: Any,
    data: Floats,
    point: Floats,
    left: Floats,
    right: Floats,
    along: Floats,
) -> Floats:
    """The gradient in the data of f + f'(along) + the sum of w'H v over `left` and `right`."""
    state = model_state() or object()
    first, third = _programs(
        (_first_in_data, _third_in_data), layout, _blocks(layout, random), device, state, True
    )
    return np.asarray(first(point, along, data)) + _summed(third, point, left, right, data)


def _blocks(layout: Layout, random: Flags | None) -> tuple[str, ...]:
    """The names of the blocks of parameters that hold random effects."""
    if random is None:
        return ()
    return tuple(name for name, flags in layout.blocks(random).items() if flags.any())


def _summed(run: Any, point: Floats, left: Floats, right: Floats, data: Any) -> Floats:
    def call(count: int, w: Floats, v: Floats) -> Floats:
        return np.asarray(run(point, w, v, np.int32(count), data))

    return np.sum(in_calls(call, DIRECTIONS, left, right), axis=0)


@lru_cache(maxsize=16)
def _programs(
    kinds: tuple, layout: Layout, random: tuple[str, ...], device: Any, state: object, quick: bool
) -> list[Any]:
    source, recipes = source_digest(Path(derivatives.__file__), Path(__file__)), []
    for kind in kinds:
        shape = (layout, random) if kind in (_third, _third_in_data) else (layout,)
        recipes.append(Recipe(f"{kind.__name__} {shape!r} {source}", partial(kind, *shape), quick))
    return [program.run for program in programs(recipes, device)]


def _lower(layout: Layout, function: Callable[..., Array], *others: Any) -> tuple[Any, None]:
    """`function` takes the objective, a point, the `others`, and the data."""
    objective = partial(engine.objective, layout)
    parameters, data = flat_shapes(layout)
    one = jax.jit(partial(function, objective))
    result = one.eval_shape(parameters, *others, data)

    def program(point: Array, *arguments: Array) -> Array:
        def once(zero: Array, _: Array) -> Array:
            return one(point + zero, *arguments[:-1], arguments[-1] + zero)

        # A loop of one turn becomes one kernel. Adding its counter keeps all the work inside it.
        turns = arguments[-1][0].astype(int)  # Model.one
        return jax.lax.fori_loop(0, turns, once, jnp.zeros(result.shape))

    return jax.jit(program, keep_unused=True).lower(parameters, *others, data), None


def _rows(layout: Layout, sets: int) -> list[Any]:
    rows = jax.ShapeDtypeStruct((DIRECTIONS, flat_shapes(layout)[0].size), jnp.float64)
    return [*[rows] * sets, jax.ShapeDtypeStruct((), jnp.int32)]


def _first(layout: Layout) -> tuple[Any, None]:
    def both(objective: Any, point: Array, data: Array) -> Array:
        value, slope = jax.value_and_grad(objective)(point, data)
        return jnp.concatenate([value[None], slope])

    return _lower(layout, both)


def _second(layout: Layout) -> tuple[Any, None]:
    return _lower(layout, derivatives.hessian_products, *_rows(layout, 1))


def _third(layout: Layout, random: tuple[str, ...], in_data: bool = False) -> tuple[Any, None]:
    def pick(vector: Array) -> dict[str, Array]:
        blocks = layout.blocks(vector)
        return {name: blocks[name] for name in random}

    def slope(objective: Any, *arguments: Array) -> Array:
        def of_part(part: dict[str, Array], point: Array, data: Array) -> Array:
            return objective(layout.blocks(point) | part, data)

        return derivatives.curvature_slope(of_part, pick, *arguments, in_arguments=in_data)

    return _lower(layout, slope, *_rows(layout, 2))


def _first_in_data(layout: Layout) -> tuple[Any, None]:
    def slope(objective: Any, point: Array, along: Array, data: Array) -> Array:
        return jax.grad(lambda d: sum(jax.jvp(lambda x: objective(x, d), (point,), (along,))))(data)

    return _lower(layout, slope, flat_shapes(layout)[0])


def _third_in_data(layout: Layout, random: tuple[str, ...]) -> tuple[Any, None]:
    return _third(layout, random, in_data=True)
