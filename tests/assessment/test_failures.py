"""A fit says when it has failed, and when it has not."""

import numpy as np
import pytest

import scaa


def test_unidentified_parameters_are_named(wiim_fit):
    """The two oldest cohorts are seen only together, so they need their prior."""
    spec = wiim_fit.spec.with_settings(
        {"recruitment.stocked.vary.sd": 1e3, "fitting.search": False}
    )
    fit = scaa.fit(spec, start=wiim_fit)
    assert not fit.converged
    assert "recruitment.stocked.vary[1966]" in fit.summary["not_identified"]
    assert "not identified" in fit.warnings[0]
    assert np.isnan(fit.parameters.at["recruitment.stocked.vary[1966]", "se"])


def test_a_start_for_a_fixed_parameter_is_not_passed_over_in_silence(wiim_fit):
    start, name = wiim_fit.parameters["estimate"].to_dict(), "recruitment.stocked.vary.sd"
    assert scaa.fit(wiim_fit.spec, start=start | {name: 0.5}).warnings == wiim_fit.warnings
    fit = scaa.fit(wiim_fit.spec, start=start | {name: 7.0})
    (warning,) = set(fit.warnings) - set(wiim_fit.warnings)
    assert name in warning and "start of 7 is not used" in warning
    assert fit.objective == pytest.approx(wiim_fit.objective, abs=1e-8)


def test_a_parameter_on_a_bound_is_a_warning_and_no_failure(wiim_fit):
    name = "mortality.natural.adult"
    fit = scaa.fit(wiim_fit.spec.with_settings({f"{name}.lower": 0.12}))
    assert fit.converged and fit.summary["on_bound"] == [name]
    assert f"On a bound: {name} = 0.12" in fit.warnings[-1]
    held = scaa.fit(wiim_fit.spec, start=wiim_fit, hold={name: 0.12})
    np.testing.assert_allclose(fit.array("se"), held.array("se"), rtol=1e-4)


def test_running_out_of_steps_is_a_failure_without_standard_errors(wiim_fit):
    fit = scaa.fit(
        wiim_fit.spec.with_settings({"fitting.max_iterations": 1, "fitting.search": False})
    )
    assert not fit.converged and "largest gradient" in fit.warnings[0]
    assert fit.timeseries["se"].isna().all()


def test_an_impossible_start_names_the_component(wiim_fit, tmp_path):
    path = "fleets.commercial.selectivity.values"
    fit = scaa.fit(wiim_fit.spec.with_tables({path: 0 * wiim_fit.spec.table(path)}))
    assert not fit.converged and "fleets.commercial.catch cannot be computed" in fit.warnings[0]
    scaa.save(fit, tmp_path / "failed", report=False)
    assert not scaa.open(tmp_path / "failed").converged


def test_a_survey_left_out_leaves_its_catchability_unused(wiim_fit):
    fit = scaa.fit(wiim_fit.spec.with_settings({"surveys.lwap.index.emphasis": 0}), start=wiim_fit)
    assert fit.converged and fit.parameters.at["surveys.lwap.catchability", "status"] == "unused"


@pytest.mark.parametrize("year", [1986, 2000, 2017])
def test_a_zero_catch_is_ordinary_data(wiim_fit, year):
    path = "fleets.commercial.catch.by_gear"
    table = wiim_fit.spec.table(path)
    table.loc[year] = 0
    fit = scaa.fit(wiim_fit.spec.with_tables({path: table}), start=wiim_fit)
    assert fit.converged and np.isfinite(fit.array("se")).all()
    assert not fit.matrices["F_commercial"].loc[year].any()


def test_no_restarts_are_paid_for_without_signs_of_a_local_optimum(wiim_fit):
    assert wiim_fit.summary["search"]["restarts"] == 0
