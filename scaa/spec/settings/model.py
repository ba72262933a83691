"""The top level of a model file."""

from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from scaa.spec.extensions import Extension
from scaa.spec.limits import MAX_AGES, MAX_CELLS, MAX_GEARS, MAX_YEARS
from scaa.spec.settings.advice import Advice, Projection
from scaa.spec.settings.base import AgeRange, Name, Section
from scaa.spec.settings.functions import Term, check_terms, given_extensions
from scaa.spec.settings.gears import Fleet, Survey
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.population import Biology, Initial, Mortality, Recruitment
from scaa.spec.settings.processes import Covariate, Numbers
from scaa.spec.settings.selectivity import Curve
from scaa.spec.settings.sensitivity import Sensitivity
from scaa.spec.settings.strains import Esbi

FORMAT_VERSION = 1


class Report(Section):
    """How results are summarised and labelled."""

    ages: AgeRange | None = None
    """The ages averaged in `f_report`, `m_report` and `z_report`. By default all."""
    weighting: Literal["none", "numbers", "biomass"] = "none"
    """The weights of that average."""
    numbers_unit: str = "fish"
    """The label of numbers. Nothing is converted."""
    biomass_unit: str = "kg"
    """The label of biomass. Nothing is converted."""


class Fitting(Section):
    """How the optimum is found."""

    optimiser: Literal["newton", "lbfgs"] = "newton"
    """`lbfgs` runs jaxopt's L-BFGS before the Newton finish."""
    max_iterations: Annotated[int, Field(ge=1, le=1_000_000_000)] = 3000
    """The optimiser gives up after this many steps, which may be up to a billion."""
    search: bool = True
    """Restarts from other selectivity curves when one shows signs of a local optimum."""


class Retrospective(Section):
    """What a peel takes off."""

    peel: Literal["years", "each_series"] = "years"
    """The model's last years, or also the last rows of each table of observations, as SAM does."""


class Settings(Section):
    """A model file."""

    format_version: int = FORMAT_VERSION
    """The version of the file's format."""
    name: str = "model"
    """A title for reports."""
    notes: tuple[str, ...] = ()
    """Caveats, repeated among the warnings of every fit."""
    tables: str = "."
    """The folder of the tables, relative to the model file."""
    first_year: Annotated[int, Field(ge=0, le=9999)]
    """The first year fitted."""
    last_year: Annotated[int, Field(ge=0, le=9999)]
    """The last year fitted."""
    first_age: Annotated[int, Field(ge=0, le=MAX_AGES)] = 1
    """The age of recruits."""
    last_age: int
    """The oldest age."""
    plus_group: bool = True
    """Whether it includes all older fish. If not, fish leave the model after that age."""
    sigma: Parameter = Parameter()
    """The one SD that every `sigma_ratio` multiplies."""
    biology: Biology
    """Growth, maturity and spawning."""
    mortality: Mortality
    """Natural and lamprey mortality."""
    recruitment: Recruitment
    """Stocked and wild recruits."""
    initial: Initial = Initial()
    """The first year's numbers."""
    numbers: Numbers = Numbers()
    """Numbers at age as random effects."""
    covariates: dict[Name, Covariate] = {}
    """Environmental series, by name."""
    fleets: dict[Name, Fleet] = {}
    """The fisheries, by name."""
    surveys: dict[Name, Survey] = {}
    """The surveys, by name."""
    curves: dict[Name, Curve] = {}
    """Named selectivity curves, for use in `blocks`."""
    terms: dict[Name, Term] = {}
    """Settings of [your own terms](do/extending.md), by the name of the function."""
    report: Report = Report()
    """Summaries and labels."""
    fitting: Fitting = Fitting()
    """The optimiser."""
    esbi: Esbi | None = None
    """For `scaa esbi`."""
    advice: Advice | None = None
    """For `scaa advise`."""
    projection: Projection | None = None
    """For `scaa project`."""
    sensitivity: Sensitivity | None = None
    """For `scaa sensitivity`."""
    retrospective: Retrospective = Retrospective()
    """For `scaa retro`."""
    checked: dict[str, str] = {}
    """Suspect values that are right: the mark in [the warning](do/screening.md), and why."""

    _extensions: tuple[Extension, ...] = PrivateAttr(())
    _terms_are_given = field_validator("terms", mode="before")(check_terms)

    @property
    def extensions(self) -> tuple[Extension, ...]:
        """The user's functions, which these settings may name. No file holds them."""
        return self._extensions

    @property
    def report_ages(self) -> tuple[int, int]:
        """The youngest and oldest age of the reported mean rates."""
        return self.report.ages or (self.first_age, self.last_age)

    @model_validator(mode="after")
    def _keep_extensions(self, info: ValidationInfo) -> Self:
        self._extensions = given_extensions(info)
        return self

    @model_validator(mode="after")
    def _years_are_within_limits(self) -> Self:
        if not 2 <= (years := self.last_year - self.first_year + 1) <= MAX_YEARS:
            raise ValueError(f"first_year to last_year is {years} years; use 2 to {MAX_YEARS}")
        return self

    @model_validator(mode="after")
    def _size_is_within_limits(self) -> Self:
        if not 2 <= (ages := self.last_age - self.first_age + 1) <= MAX_AGES:
            raise ValueError(f"first_age to last_age is {ages} ages; use 2 to {MAX_AGES}")
        if not 1 <= (gears := len(self.fleets) + len(self.surveys)) <= MAX_GEARS:
            raise ValueError(f"there are {gears} fleets and surveys; use 1 to {MAX_GEARS}")
        if (self.last_year - self.first_year + 1) * ages * gears > MAX_CELLS:
            raise ValueError(f"years x ages x gears is above the limit of {MAX_CELLS:,}")
        start = self.initial.kind == "history" or self.initial.penalty
        errs = self.mortality.process_error.kind != "constant"
        if not self.plus_group and (self.recruitment.stocked or start or errs or self.esbi):
            raise ValueError(
                "plus_group = false does not go with stocked fish, [esbi], a process_error, or a "
                "history or penalty for the first year"
            )
        if shared := sorted(set(self.fleets) & set(self.surveys)):
            raise ValueError(f"'{shared[0]}' names both a fleet and a survey; rename one")
        return self
