"""Settings of harvest limits and projections."""

import math
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from scaa.spec.settings.base import ByAge, Fraction, Name, NonNegative, Positive, Section


def _check_rate(value: Any) -> Any:
    if isinstance(value, int | float) and value > 1:
        raise ValueError("give a fraction, not percent: 0.4 for 40%")
    return value


def _check_years(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError("give the first year and then the last")
    return years


def _is_schedule(value: Any) -> bool:
    values = value if isinstance(value, list | tuple) else [value]
    numbers = all(isinstance(one, int | float) and not isinstance(one, bool) for one in values)
    return bool(values) and numbers and all(0 <= one < 1e30 for one in values)


def _check_schedule(value: Any) -> Any:
    if value is None or _is_schedule(value):
        return value
    raise ValueError("give a number of zero or more, or a list with one for each year")


def _check_schedules(value: Any) -> Any:
    parts = value.values() if isinstance(value, dict) and value else [value]
    if value is None or all(map(_is_schedule, parts)):
        return value
    raise ValueError(
        "give a number of zero or more, a list with one for each year, or either of them by "
        "name, as in { name = 1.5 }"
    )


def _check_sum(shares: list[float], what: str) -> None:
    if shares and not math.isclose(sum(shares), 1, abs_tol=1e-9):
        raise ValueError(f"{what} add up to {sum(shares):.10g}; they must add up to 1")


Share = Annotated[Fraction, BeforeValidator(_check_rate)]
Rate = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_check_rate)]
YearRange = Annotated[tuple[int, int], AfterValidator(_check_years)]
ByYear = float | tuple[float, ...]
Schedule = Annotated[ByYear | None, BeforeValidator(_check_schedule)]
Schedules = Annotated[ByYear | dict[str, ByYear] | None, BeforeValidator(_check_schedules)]


class SizeLimit(Section):
    """A rise in a fleet's minimum legal length."""

    old: NonNegative
    """The limit in the baseline years, in the units of the lengths. 0 if there was none."""
    new: Positive
    """The limit from the year of the advice on."""
    hooking_mortality: Share = 0.15
    """The fraction of the newly undersized fish that dies. The fleet's own, if the fit has one."""
    length: ByAge = None
    """Mean length at age. By default `biology.length`."""
    length_cv: Rate = 0.15
    """The CV of length at age."""

    @model_validator(mode="after")
    def _is_a_rise(self) -> Self:
        if self.new < self.old:
            raise ValueError(
                "new is below old. A fit says nothing of the fish that a lower limit would add, "
                "so only a rise can be worked out"
            )
        return self


class FleetAdvice(Section):
    """How one fleet's limit is set and counted."""

    share: Share | None = None
    """Its part of the summed limits of the fleets that have a share. 0 closes it."""
    effort_multiplier: NonNegative | None = None
    """Instead of `share`: fixes its effort at this multiple of the baseline (a phase-in)."""
    buffer: Share = 0.0
    """With `effort_multiplier`: raises the limit by this fraction, for higher catch rates."""
    fixed_limit: NonNegative | None = None
    """Instead of `share`: a limit that is already agreed."""
    previous_limit: Positive | None = None
    """The limit of the year before, from which `advice.maximum_change` is measured."""
    baseline_years: YearRange | None = None
    """First and last year of its baseline F and catchability. By default the recent years."""
    weight: ByAge = None
    """Weight at age in its harvest. By default from its catch data, or else `biology.weight`."""
    fraction_reported: Annotated[float, Field(gt=0, le=2)] | None = None
    """The limit is the landings times this. By default the recent mean of its catch data, or 1."""
    fraction_landed: Annotated[Fraction, Field(gt=0), BeforeValidator(_check_rate)] | None = None
    """The part of its fitted catch that is landed. By default from `released` and `other_kill`."""
    hatchery_fraction: Annotated[Share, Field(lt=1)] = 0.0
    """For a model of wild fish alone: the hatchery part of the harvest, added to the limit."""
    size_limit: SizeLimit | None = None
    """A higher minimum length."""

    @model_validator(mode="after")
    def _has_one_rule(self) -> Self:
        rules = (self.share, self.effort_multiplier, self.fixed_limit)
        if sum(rule is not None for rule in rules) > 1:
            raise ValueError(
                "give only one of share, effort_multiplier and fixed_limit (with --set, the value "
                "`default` removes a setting)"
            )
        if self.buffer and self.effort_multiplier is None:
            raise ValueError("a buffer goes with effort_multiplier")
        if self.previous_limit and (self.fixed_limit is not None or self.share == 0):
            raise ValueError("previous_limit has no effect on a fixed limit or a share of 0")
        return self

    @property
    def is_fixed(self) -> bool:
        return self.effort_multiplier is not None or self.fixed_limit is not None


class Advice(Section):
    """Reference points and harvest limits. Projections start from the same baseline."""

    target_mortality: Rate | None = None
    """Total annual mortality A of the target schedule: 0.40 for 40%."""
    target_age: int | None = None
    """The first age at which it applies. Younger fish have natural mortality alone."""
    target_spr: Rate | None = None
    """Instead of `target_mortality`: the target as a fraction of unfished SSBR."""
    illustrative: bool = False
    """Marks the target and the rules as an example that no agency has set, wherever they show."""
    recent_years: Annotated[int, Field(ge=1)] = 3
    """F, natural and lamprey mortality and stocking are means of this many last years."""
    recruitment_years: YearRange | None = None
    """First and last year whose recruitment stands for the future. By default the last ten."""
    lamprey_scale: NonNegative = 1.0
    """Multiplies recent lamprey mortality, from the year of the advice on."""
    lamprey_scenarios: tuple[NonNegative, ...] = ()
    """Other values of `lamprey_scale` for which limits are listed."""
    spr: tuple[Rate, ...] = (0.2, 0.3, 0.4)
    """The spawning potential ratios for which F is reported."""
    maximum_change: Share | None = None
    """Keeps each limit within this fraction of its `previous_limit`."""
    fleets: dict[Name, FleetAdvice] = {}
    """By fleet. Without shares, the fleets' baseline F is scaled by one common multiplier."""

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if (self.target_mortality is None) != (self.target_age is None):
            raise ValueError("target_mortality and target_age go together")
        if self.target_mortality and self.target_spr:
            raise ValueError(
                "give target_mortality and target_age, or target_spr, not both (with --set, the "
                "value `default` removes a setting)"
            )
        fleets = self.fleets.values()
        _check_sum([one.share for one in fleets if one.share], "the fleets' shares")
        if (self.maximum_change is not None) != any(one.previous_limit for one in fleets):
            raise ValueError("maximum_change and a fleet's previous_limit go together")
        rules = any(one.share is not None or one.is_fixed for one in fleets)
        needs_target = rules or self.lamprey_scenarios or self.maximum_change is not None
        if needs_target and not self.has_target:
            raise ValueError(
                "limits need a target: give target_mortality and target_age, or target_spr"
            )
        return self

    @property
    def has_target(self) -> bool:
        return self.target_mortality is not None or self.target_spr is not None

    @property
    def target_in_words(self) -> str | None:
        if self.target_mortality:
            percent = 100 * self.target_mortality
            return f"{percent:.4g}% total annual mortality from age {self.target_age}"
        return f"{100 * self.target_spr:.4g}% SPR" if self.target_spr else None


class Scenario(Section):
    """One future. A list gives a value for each year, and its last value holds from then on."""

    at_limit: bool = False
    """Each year's harvest is the limit that `[advice]` gives for the estimated stock."""
    f: Schedule = None
    """Total F over the report ages, split among fleets as in the baseline."""
    f_multiplier: Schedules = None
    """Multiplies baseline F, for all fleets or by fleet. 1 by default; 0 is no fishing."""
    catch: dict[str, Annotated[ByYear, BeforeValidator(_check_schedule)]] = {}
    """Harvest by fleet, in weight, counted as its limit is."""
    lamprey_scale: Schedule = None
    """Multiplies recent lamprey mortality. By default `advice.lamprey_scale`."""
    stocking: Schedules = None
    """Yearling equivalents that reach the unit, in all or by strain. By default the recent mean."""
    stocking_multiplier: Schedule = None
    """Instead of `stocking`: multiplies the recent mean."""
    strain_shares: dict[str, Share] = {}
    """Splits the stocking among strains. By default as in the recent years."""

    @model_validator(mode="after")
    def _nothing_is_set_twice(self) -> Self:
        by_fleet = self.f_multiplier is not None or bool(self.catch)
        if self.at_limit + (self.f is not None) + by_fleet > 1:
            raise ValueError("give only one of at_limit, f, and f_multiplier or catch")
        if isinstance(self.f_multiplier, dict) and (both := set(self.f_multiplier) & {*self.catch}):
            raise ValueError(f"'{min(both)}' has both an f_multiplier and a catch; keep one")
        if self.stocking is not None and self.stocking_multiplier is not None:
            raise ValueError("give stocking or stocking_multiplier, not both")
        if isinstance(self.stocking, dict) and self.strain_shares:
            raise ValueError("stocking is already by strain; remove strain_shares")
        _check_sum(list(self.strain_shares.values()), "the strain_shares")
        return self


class Projection(Section):
    """Projections."""

    years: Annotated[int, Field(ge=1, le=200)] = 10
    """How many years to project, from the one after the last fitted."""
    scenarios: dict[Name, Scenario] = {}
    """By name. By default `baseline`, `no_fishing` and, if there is a target, `at_limit`."""
