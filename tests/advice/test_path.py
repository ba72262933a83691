"""One differentiable path from the parameters to the limit and the years ahead."""

import jax
import numpy as np
import pytest
from pytest import approx

import scaa
from scaa.model import cohorts
from scaa.model.step import follow
from tests.advice.small import series


def test_a_per_recruit_cohort_is_steady_under_the_yearly_step():
    mortality = np.array([0.9, 0.5, 0.2, 0.3])
    alive = cohorts.survivorship(mortality)
    numbers = follow(alive, np.ones(2), np.exp(-np.array([mortality] * 2)))
    assert numbers[1] == approx(alive, rel=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [None, pytest.param("at_limit", marks=pytest.mark.exhaustive)])
def test_one_gradient_gives_the_limit_and_the_esbi_in_every_parameter(released_wiim_fit, scenario):
    fit = released_wiim_fit
    function, estimates = scaa.outlook(fit, scenario=scenario)

    def both(vector):
        values = function(dict(zip(estimates, vector, strict=True)))
        return jax.numpy.array([values["total_limit"], values["esbi"][9]])

    point = np.array(list(estimates.values()))
    compiled, exact = jax.jit(both), np.asarray(jax.jit(jax.jacrev(both))(point))
    future = series(scaa.project(fit, draws=0), scenario or "baseline", "esbi")[9]
    assert compiled(point) == approx([scaa.advise(fit, draws=0).summary["total_limit"], future])
    steps = 1e-4 * np.eye(len(point))
    differences = np.array([compiled(point + h) - compiled(point - h) for h in steps]).T / 2e-4
    assert (np.abs(differences - exact).max(axis=1) < 1e-6 * np.abs(exact).max(axis=1)).all()
    assert (exact != 0).sum(axis=1).min() > 100
