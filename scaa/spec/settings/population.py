"""Settings of the fish: biology, mortality, recruitment and the first year's numbers."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scaa.spec.settings.base import (
    ByAge,
    Fraction,
    Name,
    NonNegative,
    Positive,
    Reads,
    Section,
    Yearly,
)
from scaa.spec.settings.functions import Names, WithParameters
from scaa.spec.settings.parameters import Parameter, Variation, Varying
from scaa.spec.settings.processes import Process


class Biology(Section):
    """Growth, maturity and spawning."""

    weight: ByAge
    """Weight at age at the start of the year. Biomass is in its units."""
    maturity: ByAge = None
    """The fraction mature at age."""
    maturity_ogives: Annotated[str | None, Reads("ogives")] = None
    """Instead of `maturity`: a table of first_year, last_year, a50 and scale."""
    first_mature_age: int | None = None
    """Younger fish are all immature."""
    spawning_time: Fraction = 0.0
    """The fraction of the year gone at spawning."""
    f_before_spawning: ByAge = None
    """Instead of `spawning_time`: the share of the year's F that acts before spawning."""
    m_before_spawning: ByAge = None
    """With it: the share of natural and lamprey mortality that does."""
    spawning_weight: ByAge = None
    """Weight at spawning. By default `weight`, grown on towards next year's."""
    female_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The share of spawners counted in spawning biomass. 1 counts both sexes."""
    eggs_per_weight: ByAge = None
    """Eggs per unit weight of a spawning female."""
    length: ByAge = None
    """Mean length at age, for selectivity on length and for size limits."""

    @model_validator(mode="after")
    def _has_weight_and_one_maturity(self) -> Self:
        if self.weight is None:
            raise ValueError("give the weight at age")
        if (self.maturity is None) == (self.maturity_ogives is None):
            raise ValueError("give either maturity or maturity_ogives")
        if (self.f_before_spawning is None) != (self.m_before_spawning is None):
            raise ValueError("f_before_spawning and m_before_spawning go together")
        if self.spawning_time and self.f_before_spawning is not None:
            raise ValueError("give spawning_time or the shares before spawning, not both")
        return self


class AgeGroup(Varying):
    """Natural mortality, per year, from one age up to the next group."""

    from_age: int | None = None
    """The group's youngest age. By default the model's first."""


class Mortality(Section):
    """Deaths other than by fishing, as instantaneous rates per year."""

    natural: dict[Name, AgeGroup] = {}
    """Named age groups, each a parameter."""
    natural_table: ByAge = None
    """Instead of `natural`: known natural mortality."""
    lamprey: ByAge = None
    """Mortality caused by sea lamprey."""
    lamprey_scale: NonNegative = 1.0
    """Multiplies `lamprey`."""
    process_error: Variation = Variation()
    """Deviations of log survival by year and age: state-space numbers at age."""
    natural_deviations: Process | None = None
    """Random deviations of log natural mortality by year and age."""

    @model_validator(mode="after")
    def _has_one_natural_mortality(self) -> Self:
        if bool(self.natural) == (self.natural_table is not None):
            raise ValueError("give either natural (age groups) or natural_table")
        if self.process_error.kind not in ("constant", "white_noise", "ar1"):
            raise ValueError("process_error is white_noise or ar1")
        return self


class Stocked(Section):
    """Hatchery recruits: the number stocked into the unit, times post-stocking survival."""

    recruits: Yearly = None
    """Yearling equivalents that reach the unit, by the year in which they enter the model."""
    yearlings: Annotated[str | None, Reads("stocking")] = None
    """Instead of `recruits`: yearlings stocked, by year and site."""
    fingerlings: Annotated[str | None, Reads("stocking")] = None
    """Fall fingerlings stocked, by year and site."""
    fingerling_survival: Fraction = 0.4
    """Yearlings that one fingerling is worth in the next year."""
    movement: Annotated[str | None, Reads("movement")] = None
    """Where the fish of each stocking site settle. Without it they all stay in the unit."""
    areas: dict[str, Fraction] = {}
    """The share of each area of `movement` that belongs to this unit."""
    sites: dict[str, str | dict[str, Fraction]] = {}
    """The row of `movement` for a stocking site, shares of several rows, or `"none"`."""
    vary: Variation = Variation()
    """Post-stocking survival: log deviations of each year's recruits from the number stocked."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.recruits is None) == (self.yearlings is None):
            raise ValueError("give either recruits or yearlings")
        if self.recruits is not None and (self.fingerlings or self.movement):
            raise ValueError("fingerlings and movement go with yearlings, not with recruits")
        if bool(self.movement) != bool(self.areas) or (self.sites and not self.movement):
            raise ValueError("movement and areas go together, and sites needs both")
        return self


class Wild(WithParameters):
    """Wild recruits: a level or a stock-recruit curve, times deviations.

    The curve may be [your own](do/extending.md), whose parameters are further keys, like `alpha`.
    """

    CHOICE = ("curve", Names("stock_recruit"))
    __pydantic_extra__: dict[str, Parameter]

    curve: Annotated[str, Names("stock_recruit")] = "none"
    """`steepness` is Beverton-Holt in terms of steepness and unfished recruits or spawners."""
    level: Parameter = Parameter()
    """Without a curve: the recruits about which deviations vary, or where a walk starts."""
    alpha: Parameter = Parameter()
    """Recruits per spawning unit at low stock size."""
    beta: Parameter = Parameter()
    """Density dependence, per spawning unit."""
    steepness: Parameter = Parameter()
    """The fraction of unfished recruits produced at a fifth of the unfished stock."""
    unfished: Parameter = Parameter()
    """Unfished recruits or spawners, with the last year's biology."""
    unfished_is: Literal["recruits", "spawners"] = "recruits"
    """Which of the two `unfished` is."""
    spawners: Literal["biomass", "eggs", "esbi"] = "biomass"
    """The spawning unit. `esbi` weights each strain's biomass by its RPI, as `[esbi]` says."""
    lag: Annotated[int, Field(ge=0)] | None = None
    """Years from spawning to recruitment. By default the first age, or 1 if that is 0."""
    early_years: Literal["free", "first_year"] = "free"
    """Recruits spawned before the model starts: free, or from the first year's older fish."""
    first_year: int | None = None
    """The first year with wild recruits. It may precede the model with a `history` start."""
    vary: Variation = Variation(kind="free")
    """Log deviations from the level or curve. By default free in each year."""
    penalise_log_expected: bool = False
    """Adds ln(expected recruits) to each year's penalty, as ASAP's likelihood constants do."""

    def lag_at(self, first_age: int) -> int:
        return max(first_age, 1) if self.lag is None else self.lag


class OriginCounts(Section):
    """Sampled fish of each year class by origin, fitted as binomial."""

    observed: Annotated[str, Reads("origin_counts")]
    """A table of year_class, stocked and wild."""
    emphasis: NonNegative = 1.0
    """Multiplies this component. 0 leaves the data out."""


class Recruitment(Section):
    """Fish entering at the first age."""

    stocked: Stocked | None = None
    """Hatchery fish."""
    wild: Wild | None = None
    """Wild fish."""
    origin_counts: OriginCounts | None = None
    """Data on the proportion wild."""

    @model_validator(mode="after")
    def _has_an_origin(self) -> Self:
        if not (self.stocked or self.wild):
            raise ValueError("give [recruitment.stocked], [recruitment.wild] or both")
        if self.origin_counts and not (self.stocked and self.wild):
            raise ValueError("origin_counts needs both stocked and wild recruits")
        return self


class InitialPenalty(Section):
    """A lognormal penalty on the first year's numbers at age."""

    centre: Literal["start", "equilibrium"] = "equilibrium"
    """The starting values, or expected recruits declining under the first year's Z."""
    sd: Positive
    """Log-scale SD."""
    recruits: Positive | None = None
    """With `start`: the centre for the first age. Without it that age has no penalty."""
    penalise_log_expected: bool = False
    """Adds the logs of the centres, as ASAP does."""
    emphasis: NonNegative = 1.0
    """Multiplies this component."""


class Initial(Section):
    """Numbers in the first year, above the first age."""

    kind: Literal["free", "history"] = "free"
    """Parameters, or earlier recruits run forward under `mortality`."""
    mortality: ByAge = None
    """For `history`: the total mortality at age assumed before the first year."""
    numbers: dict[int, Parameter] = {}
    """For `free`: a parameter for an age. Ages not listed are estimated from a rough start."""
    tied: dict[int, int] = {}
    """Ages whose numbers equal those of a younger age: `{ 12 = 11, 13 = 11 }`."""
    zero_from_age: int | None = None
    """This age and older start with no fish."""
    wild_fraction: Fraction | None = None
    """For `free`, with both origins: the share of these fish that is wild."""
    penalty: InitialPenalty | None = None
    """For `free`: a penalty on the numbers."""
    random: bool = False
    """For `free`: integrates these numbers and any free early recruits out, with a flat prior."""

    @model_validator(mode="after")
    def _settings_suit_the_kind(self) -> Self:
        if (self.kind == "history") != (self.mortality is not None):
            raise ValueError('kind = "history" and mortality go together')
        free = self.numbers or self.tied or self.penalty
        given = self.zero_from_age is not None or self.wild_fraction is not None
        if self.kind == "history" and (free or given):
            raise ValueError('kind = "history" takes only mortality')
        return self
