"""A whole assessment: its settings and the tables that they name."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from scaa.spec.errors import Collector, InputError, suggest
from scaa.spec.extensions import Extension
from scaa.spec.findings.record import Finding
from scaa.spec.lazy import pd
from scaa.spec.sampling_error import ATTRIBUTE
from scaa.spec.settings.base import table_references
from scaa.spec.settings.model import Settings
from scaa.spec.settings.parsing import as_document, change_settings, parse_settings
from scaa.spec.table import Table

_CONTENT = ("rows", "columns", "values", "errors")  # of a table


@dataclass(frozen=True, eq=False)
class Spec:
    """A model's settings and tables, as `scaa.load` returns them. It cannot be changed in place.

    Attributes:
        settings: The content of the model file. docs/settings.md describes it.
        tables: Each table, under the dotted key of the setting that names it.
        folder: Where the tables were read.
        hashes: The SHA-256 of the model's own files.
        findings: The warnings of the reader of those files.

    Example:
        >>> spec = scaa.load("wiim")
        >>> spec.name, spec.years, spec.oldest
        ('WIIM', range(1986, 2018), '20+')
    """

    settings: Settings
    tables: Mapping[str, Table] = field(repr=False)
    folder: str = ""
    hashes: Mapping[str, str] = field(default_factory=dict, repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        used = {}
        for path, _, text in table_references(self.settings):
            if path not in self.tables:
                raise InputError(
                    f"{path} names the table '{text}', which has not been read. "
                    "Use scaa.load(model, settings=...) to change a table's file."
                )
            used[path] = self.tables[path]
        object.__setattr__(self, "tables", used)

    def __repr__(self) -> str:
        years, ages = self.years, self.ages
        return f"<Spec {self.name}: {years[0]}-{years[-1]}, ages {ages[0]}-{self.oldest}>"

    @property
    def name(self) -> str:
        """The name that the model file gives."""
        return self.settings.name

    @property
    def years(self) -> range:
        """The years of the model, from the first to the last."""
        return range(self.settings.first_year, self.settings.last_year + 1)

    @property
    def ages(self) -> range:
        """The ages of the model, from the first to the last."""
        return range(self.settings.first_age, self.settings.last_age + 1)

    @property
    def oldest(self) -> str:
        """The label of the oldest age."""
        return f"{self.settings.last_age}{'+' * self.settings.plus_group}"

    @property
    def extensions(self) -> tuple[Extension, ...]:
        """The user's functions that it was loaded with."""
        return self.settings.extensions

    @cached_property
    def fingerprint(self) -> str:
        """A digest that is the same for equal settings and numbers, wherever their files are."""
        settings = as_document(self.settings)
        settings.pop("tables", None)
        settings.pop("checked", None)  # a mark changes no result
        tables = {
            path: [value for key, value in table.to_document().items() if key in _CONTENT]
            for path, table in self.tables.items()
        }
        names = sorted(each.name for each in self.extensions if each.kind == "term")
        text = json.dumps([settings, tables, *names], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def table(self, path: str) -> pd.DataFrame:
        """Give a copy of one table.

        Args:
            path: The dotted key of the setting that names it.

        Returns:
            Its numbers as they were read, with NaN for a blank cell.

        Example:
            >>> scaa.load("wiim").table("biology.weight").columns[:3].tolist()
            [1, 2, 3]
        """
        return self._table(path).to_frame()

    def _table(self, path: str) -> Table:
        if path not in self.tables:
            raise InputError(f"No table is read for '{path}'. {suggest(path, self.tables)}")
        return self.tables[path]

    def with_settings(self, changes: Mapping[str, Any]) -> Spec:
        """Make a copy with some settings changed. To name another table, use `scaa.load`.

        Args:
            changes: The new value at each dotted key. None removes a setting.

        Returns:
            The new spec.

        Example:
            >>> scaa.load("wiim").with_settings({"last_year": 2015})
            <Spec WIIM: 1986-2015, ages 1-20+>
        """
        settings = change_settings(self.settings, changes)
        require_same_folder(self, settings)
        before = {path: text for path, _, text in table_references(self.settings)}
        same = [path for path, _, text in table_references(settings) if before.get(path) == text]
        tables, findings = {path: self.tables[path] for path in same}, findings_after(self, changes)
        return replace(self, settings=settings, tables=tables, findings=findings)

    def with_tables(self, tables: Mapping[str, pd.DataFrame | pd.Series | Table]) -> Spec:
        """Make a copy with some tables replaced.

        Args:
            tables: The new table at each dotted key, labelled as `table` returns it.

        Returns:
            The new spec.

        Example:
            >>> spec = scaa.load("wiim")
            >>> heavier = spec.with_tables({"biology.weight": 1.1 * spec.table("biology.weight")})
            >>> heavier.fingerprint == spec.fingerprint
            False
        """
        changed = dict(self.tables)
        with Collector() as errors:
            for path, table in tables.items():
                with errors.attempt():
                    old = self._table(path)
                    new = table if isinstance(table, Table) else _labelled_like(old, table, path)
                    changed[path] = new
        return replace(self, tables=changed)

    def to_document(self) -> dict[str, Any]:
        """Give the spec as plain values that JSON can hold.

        Returns:
            Its settings and tables. A user's functions are described, but their code is left out.

        Example:
            >>> scaa.load("wiim").to_document()["settings"]["last_year"]
            2017
        """
        extensions = [extension.to_document() for extension in self.extensions]
        return {
            "settings": as_document(self.settings),
            "tables": {path: table.to_document() for path, table in self.tables.items()},
            "folder": self.folder,
            "hashes": dict(self.hashes),
            **(
                {"findings": [each.to_document() for each in self.findings]}
                if self.findings
                else {}
            ),
            **({"extensions": extensions} if extensions else {}),
        }

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Spec:
        """Make a spec from plain values.

        Args:
            document: What `to_document` returned.

        Returns:
            The same spec, without the code of any user's functions.

        Example:
            >>> scaa.Spec.from_document(scaa.load("wiim").to_document())
            <Spec WIIM: 1986-2017, ages 1-20+>
        """
        tables = {path: Table.from_document(table) for path, table in document["tables"].items()}
        saved = document.get("extensions", ())
        extensions = tuple(Extension(**each, function=None) for each in saved)
        settings = parse_settings(document["settings"], extensions=extensions)
        findings = tuple(map(Finding.from_document, document.get("findings", ())))
        return cls(settings, tables, document["folder"], document["hashes"], findings)


def with_extensions(spec: Spec, extensions: tuple[Extension, ...]) -> Spec:
    """A copy of the spec with these extensions in place of its own."""
    return replace(spec, settings=parse_settings(as_document(spec.settings), spec.name, extensions))


def findings_after(spec: Spec, changes: Mapping[str, Any]) -> tuple[Finding, ...]:
    """What a reader said of a setting no longer holds once the user has given that setting."""
    return tuple(each for each in spec.findings if each.setting not in changes)


def require_same_folder(spec: Spec, settings: Settings) -> None:
    if settings.tables != spec.settings.tables:
        raise InputError(
            "`tables` cannot be changed once the tables are read. Load the model file with the "
            "other folder as its data, or change the file name of each table."
        )


def _labelled_like(old: Table, frame: pd.DataFrame | pd.Series, path: str) -> Table:
    """A table from Python has been through no reader, so its shape is checked here."""
    remedy = f"Label it as spec.table('{path}') is labelled."
    try:
        new = Table.from_frame(frame)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{path} needs a pandas table of numbers. {remedy}") from None
    if old.columns == ("value",) and len(new.columns) != 1:
        raise InputError(f"{path} needs one column of values, indexed by year. {remedy}")
    axes = []
    for axis, labels, before in (("row", new.rows, old.rows), ("column", new.columns, old.columns)):
        if before and all(isinstance(label, int) for label in before):
            texts = [str(label).removesuffix(".0") for label in labels]
            if odd := [text for text in texts if not text.removeprefix("-").isdecimal()]:
                raise InputError(f"{path}: the {axis} '{odd[0]}' is not a year or age. {remedy}")
            labels = tuple(map(int, texts))
        if len(set(labels)) < len(labels):
            raise InputError(f"{path} has a {axis} twice. Keep one.")
        axes.append(labels)
    rows, columns = axes
    values = new.values
    if old.columns == ("value",):
        columns = old.columns
    elif set(columns) == set(old.columns):
        values, columns = values[:, [columns.index(column) for column in old.columns]], old.columns
    # The old table's errors stay, so that an edit is noticed as it would be in a file.
    errors = new.errors if ATTRIBUTE in frame.attrs else old.errors
    return Table(rows, columns, values, plus_group=old.plus_group, errors=errors)
