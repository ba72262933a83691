"""Known cases of impossible input, each with its right value."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

import scaa
from scaa.cli.main import build_app
from tests.screening.stocks import with_creel

FAULTS = Path(__file__).parents[1] / "faults"


def load(case, **settings):
    return scaa.load(FAULTS / case / "model.toml", settings=settings)


@pytest.mark.slow
def test_a_zero_weight_is_named_in_the_check_the_fit_and_the_advice():
    spec = load("zero_weight_last_year")
    [warning] = scaa.check(spec).warnings
    assert warning.startswith("weight.csv (biology.weight): 2020 age 6 is 0, where about 2.1 was")
    fit = scaa.fit(spec)
    assert fit.warnings == [warning]
    assert warning in scaa.advise(fit, draws=0).warnings
    assert fit.array("weight")[-1, -1] == 0  # it is never altered

    mended = scaa.fit(load("zero_weight_last_year", **{"biology.weight": "weight_full.csv"}))
    assert mended.warnings == []
    limit = scaa.advise(mended, draws=0).summary["limits"]["net"]
    assert limit == pytest.approx(47_095, abs=1)


def test_minus_one_in_a_log_index_is_taken_for_a_code():
    [warning] = scaa.fit(load("log_index_minus_one")).warnings
    assert "yearly.csv#ln_cpue (surveys.trawl.index.log_observed): 2020 is -1, where" in warning
    assert "missing value" in warning
    blank = {"surveys.trawl.index.log_observed": "yearly.csv#ln_cpue_blank"}
    fit = scaa.fit(load("log_index_minus_one", **blank))
    assert fit.warnings == []
    assert fit.series("ssb")["estimate"][2020] == pytest.approx(111_786, abs=1)


@pytest.fixture(scope="module")
def creel(wiim_fit):
    return scaa.fit(with_creel(wiim_fit))


HARVEST, RELEASED = (f"fleets.recreational.catch.{key}" for key in ("observed", "released"))


@pytest.mark.parametrize("year", [1986, 2003, 2017])
def test_a_harvest_ten_times_too_large_is_named_by_its_year(creel, year):
    assert not any("[checked]" in text for text in creel.warnings)
    harvest = creel.spec.table(HARVEST)
    harvest.loc[year] *= 10
    fit = scaa.fit(creel.spec.with_tables({HARVEST: harvest}), start=creel)
    assert f"({HARVEST}): {year} is {harvest.at[year, 'value']:,.0f}, where" in fit.warnings[0]
    assert sum(HARVEST in text for text in fit.warnings) == 1


@pytest.mark.parametrize(
    ("typed", "suspect"),
    [
        ({2017: 45_000}, False),
        ({2015: 41_000, 2016: 43_000, 2017: 45_000}, False),
        ({2017: 45}, True),
        ({2017: 450_000}, True),
        ({2016: 43_000, 2017: 450_000}, True),
        ({2016: 43_000, 2017: 0}, True),
    ],
)
def test_a_slip_among_the_first_few_cells_that_are_typed(wiim_fit, typed, suspect):
    harvest = wiim_fit.spec.table(HARVEST)
    harvest.loc[list(typed), "value"] = list(typed.values())
    fit = scaa.fit(wiim_fit.spec.with_tables({HARVEST: harvest}), start=wiim_fit)
    assert any(HARVEST in text and "[checked]" in text for text in fit.warnings) == suspect


def test_a_creel_table_in_thousands_of_fish_is_named_in_the_fit(creel):
    tables = {path: creel.spec.table(path) / 1000 for path in (HARVEST, RELEASED)}
    fit = scaa.fit(creel.spec.with_tables(tables), start=creel)
    [warning] = [text for text in fit.warnings if HARVEST in text]
    assert "another unit" in warning


@pytest.mark.parametrize(
    ("table", "sizes"),
    [
        ("net_ages.csv", "200, at the cap of 200 in 15 of 15 years"),
        ("net_ages_ten_thousands.csv", "13 to 16 (median 15)"),
    ],
)
def test_sample_sizes_from_totals_are_stated(table, sizes):
    key, model = "fleets.net.composition.observed", FAULTS / "composition_totals_silent/model.toml"
    fit = scaa.fit(scaa.load(model, settings={key: table}))
    [note] = fit.summary["table_notes"]
    assert f"fleets.net.composition {sizes}" in note
    assert fit.warnings == []
    printed = (
        CliRunner().invoke(build_app(), ["check", str(model), "--set", f"{key}={table}"]).output
    )
    assert f"Note: {note}" in " ".join(printed.split())
