"""Quick and full programs agree, and what ran before never chooses between them."""

import numpy as np
import pytest

import scaa
from scaa.cli.main import main
from scaa.compiled import evaluator
from scaa.compiled.effort import compiling, starts_quick
from scaa.studies.running.runner import Runner
from scaa.studies.running.runs import Outcome, Run


def fitted(quick):
    with compiling(quick=quick):
        return scaa.fit(scaa.load("wiim"))


def assert_agree(one, other):
    assert one.objective == pytest.approx(other.objective, abs=1e-9)
    np.testing.assert_allclose(one.array("estimate"), other.array("estimate"), rtol=1e-7)
    np.testing.assert_allclose(one.array("se"), other.array("se"), rtol=1e-5)


@pytest.mark.slow
def test_a_command_gives_the_same_bytes_once_the_full_programs_exist(tmp_path, monkeypatch):
    monkeypatch.delenv("SCAA_COMPILE")

    def command(name):
        with pytest.raises(SystemExit, match="0"):
            main(["fit", "wiim", "--no-report", "--out", str(tmp_path / name)])
        return (tmp_path / name / "fit.nc").read_bytes()

    first, full = command("first"), fitted(quick=False)
    assert command("second") == first
    quick = scaa.open(tmp_path / "first")
    assert_agree(quick, full)
    np.testing.assert_array_equal(quick.array("se"), fitted(quick=True).array("se"))


def test_a_long_fit_changes_program_at_the_same_step_each_time(wiim_fit, monkeypatch):
    start = wiim_fit.problem.parameters.start
    rows = np.tile(start, (2 * len(start), 1))
    monkeypatch.setattr(evaluator, "QUICK_WORK", 1.75 * len(rows) * 32 * 20)

    def work():
        with compiling(quick=True):
            long = evaluator.Evaluator(wiim_fit.problem)
        before, was_quick, after = long.gradients(rows)[1], long.quick, long.gradients(rows)[1]
        assert was_quick and not long.quick
        np.testing.assert_allclose(after, before, rtol=1e-9, atol=1e-9)
        return before, after

    np.testing.assert_array_equal(work(), work())


def effort_of_a_worker(base):
    return Outcome(problem=str(starts_quick()))


@pytest.mark.slow
def test_workers_compile_as_their_study_does(wiim_fit, monkeypatch):
    monkeypatch.setenv("SCAA_COMPILE", "full")
    with compiling(quick=True):
        (outcome,) = Runner(workers=2).run("", wiim_fit, [Run("one", effort_of_a_worker)])
    assert outcome.problem == "True"


def test_an_unknown_effort_is_refused(monkeypatch):
    monkeypatch.setenv("SCAA_COMPILE", "fast")
    with pytest.raises(scaa.InputError, match="quick or full, not 'fast'"):
        scaa.fit(scaa.load("wiim"))
