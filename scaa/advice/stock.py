"""The rates and biology that hold after the last fitted year."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from scaa.spec.table import Floats

MAXIMUM_F = 5.0  # of one fleet at its most selected age: 99% of those fish die


@dataclass(frozen=True, eq=False)
class Stock:
    """A fleet's intensity is its F at the most selected age, before any new size limit."""

    natural: Floats  # [draw, age]
    lamprey: Floats  # [draw, age]
    pattern: Floats  # [draw, fleet, age], deaths per unit of intensity
    landed: Floats  # [draw, fleet, age], the part of `pattern` that is kept
    baseline: Floats  # [draw, fleet], intensity
    catchability: Floats  # [draw, fleet], intensity per unit of effort; NaN without effort
    recent: Floats  # [draw, fleet, age], F as fitted
    recent_landed: Floats  # [draw, fleet, age]
    report_weights: Floats  # [draw, age], of the mean that is reported as F
    harvest_weight: Floats  # [fleet, age]
    counted: Floats  # [fleet], limit per unit of weight landed from the modelled stock
    weight: Floats  # [age]
    spawning_biomass: Floats  # [age], of females, per fish alive at spawning
    spawning_output: Floats  # [age], the same in the units of the stock-recruit curve
    spawning_time: float

    def estimate(self) -> "Stock":
        """Without the draws."""
        by_draw: dict[str, Any] = {
            field.name: getattr(self, field.name)[:1] for field in fields(self)[:_BY_DRAW]
        }
        return replace(self, **by_draw)

    def with_lamprey(self, scale: float) -> "Stock":
        return replace(self, lamprey=self.lamprey * scale)

    @property
    def background(self) -> Floats:
        """[draw, age]: mortality without fishing."""
        return self.natural + self.lamprey

    @property
    def limit_rates(self) -> Floats:
        """[draw, fleet, age]: harvest, as limits count it, per fish and unit of intensity."""
        return self.landed * self.harvest_weight * self.counted[:, None]

    def fishing(self, intensity: Floats) -> Floats:
        """[draw, age]: F of all fleets."""
        return np.einsum("df,dfa->da", intensity, self.pattern)

    def mortality(self, intensity: Floats) -> Floats:
        return self.background + self.fishing(intensity)

    def reported(self, rate: Floats) -> Floats:
        """[draw]: the mean of a rate over the report ages."""
        return np.sum(rate * self.report_weights, axis=-1)

    def catch(self, rates: Floats, numbers: Floats, intensity: Floats) -> Floats:
        """[draw, fleet]: Baranov's equation, for `rates` per unit of intensity."""
        alive = numbers * mean_survival(self.mortality(intensity))
        return intensity * np.einsum("dfa,da->df", rates, alive)

    def harvest(self, numbers: Floats, intensity: Floats) -> Floats:
        """[draw, fleet], as limits count it."""
        return self.catch(self.limit_rates, numbers, intensity)


_BY_DRAW = [field.name for field in fields(Stock)].index("harvest_weight")


def mean_survival(mortality: Floats) -> Floats:
    """(1 - exp(-Z)) / Z: the mean fraction alive over the year."""
    mortality = np.maximum(mortality, 1e-300)
    return -np.expm1(-mortality) / mortality


def ratio(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """top / bottom, where bottom is above zero."""
    with np.errstate(over="ignore"):
        return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1.0), otherwise)


def a_year_older(survivors: Floats) -> Floats:
    """Along the last axis, which ends in a plus group. The first age is left empty."""
    older = np.zeros_like(survivors)
    older[..., 1:] = survivors[..., :-1]
    older[..., -1] += survivors[..., -1]
    return older
