"""From fish stocked by site to the recruits of a unit (Ebener et al. 2020)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from scaa.spec.errors import Collector, InputError, suggest
from scaa.spec.lazy import pd
from scaa.spec.names import rekeyed, respelt, spelt_as

NOWHERE = "none"
_ROUNDING = 0.02  # how far rounding may take a movement row's sum from one


def yearling_equivalents(
    yearlings: pd.DataFrame, fingerlings: pd.DataFrame | None, fingerling_survival: float
) -> pd.DataFrame:
    """Add to the yearlings stocked the survivors of the previous year's fall fingerlings.

    Args:
        yearlings: The numbers stocked, year x stocking site.
        fingerlings: The same for fall fingerlings, or None. Those of the year before the first of
            `yearlings` count where they are given.
        fingerling_survival: The proportion of fingerlings that live to be yearlings.

    Returns:
        Year x stocking site, for the years of `yearlings`.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"North": [100, 200]}, index=[2001, 2002])
        >>> scaa.prep.yearling_equivalents(made_up, made_up, 0.4)["North"].tolist()
        [100.0, 240.0]
    """
    if not 0 <= fingerling_survival <= 1:
        raise InputError(
            f"Fingerling survival is a proportion from 0 to 1, not {fingerling_survival:g}."
        )
    yearlings = stocking_by_year(yearlings, "yearlings table")
    if fingerlings is None:
        return yearlings
    fingerlings = stocking_by_year(fingerlings, "fingerlings table")
    fingerlings = alike_columns(fingerlings, yearlings, "the fingerlings table")
    missing = yearlings.index[:-1].difference(fingerlings.index)
    if len(missing):
        raise InputError(
            f"The fingerlings table has no row for {', '.join(map(str, missing))}. "
            "Add rows of zeros for years in which none were stocked."
        )
    sites = yearlings.columns.union(fingerlings.columns, sort=False)
    survivors = fingerling_survival * fingerlings.set_axis(fingerlings.index + 1)
    return yearlings.reindex(columns=sites, fill_value=0.0) + survivors.reindex(
        index=yearlings.index, columns=sites, fill_value=0.0
    )


def alike_columns(table: pd.DataFrame, other: pd.DataFrame, name: str) -> pd.DataFrame:
    """`table`, with the names of its columns spelt as `other` has them."""
    return table.set_axis(respelt(table.columns, other.columns, name), axis=1)


def movement_proportions(movement: pd.DataFrame) -> pd.DataFrame:
    """A stocking site x recruitment area matrix as proportions, given so or in percent."""
    movement = _counts(movement, "movement matrix").rename(index=str)
    sums = movement.sum(axis=1)
    whole = 100.0 if sums.median() > 10 else 1.0
    wrong = sums[(sums / whole - 1).abs() > _ROUNDING + 1e-9]
    with Collector("The movement matrix", "row") as errors:
        for site, total in wrong.items():
            errors.add(
                f"Row {site} of the movement matrix sums to {total:g}. Every row must sum to 100 "
                "(percent) or every row to 1, with a column for each recruitment area, whether or "
                "not it is in the unit."
            )
    return movement / whole


def recruits_to_unit(
    equivalents: pd.DataFrame,
    movement: pd.DataFrame,
    *,
    areas: Mapping[str, float],
    sites: Mapping[str, str | Mapping[str, float]],
) -> pd.Series:
    """Count the yearling equivalents that recruit to a management unit.

    Args:
        equivalents: Yearling equivalents, year x stocking site.
        movement: Stocking site x recruitment area. A row `MM7/MM8` serves both sites.
        areas: The share of each recruitment area's fish that belong to the unit.
        sites: The row that a stocking site uses instead of its own: a row's name, shares over rows
            that sum to one, or "none" where its fish never reach the unit.

    Returns:
        The recruits of each year.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"North": [100, 200]}, index=[2001, 2002])
        >>> movement = pd.DataFrame({"Reef": [75], "Bay": [25]}, index=["North"])
        >>> scaa.prep.recruits_to_unit(made_up, movement, areas={"Reef": 1}, sites={}).tolist()
        [75.0, 150.0]
    """
    equivalents = stocking_by_year(equivalents, "stocking table")
    sites = rekeyed(sites, equivalents.columns, "sites")
    errors = Collector()
    strays = [site for site in sites if site not in equivalents.columns]
    for site in strays:
        hint = suggest(site, equivalents.columns)
        errors.add(f"'{site}' is not a site in the stocking table. {hint}")
    with errors:
        reach, placed = site_shares(movement, areas, sites)
        own = {site: spelt_as(site, reach) for site in equivalents.columns}
        stocked = equivalents.columns[equivalents.any()]
        unplaced = [site for site in stocked if site not in sites and own[site] not in reach]
        if len(unplaced) > len(strays):  # a misspelt site leaves the one that was meant with no row
            raise InputError(
                f"Fish were stocked at {', '.join(unplaced)}, for which the movement matrix has no "
                f"row. Under sites, give each the row to use "
                f"({', '.join(map(str, movement.index))}), or '{NOWHERE}' if its fish never reach "
                "the unit."
            )
    shares = [placed.get(site, reach.get(own[site], 0.0)) for site in equivalents.columns]
    return pd.Series(equivalents.to_numpy() @ shares, index=equivalents.index, name="recruits")


def site_shares(
    movement: pd.DataFrame,
    areas: Mapping[str, float],
    sites: Mapping[str, str | Mapping[str, float]],
) -> tuple[dict[str, float], dict[str, float]]:
    """The share of fish that end in the unit: for each row of `movement`, and each of `sites`."""
    with Collector() as errors:
        rows = {name for label in movement.index for name in _names(str(label))}
        reach = errors.call(_share_reaching_unit, movement, areas) or dict.fromkeys(rows, 0.0)
        return reach, {site: errors.call(_site_share, site, sites[site], reach) for site in sites}


def _names(label: str) -> set[str]:
    return {label, *(site.strip() for site in label.split("/"))}


def _share_reaching_unit(movement: pd.DataFrame, areas: Mapping[str, float]) -> dict[str, float]:
    """The share of a row's fish that end in the unit, under its label and each site in it."""
    movement = movement.rename(columns=str)
    if not any(areas.values()):
        raise InputError(
            f"Name the recruitment areas of the unit, from: {', '.join(movement.columns)}."
        )
    areas = rekeyed(areas, movement.columns, "areas")
    with Collector() as errors:
        proportions = errors.call(movement_proportions, movement)
        for area, share in areas.items():
            if area not in movement.columns:
                errors.add(
                    f"'{area}' is not a recruitment area (a column) of the movement matrix. "
                    + suggest(area, movement.columns)
                )
            if not 0 <= share <= 1:
                errors.add(f"The unit's share of {area} must be from 0 to 1, not {share:g}.")
    reach: dict[str, float] = {}
    for label, share in (proportions[list(areas)] @ pd.Series(dict(areas))).items():
        for name in _names(label):
            if name in reach:
                raise InputError(f"Site {name} is in two rows of the movement matrix. Keep one.")
            reach[name] = float(share)
    return reach


def _site_share(site: str, rows: str | Mapping[str, float], reach: Mapping[str, float]) -> float:
    known = {NOWHERE: 0.0, **reach}
    shares = rekeyed({rows: 1.0} if isinstance(rows, str) else rows, known, f"site {site}")
    for row in shares:
        if row not in known:
            raise InputError(
                f"Site {site} is to use '{row}', which is not a row of the movement matrix. "
                + suggest(row, known)
            )
    if not (abs(sum(shares.values()) - 1) <= 1e-6 and min(shares.values()) >= 0):
        raise InputError(
            f"The shares of site {site} over movement rows must be from 0 to 1 and sum to 1; "
            f"they sum to {sum(shares.values()):g}."
        )
    return sum(share * known[row] for row, share in shares.items())


def stocking_by_year(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if "year" in table.columns:
        table = table.set_index("year")
    with Collector() as errors:
        counts = errors.call(_counts, table, name)
        years = pd.to_numeric(table.index, errors="coerce")
        if not np.all(years % 1 == 0):
            raise InputError(f"The rows of the {name} must be years, as whole numbers.")
        years = pd.Index(years, name="year").astype(int)
        if len(years) and (gaps := sorted(set(range(years.min(), years.max())) - set(years))):
            raise InputError(
                f"The {name} has no row for {', '.join(map(str, gaps))}. "
                "Add rows of zeros for years in which none were stocked."
            )
    return counts.set_axis(years).sort_index()


def _counts(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """`table` as floats, with every cell zero or more and no label twice."""
    if table.empty:
        raise InputError(f"The {name} is empty.")
    for labels in (table.index, table.columns):
        if labels.has_duplicates:
            raise InputError(f"The {name} has {labels[labels.duplicated()][0]} twice. Keep one.")
    numbers = table.to_numpy()
    if numbers.dtype != float:
        numbers = table.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    bad = np.argwhere(~(np.isfinite(numbers) & (numbers >= 0)))
    with Collector(f"The {name}") as errors:
        for row, column in bad:
            cell = table.iat[row, column]
            errors.add(
                f"The {name} has {'a blank' if pd.isna(cell) else cell} for {table.index[row]}, "
                f"{table.columns[column]}. Every cell must be a number, zero or more."
            )
    return pd.DataFrame(numbers, table.index, table.columns.map(str), copy=True)
