"""What a check finds, and its words."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from scaa.spec.table import Table

# Gravest first. A mark names one of these.
BEFORE_FIT = ("code", "empty", "zero", "unit", "jump", "step", "shape", "total", "impossible")
AFTER_FIT = ("level", "residual", "misfit", "estimate", "prior")
KINDS = BEFORE_FIT + AFTER_FIT
LISTED = 3  # cells in one message


class Cell(NamedTuple):
    """A suspect value, or a run of them. No years means all years, and no age all ages."""

    years: tuple[int, ...]
    text: str
    age: int | None = None


class Finding(NamedTuple):
    """Like cells of one table. `suspects` are the settings at fault, likeliest first."""

    kind: str
    suspects: tuple[str, ...]
    cells: tuple[Cell, ...]
    remark: str

    @property
    def years(self) -> set[int]:
        return {year for cell in self.cells for year in cell.years}

    @property
    def listing(self) -> str:
        # The latest years come first, as they bear most on advice.
        cells = sorted(self.cells, key=lambda cell: -max(cell.years, default=0))
        texts = [cell.text for cell in cells[:LISTED]]
        if len(cells) > LISTED:
            texts.append(f"and {len(cells) - LISTED} more")
        return "; ".join(texts)


def found(
    kind: str, suspects: str | Iterable[str], cells: Iterable[Cell] | str, remark: str
) -> list[Finding]:
    """One finding, or none if there are no cells. A text is about the table as a whole."""
    listed = (Cell((), cells),) if isinstance(cells, str) else tuple(cells)
    paths = (suspects,) if isinstance(suspects, str) else tuple(dict.fromkeys(suspects))
    return [Finding(kind, paths, listed, remark)] if listed and paths else []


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
