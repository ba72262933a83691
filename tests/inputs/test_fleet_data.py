"""What a fleet's warning says that its F rests on, and catches whose parts differ in unit."""

from pathlib import Path

import pandas as pd
import pytest

import scaa
from tests.model.small import write_small

NET, CATCH = "fleets.net", "fleets.net.catch"
PRIOR = {"median": 0.2, "log_sd": 0.5}
WALK = {"kind": "random_walk", "sd": 0.3}
GAPS = {f"{CATCH}.observed": "yearly.csv#gaps"}
EFFORT_ALONE = {f"{NET}.effort": "yearly.csv#effort", CATCH: None}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    gears = {"year": range(2001, 2013), "gear": "gill", "dead": 4000, "released": 900}
    pd.DataFrame(gears).to_csv(folder / "gears.csv", index=False)
    return write_small(folder)


def warnings(model, changes=None):
    return " ".join(scaa.check(scaa.load(model, settings=changes)).warnings)


def test_a_blank_year_without_a_prior_is_not_said_to_have_one():
    text = warnings(Path(__file__).parents[1] / "faults" / "no_prior_warning" / "model.toml")
    assert "net has no catch or effort data in 2010. F there has no prior" in text
    assert "fleets.net.gap_years" in text and "random_walk" in text and "assumptions" not in text


@pytest.mark.parametrize(
    ("intensity", "said"),
    [
        ({"vary": WALK}, "(net: a random walk)"),
        ({"prior": PRIOR, "vary": WALK}, "(net: a prior and a random walk)"),
        ({"prior": PRIOR | {"emphasis": 0}, "vary": WALK}, "(net: a random walk)"),
        ({"prior": PRIOR, "vary": {"kind": "constant"}}, "(net: a prior)"),
        ({"vary": {"kind": "linear"}}, "(net: a trend)"),
        (0.2, "(net: a fixed level)"),
        ({"prior": PRIOR}, "has no prior"),  # which is of the first year alone
        ({"vary": WALK | {"emphasis": 0}}, "has no prior"),
    ],
)
def test_the_warning_names_what_is_assumed(model, intensity, said):
    text = warnings(model, GAPS | {f"{NET}.intensity": intensity})
    assert "no catch or effort data in 2005, 2007" in text and said in text


def test_effort_gives_no_level_until_there_is_a_catch_or_a_known_catchability(model):
    text = warnings(model, EFFORT_ALONE)
    assert "effort alone in 2001-2012" in text and "catchability a prior" in text
    assert "(net: a prior)" in warnings(model, EFFORT_ALONE | {f"{NET}.intensity.prior": PRIOR})
    assert "Fleet net" not in warnings(model, EFFORT_ALONE | {f"{NET}.catchability.prior": PRIOR})
    assert "Fleet net" not in warnings(model, GAPS | {f"{NET}.effort": "yearly.csv#effort"})


def test_the_fleets_of_wiim_share_one_warning():
    (warning,) = (text for text in scaa.check("wiim").warnings if "no catch or effort" in text)
    assert "recreational has no catch or effort data in 1986-2017" in warning
    assert "commercial has no catch or effort data in 2001-2011" in warning


@pytest.mark.parametrize("key", ["released", "other_kill"])
def test_fish_are_not_added_to_a_yield(model, key):
    fish = {f"{CATCH}.{key}": "yearly.csv#released"}
    if key == "released":
        fish[f"{CATCH}.release_mortality"] = 0.4
    with pytest.raises(scaa.InputError, match=rf"{key} counts fish.*mean_weight"):
        warnings(model, fish | {f"{CATCH}.weight": "weight.csv"})
    assert key not in warnings(model, fish | {f"{CATCH}.mean_weight": "yearly.csv#mean_weight"})
    assert key not in warnings(model, fish | {f"{CATCH}.weight": "weight.csv", f"{CATCH}.{key}": 0})


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({f"{CATCH}.weight": "weight.csv"}, "counts fish, remove weight"),
        ({f"{CATCH}.mean_weight": 1.5}, "counts fish, remove mean_weight"),
        ({f"{NET}.released_fraction": 0.2, f"{NET}.release_mortality": 0.3}, "release twice"),
    ],
)
def test_a_kill_by_gear_that_another_setting_contradicts(model, changes, said):
    gears = {CATCH: {"by_gear": "gears.csv", "gear_release_mortality": {"gill": 0.3}}}
    assert said in warnings(model, gears | changes) and said not in warnings(model, gears)
