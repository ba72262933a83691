"""Workers, clusters and resuming. Every process here is started by the test, on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import scaa
from scaa.api.studies import retro, selftest
from scaa.studies.retro import Peel
from scaa.studies.running import runner as runner_module
from scaa.studies.running.runner import Display, Journal, Runner
from scaa.studies.running.runs import Run
from scaa.studies.selftest import run_selftest
from tests.studies.small import CATCH, assert_same_study, scaled
from tests.studies.tasks import Dying, FailingOn, Pausing, Raising, set_version

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 300  # seconds; a guard against hanging, not a test of speed


class Watching(Display):
    """Does something once, when a number of runs are done."""

    def __init__(self, after, action):
        super().__init__()
        self.after, self.action = after, action

    @contextmanager
    def bar(self, title, total):
        yield lambda done, failed: self.action() if done == self.after else None


def interrupt():
    raise KeyboardInterrupt


def count_runs(monkeypatch):
    performed, perform = [], runner_module.perform
    monkeypatch.setattr(
        runner_module, "perform", lambda task, base: performed.append(task) or perform(task, base)
    )
    return performed


def stopped_selftest(fit, out):
    runner = Runner(journal=Journal(out), display=Watching(3, interrupt))
    with pytest.raises(KeyboardInterrupt):
        run_selftest(fit, runner, replicates=5)


def test_a_stopped_study_repeats_only_what_it_had_not_saved(small, tmp_path, monkeypatch):
    whole, out = selftest(small, replicates=5), tmp_path / "out"
    stopped_selftest(small, out)
    next(Journal(out).folder.iterdir()).write_text('{"converged": tr', encoding="utf-8")
    performed = count_runs(monkeypatch)
    assert_same_study(selftest(small, replicates=5, out=out), whole)
    assert len(performed) == 3  # two never ran, and one was cut short
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_saved_runs_of_other_data_or_another_seed_are_not_used(small, tmp_path, monkeypatch):
    stopped_selftest(small, tmp_path / "out")
    runner, performed = Runner(journal=Journal(tmp_path / "out")), count_runs(monkeypatch)
    run_selftest(small, runner, replicates=2, seed=1)
    run_selftest(scaa.fit(scaled(small.spec, CATCH, 1.01, 2020)), runner, replicates=2)
    assert len(performed) == 4


def test_an_error_in_one_run_does_not_stop_the_others(small):
    broken, sound = Runner().run("", small, [Run("a", Raising()), Run("b", Peel(2019))])
    assert (broken.converged, broken.problem) == (False, "ZeroDivisionError: on purpose")
    assert sound.converged


def test_progress_is_logged_only_when_asked_for(small, capsys):
    retro(small, peels=2)
    assert capsys.readouterr().err == ""
    retro(small, peels=2, progress=True)
    assert "Peels: 2 of 2 runs" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, {"scheduler": ""}]
)
def test_impossible_ways_to_run_are_refused(small, options):
    with pytest.raises(scaa.InputError, match=r"workers|scheduler"):
        retro(small, **options)


def test_a_study_goes_on_if_its_runs_cannot_be_saved(small, tmp_path, capsys):
    Journal(tmp_path / "out").folder.touch()
    assert_same_study(
        retro(small, peels=2, out=tmp_path / "out", progress=True), retro(small, peels=2)
    )
    assert capsys.readouterr().err.count("goes on without saving") == 1


def test_a_study_is_saved_if_its_figures_cannot_be_drawn(small, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "scaa.report.studies.section", None)
    with pytest.warns(UserWarning, match="figures could not be drawn"):
        retro(small, peels=1, out=tmp_path / "out")
    assert (tmp_path / "out" / "runs.csv").exists()


@pytest.mark.slow
def test_two_workers_give_the_serial_results(small):
    assert_same_study(selftest(small, replicates=8, workers=2), selftest(small, replicates=8))


@pytest.mark.slow
def test_a_worker_that_dies_is_replaced(small, tmp_path, monkeypatch):
    monkeypatch.setattr("scaa.studies.running.ledger.ATTEMPTS", 2)
    tasks = [Dying(str(tmp_path / "died")), Dying(), Raising()]
    once, always, other = Runner(workers=2).run("", small, [Run("", task) for task in tasks])
    assert once.converged
    assert "died each time" in always.problem
    assert "on purpose" in other.problem


@pytest.mark.slow
def test_workers_that_cannot_start_are_a_clear_error(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import scaa\nfrom tests.studies.small import small_fit\n"
        "if __name__ != '__main__':\n    raise SystemExit\n"
        "scaa.jitter(small_fit(), runs=20, workers=2)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert "The worker processes stop as they start" in done.stderr


@contextmanager
def local_cluster(folder, workers=2, **options):
    distributed = pytest.importorskip("distributed")
    options |= {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    # Without a dashboard the scheduler still serves HTTP, by default on every interface.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, local_directory=str(folder), **options
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client, cluster.scheduler_address


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_on_a_cluster_a_bad_worker_or_run_costs_no_other_run(small, tmp_path, capsys, monkeypatch):
    def problems(tasks):
        runner = Runner(scheduler=address, display=Display(True))
        return [each.problem for each in runner.run("", small, [Run("", task) for task in tasks])]

    sound = [Pausing()] * 30
    with local_cluster(tmp_path) as (client, address):
        bad, good = client.nthreads()
        assert problems([FailingOn(client.run(os.getpid)[bad])] * 30) == [""] * 30
        assert "failed a run that another finished" in capsys.readouterr().err

        client.run(set_version, "0.0.1", workers=[bad])
        assert problems(sound) == [""] * 30
        assert f"{bad} is left out" in capsys.readouterr().err

        client.run(set_version, "0.0.1", workers=[good])
        with monkeypatch.context() as patch:
            patch.setattr("scaa.studies.running.cluster.GRACE", 0)
            with pytest.raises(scaa.InputError, match=r"No worker.*0\.0\.1.*the same version"):
                problems(sound)

        client.run(set_version, scaa.__version__)
        killer, raising, *others = problems([Dying(), Raising(), *sound])
        assert "died each time" in killer and "on purpose" in raising and others == [""] * 30


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_cluster_gives_the_serial_results_even_if_a_worker_is_killed(small, tmp_path):
    psutil = pytest.importorskip("psutil")
    serial = selftest(small, replicates=16)
    with local_cluster(tmp_path) as (client, address):
        assert_same_study(selftest(small, replicates=16, scheduler=address), serial)

        # The worker that made the shared copy of the fit is the worst one to lose.
        first = psutil.Process(next(iter(client.run(os.getpid).values())))
        runner = Runner(scheduler=address, display=Watching(2, first.kill))
        assert_same_study(run_selftest(small, runner, replicates=16), serial)
        assert not first.is_running() or first.status() == psutil.STATUS_ZOMBIE

        runner = Runner(scheduler=address, display=Watching(1, client.shutdown))
        with pytest.raises(scaa.InputError, match="was lost"):
            run_selftest(small, runner, replicates=100)


def test_an_absent_scheduler_is_a_clear_error(small):
    dask = pytest.importorskip("dask")
    pytest.importorskip("distributed")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))  # and never listens
        with pytest.raises(scaa.InputError, match="Cannot reach a Dask scheduler"):
            retro(small, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.slow
def test_a_study_killed_outright_resumes_to_the_same_tables(small, tmp_path, monkeypatch):
    psutil = pytest.importorskip("psutil")
    scaa.save(small, tmp_path / "fit", report=False)
    out, journal = tmp_path / "out", Journal(tmp_path / "out").folder
    arguments = ["selftest", tmp_path / "fit", "--replicates", "40", "--out", out, "--workers", "2"]
    with subprocess.Popen([sys.executable, "-m", "scaa", *arguments], cwd=ROOT) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while len(list(journal.glob("*.json"))) < 3:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.01)
            children = psutil.Process(process.pid).children()
        finally:
            process.kill()
    saved = len(list(journal.glob("*.json")))
    assert 3 <= saved < 40
    assert not out.exists()
    while any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in children):
        assert time.monotonic() < deadline, "its workers were left running"
        time.sleep(0.05)

    performed = count_runs(monkeypatch)
    selftest(scaa.open(tmp_path / "fit"), replicates=40, out=out)
    assert len(performed) == 40 - saved
    selftest(small, replicates=40, out=tmp_path / "whole")
    for name in ("runs.csv", "performance.csv", "parameters.csv", "timeseries.csv"):
        assert (out / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
