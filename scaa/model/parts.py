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
def shapes_of(kind: type) -> dict[str, tuple[str, ...]]:
    """Each field of a record, with the annotations of its array. Structure has none."""

    def annotations(hint: Any) -> tuple[str, ...]:
        options = (hint, *get_args(hint))
        return next((each.__metadata__ for each in options if get_origin(each) is Annotated), ())

    return {each.name: annotations(each.type) for each in fields(kind)}


def with_arrays(whole: T, change: Callable[[Array, tuple[str, ...]], Array]) -> T:
    """A copy in which `change(array, its annotations)` replaces every array, in their order."""
    if isinstance(whole, tuple):
        return tuple(with_arrays(each, change) for each in whole)  # type: ignore[return-value]
    if not isinstance(whole, Part):
        return whole
    changed = {}
    for name, annotations in shapes_of(type(whole)).items():  # type: ignore[arg-type]
        if (value := getattr(whole, name)) is not None:
            value = change(value, annotations) if annotations else with_arrays(value, change)
        changed[name] = value
    return type(whole)(**changed)  # type: ignore[return-value]


def arrays_in(whole: Any) -> list[Array]:
    found: list[Array] = []
    with_arrays(whole, lambda values, _: found.append(values))
    return found


def parts_in(whole: Any, kind: type[T]) -> Iterator[T]:
    """The records of one kind, at any depth and in the order of the fields."""
    if isinstance(whole, kind):
        yield whole
    elif isinstance(whole, Part | tuple):
        for each in whole if isinstance(whole, tuple) else vars(whole).values():
            yield from parts_in(each, kind)


def with_parts(whole: T, kind: type[Any], change: Callable[[Any], Any]) -> T:
    """A copy in which `change` replaces each of `parts_in(whole, kind)`."""
    if isinstance(whole, kind):
        return change(whole)
    if isinstance(whole, tuple):
        return tuple(with_parts(each, kind, change) for each in whole)  # type: ignore[return-value]
    if not isinstance(whole, Part):
        return whole
    changed = {name: with_parts(value, kind, change) for name, value in vars(whole).items()}
    return type(whole)(**changed)  # type: ignore[return-value]
