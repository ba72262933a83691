"""A slip in the last year of a catch or a survey, which the fit bends to."""

import numpy as np
import pandas as pd
import pytest

import scaa
from benchmarks.lowestoft import simulate, write
from benchmarks.slips import fails_input_check, last_results, slipped, suspects, trials
from scaa.assessment.fitting import single
from tests.reference.sam_cases import CASES, load_case
from tests.screening.stocks import simulated_stock

INDEX = "surveys.trawl.index"
STOCKS = [name for name in CASES if not name.endswith(("bevholt", "ricker"))]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return scaa.fit(simulated_stock(tmp_path_factory.mktemp("stock"), "wild", 1))


def left_out_of(fit, monkeypatch):
    """What the fit hands to screening."""
    given = []

    def screen(*arguments, left_out):
        given.append(left_out)
        return single.Screening([], [], [])

    with monkeypatch.context() as patch:
        patch.setattr(single, "screen", screen)
        scaa.fit(fit.spec.with_settings({"name": "again"}), start=fit)
    return given[0]


def test_an_offset_is_that_of_a_refit_without_the_value(fit, monkeypatch):
    path = f"{INDEX}.observed"
    spoilt = scaa.fit(slipped(fit.spec, path, 2020, 3), start=fit)
    offset = left_out_of(spoilt, monkeypatch)(INDEX, len(fit.spec.years) - 1)
    without = scaa.fit(slipped(fit.spec, path, 2020, np.nan), start=fit)
    predicted = without.array("total_predicted")[without.labels["total"].index(INDEX), -1]
    observed = spoilt.spec.table(path).at[2020, "value"]
    assert offset.size == pytest.approx(np.log(observed / predicted), rel=0.02)
    moves = np.log(last_results(spoilt) / last_results(without))
    assert offset.effect == pytest.approx(np.abs(moves).max(), rel=0.1)
    assert offset.se > fit.spec.table(f"{INDEX}.sd.table").at[2020, "value"]


def test_a_last_index_that_its_table_lets_pass_is_named_by_the_fit(fit):
    spec = slipped(fit.spec, f"{INDEX}.observed", 2020, 1 / 4)
    assert not suspects(fit) and not scaa.check(spec).findings
    [found] = suspects(scaa.fit(spec, start=fit))
    assert (found.setting, found.years) == (f"{INDEX}.observed", (2020,))
    assert found.headline.endswith("SDs below what the other data predict.")


@pytest.fixture(scope="module")
def at_age(tmp_path_factory):
    """Simulated, with a catch whose yearly level is too unsteady for the table to show a slip."""
    stock = simulate(20, 5)
    stock.catch[:] *= np.random.default_rng(0).lognormal(0, 0.4, (20, 1))
    return scaa.fit(write(stock, tmp_path_factory.mktemp("at_age")))


@pytest.mark.slow
def test_slips_in_the_last_two_rows_of_a_simulated_stock_are_named(at_age):
    assert not suspects(at_age)
    table = pd.concat([trials(at_age), trials(at_age, back=1)])
    assert not any(table["false_names"]), table.to_string()
    assert table["moved"].sum() >= 6 and table.loc[table["moved"], "serious"].all()


@pytest.mark.slow
def test_a_row_that_only_the_fit_doubts_can_be_marked_as_checked(at_age):
    path, year = "surveys.autumn.at_age.observed", at_age.spec.years[-1]
    spec = slipped(at_age.spec, path, year, 0.2)
    assert not any(each.is_suspect_input for each in scaa.check(spec).findings)
    [found] = suspects(scaa.fit(spec, start=at_age))
    assert (found.code, found.setting, found.years) == ("suspect_residual", path, (year,))
    assert found.headline.endswith("SDs below what the other data predict.")
    marked = spec.with_settings({"checked": {found.message.split('"')[1]: "a stormy year"}})
    again = scaa.fit(marked, start=at_age)
    assert not suspects(again) and len(again.summary["checked"]) == 1


def assert_slips_are_named(fits):
    table = pd.concat(trials(fit) for fit in fits)
    moved = table[table["moved"]]
    assert len(moved) >= 2 * len(fits) and moved["named"].mean() >= 0.9, moved.to_string()
    assert table["false_names"].map(bool).mean() <= 0.1, table.to_string()


@pytest.mark.slow
def test_slips_in_two_sam_stocks_are_named(shared):
    """Their tables alone hide the slip of the last catch."""
    fits = [scaa.fit(load_case(shared, name)[0]) for name in ("snema_yellowtail", "ns_cod")]
    assert not any(map(fails_input_check, fits))
    assert_slips_are_named(fits)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_slips_in_all_sam_stocks_are_named_and_few_clean_ones_fail(shared):
    fits = [scaa.fit(load_case(shared, name)[0]) for name in STOCKS]
    assert len(fits) == 11 and sum(map(fails_input_check, fits)) <= 2
    assert_slips_are_named(fits)
