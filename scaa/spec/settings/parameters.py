"""The one way to declare a parameter, and the one way to vary in time."""

from typing import Any, Literal, Self

from pydantic import model_validator

from scaa.spec.life_history import PAULY_LOG_SD, maximum_age_mortality, pauly_mortality
from scaa.spec.settings.base import NonNegative, Positive, Section, Yearly

RANDOM_KINDS = ("white_noise", "ar1", "random_walk")


class Pauly(Section):
    """The inputs of Pauly's equation for natural mortality."""

    length_cm: Positive
    """Asymptotic length, in centimetres."""
    growth_rate: Positive
    """The von Bertalanffy K, per year."""
    temperature: Positive
    """Mean water temperature, in degrees Celsius."""

    @model_validator(mode="after")
    def _length_is_in_centimetres(self) -> Self:
        if self.length_cm > 400:
            raise ValueError(f"length_cm = {self.length_cm:g} looks like millimetres; give cm")
        return self


class Prior(Section):
    """A lognormal prior (`median`, `pauly` or `maximum_age`) or a normal one (`mean`)."""

    median: Positive | None = None
    """Median of a lognormal prior."""
    pauly: Pauly | None = None
    """Takes the median from Pauly's equation."""
    maximum_age: Positive | None = None
    """Takes the median from the natural mortality that this maximum age implies."""
    log_sd: Positive | None = None
    """SD of a lognormal prior, on the log scale. 0.057 by default with `pauly`."""
    mean: float | None = None
    """Mean of a normal prior."""
    sd: Positive | None = None
    """SD of a normal prior."""
    emphasis: NonNegative = 1.0
    """Multiplies this term of the objective."""

    @model_validator(mode="after")
    def _one_centre_and_its_spread(self) -> Self:
        centres = (self.median, self.pauly, self.maximum_age, self.mean)
        if sum(centre is not None for centre in centres) != 1:
            raise ValueError("give exactly one of median, pauly, maximum_age and mean")
        if not self.lognormal and (self.sd is None or self.log_sd is not None):
            raise ValueError("a normal prior takes mean and sd")
        if self.lognormal and (self.sd is not None or not (self.log_sd or self.pauly)):
            raise ValueError("a lognormal prior takes log_sd, not sd")
        return self

    @property
    def lognormal(self) -> bool:
        return self.mean is None

    @property
    def centre(self) -> float:
        """The median or mean, in the parameter's own units."""
        if self.pauly:
            pauly = self.pauly
            return pauly_mortality(pauly.length_cm, pauly.growth_rate, pauly.temperature)
        if self.maximum_age:
            return maximum_age_mortality(self.maximum_age)
        return self.median or self.mean or 0.0

    @property
    def spread(self) -> float:
        return self.sd or self.log_sd or PAULY_LOG_SD


class Parameter(Section):
    """A bare number is a fixed value. A table, even an empty one, is estimated."""

    start: float | None = None
    """Starting value, in natural units. By default the prior's centre, or a rough guess."""
    fixed: bool = False
    """Holds the parameter at `start`."""
    lower: float | None = None
    """Lower bound, in natural units."""
    upper: float | None = None
    """Upper bound, in natural units."""
    prior: Prior | None = None
    """A prior. It is left out while the parameter is fixed."""
    scale: Literal["log", "natural"] | None = None
    """The scale on which it is estimated and varies. By default log, if it must be positive."""
    same_as: str | None = None
    """The dotted name of another parameter, whose one estimate then serves for this too."""

    @model_validator(mode="before")
    @classmethod
    def _number_is_fixed(cls, value: Any) -> Any:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return {"start": value, "fixed": True}
        return value

    @model_validator(mode="after")
    def _start_is_within_bounds(self) -> Self:
        own = (self.start, self.lower, self.upper, self.prior)
        if self.same_as and (self.fixed or any(part is not None for part in own)):
            raise ValueError(f"with same_as, give any start, bounds or prior to {self.same_as}")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        if self.start is None or self.fixed:
            return self
        if self.lower is not None and self.start < self.lower:
            raise ValueError(f"start ({self.start:g}) is below its lower bound ({self.lower:g})")
        if self.upper is not None and self.start > self.upper:
            raise ValueError(f"start ({self.start:g}) is above its upper bound ({self.upper:g})")
        return self


class Spread(Parameter):
    """A log-scale SD: a fixed number, `"file.csv#column"` with one per year, or a parameter."""

    table: Yearly = None
    """Yearly SDs. The parameter then multiplies them, and is fixed at 1 unless given a `start`."""
    sigma_ratio: Positive | None = None
    """Makes the SD this multiple of the model's one `sigma`."""

    @model_validator(mode="before")
    @classmethod
    def _text_is_a_table(cls, value: Any) -> Any:
        return {"table": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        if self.sigma_ratio and (self.start is not None or self.prior or self.same_as):
            raise ValueError("with sigma_ratio, give the start and prior of `sigma` instead")
        if self.scale == "natural" or (self.start is not None and self.start <= 0):
            raise ValueError("an SD must be above zero and on the log scale")
        return self


class Variation(Section):
    """How something changes from year to year, on the scale on which it is estimated."""

    kind: Literal[
        "constant", "blocks", "linear", "quadratic", "free", "white_noise", "ar1", "random_walk"
    ] = "constant"
    """`free` gives every year its own value; `linear` and `quadratic` are trends."""
    years: tuple[int, ...] = ()
    """For `blocks`: the first year of each block after the first."""
    sd: Spread | None = None
    """SD of the deviations (`ar1`: of the innovations; `random_walk`: of the steps)."""
    correlation: Parameter = Parameter()
    """For `ar1`: the correlation of neighbouring years."""
    drift: float = 0.0
    """For `random_walk`: the mean step per year."""
    until: int | None = None
    """The last year of change. Later years keep this year's value."""
    sum_to_zero: bool = False
    """Centres the deviations, so that the parameter is the mean over years, not the first."""
    observed_years_only: bool = False
    """For `random_walk`: one step per observation, not per year."""
    limit: Positive | None = None
    """Bounds every deviation or step at plus and minus this."""
    emphasis: NonNegative = 1.0
    """Multiplies the penalty. 0 leaves the deviations unpenalised."""
    random: bool = False
    """Integrates the deviations out (Laplace approximation) and estimates their SD."""
    estimate_sd: bool = True
    """With `random`: false leaves the SD as it is declared."""
    tune_sd: bool = False
    """Refits until a fixed SD equals the SD of the estimated deviations."""

    @model_validator(mode="after")
    def _options_suit_the_kind(self) -> Self:
        stochastic = self.kind in RANDOM_KINDS
        if (self.kind == "blocks") != bool(self.years):
            raise ValueError('kind = "blocks" and years (the first year of each) go together')
        if list(self.years) != sorted(set(self.years)):
            raise ValueError("list the years of the blocks once each, earliest first")
        if stochastic and self.sd is None and self.emphasis and not self.random:
            raise ValueError(f"{self.kind} needs an sd, or emphasis = 0 for no penalty")
        if self.sd and not stochastic and self.kind != "constant":
            raise ValueError(f"an sd has no effect on kind = '{self.kind}'; remove it")
        if self.sd and "kind" not in self.model_fields_set:
            raise ValueError(f"give a kind with the sd: one of {', '.join(RANDOM_KINDS)}")
        if "kind" not in self.model_fields_set:
            for key, field in Variation.model_fields.items():
                if key in self.model_fields_set and getattr(self, key) != field.default:
                    raise ValueError(f"give a kind with {key}, or nothing varies")
        if (self.random or self.tune_sd) and not (stochastic and self.emphasis == 1):
            raise ValueError(f"random and tune_sd need emphasis = 1 and a kind in {RANDOM_KINDS}")
        if self.tune_sd and (self.random or not (self.sd and self.sd.fixed) or self.sd.sigma_ratio):
            raise ValueError("tune_sd needs a plain number as sd, and random = false")
        if self.drift and (self.kind != "random_walk" or self.sum_to_zero):
            raise ValueError("drift is for a random_walk that does not sum to zero")
        if self.sum_to_zero and self.kind == "ar1":
            raise ValueError("ar1 deviations cannot be made to sum to zero")
        return self


class Varying(Parameter):
    """A parameter that may change with time."""

    vary: Variation = Variation()
    """How it changes. Constant by default."""
