"""Sampling error beside a model's tables."""

import json

import numpy as np
import pytest
from pytest import approx

import scaa
from scaa.cli.main import main
from scaa.inputs.errors import error_factors
from scaa.inputs.reading import read_inputs
from scaa.spec.spec import Spec
from tests.prep import simulated

WEIGHT, OGIVES = "biology.weight", "biology.maturity_ogives"
HARVEST, SIZES = "advice.fleets.recreational.weight", "surveys.lwap.composition.sample_size"


@pytest.fixture
def model(tmp_path):
    return scaa.init("wiim", tmp_path / "model")


def beside(model, name, text):
    (model.parent / "data" / name).write_text(text, encoding="utf-8")


def warnings(spec):
    return [text for text in read_inputs(spec).warnings if "sampling error" in text]


def plain(spec):
    found = error_factors(spec).items()
    return {source: {path: x.tolist() for path, x in tables.items()} for source, tables in found}


@pytest.fixture
def carrying(model):
    """With files as a user would type them, for a table of each shape."""
    spec = scaa.load(model)
    weights, ogives, sizes = (spec.table(path) for path in (WEIGHT, OGIVES, SIZES))
    rows = [f"scales,all,{x},20+,{weights.at[x, 20]},{weights.at[x, 20] / 10}" for x in spec.years]
    rows += [f"few,,2017,X{age},{weights.at[2017, age]},0.{age}" for age in (5, 6)]
    beside(
        model,
        "wiim_weight_kg.errors.csv",
        "\n".join(["Source,Factor,Year,Age,Value,Change", *rows]),
    )
    at_9 = spec.table(HARVEST)[9].item()
    text = f"source,factor,age,column,value,change\nScales,ALL,9,wiim,{at_9},-0.3\nx,,9,wi345,1,1"
    beside(model, "recreational_weight_kg.errors.csv", text)
    rows = [f"gonads,{x},A50,{a50},0.25" for x, a50 in ogives["a50"].items()]
    beside(
        model,
        "wiim_maturity_ogives.errors.csv",
        "\n".join(["source,first_year,column,value,change", *rows]),
    )
    rows = [f"counts,{x},n,{n},{int(x == 2017)}" for x, n in sizes["value"].dropna().items()]
    beside(
        model,
        "wiim_survey_sample_size.errors.csv",
        "\n".join(["source,year,column,value,change", *rows]),
    )
    return scaa.load(model)


def test_a_users_files_give_factors_on_each_table(carrying):
    factors = error_factors(carrying)
    assert set(factors) == {"scales", "few", "gonads", "counts"} and not warnings(carrying)
    (shared,), (harvest,) = factors["scales"][WEIGHT], factors["scales"][HARVEST]
    assert shared[:, -1] == approx(carrying.table(WEIGHT)[20].to_numpy() / 10)
    assert not shared[:, :-1].any()
    assert harvest[0, carrying.tables[HARVEST].columns.index(9)] == harvest.sum() == -0.3
    alone = factors["few"][WEIGHT][:, -1, 4:6]
    assert alone.T @ alone == approx(np.diag([0.25, 0.36]))
    assert factors["gonads"][OGIVES][:, :, 1] == approx(0.25 * np.eye(5))
    assert factors["counts"][SIZES].sum() == factors["counts"][SIZES][0, -1, 0] == 1


def test_the_error_stays_with_its_table(carrying, model, tmp_path):
    copies = [
        scaa.load(scaa.convert(carrying, tmp_path / "converted")),
        scaa.load(scaa.init("wiim", tmp_path / "copy", data=model.parent / "data")),
        Spec.from_document(json.loads(json.dumps(carrying.to_document()))),
        carrying.with_settings({"last_year": 2014}),
        carrying.with_tables({WEIGHT: carrying.table(WEIGHT)}),
    ]
    assert all(plain(copy) == plain(carrying) and not warnings(copy) for copy in copies)
    bare = scaa.load("wiim")
    assert not error_factors(bare) and "errors" not in bare.tables[WEIGHT].to_document()


def test_an_edit_is_noticed(carrying, model, tmp_path):
    table = carrying.table(WEIGHT)
    table.loc[2017, 5] = 9
    table.rename_axis("year").to_csv(model.parent / "data" / "wiim_weight_kg.csv")
    edited = scaa.load(model)
    converted = scaa.load(scaa.convert(edited, tmp_path / "converted"))
    for spec in (edited, converted, carrying.with_tables({WEIGHT: table})):
        (text,) = warnings(spec)
        assert "edited afterwards: its value for 2017, 5 was" in text and "and is 9." in text
        assert not any(WEIGHT in tables for tables in error_factors(spec).values())
    table.attrs["errors"] = ()
    assert not warnings(carrying.with_tables({WEIGHT: table}))
    longer = carrying.table(WEIGHT).reindex(range(1986, 2019)).ffill()
    assert "nothing for 2018" in warnings(carrying.with_tables({WEIGHT: longer}))[0]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("wiim_weight_kg", "year,age,value,change\na,2017,5,1,", "row 2: give both"),
        (
            "wiim_weight_kg",
            "year,age,value,change\na,2017,5,1,1\na,2017,5,1,2",
            "row 3: this factor",
        ),
        (
            "wiim_weight_kg",
            "year,age,value,change\na,2017,3-5,1,1",
            "'3-5' is not a year or an age",
        ),
        ("wiim_weight_kg", "year,age,change\na,2017,5,1", "value"),
        ("wiim_maturity_ogives", "year,column,value,change\na,1995,a500,1,1", "no 'a500'.*a50"),
        ("wiim_recreational", "year,column,value,change\na,1995,efort,1,1", "column 'efort'"),
    ],
)
def test_a_faulty_file_is_refused(model, name, text, message):
    beside(model, f"{name}.errors.csv", f"source,{text}")
    with pytest.raises(scaa.InputError, match=message):
        scaa.load(model)


def test_error_that_would_count_twice_or_is_in_percent_gets_a_warning(model):
    weight = scaa.load(model).table(WEIGHT).at[2017, 5]
    beside(
        model, "wiim_weight_kg.errors.csv", f"source,year,age,value,change\na,2017,5,{weight},20"
    )
    beside(
        model,
        "wiim_survey_age_composition.errors.csv",
        "source,year,age,value,change\nb,2017,5,1,1",
    )
    spec = scaa.load(model)
    assert set(error_factors(spec)) == {"a"}
    assert all(x in " ".join(warnings(spec)) for x in ("not a percentage", "sd or sample size"))


def test_the_commands_pass_the_error_on_and_leave_none_behind(tmp_path, monkeypatch):
    def prepare(text):
        with pytest.raises(SystemExit, match="0"):
            main(["prep", *text.split(), "--out", "."])

    monkeypatch.chdir(tmp_path)
    simulated.fish(600).to_csv("fish.csv", index=False)
    prepare("growth fish.csv --years 2000-2002 --ages 2-15")
    prepare("lamprey fish.csv --lengths length_mm.csv")
    prepare("lamprey --curves wounding_curves.csv --lengths length_mm.csv --prefix again")
    text = (tmp_path / "again_lamprey_mortality.errors.csv").read_text()
    assert "growth (fish.csv)" in text and "wounding (fish.csv)" in text
    assert text.count("\n") == (tmp_path / "lamprey_mortality.errors.csv").read_text().count("\n")
    prepare("growth --curve 850,0.2,0.5 --years 2000-2002 --ages 2-15")
    assert not (tmp_path / "length_mm.errors.csv").exists()
