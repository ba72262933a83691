"""Settings of numbers at age as lognormal observations."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from scaa.spec.settings.base import AgeRange, ByAge, NonNegative, Reads, Section
from scaa.spec.settings.parameters import Parameter


class AtAge(Section):
    """Numbers at age, each a lognormal observation: instead of a total and a composition.

    A setting `by_age` has a parameter for each listed age, used up to the next listed age.
    """

    observed: Annotated[str, Reads("by_age")]
    """Years by ages. A blank or a zero is not observed."""
    ages: AgeRange | None = None
    """Youngest and oldest age compared. By default those of the table."""
    older: Literal["dropped", "pooled"] | None = None
    """Fish above that range. By default `pooled` if the table's oldest age has a +."""
    sd: Parameter = Parameter()
    """Log-scale SD of the observations. Estimated by default."""
    sd_by_age: dict[int, Parameter] = {}
    """Instead of `sd`: `{ 1 = {}, 3 = {} }` is one for ages 1-2 and one for the older."""
    relative_weight: Annotated[str | None, Reads("by_age")] = None
    """Years by ages. Each observation's variance is divided by its weight; a blank is 1."""
    known_sd: Annotated[str | None, Reads("by_age")] = None
    """Years by ages. Where it is not blank, it is the observation's SD."""
    between_ages: Literal["independent", "ar1", "unstructured"] = "independent"
    """The correlation of a year's errors. `unstructured` estimates that of every pair of ages."""
    age_correlation: Parameter = Parameter()
    """For `ar1`: the correlation of neighbouring ages, between 0 and 1."""
    age_correlation_by_age: dict[int, Parameter] = {}
    """Instead of `age_correlation`: that of each age with the next."""
    emphasis: NonNegative = 1.0
    """Multiplies this component. 0 leaves the data out."""

    @model_validator(mode="after")
    def _each_parameter_is_given_once(self) -> Self:
        for key in ("sd", "age_correlation", "power"):
            if key in self.model_fields_set and getattr(self, f"{key}_by_age"):
                raise ValueError(f"give {key} or {key}_by_age, not both")
        given = self.age_correlation_by_age or "age_correlation" in self.model_fields_set
        if given and "between_ages" not in self.model_fields_set:
            raise ValueError('a correlation needs between_ages = "ar1"')
        return self


class CatchAtAge(AtAge):
    """A fleet's catch in numbers at age. In a year without any, the fleet still fishes."""

    weight: ByAge = None
    """Weight at age in the catch, for yields and for indices of catch or fishable biomass."""
    scaling: dict[int, Parameter] = {}
    """The true catch over the reported, in the listed years: `{ 1993 = {}, 1994 = {} }`."""
    scaling_by_age: dict[int, dict[int, Parameter]] = {}
    """The same, for years in which it differs by age: `{ 1995 = { 1 = {}, 3 = 1.0 } }`."""

    @model_validator(mode="after")
    def _each_year_is_scaled_once(self) -> Self:
        if both := sorted(self.scaling.keys() & self.scaling_by_age.keys()):
            raise ValueError(f"{both[0]} is in both scaling and scaling_by_age")
        return self


class IndexAtAge(AtAge):
    """A survey's index at age: catchability x selectivity x numbers ^ power."""

    power: Parameter = Parameter(start=1.0, fixed=True)
    """The exponent of the numbers at the time of the survey. 1 by default."""
    power_by_age: dict[int, Parameter] = {}
    """Instead of `power`."""
