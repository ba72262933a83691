"""Profiles, jitter and reweighting."""

from dataclasses import replace

import numpy as np
import pytest

import scaa
from scaa.api.studies import jitter, profile, reweight
from scaa.assessment.residuals.tables import residuals
from scaa.studies.jitter import Jitter
from tests.studies.small import FLEET_AGES, SURVEY_AGES, M, small_spec


@pytest.mark.parametrize("name", ["mortality.natural.adult", "surveys.lwap.selectivity.inflection"])
def test_a_profiles_curvature_gives_the_hessians_standard_error(wiim_fit, name):
    estimate, se = wiim_fit.parameters.loc[name, ["estimate", "se"]]
    study = profile(wiim_fit, parameter=name, values=[estimate - se / 10, estimate + se / 10])
    assert study.summary["se_profile"] == pytest.approx(se, rel=0.005)
    assert study.summary["se_hessian"] == pytest.approx(se)
    assert sum("does not reach" in text for text in study.warnings) == 2


def test_components_add_up_and_the_limits_are_where_the_rise_is_1_92(small):
    study = profile(small)
    assert study.summary["parameter"] == M
    sums = study.tables["components"].groupby("value")[["objective", "change"]].sum()
    assert sums.to_numpy() == pytest.approx(study.runs[["objective", "change"]], abs=1e-8)
    prior = study.tables["components"].query(f"component == '{M}.prior'")
    closed_form = 0.5 * (np.log(prior["value"] / 0.25) / 0.1) ** 2 + np.log(0.1)
    assert prior["objective"].to_numpy() == pytest.approx(closed_form)
    for side in ("lower", "upper"):
        held = scaa.fit(small.spec, start=small, hold={M: study.summary[side]})
        assert held.objective - small.objective == pytest.approx(1.92, abs=0.01)


def test_a_profile_stays_within_bounds_and_takes_a_fixed_parameter(small):
    upper = small.parameters.at[M, "estimate"] * 0.9
    bounded = profile(small.spec.with_settings({f"{M}.upper": upper}), parameter=M, points=3)
    assert bounded.runs["value"].max() == pytest.approx(upper)
    fixed = profile(small, parameter="surveys.trawl.index.sd", points=3)
    assert fixed.runs["value"].tolist() == pytest.approx(0.1 * np.exp([-0.5, 0, 0.5]))
    assert "is fixed" in fixed.warnings[0]


def test_a_tuned_sd_is_not_tuned_again_along_a_profile(small):
    base = scaa.fit(small.spec.with_settings({"recruitment.wild.vary.tune_sd": True}))
    summary = profile(base, parameter="recruitment.wild.level", points=13).summary
    assert summary["se_profile"] == pytest.approx(summary["se_hessian"], rel=0.01)


def test_bad_profiles_are_refused(small):
    with pytest.raises(scaa.InputError, match=f"Did you mean '{M}'"):
        profile(small, parameter="mortality.natural.al")
    with pytest.raises(scaa.InputError, match="above zero"):
        profile(small, values=[0, 0.2])


def test_jittered_starts_differ_and_return_to_the_optimum(small):
    starts = [Jitter(0, number, 0.5).start(small) for number in range(200)]
    assert np.log([start[M] for start in starts]).std() == pytest.approx(0.5, rel=0.15)
    inflections = [start["surveys.trawl.selectivity.inflection"] for start in starts]
    assert min(inflections) > -1  # its bound
    study = jitter(small, runs=4)
    assert study.runs["optimum"].tolist() == ["same"] * 4
    assert study.fit is None
    assert not study.warnings


def test_a_better_optimum_is_reported_and_handed_over(small, tmp_path):
    poor = replace(small, summary=small.summary | {"objective": small.objective + 3})
    study = jitter(poor, runs=2, out=tmp_path / "out")
    assert study.summary["n_better"] == 2
    assert "not the best optimum" in study.warnings[0]
    assert scaa.open(tmp_path / "out" / "fit").objective == pytest.approx(small.objective)
    assert "not the best optimum" in profile(poor, points=3).warnings[0]


@pytest.mark.parametrize(("method", "tolerance"), [("francis", 1.5), ("mcallister-ianelli", 1.3)])
def test_reweighting_recovers_the_number_of_fish_drawn(method, tolerance):
    """100 fish were drawn, and the model is told 400. Fitting absorbs a little of the noise."""
    sizes = []
    for seed in range(3):
        overstated = {f"{name}.sample_size_scale": 4 for name in (FLEET_AGES, SURVEY_AGES)}
        study = reweight(small_spec(seed).with_settings(overstated), method=method)
        assert study.summary["settled"]
        sizes += study.fit.array("sample_size").mean(axis=1).tolist()
    assert 100 / tolerance < np.exp(np.log(sizes).mean()) < 100 * tolerance


def test_francis_weights_standardise_the_mean_ages(small):
    study = reweight(small)
    spread = residuals(study.fit).mean_age.groupby("name")["residual"].std()
    assert spread.to_numpy() == pytest.approx(1, abs=0.006)
    again = scaa.fit(small.spec.with_settings(study.summary["settings"]))
    assert again.objective == pytest.approx(study.fit.objective)


def test_weights_that_have_not_settled_are_marked(small):
    spec = small.spec.with_settings({f"{FLEET_AGES}.sample_size_scale": 50})
    study = reweight(spec, iterations=1)
    assert not study.converged
    assert "did not settle" in study.warnings[0]
    with pytest.raises(scaa.InputError, match="Did you mean 'francis'"):
        reweight(small, method="frances")
