"""An immutable table of numbers that remembers where it came from."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scaa.spec.lazy import pd
from scaa.spec.sampling_error import ATTRIBUTE, Errors

Floats = NDArray[np.float64]

# The one row of a table by age that serves every year.
EVERY_YEAR = -1
# The source of a table that a model drew.
SIMULATED = "simulated"


@dataclass(frozen=True, eq=False)
class Table:
    """Rows are years, year classes, ages or sites. NaN is a blank cell."""

    rows: tuple[Any, ...]
    columns: tuple[Any, ...]
    values: Floats
    source: str = "a table given in Python"
    lines: Mapping[Any, int] = field(default_factory=dict)  # row label -> row in the file
    notes: tuple[str, ...] = ()
    sha256: str = ""
    plus_group: bool = False
    nudged: bool = False  # changed a little to find its influence: counts need not be whole
    errors: Errors = field(default_factory=Errors)
    # While a model's errors are looked for: the rows in which a bad cell was left blank.
    refused_rows: frozenset[Any] = frozenset()
    coded: bool = False  # some of its blanks were codes for a missing value

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=float).reshape(len(self.rows), len(self.columns))
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame | pd.Series) -> Table:
        """From a pandas object, with the provenance that the table reader leaves in `attrs`."""
        attrs = frame.attrs
        table = frame.to_frame("value") if isinstance(frame, pd.Series) else frame
        rows = (EVERY_YEAR,) if attrs.get("every_year") else tuple(table.index.tolist())
        refused = attrs.get("refused_rows", ())
        return cls(
            rows,
            tuple(table.columns.tolist()),
            table.to_numpy(dtype=float),
            source=attrs.get("source", cls.source),
            lines=dict(attrs.get("rows", {})),
            notes=tuple(attrs.get("notes", ())),
            sha256=attrs.get("sha256", ""),
            plus_group=bool(attrs.get("plus_group", False)),
            errors=Errors(attrs.get(ATTRIBUTE, ())),
            refused_rows=frozenset(rows if attrs.get("every_year") and refused else refused),
            coded=bool(attrs.get("coded", False)),
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values.copy(), index=list(self.rows), columns=list(self.columns))

    def with_values(self, values: ArrayLike) -> Table:
        return replace(self, values=np.asarray(values), sha256="")

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(self.rows)}

    def at(self, labels: Sequence[Any]) -> Floats:
        """The rows with these labels, NaN where there is none."""
        absent = self._positions.get(EVERY_YEAR, len(self.rows))
        padded = np.vstack([self.values, np.full(len(self.columns), np.nan)])
        return padded[[self._positions.get(label, absent) for label in labels]]

    def refused(self, labels: Sequence[Any]) -> NDArray[np.bool_]:
        """Which of these rows have had an error reported already."""
        return np.isin(labels, list(self.refused_rows)) | (EVERY_YEAR in self.refused_rows)

    @property
    def file(self) -> str:
        """`source` without its column. A # before the file's extension is part of its name."""
        named = re.match(r"(?i).*?\.(csv|tsv|txt|xlsx|xlsm)(?=[!#]|$)[^#]*", self.source)
        return named[0] if named else self.source.split("#")[0]

    def where(self, label: Any) -> str:
        """The file and row of a label, for a message."""
        return f"{self.source}, row {self.lines[label]}" if label in self.lines else self.source

    def to_document(self) -> dict[str, Any]:
        return {
            "rows": list(self.rows),
            "columns": list(self.columns),
            "values": np.where(np.isnan(self.values), None, self.values).tolist(),  # type: ignore[call-overload]
            "source": self.source,
            "notes": list(self.notes),
            "sha256": self.sha256,
            "plus_group": self.plus_group,
            **({"coded": True} if self.coded else {}),
            **({"errors": list(map(list, self.errors))} if self.errors else {}),
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Table:
        sequences = {key: tuple(document[key]) for key in ("rows", "columns", "notes")}
        return cls(**{**document, **sequences, "errors": Errors(document.get("errors", ()))})


class Unread(Table):
    """Stands for a table that could not be read. It has no content, so any use of it fails."""

    def __init__(self, source: str) -> None:
        object.__setattr__(self, "source", source)
