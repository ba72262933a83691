"""Total kill from harvest, yield, dead discards and releases (Ebener et al. 2020, eq. 14-28)."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from scaa.prep import samples
from scaa.spec.errors import InputError, suggest
from scaa.spec.names import rekeyed

AMOUNTS = ("harvest", "yield", "dead", "released")
Rate = float | Mapping[str, float] | None


class Kill(NamedTuple):
    by_year: pd.DataFrame  # `kill`, then a column for each gear
    parts: pd.DataFrame  # by year and gear: harvest, dead, released, died_after_release, kill


def total_kill(
    catches: pd.DataFrame,
    *,
    release_mortality: Rate = None,
    proportion_dead: Rate = None,
    fraction_reported: Rate = None,
) -> Kill:
    """Count the fish killed: harvest / fraction reported + dead + released x release mortality.

    Each rate is one number, or a number for each gear by name.

    Args:
        catches: `year`, optionally `gear`, and any of `harvest` (numbers), `yield` with
            `mean_weight` (in one unit), and `dead` and `released` (numbers discarded).
        release_mortality: The proportion of released fish that die.
        proportion_dead: The proportion p of discards that are dead. Where releases were not
            counted, it gives released = dead (1 - p) / p.
        fraction_reported: The share of the harvest that is reported.

    Returns:
        `by_year`, with the total `kill` and that of each gear, and its `parts` by year and gear. A
        year that one gear lacks has no total.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"year": [2001], "harvest": [1000], "released": [200]})
        >>> scaa.prep.total_kill(made_up, release_mortality=0.45).by_year["kill"].tolist()
        [1090.0]
    """
    amounts = [column for column in AMOUNTS if column in catches]
    if not amounts:
        raise InputError(f"The table needs at least one of the columns: {', '.join(AMOUNTS)}.")
    geared = "gear" in catches
    table = samples.columns(
        catches if geared else catches.assign(gear="all"),
        ["year", *amounts] + ["mean_weight"] * ("yield" in amounts),
        labels=["gear"],
    )
    table["year"] = samples.no_blanks(table[["year", "gear"]], "table")["year"]
    table["gear"] = samples.one_spelling(table["gear"], "gear")
    gears = list(table["gear"].unique())
    if {"kill", "year"} & set(gears):
        raise InputError("A gear cannot be called 'kill' or 'year'. Rename it.")
    mortality = _by_gear("release mortality", release_mortality, gears, zero=True)
    dead_share = _by_gear("proportion dead", proportion_dead, gears, zero=False)
    reported = _by_gear("fraction reported", fraction_reported, gears, zero=False)
    samples.warn_of_any(
        "samples_merged",
        "Several rows of one gear were added together in {}.",
        years=table["year"][table.duplicated(["year", "gear"])],
    )

    parts = pd.concat(
        _gear_kill(rows, mortality.get(gear), dead_share.get(gear), reported.get(gear, 1.0))
        for gear, rows in table.groupby("gear")
    )
    parts = parts.groupby(["year", "gear"]).sum()
    by_gear = parts["kill"].unstack()[gears].rename_axis(columns=None)
    by_gear = by_gear.reindex(pd.RangeIndex(table["year"].min(), table["year"].max() + 1))
    for gear in gears:
        samples.warn_of_any(
            "kill_unknown",
            "The total kill of {} is left blank (unknown), as there is no "
            f"row{f' for {gear}' * geared}.",
            "Add a row of zeros where there was no fishing.",
            years=by_gear.index[by_gear[gear].isna()],
        )
    total = by_gear.sum(axis=1, skipna=False).rename("kill").to_frame()
    return Kill((total.join(by_gear) if geared else total).rename_axis("year"), parts)


def _by_gear(name: str, rate: Rate, gears: list[str], *, zero: bool) -> dict[str, float]:
    if rate is None:
        return {}
    rates = rate if isinstance(rate, Mapping) else dict.fromkeys(gears, rate)
    rates = rekeyed(rates, gears, f"the {name}")
    for gear, value in rates.items():
        if gear not in gears:
            raise InputError(f"The {name} names an unknown gear, '{gear}'. {suggest(gear, gears)}")
        samples.require_proportion(f"The {name}", value, zero=zero)
    return rates


def _gear_kill(
    rows: pd.DataFrame, mortality: float | None, dead_share: float | None, reported: float
) -> pd.DataFrame:
    gear = rows["gear"].iloc[0]
    rows = rows.reindex(columns=["year", "gear", *AMOUNTS, "mean_weight"])

    def refuse(where: pd.Series, problem: str) -> None:
        if where.any():
            raise InputError(f"Row {where.idxmax()} of the table {problem}")

    landed, weight = rows["yield"], rows["mean_weight"]
    refuse(rows[list(AMOUNTS)].isna().all(axis=1), "has no catch. Give zeros, or remove it.")
    refuse(
        (rows["harvest"] > 0) & (landed > 0),
        "has both a harvest and a yield, which would count the fish twice. Keep one.",
    )
    refuse((landed > 0) & ~(weight > 0), "has a yield but no mean_weight above zero.")
    rows["harvest"] = rows["harvest"].add((landed / weight).mask(landed == 0, 0.0), fill_value=0)
    if dead_share is not None:
        if rows["dead"].isna().all() or rows["released"].notna().all():
            raise InputError(
                f"The proportion dead has no use for gear '{gear}': it estimates releases for "
                "rows that give dead and leave released blank. Name the gears it is meant for."
            )
        rows["released"] = rows["released"].fillna(rows["dead"] * (1 - dead_share) / dead_share)
    if reported < 1 and rows["harvest"].isna().all():
        raise InputError(f"Gear '{gear}' has no harvest or yield for a fraction reported to raise.")
    for column in ("harvest", "dead", "released"):
        if rows[column].notna().any():
            refuse(
                rows[column].isna(),
                f"has no {column}, though other rows of its gear do. Give a number, 0 if none.",
            )
    if mortality is None and (rows["released"] > 0).any():
        raise InputError(
            f"Gear '{gear}' has releases but no release mortality (--release-mortality). Ebener et "
            "al. (2020) use 0.45 for anglers, 0.284 for gill nets and 0.055 for trap nets."
        )
    if mortality and rows["released"].isna().all():
        samples.warn(
            "option_not_used",
            f"Gear '{gear}' has no releases, so its release mortality was not used.",
        )
    parts = rows[["year", "gear", "harvest", "dead", "released"]].fillna(0.0)
    parts["harvest"] /= reported
    parts["died_after_release"] = parts["released"] * (mortality or 0.0)
    return parts.assign(kill=parts["harvest"] + parts["dead"] + parts["died_after_release"])
