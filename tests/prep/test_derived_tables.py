"""The derived Lake Michigan tables, worked out again from the figures of Ebener et al. (2020)."""

import numpy as np
import pandas as pd
import pytest

from scaa.io.models.shipped import lake_michigan_table

LATER = range(2000, 2018)
RELEASE_MORTALITY = {"small_mesh": 0.284, "large_mesh": 0.284, "trap": 0.055}
# Dead fish a lift in 1986-2000, from Table 17.
TRAP_RATES = np.array([196, 210, 230, 189, 198, 199, 188, 197, 197, 195, 207, 198, 201, 190, 185])
TRAWL_CATCH = {2016: 410 * 3.7, 2017: 353 * 2.4}  # hours x fish an hour


def table(name):
    return pd.read_csv(lake_michigan_table(f"{name}.csv"))


def wi345_kill(large_mesh_effort=(1600 + 3900) / 2):
    """Gill-net effort is in thousands of feet."""
    printed = table("wi345_commercial_bycatch")
    dead = printed.pivot(index="year", columns="gear", values="dead")
    small_mesh_rate = dead.loc[1986:1989, "small_mesh"].mean() / ((52_000 + 65_000) / 2)
    decline = np.geomspace(dead.at[1999, "small_mesh"], 750 * small_mesh_rate, len(LATER) + 1)
    rows = []

    def add(year, gear, killed, share_dead, trawled=0.0):
        released = killed * (1 - share_dead) / share_dead + trawled * (1 - 0.0255)
        rows.append((year, gear, round(killed + trawled * 0.0255), round(released)))

    for year, small_mesh in zip(LATER, decline[1:], strict=True):
        add(year, "small_mesh", small_mesh, 0.647)
        peak = dead.loc[1998:1999, "large_mesh"].mean()
        add(year, "large_mesh", peak if year == 2000 else large_mesh_effort * 1.915, 0.353)
        if year > 2000:
            peak = dead.loc[1999:2000, "trap"].mean()
            trapped = peak if year <= 2002 else 1750 * TRAP_RATES.mean() / 1000
            add(year, "trap", trapped, 0.0399, TRAWL_CATCH.get(year, 0.0))
    derived = pd.DataFrame(rows, columns=printed.columns)
    both = pd.concat([printed.assign(basis="printed"), derived.assign(basis="derived")])
    return both.sort_values(["gear", "year"], ignore_index=True)


def total(kill):
    dying = kill["released"] * kill["gear"].map(RELEASE_MORTALITY)
    return (kill["dead"] + dying).groupby(kill["year"]).sum()


def wi345_uncertainty():
    low, high = (total(wi345_kill(effort)).round().astype(int) for effort in (1600, 3900))
    log_sd = np.where(low.index.isin(LATER), 0.5, 0.15)
    return pd.DataFrame({"log_sd": log_sd, "low": low, "high": high}).reset_index()


def wiim_kill():
    ceased = {"year": range(2012, 2018), "gear": "small_mesh", "dead": 0, "released": 0}
    parts = [
        table("wiim_commercial_bycatch").assign(basis="printed"),
        pd.DataFrame(ceased).assign(basis="derived"),
    ]
    return pd.concat(parts, ignore_index=True)


def accepted_origins():
    counts = table("wi345_origin_counts")
    return counts[counts.iloc[:, 0] < 2014]


def regression_origins():
    accepted = accepted_origins()
    percent = {2014: 13.4, 2015: 14.2, 2016: 15.1}
    rows = [(year, round(100 - wild, 1), wild) for year, wild in percent.items()]
    return pd.concat([accepted, pd.DataFrame(rows, columns=accepted.columns)], ignore_index=True)


DERIVED = {
    "wi345_commercial_kill": wi345_kill,
    "wi345_commercial_uncertainty": wi345_uncertainty,
    "wiim_commercial_kill": wiim_kill,
    "wi345_origin_counts_accepted": accepted_origins,
    "wi345_origin_counts_regression": regression_origins,
}


@pytest.mark.parametrize("name", DERIVED)
def test_a_derived_table_follows_from_the_printed_figures(name):
    pd.testing.assert_frame_equal(table(name), DERIVED[name]())


def test_the_derived_kill_of_2017_is_about_ten_thousand_fish():
    assert total(table("wi345_commercial_kill"))[2017] == pytest.approx(10_000, rel=0.05)
