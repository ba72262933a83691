"""Settings of state-space models: tables of random effects by year and age, and covariates."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scaa.spec.settings.base import Name, Reads, Section
from scaa.spec.settings.parameters import Parameter, Spread


class Process(Section):
    """Normal random effects by year and age, which are integrated out."""

    kind: Literal["white_noise", "ar1", "random_walk"] = "white_noise"
    """How one year follows from the last."""
    correlation: Parameter = Parameter()
    """For `ar1`: the correlation of neighbouring years."""
    between_ages: Literal["independent", "ar1", "equal"] = "independent"
    """How a year's innovations are correlated: not, less with each step apart, or all alike."""
    age_correlation: Parameter = Parameter()
    """The correlation of neighbouring ages (`ar1`) or of any two (`equal`)."""
    sd: Parameter = Parameter()
    """SD of a year's innovation at one age. A bare number fixes it."""
    sd_by_age: dict[int, Parameter] = {}
    """Instead of `sd`: one for each listed age, used up to the next listed age."""
    ages: tuple[int, ...] = ()
    """Each listed age has one effect, shared up to the next listed age. By default every age."""
    last_age: int | None = None
    """Older fish have no effect, like those younger than the first of `ages`."""

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.sd_by_age and "sd" in self.model_fields_set:
            raise ValueError("give either sd or sd_by_age")
        if list(self.ages) != sorted(set(self.ages)):
            raise ValueError("list the ages once each, youngest first")
        if self.ages and self.last_age is not None and self.last_age < self.ages[-1]:
            raise ValueError(f"last_age is below age {self.ages[-1]}, which is among the ages")
        for sd in (self.sd, *self.sd_by_age.values()):
            if sd.scale == "natural" or (sd.start is not None and sd.start <= 0):
                raise ValueError("an SD must be above zero and on the log scale")
        return self


class Numbers(Section):
    """Numbers at age as states: their logs deviate at random from what the last year predicts."""

    recruits: Process | None = None
    """Wild recruits, about their level or curve. A `random_walk` needs neither."""
    survivors: Process | None = None
    """The older ages, about the survivors of the year before."""
    all_ages: Process | None = None
    """Instead of those two: both in one table, so that they share correlations."""
    recruits_walk: bool = False
    """Expected recruits are those of the year before, and not a level or a curve."""

    @model_validator(mode="after")
    def _each_age_has_one_process(self) -> Self:
        if self.all_ages and (self.recruits or self.survivors):
            raise ValueError("give all_ages, or recruits and survivors, but not both")
        if self.recruits_walk and not self.of_recruits:
            raise ValueError("recruits_walk needs recruits or all_ages")
        for process in (self.recruits, self.survivors, self.all_ages):
            if process and (process.ages or process.last_age is not None):
                raise ValueError("every age has numbers of its own: remove ages and last_age")
        return self

    @property
    def of_recruits(self) -> Process | None:
        return self.recruits or self.all_ages

    @property
    def of_survivors(self) -> Process | None:
        return self.survivors or self.all_ages


class Effect(Section):
    """Multiplies something by exp(slope x the true covariate), which is not centred."""

    slope: Parameter = Parameter()
    """Per unit of the covariate."""
    lag: Annotated[int, Field(ge=0, le=50)] = 0
    """The covariate of this many years before acts."""


class RecruitEffect(Effect):
    """An effect on expected wild recruits."""

    parameter: str | None = None
    """Acts on this parameter of the stock-recruit curve, such as `beta`, and not on its result."""


class Covariate(Section):
    """An environmental series whose true values are states, observed with normal error."""

    observed: Annotated[str, Reads("signed_series")]
    """Its values, as `"file.csv#column"`. A year may be blank or missing."""
    sd: Spread
    """SD of the observations, in their own units."""
    process: Process = Process(kind="ar1")
    """How the true values vary. A `random_walk` has no mean."""
    mean: Parameter = Parameter()
    """The mean of the true values."""
    years_after: Annotated[int, Field(ge=0, le=50)] = 0
    """Observations up to this many years after the model's last are used too."""
    recruits: RecruitEffect | None = None
    """Its effect on wild recruits."""
    natural_mortality: Effect | None = None
    """Its effect on natural mortality at every age."""
    catchability: dict[Name, Effect] = {}
    """Its effects on surveys, and on fleets with effort, by their names."""
