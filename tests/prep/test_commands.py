"""The commands, with their tables read back by the readers that models use."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from numpy.testing import assert_allclose
from scipy.special import expit
from typer.testing import CliRunner

from scaa.cli.prep.commands import register
from scaa.io.models.reading import read_model
from scaa.io.tables.reading import read_by_age, read_labelled, read_records, read_series
from scaa.spec.errors import InputError
from tests.prep import simulated, textbook
from tests.prep.published import DATA, table

APP = typer.Typer()
register(APP)
CURVE = "growth --curve 853,0.2195,0.6037 --years 2000-2003 --ages 1-20+"


def run(line, status=0):
    result = CliRunner().invoke(APP, ["prep", *shlex.split(line)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(DATA, "data")


def test_one_table_of_fish_gives_every_biological_table():
    fish = simulated.fish(1500)
    fish["age"] = fish["age"].mask(fish.index % 3 == 0)
    fish.rename(columns={"length": "Length (mm)", "year": "Year"}).to_csv("fish.csv", index=False)
    assert "Left out 500 of 1500" in run("growth fish.csv --years 2000-2003 --ages 2-15")
    run("weight fish.csv --lengths prepared/length_mm.csv --by-year")
    run("maturity fish.csv --blocks 2003 --years 2000-2003 --ages 2-15")
    run("lamprey fish.csv --lengths prepared/length_mm.csv")
    run("lamprey --curves prepared/wounding_curves.csv --lengths prepared/length_mm.csv --prefix b")
    run("age-key fish.csv --ages 2-15 --prefix survey")
    names = ["length_mm", "weight_kg", "maturity", "lamprey_mortality", "b_lamprey_mortality"]
    read = {name: read_by_age(f"prepared/{name}.csv") for name in names}
    for matrix in read.values():
        assert (list(matrix.index), list(matrix)) == ([*range(2000, 2004)], [*range(2, 16)])
        assert matrix.attrs["plus_group"]
    length = simulated.mean_length(8)
    assert_allclose(read["length_mm"][8], length, rtol=0.02)
    assert_allclose(read["weight_kg"][8], np.exp(-19.869) * length**3.224, rtol=0.06)
    last = fish.dropna().query("year == 2003")
    line, _ = textbook.logistic_line(last["age"], last["mature"])
    assert read["maturity"].loc[2003, 8] == pytest.approx(expit(line @ [1, 8]), abs=1e-6)
    assert_allclose(read["lamprey_mortality"], read["b_lamprey_mortality"])
    ogives = read_records("prepared/maturity_ogives.csv", integers=["first_year", "last_year"])
    assert ogives.to_numpy().tolist() == [[2001, 2002], [2003, 2003]]
    proportions = read_by_age("prepared/survey_age_composition.csv", composition=True)
    assert_allclose(proportions.sum(axis=1), 1)
    assert read_series("prepared/survey_sample_size.csv#aged").sum() == 1000
    record = json.loads(Path("prepared/growth.json").read_bytes())
    assert (list(record["inputs"]), record["options"]["ages"]) == (["fish.csv"], "2-15")
    assert "Left out 500" in record["warnings"][0]


def test_weights_from_known_coefficients():
    run(CURVE.replace("2000-2003", "1986-1994"))
    run(
        "weight --lengths prepared/length_mm.csv --intercept -19.869 --slope 3.224 "
        "--first-weights data/wi345_weight_kg.csv#1"
    )
    weights = read_by_age("prepared/weight_kg.csv").to_numpy()[:, :19]
    assert_allclose(weights, table("wi345_weight_kg").iloc[:9, :19], rtol=0.0034, atol=0.0005)


def test_stocking_tags_and_blending():
    write("tags.csv", "stocking_site,area\nA,X\nA,X\nA,Y\nR,Y\n")
    write("effort.csv", "area,effort\nX,2\nY,1\n")
    write("anglers.csv", "stocking_site,X,Y\nA,70,30\nR,40,60\n")
    write("yearlings.csv", "year,A,B,C\n2000,100,0,5\n2001,0,1000,5\n")
    run("movement tags.csv --effort effort.csv")
    run("blend prepared/movement_percent.csv anglers.csv --from-second R:all")
    blended = read_labelled("prepared/blended_movement_percent.csv", index="stocking_site")
    assert_allclose(blended, [[60, 40], [40, 60]])
    run(
        "stocking yearlings.csv --fingerlings yearlings.csv --area X,Y=0.5 --site B=A:0.5,R:0.5 "
        "--site C=none --movement prepared/blended_movement_percent.csv"
    )
    assert_allclose(read_series("prepared/recruits.csv"), [80, 40 * 0.8 + 750])


def test_fishery_commands_on_the_published_tables():
    run(
        "kill data/wi345_commercial_bycatch.csv --release-mortality small_mesh=0.284,trap=0.055 "
        "--release-mortality large_mesh=0.284"
    )
    kill = read_series("prepared/kill.csv#kill")
    assert kill[1986] == pytest.approx(71_015 + 0.284 * 68_779 + 0.055 * 6330)
    assert np.isnan(kill[2000])
    run(
        "selectivity data/wi345_chub_bycatch_age_composition.csv --total-mortality 0.25 --ages 3-20"
        " --blend data/commercial_selectivity.csv#large_mesh --weight 0.7701 --reference-age 4"
    )
    selectivity = read_series("prepared/selectivity.csv", index="age")
    assert_allclose(selectivity, table("commercial_selectivity")["hybrid"], atol=0.001)
    assert "0.2989" in run("catch-curve data/tag_recoveries_by_age.csv#spring --first-age 9")
    run("natural-mortality --length-cm 90 --growth-rate 0.15 --temperature 5 --maximum-age 42")
    assert_allclose(pd.read_csv("prepared/natural_mortality.csv")["m"], [0.175, 0.099], atol=5e-4)


def test_standardised_catch_curve():
    write("fish.csv", "year,age,count\n2000,1,80\n2000,2,80\n2001,3,120\n2000,3,20\n2001,2,120\n")
    write("effort.csv", "year,km\n2000,1\n2001,3\n")
    write("tagged.csv", "year_class,tagged\n1997,1\n1998,2\n1999,1\n")
    run("catch-curve fish.csv --effort effort.csv#km --tagged tagged.csv --first-age 1")
    assert pd.read_csv("prepared/catch_curve.csv")["z"][1] == pytest.approx(np.log(2))


def test_survey_of_a_chosen_catch_column_and_ageing_error():
    lifts, _ = simulated.lifts()
    lifts.assign(stocked=lifts["catch"] / 2).to_csv("lifts.csv", index=False)
    run("survey lifts.csv --model 'Year + (1|Grid)' --constant 0")
    run("survey lifts.csv#stocked --model 'year + (1|grid)' --constant 0 --prefix stocked")
    every, stocked = (
        read_series(f"prepared/{prefix}survey_index.csv#log_cpue", signed=True)
        for prefix in ("", "stocked_")
    )
    assert_allclose(every - stocked, np.log(2), atol=1e-5)
    simulated.readings(500).to_csv("readings.csv", index=False)
    run("ageing-error readings.csv --ages 3-12")
    matrix = read_by_age("prepared/ageing_error.csv", index="true_age")
    assert list(matrix.index) == list(matrix) == [*range(3, 13)]
    assert_allclose(matrix.sum(axis=1), 1)


MODEL = """
tables = "prepared"
first_year = 2001
last_year = 2003
first_age = 2
last_age = 12
recruitment.stocked.recruits = "recruits.csv"
biology.weight = "weight_kg.csv"
biology.length = "length_mm.csv"
biology.maturity_ogives = "maturity_ogives.csv"
mortality = { natural_table = 0.15, lamprey = "lamprey_mortality.csv" }

[fleets.nets]
catch = { observed = "kill.csv#kill" }
selectivity = { curve = "fixed", values = "selectivity.csv" }

[surveys.spring]
index = { log_observed = "survey_index.csv#log_cpue", sd = "survey_index.csv#se" }

[surveys.spring.composition]
observed = "age_composition.csv"
sample_size = "sample_size.csv#aged"
ageing_error = "ageing_error.csv"
"""


def test_a_model_reads_the_tables_as_they_are():
    simulated.fish(600).to_csv("fish.csv", index=False)
    simulated.lifts(60, years=3)[0].to_csv("lifts.csv", index=False)
    simulated.readings(300).to_csv("readings.csv", index=False)
    write("counts.csv", "year,harvest\n2001,900\n2002,800\n2003,700\n")
    for line in (
        "growth fish.csv --years 2001-2003 --ages 2-12",
        "weight fish.csv --lengths prepared/length_mm.csv",
        "maturity fish.csv",
        "lamprey fish.csv --lengths prepared/length_mm.csv",
        "age-key fish.csv --ages 2-12",
        "ageing-error readings.csv --ages 2-12",
        "selectivity prepared/age_composition.csv --total-mortality 0.2",
        "survey lifts.csv --model year",
        "kill counts.csv",
        "stocking counts.csv",
    ):
        run(line)
    write("model.toml", MODEL)
    spec = read_model("model.toml")
    written = pd.read_csv("prepared/lamprey_mortality.csv", index_col="year")
    assert_allclose(spec.table("mortality.lamprey"), written)
    assert_allclose(np.ravel(spec.table("fleets.nets.catch.observed")), [900, 800, 700])


def test_an_input_is_never_replaced():
    write("kill.csv", "year,harvest\n2000,5\n")
    with pytest.raises(InputError, match="is an input"):
        run("kill kill.csv --out . --overwrite")
    assert Path("kill.csv").read_text(encoding="utf-8") == "year,harvest\n2000,5\n"
    assert not Path("kill_parts.csv").exists()


def test_a_rerun_replaces_its_own_tables_but_not_edited_ones():
    run(CURVE)
    run(f"{CURVE} --first-length 150")
    assert read_by_age("prepared/length_mm.csv").loc[2000, 1] == 150
    write("prepared/length_mm.csv", "edited")
    with pytest.raises(InputError, match="has been edited"):
        run(CURVE)
    assert Path("prepared/length_mm.csv").read_text(encoding="utf-8") == "edited"
    run(f"{CURVE} --overwrite")
    assert read_by_age("prepared/length_mm.csv").loc[2000, 1] < 100


def test_a_table_left_from_an_earlier_run_is_named():
    simulated.fish(300).to_csv("fish.csv", index=False)
    run("maturity fish.csv --years 2001-2003 --ages 1-9")
    assert "maturity.csv is from an earlier run" in run("maturity fish.csv")


def test_a_fit_that_does_not_converge_is_written_and_marked():
    write(
        "fish.csv", "age,length\n" + "".join(f"{i // 9},{99 + i + i * i}\n" for i in range(9, 54))
    )
    assert "did not converge" in run("growth fish.csv --years 2000-2001 --ages 1-5", status=3)
    assert json.loads(Path("prepared/growth.json").read_bytes())["converged"] is False


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("catch-curve plus.csv", "'4\\+', a plus group"),
        ("catch-curve plus.csv --last-age 4", "plus group"),
        ("age-key plus.csv --ages 1-9", "plus group"),
        ("growth zero.csv --years 2000-2001 --ages 1-5", "Row 4 .* length 0"),
        ("growth --years 2000-2001 --ages 1-5", "either"),
        ("growth --curve 853,0.2 --years 2000-2001 --ages 1-5", "LINF,K,T0"),
        (CURVE.replace("2000-2003", "2003-2000"), "1986-2017"),
        (f"{CURVE} --prefix ../up", "--prefix"),
        (f"{CURVE} --out plus.csv", "Cannot write"),
        ("maturity plus.csv --blocks 1995-1999", "first year"),
        ("natural-mortality --length-cm 80", "all of"),
        ("kill data/wiim_commercial_bycatch.csv --release-mortality 0,3", "decimal point"),
        ("stocking data/stocked_yearlings.csv --area ILL", "--movement"),
    ],
)
def test_bad_input_writes_nothing(line, message):
    write("plus.csv", "year,age,count\n2000,1,90\n2000,2,50\n2000,3,20\n2000,4+,30\n")
    write("zero.csv", "A title\nage,length\n3,400\n4,0\n")
    with pytest.raises(InputError, match=message):
        run(line)
    assert not Path("prepared").exists()
