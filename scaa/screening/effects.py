"""How far a suspect value can move a result, which sets the severity of its finding.

A cell whose effect cannot be worked out stays serious.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from scaa.inputs.reading import Inputs
from scaa.screening.findings import Cell, LeftOut, Suspicion
from scaa.spec.findings.catalogue import MINOR, SERIOUS, WARNING
from scaa.spec.spec import Spec
from scaa.spec.table import Floats

RECENT = 3  # the years on which advice rests most
EARLIER = 0.5  # what a change counts for in a year before those
SERIOUS_EFFECT, WARNING_EFFECT = 0.1, 0.025  # shares of a result
UNFISHED, FISHED = 0.2, 0.6  # total mortalities that stand in for a fit's numbers at age
UNSEEN = 0.001  # the share of an age that no sample holds
SPAWNING = ("biology.weight", "biology.spawning_weight", "biology.maturity")


def severity_of(effect: float, least: str = MINOR) -> str:
    return least if effect < WARNING_EFFECT else WARNING if effect < SERIOUS_EFFECT else SERIOUS


@dataclass(frozen=True)
class Effects:
    """`arrays` and `left_out` are a fit's, and are empty before there is one."""

    spec: Spec
    inputs: Inputs
    arrays: Mapping[str, Floats]
    left_out: LeftOut | None

    def with_effects(self, suspicion: Suspicion, paths: list[str]) -> Suspicion:
        """Each cell gets its largest effect among the settings that use its table."""
        cells = (
            max((self._cell(path, cell) for path in paths), key=lambda each: each.effect)
            for cell in suspicion.cells
        )
        return suspicion._replace(cells=tuple(cells))

    def _cell(self, path: str, cell: Cell) -> Cell:
        if cell.age is None or cell.age not in self.spec.ages:
            return cell
        row = max(cell.years, default=self.spec.years[-1]) - self.spec.years[0]
        column, recent = cell.age - self.spec.ages[0], row >= len(self.spec.years) - RECENT
        owner, _, key = path.rpartition(".")
        if key == "observed" and owner in self.inputs.at_age:
            return cell if recent else self._observation(cell, owner, row, column)
        uses = list(self._uses(path, row, recent)) if cell.expected is not None else []
        if not uses:
            return cell
        effect = max(_share(values, fish, column, cell.expected or 0.0) for values, fish in uses)
        effect *= 1 if recent else EARLIER
        if owner in self.inputs.at_age and not recent:  # it enters only that year's yield
            effect = min(effect, WARNING_EFFECT)
        return cell._replace(effect=effect, severity=severity_of(effect))

    def _observation(self, cell: Cell, series: str, row: int, column: int) -> Cell:
        """It is never minor, since it also widens its series' SD, which `effect` leaves out."""
        data, effect = self.inputs.at_age[series], np.nan
        if self.left_out and data.used[row, column]:
            effect = self.left_out(series, row, column - data.bins.start).effect
        effect = float(np.fmax(effect, WARNING_EFFECT))
        return cell._replace(effect=effect, severity=severity_of(effect))

    def _uses(self, path: str, row: int, recent: bool) -> Iterator[tuple[Floats, Floats]]:
        """Each sum over ages that a table enters: its values, and what multiplies them.

        Recent values also serve the years to come, which will have other numbers at age.
        """
        biology, (owner, _, key) = self.inputs.biology, path.rpartition(".")
        if path in SPAWNING:
            values = getattr(biology, key)[row]
            other = (biology.spawning_weight if key == "maturity" else biology.maturity)[row]
            yield values, self._numbers(row) * other
            if recent:
                yield values, self._survivors(UNFISHED) * other
            gears = self._weighed_as_the_stock() if key == "weight" else []
        elif key == "weight" and (table := self._own_weights(owner)) is not None:
            values, gears = table[row], [owner.rpartition(".")[0]]
        else:
            return
        for gear in gears:
            shares = self._shares(gear)
            usual = self._numbers(row) if shares is None else shares.sum(axis=0)
            yield values, usual if shares is None or not shares[row].any() else shares[row]
            if recent:
                yield values, usual
            if owner in self.inputs.totals or owner in self.inputs.compositions:
                # The likelihood weighs the fish that the model predicts, seen or not.
                yield values, usual + UNSEEN * usual.sum()

    def _own_weights(self, owner: str) -> Floats | None:
        if owner in self.inputs.at_age:
            return self.inputs.at_age[owner].weight
        data = self.inputs.totals.get(owner) or self.inputs.compositions.get(owner)
        return data.per_fish if data else None

    def _weighed_as_the_stock(self) -> list[str]:
        """The fleets whose yield, or whose reported F, rests on biology.weight."""
        by_biomass = self.spec.settings.report.weighting == "biomass"
        return [
            f"fleets.{name}"
            for name, fleet in self.spec.settings.fleets.items()
            if by_biomass
            or all(part is None or part.weight is None for part in (fleet.catch, fleet.at_age))
        ]

    def _shares(self, gear: str) -> Floats | None:
        """[year, age]: of the fish that a gear was seen to take."""
        fish = np.zeros((len(self.spec.years), len(self.spec.ages)))
        if at_age := self.inputs.at_age.get(f"{gear}.at_age"):
            fish = np.nan_to_num(at_age.observed)
        elif ages := self.inputs.compositions.get(f"{gear}.composition"):
            fish[:, np.isin(self.spec.ages, ages.ages)] = ages.proportions
            # The first and last ages of a sample may hold the ages beyond them.
            fish = fish[:, np.clip(self.spec.ages, ages.ages[0], ages.ages[-1]) - self.spec.ages[0]]
        sums = fish.sum(axis=1, keepdims=True)
        return fish / np.where(sums > 0, sums, 1) if sums.any() else None

    def _numbers(self, row: int) -> Floats:
        return self.arrays["N"][row] if self.arrays else self._survivors(FISHED)

    def _survivors(self, mortality: float) -> Floats:
        """Fish with many ages in their model die more slowly."""
        mortality *= min(1, 10 / len(self.spec.ages))
        alive = np.exp(-mortality * np.arange(len(self.spec.ages)))
        alive[-1] /= 1 - np.exp(-mortality)
        return alive


def _share(values: Floats, fish: Floats, column: int, expected: float) -> float:
    """How far one value puts out a sum over ages, as a share of the sum that was expected."""
    error = (values[column] - expected) * fish[column]
    total = values @ fish - error
    return float(abs(error) / total) if total > 0 else np.inf if error else 0.0
