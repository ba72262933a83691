"""Batched minimisation against known answers, and batched fits against single ones."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

import scaa
from benchmarks.stocks import simulated_sets
from scaa.assessment.fitting.batch import fit_batch, lower_batch
from scaa.compiled.cache import compile_lowered, find_device
from scaa.compiled.evaluator import lower_gradient
from scaa.inference.optimiser.batch import Tasks, inverse_curvature, minimise_batch

jax.config.update("jax_enable_x64", True)


@pytest.fixture(params=[1, 3], ids=["one lane", "three lanes"])
def minimise(request):
    return partial(in_lanes, request.param)


def in_lanes(lanes, function, start, arguments, lower=-np.inf, upper=np.inf, scale=1.0, **options):
    start = np.array(start, dtype=float)
    size, n = start.shape
    tasks = Tasks(
        start,
        *(np.broadcast_to(np.array(each, float), start.shape) for each in (lower, upper, scale)),
        options.get("inverse", np.eye(n)),
        np.broadcast_to(options.get("max_iterations", 2000), size),
        np.broadcast_to(options.get("nudge", 0.0), start.shape),
    )
    program = jax.jit(partial(minimise_batch, function, lanes=lanes))
    given = (tasks, arguments, options.get("count", size))
    return jax.device_get(compile_lowered(program.lower(*given), find_device(), quick=True)(*given))


def squares(point, arguments):
    matrix, target = arguments
    # The constant makes the last gains smaller than the objective's rounding.
    return 1e4 + 0.5 * jnp.sum((matrix @ point - target) ** 2)


def test_bounded_least_squares_match_scipy(minimise):
    random = np.random.default_rng(1)
    matrices = random.normal(size=(40, 15, 10)) + 2 * random.normal(size=(40, 15, 1))
    targets = 3 * random.normal(size=(40, 15))
    starts = random.uniform(-1, 1, (40, 10))  # some are out of bounds
    found = minimise(squares, starts, (matrices, targets), -0.3, 0.7, np.geomspace(0.1, 10, 10))
    exact = [lsq_linear(*each, (-0.3, 0.7), "bvls") for each in zip(matrices, targets, strict=True)]
    on_bound = np.array([each.active_mask != 0 for each in exact])
    assert on_bound.sum() > 100
    assert (found.largest_gradient < 1e-6).all()
    np.testing.assert_allclose(found.point, [each.x for each in exact], atol=1e-6)
    np.testing.assert_array_equal(np.isin(found.point, [-0.3, 0.7]), on_bound)


def test_the_exact_hessian_solves_a_quadratic_in_one_step(minimise):
    random = np.random.default_rng(2)
    scale = np.array([1e-3, 1.0, 1e3])
    matrix, answers = random.normal(size=(6, 3)) / scale, random.uniform(-1, 1, (4, 3)) * scale
    arguments = (np.tile(matrix, (4, 1, 1)), answers @ matrix.T)
    inverse = inverse_curvature(matrix.T @ matrix, scale)
    found = minimise(squares, np.zeros((4, 3)), arguments, scale=scale, inverse=inverse)
    assert found.iterations.tolist() == [1] * 4
    np.testing.assert_allclose(found.point, answers, rtol=1e-9)


def test_inverse_curvature_is_positive_and_leaves_inert_variables_apart():
    hessian = np.array([[-4.0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]])
    inverse = inverse_curvature(hessian, np.ones(4))
    np.testing.assert_allclose(np.linalg.eigvalsh(inverse), [0.25, 0.5, 1, 900])
    assert inverse[1].tolist() == [0, 1, 0, 0]


def test_rosenbrock_with_a_fixed_variable_and_a_limit_on_steps(minimise):
    def rosenbrock(point, a):
        return (a - point[0]) ** 2 + 100 * (point[1] - point[0] ** 2) ** 2

    lower, upper = np.full((4, 2), -np.inf), np.full((4, 2), np.inf)
    lower[2, 0] = upper[2, 0] = 0.5
    limits = [500, 500, 500, 3]
    a = np.array([1.0, 3.0, 1.0, 1.0])
    found = minimise(rosenbrock, [[-1.2, 1]] * 4, a, lower, upper, max_iterations=limits)
    np.testing.assert_allclose(found.point[:3], [[1, 1], [3, 9], [0.5, 0.25]], atol=1e-4)
    assert (found.largest_gradient < 1e-6).tolist() == [True, True, True, False]
    assert found.iterations[3] == 3


def test_non_finite_steps_are_rejected_and_failures_stay_in_their_own_member(minimise):
    def barrier(point, rate):
        """Its minimum is at 1 / rate, and a full first step lands where it is NaN."""
        return jnp.sum(rate * point - jnp.log(point))

    starts, rates = [[1.0], [-1.0], [1.0], [0.25]], np.array([50.0, 50.0, np.nan, 4.0])
    found = minimise(barrier, starts, rates)
    np.testing.assert_allclose(found.point[[0, 3], 0], [0.02, 0.25], rtol=1e-6)
    assert (found.largest_gradient < 1e-6).tolist() == [True, False, False, True]
    assert found.value[[1, 2]].tolist() == [np.inf, np.inf]
    assert found.iterations[1:].tolist() == [0, 0, 0]


def test_a_nudge_finds_what_is_not_identified(minimise):
    def bowl(point, weights):
        return jnp.sum(weights * (point - 1) ** 2)

    weights = np.array([[1.0, 2.0], [1.0, 0.0], [0.0, 3.0], [5.0, 5.0]])
    found = minimise(bowl, np.zeros((4, 2)), weights, nudge=0.05)
    np.testing.assert_array_equal(found.did_not_return, weights == 0)
    np.testing.assert_allclose(found.point, weights > 0, atol=1e-6)


@pytest.mark.parametrize("lanes", [1, 2])
def test_finished_members_cost_nothing(lanes):
    evaluations = []

    def rosenbrock(point, _):
        jax.debug.callback(lambda at: evaluations.append(at), point)
        return (1 - point[0]) ** 2 + 100 * (point[1] - point[0] ** 2) ** 2

    # One long search, and many that begin at their minimum. The last ten are only filling.
    starts = [[-1.2, 1]] + [[1, 1]] * 39
    found = in_lanes(lanes, rosenbrock, starts, np.zeros(40), count=30)
    jax.effects_barrier()
    longest = found.iterations[0] + 1
    assert longest > 29 and (found.largest_gradient[:30] < 1e-6).all()
    assert len(evaluations) == (longest + 29 if lanes == 1 else 2 * longest)


def test_the_gradient_and_the_batch_lower_for_cuda_without_host_calls(wiim_fit):
    layout = wiim_fit.problem.layout
    for lowered, _ in (lower_gradient(layout, "cuda"), lower_batch(layout, 16, "cuda")):
        assert "stablehlo.while" in lowered.as_text() and not off_device(lowered)

    # The check does see a call to a library.
    assert off_device(jax.jit(jnp.linalg.eigh).lower(np.eye(3)))


def off_device(lowered):
    """Callbacks and libraries such as LAPACK are all reached by these operations."""
    return re.findall(r"stablehlo\.(custom_call|infeed|outfeed|send|recv)\b", lowered.as_text())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fleets.commercial.intensity.vary": None}, "Run 1 .* fleets.commercial.intensity.vary"),
        ({"surveys.lwap.origin": "stocked"}, "Run 1 .* kinds of data differ"),
        ({"recruitment.stocked.vary.tune_sd": True}, "Run 1 .* tuned SD"),
        ({"recruitment.stocked.vary.random": True}, "Run 1 .* random effects"),
    ],
)
def test_a_spec_that_does_not_belong_is_named(wiim_fit, settings, message):
    specs = [wiim_fit.spec, wiim_fit.spec.with_settings(settings)]
    with pytest.raises(scaa.InputError, match=message):
        fit_batch(specs, start=wiim_fit)


def test_bad_arguments_are_explained(wiim_fit):
    spec = wiim_fit.spec
    failed = scaa.fit(spec.with_settings({"fitting.max_iterations": 1}))
    for message, specs, options in (
        ("no specs", [], {}),
        ("Run 1: A float is not a model", ["wiim", 0.2], {}),
        ("converged fit", [spec], {"start": failed}),
        ("batch_size", [spec], {"batch_size": 0}),
        ("cpu or gpu", [spec], {"device": "tpu"}),
    ):
        with pytest.raises(scaa.InputError, match=message):
            fit_batch(specs, **{"start": wiim_fit, **options})


@pytest.mark.slow
def test_a_batch_gives_the_estimates_of_single_fits(wiim_fit):
    spec = wiim_fit.spec
    changes = (
        {"last_year": 2014},
        {"mortality.natural.adult": {"from_age": 3, "start": 0.2, "fixed": True}},
        {"fleets.recreational.selectivity.inflection.upper": 4.0},
        {"mortality.lamprey_scale": 2.0},
    )
    specs = [*simulated_sets(wiim_fit, 5), *map(spec.with_settings, changes)]
    batch = fit_batch(specs, start=wiim_fit)
    assert batch.runs["converged"].all()
    assert (batch.runs["max_gradient"] < 1e-6).all()
    assert batch.runs.at[7, "on_bound"] == "fleets.recreational.selectivity.inflection"
    for run, each in enumerate(specs):
        single = scaa.fit(each, start=wiim_fit)
        assert batch.runs.at[run, "objective"] == pytest.approx(single.objective, abs=1e-8)
        assert batch.parameters.loc[run].dropna().to_dict() == pytest.approx(
            single.parameters["estimate"].to_dict(), rel=1e-5, abs=1e-6
        )
        series = batch.timeseries[batch.timeseries["run"] == run]
        for column in ("year", "quantity"):
            assert series[column].tolist() == single.timeseries[column].tolist()
        np.testing.assert_allclose(series["estimate"], single.timeseries["estimate"], rtol=1e-5)


@pytest.mark.slow
def test_failures_are_marked_and_have_no_estimates(wiim_fit):
    changes = (
        {"fitting.max_iterations": 2, "mortality.lamprey_scale": 2.0},
        {},
        # Without its prior or any catch, this fleet's intensity drifts towards zero.
        {"fleets.recreational.intensity.prior": None},
    )
    specs = [wiim_fit.spec.with_settings(each) for each in changes]
    batch = fit_batch(specs, start=wiim_fit)
    assert batch.runs["converged"].tolist() == [False, True, False]
    assert "gradient" in batch.runs.at[0, "failure"]
    assert "of fleets.recreational.intensity." in batch.runs.at[2, "failure"]
    assert batch.parameters.isna().all(axis=1).tolist() == [True, False, True]
    blank = batch.timeseries["estimate"].isna().groupby(batch.timeseries["run"]).mean()
    assert blank.tolist() == [1, 0, 1]


@pytest.mark.slow
def test_a_batch_gives_the_standard_errors_of_single_fits(wiim_fit):
    changes = ({"last_year": 2014}, {"fleets.recreational.intensity.prior": None})
    specs = [*simulated_sets(wiim_fit, 4), *map(wiim_fit.spec.with_settings, changes)]
    batch = fit_batch(specs, start=wiim_fit, standard_errors=True)
    assert batch.runs["converged"].tolist() == [True] * 5 + [False]
    errors = batch.timeseries.groupby("run")["se"]
    assert batch.parameter_se.loc[5].isna().all() and errors.get_group(5).isna().all()
    for run, spec in enumerate(specs[:5]):
        single = scaa.fit(spec, start=wiim_fit)
        np.testing.assert_allclose(errors.get_group(run), single.timeseries["se"], rtol=1e-4)
        expected = single.parameters["se"]
        np.testing.assert_allclose(batch.parameter_se.loc[run, expected.index], expected, rtol=1e-4)


@pytest.mark.slow
def test_the_size_of_a_batch_changes_no_bit_and_the_lanes_of_a_gpu_agree(wiim_fit, monkeypatch):
    specs = simulated_sets(wiim_fit, 11)
    whole, single = (fit_batch(specs, start=wiim_fit, batch_size=size) for size in (None, 1))
    assert whole.timeseries.equals(single.timeseries)
    monkeypatch.setattr("scaa.assessment.fitting.batch._lanes", lambda device, size: size)
    side_by_side = fit_batch(specs, start=wiim_fit, batch_size=2)
    assert side_by_side.runs["converged"].all()
    np.testing.assert_allclose(side_by_side.parameters, whole.parameters, rtol=1e-5, atol=1e-6)


@pytest.mark.slow
def test_a_long_self_test_takes_the_batchs_steps_to_the_same_answers(wiim_fit, monkeypatch):
    usual = scaa.selftest(wiim_fit, replicates=3)
    monkeypatch.setattr("scaa.studies.selftest.MANY", 3)
    monkeypatch.setattr("scaa.studies.selftest.refit", None)
    quicker = scaa.selftest(wiim_fit, replicates=3)
    for column in ("estimate", "se"):
        ours, theirs = (study.tables["timeseries"][column] for study in (quicker, usual))
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)
