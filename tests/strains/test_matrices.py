"""A small simulated population whose spawning biomass can be worked out on paper."""

import numpy as np
import pandas as pd
import pytest

from scaa.spec.errors import InputError
from scaa.strains import esbi

YEARS, AGES = pd.Index(range(2001, 2006), name="year"), ["1", "2", "3+"]
STOCKING = pd.DataFrame({"year_class": [2000, 2001], "Seneca": [1000, 0], "Lewis": [0, 400]})


def matrix(row):
    return pd.DataFrame([row] * len(YEARS), YEARS, AGES, dtype=float)


@pytest.fixture
def tables():
    return {
        "Z": matrix(-np.log([1.25, 0.5, 0.8])),  # more fish at age 2 than were stocked
        "N_wild": matrix([100, 60, 20]),
        "S_spawn": matrix([1.2, 0.6, 0.9]),
        "Mat_WatSp": matrix([0, 1, 4]),
    }


@pytest.fixture
def run(tables, tmp_path):
    def run(**options):
        for name, table in tables.items():
            table.to_csv(tmp_path / f"{name}.csv")
        return esbi(tmp_path, **{"stocking": STOCKING, "project_years": 2, **options})

    return run


def biomass(result, strain):
    return result.table.query("strain == @strain")["spawning_biomass"].tolist()


def test_cohorts_plus_group_and_projection(run):
    result = run(wild_rpi=3)
    seneca = np.array([0, 1250 * 0.6, *(625 * 0.8 ** np.arange(5) * 0.9 * 4)]) / 2
    lewis = 0.4 * np.array([0, *seneca[:-1]])
    wild = np.array([*[60 * 0.6 + 20 * 3.6] * 5, 75 + 46 * 3.6, 75 + (62.5 + 36.8) * 3.6]) / 2
    assert biomass(result, "Seneca") == pytest.approx(seneca)
    assert biomass(result, "Lewis") == pytest.approx(lewis)
    assert biomass(result, "wild") == pytest.approx(wild)
    assert result.totals["esbi"].tolist() == pytest.approx(2.56 * seneca + 0.5 * lewis + 3 * wild)
    assert result.totals["period"].tolist() == ["assessed"] * 5 + ["projected"] * 2
    assert any("nothing of year classes 2002-2004" in warning for warning in result.warnings)


def test_sex_ratio_is_females_per_male(run):
    even = run().totals["esbi"].to_numpy()
    assert run(sex_ratio=0.25).totals["esbi"].tolist() == pytest.approx(0.4 * even)
    assert run(female_fraction=0.2).totals["esbi"].tolist() == pytest.approx(0.4 * even)


def test_wild_fish_follow_seneca_lake_or_need_their_own_rpi(run):
    assert run(rpi={"Seneca": 1.5}).summary["rpi"]["wild"] == 1.5
    assert run(rpi={"Wild": 0}).summary["rpi"]["wild"] == 0
    with pytest.raises(InputError, match="--wild-rpi"):
        run(stocking=STOCKING.drop(columns="Seneca"))


def test_blanks_where_there_are_no_fish(run, tables):
    tables["N_wild"] = matrix([0, 0, 0])
    whole = run().table
    tables["Z"].iloc[0, 1:] = tables["S_spawn"].iloc[0, 1:] = tables["N_wild"].iloc[0] = np.nan
    pd.testing.assert_frame_equal(run().table, whole)


def test_matrices_of_different_years(run, tables):
    whole = biomass(run(), "Seneca")
    tables["N_wild"] = tables["N_wild"].iloc[2:]
    later = run()
    assert biomass(later, "Seneca") == pytest.approx(whole[2:])
    assert "different years" in later.warnings[0]
    tables["Z"] = tables["Z"].iloc[2:]
    later = run()
    assert biomass(later, "Seneca") == pytest.approx(whole[2:])
    assert any("before Z starts" in warning for warning in later.warnings)


def test_file_names_in_any_style(run, tables):
    tables["mat watsp"] = tables.pop("Mat_WatSp")
    assert biomass(run(), "Seneca")[1] == pytest.approx(375)


def test_a_blank_strain_is_flagged(run):
    assert "wholly blank for Lewis" in run(stocking=STOCKING.assign(Lewis=np.nan)).warnings[0]


def test_the_default_stocking_table_is_flagged(run):
    assert any("all of southern Lake Michigan" in each for each in run(stocking=None).warnings)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("Z", np.nan, "Z is blank at age 2 in 2002"),
        ("Z", 45, "instantaneous"),
        ("N_wild", np.nan, "row 3: age 2 is blank in 2002"),
        ("S_spawn", 60, "row 3: survival at age 2 is 60"),
        ("Mat_WatSp", np.nan, "Mat_WatSp is blank at age 2 in 2002"),
    ],
)
def test_bad_cells(run, tables, name, value, message):
    tables[name].loc[2002, "2"] = value
    with pytest.raises(InputError, match=message):
        run()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tables: tables.pop("S_spawn"), r"no S_spawn\.csv"),
        (lambda tables: tables.update(Z=tables["Z"].drop(2003)), "no row for 2003"),
        (lambda tables: tables.update(N_wild=tables["N_wild"][["1", "2"]]), "each age"),
        (lambda tables: tables.clear(), "run `scaa fit` first"),
    ],
)
def test_bad_folders(run, tables, change, message):
    change(tables)
    with pytest.raises(InputError, match=message):
        run()
