"""A state-space model against the same model written a second time, in TMB."""

import pytest

import scaa
from benchmarks.lowestoft import simulate
from benchmarks.state_space import TOLERANCES, differences, load, tmb_fit
from benchmarks.tmb.runner import why_no_tmb


@pytest.mark.slow
@pytest.mark.exhaustive
def test_objective_series_and_standard_errors_agree():
    if reason := why_no_tmb():
        pytest.skip(reason)
    stock = simulate(25, 6)
    found = differences(scaa.fit(load(stock)), tmb_fit(stock))
    assert found == {key: pytest.approx(0, abs=most) for key, most in TOLERANCES.items()}
