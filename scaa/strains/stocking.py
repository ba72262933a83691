"""The stocking table by strain, as numbers of fish or as shares of a fit's own recruits."""

from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from scaa.advice.strains import SOUTHERN, Hatchery, remark_on_shares, shared_out
from scaa.inputs.aligning import spans
from scaa.inputs.strains import strain_names
from scaa.io.models.shipped import lake_michigan_table
from scaa.io.portable import with_short_source
from scaa.io.tables.cells import name_key
from scaa.io.tables.reading import read_labelled
from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_YEARS
from scaa.spec.remarks import Remarks
from scaa.spec.table import Table
from scaa.strains.sources import Source

StockingTable: TypeAlias = str | Path | pd.DataFrame | None
_SETTING = "esbi.stocking"


def find_table(source: Source, given: StockingTable, remarks: Remarks) -> Table | None:
    """The caller's table, else the fit's, else the published one. None if nothing was stocked."""
    fit = source.fit
    if fit and not fit.spec.settings.recruitment.stocked:
        if given is not None:
            raise InputError(
                f"{source.name} models no hatchery fish, so it has no survival for a stocking "
                "table. Leave out --stocking, or add [recruitment.stocked] and fit again."
            )
        return None
    if isinstance(given, pd.DataFrame):
        table = _from_frame(given)
    elif given is not None or not fit:
        frame = read_labelled(given or lake_michigan_table(SOUTHERN), index="year_class")
        remarks.record(with_short_source(frame).attrs)
        table = Table.from_frame(frame)
    elif _SETTING in fit.spec.tables:
        table = fit.spec.tables[_SETTING]
    else:
        raise InputError(
            f"{source.name} has hatchery fish but no table of their strains. Give one, with a "
            "column year_class and a column per strain, as --stocking or as esbi.stocking."
        )
    strain_names(table)
    if empty := np.array(table.columns)[np.isnan(table.values).all(axis=0)].tolist():
        remarks.warn(
            "blank_as_no_fish",
            f"{table.source} is wholly blank for {', '.join(empty)}.",
            setting=_SETTING,
        )
    if given is None and source.kind == "matrices":
        remarks.warn(
            "default_stocking_table",
            "No stocking table was given, so the hatchery fish are those stocked from boats in "
            "all of southern Lake Michigan.",
            "For any other area, give its own with --stocking.",
        )
    return table


def _from_frame(frame: pd.DataFrame) -> Table:
    for column in frame.columns:
        if name_key(str(column)) in ("yearclass", "cohort"):
            frame = frame.set_index(column)
    try:
        classes, values = frame.index.to_numpy(dtype=float), frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        classes = values = np.array([-1.0])
    unlabelled = frame.index.name is None and classes[:1].tolist() == [0]
    by_year = "year" in map(name_key, map(str, [frame.index.name, *frame.columns]))
    valid = frame.index.is_unique and (classes % 1 == 0).all() and not np.isinf(values).any()
    if unlabelled or by_year or not valid or (values < 0).any():
        raise InputError(
            "The stocking table needs each year class once, as its index or as a column "
            "year_class, and a column per strain with numbers of zero or more."
        )
    rows, order = np.unique(classes.astype(int), return_index=True)
    return Table(tuple(rows.tolist()), tuple(map(str, frame.columns)), values[order])


def hatchery_of(
    source: Source, table: Table | None, use: str | None, last_year: int, remarks: Remarks
) -> Hatchery:
    """The hatchery fish to follow: none, the table's own, or a fit's recruits in its shares."""
    if table is None:
        years = range(source.years[0], last_year + 1)
        return Hatchery([], years, np.zeros((len(years), 0)), np.zeros((0, len(source.ages))))
    if use != "shares":
        return as_numbers(source, table, last_year, remarks)
    if source.fit is None:
        raise InputError(
            "Only a fit has stocked recruits of its own to split into shares. Use --stocking-as "
            "numbers, or give a fit."
        )
    hatchery = shared_out(source.fit.spec, table)
    remarks.note(
        f"The stocked recruits of {source.name} are split by the strain shares of "
        f"{Path(table.source).name}, so that strains plus wild fish are the fit's own population."
    )
    remark_on_shares(source.fit, table, remarks)
    return hatchery


def as_numbers(source: Source, table: Table, last_year: int, remarks: Remarks) -> Hatchery:
    """The table's own fish, each year class entering at the first age."""
    name = Path(table.source).name
    first_age = source.ages[0]
    entering = np.array(table.rows)[(table.values > 0).any(axis=1)] + first_age
    if entering.min() > last_year or entering.min() < source.years[0] - MAX_YEARS:
        raise InputError(
            f"{table.source} has year classes {table.rows[0]} to {table.rows[-1]}, and the results "
            f"are for {source.first_reported} to {last_year}. Check the year classes."
        )
    years = range(min(source.years[0], int(entering.min())), last_year + 1)
    classes = np.array(years) - first_age
    numbers = table.at(classes.tolist())
    remarks.notes.append(f"The fish of {name} are run forward under Z, as numbers.")
    if first_age != 1:
        remarks.warn(
            "stocking_not_yearlings",
            f"The first age is {first_age}, so {name} is read as numbers at age {first_age}, not "
            "as yearlings.",
            setting=_SETTING,
            ages=[first_age],
        )
    if years[0] < source.years[0]:
        remarks.warn(
            "stocked_before_z",
            f"Fish of {name} were stocked before Z starts, in {source.years[0]}. They are run "
            "forward to that year under its Z.",
            setting=_SETTING,
            years=range(years[0], source.years[0]),
        )
    blank, past = np.isnan(numbers), classes + first_age <= source.years[-1]
    if (blank.any(axis=1) & ~blank.all(axis=1)).any():
        remarks.notes.append(f"Blank cells of {name} are taken as no fish stocked.")
    if absent := classes[blank.all(axis=1) & past].tolist():
        remarks.warn(
            "year_classes_not_stocked",
            f"{name} says nothing of year classes {spans(absent)}, so they have no hatchery fish.",
            setting=_SETTING,
            years=absent,
        )
    if absent := classes[blank.all(axis=1) & ~past].tolist():
        remarks.notes.append(
            f"The projection has no stocking of year classes {spans(absent)}, which {name} "
            "lacks. Add planned stocking to include it."
        )
    none_before = np.zeros((len(table.columns), len(source.ages)))
    return Hatchery(list(table.columns), years, np.nan_to_num(numbers), none_before)
