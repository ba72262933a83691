import json
import shutil
import tomllib

import numpy as np
import pytest
import tomli_w

import scaa
from scaa.api.studies import sensitivity
from scaa.inputs.reading import read_inputs
from scaa.spec.settings.parsing import as_document, parse_settings
from scaa.studies.scenarios import declared
from tests.studies.small import CATCH, INDEX, M, scaled


def comparison(study):
    return study.tables["comparison"].set_index("run")


def test_scenarios_survive_toml_and_json(small):
    text = """
    [scenarios.a]
    set.biology.female_fraction = 0.4
    set."mortality.natural.all.prior" = { maximum_age = 20, log_sd = 0.2 }
    [grids.b]
    report.ages = [[2, 3], [4, 5]]
    """
    section = tomllib.loads(text)
    section["scenarios"]["c"] = {"set": {"report.ages": None, "last_year": np.int64(2018)}}
    settings = small.spec.with_settings({"sensitivity": section}).settings
    assert settings.sensitivity.scenarios["a"].set == {
        "biology.female_fraction": 0.4,
        f"{M}.prior": {"maximum_age": 20, "log_sd": 0.2},
    }
    document = as_document(settings)
    for copy in (tomllib.loads(tomli_w.dumps(document)), json.loads(json.dumps(document))):
        assert parse_settings(copy).sensitivity == settings.sensitivity


def test_a_run_equals_a_fit_with_those_settings(small):
    changes = {f"{M}.prior.median": 0.4}
    other = scaled(small.spec, CATCH, 2, 2001)
    table = comparison(sensitivity(small, scenarios={"high M": changes, "twice": other}))
    fresh = scaa.fit(small.spec.with_settings(changes))
    assert table.at["high M", "ssb"] == pytest.approx(fresh.series("ssb").at[2020, "estimate"])
    # Twice the catch in every year is the same stock at twice the size.
    assert table.loc["twice", ["ssb_change", "z_report_change"]].tolist() == pytest.approx(
        [1, 0], abs=1e-5
    )


def test_a_grid_runs_every_combination(small):
    grid = {"biology.female_fraction": [0.25, 1.0], "last_year": [2020, 2018]}
    study = sensitivity(small, grids={"g": grid}, only=["g: 0.25, 2020", "g: 1.0, 2020"])
    assert comparison(study)["ssb_change"].tolist() == pytest.approx([0, -0.5, 1])
    assert study.runs["group"].tolist() == ["base", "g", "g"]


def test_a_scenario_may_name_another_table(small, tmp_path):
    model = scaa.convert(small.spec, tmp_path)
    catch = small.spec.table(f"{CATCH}.observed").rename_axis("year")
    (3 * catch).to_csv(tmp_path / "data" / "more.csv")
    study = sensitivity(scaa.load(model), scenarios={"more": {f"{CATCH}.observed": "more.csv"}})
    assert study.summary["ssb_change"]["more"] == pytest.approx(2, abs=1e-4)


def test_the_tables_of_scenarios_go_with_a_converted_model(small, tmp_path):
    model = scaa.convert(small.spec, tmp_path / "old")
    catch = small.spec.table(f"{CATCH}.observed").rename_axis("year")
    for folder, factor in ((tmp_path / "old", 2), (tmp_path / "old" / "data", 3)):
        (factor * catch).assign(other=1).to_csv(folder / "more.csv")
    runs = {
        "scenarios": {"tripled": {"set": {f"{CATCH}.observed": "more.csv#value"}}},
        "grids": {"doubled": {f"{CATCH}.observed": ["../more.csv#value"]}},
    }
    converted = scaa.convert(scaa.load(model, settings={"sensitivity": runs}), tmp_path / "new")
    shutil.rmtree(tmp_path / "old")
    study = sensitivity(scaa.load(converted))
    assert comparison(study)["ssb_change"].tolist() == pytest.approx([0, 2, 1], abs=1e-4)


def test_failed_and_idle_runs_are_named(small):
    scenarios = {
        "typo": {"biology.female_fractoin": 0.4},
        "stalls": {"fitting": {"max_iterations": 1, "search": False}, f"{M}.prior.median": 0.6},
        "idle": {"mortality.lamprey_scale": 2},
    }
    study = sensitivity(small, scenarios=scenarios)
    runs = study.runs.set_index("run")
    assert runs["converged"].tolist() == [True, False, False, True]
    assert "Did you mean 'female_fraction'" in runs.at["typo", "problem"]
    assert "largest gradient" in runs.at["stalls", "problem"]
    assert comparison(study).loc[["typo", "stalls"], "ssb"].isna().all()
    assert "typo, stalls" in study.warnings[0]
    assert "exactly: idle" in study.warnings[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": {"a": {"nothing": 1}}}, "'a' cannot run"),
        ({"scenarios": {"base": {"name": "x"}}}, "is taken"),
        ({"scenarios": {}}, "no sensitivity runs"),
        ({"grids": {"a": {"last_year": 2018}}}, "list"),
        ({"only": ["leave_in"]}, "Did you mean 'leave_out'"),
    ],
)
def test_bad_requests_are_refused(small, options, message):
    with pytest.raises(scaa.InputError, match=message):
        sensitivity(small, **options)


def test_a_model_without_scenarios_gets_automatic_ones(small):
    study = sensitivity(small)
    table = comparison(study)
    assert table["converged"].all()
    assert table.at["natural_mortality: x 1.2", "m_report_change"] == pytest.approx(0.2)
    assert {"without trawl.index", "without nets.composition", "without trawl"} <= set(table.index)
    assert "without nets.catch" not in table.index  # nothing else gives the stock a scale
    assert not any("No data bear" in text for text in study.warnings)
    assert "held" in table.at["without nets.composition", "description"]
    fresh = scaa.fit(small.spec.with_settings({f"{INDEX}.emphasis": 0}))
    expected = fresh.series("ssb").at[2020, "estimate"]
    assert table.at["without trawl.index", "ssb"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("fixture", ["wiim_fit", "wi345_fit"])
def test_every_shipped_scenario_is_valid(fixture, request):
    fit = request.getfixturevalue(fixture)
    variants = list(declared(fit, fit.spec.settings.sensitivity))
    assert len(variants) > 20
    for variant in variants:
        spec = variant.build()
        read_inputs(spec)
        assert spec.settings != fit.spec.settings


def test_esbi_follows_the_sex_ratio_and_the_wild_rpi(wiim_fit):
    from scaa.strains import esbi

    study = sensitivity(wiim_fit, only=["female_fraction: 0.29", "wild_rpi: 1.0"])
    table = comparison(study)
    assert any(text.startswith("ESBI: WIIM is assumed") for text in study.warnings)
    assert not any("stock-recruit" in text.lower() for text in study.warnings)
    assert table.at["female_fraction: 0.29", "esbi_change"] == pytest.approx(0.29 / 0.5 - 1)
    assert table.at["wild_rpi: 1.0", "ssb_change"] == pytest.approx(0, abs=1e-6)
    direct = esbi(wiim_fit, wild_rpi=1.0, intervals=False).totals.set_index("year")
    assert table.at["wild_rpi: 1.0", "esbi"] == pytest.approx(direct.at[2017, "esbi"])
