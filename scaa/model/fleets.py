"""A fleet: its fishing mortality, and the catches that follow from it."""

from dataclasses import replace
from typing import Annotated, NamedTuple, Self

from scaa.forms.lazy import jnp
from scaa.model.arithmetic import masked_log, picked, safe_divide
from scaa.model.observations.at_age import AtAge
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.observations.compositions import Composition
from scaa.model.observations.covariates import affected
from scaa.model.observations.totals import Total
from scaa.model.parameters import ParameterSet
from scaa.model.parts import Array, ByYear, ByYearAge, Scalar
from scaa.model.processes import Process
from scaa.model.selectivity import Gear

EXCESS_F_COST = 1000.0


class Fishing(NamedTuple):
    retained: ByYearAge  # F of the fish that are kept
    discarded: ByYearAge | None  # F of those that die after release
    selectivity: ByYearAge
    intensity: ByYear  # F where selectivity is 1
    catchability: ByYear | None
    effort_gap: ByYear | None = None  # the z-scores of `Fleet.link`
    excess_f: ByYear | None = None  # above `Fleet.maximum_f`

    @property
    def total(self) -> ByYearAge:
        return self.retained if self.discarded is None else self.retained + self.discarded


class Fleet(Gear):
    effort: ByYear = None  # zero where there is none
    catchability: ParameterSet | None = None
    intensity: ParameterSet | None = None
    without_effort: ByYear | None = None  # marks the years that take `intensity`
    # Where a year has both: gives z-scores from ln(catchability x effort / intensity).
    link: Annotated[Array, "year year"] | None = None
    ties: Annotated[Array, "year year"] | None = None  # years that take another's intensity
    maximum_f: Scalar | None = None
    log_rates: Process | None = None  # F or catchability at age, in place of all the above
    rates_need_effort: bool = False
    retained: ByYearAge | None = None  # the shares of the fish caught, if any are released
    released_dead: ByYearAge | None = None
    catch: Total | None = None
    composition: Composition | None = None
    at_age: AtAge | None = None
    discards: Total | None = None
    discard_composition: Composition | None = None

    def fishing(self, selectivity: Array, multiplier: ByYear | None) -> Fishing:
        """`multiplier` is that of covariates on catchability."""
        if self.log_rates:
            fishing = self._from_states(self.log_rates, multiplier)
        else:
            fishing = self._from_curve(selectivity, multiplier)
        if self.retained is None:
            return fishing
        caught = fishing.retained
        return fishing._replace(
            retained=caught * self.retained, discarded=caught * self.released_dead
        )

    def _from_states(self, process: Process, multiplier: ByYear | None) -> Fishing:
        """Its intensity is the largest F at age, and its selectivity F over that."""
        rates = affected(picked(jnp.exp(process.levels), process.columns), multiplier)
        largest = jnp.max(rates, axis=1)
        return Fishing(
            rates * self.effort[:, None],
            None,
            safe_divide(rates, largest[:, None]),
            largest * self.effort,
            largest if self.rates_need_effort else None,
        )

    def _from_curve(self, selectivity: Array, multiplier: ByYear | None) -> Fishing:
        n_years = len(self.effort)
        intensity, catchability, gap, excess = jnp.zeros(n_years), None, None, None
        if self.catchability:
            catchability = affected(self.catchability.by_year(n_years), multiplier)
            intensity = intensity + catchability * self.effort
        if self.intensity:
            assumed = self.intensity.by_year(n_years)
            if self.link is not None:
                gap = self.link @ masked_log(intensity / assumed, self.effort)
            intensity = intensity + assumed * self.without_effort
        if self.ties is not None:
            intensity = self.ties @ intensity
        if self.maximum_f is not None:
            largest = jnp.max(selectivity, axis=1)
            # An age on its bound of 1 ties with the one fixed at 1, and must take no gradient.
            excess = intensity * jnp.where(largest == 1, 1.0, largest) - self.maximum_f
        caught = intensity[:, None] * selectivity
        by_year = jnp.broadcast_to(selectivity, caught.shape)
        return Fishing(caught, None, by_year, intensity, catchability, gap, excess)

    def penalties(self, fishing: Fishing) -> dict[str, ByYear]:
        terms = {}
        if fishing.effort_gap is not None:
            terms[f"{self.name}.effort"] = 0.5 * fishing.effort_gap**2
        if fishing.excess_f is not None:
            terms[f"{self.name}.maximum_f"] = (
                EXCESS_F_COST * jnp.maximum(fishing.excess_f, 0.0) ** 2
            )
        return terms

    def with_effort_to_match(self, fishing: Fishing) -> Self:
        """With the least change of log effort that closes its gap to `intensity`."""
        if self.link is None or fishing.effort_gap is None:
            return self
        # The link's rows are at right angles to each other.
        change = safe_divide(fishing.effort_gap, jnp.sum(self.link**2, axis=1)) @ self.link
        return replace(self, effort=self.effort * jnp.exp(-change))

    @property
    def observations(self) -> list[DataSeries]:
        every = (self.catch, self.composition, self.at_age, self.discards, self.discard_composition)
        return [series for series in every if series]

    def predict(self, fishing: Fishing, mean_numbers: ByYearAge) -> list[Prediction]:
        """For each of `observations`. Baranov's catch is F x the mean numbers over the year."""
        kept = fishing.retained * mean_numbers
        found = [each.predict(kept) for each in (self.catch, self.composition, self.at_age) if each]
        if fishing.discarded is not None:
            dead = fishing.discarded * mean_numbers
            found += [
                each.predict(dead) for each in (self.discards, self.discard_composition) if each
            ]
        return found
