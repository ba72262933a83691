"""What users' terms and quantities see of the model. docs/do/extending.md describes each field."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from scaa.forms.lazy import Array, jnp
from scaa.model.structure import Model
from scaa.spec.errors import suggest

YEAR_AGE = (
    *("N", "N_wild", "N_stocked", "Z", "M", "lamprey"),
    *("weight", "maturity", "spawning_weight", "S_spawn"),
)
BY_FLEET = ("F", "F_retained", "kill")


class Named(Mapping[str, Array]):
    """A mapping that offers the nearest name to one that it lacks."""

    def __init__(self, what: str, values: Mapping[str, Any]) -> None:
        self._what, self._values = what, values

    def __getitem__(self, name: str) -> Array:
        if name not in self._values:
            raise KeyError(f"there is no {self._what} {name!r}. {suggest(str(name), self._values)}")
        value = self._values[name]
        return value() if callable(value) else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


@dataclass(frozen=True, eq=False, slots=True)
class Stock:
    """Arrays are [year, age] unless marked, in the model's own years: none is ever padded."""

    years: np.ndarray
    ages: np.ndarray
    N: Array
    N_wild: Array
    N_stocked: Array
    Z: Array
    M: Array
    lamprey: Array
    weight: Array
    maturity: Array
    spawning_weight: Array
    S_spawn: Array
    F: Named
    kill: Named
    catch: Named
    selectivity: Named
    catchability: Named  # [year]
    ssb: Array  # [year]
    parameters: Named  # single numbers, in natural units

    def year(self, year: int) -> int:
        """The row of a year."""
        return _position("year", year, self.years)

    def age(self, age: int) -> int:
        """The column of an age."""
        return _position("age", age, self.ages)


def _position(what: str, label: int, labels: np.ndarray) -> int:
    if label not in labels:
        raise IndexError(f"the model has no {what} {label}, only {labels[0]}-{labels[-1]}")
    return int(label - labels[0])


def array_shapes(model: Model, parameters: int) -> dict[str, tuple[int, ...]]:
    """Of the arrays that a stock is made from. Saved fits hold traces that take these names."""
    gears, (years, ages) = model.gears, model.shape
    by_fleet = [f"{name}:{fleet.label}" for name in BY_FLEET for fleet in model.fleets]
    selectivity = [f"selectivity:{gear.label}" for gear in gears]
    yearly = ["ssb", *(f"catchability:{gear.label}" for gear in gears if gear.catchability)]
    return {
        **dict.fromkeys([*YEAR_AGE, *by_fleet, *selectivity], (years, ages)),
        **dict.fromkeys(yearly, (years,)),
        "parameters": (parameters,),
    }


def as_stock(
    arrays: Mapping[str, Array], years: np.ndarray, ages: np.ndarray, names: list[tuple[str, bool]]
) -> Stock:
    """`names` has each parameter's name, and whether it is estimated as a log."""

    def by_gear(name: str) -> dict[str, Array]:
        parts = ((*key.partition(":")[::2], values) for key, values in arrays.items())
        return {gear: values for kind, gear, values in parts if kind == name}

    def natural(position: int, is_logged: bool) -> Array:
        value = arrays["parameters"][position]
        return jnp.exp(value) if is_logged else value

    def catch(fleet: str) -> Array:
        total, retained, kill = (arrays[f"{name}:{fleet}"] for name in BY_FLEET)
        return kill * retained / jnp.where(total == 0, 1.0, total)

    parameters = {key: partial(natural, at, logged) for at, (key, logged) in enumerate(names)}
    return Stock(
        years=years.copy(),
        ages=ages.copy(),
        **{name: arrays[name] for name in (*YEAR_AGE, "ssb")},
        F=Named("fleet", by_gear("F")),
        kill=Named("fleet", by_gear("kill")),
        catch=Named("fleet", {fleet: partial(catch, fleet) for fleet in by_gear("F")}),
        selectivity=Named("fleet or survey", by_gear("selectivity")),
        catchability=Named("survey or fleet with effort", by_gear("catchability")),
        parameters=Named("parameter", parameters),
    )
