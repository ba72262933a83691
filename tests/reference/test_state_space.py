"""Published state-space assessments, from their files alone."""

import numpy as np
import pytest

import scaa
from tests.reference.state_space_cases import WHAM_CASES, wham_case, whitefish_case
from tests.reference.validation import ERRORS, SERIES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", WHAM_CASES)
def test_a_case_of_wham_is_reproduced(shared, tmp_path, name):
    fit, expected, (series, errors) = wham_case(shared, name, tmp_path)
    assert fit.converged
    assert fit.summary["n_parameters"] == expected["n_fixed"]
    assert series < SERIES
    assert errors < ERRORS
    if expected["options"]["numbers"]["random"] == "all_ages":
        assert fit.summary["hessian_band"] < 4 * len(fit.spec.ages)


def test_a_projection_goes_on_from_the_last_errors_in_survival(shared, tmp_path):
    """By hand from WHAM's estimates: e(y + 1, a) = rho e(y, a), and unfished cohorts."""
    fit, wham, _ = wham_case(shared, "yellowtail_naa_2dar1", tmp_path)
    natural, rho = fit.array("M")[-1], wham["natural_scale"]["rho_numbers_year"]
    numbers, fishing = (np.array(wham[key])[-2:] for key in ("numbers_at_age", "f_at_age"))

    def older(fish, mortality):
        alive = fish * np.exp(-mortality)
        return np.append(alive[:-2], alive[-2:].sum())

    errors = np.log(numbers[1, 1:] / older(numbers[0], natural + fishing[0]))
    assert np.abs(errors).max() > 0.3
    recruits = np.mean(wham["recruits"][-10:])
    first = np.append(recruits, older(numbers[1], natural + fishing[1]) * np.exp(rho * errors))
    second = np.append(recruits, older(first, natural) * np.exp(rho**2 * errors))
    settings = {"projection": {"years": 2, "scenarios": {"closed": {"f_multiplier": 0}}}}
    table = scaa.project(fit, settings=settings, draws=0).projection.set_index("quantity")
    expected = [year @ fit.array("weight")[-1] for year in (first, second)]
    assert table.loc["biomass", "estimate"].tolist() == pytest.approx(expected, rel=SERIES)


def test_the_whitefish_model_is_reproduced(shared):
    fit, _, (series, errors) = whitefish_case(shared)
    assert fit.converged
    assert (fit.summary["n_parameters"], fit.summary["n_random"]) == (6, 805)
    assert series < SERIES
    assert errors < ERRORS
