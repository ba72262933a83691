"""Handing out runs, on simulated clusters whose workers and runs fail in every order."""

import random

import pytest

from scaa.studies.running.ledger import DIED, Ledger
from scaa.studies.running.runs import Outcome

RUNS, KILLERS, RAISING = 40, {0, 1, 17}, {2, 39}


def simulate(seed, good, broken, killers=KILLERS, restarted=True, at_once=2):
    """The problem of each run that was closed before no worker was left."""
    choose, ledger, problems = random.Random(seed).choice, Ledger(range(RUNS), at_once), {}
    queues = {f"good {n}": [] for n in range(good)} | {f"broken {n}": [] for n in range(broken)}
    for worker in queues:
        ledger.admit(worker)
    for step in range(100 * RUNS):
        for worker, run in ledger.assign():
            queues[worker].append(run)
        for run, outcome in ledger.take_outcomes():
            assert run not in problems
            problems[run] = outcome.problem
        if not (busy := [worker for worker in queues if queues[worker]]):
            assert not (ledger.open and queues), "Runs wait while workers idle."
            return problems
        worker = choose(busy)
        run = queues[worker].pop(choose(range(len(queues[worker]))))
        if worker.startswith("broken"):
            ledger.record(worker, run, Outcome(problem="broken"))
        elif run in killers:
            del queues[worker]
            ledger.lose(worker)
            if restarted:
                queues[f"good again {step}"] = []
                ledger.admit(f"good again {step}")
        else:
            ledger.record(worker, run, Outcome(problem="raised" * (run in RAISING)))
    pytest.fail("The study never ends.")


@pytest.mark.parametrize(("good", "broken"), [(1, 0), (2, 0), (8, 0), (1, 1), (2, 16), (50, 3)])
@pytest.mark.parametrize("killers", [set(), KILLERS], ids=["", "killers"])
def test_only_bad_runs_fail(good, broken, killers):
    for seed in range(60):
        problems = simulate(seed, good, broken, killers, at_once=1 + seed % 2)
        assert len(problems) == RUNS
        assert {run for run, problem in problems.items() if problem} == killers | RAISING
        assert broken or {problems[run] for run in killers} <= {DIED}


def test_a_run_that_kills_leaves_a_worker_for_all_others_that_had_not_begun():
    for seed in range(30):
        assert len(simulate(seed, 2, 0, {0}, restarted=False)) >= RUNS - 2


def test_a_study_ends_if_every_worker_is_broken():
    assert list(simulate(0, 0, 3).values()) == ["broken"] * RUNS
