"""WIIM against the same model written a second time, in TMB."""

import pytest

import scaa
from benchmarks.agreement import TOLERANCES, differences
from benchmarks.measuring import Bench
from benchmarks.refits import refits
from benchmarks.tmb.runner import why_no_tmb

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def needs_tmb():
    if reason := why_no_tmb():
        pytest.skip(reason)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"mortality.lamprey_scale": 2.0, "surveys.lwap.timing": 0.6, "report.ages": [4, 20]},
    ],
)
def test_objective_estimates_and_standard_errors_agree(settings):
    found = differences(scaa.fit(scaa.load("wiim", settings=settings)))
    assert found == {key: pytest.approx(0, abs=most) for key, most in TOLERANCES.items()}


def test_a_model_that_the_template_does_not_have_is_noticed():
    found = differences(scaa.fit(scaa.load("wiim", settings={"surveys.lwap.index.emphasis": 0.5})))
    assert all(found[key] > most for key, most in TOLERANCES.items())


def test_refits_to_simulated_data_agree(monkeypatch):
    monkeypatch.setattr("benchmarks.refits.TRIAL", 1)
    found = refits(Bench(repeats=1), count=2)[0].details["tmb"]["differences"]
    assert found["objective"] < 1e-5
    assert found["ssb_se"] < 1e-3
