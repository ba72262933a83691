"""The table of each strain's observed and expected share of wild recruits."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from scaa.inputs.strains import strain_key
from scaa.io.models.shipped import lake_michigan_table
from scaa.io.portable import with_short_source
from scaa.io.tables.cells import name_key
from scaa.io.tables.reading import read_records
from scaa.spec.errors import InputError, suggest

GeneticTable: TypeAlias = str | Path | pd.DataFrame | None

BASES = {"stocking": "expected_stocking", "model": "expected_model"}
# The northern units are those that give the northern RPIs of Ebener et al. (2024) exactly.
REGIONS = {
    "southern": ("ILL/IND", "MM58", "REFUGE", "WM56"),
    "northern": ("MM123", "MM4", "WM34"),
}
_TEXTS = ("study", "unit", "strain", "period", "region")
_NUMBERS = ("observed", *BASES.values())
_ALIASES = {
    "unit": ["mgt_unit", "management_unit"],
    "period": ["years"],
    "expected_stocking": ["exp_stocking"],
    "expected_model": ["exp_pop", "expected"],
}


def read_genetics(table: GeneticTable) -> pd.DataFrame:
    """Every column of _TEXTS and _NUMBERS. None reads the published table."""
    if isinstance(table, pd.DataFrame):
        rows = _from_frame(table)
    else:
        rows = read_records(
            lake_michigan_table("genetic_contributions.csv") if table is None else table,
            texts=_TEXTS,
            numbers=_NUMBERS,
            optional=("study", "period", "region", *BASES.values()),
            aliases=_ALIASES,
        )
        rows = with_short_source(rows)
    source = rows.attrs["source"]
    for column in (*_TEXTS, *_NUMBERS):
        if column not in rows:
            rows[column] = "" if column in _TEXTS else np.nan
    if rows[list(BASES.values())].isna().all(axis=None):
        raise InputError(
            f"{source} has no expected contributions. Add a column expected_stocking or "
            "expected_model."
        )
    for row in rows.index[rows["observed"].isna()][:1]:
        raise InputError(f"{source}, row {row}: observed is blank. Fill it in or remove the row.")
    for column in _NUMBERS:
        for row, value in rows[column][(rows[column] < 0) | (rows[column] > 1)].head(1).items():
            raise InputError(
                f"{source}, row {row}: {column} is {value:g}. Give a proportion from 0 to 1, or "
                "write a percentage with its sign."
            )
    for column in ("study", "period"):
        if (blank := rows[column] == "").any() and not blank.all():
            raise InputError(
                f"{source}, row {rows.index[blank][0]}: {column} is blank. Give it in every row."
            )
    rows["study"] = rows["study"].replace("", "all")
    if (rows["region"] == "").all():
        known = {name_key(unit): region for region, units in REGIONS.items() for unit in units}
        rows["region"] = [known.get(name_key(unit), "") for unit in rows["unit"]]
    for column in _TEXTS:  # each name as it was first spelt
        keys = rows[column].map(strain_key if column == "strain" else name_key)
        rows[column] = rows[column].groupby(keys).transform("first")
    return rows


def _from_frame(table: pd.DataFrame) -> pd.DataFrame:
    source = "The genetic table"
    spellings = {
        name_key(spelling): name
        for name in (*_TEXTS, *_NUMBERS)
        for spelling in (name, *_ALIASES.get(name, ()))
    }
    rows = table.rename(columns=lambda name: spellings.get(name_key(str(name)), name))
    rows = rows.set_axis(range(1, len(rows) + 1))
    for column in ("unit", "strain", "observed"):
        if column not in rows or rows[column].isna().any():
            raise InputError(f"{source} needs a column '{column}' with a value in every row.")
    try:
        rows = rows.astype({name: float for name in _NUMBERS if name in rows})
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} has a contribution that is not a number: {error}.") from None
    for column in rows.columns.intersection(_TEXTS):
        rows[column] = ["" if pd.isna(text) else str(text).strip() for text in rows[column]]
    rows.attrs = {"source": source}
    return rows


def select(
    rows: pd.DataFrame,
    *,
    study: str | None = None,
    region: str | None = None,
    units: Sequence[str] | None = None,
) -> pd.DataFrame:
    """The rows of one study, one region and some units. The start of a name will do for a study."""
    units = [units] if isinstance(units, str) else units
    for column, start in (("study", study), ("region", region)):
        if start:
            names = [x for x in rows[column].unique() if name_key(x).startswith(name_key(start))]
            rows = _having(rows, column, names if len(names) == 1 else [start])
    return _having(rows, "unit", units) if units else rows


def _having(rows: pd.DataFrame, column: str, names: Sequence[str]) -> pd.DataFrame:
    keys = rows[column].map(name_key)
    for name in names:
        if not (keys == name_key(name)).any():
            raise InputError(
                f"{rows.attrs['source']} has no {column} '{name}' among the rows chosen. "
                + suggest(name, set(rows[column]) - {""})
            )
    return rows[keys.isin([name_key(name) for name in names])]
