"""The Laplace approximation on problems whose answer is known."""

from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from scaa.compiled.cache import compile_lowered, find_device
from scaa.inference.box import Box
from scaa.inference.laplace.band import Band, find_band
from scaa.inference.laplace.derivatives import curvature_slope, hessian_products
from scaa.inference.laplace.marginal import Marginal
from scaa.inference.laplace.mode import Inner, Joint
from scaa.inference.laplace.optimum import joint_optimum, marginal_minimum

GROUPS, EACH = 12, 5
SIZE = 3 + GROUPS  # the mean, the log SDs between and within groups, then the group effects
SPREADS = np.array([False, True, True])


def groups(point, data):
    """Normal observations about group means, or with `counts` Poisson ones about their exps."""
    observed, counts = data
    mean, between, within, effects = point[0], point[1], point[2], point[3:]
    centre = (mean + effects)[:, None]
    normal = 0.5 * (observed - centre) ** 2 * jnp.exp(-2 * within) + within
    poisson = jnp.exp(counts * centre) - observed * centre
    prior = 0.5 * effects**2 * jnp.exp(-2 * between) + between
    return jnp.sum(jnp.where(counts, poisson, normal)) + jnp.sum(prior)


@cache
def compiled():
    point, data = np.zeros(SIZE), (np.zeros((GROUPS, EACH)), np.zeros(()))
    rows, count = np.eye(SIZE), np.int32(1)
    lowered = [
        jax.jit(jax.value_and_grad(groups)).lower(point, data),
        jax.jit(partial(hessian_products, groups)).lower(point, rows, count, data),
        jax.jit(partial(curvature_slope, lambda x, _, data: groups(x, data), lambda x: x)).lower(
            point, rows, rows, count, data
        ),
    ]
    return [compile_lowered(program, find_device()) for program in lowered]


def marginal(observed, counts=False, least_sd=0.005, width=GROUPS):
    first, second, third = compiled()
    data = (observed.astype(float), np.array(float(counts)))

    def along(program, point, *sets):
        padded = (np.pad(rows, ((0, SIZE - len(rows)), (0, 0))) for rows in sets)
        return np.asarray(program(point, *padded, np.int32(len(sets[0])), data))

    joint = Joint(
        lambda point: jax.tree.map(np.asarray, first(point, data)),
        lambda point, rows: along(second, point, rows)[: len(rows)],
        partial(along, third),
    )
    inner = Inner(joint, np.arange(3, SIZE), Band(GROUPS, width), np.ones(SIZE))
    box = Box(np.where(SPREADS, np.log(least_sd), -np.inf), np.full(3, np.inf), np.ones(3))
    return Marginal(inner, np.zeros(SIZE), np.arange(3), box)


def marginal_optimum(ours, spreads):
    return joint_optimum(ours, marginal_minimum(ours, spreads))


@pytest.mark.parametrize(("size", "width"), [(40, 1), (40, 5), (43, 5), (41, 8), (12, 12)])
def test_a_band_gives_the_dense_answers(size, width):
    random, apart = np.random.default_rng(1), abs(np.arange(size) - np.arange(size)[:, None])
    change, matrix = ((x + x.T) * (apart < width) for x in random.normal(size=(2, size, size)))
    matrix += 4 * width * np.eye(size) + 4 * np.eye(size)
    band = find_band(lambda rows: rows @ matrix, size, 3)
    assert band.width == width
    factor, inverse = band.factor(band.matrix(band.directions @ matrix)), np.linalg.inv(matrix)
    assert factor.half_log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1] / 2)
    assert factor.inverse() == pytest.approx(inverse, abs=1e-13)
    trace = np.sum(factor.weights() * (band.directions @ change))
    assert trace == pytest.approx(np.sum(inverse * change), abs=1e-12)
    matrix[0, -1] = matrix[-1, 0] = 1e-4
    assert find_band(lambda rows: rows @ matrix, size, 3).dense


def exact_normal(observed, fixed):
    covariance = np.exp(2 * fixed[1]) + np.exp(2 * fixed[2]) * np.eye(EACH)
    density = stats.multivariate_normal(np.full(EACH, fixed[0]), covariance)
    return -density.logpdf(observed).sum() - observed.size * np.log(2 * np.pi) / 2


def differences(function, point, step):
    steps = step * np.eye(len(point))
    return np.array([function(point + h) - function(point - h) for h in steps]) / (2 * step)


@pytest.fixture
def normal_data():
    random = np.random.default_rng(3)
    return 2 + random.normal(0, 0.8, (GROUPS, 1)) + random.normal(0, 0.5, (GROUPS, EACH))


@pytest.fixture
def count_data():
    random = np.random.default_rng(4)
    return random.poisson(np.exp(2 + random.normal(0, 0.6, (GROUPS, 1))), (GROUPS, EACH))


def test_a_linear_gaussian_marginal_and_its_gradient_are_exact(normal_data):
    exact, ours = partial(exact_normal, normal_data), marginal(normal_data)
    for fixed in np.random.default_rng(0).normal(size=(4, 3)):
        found = ours.evaluate(fixed)
        assert found.value == pytest.approx(exact(fixed), rel=1e-11)
        assert found.gradient == pytest.approx(differences(exact, fixed, 1e-5), rel=1e-6)


def test_a_linear_gaussian_fit_is_the_analysis_of_variance(normal_data):
    optimum = marginal_optimum(marginal(normal_data), SPREADS)
    means = normal_data.mean(axis=1)
    within = normal_data.var(axis=1, ddof=1).mean()
    between = means.var() - within / EACH
    shrinkage = between / means.var()
    fixed = np.array([means.mean(), np.log(between) / 2, np.log(within) / 2])
    expected = [*fixed, *(shrinkage * (means - means.mean()))]
    assert optimum.minimum.stationary
    assert optimum.minimum.point == pytest.approx(expected, abs=1e-6)

    gradient = partial(differences, partial(exact_normal, normal_data), step=1e-3)
    covariance = np.linalg.inv(differences(gradient, fixed, 1e-3))
    assert optimum.curvature.covariance[:3, :3] == pytest.approx(covariance, rel=1e-4, abs=1e-6)

    def effects(at):
        return (means - at[0]) / (1 + np.exp(2 * (at[2] - at[1])) / EACH)

    moves = differences(effects, fixed, 1e-5).T
    joint = between * (1 - shrinkage) * np.eye(GROUPS) + moves @ covariance @ moves.T
    assert optimum.curvature.covariance[3:, 3:] == pytest.approx(joint, rel=1e-4)
    assert optimum.curvature.covariance[3:, :3] == pytest.approx(moves @ covariance, abs=1e-6)
    product = optimum.curvature.hessian @ optimum.curvature.covariance
    assert product == pytest.approx(np.eye(SIZE), abs=1e-8)


@pytest.mark.parametrize("width", [1, 5, GROUPS])
def test_the_gradient_follows_the_inner_optimum_of_a_nonlinear_model(count_data, width):
    ours, fixed = marginal(count_data, counts=True, width=width), np.array([1.2, -0.3, 0.0])
    at = ours.evaluate(fixed)
    by_values = differences(lambda point: ours.evaluate(point).value, fixed, 1e-4)
    assert at.gradient == pytest.approx(by_values, rel=1e-6, abs=1e-7)
    by_gradients = differences(lambda point: ours.evaluate(point).gradient, fixed, 1e-4)
    assert ours.hessian(at, np.ones(3, bool)) == pytest.approx(by_gradients, rel=1e-4)


def test_a_nonlinear_fit_is_close_to_that_by_quadrature(count_data):
    def exact(fixed):
        effects = np.linspace(-5, 5, 2001)
        logs = stats.poisson.logpmf(count_data[..., None], np.exp(fixed[0] + effects)).sum(axis=1)
        density = np.exp(logs) * stats.norm.pdf(effects, 0, np.exp(fixed[1]))
        return -np.log(integrate.trapezoid(density, effects)).sum()

    optimum = marginal_optimum(marginal(count_data, counts=True), SPREADS)
    assert optimum.minimum.point[:2] == pytest.approx(optimize.minimize(exact, [2, 0]).x, abs=3e-3)
    assert np.nonzero(optimum.curvature.inert)[0].tolist() == [2]  # counts have no SD of their own


@pytest.mark.parametrize("least_sd", [0.005, 1e-6])
def test_an_sd_that_goes_to_zero_ends_on_its_bound(normal_data, least_sd):
    alike = normal_data - 0.95 * normal_data.mean(axis=1, keepdims=True)
    optimum = marginal_optimum(marginal(alike, least_sd=least_sd), SPREADS)
    assert optimum.minimum.stationary
    assert optimum.minimum.point[1] == np.log(least_sd)
    assert np.nonzero(optimum.curvature.on_bound)[0].tolist() == [1]
    assert not optimum.curvature.flat.any()
    assert optimum.curvature.covariance[0, 0] == pytest.approx(alike.var() / alike.size, rel=1e-3)


def test_a_start_that_cannot_be_evaluated_is_no_minimum(normal_data):
    optimum = marginal_optimum(marginal(normal_data * np.nan), SPREADS)
    assert optimum.minimum.value == np.inf
    assert not optimum.minimum.stationary
