"""Advice where the stock-recruit curve says little, or has no lag."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import scaa
from scaa import InputError
from tests.advice import small
from tests.advice.small import series, warns

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.mark.slow
def test_draws_without_an_msy_rank_lowest_for_biomass_and_are_counted():
    result = scaa.advise(scaa.fit(FAULTS / "msy_interval"))
    points = result.reference_points.set_index("quantity")
    assert np.isnan(points.at["ssb_msy", "lower"]) and np.isnan(points.at["f_msy", "upper"])
    assert points.at["ssb_msy", "upper"] == approx(56_776, rel=0.02)
    share = result.summary["probability_no_msy"]
    assert 0.025 < share < 0.5 and warns(result, f"In {share:.1%} of the draws")
    assert warns(result, "Fmax")


@pytest.mark.slow
def test_a_stock_far_above_its_curve_is_flagged():
    spec = scaa.load(FAULTS / "msy_interval")
    fit = scaa.fit(spec)
    assert not warns(scaa.advise(fit, draws=0), "does not describe")
    low = {
        "recruitment.wild.unfished": fit.parameters.at["recruitment.wild.unfished", "estimate"] / 8
    }
    assert warns(scaa.advise(scaa.fit(spec.with_settings(low)), draws=0), "does not describe")


def test_a_fall_spawner_without_a_lag_is_warned(small_model):
    spec = scaa.load(small_model)
    assert not any("lag" in text for text in scaa.check(spec).warnings)
    warnings = scaa.check(spec.with_settings({"recruitment.wild.lag": None})).warnings
    assert any("recruitment.wild.lag = 3" in text for text in warnings)
    with pytest.raises(InputError, match="needs first_age = 0"):
        scaa.check(spec.with_settings({"recruitment.wild.lag": 0}))


@pytest.mark.slow
def test_with_no_lag_a_projection_is_still_the_engines_own_run(small_model):
    changes = {
        "first_age": 0,
        "last_age": 6,
        "recruitment.wild.lag": 0,
        "initial.numbers": dict.fromkeys("123456", 4e4),
        "report.ages": [3, 5],
    }
    spec = scaa.load(small_model, settings=changes)
    longer = scaa.fit(spec.with_settings({"last_year": small.LAST_YEAR + 2}))
    fit = scaa.fit(spec, start=longer)

    def run(scenario):
        settings = {"projection": {"years": 2, "scenarios": {"one": scenario}}}
        return scaa.project(fit, settings=settings, draws=0)

    by_effort = run({"f_multiplier": {"trap": 2, "gill": 0.5}})
    catch = {name: series(by_effort, "one", f"yield.{name}").tolist() for name in ("trap", "gill")}
    for result in (by_effort, run({"catch": catch})):
        for quantity in ("recruits", "ssb"):
            expected = longer.series(quantity)["estimate"].to_numpy()[-2:]
            assert series(result, "one", quantity) == approx(expected, rel=1e-7)
