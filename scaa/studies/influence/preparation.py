"""From a model's numbers to the arrays that the equations take, and the derivative of that step.

Tables are worked up in NumPy and pandas, where JAX cannot follow, so this one step is differenced.
That takes no fit. Cells that reach no array in common are changed together (Curtis et al. 1974).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scaa.advice.assumptions import advice_of, read_assumptions
from scaa.advice.rules import read_rules
from scaa.advice.scenarios import advised_plan
from scaa.advice.strains import driving_strains, own_strains
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit
from scaa.problem.assembly import Problem, build_problem
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.spec.table import Floats
from scaa.strains.sources import Source, open_source
from scaa.strains.stocking import as_numbers
from scaa.studies.influence.numbers import Number, scaled, with_values
from scaa.studies.influence.quantities import Future, Response, flattened

STEP = 5e-7  # relative; within the rounding that sums of shares and proportions are allowed


@dataclass(frozen=True, eq=False)
class Preparation:
    fit: Fit
    quantities: Sequence[Response]

    @cached_property
    def base(self) -> Floats:
        return self.arrays(self.fit.spec)

    @cached_property
    def _estimates(self) -> Floats:
        return fitted_values(self.fit)

    @cached_property
    def _source(self) -> Source:
        return open_source(self.fit, Remarks())

    def future(self, problem: Problem) -> Future | None:
        kinds = {each.kind for each in self.quantities}
        if not kinds & {"esbi", "limit", "point"}:
            return None
        spec = problem.spec
        strains = own_strains(spec) if "esbi" in kinds else driving_strains(spec)
        if strains and spec.settings.esbi and spec.settings.esbi.stocking_as == "numbers":
            table = spec.tables["esbi.stocking"]
            hatchery = as_numbers(self._source, table, spec.years[-1], Remarks())
            strains = replace(strains, hatchery=hatchery)
        fished = self.fit.array("F").max(axis=2, initial=0) > 0
        return Future(
            read_assumptions(problem, spec, fished, strains, Remarks()),
            advised_plan(spec, strains),
            read_rules(spec),
            np.array(advice_of(spec).spr),
            spec.settings.biology.female_fraction,
        )

    def arrays(self, spec: Spec) -> Floats:
        """All in one vector. A parameter that is fixed, or is on a bound, goes with its setting."""
        problem, base, values = build_problem(spec), self.fit.problem, self._estimates
        if problem.layout != base.layout:
            raise InputError("The change alters the model's structure.")
        new, old = problem.parameters, base.parameters
        with np.errstate(invalid="ignore"):
            moves = np.select(
                [~old.free, values <= old.lower, values >= old.upper],
                [new.start - old.start, new.lower - old.lower, new.upper - old.upper],
            )
        return flattened(values + moves, problem.data, self.future(problem))

    def change(self, scale: Callable[[float], Spec]) -> Floats | None:
        """d arrays / d ln factor, from one side at the end of a range. None if it has none."""
        sides = []
        for step in (STEP, -STEP):
            try:
                sides.append((self.arrays(scale(1 + step)) - self.base) / step)
            except InputError:
                continue
        if not sides:
            return None
        # A jump is no derivative: writing out a default can take the place of another setting.
        jumps = np.abs(sides[0] - sides[-1]) * STEP > 1e-4 * (np.abs(self.base) + 1e-6)
        return np.zeros_like(self.base) if jumps.any() else np.mean(sides, axis=0)

    def of_setting(self, number: Number, slopes: Floats) -> Floats:
        """[quantity]: d quantity / d ln value. `slopes` is d quantity / d arrays."""
        if not number.value:
            return np.zeros(len(slopes))
        change = self.change(lambda factor: scaled(self.fit.spec, number, factor))
        return np.full(len(slopes), np.nan) if change is None else _product(slopes, change)

    def of_cells(self, path: str, cells: Sequence[Number], slopes: Floats) -> Floats:
        """[cell, quantity], likewise."""
        spec, found = self.fit.spec, np.zeros((len(cells), len(slopes)))
        values = spec.tables[path].values
        filled = np.flatnonzero([cell.value for cell in cells])
        if not len(filled):
            return found
        rows, columns = np.array([cell.place for cell in cells if cell.value]).T

        def with_cells(chosen: np.ndarray, factor: float | Floats) -> Spec:
            changed = values.copy()
            changed[rows[chosen], columns[chosen]] *= factor
            return with_values(spec, path, changed)

        # Unequal steps, as equal ones cancel in a row of proportions.
        uneven = 1 - STEP * np.random.default_rng(0).uniform(0.3, 1, len(filled))
        matters = slopes.any(axis=0)
        reach = np.full(len(filled), -1, dtype=object)  # the arrays' entries, as bits
        for chosen in _probes(rows, columns):
            try:
                moved = self.arrays(with_cells(chosen, uneven[chosen])) != self.base
            except InputError:
                moved = matters
            reach[chosen] &= _bits(moved & matters)
        for group in _apart(reach):
            change = self.change(lambda factor, group=group: with_cells(group, factor))  # type: ignore[misc]
            for cell in group:
                if change is None:
                    found[filled[cell]] = self.of_setting(cells[int(filled[cell])], slopes)
                else:
                    found[filled[cell]] = _product(
                        slopes, change * _flags(reach[cell], len(change))
                    )
        return found


def _product(slopes: Floats, change: Floats) -> Floats:
    """The slope in an entry that is only a mask may be NaN, and such an entry does not change."""
    changed = np.flatnonzero(change)
    return slopes[:, changed] @ change[changed]


def _probes(rows: np.ndarray, columns: np.ndarray) -> Iterator[np.ndarray]:
    """Sets of cells. A cell can reach only what changes with every set that it is in.

    In a Gray code neighbours differ by one bit, so what two years reach is put down to no third.
    """
    if len(rows) == 1:
        yield np.ones(1, dtype=bool)
    for positions in (rows, columns):
        code = positions ^ (positions >> 1)
        for bit in range(int(code.max()).bit_length()):
            half = (code >> bit) & 1 == 1
            if half.any() and not half.all():
                yield from (half, ~half)


def _apart(reach: np.ndarray) -> list[np.ndarray]:
    """Groups of the cells that reach anything, within which no two reach the same entry."""
    groups: list[list[int]] = []
    taken: list[int] = []
    for cell in np.flatnonzero(reach).tolist():
        free = next((at for at, bits in enumerate(taken) if not bits & reach[cell]), len(taken))
        if free == len(taken):
            groups.append([])
            taken.append(0)
        groups[free].append(cell)
        taken[free] |= reach[cell]
    return [np.array(group) for group in groups]


def _bits(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _flags(bits: int, size: int) -> np.ndarray:
    packed = np.frombuffer(bits.to_bytes(-(-size // 8), "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little")
