"""A survey: what it catches, or what else its index measures."""

from typing import NamedTuple

from scaa.forms.lazy import jnp
from scaa.model.arithmetic import safe_divide
from scaa.model.cohorts import survival_to
from scaa.model.observations.at_age import AtAge
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.observations.compositions import Composition
from scaa.model.observations.covariates import affected
from scaa.model.observations.totals import Total
from scaa.model.parameters import ParameterSet
from scaa.model.parts import Array, ByYear, ByYearAge, Scalar
from scaa.model.processes import Process
from scaa.model.selectivity import Gear


class Sampling(NamedTuple):
    """A survey's catchability at age is `level` x `by_age`, and is reported as the other two."""

    level: ByYear
    by_age: Array  # [year or 1, age]
    catchability: ByYear
    selectivity: ByYearAge


class Surveyed(NamedTuple):
    """The stock, as far as a survey can measure it. Each array is [year, age]."""

    numbers: dict[str, ByYearAge]  # of "all", "wild" and "stocked" fish
    mortality: ByYearAge
    mean_survival: ByYearAge
    spawning_biomass: ByYearAge  # per fish on 1 January
    fishing: ByYearAge  # F of all fleets


class Survey(Gear):
    catchability: ParameterSet
    deviations: Process | None  # of catchability at age
    curve_is_catchability: bool
    timing: Scalar | None  # None for the mean over the year
    origin: str
    measures: str
    index: Total | None
    at_age: AtAge | None
    composition: Composition | None

    def sampling(self, curve: Array, multiplier: ByYear | None, n_years: int) -> Sampling:
        """`multiplier` is that of covariates on catchability."""
        level = affected(self.catchability.by_year(n_years), multiplier)
        if self.deviations:
            curve = curve * jnp.exp(self.deviations.by_year)
        by_year = jnp.broadcast_to(curve, (n_years, curve.shape[1]))
        if not self.curve_is_catchability:
            return Sampling(level, curve, level, by_year)
        largest = by_year.max(axis=1)
        return Sampling(level, curve, level * largest, by_year / largest[:, None])

    @property
    def observations(self) -> list[DataSeries]:
        return [series for series in (self.index, self.at_age, self.composition) if series]

    def predict(self, sampling: Sampling, stock: Surveyed) -> list[Prediction]:
        """For each of `observations`."""
        alive = stock.mean_survival
        if self.timing is not None:
            alive = survival_to(self.timing, stock.mortality)
        numbers, available, found = stock.numbers[self.origin], sampling.by_age * alive, []
        if self.index:
            measured = self._measured(self.index, stock, alive, available)
            found.append(self.index.predict(measured, sampling.level))
        if self.at_age:
            catchability = sampling.level[:, None] * sampling.by_age
            found.append(self.at_age.predict(numbers * alive, catchability))
        if self.composition:
            found.append(
                self.composition.predict(stock.numbers[self.composition.origin] * available)
            )
        return found

    def _measured(
        self, index: Total, stock: Surveyed, alive: ByYearAge, available: ByYearAge
    ) -> ByYearAge:
        """Each age's part in the index. `alive` is the share left at the survey's time."""
        numbers, fishing = stock.numbers[self.origin], stock.fishing
        if self.measures == "abundance":
            return numbers * available
        if self.measures == "spawning_biomass":
            return numbers * stock.spawning_biomass
        if self.measures == "catch":
            return fishing * numbers * stock.mean_survival
        if self.measures == "fishing_mortality":
            return safe_divide(fishing, jnp.sum(index.per_fish, axis=1, keepdims=True))
        return numbers * alive * safe_divide(fishing, jnp.sum(fishing, axis=1, keepdims=True))
