"""Marks in the model file that say a finding has been checked.

A mark is "SETTING KIND YEARS CHECKSUM". The checksum is of the tables' values in those years,
so a mark outlives added years, peels and renamed files, and lapses when such a value changes.
"""

import re
import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from scaa.inputs.aligning import spans
from scaa.screening.findings import KINDS, Suspicion
from scaa.spec.table import Table

_YEARS = r"\d{1,4}(?:-\d{1,4})?"
_MARK = re.compile(rf"(.+) ({'|'.join(KINDS)}) ({_YEARS}(?:,{_YEARS})*) (\d{{6}})")


class Mark(NamedTuple):
    setting: str
    kind: str
    years: frozenset[int]
    checksum: str

    def __str__(self) -> str:
        return f"{self.setting} {self.kind} {spans(self.years).replace(' ', '')} {self.checksum}"

    @property
    def advice(self) -> str:
        key = str(self).replace("\\", "\\\\").replace('"', '\\"')
        return f'If it is right, add under [checked]: "{key}" = "why"'


def parse_mark(text: str) -> Mark | None:
    match = _MARK.fullmatch(text.strip())
    if not match:
        return None
    runs = [[int(year) for year in run.split("-")] for run in match[3].split(",")]
    years = frozenset(year for run in runs for year in range(run[0], run[-1] + 1))
    return Mark(match[1], match[2], years, match[4]) if years else None


def mark_for(finding: Suspicion, years: Iterable[int], tables: Mapping[str, Table]) -> Mark:
    rows = sorted(years)
    values = (tables[path].at(rows).ravel() for path in sorted(finding.suspects) if path in tables)
    text = " ".join(f"{value + 0.0:.6g}" for part in values for value in part.tolist())
    checksum = f"{zlib.crc32(text.encode()) % 10**6:06d}"
    return Mark(finding.suspects[0], finding.kind, frozenset(rows), checksum)


def covered(finding: Suspicion, mark: Mark, tables: Mapping[str, Table]) -> Suspicion:
    """The finding, with only the cells that this mark covers."""
    valid = mark[:2] == (finding.suspects[0], finding.kind)
    valid = valid and mark == mark_for(finding, mark.years, tables)
    cells = (cell for cell in finding.cells if valid and mark.years.issuperset(cell.years))
    return finding._replace(cells=tuple(cells))
