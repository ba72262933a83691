"""Each kind of slip is named, with its table, year and age."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import scaa
from tests.screening.stocks import simulated_stock

CATCH, INDEX = "fleets.net.catch.observed", "surveys.trawl.index.observed"
ALL = slice(None)


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return simulated_stock(tmp_path_factory.mktemp("stock"), "wild", 1)


@pytest.fixture(scope="module")
def fit(stock):
    return scaa.fit(stock)


def spoiled(spec, path, rows, columns, change):
    table = spec.table(path)
    table.loc[rows, columns] = change(table.loc[rows, columns]) if callable(change) else change
    return spec.with_tables({path: table})


def times(factor):
    return lambda values: values * factor


def suspects(result):
    return [text for text in result.warnings if "[checked]" in text]


@pytest.mark.parametrize(
    ("path", "rows", "columns", "change", "words"),
    [
        ("biology.weight", 1997, 1, 0, "1997 age 1 is 0"),
        ("biology.weight", 2020, 5, times(10), "2020 age 5 is"),
        ("biology.weight", 2020, ALL, times(2.2), "all of 2020 is suspect (2020 age"),
        ("biology.weight", slice(2014, None), ALL, times(1000), "all of 2014-2020"),
        ("biology.weight", ALL, ALL, times(1000), "report.biomass_unit"),
        ("biology.weight", ALL, 8, times(0.1), "change of weight with age"),
        ("biology.weight", 2003, 4, 999, "2003 age 4 is 999"),
        ("biology.maturity", 2020, 8, 0, "2020 age 8 is 0"),
        ("biology.maturity", 1996, ALL, 0, "all of 1996"),
        ("biology.maturity", ALL, 8, 0, "change of maturity with age"),
        ("biology.maturity", ALL, ALL, times(0.01), "at least 0.3"),
        ("mortality.lamprey", 2020, ALL, times(10), "all of 2020"),
        ("mortality.lamprey", ALL, ALL, times(100), "not as a percentage"),
        (CATCH, 2020, ALL, 0, "2020 is 0"),
        (CATCH, [2004, 2005, 2006], ALL, 0, "2006 is 0"),
        (CATCH, 1996, ALL, times(0.1), "1996 is"),
        (CATCH, slice(2019, None), ALL, times(0.001), "all of 2019-2020"),
        (CATCH, 2010, ALL, 9999999, "code for a missing value"),
        (CATCH, ALL, ALL, 0, "every value is 0"),
        ("fleets.net.effort", 2020, ALL, times(10), "2020 is"),
        (INDEX, 2020, ALL, times(100), "2020 is"),
        (INDEX, [2000, 2001], ALL, 9999, "code for a missing value"),
        ("surveys.trawl.index.sd.table", 2020, ALL, times(0.1), "2020 is"),
        ("surveys.trawl.index.sd.table", ALL, ALL, times(100), "log-scale SD"),
        ("fleets.net.composition.sample_size", ALL, ALL, times(0.001), "a sample size"),
        ("fleets.net.composition.observed", 2020, 3, times(10), "2020 sums to"),
        ("surveys.trawl.composition.observed", 2020, 3, times(100), "(age 3 is"),
    ],
)
def test_a_slip_gets_one_warning_before_the_fit(stock, path, rows, columns, change, words):
    [warning] = suspects(scaa.check(spoiled(stock, path, rows, columns, change)))
    assert path in warning and words in warning


def test_like_cells_share_a_warning_and_the_latest_come_first(stock):
    spec = spoiled(stock, "biology.weight", [1999, 2003, 2008, 2012, 2020], 6, 0)
    [warning] = suspects(scaa.check(spec))
    assert "): 2020 age 6 is 0" in warning and "and 2 more" in warning


@pytest.mark.parametrize(("cell", "codes"), [("-999", ["suspect_empty"]), ("", [])])
def test_a_table_of_codes_is_suspect_and_a_blank_one_is_not(tmp_path, cell, codes):
    simulated_stock(tmp_path, "wild", 1)
    rows = "".join(f"{year},{cell}\n" for year in range(1996, 2021))
    (tmp_path / "index.csv").write_text(f"year,index\n{rows}")
    found = scaa.check(scaa.load(tmp_path / "model.toml", settings={INDEX: "index.csv"}))
    assert [each.code for each in found.findings if each.is_suspect_input] == codes


def test_a_weight_in_the_likelihood_matters_even_at_an_age_that_was_not_sampled(stock):
    path = "fleets.net.catch.weight"
    spec = scaa.load(Path(stock.folder) / "model.toml", settings={path: "weight.csv"})
    assert spec.table("fleets.net.composition.observed").at[1996, 1] == 0
    findings = scaa.check(spoiled(spec, path, 1996, 1, 7000)).findings
    [found] = [each for each in findings if each.is_suspect_input]
    assert (found.setting, found.severity, found.years) == (path, "serious", (1996,))


def test_a_fishery_may_open_late_and_close_for_good(stock):
    years = [*range(1996, 2000), *range(2016, 2021)]
    assert not suspects(scaa.check(spoiled(stock, CATCH, years, ALL, 0)))


def test_a_slip_outside_the_models_years_is_no_concern(stock):
    spec = spoiled(stock, CATCH, 2020, ALL, times(100)).with_settings({"last_year": 2019})
    assert not suspects(scaa.check(spec))


def test_values_written_in_the_model_file_are_screened(stock):
    weights = [0.1, 0.4, 0.8, 14, 1.9, 2.3, 2.7, 3.0]
    [warning] = suspects(scaa.check(stock.with_settings({"biology.weight": weights})))
    assert warning.startswith("biology.weight: age 4 is 14 and age 5 is 1.9")


@pytest.mark.parametrize(
    ("model", "path", "factor", "other"),
    [
        ("wiim", "advice.fleets.recreational.weight", 2.2046, "biology.weight"),
        ("wiim", "recruitment.stocked.yearlings", 0.001, "recruitment.stocked.fingerlings"),
        ("wiim", "fleets.commercial.catch.by_gear", 100, "recruitment.stocked.yearlings"),
        ("wiim", "esbi.stocking", 1000, "recruitment.stocked.yearlings"),
        ("superior", "fleets.commercial.catch.mean_weight", 2.2046, "biology.weight"),
        ("superior", "biology.spawning_weight", 1000, "biology.weight"),
    ],
)
def test_a_table_in_another_unit_disagrees_with_another(model, path, factor, other):
    warnings = suspects(scaa.check(spoiled(scaa.load(model), path, ALL, ALL, times(factor))))
    assert any(path in text and other in text and "another unit" in text for text in warnings)


def test_fish_where_the_model_allows_none(stock, tmp_path):
    [warning] = suspects(
        scaa.check(stock.with_settings({"surveys.trawl.selectivity.first_age": 2}))
    )
    assert warning.startswith("trawl.csv") and "are of age 1" in warning
    stocked = simulated_stock(tmp_path, "stocked", 1)
    spec = spoiled(stocked, "recruitment.stocked.recruits", 2015, ALL, 0)
    zero, *impossible = suspects(scaa.check(spec))
    assert "2015 is 0" in zero
    assert len(impossible) == 2 and all("of 2020 are of age 6" in text for text in impossible)


def test_a_slip_in_an_asap_file(shared, tmp_path):
    text = (shared / "asap/cases/simple_example/asap3.dat").read_text()
    assert text.count("705.2") == 1
    (tmp_path / "slip.dat").write_text(text.replace("705.2", "7052"))
    [warning] = suspects(scaa.check(tmp_path / "slip.dat"))
    assert warning.startswith("slip.dat (fleets.FLEET-1.catch.observed): 1993 is 7052, where")


def after(fit, spec):
    """What only the fit shows."""
    assert not suspects(scaa.check(spec))
    return " ".join(suspects(scaa.fit(spec, start=fit)))


def test_an_outlying_age_sample(fit):
    assert not suspects(fit)
    path = "surveys.trawl.composition.observed"
    ages = [2, 3, 5, 4, 3, 60, 2, 1]
    assert f"({path}): 2010 age 6 is 75%" in after(fit, spoiled(fit.spec, path, 2010, ALL, ages))


def test_an_outlying_index_value(fit):
    spec = spoiled(fit.spec, INDEX, [2010, 2011], ALL, times(5.5))
    assert f"({INDEX}): 2011 is" in after(fit, spec)


def test_an_estimate_far_from_its_prior(fit):
    prior = {"prior": {"mean": 7.5, "sd": 0.5}}
    text = after(fit, fit.spec.with_settings({"surveys.trawl.selectivity.inflection": prior}))
    assert "SDs from its prior of 7.5" in text and "trawl.csv" in text


def test_an_implausible_level_of_f(wiim_fit):
    path = "fleets.commercial.catch.by_gear"
    text = after(wiim_fit, spoiled(wiim_fit.spec, path, ALL, ALL, times(0.01)))
    assert f"({path}): this catch implies an F of only" in text and "yearlings" in text


def test_warnings_are_in_order_of_gravity(fit):
    spec = spoiled(fit.spec, "biology.weight", 2020, 8, 0)
    spec = spec.with_settings({"notes": ["A caveat."], "fitting.max_iterations": 1})
    warnings = scaa.fit(spec).warnings
    places = [
        next(at for at, text in enumerate(warnings) if words in text)
        for words in ("Not converged", "2020 age 8 is 0", "A caveat.")
    ]
    assert np.all(np.diff(places) > 0) and len(set(warnings)) == len(warnings)


def test_checking_imports_no_jax():
    code = "import sys, scaa; scaa.check('wiim'); sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
