"""One run of a `scaa prep` command: what it read, what it warns of and what it writes.

Steps share a folder, so each leaves a record of its own files beside them. A file that is in no
record may be the user's own work, and is replaced only with --overwrite.
"""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import typer

from scaa.cli.common import NOT_CONVERGED, console, print_warnings
from scaa.cli.remarks import print_notes
from scaa.io.portable import short_name
from scaa.io.results.summary import build_summary
from scaa.io.results.writing import csv_bytes, write_file, write_json
from scaa.io.tables import reading as tables
from scaa.io.tables.cells import name_key
from scaa.io.tables.errors import errors_file, errors_frame, errors_name, read_errors
from scaa.prep import NotConvergedWarning, PrepWarning
from scaa.prep.samples import SmallFishWarning
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding, finding, messages
from scaa.spec.remarks import Remarks
from scaa.spec.sampling_error import ATTRIBUTE
from scaa.spec.version import VERSION

Frame = TypeVar("Frame", pd.DataFrame, pd.Series)

_ALIASES = {
    "year": ("yr",),
    "length": ("length_mm", "total_length", "total_length_mm"),
    "weight": ("weight_kg",),
    "mature": ("maturity",),
    "sex": ("gender",),
    "count": ("n", "frequency", "number_of_fish"),
    "area": ("recovery_area", "recovery_site", "recruitment_site"),
    "true_age": ("known_age",),
    "released": ("releases",),
    "year_class": ("cohort",),
}


def _shortened(option: Any) -> Any:
    if isinstance(option, list | tuple):
        return list(map(_shortened, option))
    return short_name(option) if isinstance(option, str | Path) else option


class PrepRun:
    def __init__(self, context: typer.Context) -> None:
        self._command = str(context.info_name)
        self._options = dict(context.params)
        self._out = Path(self._options.pop("out"))
        self._overwrite = self._options.pop("overwrite")
        prefix = self._options["prefix"]
        if not re.fullmatch(r"[\w-]{0,60}", prefix):
            raise InputError(f"--prefix takes letters, digits, _ and -, not '{prefix}'.")
        self._prefix = prefix and f"{prefix.rstrip('_')}_"
        self._inputs: dict[Path, str] = {}
        self._notes: list[str] = []
        self._length_headers: list[str] = []
        self._tables: dict[str, pd.DataFrame] = {}

    def records(
        self, source: str, *, chosen: str | None = None, **columns: Sequence[str]
    ) -> pd.DataFrame:
        """A table of records. FILE#COLUMN names the column to use as the number `chosen`."""
        return self._records(source, chosen, columns)[0]

    def fish(
        self, source: str, *, chosen: str = "count", remedy: str = "", **columns: Sequence[str]
    ) -> pd.DataFrame:
        """Records of fish, or of groups with a `count`. The step deals with any blanks."""
        columns["gaps"] = [*columns.get("integers", ()), *columns.get("texts", ())]
        columns["numbers"] = [*columns.get("numbers", ()), "count"]
        columns["optional"] = [*columns.get("optional", ()), "count"]
        table, unused = self._records(source, chosen, columns)
        others = unused.drop(columns=list(table), errors="ignore")
        require_fish(pd.concat([table, others], axis=1), list(table), remedy)
        return table

    def _records(
        self, source: str, chosen: str | None, columns: dict[str, Any]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The columns asked for, and the others."""
        where = tables.parse_source(source)
        asked = {name for group in columns.values() for name in group}
        others = {name_key(each) for n in asked - {chosen} for each in (n, *_ALIASES.get(n, ()))}
        names = {}
        if chosen and where.column and name_key(where.column) not in others:
            names = {chosen: where.column}
            columns["numbers"] = [names.get(name, name) for name in columns["numbers"]]
            columns["optional"] = [n for n in columns.get("optional", ()) if n != chosen]
            asked.add(where.column)
        aliases = {name: sorted(set(alike) - asked) for name, alike in _ALIASES.items()}
        table = tables.read_records(where, aliases=aliases, with_unused=True, **columns)
        unused = pd.DataFrame(table.attrs.pop("unused"), index=table.index)
        if header := table.attrs.pop("headers").get("length"):
            self._length_headers.append(name_key(header))
        console.print(f"Read {len(table):,} rows of {where.path}: {', '.join(table.columns)}.")
        table = self._noted(source, table).rename(columns={new: old for old, new in names.items()})
        for name in (
            {"year", "stocking_site", "true_age"} & set(table) & set(columns.get("gaps", ()))
        ):
            blank = table[name].isna() | table[name].isin([""])
            if blank.mean() > 1 / 3:
                raise InputError(
                    f"{source}, row {blank.idxmax()}: there is no {name} in this or "
                    f"{blank.sum() - 1} other rows. Give it in every row, not only a group's first."
                )
        return table, unused

    @property
    def in_millimetres(self) -> bool:
        """Whether all the lengths that were read say so in their header."""
        return {header.endswith("mm") for header in self._length_headers} == {True}

    def _noted(self, source: str, table: Frame) -> Frame:
        """Note that `table` came from `source`."""
        self._inputs[tables.parse_source(source).path] = table.attrs["sha256"]
        self._notes.extend(table.attrs["notes"])
        table.attrs = {key: value for key, value in table.attrs.items() if key != "rows"}
        return table

    def labelled(self, source: str, index: str) -> pd.DataFrame:
        return self._noted(source, tables.read_labelled(source, index=index))

    def series(self, source: str, index: str = "year") -> pd.Series:
        return self._noted(source, tables.read_series(source, index=index))

    def composition(self, source: str) -> pd.DataFrame:
        return self._noted(source, tables.read_by_age(source, composition=True))

    def lengths(self, source: str) -> pd.DataFrame:
        self._length_headers.append("")
        table = self._noted(source, tables.read_by_age(source))
        if table.attrs["every_year"]:
            raise InputError(f"{source} has no years. It needs a row for each year of the model.")
        return self.with_errors(source, table, table.index.tolist(), table.columns.tolist())

    def with_errors(
        self, source: str, table: pd.DataFrame, rows: list, columns: list
    ) -> pd.DataFrame:
        """`table`, with any sampling error that is beside its file."""
        where = tables.parse_source(source)
        if file := errors_file(where):
            table.attrs[ATTRIBUTE] = read_errors(where, rows, columns)
            self._inputs[file] = hashlib.sha256(file.read_bytes()).hexdigest()
        return table

    def refuse_plus_group(self, source: str, column: str, needed: int | None, remedy: str) -> None:
        """Stop if an age like '15+' would be taken as exact: it must be `needed` or more."""
        where = replace(tables.parse_source(source), column=None)
        aliases = {column: _ALIASES.get(column, ())}
        labels = tables.read_records(
            where, texts=[column], integers=["year"], optional=[column, "year"], aliases=aliases
        ).get(column, pd.Series())
        for label in labels.unique():
            match = re.fullmatch(r"\D*(\d+)\s*(\+|plus)|(?:>=?|\u2265)\s*(\d+)", label.lower())
            if match and (needed is None or int(match[1] or match[3]) < needed):
                raise InputError(f"{where} has the {column} '{label}', a plus group. {remedy}")

    def save(self, name: str, table: pd.DataFrame, *, show: bool = False, by: str = "") -> None:
        """Queue a table for writing. Whole-number columns are ages, the last a plus group.

        by: the header of its rows, if its sampling error is to be written too.
        """
        errors = table.attrs.get(ATTRIBUTE) if by else None
        if table.columns.name == "age":
            table = table.rename(columns={table.columns[-1]: f"{table.columns[-1]}+"})
        table = table.rename_axis(columns=None)
        table = table.reset_index() if any(table.index.names) else table
        self._tables[f"{self._prefix}{name}.csv"] = table
        if errors:
            self._tables[errors_name(f"{self._prefix}{name}.csv")] = errors_frame(errors, by)
        if show:
            text = table.to_string(
                index=False, na_rep="", float_format=_short, max_rows=40, max_cols=22
            )
            console.print(f"\n{text}\n")

    def write(self, findings: list[Finding], converged: bool) -> None:
        record_name = f"{self._prefix}{self._command.replace('-', '_')}.json"
        earlier = _read_record(self._out / record_name)
        contents = {name: csv_bytes(table) for name, table in self._tables.items()}
        for name in (*contents, record_name):
            self._check(name, earlier, is_record=name == record_name)
        for name, content in contents.items():
            write_file(self._out / name, content)
        for name in {*map(errors_name, contents)} - {*contents}:
            # Remove the old error file of a table that no longer has a sampling error.
            with suppress(OSError):
                if (earlier or {}).get(name) == _digest((self._out / name).read_bytes()):
                    (self._out / name).unlink()
        left = {
            name: digest
            for name, digest in (earlier or {}).items()
            if name not in contents and (self._out / name).is_file()
        }
        findings = findings + [
            finding("table_of_earlier_run", f"{name} is from an earlier run, with other options.")
            for name in left
        ]
        entries = {
            "scaa_version": VERSION,
            "command": self._command,
            "options": {key: _shortened(value) for key, value in self._options.items()},
            "inputs": {short_name(path): digest for path, digest in self._inputs.items()},
            "outputs": left | {name: _digest(content) for name, content in contents.items()},
            "converged": converged,
            "notes": self._notes,
        }
        write_json(build_summary(entries, findings), self._out / record_name)
        print_warnings(messages(findings))
        print_notes(self._notes)
        console.print(f"Wrote {', '.join(contents)} in {self._out}.")

    def _check(self, name: str, earlier: dict[str, str] | None, *, is_record: bool) -> None:
        path = self._out / name
        if not os.path.exists(path):
            return
        if any(path.samefile(source) for source in self._inputs):
            raise InputError(f"{path} is an input, so it is not replaced. Use --out or --prefix.")
        if not path.is_file():
            raise InputError(f"{path} is a folder. Use another --out or --prefix.")
        try:
            same = (earlier or {}).get(name) == _digest(path.read_bytes())
        except OSError as error:
            raise InputError(f"Cannot open {path}. Close it in any other program.") from error
        if not (self._overwrite or (earlier is not None if is_record else same)):
            raise InputError(
                f"{path} has been edited, or was not made by this command, so nothing was "
                "written. Use another --out or --prefix, or --overwrite to replace it."
            )


@contextmanager
def running(context: typer.Context) -> Iterator[PrepRun]:
    """A step whose tables are written if the block ends without an error."""
    step = PrepRun(context)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PrepWarning)
        yield step
    ignored = SmallFishWarning if step.in_millimetres else None
    remarks = Remarks()
    for each in caught:
        if not isinstance(each.message, PrepWarning):
            remarks.warn("library_warning", str(each.message))
        elif each.category is not ignored:
            remarks.add(each.message.finding)
    converged = not any(warning.category is NotConvergedWarning for warning in caught)
    step.write(remarks.findings, converged)
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.4g}"


def _digest(content: bytes) -> str:
    # Git on Windows changes line ends, which is not an edit.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _read_record(path: Path) -> dict[str, str] | None:
    """The files that an earlier run wrote, or None if `path` is not its record."""
    try:
        return dict(json.loads(path.read_bytes())["outputs"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
