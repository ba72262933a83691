"""Settings of fleets and surveys, and of the data that they give."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from scaa.spec.settings.at_age import CatchAtAge, IndexAtAge
from scaa.spec.settings.base import (
    AgeRange,
    ByAge,
    Fraction,
    NonNegative,
    Positive,
    Reads,
    Section,
    Yearly,
)
from scaa.spec.settings.functions import Names, WithParameters
from scaa.spec.settings.parameters import Parameter, Spread, Varying
from scaa.spec.settings.processes import Process
from scaa.spec.settings.selectivity import Selectivity

Origin = Literal["all", "stocked", "wild"]


def _one_serves_all_years(value: Any) -> Any:
    return {0: value} if isinstance(value, str) else value


class Composition(WithParameters):
    """Age compositions of a fleet or survey.

    The likelihood may be [your own](do/extending.md), whose parameters are further keys.
    """

    CHOICE = ("likelihood", Names("composition_likelihood"))
    __pydantic_extra__: dict[str, Parameter]

    observed: Annotated[str, Reads("composition")]
    """Years by ages, as counts, proportions or percent. A year may be missing."""
    sample_size: Yearly = None
    """Fish aged, or the effective number. By default the row totals, if they are counts."""
    sample_size_cap: Positive = 200.0
    """No year's sample size counts for more than this."""
    sample_size_scale: Positive = 1.0
    """Multiplies the capped sample sizes. Reweighting sets it."""
    likelihood: Annotated[str, Names("composition_likelihood")] = "multinomial"
    """The distribution of the observed proportions."""
    dispersion: Parameter = Parameter()
    """Dirichlet-multinomial theta, or the logistic-normal SD at the mean sample size."""
    added_constant: NonNegative = 1e-4
    """Added to each predicted proportion."""
    ages: AgeRange | None = None
    """Youngest and oldest age compared. By default those of the table."""
    younger: Literal["dropped", "pooled"] = "dropped"
    """What happens to fish below that range, observed and predicted."""
    older: Literal["dropped", "pooled"] = "pooled"
    """What happens to fish above it. `pooled` makes the oldest age a plus group."""
    rescale: bool = True
    """Scales each observed row to sum to one. False takes the proportions as given."""
    weight: ByAge = None
    """Weight at age, if the proportions are of biomass and not of numbers."""
    origin: Origin | None = None
    """For a survey: the fish that were aged, if not those of its index."""
    ageing_error: Annotated[
        dict[int, str], BeforeValidator(_one_serves_all_years), Reads("ageing_error")
    ] = {}
    """A table of P(read age given true age), or one for each period by its first year."""
    emphasis: NonNegative = 1.0
    """Multiplies this component. 0 leaves the data out."""


class Total(Section):
    """What catches and survey indices have in common: a lognormal yearly total."""

    sd: Spread = Spread(start=0.15, fixed=True)
    """Log-scale SD of the observations. 0.15 by default."""
    weight: ByAge = None
    """Weight at age, if the observations are biomass. Without it they are numbers."""
    ages: AgeRange | None = None
    """Youngest and oldest age counted. By default all."""
    added_constant: NonNegative = 0.0
    """Added to observed and predicted totals before taking logs, so that zeros are fitted."""
    emphasis: NonNegative = 1.0
    """Multiplies this component. 0 leaves the data out."""


class Catch(Total):
    """A fleet's yearly kill. A blank is unknown; a zero means that the fleet did not fish."""

    observed: Yearly = None
    """Harvest in numbers, or yield if `mean_weight` or `weight` is given."""
    mean_weight: Yearly = None
    """Mean weight of a harvested fish, which turns yield into numbers."""
    fraction_reported: Yearly = None
    """The harvest is divided by this, to correct for under-reporting."""
    released: Yearly = None
    """Fish released. Those that die are added to the harvest."""
    release_mortality: Fraction | None = None
    """The fraction of `released` that dies."""
    other_kill: Yearly = None
    """Further deaths to add, such as dead discards and survey kill."""
    by_gear: Annotated[str | None, Reads("kill_by_gear")] = None
    """Instead of `observed`: a table of year, gear, dead and released, summed over gears."""
    gear_release_mortality: dict[str, Fraction] = {}
    """For `by_gear`: the fraction of released fish that dies in each gear."""

    @model_validator(mode="after")
    def _parts_add_up(self) -> Self:
        if (self.observed is None) == (self.by_gear is None):
            raise ValueError("give either observed or by_gear")
        if (self.released is None) != (self.release_mortality is None):
            raise ValueError("released and release_mortality go together")
        if self.weight is not None and self.mean_weight is not None:
            raise ValueError("give weight (to fit yield) or mean_weight (to fit numbers), not both")
        return self


class Index(Total):
    """A survey's yearly index of abundance."""

    observed: Yearly = None
    """The index. A year may be blank or missing."""
    log_observed: Annotated[str | None, Reads("signed_series")] = None
    """Instead of `observed`: its natural log."""
    measures: Literal[
        "abundance", "spawning_biomass", "fishable_biomass", "catch", "fishing_mortality"
    ] = "abundance"
    """`abundance` is the fish that the survey selects. [The model](model.md) defines the rest."""
    power: Parameter = Parameter(start=1.0, fixed=True)
    """The index is catchability x what it measures ^ power. 1 by default."""
    known_sd: Yearly = None
    """In the years in which it is not blank, the SD, in place of `sd`."""

    @model_validator(mode="after")
    def _has_one_series(self) -> Self:
        if (self.observed is None) == (self.log_observed is None):
            raise ValueError("give either observed or log_observed")
        if self.weight is not None and self.measures in ("spawning_biomass", "fishing_mortality"):
            raise ValueError(f"an index of {self.measures} takes no weight")
        if self.weight is None and self.measures == "fishable_biomass":
            raise ValueError("an index of fishable_biomass needs the weight at age")
        return self


class Fleet(Section):
    """A fishery. F = selectivity x intensity."""

    selectivity: Selectivity = Selectivity()
    """Logistic on age by default."""
    effort: Yearly = None
    """In years with effort, intensity = catchability x effort."""
    catchability: Varying = Varying()
    """Intensity per unit of effort. Its `vary` gives the effort deviations."""
    intensity: Varying = Varying.model_validate({"vary": {"kind": "free"}})
    """Where effort is missing or has no catch to scale it. Free by year, unless fixed or varied."""
    f_at_age: Process | None = None
    """Instead of selectivity and intensity: log F at age as states."""
    catchability_at_age: Process | None = None
    """The same for log F per unit of effort."""
    gap_years: dict[int, tuple[int, ...]] = {}
    """Years whose intensity is the mean of other years': `{ 1991 = [1990, 1992] }`."""
    maximum_f: Positive | None = None
    """Fully selected F above this costs 1000 times the squared excess."""
    released_fraction: ByAge = None
    """The fraction of caught fish that is released. `catch` is then the retained part."""
    release_mortality: Fraction | None = None
    """The fraction of those released fish that dies."""
    catch: Catch | None = None
    """The yearly kill, or its retained part."""
    composition: Composition | None = None
    """Ages in that catch."""
    at_age: CatchAtAge | None = None
    """Instead of those two: the catch in numbers at age."""
    discards: Catch | None = None
    """Released fish that died. Needs `released_fraction`."""
    discard_composition: Composition | None = None
    """Ages in the discards."""

    @field_validator("intensity", mode="before")
    @classmethod
    def _stays_free_in_each_year(cls, value: Any) -> Any:
        """A start or a bound must not turn a free F into a constant one."""
        if isinstance(value, dict) and "vary" not in value and not value.get("fixed"):
            return value | {"vary": {"kind": "free"}}
        return value

    @property
    def rates(self) -> Process | None:
        return self.f_at_age or self.catchability_at_age

    @model_validator(mode="after")
    def _f_has_one_source(self) -> Self:
        if self.f_at_age and self.effort is not None:
            raise ValueError("f_at_age uses no effort: remove it, or give catchability_at_age")
        if self.catchability_at_age and self.effort is None:
            raise ValueError("catchability_at_age needs effort; without any, give f_at_age")
        for key in ("selectivity", "catchability", "intensity", "gap_years", "maximum_f"):
            if self.rates and getattr(self, key) != Fleet.model_fields[key].default:
                raise ValueError(f"a fleet with a rate for each age has no {key}; remove it")
        return self

    @model_validator(mode="after")
    def _releases_are_counted_once(self) -> Self:
        if (self.released_fraction is None) != (self.release_mortality is None):
            raise ValueError("released_fraction and release_mortality go together")
        if self.released_fraction is None and (self.discards or self.discard_composition):
            raise ValueError("discards need released_fraction and release_mortality")
        if self.released_fraction is not None and self.catch and self.catch.released is not None:
            raise ValueError("released_fraction and catch.released would count releases twice")
        if any(part and part.origin for part in (self.composition, self.discard_composition)):
            raise ValueError("only a survey's composition can have an origin")
        return self


class Survey(Section):
    """A survey. It catches catchability x selectivity x numbers, and kills no fish."""

    selectivity: Selectivity = Selectivity()
    """Logistic on age by default."""
    catchability: Varying = Varying()
    """Index per fully selected fish."""
    catchability_deviations: Process | None = None
    """Random deviations of log catchability by year and age."""
    timing: float | Literal["mean"] = 0.0
    """The fraction of the year gone, or `mean` for the mean abundance over the year."""
    origin: Origin = "all"
    """The fish that it counts."""
    index: Index | None = None
    """The yearly index."""
    composition: Composition | None = None
    """Ages in the survey's catch."""
    at_age: IndexAtAge | None = None
    """Instead of those two: an index for each age."""
    catchability_by_age: dict[int, Varying] = {}
    """Instead of `catchability` and `selectivity`: one for each listed age, up to the next."""

    @property
    def measures(self) -> str:
        return self.index.measures if self.index else "abundance"

    @property
    def lacks_selectivity(self) -> bool:
        return bool(self.catchability_by_age) or self.measures != "abundance"

    @model_validator(mode="after")
    def _catchability_is_given_once(self) -> Self:
        given = self.model_fields_set
        if self.catchability_by_age and given & {"catchability", "selectivity"}:
            raise ValueError("catchability_by_age takes the place of catchability and selectivity")
        by_age = self.catchability_by_age or self.composition or self.at_age
        if self.measures != "abundance" and (by_age or "selectivity" in given):
            raise ValueError(f"a survey of {self.measures} has no selectivity, and no ages")
        return self

    @field_validator("timing", mode="before")
    @classmethod
    def _is_within_the_year(cls, value: Any) -> Any:
        # ASAP files hold months from 0, one twelfth before 1 January, and -1 is a month to WHAM.
        within = isinstance(value, int | float) and (-1 / 12 <= value <= 1 or value == -1 / 6)
        if value != "mean" and not within:
            raise ValueError('give a fraction of the year from 0 to 1, or "mean"')
        return value
