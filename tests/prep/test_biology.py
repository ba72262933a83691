import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import norm

from scaa import prep
from scaa.prep import NotConvergedWarning, PrepWarning
from scaa.spec.errors import InputError
from scaa.spec.life_history import logistic_maturity
from tests.prep import simulated, textbook
from tests.prep.published import WI345_GROWTH

pytestmark = pytest.mark.filterwarnings("ignore::scaa.prep.PrepWarning", "error::RuntimeWarning")

FISH = simulated.fish(6000)
LENGTHS = prep.length_at_age(WI345_GROWTH, years=range(2000, 2004), ages=range(2, 16))


@pytest.mark.filterwarnings("error")
def test_growth_recovers_the_truth_without_a_warning():
    growth = prep.fit_growth(FISH)
    assert ((growth["estimate"] - pd.Series(simulated.GROWTH)).abs() < 3 * growth["se"]).all()
    assert growth.loc["linf", "se"] < 5


def test_growth_is_the_maximum_of_the_stated_likelihood():
    fish, truth = FISH[:400], np.array(list(simulated.GROWTH.values()))
    age, length = fish["age"].to_numpy(), fish["length"].to_numpy()

    def objective(x):
        linf, k, t0, a, b = x * truth
        mean = linf * (1 - np.exp(-k * (age - t0)))
        return -norm.logpdf(length, mean, mean * a * np.exp(b * mean)).sum()

    best = minimize(objective, np.ones(5), method="Nelder-Mead", tol=1e-6)
    assert_allclose(prep.fit_growth(fish)["estimate"], best.x * truth, rtol=1e-4)


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_repeated_samples():
    truth = [*simulated.GROWTH.values(), simulated.A50, simulated.SCALE, *simulated.THETA.values()]
    scores = []
    for seed in range(100):
        fish = simulated.fish(2500, seed)
        growth, ogive = prep.fit_growth(fish), prep.fit_maturity(fish).iloc[0]
        wounding = prep.fit_wounding(fish)
        estimate = [*growth["estimate"], ogive["a50"], ogive["scale"], *wounding["theta"]]
        se = [*growth["se"], ogive["a50_se"], ogive["scale_se"], *wounding["theta_se"]]
        scores.append(np.subtract(estimate, truth) / se)
    assert_allclose(np.mean(scores, axis=0), 0, atol=0.4)
    assert_allclose(np.std(scores, axis=0), 1, atol=0.25)


def test_growth_that_never_levels_off_is_not_converged():
    age = np.repeat(np.arange(2, 8), 40)
    length = 100 * age**1.2 * np.random.default_rng(1).normal(1, 0.05, len(age))
    with pytest.warns(NotConvergedWarning):
        prep.fit_growth(pd.DataFrame({"age": age, "length": length}))


def test_a_count_column_stands_for_that_many_fish():
    fish = FISH[["age", "length"]][:500]
    counted = fish.value_counts().reset_index()
    assert len(counted) < len(fish)
    assert_allclose(prep.fit_growth(counted), prep.fit_growth(fish), rtol=1e-5)


def test_typing_mistakes_and_blanks_are_named():
    fish = FISH.copy()
    fish.loc[6, "length"] *= 10
    fish.loc[8, "length"] = np.nan
    for fit in (prep.fit_growth, prep.fit_length_weight):
        with pytest.warns(PrepWarning) as caught:
            fit(fish)
        text = " ".join(str(warning.message) for warning in caught)
        assert "(row 7)" in text
        assert "Left out 1 of 6000 rows that have no length" in text


def test_length_at_the_ends_of_the_age_range():
    with pytest.raises(InputError, match="no length at age 0"):
        prep.length_at_age(WI345_GROWTH, years=[2000], ages=range(5))
    lengths = prep.length_at_age(
        WI345_GROWTH, years=[2000], ages=range(3), first_length=50, plus_age=6
    )
    assert_allclose(lengths.loc[2000], [50, simulated.mean_length(1), simulated.mean_length(6)])
    with pytest.warns(PrepWarning, match="ages 1, 26-30 are extrapolated"):
        prep.length_at_age(prep.fit_growth(FISH), years=[2000], ages=range(1, 31))


def test_weights_follow_each_years_condition_and_fill_from_all_years():
    fish = FISH.assign(weight=FISH["weight"] * np.where(FISH["year"] == 2002, 1.2, 1))
    fits = prep.fit_length_weight(fish, by_year=True)
    with pytest.warns(PrepWarning, match="Years 2000 have too few fish"):
        weights = prep.weight_at_age(LENGTHS, fits)
    truth = np.exp(simulated.INTERCEPT) * LENGTHS**simulated.SLOPE
    assert_allclose(weights, truth.mul([1.2 ** (1 / 3), 1, 1.2, 1], axis=0), rtol=0.02)
    assert_allclose(fits["residual_sd"][1:], 0.1, rtol=0.06)


def test_ogives_by_block_equal_a_binomial_glm_and_recover_the_truth():
    later = simulated.fish(3000, seed=2)
    fish = pd.concat([FISH, later.assign(year=later["year"] + 3, age=later["age"] + 1)])
    ogives = prep.fit_maturity(fish, blocks=[2004])
    assert ogives[["first_year", "last_year"]].to_numpy().tolist() == [[2001, 2003], [2004, 2006]]
    assert_allclose(ogives["a50"], [6.2, 7.2], atol=0.15)
    assert_allclose(ogives["scale"], 0.7, atol=0.08)
    (intercept, slope), errors = textbook.logistic_line(FISH["age"], FISH["mature"])
    expected = [-intercept / slope, 1 / slope, errors[1] / slope**2]
    assert_allclose(ogives.loc[0, ["a50", "scale", "scale_se"]], expected, rtol=1e-5)

    with pytest.warns(PrepWarning, match="Years 2000, 2007 are outside"):
        matrix = prep.maturity_at_age(
            ogives, years=range(2000, 2008), ages=range(1, 9), first_mature_age=3
        )
    first, second = (logistic_maturity([6], row.a50, row.scale)[0] for row in ogives.itertuples())
    assert_allclose(matrix[6], [first] * 4 + [second] * 4)
    assert not matrix[[1, 2]].any(axis=None)


def test_only_females_are_used_and_words_are_read():
    females = FISH.assign(sex="F", mature=FISH["mature"].map({1: "Mature", 0: "immature"}))
    both = pd.concat([females, FISH.assign(sex="male", mature=1)])
    assert_allclose(prep.fit_maturity(both), prep.fit_maturity(FISH))
    unsexed = pd.concat([FISH.assign(sex="f"), FISH[:4].assign(sex=["U", None, "", "unknown"])])
    unsexed["mature"] = unsexed["mature"].map({0: "0.0", 1: "1.0"})
    with pytest.warns(PrepWarning, match="4 rows of unknown sex"):
        assert_allclose(prep.fit_maturity(unsexed), prep.fit_maturity(FISH))


def test_separation_gives_firths_estimate():
    """With two ages, Firth's estimate adds a half to each cell."""
    fish = pd.DataFrame({"year": 2000, "age": [5, 7], "mature": [0, 1], "count": 20})
    with pytest.warns(PrepWarning, match="separation"):
        ogive = prep.fit_maturity(fish)
    assert_allclose(ogive.loc[0, ["a50", "scale"]], [6, 1 / np.log(41)], rtol=1e-5)


@pytest.mark.parametrize("beta_by_year", [False, True])
def test_wounding_curves_recover_the_truth(beta_by_year):
    curves = prep.fit_wounding(simulated.fish(60_000), beta_by_year=beta_by_year)
    assert_allclose(curves["theta"], list(simulated.THETA.values()), rtol=0.12)
    assert_allclose(curves["alpha"], simulated.ALPHA, rtol=0.1)
    assert_allclose(curves["beta"], simulated.BETA, atol=20)
    assert curves["beta"].nunique() == (3 if beta_by_year else 1)


def test_a_year_without_wounds_has_no_lamprey_mortality():
    fish = FISH.assign(wounds=FISH["wounds"] * (FISH["year"] != 2002))
    with pytest.warns(PrepWarning, match="Years 2002 have under"):
        rates = prep.lamprey_mortality(prep.fit_wounding(fish), LENGTHS)
    assert rates.any(axis=1).tolist() == [True, False, True, True]


def test_spring_wounds_move_back_a_year_and_an_age():
    lengths = pd.DataFrame([[300, 470, 590, 800]] * 4, range(2000, 2004), [1, 2, 3, 4])
    curves = pd.DataFrame({"year": [2001, 2003], "theta": [0.1, 0.3], "alpha": 1, "beta": 0})
    odds = [0, 0.65 / 0.35, 0.55 / 0.45, 0.45 / 0.55]
    with pytest.warns(PrepWarning, match="mortality of 2001, 2003"):
        spring = prep.lamprey_mortality(curves, lengths, cv=0.001)
    assert_allclose(spring, np.outer([0.1, 0.2, 0.3, 0.3], [*odds[1:], odds[-1]]))
    fall = prep.lamprey_mortality(curves, lengths, cv=0.001, season="fall")
    assert_allclose(fall, np.outer([0.1, 0.1, 0.2, 0.3], odds))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prep.pauly_mortality(853, 0.2, 7), "millimetres"),
        (lambda: prep.pauly_mortality(85, 0.2, 0), "temperature"),
        (lambda: prep.maximum_age_mortality(float("nan")), "maximum age"),
        (lambda: logistic_maturity([1], 5, 0), "scale"),
        (lambda: prep.fit_growth(FISH.rename(columns={"length": "lenght"})), "'lenght'"),
        (lambda: prep.fit_growth(FISH[FISH["age"] < 5]), "4 different ages"),
        (lambda: prep.fit_growth(FISH.assign(age=30 - FISH["age"])), "does not rise"),
        (lambda: prep.fit_growth(FISH.assign(length=-9)), "Row 1 .* length -9"),
        (lambda: prep.length_at_age(WI345_GROWTH, years=[2000, 2002], ages=[1]), "without gaps"),
        (lambda: prep.fit_length_weight(FISH.assign(weight=FISH["weight"] * 1e3)), "kilograms"),
        (lambda: prep.fit_maturity(FISH.assign(mature=FISH["mature"] + 1)), "mature '2'"),
        (lambda: prep.fit_maturity(FISH.assign(mature=1 - FISH["mature"])), "does not rise"),
        (lambda: prep.fit_maturity(FISH.assign(sex=2)), "sex '2'"),
        (lambda: prep.fit_maturity(FISH, blocks=[1990, 2001]), "Block 1990-2000 has 0 mature"),
        (lambda: prep.fit_maturity(FISH, blocks=[2010]), "after the last sample"),
        (lambda: prep.fit_wounding(FISH[FISH["wounds"] > 0]), "unwounded"),
        (lambda: prep.fit_wounding(FISH.assign(count=2)), "one row for each fish"),
        (lambda: prep.lamprey_mortality(prep.fit_wounding(FISH), LENGTHS / 25.4), "millimetres"),
        (lambda: prep.lamprey_mortality(prep.fit_wounding(FISH), LENGTHS, cv=15), "proportion"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
