import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from scaa import prep
from scaa.prep import PrepWarning
from scaa.spec.errors import InputError
from tests.prep import simulated, textbook
from tests.prep.published import table

pytestmark = pytest.mark.filterwarnings("ignore::scaa.prep.PrepWarning", "error::RuntimeWarning")

SMALL = pd.DataFrame(
    [
        (2000, 400, 3, 3),
        (2000, 409, 4, 1),
        (2000, 405, None, 8),
        (2000, 410, 9, 2),
        (2000, 300, 2, 5),
        (2001, 401, 4, 4),
        (2001, 402, None, 2),
        (2001, 415, None, 1),
        (2001, 700, None, 1),
    ],
    columns=["year", "length", "age", "count"],
)
COUNTS = pd.DataFrame({"age": range(5, 11), "count": [400, 180, 150, 40, 35, 8]})


def test_key_worked_by_hand():
    with pytest.warns(PrepWarning) as caught:
        result = prep.age_composition(SMALL, ages=range(3, 6))
    assert_allclose(result.proportions, [np.array([9, 3, 2]) / 14, np.array([0, 6, 2]) / 8])
    assert result.sample_sizes.to_numpy().tolist() == [[6, 14], [4, 8]]
    assert_allclose(result.key.loc[400], [3 / 8, 5 / 8, 0])
    text = " ".join(str(warning.message) for warning in caught)
    for said in ("key of all years", "nearest bin", "5.0 fish younger", "aged in 2000-2001"):
        assert said in text


def test_pooled_key_from_other_fish_and_impossible_year_classes():
    measured = pd.DataFrame({"year": [1990, 1991], "length": 400})
    key = SMALL.drop(columns="year")
    options = {"ages": range(3, 6), "key_fish": key, "pooled": True}
    assert_allclose(prep.age_composition(measured, **options).proportions[3], 3 / 8)
    young = prep.age_composition(measured, first_year_class=1987, **options)
    assert_allclose(young.proportions[3], [1, 3 / 8])


def test_fish_that_are_all_aged_need_no_length():
    result = prep.age_composition(COUNTS.assign(year=2000), ages=range(5, 8))
    assert_allclose(result.proportions.loc[2000], np.array([400, 180, 233]) / 813)


def test_key_undoes_length_stratified_ageing():
    fish = simulated.fish(30_000)
    truth = pd.crosstab(fish["year"], fish["age"].clip(upper=12), normalize="index")
    aged = fish.groupby(["year", fish["length"] // 10]).cumcount() < 40
    naive = pd.crosstab(fish["year"][aged], fish["age"][aged].clip(upper=12), normalize="index")
    result = prep.age_composition(fish.assign(age=fish["age"].where(aged)), ages=range(2, 13))
    assert_allclose(result.proportions, truth, atol=0.015)
    assert (naive - truth).abs().max(axis=None) > 0.03


@pytest.mark.parametrize(("smooth", "error"), [(False, 0.04), (True, 0.015)])
def test_ageing_error_recovers_the_truth(smooth, error):
    with pytest.warns(PrepWarning, match="true ages 2, 13-14 are extrapolated"):
        matrix = prep.ageing_error(simulated.readings(20_000), ages=range(2, 15), smooth=smooth)
    true = np.arange(2, 15)[:, None]
    edges = [-np.inf, *np.arange(2.5, 14), np.inf]
    assert_allclose(
        matrix, np.diff(norm.cdf(edges, 0.3 + 0.9 * true, 0.08 * (true + 1))), atol=error
    )
    assert_allclose(matrix.sum(axis=1), 1)


def test_ageing_error_pools_both_ends():
    pairs = [(3, 2, 1), (3, 3, 2), (3, 4, 1), (4, 3, 1), (9, 7, 4), (1, 3, 50)]
    readings = pd.DataFrame(pairs, columns=["true_age", "read_age", "count"])
    assert_allclose(
        prep.ageing_error(readings, ages=[3, 4], min_fish=1), [[0.75, 0.25], [0.2, 0.8]]
    )


def test_faultless_readers_give_the_identity():
    readings = simulated.readings(60).assign(read_age=lambda fish: fish["true_age"])
    assert_allclose(prep.ageing_error(readings, ages=range(1, 16)), np.eye(15))


def test_a_bias_that_the_curve_cannot_follow_is_named():
    readings = simulated.readings(3000)
    readings.loc[readings["true_age"] == 7, "read_age"] += 1
    with pytest.warns(PrepWarning, match=r"matches true ages .* poorly"):
        prep.ageing_error(readings, ages=range(3, 13), smooth=True)


def test_selectivity_allows_for_the_plus_group():
    truth = np.r_[0.2, 0.6, 1, 0.8, [0.5] * 196]
    catch = truth * np.exp(-0.3 * np.arange(200))
    composition = pd.DataFrame([[*catch[:6], catch[6:].sum()]], [2000], [*range(3, 9), "9+"])
    for ages, expected in (
        (None, truth[:7]),
        (range(2, 12), [0, *truth[:9]]),
        (range(4, 8), truth[1:5]),
    ):
        result = prep.selectivity_from_composition(composition, total_mortality=0.3, ages=ages)
        assert_allclose(result["selectivity"], expected)


def test_regressions_equal_those_of_the_normal_equations():
    estimates = prep.catch_curve(COUNTS, first_age=5).estimates
    x, y = COUNTS["age"], np.log(COUNTS["count"])
    plain = textbook.weighted_line(x, y, np.ones(len(x)))
    weighted = textbook.weighted_line(x, y, plain[0][0] + plain[0][1] * x)
    for method, (line, errors) in (("regression", plain), ("weighted_regression", weighted)):
        assert_allclose(estimates.loc[method, ["z", "se"]], [-line[1], errors[1]])


def test_overdispersed_standard_error_does_not_depend_on_scale():
    one, ten = (
        prep.catch_curve(COUNTS.assign(count=COUNTS["count"] * scale), first_age=5).estimates.iloc[
            0
        ]
        for scale in (1, 10)
    )
    assert one["dispersion"] > 2
    assert ten["se"] == pytest.approx(one["se"], rel=0.01)


@pytest.mark.slow
def test_chapman_robson_is_unbiased_and_its_error_grows_with_year_class_noise():
    rng, ages = np.random.default_rng(1), np.arange(20)
    mean_se = []
    for shape in (1e9, 10):
        counts = rng.poisson(500 * np.exp(-0.4 * ages) * rng.gamma(shape, 1 / shape, (100, 20)))
        tables = (pd.DataFrame({"age": ages, "count": count}) for count in counts)
        runs = pd.DataFrame(prep.catch_curve(t, first_age=0).estimates.iloc[0] for t in tables)
        assert runs["z"].mean() == pytest.approx(0.4, abs=0.01)
        mean_se.append(runs["se"].mean())
        if shape > 10:
            assert mean_se[0] == pytest.approx(runs["z"].std(), rel=0.25)
    assert mean_se[1] > 2 * mean_se[0]


def test_a_cut_that_biases_chapman_robson_is_named_with_the_right_value():
    counts = pd.DataFrame({"age": range(10), "count": (1e5 * np.exp(-0.1 * np.arange(10))).round()})
    with pytest.warns(PrepWarning, match=r"Z = 0\.100 instead of 0\.2"):
        prep.catch_curve(counts, first_age=0)


def test_standardising_removes_trends_in_effort_and_tagging():
    effort = pd.DataFrame({"year": range(2000, 2010), "effort": np.arange(1.0, 11)})
    tagged = pd.DataFrame({"year_class": range(1975, 2006), "tagged": 1.15 ** np.arange(31)})
    tagged = tagged[~tagged["year_class"].between(1994, 1997)]
    cells = effort.merge(tagged, how="cross").eval("age = year - year_class").query("age >= 4")
    cells["count"] = 1e4 * cells["effort"] * cells["tagged"] * np.exp(-0.4 * cells["age"])
    catches = cells[["year", "age", "count"]]
    result = prep.catch_curve(catches, effort=effort, tagged=tagged)
    assert_allclose(result.estimates["z"], 0.4, rtol=1e-3)
    assert prep.catch_curve(catches).estimates["z"].min() > 0.45


def test_years_fished_without_a_catch_count_as_zeros():
    catches = pd.DataFrame({"year": 2000, "age": [1, 2, 3], "count": 10})
    effort = pd.DataFrame({"year": [2000, 2001], "effort": 1})
    tagged = pd.DataFrame({"year_class": [1997, 1998, 1999], "tagged": 1})
    result = prep.catch_curve(catches, first_age=1, effort=effort, tagged=tagged)
    assert_allclose(result.by_age["abundance"], [15, 7.5, 7.5])


ONE_YEAR = pd.DataFrame({"year": [2000], "effort": 1, "year_class": 1995, "tagged": 9})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prep.age_composition(SMALL.assign(age=None), ages=[3]), "nothing to make a key"),
        (lambda: prep.age_composition(SMALL.assign(age=2.5), ages=[3]), "whole number"),
        (lambda: prep.age_composition(SMALL.fillna(99), ages=[3]), "Row 3 .* looks like a code"),
        (lambda: prep.age_composition(SMALL, ages=[30]), "No fish is age 30"),
        (lambda: prep.ageing_error(simulated.readings(10), ages=range(3, 9)), "30 readings"),
        (lambda: prep.catch_curve(table("tag_recoveries_by_age")), "no column 'count'"),
        (lambda: prep.catch_curve(COUNTS, first_age=9), "3 or more ages"),
        (lambda: prep.catch_curve(COUNTS.eval("count = count / 813")), "not proportions"),
        (lambda: prep.catch_curve(COUNTS.assign(year=2001), effort=ONE_YEAR), "2001, which"),
        (lambda: prep.catch_curve(COUNTS.assign(year=2000), tagged=ONE_YEAR), "1990-1994"),
        (
            lambda: prep.selectivity_from_composition(
                table("wi345_chub_bycatch_age_composition"), total_mortality=0.25, reference_age=18
            ),
            "age 18",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
