"""Input that could be taken for something else, or for nothing, without a word."""

import jax
import numpy as np
import pandas as pd
import pytest

import scaa
from scaa.assessment.fitting.verdict import negative_rates
from scaa.compiled.evaluator import Evaluator
from scaa.problem.assembly import build_problem
from tests.model.small import write_small

NET, WILD = "fleets.net", "recruitment.wild"
AGED, CATCH = f"{NET}.composition", f"{NET}.catch"
STOCKED = {"recruitment.stocked": {"recruits": "stocked.csv"}, "initial.wild_fraction": 0.2}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return scaa.load(write_small(tmp_path_factory.mktemp("small")))


def changed(small, changes):
    return scaa.load(small, settings=changes)


def warnings(spec):
    return " ".join(scaa.check(spec).warnings)


def test_a_start_leaves_intensity_free_in_each_year(small):
    assert not warnings(small)
    count = scaa.check(small).n_parameters
    for intensity, fewer in (({"start": 0.3}, 0), (0.3, 12), ({"vary": {"kind": "constant"}}, 11)):
        spec = changed(small, {f"{NET}.intensity": intensity})
        assert scaa.check(spec).n_parameters == count - fewer


def yearly_sd(spec):
    problem = build_problem(spec)
    at = problem.parameters.positions[f"{CATCH}.sd"]
    return np.exp(problem.parameters.start[at] + problem.observations[CATCH].year_log_sd)


def test_a_table_of_sds_replaces_the_plain_number(small):
    table = {f"{CATCH}.sd.table": "yearly.csv#sd"}
    spec = changed(small, table)
    given = spec.table(f"{CATCH}.sd.table")["value"]
    np.testing.assert_allclose(yearly_sd(spec), given)
    np.testing.assert_allclose(
        yearly_sd(changed(small, {f"{CATCH}.sd.start": 2} | table)), 2 * given
    )
    freed = changed(spec, {f"{CATCH}.sd.fixed": False})
    assert scaa.check(freed).n_parameters == scaa.check(spec).n_parameters + 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({f"{NET}.catchability.vary": {"kind": "ar1", "sd": 0.2}}, "catchability has no effect"),
        ({f"{AGED}.dispersion": 2}, "dispersion has no effect"),
        ({f"{WILD}.vary.correlation": 0.5}, "correlation has no effect"),
        ({f"{NET}.intensity.vary.emphasis": 0.5}, "emphasis has no effect"),
        ({f"{WILD}.early_years": "first_year"}, "early_years has no effect"),
        ({"mortality.lamprey_scale": 2}, "lamprey_scale has no effect"),
        ({"sigma": 0.2}, "sigma has no effect"),
        ({f"{CATCH}.sd": {"sigma_ratio": 1, "fixed": True}}, "sd.fixed has no effect"),
        ({"initial.wild_fraction": 0.5}, "wild_fraction has no effect"),
        ({f"{CATCH}.sd.prior": {"median": 0.2, "log_sd": 1}}, "prior has no effect"),
        ({f"{NET}.selectivity": {"reference": 4, "normalise": "maximum"}}, "reference has no eff"),
        ({f"{NET}.selectivity": {"same_as": "spring", "curve": "logistic"}}, "curve has no effect"),
        ({"initial": {"zero_from_age": 6, "numbers": {"7": 900}}}, "no effect at age 7"),
        ({f"{NET}.effort": 5, f"{NET}.gap_years": {"2005": [2004]}}, "effort is not used in 2005"),
        ({"initial": {"kind": "history", "mortality": 0.3}}, "no recruits before 2001"),
        ({f"{AGED}.observed": "short_ages.csv", f"{AGED}.older": "dropped"}, "column 6+"),
        ({"mortality.lamprey": 12}, "not as a percentage"),
        ({f"{CATCH}.sd": "yearly.csv#effort"}, "almost no weight"),
    ],
)
def test_what_is_idle_or_implausible_is_named(small, changes, words):
    assert words in warnings(changed(small, changes))


def test_zeros_in_data_that_are_left_out_draw_no_advice(small):
    spec = changed(small, {"surveys.spring.index": {"observed": "yearly.csv#closed"}})
    assert "cannot fit a zero" in warnings(spec)
    assert not warnings(changed(spec, {"surveys.spring.index.emphasis": 0}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{WILD}.vary": {"until": 2008}}, "give a kind with until"),
        ({f"{NET}.intensity": {"start": 0, "fixed": True, "vary": {"kind": "free"}}}, "at zero"),
        ({"tables": "elsewhere"}, "cannot be changed once the tables are read"),
        ({f"{NET}.effort": 10**400}, "give a number"),
        (
            {f"{WILD}.vary.sd": {"sigma_ratio": 1, "fixed": True}, f"{WILD}.vary.tune_sd": True},
            "tune_sd needs a plain number",
        ),
    ],
)
def test_refusals(small, changes, message):
    with pytest.raises(scaa.InputError, match=message):
        scaa.check(changed(small, changes))


def test_a_tuned_sd_cannot_be_held(small):
    spec = changed(small, {f"{WILD}.vary.tune_sd": True})
    with pytest.raises(scaa.InputError, match="cannot be held"):
        scaa.fit(spec, hold={f"{WILD}.vary.sd": 0.4})


def test_counts_proportions_and_percent_are_the_same_data(small):
    spec, path = changed(small, {f"{AGED}.sample_size": 60}), f"{AGED}.observed"
    counts = spec.table(path)
    shares = counts.div(counts.sum(axis=1), axis=0)
    for table in (shares, 100 * shares):
        same = build_problem(spec.with_tables({path: table}))
        np.testing.assert_allclose(same.data, build_problem(spec).data, rtol=1e-14)


@pytest.mark.parametrize(("ages", "short"), [([2, 8], 4), ([4, 8], 0)])
def test_whole_percent_are_not_taken_for_counts(small, ages, short):
    percent = pd.DataFrame([[10, 20, 30, 20, 10, 5, 5]] * 12, small.years, small.ages)
    percent.iloc[0, 2] -= short
    spec = changed(small, {f"{AGED}.ages": ages}).with_tables({f"{AGED}.observed": percent})
    with pytest.raises(scaa.InputError, match="looks like proportions or percent"):
        scaa.check(spec)


def test_origin_tables_from_python(small):
    path = "recruitment.origin_counts.observed"
    spec = changed(small, STOCKED | {path: "origins.csv"})
    counts = spec.table(path)
    swapped = spec.with_tables({path: counts[["wild", "stocked"]]})
    np.testing.assert_array_equal(build_problem(swapped).data, build_problem(spec).data)
    shares = spec.with_tables({path: counts.div(counts.sum(axis=1), axis=0)})
    assert "sums to 1," in warnings(shares) and "sums to" not in warnings(spec)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda table: table.rename_axis("year").reset_index(), "one column of values"),
        (lambda table: pd.concat([table, table[-1:]]), "has a row twice"),
        (lambda table: table.rename(index={2001: "first"}), "'first' is not a year"),
        (lambda table: table.assign(value="some"), "table of numbers"),
        (lambda table: table.to_numpy(), "table of numbers"),
        (lambda table: -table, "2001.*cannot be negative"),
        (lambda table: table * np.inf, "2001.*infinite"),
    ],
)
def test_tables_from_python_are_checked(small, damage, message):
    spec, path = changed(small, {f"{NET}.effort": "yearly.csv#effort"}), f"{NET}.effort"
    with pytest.raises(scaa.InputError, match=message):
        scaa.check(spec.with_tables({path: damage(spec.table(path))}))


def test_ages_and_years_may_be_text(small):
    table = small.table("biology.weight").rename(index=str, columns=str)
    assert small.with_tables({"biology.weight": table}).fingerprint == small.fingerprint


def test_only_the_year_of_a_zero_catch_is_excused_from_being_identified(small):
    spec = changed(small, {CATCH: {"observed": "yearly.csv#closed", "added_constant": 0.1}})
    parameters = build_problem(spec).parameters
    excused = np.array(parameters.names)[parameters.may_be_flat].tolist()
    assert excused == [f"{NET}.intensity.vary[{year}]" for year in (2004, 2012)]


def test_negative_rates_are_found(wiim_fit):
    results = Evaluator(wiim_fit.problem).results(wiim_fit.problem.parameters.start)
    results = jax.tree.map(np.array, results)
    results.dynamics.rates.natural[3, 4] = -0.1
    results.dynamics.sampling[0].selectivity[3, 4] = -0.1
    results.dynamics.population.process_error[:] = -1
    assert negative_rates(wiim_fit.problem.model, results) == ["M", "selectivity of lwap"]
