import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from scaa import InputError
from scaa.api.advice import advise, project
from tests.advice import small
from tests.advice.small import SHARES, TARGET_SSBR, rules, series, warns


def run(fit, scenario, years=5, draws=0, more=None):
    settings = {"projection": {"years": years, "scenarios": {"one": scenario}}} | (more or {})
    return project(fit, settings=settings, draws=draws)


MULTIPLIERS = {"f_multiplier": {"trap": [2, 2, 0.5], "gill": 0.5}}


def test_a_projection_is_the_engines_own_run_of_those_years(small_fit, longer_fit):
    result = run(small_fit, MULTIPLIERS)
    for quantity in ("abundance", "biomass", "recruits", "ssb", "f_report", "z_report"):
        expected = longer_fit.series(quantity)["estimate"].to_numpy()[-5:]
        assert series(result, "one", quantity) == approx(expected, rel=1e-7), quantity
    landed = longer_fit.array("kill")[0, -5:] @ small.WEIGHT
    assert series(result, "one", "yield.trap") == approx(landed, rel=1e-7)


def test_giving_a_yield_as_the_catch_gives_the_same_future(small_fit):
    by_effort = run(small_fit, MULTIPLIERS)
    catch = {"trap": series(by_effort, "one", "yield.trap").tolist()}
    by_catch = run(small_fit, {"catch": catch, "f_multiplier": 0.5})
    expected = by_effort.projection["estimate"].to_numpy()
    assert by_catch.projection["estimate"].to_numpy() == approx(expected, rel=1e-9)


def test_catching_the_limits_gives_the_target_whatever_the_adjustments(small_fit):
    settings = rules(
        trap={"share": 0.5, "fraction_reported": 0.8, "size_limit": {"old": 0, "new": 450}},
        gill={"share": 0.3, "hatchery_fraction": 0.25},
        seine={"share": 0.2},
    ) | {"advice.lamprey_scale": 0.5}
    limits = advise(small_fit, settings=settings, draws=0).summary["limits"]
    result = run(small_fit, {"catch": limits}, years=1, more=settings)
    assert series(result, "one", "ssbr") == approx(TARGET_SSBR, rel=1e-7)
    assert series(result, "one", "yield.seine") / series(result, "one", "yield") == approx(0.2)


def test_at_limit_meets_the_target_every_year(small_fit):
    result = run(small_fit, {"at_limit": True, "lamprey_scale": [1, 0.5]}, more=SHARES)
    assert series(result, "one", "ssbr") == approx(TARGET_SSBR, rel=1e-7)
    assert series(result, "one", "yield.trap") / series(result, "one", "yield") == approx(0.7)


def test_the_cap_runs_on_from_year_to_year(small_fit):
    settings = rules(trap={"share": 0.7, "previous_limit": 100}, gill={"share": 0.3})
    result = run(small_fit, {"at_limit": True}, more=settings | {"advice.maximum_change": 0.15})
    assert series(result, "one", "yield.trap") == approx(100 * 1.15 ** np.arange(1, 6))


def test_the_risk_is_that_of_the_known_catchability(small_fit):
    """With one fleet and a target from the first age, the risk follows from two lognormals."""
    settings = {"advice.target_mortality": 0.35, "advice.target_age": 2}
    scenario = {"f_multiplier": {"trap": 3, "gill": 0}}
    risk = run(small_fit, scenario, 1, 8000, settings).risk["probability_above_target"].item()
    target = small.ssbr(np.full(7, -np.log(0.65)))
    deviates = norm.ppf((np.arange(200) + 0.5) / 200)
    natural = small.NATURAL * np.exp(0.1 * deviates)[:, None, None]
    trap = 0.3 * np.exp(0.2 * deviates)[:, None] * small.SELECTIVITY["trap"]
    total = (natural + small.LAMPREY + trap).reshape(-1, 7)[:, np.minimum(np.arange(60), 6)]
    per_fish = (small.FEMALES * small.MATURITY * small.WEIGHT)[np.minimum(np.arange(60), 6)]
    ssbr = np.exp(-total.cumsum(axis=1) + (1 - small.SPAWNING_TIME) * total) @ per_fish
    expected = (ssbr < target).mean()
    assert 0.1 < expected < 0.9
    # Without any data Z is a sum of lognormals, which the draws take as one lognormal.
    assert risk == approx(expected, abs=0.048)


def test_no_fishing_and_an_impossible_catch(small_fit):
    result = run(small_fit, {"f_multiplier": 0}, draws=20, more=SHARES)
    assert not series(result, "one", "yield", "upper").any()
    assert series(result, "one", "ssbr") == approx(small.ssbr(small.mortality({})), rel=1e-7)
    assert not result.risk["probability_above_target"].any()
    result = run(small_fit, {"catch": {"trap": 1e9}}, draws=20)
    assert warns(result, "too few fish for its catch in 2012-2016")
    assert result.risk["probability_catch_short"].tolist() == [1] * 5
    assert np.isfinite(result.projection[["estimate", "lower", "upper"]]).all().all()


def test_the_seed_fixes_the_draws(small_fit):
    first, again, other = (project(small_fit, draws=20, seed=seed) for seed in (1, 1, 2))
    assert first.projection.equals(again.projection)
    assert first.projection["estimate"].equals(other.projection["estimate"])
    assert not first.projection["upper"].equals(other.projection["upper"])


@pytest.mark.parametrize(
    ("scenario", "more", "words"),
    [
        ({"f_multiplier": {"seine": 2}}, {}, "no effect on seine"),
        ({"f": [0.1] * 6}, {}, "only the first 5"),
        ({"stocking_multiplier": 2}, {}, "no recent stocking"),
        ({}, {"esbi.wild_rpi": 1}, "no effect without stocked fish"),
        ({}, small.TARGET | {"advice.fleets.trap.share": 1}, "no scenario has at_limit"),
        ({"at_limit": True, "lamprey_scale": 20}, SHARES, "do not meet the target"),
    ],
)
def test_nothing_is_ignored_silently(small_fit, scenario, more, words):
    assert warns(run(small_fit, scenario, more=more), words)


@pytest.mark.parametrize(
    ("scenario", "more", "words"),
    [
        ({"at_limit": True}, {}, "needs a target"),
        ({"f": 0.2, "f_multiplier": 1}, {}, "only one of"),
        ({"f": 20}, {}, "rate per year"),
        ({"f": -1}, {}, "zero or more"),
        ({"f": []}, {}, "zero or more"),
        ({"catch": {"trapp": 1}}, {}, "Did you mean 'trap'"),
        ({"catch": {"trap": 1}, "f_multiplier": {"trap": 1}}, {}, "keep one"),
        ({"stocking": 1000}, {}, "no stocked fish"),
        ({"stocking": {"Seneca": 1000}}, {}, "esbi.stocking"),
        ({"strain_shares": {"Seneca": 0.5}}, {}, "add up to 0.5"),
        ({}, {"advice.spr": [0.3]}, "no effect on a projection"),
        ({}, {"last_year": 2010}, "needs a new one"),
    ],
)
def test_bad_scenarios_are_refused(small_fit, scenario, more, words):
    with pytest.raises(InputError, match=words):
        run(small_fit, scenario, more=more)
