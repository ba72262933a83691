"""Movement matrices from tag recoveries (Ebener et al. 2020, eq. 2 and Table 9)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from scaa.inputs.stocking import alike_columns, movement_proportions
from scaa.prep import samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError, suggest
from scaa.spec.names import spelt_as
from scaa.spec.options import BLEND_WEIGHT

EVERY = "all"


def movement_matrix(recoveries: pd.DataFrame, effort: pd.DataFrame) -> pd.DataFrame:
    """Estimate where each stocking site's fish go, from the catch rates of its tags.

    Args:
        recoveries: A row for each tag: `stocking_site` and `area`, and optionally a `count`.
        effort: `area` and `effort` of all sampling, whether or not it caught tags. An area's rows
            are added together.

    Returns:
        Percent of fish, stocking site x area. Rows sum to 100.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"stocking_site": "North", "area": ["Reef", "Bay"], "count": 30})
        >>> effort = pd.DataFrame({"area": ["Reef", "Bay"], "effort": [1, 3]})
        >>> scaa.prep.movement_matrix(made_up, effort).loc["North"].tolist()
        [75.0, 25.0]
    """
    labels, name = ["stocking_site", "area"], "recoveries table"
    tags = samples.columns(
        recoveries.assign(count=recoveries.get("count", 1)), ["count"], labels=labels, name=name
    )
    require_fish(recoveries, labels)
    tags = samples.no_blanks(samples.complete(tags, labels), name)
    effort = samples.columns(effort, ["effort"], labels=["area"], name="effort table")
    effort["area"] = samples.one_spelling(effort["area"], "area")
    areas = effort["area"].dropna().unique()
    tags = tags[tags["count"] > 0].assign(
        stocking_site=lambda tags: samples.one_spelling(tags["stocking_site"], "stocking site"),
        area=lambda tags: tags["area"].map({a: spelt_as(a, areas) for a in tags["area"].unique()}),
    )
    fished = samples.totals(effort, "area", "effort", set(tags["area"]))
    if tags.empty:
        raise InputError("No tags were recovered: every count is zero.")
    for area in tags["area"].unique():
        if not fished.get(area, 0) > 0:
            raise InputError(
                f"Tags were recovered in '{area}', which has no effort in the effort table. "
                + suggest(area, fished.index[fished > 0])
            )
    if not fished.all():
        samples.warn(
            "samples_left_out",
            f"Left out areas with no effort: {', '.join(fished.index[fished == 0])}.",
        )
    fished = fished[fished > 0]
    counts = tags.groupby(["stocking_site", "area"])["count"].sum().unstack(fill_value=0)
    counts = counts.reindex(columns=fished.index, fill_value=0)
    totals = counts.sum(axis=1)
    thin = totals[totals < samples.FEW_FISH]
    if len(thin):
        sites = ", ".join(f"{site} ({count:g})" for site, count in thin.items())
        samples.warn(
            "few_samples",
            f"These stocking sites have under {samples.FEW_FISH} recoveries: {sites}.",
        )
    rates = counts / fished
    percent = 100 * rates.div(rates.sum(axis=1), axis=0)
    fragile = ((counts < 5) & (percent > 25)).drop(index=thin.index).stack()
    for site, area in fragile.index[fragile]:
        samples.warn(
            "few_samples",
            f"The {percent.at[site, area]:.0f}% of {site} fish in {area} rests on "
            f"{counts.at[site, area]:g} tags and little effort.",
        )
    return percent.rename_axis(columns=None)


def blend_movement(
    first: pd.DataFrame,
    second: pd.DataFrame,
    *,
    weight: float = BLEND_WEIGHT.default,
    hold: Iterable[str] = (),
    from_first: Iterable[tuple[str, str]] = (),
    from_second: Iterable[tuple[str, str]] = (),
) -> pd.DataFrame:
    """Take the weighted mean of two movement matrices, and scale its rows to 100.

    A site or an area that only one matrix has comes from that one.

    Args:
        first: A movement matrix, stocking site x area.
        second: Another.
        weight: The weight of `first`, from 0 to 1.
        hold: Areas that are not scaled with the rest, such as refuges that only one could sample.
        from_first: The (site, area) cells to take from `first` alone. "all" stands for every site
            or every area.
        from_second: The same for `second`.

    Returns:
        Percent of fish, stocking site x area.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"Reef": [80], "Bay": [20]}, index=["North"])
        >>> other = pd.DataFrame({"Reef": [40], "Bay": [60]}, index=["North"])
        >>> scaa.prep.blend_movement(made_up, other).loc["North"].round(1).tolist()
        [60.0, 40.0]
    """
    samples.require_proportion("The weight of the first matrix", weight)
    first, second = movement_proportions(first), movement_proportions(second)
    second = alike_columns(second, first, "the second matrix")
    second = alike_columns(second.T, first.T, "the second matrix").T
    sites = first.index.union(second.index, sort=False).rename("stocking_site")
    areas = first.columns.union(second.columns, sort=False)
    for kind, one, other in (
        ("sites", first.index, second.index),
        ("areas", first.columns, second.columns),
    ):
        lone = one.symmetric_difference(other)
        if len(lone):
            samples.warn(
                "borrowed_estimate",
                f"These {kind} are in one matrix only, and come from it: {', '.join(lone)}.",
            )
    values = np.stack([m.reindex(index=sites, columns=areas) for m in (first, second)])
    known = ~np.isnan(values)
    chosen = np.stack(
        [
            _cells(from_first, sites, areas, first, "the first matrix"),
            _cells(from_second, sites, areas, second, "the second matrix"),
        ]
    )
    # A whole row outranks a column: "this site from anglers" over "that area from surveys".
    whole_row = np.asarray(chosen.all(axis=2, keepdims=True))
    chosen &= (whole_row | ~whole_row[::-1]) & known.any(axis=2, keepdims=True)
    if chosen.all(axis=0).any():
        site, area = np.argwhere(chosen.all(axis=0))[0]
        raise InputError(f"{sites[site]}:{areas[area]} cannot come from both matrices. Choose one.")
    usable = known & ~chosen[::-1]
    weights = np.where(usable.all(axis=0), np.array([weight, 1 - weight])[:, None, None], usable)
    mean = pd.DataFrame((weights * np.nan_to_num(values)).sum(axis=0), index=sites, columns=areas)

    held = _cells([(EVERY, area) for area in hold], sites, areas, mean, "either matrix")
    fixed, free = (mean * held).sum(axis=1), (mean * ~held).sum(axis=1)
    stuck = sites[(fixed > 1.02) | ((free == 0) & (fixed < 0.98))]
    if len(stuck):
        raise InputError(f"Row {stuck[0]} cannot be scaled to 100 with those areas held or chosen.")
    scale = ((1 - fixed).clip(lower=0) / free).where(free > 0, 0.0)
    return 100 * mean.where(held, mean.mul(scale, axis=0))


def _cells(
    cells: Iterable[tuple[str, str]],
    sites: pd.Index,
    areas: pd.Index,
    matrix: pd.DataFrame,
    of: str,
) -> np.ndarray:
    """A site x area mask of `cells`, whose names must be those of `matrix`."""
    mask = np.zeros((len(sites), len(areas)), dtype=bool)
    for cell in cells:
        site, area = spelt_as(cell[0], [*sites, EVERY]), spelt_as(cell[1], [*areas, EVERY])
        for name, kind, names in (
            (site, "a site", matrix.index),
            (area, "an area", matrix.columns),
        ):
            if name != EVERY and name not in names:
                raise InputError(f"'{name}' is not {kind} of {of}. {suggest(name, names)}")
        mask |= np.outer((sites == site) | (site == EVERY), (areas == area) | (area == EVERY))
    return mask
