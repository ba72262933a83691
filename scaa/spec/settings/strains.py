"""Settings of the effective spawning biomass index."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from scaa.spec.settings.base import NonNegative, Positive, Reads, Section
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.population import Wild


def _number_or_parameter(value: Any) -> Any:
    """Chosen here, since the errors of a union would name both of its members."""
    if isinstance(value, dict | Parameter):
        return Parameter.model_validate(value)
    return TypeAdapter(NonNegative, config={"allow_inf_nan": False}).validate_python(value)


Rpi = Annotated[NonNegative | Parameter, BeforeValidator(_number_or_parameter)]


class Esbi(Section):
    """The effective spawning biomass index: spawning biomass weighted by reproductive power."""

    stocking: Annotated[str | None, Reads("strain_stocking")] = None
    """Yearling equivalents stocked: a table of year_class and one column per strain."""
    stocking_as: Literal["shares", "numbers"] = "numbers"
    """`shares` splits the model's own stocked recruits; `numbers` runs the table's fish forward."""
    region: Literal["southern", "northern"] = "southern"
    """The part of Lake Michigan whose published RPIs serve for strains that `rpi` leaves out."""
    rpi: dict[str, Rpi] = Field(default={})
    """Reproductive power by strain: `{ "Seneca Lake" = 2.0 }`. One with a prior is estimated."""
    wild_rpi: Rpi | None = None
    """The reproductive power of wild fish. By default that of the Seneca Lake strain."""
    female_fraction: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of spawners that are female. By default `biology.female_fraction`."""
    sex_ratio: Positive | None = None
    """Instead of `female_fraction`: females per male, so 1 is an even ratio."""
    project_years: Annotated[int, Field(ge=0, le=200)] = 10
    """Years to project past the last one, at its rates."""
    recruitment_lag: Annotated[int, Field(ge=0, le=200)] | None = None
    """Years from spawning to wild recruitment. For fall spawners, by default the first age + 1."""

    @model_validator(mode="after")
    def _has_one_sex_ratio(self) -> Self:
        if self.female_fraction is not None and self.sex_ratio is not None:
            raise ValueError("give either female_fraction or sex_ratio")
        return self

    @property
    def females(self) -> float | None:
        """The share of spawners that are female, however it was given."""
        return self.female_fraction or (self.sex_ratio and self.sex_ratio / (1 + self.sex_ratio))


def has_esbi(esbi: Esbi | None, wild: Wild | None) -> bool:
    """Whether the ESBI is part of the fit, and not only worked out from it."""
    powers = [*esbi.rpi.values(), esbi.wild_rpi] if esbi else []
    drives = wild is not None and wild.spawners == "esbi"
    return drives or any(isinstance(power, Parameter) for power in powers)
