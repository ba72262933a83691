"""The tables that a model's settings name: reading each kind, and writing it back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from scaa.io.tables.errors import read_errors
from scaa.io.tables.reading import (
    TableSource,
    parse_source,
    read_by_age,
    read_labelled,
    read_records,
    read_series,
)
from scaa.spec.errors import Collector, InputError
from scaa.spec.lazy import pd
from scaa.spec.names import first_spellings
from scaa.spec.settings.base import TableKind
from scaa.spec.table import EVERY_YEAR, Table, Unread


def _keyed(records: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Records indexed by their first key, each combination of keys being there once."""
    attrs = dict(records.attrs)
    with Collector(attrs["source"], "row") as errors:
        for row, *labels in records.loc[records.duplicated(keys), keys].itertuples():
            values = ", ".join(f"{key} {label}" for key, label in zip(keys, labels, strict=True))
            errors.add(f"{attrs['source']}, row {row}: {values} is repeated. Keep one row.")
    attrs["rows"] = dict(zip(records[keys[0]].tolist(), records.index.tolist(), strict=True))
    frame = records.set_index(keys[0]).sort_index()
    if len(keys) > 1:
        frame = frame.pivot(columns=keys[1])
        frame.columns = pd.Index([" ".join(pair) for pair in frame.columns])
    frame.attrs = attrs
    return frame


def _origin_counts(source: TableSource) -> pd.DataFrame:
    aliases = {"stocked": ["hatchery"], "year_class": ["cohort"]}
    records = read_records(
        source, integers=["year_class"], numbers=["stocked", "wild"], aliases=aliases
    )
    return _keyed(records, ["year_class"])[["stocked", "wild"]]


def _kill_by_gear(source: TableSource) -> pd.DataFrame:
    records = read_records(source, integers=["year"], texts=["gear"], numbers=["dead", "released"])
    records["gear"] = records["gear"].map(first_spellings(records["gear"]))
    return _keyed(records, ["year", "gear"])


def _ogives(source: TableSource) -> pd.DataFrame:
    records = read_records(source, integers=["first_year", "last_year"], numbers=["a50", "scale"])
    return _keyed(records, ["first_year"])[["last_year", "a50", "scale"]]


READERS: dict[str, Callable[[TableSource], pd.DataFrame | pd.Series]] = {
    "series": read_series,
    "signed_series": lambda source: read_series(source, signed=True),
    "by_age": read_by_age,
    "composition": lambda source: read_by_age(source, composition=True),
    "ageing_error": lambda source: read_by_age(source, index="true_age"),
    "stocking": lambda source: read_labelled(source, index="year"),
    "movement": lambda source: read_labelled(source, index="stocking_site"),
    "origin_counts": _origin_counts,
    "kill_by_gear": _kill_by_gear,
    "ogives": _ogives,
    "strain_stocking": lambda source: read_labelled(source, index="year_class"),
}
ROW_HEADERS = {
    "ageing_error": "true_age",
    "movement": "stocking_site",
    "origin_counts": "year_class",
    "ogives": "first_year",
    "strain_stocking": "year_class",
}


def read_model_tables(
    references: Iterable[tuple[str, TableKind, str]], folder: Path, errors: Collector
) -> dict[str, Table]:
    """By the path of the setting that names each. One with errors gives what can be read of it."""
    tables: dict[str, Table] = {}
    for path, kind, text in references:
        tables[path] = Unread(text)
        try:
            source = parse_source(text, folder)
            table = tables[path] = replace(Table.from_frame(READERS[kind](source)), source=text)
            tables[path] = replace(table, errors=read_errors(source, table.rows, table.columns))
        except InputError as error:
            for message in error.messages:
                # Several settings may name one file.
                errors.add(f"{message} (The setting {path} names this table.)", cause=message)
            if error.rest is not None:
                tables[path] = replace(Table.from_frame(error.rest), source=text)
    return tables


def as_file(kind: TableKind, table: Table) -> pd.DataFrame:
    """The rows and columns of a CSV file from which `read_model_tables` gives this table."""
    frame = table.to_frame().rename_axis(ROW_HEADERS.get(kind, "year"))
    if kind == "kill_by_gear":
        pairs = [tuple(column.split(" ", 1)) for column in table.columns]
        frame.columns = pd.MultiIndex.from_tuples(pairs, names=[None, "gear"])
        return frame.stack("gear", future_stack=True).reset_index()
    if table.plus_group:
        frame = frame.rename(columns={table.columns[-1]: f"{table.columns[-1]}+"})
    if table.rows == (EVERY_YEAR,):
        return frame.iloc[0].rename("value").rename_axis("age").reset_index()
    return frame.reset_index()
