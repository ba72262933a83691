"""Settings of selectivity curves."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from scaa.forms.built_in import BUILT_IN, OTHER_CHOICES
from scaa.forms.marks import Form
from scaa.spec.settings.base import ByAge, Name
from scaa.spec.settings.functions import Names, WithParameters
from scaa.spec.settings.parameters import Varying
from scaa.spec.settings.processes import Process


class Curve(WithParameters):
    """One selectivity curve. The parameters of your own curve are further keys, like `slope`."""

    PARAMETER, CHOICE = Varying, ("curve", Names("curve"))
    __pydantic_extra__: dict[str, Varying]

    curve: Annotated[str, Names("curve")] = "logistic"
    """Its shape, or [yours](do/extending.md). `by_age` estimates `ages`; `fixed` takes `values`."""
    on: Literal["age", "length"] = "age"
    """What it is a function of. `length` is `biology.length`, the mean length at age."""
    inflection: Varying = Varying()
    """Age or length at which the rising limb is one half."""
    slope: Varying = Varying()
    """Steepness of the rising limb, per unit of age or length."""
    descending_inflection: Varying = Varying()
    """Age or length at which the falling limb is one half."""
    descending_slope: Varying = Varying()
    """Steepness of the falling limb."""
    log_median: Varying = Varying()
    """For `lognormal`: the log of the median age or length."""
    log_sd: Varying = Varying()
    """For `lognormal`: the SD of log age or length."""
    ages: dict[int, Varying] = {}
    """For `by_age`: a parameter for each listed age, used up to the next listed age."""
    values: ByAge = None
    """For `fixed`: the selectivity at age."""
    first_age: int | None = None
    """Younger fish are not selected at all."""
    normalise: Literal["none", "maximum", "reference", "reference_first_year"] | None = None
    """Divisor. By default `reference` if one is given, `maximum` for logistic curves, else none."""
    reference: float | None = None
    """The age or length at which selectivity is 1: every year, or in the first year only."""
    deviations: Process | None = None
    """Random yearly deviations of the estimated parameters, which stay within given bounds."""

    @model_validator(mode="after")
    def _settings_suit_the_curve(self) -> Self:
        if (self.curve == "fixed") != (self.values is not None):
            raise ValueError('curve = "fixed" and values go together')
        if (self.curve == "by_age") != bool(self.ages):
            raise ValueError('curve = "by_age" and ages go together')
        if self.divisor.startswith("reference") and self.reference is None:
            raise ValueError("give the reference age or length")
        if self.on == "length" and self.curve in OTHER_CHOICES["curve"]:
            raise ValueError(f"a {self.curve} curve cannot be on length")
        return self

    @property
    def divisor(self) -> str:
        return self.divisor_of(BUILT_IN["curve"].get(self.curve))

    def divisor_of(self, form: Form | None) -> str:
        if self.normalise:
            return self.normalise
        if self.reference is not None:
            return "reference"
        return form.options["normalise"] if form else "none"


class Selectivity(Curve):
    """A gear's own curve, another gear's (`same_as`), or named curves by period (`blocks`)."""

    same_as: Name | None = None
    """Borrows the selectivity of this fleet or survey, year by year."""
    blocks: dict[int, Name] = {}
    """First year of each period, and the entry of `[curves]` that it uses."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        own = any(getattr(self, key) != field.default for key, field in Curve.model_fields.items())
        if (own or bool(self.model_extra)) + bool(self.same_as) + bool(self.blocks) > 1:
            raise ValueError("give only one of: a curve's own settings, same_as, blocks")
        return self
