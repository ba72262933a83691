"""Selectivity at age, from each curve's function and parameters."""

from typing import Annotated

from scaa.forms.lazy import jnp
from scaa.model.functions import Function
from scaa.model.parameters import ParameterSet
from scaa.model.parts import Array, ByAge, Part, Repeated
from scaa.model.processes import Process

NEAR_TIE = 1e-4


class Curve(Part):
    name: str
    selected: Repeated[Annotated[Array, "year|1 age"]]  # fixed values, or 1 where fish are selected
    parameters: ParameterSet | None = None
    function: Function | None = None  # without one, any parameters are the values themselves
    size: Repeated[Annotated[Array, "year|1 size"]] | None = None  # ages or lengths, for a function
    ages: Annotated[Array, "parameter age"] = None  # those that each parameter is for
    normalise: str = "none"
    reference: ByAge | None = None  # marks the age that it is divided by
    dome: bool = False
    deviations: Process | None = None  # of its parameters
    # For those: each parameter's lower bound, 1 / its range, and whether it has bounds.
    bounds: Annotated[Array, "3 parameter"] = None

    def values(self) -> Array:
        """[year or 1, age]."""
        values, reference, n_ages = self.selected, None, self.selected.shape[1]
        if self.function:
            own = jnp.unstack(self._parameters(), axis=1) if self.parameters else ()
            by_year = jnp.vectorize(self.function, signature=f"(a){',()' * len(own)}->(a)")
            shape = by_year(self.size, *own)
            if shape.shape[1] > n_ages:  # a reference length follows those of the ages
                shape, reference = jnp.split(shape, [n_ages], axis=1)
            values = values * shape
        elif self.parameters:
            values = values * (self._parameters() @ self.ages)
        if self.normalise == "none":
            return values
        if self.normalise == "maximum":
            return values / (_peak(values) if self.dome else jnp.max(values, axis=1, keepdims=True))
        if reference is None:
            reference = jnp.sum(values * self.reference, axis=1, keepdims=True)
        return values / (reference if self.normalise == "reference" else reference[:1])

    def _parameters(self) -> Array:
        """[year or 1, parameter], with any random deviations."""
        assert self.parameters
        values = self.parameters.natural()
        if self.deviations is None:
            return values
        (lower, inverse_range, bounded), change = self.bounds, self.deviations.by_year
        # Adds the change to logit((value - lower) / range), in a form that holds on the bounds too.
        above, factor = values - lower, jnp.exp(change * bounded)
        moved = lower + above * factor / (1 + above * inverse_range * (factor - 1))
        return moved + change * (1 - bounded)


def _peak(values: Array) -> Array:
    """The largest value over ages, with its corner rounded where two ages are within NEAR_TIE.

    An optimum can lie where the peak passes from one age to the next, and at a corner the
    gradient would never reach zero. The rounding adds at most NEAR_TIE / 4.
    """
    largest = jnp.max(values, axis=1, keepdims=True)
    is_largest = jnp.arange(values.shape[1]) == jnp.argmax(values, axis=1, keepdims=True)
    gap = 1 - jnp.max(jnp.where(is_largest, 0.0, values), axis=1, keepdims=True) / largest
    return largest * (1 + jnp.maximum(NEAR_TIE - gap, 0.0) ** 2 / (4 * NEAR_TIE))


class Gear(Part):
    """What fleets and surveys have in common."""

    name: str  # its setting
    label: str  # the user's name for it
    curves: tuple[str, ...]  # the name of one for each period
    periods: Annotated[Array, "period year"] = None

    def selectivity(self, curves: dict[str, Array]) -> Array:
        """[year or 1, age], from every curve's values. None where F at age needs no curve."""
        if len(self.curves) < 2:
            return curves[self.curves[0]] if self.curves else None
        parts = [self.periods[at][:, None] * curves[name] for at, name in enumerate(self.curves)]
        return sum(parts[1:], parts[0])
