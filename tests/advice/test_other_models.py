"""Whitefish and ASAP assessments, and a model with process error."""

import numpy as np
import pytest
from pytest import approx

import scaa
from scaa.advice.advising import limits_of
from scaa.advice.baseline import read_baseline
from scaa.advice.draws import take
from scaa.advice.equations.baseline import fitted_deviations
from scaa.advice.rules import read_rules
from scaa.api.advice import advise, project
from tests.advice import small
from tests.advice.small import series

pytestmark = pytest.mark.slow
TARGET = {"advice.target_spr": 0.4}


@pytest.fixture(scope="module")
def whitefish(shared):
    return scaa.fit(scaa.load("wfm03", data=shared / "whitefish_wfm03"))


@pytest.fixture(scope="module")
def asap(shared):
    return scaa.fit(scaa.load(shared / "asap/cases/simple_dlog_discards/asap3.dat"))


@pytest.mark.parametrize("name", ["whitefish", "asap"])
def test_the_limit_gives_the_target_and_recruits_follow_the_engines_curve(request, name):
    fit = request.getfixturevalue(name)
    summary = advise(fit, settings=TARGET, draws=0).summary
    scenario = {"projection.scenarios.one.catch": summary["limits"]}
    year = project(fit, settings=TARGET | scenario, draws=0)
    assert series(year, "one", "ssbr")[0] == approx(0.4 * summary["ssbr_unfished"], rel=1e-9)
    baseline = read_baseline(fit, fit.spec)
    state = take(baseline.state, 0)
    pool = np.asarray(
        fitted_deviations(baseline.curve, state.past, state.spawning.curve).wild[-10:]
    )
    assert pool == approx(fit.array("recruits_wild")[-10:] / fit.array("recruits_expected")[-10:])


def test_ages_that_the_catch_data_leave_out_are_still_landed(asap):
    assert advise(asap, settings=TARGET, draws=0).summary["total_limit"] == approx(3325, abs=0.5)


def test_f_at_msy_with_a_steepness_of_one_is_called_fmax(shared):
    result = advise(scaa.fit(shared / "asap/cases/gom_cod/asap3.dat"), draws=0)
    assert small.points(result)[["f_msy", "f_spr_40"]].tolist() == approx([0.424, 0.181], abs=5e-4)
    assert small.warns(result, "Fmax")


def test_whitefish_limits_are_reported_weight_at_the_observed_mean_weight(whitefish):
    result = advise(whitefish, settings=TARGET | {"advice.recent_years": 1}, draws=0)
    trap, kill = result.limits.iloc[0], whitefish.array("kill")[0, -1]
    weight, reported = (
        whitefish.spec.table(f"fleets.trap.catch.{key}").loc[2017].item()
        for key in ("mean_weight", "fraction_reported")
    )
    assert kill @ result.at_age["weight.trap"] / kill.sum() == approx(weight)
    assert reported < 1 and trap["limit"] == approx(reported * trap["killed_weight"])
    effort = whitefish.spec.table("fleets.trap.effort").loc[2017].item()
    assert trap["effort"] == approx(trap["multiplier"] * effort)


def test_on_a_curved_ridge_the_draws_keep_to_the_fits_own_interval(asap):
    """Run through the model as they are, these draws reach over four times the upper limit."""
    baseline = read_baseline(asap, asap.spec, draws=600, seed=0)
    limits = np.percentile(baseline.state.survivors.spawners[1:, -1], [2.5, 97.5])
    assert limits == approx(asap.series("ssb").iloc[-1][["lower", "upper"]].tolist(), rel=0.05)


def test_process_error_widens_the_projection_and_an_unfished_fleet_has_its_curve(tmp_path):
    model = small.write_model(tmp_path)
    settings = {
        "mortality.process_error": {"kind": "white_noise", "sd": 0.2},
        "fleets.seine.effort": 0,
    }
    fit = scaa.fit(scaa.load(model, settings=settings))
    baseline = read_baseline(fit, fit.spec, draws=500, seed=0)
    numbers = limits_of(baseline, read_rules(fit.spec)).numbers
    survival = numbers[:, 3] / baseline.state.survivors.numbers[:, 0, 2]
    assert survival[0] == 1 and np.log(survival[1:]).std() == approx(0.2, rel=0.1)
    shares = small.rules(trap={"share": 0.5}, gill={"share": 0}, seine={"share": 0.5})
    result = advise(fit, settings=shares, draws=0)
    seine = result.at_age["f.seine"].to_numpy()
    assert seine / seine.max() == approx(small.SELECTIVITY["seine"])
    assert result.limits["share"].tolist() == approx([0.5, 0, 0.5])
