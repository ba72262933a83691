"""The typed records of which a model is made, and the shapes of their arrays.

A field that is annotated with a shape holds numbers, which are arguments of a compiled program.
Any other field is structure, for which a program is compiled. Nothing here needs JAX, so that a
model can be built and checked without it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Annotated, Any, TypeAlias, TypeVar, dataclass_transform, get_args, get_origin

T = TypeVar("T")
REPEATED = "repeated"

Array: TypeAlias = Any  # of JAX or of NumPy
Scalar: TypeAlias = Annotated[Array, ""]
OneParameter: TypeAlias = Annotated[Array, "1"]
ByYear: TypeAlias = Annotated[Array, "year"]
ByAge: TypeAlias = Annotated[Array, "age"]
ByYearAge: TypeAlias = Annotated[Array, "year age"]
# These years begin with any whose recruits make up the first fitted year's older fish.
ByRecruitYear: TypeAlias = Annotated[Array, "recruit_year"]
# The years that pad a model to a longer one's layout repeat its last. Other arrays get zeros.
Repeated: TypeAlias = Annotated[T, REPEATED]


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Part:
    """A record in a model, such as a fleet or a curve. Each subclass is a frozen dataclass."""

    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, kw_only=True)


@dataclass(frozen=True)
class Slot:
    """Stands for an array: a named block of the parameter vector, or else the next of the data."""

    block: str | None = None
    shape: tuple[int, ...] = field(default=(), compare=False)


@cache
def shapes_of(kind: Any) -> dict[str, tuple[str, ...]]:
    """Each field of a record, with the annotations of its array. Structure has none."""

    def annotations(hint: Any) -> tuple[str, ...]:
        options = (hint, *get_args(hint))
        return next((each.__metadata__ for each in options if get_origin(each) is Annotated), ())

    return {each.name: annotations(each.type) for each in fields(kind)}


def with_arrays(whole: Any, change: Callable[[Array, tuple[str, ...]], Array]) -> Any:
    """A copy in which `change(array, its annotations)` replaces every array, in their order."""
    if isinstance(whole, tuple):
        return tuple(with_arrays(x, change) if isinstance(x, (Part, tuple)) else x for x in whole)
    copy, shapes = object.__new__(whole.__class__), shapes_of(whole.__class__)
    values = vars(copy)  # filled directly, which takes half the time of a frozen `__init__`
    for name, value in vars(whole).items():
        if shapes[name] and value is not None:
            value = change(value, shapes[name])
        elif isinstance(value, (Part, tuple)):
            value = with_arrays(value, change)
        values[name] = value
    return copy


def arrays_in(whole: Any) -> list[Array]:
    found: list[Array] = []
    with_arrays(whole, lambda values, _: found.append(values))
    return found


def parts_in(whole: Any, kind: type[T]) -> Iterator[T]:
    """The records of one kind, at any depth and in the order of the fields."""
    for each in whole if isinstance(whole, tuple) else vars(whole).values():
        if isinstance(each, kind):
            yield each
        elif isinstance(each, (Part, tuple)):
            yield from parts_in(each, kind)


def with_parts(whole: Any, kind: type[T], change: Callable[[T], T]) -> Any:
    """A copy in which `change` replaces each of `parts_in(whole, kind)`."""
    if isinstance(whole, kind):
        return change(whole)
    if isinstance(whole, tuple):
        return tuple(with_parts(each, kind, change) for each in whole)
    if not isinstance(whole, Part):
        return whole
    return type(whole)(**{key: with_parts(x, kind, change) for key, x in vars(whole).items()})
