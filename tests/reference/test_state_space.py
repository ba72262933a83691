"""Published state-space assessments, from their files alone."""

import pytest

from tests.reference.state_space_cases import WHAM_CASES, wham_case, whitefish_case

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", WHAM_CASES)
def test_a_case_of_wham_is_reproduced(shared, tmp_path, name):
    fit, expected, (series, errors) = wham_case(shared, name, tmp_path)
    assert fit.converged
    assert fit.summary["n_parameters"] == expected["n_fixed"]
    assert series < 1e-3
    assert errors < 0.02
    if expected["options"]["numbers"]["random"] == "all_ages":
        assert fit.summary["hessian_band"] < 4 * len(fit.spec.ages)


def test_the_whitefish_model_is_reproduced(shared):
    fit, _, (series, errors) = whitefish_case(shared)
    assert fit.converged
    assert (fit.summary["n_parameters"], fit.summary["n_random"]) == (6, 805)
    assert series < 1e-3
    assert errors < 0.02
