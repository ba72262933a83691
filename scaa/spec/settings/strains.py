"""Settings of the effective spawning biomass index."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scaa.spec.settings.base import NonNegative, Positive, Reads, Section


class Esbi(Section):
    """The effective spawning biomass index: spawning biomass weighted by reproductive power."""

    stocking: Annotated[str | None, Reads("strain_stocking")] = None
    """Yearling equivalents stocked: a table of year_class and one column per strain."""
    stocking_as: Literal["shares", "numbers"] = "numbers"
    """`shares` splits the model's own stocked recruits; `numbers` runs the table's fish forward."""
    region: Literal["southern", "northern"] = "southern"
    """The part of Lake Michigan whose published RPIs serve for strains that `rpi` leaves out."""
    rpi: dict[str, NonNegative] = Field(default={})
    """Reproductive power by strain: `{ "Seneca Lake" = 2.0 }`."""
    wild_rpi: NonNegative | None = None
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
