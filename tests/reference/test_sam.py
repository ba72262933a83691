"""Real stocks against SAM's own results, from their files alone."""

import jax
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import lambertw

import scaa
from scaa.model.engine import objective
from scaa.problem.assembly import build_problem
from tests.reference.sam_cases import (
    CASES,
    HALF_LOG_TWO_PI,
    differences,
    load_case,
    n_observations,
    sam_estimates,
    sam_objective,
)
from tests.reference.validation import ERRORS, SERIES

# docs/validation.md explains these exceptions.
WIDER_ERRORS = {"blue_whiting": 2.5e-4, "ns_cod": 2.5e-4, "ns_plaice": 5e-4}
WIDER_OBJECTIVE = {"ns_plaice": 1.5e-4}


@pytest.fixture(scope="module")
def fitted(shared):
    fits = {}

    def fit(name):
        spec, expected = load_case(shared, name)
        if name not in fits:
            fits[name] = scaa.fit(spec)
        return fits[name], expected

    return fit


@pytest.mark.parametrize("name", CASES)
def test_the_files_give_as_many_parameters_as_sam_has(shared, name):
    spec, expected = load_case(shared, name)
    parameters = build_problem(spec).parameters
    assert (parameters.free & ~parameters.random).sum() == expected["n_fixed"]
    assert parameters.random.sum() == expected["n_random"] - expected["n_missing"]


def test_latent_stock_weights_are_refused_by_name(shared):
    with pytest.raises(scaa.InputError, match="stockWeightModel is 1"):
        load_case(shared, "refuse_ns_cod_biology")


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_estimates_and_standard_errors(fitted, name):
    fit, expected = fitted(name)
    assert fit.converged
    found = differences(fit, expected)
    assert found.pop("ssb_se") < WIDER_ERRORS.get(name, ERRORS)
    assert max(found.values()) < SERIES
    assert abs(sam_objective(fit) - expected["objective"]) < WIDER_OBJECTIVE.get(name, 1e-8)


@pytest.mark.slow
def test_the_joint_density_is_sams_where_an_sd_goes_to_zero(shared):
    spec, expected = load_case(shared, "ns_plaice")
    problem = build_problem(spec)
    values = sam_estimates(problem, expected)
    joint = jax.jit(objective, static_argnums=0)(problem.layout, values, problem.data)
    steps = problem.parameters.random.sum() * (1 - 1 / len(spec.years))
    constant = HALF_LOG_TWO_PI * (n_observations(problem) + steps)
    assert joint + constant == pytest.approx(expected["joint_nll_missing_left_out"], abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ns_cod", "snema_yellowtail"])
def test_mohns_rho(fitted, name):
    fit, expected = fitted(name)
    rho = scaa.retro(fit, peels=5).summary["mohns_rho"]
    ours = {"recruits": rho["recruits"], "ssb": rho["ssb"], "fbar": rho["f_report"]}
    assert ours == pytest.approx(expected["retrospective"]["mohn_rho"], abs=1e-8)


def first_residual(log_catch, natural, sd):
    """Of the very first catch, which rests on one ln N and one ln F under their wide priors."""

    def laplace(observed):
        def joint(x):
            z = np.exp(x[1]) + natural
            return (observed - x.sum() - np.log(-np.expm1(-z) / z)) ** 2 / (2 * sd**2) + x @ x / 200

        tight = {"xatol": 1e-9, "fatol": 1e-15}
        mode = minimize(joint, [observed, 1.0], method="Nelder-Mead", options=tight).x
        steps = 1e-3 * np.eye(2)
        second = [
            [joint(mode + a + b) - joint(mode + a - b) - joint(mode - a + b) + joint(mode - a - b)
             for a in steps] for b in steps
        ]  # fmt: skip
        return joint(mode) + np.log(100 * sd) + np.linalg.slogdet(np.array(second) / 4e-6)[1] / 2

    slope = (laplace(log_catch + 0.1) - laplace(log_catch - 0.1)) / 0.2
    return np.sqrt(lambertw(slope**2 * np.exp(2 * laplace(log_catch))).real)


@pytest.mark.slow
def test_one_step_ahead_residuals(fitted):
    fit, expected = fitted("ns_cod")
    ours = scaa.residuals(fit).at_age.sort_values("year", kind="stable")
    theirs = expected["one_step_ahead"]
    assert ours[["year", "age"]].values.T.tolist() == [theirs["year"], theirs["age"]]
    assert ours["one_step_ahead"].notna().all()
    # While the states are as loose as their prior, the two programs reach different values.
    apart = (ours["one_step_ahead"] - theirs["residual"]).abs()
    assert apart[ours["year"] >= 1966].max() < 3e-5
    first = ours.iloc[0]
    direct = first_residual(np.log(first["observed"]), fit.array("M")[0, 0], first["sd"])
    assert first["one_step_ahead"] == pytest.approx(direct, abs=1e-2)
