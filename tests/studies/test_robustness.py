"""The sensitivity check is of what users act on."""

from itertools import islice

import pytest
from pytest import approx

import scaa
from scaa.report.gathering import find_related
from scaa.report.related import open_result
from scaa.report.studies import sensitivity
from scaa.report.studies.section import as_result, study_blocks
from scaa.report.summary.checks import run_checks
from scaa.studies.robustness import judge_runs, outside_runs
from tests.studies.small import M

FEMALES = {"biology.female_fraction": 0.1}
LOW_M = {M: 0.05}


def table_of(fit, study):
    return judge_runs(fit, study.summary, study.tables["comparison"], study.tables["timeseries"])


@pytest.fixture(scope="module")
def study(small):
    maturity = small.spec.settings.biology.maturity
    scenarios = {
        "females": FEMALES,
        "half mature": {"biology.maturity": [share / 2 for share in maturity]},
        "late": {"biology.maturity": [0, 0, 0, 0, 0.5, 1, 1]},
        "low M": LOW_M,
        "both": FEMALES | LOW_M,
    }
    return scaa.sensitivity(small, scenarios=scenarios)


def test_a_rescaling_does_not_count_and_hides_no_real_change(small, study):
    table = table_of(small, study)
    assert table["ssb_scale"].tolist() == approx([0.2, 0.5, 1, 1, 0.2])
    assert table["ssb_change"][["females", "half mature"]].tolist() == approx([0, 0], abs=1e-6)
    assert table.at["both", "ssb_change"] == approx(study.summary["ssb_change"]["low M"], abs=1e-6)
    assert outside_runs(table) == ["late", "low M", "both"]
    passed, found = sensitivity.check(small, as_result(study))
    assert not passed and found.startswith("3 of 5 outside")
    assert study.summary["ssb_change"]["females"] == approx(-0.8)
    assert {"scenario_rescales", "scenario_outside_interval"} <= {x.code for x in study.findings}


def test_a_rescaling_is_found_in_results_that_saved_no_scale(small, study):
    earlier = study.tables["comparison"].drop(columns="ssb_scale")
    table = judge_runs(small, study.summary, earlier, study.tables["timeseries"])
    assert outside_runs(table) == ["late", "low M", "both"]
    assert table["ssb_scale"].tolist() == approx([0.2, 0.5, 1, 1, 1])


@pytest.mark.slow
def test_wiims_share_of_females_passes_and_a_limit_outside_its_interval_fails(wiim_fit, tmp_path):
    def check(**options):
        scaa.sensitivity(wiim_fit, out=tmp_path / "fit" / "sensitivity", **options)
        checks = run_checks(wiim_fit, find_related(wiim_fit, tmp_path / "fit"), {})
        return next(each for each in checks if each.check == "Sensitivity")

    scaa.save(wiim_fit, tmp_path / "fit", report=False)
    assert check(only=["female_fraction"]).result == "passed"
    result = open_result(tmp_path / "fit" / "sensitivity")
    assert "rescales spawning biomass x 0.58" in str(list(islice(study_blocks(result), 2)))
    points = scaa.advise(wiim_fit).reference_points.set_index("quantity")
    interval = points.loc["total_limit", ["lower", "upper"]].tolist()
    assert result.summary["total_limit_interval"] == approx(interval)

    # Anglers' fish weigh more: the stock is the same, and the limit is not.
    heavy = {"advice.fleets.recreational.weight": 30.0}
    failed = check(scenarios={"heavy": heavy, "shorter": {"last_year": 2016}})
    assert failed.result == "FAILED" and failed.found.startswith("1 of 2 outside")
    assert "1 run without a limit" in failed.found
    limit = scaa.advise(wiim_fit, settings=heavy, draws=0).summary["total_limit"]
    assert limit > interval[1]
