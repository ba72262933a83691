"""Every kind of process draws from the density that it scores, whose covariance is known."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy import stats

import scaa
from scaa.model import jax_options  # noqa: F401
from scaa.model.parts import parts_in
from scaa.model.processes import Process
from scaa.problem.assembly import build_problem
from tests.model.small import write_small

YEARS, AGES, DRAWS = 12, 7, 4000
VARY, TABLE = "recruitment.wild.vary", "mortality.natural_deviations"
AR1 = {"kind": "ar1", "correlation": 0.7}
STEPS = np.arange(YEARS)
CENTRING, WALK = np.eye(YEARS) - 1 / YEARS, np.minimum.outer(STEPS, STEPS)


def falling(correlation, size):
    return correlation ** np.abs(np.subtract.outer(range(size), range(size)))


STATIONARY = falling(0.7, YEARS) / (1 - 0.7**2)
SDS = np.diag([0.5, 0.5, 0.5, 2, 2, 2, 2])
BY_AGE = {"sd_by_age": {"2": 0.2, "5": 0.8}, "between_ages": "ar1", "age_correlation": -0.6}
# The setting, its value, and the covariance over 0.4^2 of the parameters and of the deviations.
KINDS = {
    "noise": (VARY, {"kind": "white_noise"}, np.eye(YEARS), None),
    "noise that sums to zero": (
        VARY, {"kind": "white_noise", "sum_to_zero": True}, CENTRING[1:, 1:], CENTRING,
    ),
    "walk": (VARY, {"kind": "random_walk", "drift": 0.1}, np.eye(YEARS - 1), WALK),
    "centred walk": (
        VARY, {"kind": "random_walk", "sum_to_zero": True}, np.eye(YEARS - 1),
        CENTRING @ WALK @ CENTRING,
    ),
    "walk that stops": (VARY, {"kind": "random_walk", "until": 2006}, np.eye(5), WALK.clip(0, 5)),
    "AR(1)": (VARY, AR1, STATIONARY, None),
    "table of noise": (
        TABLE, {"between_ages": "equal", "age_correlation": 0.5},
        np.kron(np.eye(YEARS), 0.5 + 0.5 * np.eye(AGES)), None,
    ),
    "table of AR(1)": (
        TABLE, AR1 | BY_AGE, np.kron(STATIONARY, SDS @ falling(-0.6, AGES) @ SDS), None,
    ),
    "table of walks": (
        TABLE, {"kind": "random_walk", "ages": [2, 5]}, np.kron(WALK[1:, 1:], np.eye(2)), None,
    ),
}  # fmt: skip


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_small(tmp_path_factory.mktemp("processes"), range(2001, 2001 + YEARS))


@pytest.mark.parametrize("kind", KINDS)
def test_draws_have_the_textbook_covariance_and_mean_log_density(model, kind):
    name, settings, of_parameters, of_deviations = KINDS[kind]
    settings = settings if "sd_by_age" in settings else settings | {"sd": 0.4}
    problem = build_problem(scaa.load(model, settings={name: settings}))

    def one(key):
        whole = problem.layout.model_at(problem.parameters.start, problem.data)
        own = next(each for each in parts_in(whole, Process) if each.name == name).with_deviations()
        new = replace(own, parameters=own.parameters_for(own.draw(key)))
        new = new.with_deviations()
        return new.parameters.ravel(), new.deviations.ravel(), new.score()

    keys = jax.random.split(jax.random.key(0), DRAWS)
    parameters, deviations, scores = map(np.asarray, jax.jit(jax.vmap(one))(keys))
    covariance = of_parameters if of_deviations is None else of_deviations
    spread = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    error = np.abs(np.cov(deviations.T) / 0.4**2 - covariance)
    assert (error <= 5 * np.sqrt(2 / DRAWS) * spread + 1e-12).all()

    # A score lacks ln(2 pi) / 2 in each dimension. That of noise that sums to zero also lacks
    # ln(years) / 2, which `normalising_constant` adds where it is integrated.
    law, size = stats.multivariate_normal(cov=0.4**2 * of_parameters), len(of_parameters)
    scores = scores + size * np.log(2 * np.pi) / 2
    scores -= np.log(YEARS) / 2 * (kind == "noise that sums to zero")
    np.testing.assert_allclose(scores, -law.logpdf(parameters), rtol=1e-10, atol=1e-10)
    assert scores.mean() == pytest.approx(law.entropy(), abs=4 * np.sqrt(size / 2 / DRAWS))
