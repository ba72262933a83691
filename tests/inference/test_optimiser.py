"""The optimiser and the Hessian check, on problems of known answer."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen, rosen_der

import scaa.compiled.cache  # noqa: F401  (64-bit numbers)
from scaa.inference.box import Box, jacobian
from scaa.inference.optimiser.covariance import delta_method, examine
from scaa.inference.optimiser.lbfgs import lbfgs
from scaa.inference.optimiser.newton import minimise
from scaa.inference.optimiser.optimum import find_optimum


def box(n, lower=-np.inf, upper=np.inf):
    return Box(np.full(n, lower, dtype=float), np.full(n, upper, dtype=float), np.ones(n))


def rows(value, gradient):
    def gradients(points):
        with np.errstate(all="ignore"):
            return np.array([value(x) for x in points]), np.array([gradient(x) for x in points])

    return gradients


def test_rosenbrock():
    minimum = minimise(rows(rosen, rosen_der), np.full(12, 2.5), box(12))
    assert minimum.stationary
    np.testing.assert_allclose(minimum.point, 1, atol=1e-6)


def test_regression_has_the_textbook_estimates_and_errors():
    random = np.random.default_rng(0)
    x, y = random.normal(size=(50, 4)) * [1, 10, 100, 0.1], random.normal(size=50)
    gradients = rows(lambda b: 0.5 * np.sum((x @ b - y) ** 2), lambda b: x.T @ (x @ b - y))
    optimum = find_optimum(gradients, np.ones(4), box(4))
    point, covariance = optimum.minimum.point, np.linalg.inv(x.T @ x)
    np.testing.assert_allclose(point, covariance @ x.T @ y, atol=1e-6)
    np.testing.assert_allclose(optimum.curvature.covariance, covariance, rtol=1e-7)
    errors = delta_method(jacobian(lambda b: b @ x.T, point, box(4)), optimum.curvature.covariance)
    np.testing.assert_allclose(errors, np.sqrt(np.diag(x @ covariance @ x.T)), rtol=1e-6)


def test_a_bound_is_reached_exactly_and_has_no_variance():
    bounds = box(2, upper=[0.5, np.inf])
    optimum = find_optimum(rows(rosen, rosen_der), np.array([-1.0, 1.0]), bounds)
    assert optimum.minimum.stationary and optimum.minimum.point[0] == 0.5
    assert optimum.minimum.point[1] == pytest.approx(0.25)
    assert optimum.curvature.on_bound.tolist() == [True, False]
    np.testing.assert_allclose(optimum.curvature.covariance, [[0, 0], [0, 1 / 200]], rtol=1e-8)


def test_steps_to_non_finite_values_are_rejected():
    gradients = rows(lambda x: np.sum(50 * x - np.log(x)), lambda x: 50 - 1 / x)
    minimum = minimise(gradients, np.array([1.0, 0.7]), box(2))
    np.testing.assert_allclose(minimum.point, 0.02, rtol=1e-6)
    assert not minimise(gradients, np.array([-1.0, 1.0]), box(2)).stationary


def test_an_optimum_just_inside_a_singular_bound():
    gradients = rows(lambda x: np.sum(1e4 * x - np.log(x + 1e-15)), lambda x: 1e4 - 1 / (x + 1e-15))
    optimum = find_optimum(gradients, np.array([0.5]), box(1, 0, 1))
    assert optimum.minimum.point[0] == pytest.approx(1e-4, rel=1e-6)
    assert optimum.curvature.covariance[0, 0] == pytest.approx(1e-8, rel=1e-4)


def test_a_saddle_is_left():
    gradients = rows(
        lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2,
        lambda x: np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)]),
    )
    optimum = find_optimum(gradients, np.array([1.0, 0.0]), box(2))
    assert abs(optimum.minimum.point[1]) == pytest.approx(1) and not optimum.curvature.flat.any()


def test_confounded_and_absent_variables_are_told_apart():
    gradients = rows(
        lambda x: (x[0] + x[1] - 1) ** 2 + x[2] ** 2,
        lambda x: 2 * np.array([x[0] + x[1] - 1, x[0] + x[1] - 1, x[2], 0]),
    )
    curvature = find_optimum(gradients, np.ones(4), box(4)).curvature
    assert curvature.flat.tolist() == [True, True, False, False]
    assert curvature.inert.tolist() == [False, False, False, True]
    assert curvature.covariance[2, 2] == pytest.approx(0.5)


def test_a_variable_that_creeps_towards_its_bound_ends_on_it():
    optimum = find_optimum(rows(lambda x: np.exp(x[0]), np.exp), np.zeros(1), box(1, lower=-25))
    assert optimum.minimum.point[0] == -25 and not optimum.curvature.flat.any()


def test_lbfgs_respects_bounds():
    def function(x, centre):
        return jnp.sum(jnp.cosh(x - centre))

    centre = jax.device_put(np.array([0.3, 2.0, -3.0]))
    point, steps = lbfgs(
        function, centre, np.zeros(3), box(3, -1, 1), np.ones(3), max_iterations=200
    )
    assert steps > 0
    np.testing.assert_allclose(point, [0.3, 1, -1], atol=1e-3)


def test_a_flat_direction_of_many_variables_is_not_hidden_by_one_of_a_single_variable():
    matrix = np.zeros((42, 42))
    matrix[:40, :40] = np.eye(40) - 1 / 40  # only their differences matter
    matrix[40, 40], matrix[41, 41] = 1e-8, 1.0
    flat = examine(matrix, np.zeros(42), np.zeros(42), box(42)).flat
    assert flat.tolist() == [True] * 41 + [False]


@pytest.mark.parametrize("limit", [np.inf, 0.4])
def test_a_neighbours_hessian_leads_to_the_least_squares_solution_without_another(limit):
    random = np.random.default_rng(1)
    x, y = random.normal(size=(60, 12)), 3 * random.normal(size=60)
    neighbour = x + 0.3 * random.normal(size=x.shape)
    exact = rows(lambda b: 0.5 * np.sum((x @ b - y) ** 2), lambda b: x.T @ (x @ b - y))
    sizes = set()

    def gradients(points):
        sizes.add(len(points))
        return exact(points)

    minimum = minimise(
        gradients, np.zeros(12), box(12, -limit, limit), curvature=neighbour.T @ neighbour
    )
    expected = lsq_linear(x, y, bounds=(-limit, limit), method="bvls")
    assert expected.active_mask.any() == np.isfinite(limit)
    np.testing.assert_allclose(minimum.point, expected.x, atol=1e-7)
    assert sizes == {1}


@pytest.mark.parametrize(("error", "flat"), [(29, False), (31, True), (1e160, True)])
def test_each_direction_is_flat_only_by_its_own_standard_error(error, flat):
    curvature = examine(np.eye(5) * error**-2.0, np.zeros(5), np.zeros(5), box(5))
    assert curvature.flat.tolist() == [flat] * 5
