"""A study's findings: whose they are, how grave, and that they survive being saved."""

from dataclasses import replace

import pytest

import scaa
from scaa.spec.findings.record import finding
from scaa.spec.findings.saved import as_summary, findings_of
from scaa.studies.running.runner import Journal
from scaa.studies.running.runs import Outcome, Run, outcome_of
from scaa.studies.study import build_study, own_findings, read_study
from tests.studies.small import INDEX, small_spec


def having(fit, *findings, **summary):
    return replace(fit, summary=fit.summary | as_summary([*fit.findings, *findings]) | summary)


def severities(study):
    return {each.code: each.severity for each in study.findings}


def test_a_runs_finding_is_its_own_by_code_and_setting_and_not_by_its_words(small):
    base = having(small, finding("suspect_jump", "In 2003.", setting="a", years=[2003]))
    reworded = finding("suspect_jump", "Quite other words.", setting="a", years=[2004])
    elsewhere = finding("suspect_jump", "In 2003!", setting="b", years=[2003])
    note = finding("model_note", "Only this scenario says so.", setting="notes")
    run = outcome_of(having(small, reworded, elsewhere, note))
    assert own_findings(base, run, []) == [elsewhere, note]


def test_only_a_further_parameter_on_a_bound_is_a_runs_own(small):
    def bound(*names):
        return having(small, finding("on_bound", f"On a bound: {names}."), on_bound=list(names))

    assert not own_findings(bound("a", "b", "c"), outcome_of(bound("a", "b")), [])
    assert len(own_findings(bound("a", "b"), outcome_of(bound("a", "c")), [])) == 1


def test_unused_rows_are_expected_only_of_a_run_with_other_years(small):
    run = outcome_of(having(small, finding("rows_outside_years", "Some rows are not used.")))
    assert len(own_findings(small, run, [])) == 1
    assert not own_findings(small, replace(run, years=run.years[:-1]), [])


def test_each_kind_of_a_runs_findings_reaches_the_study_whole(small):
    grave = finding("counted_twice", "Twice.", "And why. " * 99, setting="a", severity="serious")
    results = [
        (Run("one", outcome_of), outcome_of(having(small, finding("two_optima", "Two.")))),
        (Run("other", outcome_of), outcome_of(having(small, grave))),
    ]
    first, second = build_study("retro", small, results, {}, [], {}).findings
    assert (first.code, first.severity, first.setting) == ("run_warned", "serious", "a")
    assert first.message == f"In the run other: {grave.message}"
    assert (second.severity, second.headline) == ("warning", "In the run one: Two.")


@pytest.mark.parametrize(
    ("failed", "alike", "severity"),
    [(2, True, "warning"), (3, True, "serious"), (1, False, "serious"), (10, True, "error")],
)
def test_failed_runs_are_serious_unless_they_can_be_spared(small, failed, alike, severity):
    outcomes = [Outcome(problem="No.")] * failed + [outcome_of(small)] * (10 - failed)
    results = [(Run(f"run_{at}", outcome_of), each) for at, each in enumerate(outcomes)]
    study = build_study("jitter", small, results, {}, [], {}, alike=alike)
    assert severities(study) == {"runs_failed": severity}


def test_the_journal_keeps_findings_and_passes_over_a_run_that_has_only_texts(small, tmp_path):
    journal = Journal(tmp_path / "out")
    outcome = outcome_of(having(small, finding("two_optima", "Two.", years=[2003], ages=[2])))
    journal.write("key", outcome)
    assert journal.read("key") == outcome
    (journal.folder / "key.json").write_text('{"converged": true, "warnings": ["Old."]}')
    assert journal.read("key") is None


def test_a_saved_study_has_its_own_findings_apart_from_the_fits(small, tmp_path):
    scaa.selftest(small, replicates=2, out=tmp_path / "out")
    study = read_study(tmp_path / "out")
    assert severities(study) == {"selftest_few_replicates": "serious"}
    assert [each["message"] for each in study.summary["findings"]] == study.summary["warnings"]
    assert findings_of(study.summary, "fit_") == small.findings != []


def test_a_bridge_from_another_stock_or_from_a_doubtful_fit_is_serious(small):
    slip = finding("suspect_jump", "A slip.", setting=INDEX, years=[2019], severity="serious")
    study = scaa.bridge(having(scaa.fit(small_spec(1), start=small), slip), small)
    found = severities(study)
    assert found["bridge_other_stock"] == found["bridge_old_fit_warned"] == "serious"
    assert "In the old fit: A slip." in study.warnings
    shared = scaa.bridge(having(small, slip), having(small, slip))
    assert severities(shared) == {"bridge_no_steps": "minor"}
