"""Limits of the small stock, checked by Baranov's equation and a cohort followed year by year."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import norm

from scaa import InputError
from scaa.api.advice import advise
from tests.advice import small
from tests.advice.small import RECENT, SHARES, TARGET, TARGET_SSBR, rules, warns


@pytest.fixture(scope="module")
def numbers(longer_fit):
    return longer_fit.matrices["N"].loc[small.LAST_YEAR + 1].to_numpy()


@pytest.fixture
def run(small_fit):
    return lambda settings: advise(small_fit, settings=settings, draws=0)


def column(result, name):
    return result.limits.set_index("fleet")[name].to_dict()


@pytest.mark.slow
def test_effort_limits_give_the_limits_the_target_and_the_shares(run, numbers):
    result = run(SHARES)
    efforts, limits = column(result, "effort"), result.summary["limits"]
    assert result.summary["status"] == "target met"
    assert result.at_age["numbers"].to_numpy() == approx(numbers, rel=1e-7)
    assert small.landings(numbers, efforts) == approx(limits, rel=1e-7)
    assert small.ssbr(small.mortality(efforts)) == approx(TARGET_SSBR, rel=1e-7)
    assert limits["trap"] / limits["gill"] == approx(0.7 / 0.3, rel=1e-9)
    assert column(result, "multiplier")["trap"] == approx(efforts["trap"] / 50)
    assert result.summary["ssbr"] == approx(small.ssbr(small.mortality(RECENT)), rel=1e-7)
    assert result.summary["ssbr_target"] == approx(TARGET_SSBR, rel=1e-7)
    assert column(result, "killed_weight")["gill"] > limits["gill"]


def test_without_shares_the_fleets_have_one_multiplier(run):
    def excess(scale):
        return small.ssbr(small.mortality({"trap": 50 * scale, "gill": 10 * scale})) - TARGET_SSBR

    scale, multipliers = brentq(excess, 0, 10), column(run(TARGET), "multiplier")
    assert (multipliers["trap"], multipliers["gill"]) == approx((scale, scale), rel=1e-6)


def test_one_fleet_can_be_closed_without_sharing_out_the_others(run):
    efforts = column(run(TARGET | {"advice.fleets.gill.share": 0}), "effort")
    assert efforts["gill"] == 0
    assert small.ssbr(small.mortality(efforts)) == approx(TARGET_SSBR, rel=1e-7)


def test_a_fleet_without_recent_fishing_takes_its_share(run, numbers):
    result = run(rules(trap={"share": 0.5}, gill={"share": 0.1}, seine={"share": 0.4}))
    efforts = column(result, "effort")
    landed = small.landings(numbers, efforts)
    assert landed["seine"] / sum(landed.values()) == approx(0.4, rel=1e-7)
    assert small.ssbr(small.mortality(efforts)) == approx(TARGET_SSBR, rel=1e-7)
    assert np.isnan(column(result, "multiplier")["seine"])


def test_shares_apply_after_reporting_release_and_hatchery_adjustments(run, numbers):
    trap = {"share": 0.7, "fraction_reported": 0.84}
    gill = {"share": 0.3, "hatchery_fraction": 0.2, "fraction_landed": 0.9}
    result = run(rules(trap=trap, gill=gill))
    landed, limits = small.landings(numbers, column(result, "effort")), result.summary["limits"]
    assert limits["trap"] == approx(0.84 * landed["trap"], rel=1e-7)
    assert limits["gill"] == approx(0.9 * landed["gill"] / 0.8, rel=1e-7)
    assert column(result, "share")["trap"] == approx(0.7, rel=1e-9)


def test_a_raised_size_limit_follows_the_consent_decree_formula(run):
    trap = {"effort_multiplier": 1, "size_limit": {"old": 400, "new": 508}}
    at_age = run(rules(trap=trap, gill={"share": 1})).at_age
    old, new = (norm.cdf(size, small.LENGTH, 0.15 * small.LENGTH) for size in (400, 508))
    before, undersized = small.fishing(RECENT)["trap"][0], (new - old) / (1 - old)
    assert at_age["f.trap"].to_numpy() == approx(before * (1 - 0.85 * undersized), rel=1e-7)
    assert at_age["f_landed.trap"].to_numpy() == approx(before * (1 - undersized), rel=1e-7)


def test_phase_in_fixes_effort_and_the_buffer_raises_only_the_limit(run, numbers):
    trap = {"effort_multiplier": 0.6, "baseline_years": [2000, 2002], "buffer": 0.2}
    result = run(rules(trap=trap, gill={"share": 1}))
    efforts = column(result, "effort")
    assert efforts["trap"] == approx(60)
    assert small.ssbr(small.mortality(efforts)) == approx(TARGET_SSBR, rel=1e-7)
    landed = small.landings(numbers, efforts)
    assert result.summary["limits"] == approx(landed | {"trap": 1.2 * landed["trap"]}, rel=1e-7)
    assert result.summary["ssbr_at_limit"] < 0.99 * TARGET_SSBR
    assert result.summary["status"] == "target not met"
    assert warns(result, "a buffer")


def test_a_fixed_limit_is_taken_first(run, numbers):
    result = run(rules(trap={"fixed_limit": 9000}, gill={"share": 1}))
    efforts = column(result, "effort")
    assert small.landings(numbers, efforts)["trap"] == approx(9000, rel=1e-7)
    assert small.ssbr(small.mortality(efforts)) == approx(TARGET_SSBR, rel=1e-7)


def test_a_fixed_limit_that_cannot_be_caught_is_flagged(run):
    result = run(rules(trap={"fixed_limit": 1e9}, gill={"share": 1}))
    assert result.summary["limits"]["gill"] == 0
    assert warns(result, "too few fish") and warns(result, "whole surplus")


@pytest.mark.parametrize(("before", "after"), [(0.5, 0.575), (2.0, 1.7), (1.1, 1.0)])
def test_the_cap_on_yearly_change(run, numbers, before, after):
    free = run(SHARES).summary["limits"]
    trap = {"share": 0.7, "previous_limit": before * free["trap"]}
    result = run(rules(trap=trap, gill={"share": 0.3}) | {"advice.maximum_change": 0.15})
    efforts, limits = column(result, "effort"), result.summary["limits"]
    assert limits == approx(free | {"trap": after * free["trap"]})
    assert column(result, "uncapped_limit") == approx(free)
    assert small.landings(numbers, efforts) == approx(limits, rel=1e-7)
    assert result.summary["ssbr_at_limit"] == approx(small.ssbr(small.mortality(efforts)), rel=1e-7)
    assert warns(result, "cap on yearly change") == (after != 1)
    assert result.summary["status"] == ("target not met" if after > 1 else "target met")


def test_no_surplus_and_lamprey_scenarios(run):
    result = run(SHARES | {"advice.lamprey_scale": 20, "advice.lamprey_scenarios": [20, 1, 0]})
    assert result.summary["status"] == "no surplus"
    assert result.summary["limits"] == {"trap": 0, "gill": 0, "seine": 0}
    assert result.summary["ssbr_target"] == approx(TARGET_SSBR, rel=1e-7)
    assert result.summary["ssbr_at_limit"] == approx(small.ssbr(small.mortality({}, 20)), rel=1e-7)
    assert warns(result, "No surplus")
    trap = result.lamprey_scenarios.query("fleet == 'trap'")
    assert trap["status"].tolist() == ["no surplus", "target met", "target met"]
    expected = [run(SHARES | {"advice.lamprey_scale": scale}) for scale in (20, 1, 0)]
    assert trap["limit"].tolist() == [each.summary["limits"]["trap"] for each in expected]
    assert trap["limit"].is_monotonic_increasing and trap["limit"].is_unique


def test_a_target_that_no_fishing_can_reach_is_flagged(run):
    result = run({"advice.target_spr": 1e-6})
    assert warns(result, "should not be used") and warns(result, "are left blank")
    assert np.isnan(small.points(result)["f_target"])


def test_the_interval_of_the_target_is_that_of_natural_mortality(small_fit):
    """The target depends on M alone, whose log SD is 0.1, so its percentiles are known."""
    result = advise(small_fit, settings=SHARES, draws=1000)
    row = result.reference_points.set_index("quantity").loc["ssbr_target"]
    for key, deviate in (("lower", 1.96), ("upper", -1.96)):
        natural = small.NATURAL * np.exp(0.1 * deviate)
        expected = small.ssbr(np.where(small.AGES >= 4, -np.log(0.55), natural))
        assert row[key] == approx(expected, rel=0.012)  # three Monte Carlo standard errors
    trap = result.limits.iloc[0]
    assert trap["lower"] < trap["limit"] < trap["upper"]
    assert trap["effort_lower"] < trap["effort"] < trap["effort_upper"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"advice.target_mortality": 40, "advice.target_age": 5}, "not percent"),
        ({"advice.target_mortality": 0.4}, "go together"),
        (TARGET | {"advice.target_age": 1}, "outside the model's ages"),
        (TARGET | {"advice.target_spr": 0.3}, "not both"),
        ({"advice.fleets.trap.share": 1}, "need a target"),
        (rules(trap={"share": 0.7}, gill={"share": 0.2}), "add up to 0.9"),
        (rules(trap={"share": 1}), "gill needs a rule"),
        (rules(trap={"share": 1}, gil={"share": 0}), "Did you mean 'gill'"),
        (rules(trap={"share": 1, "buffer": 0.2}), "goes with effort_multiplier"),
        (rules(trap={"share": 1, "effort_multiplier": 1}), "only one of"),
        (rules(trap={"share": 1, "previous_limit": 5}), "go together"),
        (rules(trap={"share": 1, "weight": 0}, gill={"share": 0}), "can land nothing"),
        (TARGET | {"advice.fleets.seine.effort_multiplier": 1}, "did not fish"),
        (rules(trap={"share": 0.0, "baseline_years": [1990, 2001]}, gill={"share": 1}), "within"),
        (TARGET | {"advice.fleets.trap.size_limit": {"old": 0, "new": 20}}, "same units"),
        (TARGET | {"advice.fleets.trap.size_limit": {"old": 500, "new": 400}}, "only a rise"),
        ({"advice.recent_years": 50}, "12 years"),
        ({"advice.recruitment_years": [2000, 2001]}, "no wild recruits"),
        ({"advice.target_ag": 5}, "Did you mean 'target_age'"),
        ({"target_age": 5}, "start with 'advice.'"),
        ({"mortality.lamprey_scale": 0.5}, "needs a new one"),
        ({"projection.years": 5}, "no effect"),
    ],
)
def test_bad_settings_are_refused(run, settings, words):
    with pytest.raises(InputError, match=words):
        run(settings)


def test_weights_in_other_units_are_flagged(run):
    result = run(TARGET | {"advice.fleets.trap.weight": (2.2 * small.WEIGHT).tolist()})
    assert warns(result, "2.2 times biology.weight")
