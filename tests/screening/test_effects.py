"""A suspect value is ranked by how far it can move a result. The stocks are simulated."""

from dataclasses import replace

import numpy as np
import pytest

import scaa
from benchmarks.lowestoft import FIRST_YEAR, simulate, write
from scaa.spec.findings.catalogue import catalogue
from scaa.spec.findings.earlier import from_text

YEARS, AGES = 30, 6
LAST = FIRST_YEAR + YEARS - 1
WEIGHTS = ("biology.weight", "biology.spawning_weight")
CATCH, CATCH_WEIGHT = "fleets.catch.at_age.observed", "fleets.catch.at_age.weight"


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return scaa.load(write(simulate(YEARS, AGES), tmp_path_factory.mktemp("stock")))


def changed(spec, paths, years, age, value):
    tables = {path: spec.table(path) for path in paths if path in spec.tables}
    for table in tables.values():
        table.loc[years, age] = value
    return spec.with_tables(tables)


def suspects(spec):
    return [each for each in scaa.check(spec).findings if each.is_suspect_input]


@pytest.fixture(scope="module")
def unweighed(stock):
    """Age 1, of which 2% are mature, has no weight from the tenth year on."""
    return changed(stock, WEIGHTS, slice(FIRST_YEAR + 9, None), 1, 0)


def test_zero_weights_of_nearly_immature_fish_are_minor(unweighed):
    [found] = suspects(unweighed)
    assert (found.code, found.severity, found.ages) == ("suspect_zero", "minor", (1,))
    assert found.years == tuple(range(FIRST_YEAR + 9, LAST + 1))
    assert found.headline.endswith("and 18 more.") and "The rest: age 1 in 1980-" in found.message


def test_zero_weights_of_immature_fish_get_only_a_note(unweighed):
    spec = changed(unweighed, ["biology.maturity"], slice(None), 1, 0)
    assert not suspects(spec)
    assert any("(age 1 in 1980-2000)" in note for note in scaa.check(spec).table_notes)


@pytest.mark.parametrize("year", [LAST, LAST - 3, FIRST_YEAR + 2])
def test_a_real_slip_comes_before_harmless_ones(unweighed, year):
    slip, harmless = suspects(changed(unweighed, WEIGHTS, year, AGES, 0))
    assert (slip.severity, slip.years, harmless.severity) == ("serious", (year,), "minor")
    assert f"): {year} age {AGES} is 0, where" in slip.headline


def test_a_mark_for_harmless_values_does_not_cover_a_slip_in_their_years(unweighed):
    spec = changed(unweighed, WEIGHTS, LAST - 3, AGES, 0)
    slip, harmless = suspects(spec)
    mark = harmless.message.split('"')[1]
    assert suspects(spec.with_settings({"checked": {mark: "not weighed"}})) == [slip]


def test_the_worst_of_many_slips_is_listed_first(stock):
    spec = changed(changed(stock, WEIGHTS, slice(LAST - 8, LAST - 4), 3, 0), WEIGHTS, 1975, AGES, 0)
    [found] = suspects(spec)
    assert f"): 1975 age {AGES} is 0" in found.headline and found.ages == (3, AGES)


def test_catch_weights_matter_most_in_the_years_that_advice_takes(stock):
    severities = [
        suspects(changed(stock, [CATCH_WEIGHT], year, 4, 300))[0].severity for year in (1975, LAST)
    ]
    assert severities == ["warning", "serious"]


def test_a_weight_matters_as_much_as_its_age_is_caught(stock):
    rare = stock.with_tables({CATCH: stock.table(CATCH) * np.array([1, 1, 1, 1, 1, 1e-3])})
    [found] = suspects(changed(stock, [CATCH_WEIGHT], LAST, AGES, 0))
    [slight] = suspects(changed(rare, [CATCH_WEIGHT], LAST, AGES, 0))
    assert (found.severity, slight.severity) == ("serious", "minor")


def test_one_old_number_at_age_is_a_caution_and_a_recent_one_is_serious(stock):
    found = [suspects(changed(stock, [CATCH], year, 3, 1e-3))[0] for year in (1975, LAST)]
    assert [each.severity for each in found] == ["warning", "serious"]
    assert [(each.setting, each.years, each.ages) for each in found] == [
        (CATCH, (year,), (3,)) for year in (1975, LAST)
    ]


def test_a_record_agrees_with_what_the_reader_of_old_fits_makes_of_its_text(stock):
    [found] = suspects(changed(stock, WEIGHTS, LAST, AGES, 0))
    assert from_text(found.message) == replace(found, ages=())
    assert catalogue()[found.code].area == "screening"
