"""The ESBI and the limit of each run, against `scaa.esbi` and `scaa.advise` of a fit of its own."""

from dataclasses import replace

import pytest
from pytest import approx

import scaa
from scaa.cli.studies import _finish
from scaa.report.related import open_result
from scaa.report.studies.section import study_blocks
from scaa.spec.digits import number


def direct(fit):
    index = scaa.esbi(fit, intervals=False, project_years=0).totals["esbi"].iloc[-1]
    return approx([index, scaa.advise(fit, draws=0).summary["total_limit"]], rel=1e-4)


def ends(study, run):
    return study.runs.set_index("run").loc[run, ["esbi", "total_limit"]].tolist()


def test_sensitivity_runs_have_their_limits(wiim_fit):
    scenarios = {
        "lamprey": {"mortality.lamprey_scale": 1.5},
        "target": {"advice.target_mortality": 0.45},
        "shorter": {"last_year": 2016},
        "no such years": {"advice.recruitment_years": [2015, 2030]},
    }
    study = scaa.sensitivity(wiim_fit, scenarios=scenarios)
    other = scaa.fit(wiim_fit.spec.with_settings(scenarios["lamprey"]), start=wiim_fit)
    assert ends(study, "base") == direct(wiim_fit) and ends(study, "lamprey") == direct(other)
    table = study.tables["comparison"].set_index("run")
    assert study.summary["total_limit_change"]["target"] > 0.1
    assert table.loc["shorter", ["total_limit", "total_limit_change"]].isna().tolist() == [0, 1]
    assert not any("results exactly" in text for text in study.warnings)
    assert study.summary["failed"] == [] and table.at["no such years", "esbi"] > 0
    assert any("For no such years: advice.recruitment_years" in text for text in study.warnings)


def test_a_peel_that_lacks_the_years_of_the_advice_says_so(wiim_fit, tmp_path, capsys):
    spec = wiim_fit.spec.with_settings({"advice.recruitment_years": [2007, 2016]})
    study = scaa.retro(replace(wiim_fit, spec=spec), peels=2, out=tmp_path / "retro")
    runs = study.runs.set_index("run")
    assert runs["converged"].all() and runs["total_limit"].isna().tolist() == [0, 0, 1]
    assert "must lie within the fitted years, 1986-2015" in runs.at["peel_2", "missing"]
    last = study.tables["peels"].query("quantity == 'esbi'")
    assert last["estimate"].tolist() == runs["esbi"].iloc[1:].tolist()
    assert study.summary["mohns_rho"]["esbi"] == approx(last["relative_difference"].mean())
    _finish(study, wiim_fit, tmp_path / "retro")
    limit = number(runs.at["peel_1", "total_limit"])
    assert limit in capsys.readouterr().out
    assert limit in repr(list(study_blocks(open_result(tmp_path / "retro"))))


@pytest.mark.slow
def test_a_padded_peel_has_the_limit_of_a_fit_to_fewer_years(wiim_fit):
    fresh = scaa.fit(wiim_fit.spec.with_settings({"last_year": 2016}))
    assert ends(scaa.retro(wiim_fit, peels=1), "peel_1") == direct(fresh)


def test_profile_points_have_their_limits(wiim_fit):
    name = "mortality.natural.adult"
    study = scaa.profile(wiim_fit, parameter=name, values=[0.2])
    assert ends(study, "point_1") == direct(
        scaa.fit(wiim_fit.spec, start=wiim_fit, hold={name: 0.2})
    )


def test_a_model_without_a_target_has_no_such_columns(small):
    assert not {"esbi", "total_limit", "missing"} & set(scaa.retro(small, peels=1).runs)
