"""Tables of counts, blanks, small fish and names in another case. All data are invented."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scaa import InputError, prep
from tests.prep import simulated
from tests.prep.test_commands import run, write

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for case in ("catch_curve_rows_as_fish", "catch_curve_blanks", "small_fish_refused"):
        shutil.copytree(FAULTS / case, case)


def result(name):
    return pd.read_csv(f"prepared/{name}.csv", index_col=0)


def z():
    return result("catch_curve").at["chapman_robson", "z"]


def test_catches_by_year_and_age_are_not_taken_for_fish():
    with pytest.raises(InputError, match="#catch"):
        run("catch-curve catch_curve_rows_as_fish/ages.csv")
    with pytest.raises(InputError, match="'catch'"):
        prep.catch_curve(pd.read_csv("catch_curve_rows_as_fish/ages.csv"))
    run("catch-curve catch_curve_rows_as_fish/ages.csv#catch")
    assert z() == pytest.approx(0.604, abs=5e-4)


def samples():
    random, fish = np.random.default_rng(1), simulated.fish(1500)
    fish = fish.assign(
        length=(fish["length"] / 20).round() * 20,
        weight=fish["weight"].round(1) + 0.1,
        true_age=fish["age"],
        read_age=fish["age"] + random.binomial(1, 0.2, len(fish)),
        mature=(fish["age"] + random.normal(0, 1, len(fish)) > 6).astype(int),
        stocking_site=random.choice(["A", "B", "C"], len(fish)),
        area=random.choice(["N", "S"], len(fish), p=[0.2, 0.8]),
    )
    write("effort.csv", "area,effort\nN,1\nS,2\n")
    write("length.csv", "year,1,2\n2000,400,600\n")
    return fish


COMMANDS = [
    ("growth {} --years 2000-2001 --ages 1-9", "age length", "growth_parameters"),
    ("weight {} --lengths length.csv --by-year", "year length weight", "length_weight"),
    ("maturity {}", "year age mature", "maturity_ogives"),
    ("age-key {} --ages 1-12", "year length age", "age_composition"),
    ("ageing-error {} --ages 1-12", "true_age read_age", "ageing_error"),
    ("movement {} --effort effort.csv", "stocking_site area", "movement_percent"),
    ("catch-curve {}", "age", "catch_curve"),
]


@pytest.mark.parametrize(("command", "columns", "table"), COMMANDS)
def test_every_command_tells_counts_from_fish_and_leaves_out_blanks(command, columns, table):
    fish = samples()[columns.split()]
    fish.assign(number=range(len(fish)), depth=fish.index % 7, note="x").to_csv(
        "f.csv", index=False
    )
    assert "one fish" not in run(command.format("f.csv"))
    expected = result(table)
    for header in ("Number", "No. of fish", "# fish", "Freq"):
        fish.value_counts().rename(header).to_csv("counts.csv")
        with pytest.raises(InputError, match="groups of fish"):
            run(command.format("counts.csv"))
    fish.value_counts().rename("Net #2").to_csv("counts.csv")
    run(command.format("'counts.csv#Net #2'"))
    assert_allclose(result(table), expected, rtol=1e-4, atol=1e-6)

    blank = fish[:1].assign(**{fish.columns[0]: None})
    pd.concat([fish[:9], blank, fish[9:]]).assign(note="x").to_csv("f.csv", index=False)
    assert "Left out 1 of 1501 rows" in run(command.format("f.csv"))
    assert_allclose(result(table), expected, rtol=1e-4, atol=1e-6)


def test_counts_under_any_name_are_asked_about_or_warned_of():
    fish = samples()
    fish[["year", "age"]].value_counts().rename("gillnet").to_csv("counts.csv")
    with pytest.raises(InputError, match="#gillnet"):
        run("catch-curve counts.csv")
    fish[["year", "length", "age"]].value_counts().rename("gillnet").to_csv("counts.csv")
    assert "If the column 'gillnet' has numbers" in run("age-key counts.csv --ages 1-12")
    fish[["year", "length", "wounds"]].value_counts().rename("number").to_csv("counts.csv")
    with pytest.raises(InputError, match="a row of its own"):
        run("lamprey counts.csv --lengths length.csv")


def test_a_year_given_only_at_the_top_of_its_group_is_refused():
    write("f.csv", "year,length,age\n2020,300,1\n,400,2\n,500,3\n2021,300,1\n,410,2\n")
    with pytest.raises(InputError, match="row 3: there is no year"):
        run("age-key f.csv --ages 1-3")


def test_a_blank_stops_a_catch_curve_only_at_the_ages_used():
    assert "Left out 1 of 31 rows that have no age" in run(
        "catch-curve catch_curve_blanks/fish.csv"
    )
    north = "catch-curve catch_curve_blanks/areas.csv#north --first-age 3"
    assert "no count, at ages 7" in run(f"{north} --last-age 6")
    assert result("catch_curve").at["regression", "z"] == pytest.approx(0.56, abs=0.005)
    with pytest.raises(InputError, match=r"Row 6 .* no count for age 7"):
        run(f"{north} --last-age 7")


def test_blank_effort_matters_only_where_fish_were_caught():
    tags = pd.DataFrame({"stocking_site": "A", "area": ["N", "S"], "count": [60, 40]})
    effort = pd.DataFrame({"area": ["N", "S", "W"], "effort": [3, 2, None]})
    with pytest.warns(prep.PrepWarning, match="no effort and gave no fish"):
        assert prep.movement_matrix(tags, effort).loc["A"].tolist() == [50, 50]
    with pytest.raises(InputError, match=r"Row 3 .* no effort"):
        prep.movement_matrix(tags, effort.replace("W", "S"))


def test_small_fish_are_fish():
    assert "centimetres" not in run("age-key small_fish_refused/fish.csv --ages 1-3")
    assert_allclose(result("age_composition").loc[2020], [3 / 8, 3 / 8, 2 / 8])

    fish = simulated.fish(1500)[["age", "length", "weight"]]
    linf = prep.fit_growth(fish).at["linf", "estimate"]
    fish.assign(length=fish["length"] / 10, weight=fish["weight"] / 1000).to_csv("f.csv")
    assert "If they are centimetres" in run("growth f.csv --years 2000-2001 --ages 2-9")
    assert result("growth_parameters").at["linf", "estimate"] == pytest.approx(linf / 10, rel=1e-4)
    run("weight f.csv --lengths prepared/length_mm.csv")
    assert 0 < result("weight_kg").max(axis=None) < 0.01

    with pytest.warns(prep.PrepWarning, match="condition factor"):  # as thin as an eel
        line = prep.fit_length_weight(fish.assign(weight=6e-10 * fish["length"] ** 3))
    assert line.at["all", "slope"] == pytest.approx(3)
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="centimetres"):
        prep.weight_at_age(result("length_mm"), line)


def test_names_agree_whatever_their_case_and_spacing():
    tags = pd.DataFrame({"stocking_site": ["MM 3", "mm3"], "area": ["north", "SOUTH_BAY"]})
    effort = pd.DataFrame({"area": ["North", "South Bay"], "effort": [1, 3]})
    with pytest.warns(prep.PrepWarning, match="'mm3' as 'MM 3'"):
        matrix = prep.movement_matrix(tags.assign(count=50), effort)
    assert matrix.to_dict("index") == {"MM 3": {"North": 75, "South Bay": 25}}

    other = pd.DataFrame({"south bay": [75], "NORTH": [25]}, ["mm-3"])
    assert prep.blend_movement(matrix, other).to_numpy().tolist() == [[50, 50]]
    chosen = prep.blend_movement(matrix, other, from_second=[("Mm3", "ALL")])
    assert chosen.to_numpy().tolist() == [[25, 75]]

    catches = pd.DataFrame({"year": [1, 2], "gear": "Gill net", "dead": 10, "released": 100})
    kill = prep.total_kill(catches, release_mortality={"gill_net": 0.3})
    assert kill.by_year["kill"].tolist() == [40, 40]
    with pytest.raises(InputError, match="the same name"):
        prep.total_kill(catches, release_mortality={"gill_net": 0.3, "GILLNET": 0.2})


@pytest.mark.parametrize("ages", ["1-501", "1-1000000000000"])
def test_ranges_and_counts_have_limits(ages):
    with pytest.raises(InputError, match="up to 500"):
        run(f"age-key small_fish_refused/fish.csv --ages {ages}")
    with pytest.raises(InputError, match="at most 1,000"):
        prep.length_at_age(pd.DataFrame(), years=range(10**12), ages=[1])
    with pytest.raises(InputError, match="limit is 20,000,000"):
        prep.fit_growth(pd.DataFrame({"age": [1], "length": [200], "count": [1e12]}))
