"""What a check finds, and its words."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from scaa.inputs.aligning import spans
from scaa.spec.findings.catalogue import MINOR, SERIOUS, SEVERITIES
from scaa.spec.findings.record import Finding, finding
from scaa.spec.table import Table

# Most severe first. A mark names one of these.
BEFORE_FIT = ("code", "empty", "zero", "unit", "jump", "step", "shape", "total", "impossible")
AFTER_FIT = ("level", "residual", "misfit", "estimate", "prior")
KINDS = BEFORE_FIT + AFTER_FIT
CODES = {kind: f"suspect_{kind}" for kind in KINDS}
LISTED = 3  # cells in a headline


class Cell(NamedTuple):
    """A suspect value, or a run of them. No years means all years, and no age all ages."""

    years: tuple[int, ...]
    text: str
    age: int | None = None
    expected: float | None = None
    effect: float = math.inf  # the share by which it can move a result, where that is known
    severity: str = SERIOUS


class Offset(NamedTuple):
    """Of some observations from what all the other data predict. NaN if those cannot say."""

    size: float  # the log of observed over predicted
    se: float
    effect: float  # how far they move the last spawning biomass, biomass or F, in logs


class LeftOut(Protocol):
    def __call__(self, series: str, row: int, column: int | None = None) -> Offset:
        """Of one year of a catch or index, or of one of that series' own columns in it."""


class Suspicion(NamedTuple):
    """Like cells of one table. `suspects` are the settings at fault, likeliest first."""

    kind: str
    suspects: tuple[str, ...]
    cells: tuple[Cell, ...]
    remark: str

    @property
    def years(self) -> set[int]:
        return {year for cell in self.cells for year in cell.years}

    @property
    def ranked(self) -> list[Cell]:
        """Worst first, and then the latest years, as they bear most on advice."""
        return sorted(self.cells, key=lambda cell: (-cell.effect, -max(cell.years, default=0)))

    def split(self) -> list["Suspicion"]:
        """The cells that matter, and the minor ones of other years: a mark covers whole years."""
        not_minor = {cell.years for cell in self.cells if cell.severity != MINOR}
        minor = [cell for cell in self.cells if cell.years not in not_minor]
        return [
            part for part in (self.without(minor), self._replace(cells=tuple(minor))) if part.cells
        ]

    @property
    def listing(self) -> str:
        texts = [cell.text for cell in self.ranked[:LISTED]]
        if len(self.cells) > LISTED:
            texts.append(f"and {len(self.cells) - LISTED} more")
        return "; ".join(texts)

    @property
    def others(self) -> str:
        """A sentence that places every cell which `listing` only counts, with a space after it."""
        rest = self.ranked[LISTED:]
        return f"The rest: {places(rest)}. " if rest else ""

    def without(self, cells: Collection[Cell]) -> "Suspicion":
        return self._replace(cells=tuple(cell for cell in self.cells if cell not in cells))


def places(cells: Sequence[Cell]) -> str:
    """As in "age 1 in 1984-2013; age 5 in 2017"."""
    by_age: dict[int | None, set[int]] = {}
    for cell in cells:
        if cell.years:
            by_age.setdefault(cell.age, set()).update(cell.years)
    dated = (("" if age is None else f"age {age} in ") + spans(own) for age, own in by_age.items())
    return "; ".join([*dated, *(cell.text for cell in cells if not cell.years)])


def as_record(suspicion: Suspicion, place: str, advice: str) -> Finding:
    ages = [cell.age for cell in suspicion.cells if cell.age is not None]
    return finding(
        CODES[suspicion.kind],
        f"{place}: {suspicion.listing}.",
        f"{suspicion.others}{suspicion.remark} {advice}",
        setting=suspicion.suspects[0],
        years=suspicion.years,
        ages=ages if len(ages) == len(suspicion.cells) else (),
        severity=min((cell.severity for cell in suspicion.cells), key=SEVERITIES.index),
    )


def found(
    kind: str, suspects: str | Iterable[str], cells: Iterable[Cell] | str, remark: str
) -> list[Suspicion]:
    """One finding, or none if there are no cells. A text is about the table as a whole."""
    listed = (Cell((), cells),) if isinstance(cells, str) else tuple(cells)
    paths = (suspects,) if isinstance(suspects, str) else tuple(dict.fromkeys(suspects))
    return [Suspicion(kind, paths, listed, remark)] if listed and paths else []


def named(paths: Iterable[str], tables: Mapping[str, Table]) -> str:
    """Settings with their files: "weight.csv (biology.weight, fleets.net.catch.weight)"."""
    by_source: dict[str, list[str]] = {}
    for path in paths:
        by_source.setdefault(tables[path].source if path in tables else "", []).append(path)
    return " and ".join(
        f"{source} ({', '.join(own)})" if source else ", ".join(own)
        for source, own in by_source.items()
    )


def exact(value: float) -> str:
    """As the user will find it in the file."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.5g}"
