"""Users' functions against the built-in ones, and against sums done by hand."""

import inspect

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import scaa
from scaa.extensions.loading import TAKEN
from scaa.forms import compositions, recruitment, selectivity
from scaa.model import engine
from scaa.problem.assembly import build_problem
from scaa.report.comparison import _differences
from tests.model.small import load_small, somewhere, write_small
from tests.studies.small import M, design, small_fit

CURVE = "fleets.nets.selectivity"
NET, WILD = "fleets.net.selectivity", "recruitment.wild"
WALK = {"kind": "random_walk", "sd": 0.1}


def test_a_copy_of_the_logistic_gives_the_built_in_fit():
    @scaa.curve(slope=1.5, inflection=5.0)
    def copy(size, inflection, slope):
        return 1 / (1 + jnp.exp(-slope * (size - inflection)))

    base = small_fit()
    fit = scaa.fit(scaa.load(base.spec, extensions=[copy], settings={CURVE: {"curve": "copy"}}))
    assert fit.objective == approx(base.objective, abs=1e-8)
    np.testing.assert_allclose(fit.array("estimate"), base.array("estimate"), rtol=1e-8)
    ours, theirs = (each.parameters.sort_index() for each in (fit, base))
    np.testing.assert_allclose(ours["log_estimate"], theirs["log_estimate"], atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "key", "changes"),
    [
        (selectivity.double_logistic, f"{NET}.curve", {f"{NET}.slope.vary": WALK}),
        (selectivity.lognormal, f"{NET}.curve", {f"{NET}.on": "length", f"{NET}.reference": 500}),
        (recruitment.steepness, f"{WILD}.curve", {f"{WILD}.unfished_is": "spawners"}),
        (compositions.logistic_normal, "fleets.net.composition.likelihood", {}),
    ],
)
def test_the_text_of_a_built_in_function_serves_as_a_users(write, tmp_path, function, key, changes):
    name, model = function.__name__, write_small(tmp_path)
    imports = f"from {function.__module__} import *\n"
    file = write(imports + inspect.getsource(function).replace(f"def {name}", "def copy"))
    built_in = load_small(model, changes | {key: name})
    copy = scaa.load(model, settings=changes | {key: "copy"}, extensions=file)
    found = []
    for problem, vector, _ in map(somewhere, (built_in, copy)):
        both = jax.jit(jax.value_and_grad(engine.objective, argnums=1), static_argnums=0)
        found.append(np.append(*both(problem.layout, vector, problem.data)))
    np.testing.assert_allclose(*found, rtol=1e-10, atol=1e-10)


@scaa.term(level=1.0)
def anchor(stock, level):
    """With `level`, of known mean and SD, which nothing else informs."""
    return 0.5 * ((stock.Z[-1, 4] - 0.5) / 0.05) ** 2 + 0.5 * ((level + 3) / 2) ** 2


@scaa.quantity
def everything(stock):
    return stock.N.sum(axis=1)


@scaa.quantity
def change(stock):
    return jnp.log(stock.ssb / stock.ssb[stock.year(2010)])


@scaa.quantity
def balance(stock):
    """1, if each field is what it is said to be."""
    fishing = stock.F["nets"]
    rates = (fishing + stock.parameters[M] + stock.lamprey) / stock.Z
    baranov = fishing / stock.Z * stock.N * (1 - jnp.exp(-stock.Z)) / stock.catch["nets"]
    spawning = 0.5 * stock.N_wild * stock.S_spawn * stock.maturity * stock.spawning_weight
    shape = fishing / fishing.max(axis=1, keepdims=True) / stock.selectivity["nets"]
    return (rates * baranov * shape).mean(axis=1) * spawning.sum(axis=1) / stock.ssb


@pytest.fixture(scope="module")
def fit():
    return scaa.fit(scaa.load(small_fit().spec, extensions=[anchor, everything, change, balance]))


def test_a_term_is_a_component_with_parameters_of_its_own(fit):
    assert fit.converged
    assert fit.components["anchor"] == approx(0.5 * ((fit.array("Z")[-1, 4] - 0.5) / 0.05) ** 2)
    assert fit.components.sum() == approx(fit.objective)
    assert fit.parameters.loc["terms.anchor.level", ["estimate", "se"]].tolist() == approx([-3, 2])
    fixed = scaa.fit(fit.spec.with_settings({"terms.anchor.level": 1}), start=fit)
    assert fixed.objective == approx(fit.objective + 2)
    off = {"terms.anchor": {"level": 1, "emphasis": 0}}
    assert scaa.fit(fit.spec.with_settings(off)).objective == approx(small_fit().objective)


def test_a_quantity_has_standard_errors(fit):
    np.testing.assert_allclose(fit.series("everything"), fit.series("abundance"), rtol=1e-8)
    np.testing.assert_allclose(fit.series("balance")["estimate"], 1, rtol=1e-12)
    signed = fit.series("change")
    assert signed["estimate"].min() < 0 < signed["se"].max()
    np.testing.assert_allclose(signed["estimate"] - signed["lower"], 1.959964 * signed["se"], 1e-6)


@pytest.mark.slow
def test_the_objective_is_a_pure_function(fit):
    function, estimates = scaa.objective(fit)
    assert list(estimates) == list(fit.parameters.index)
    assert function.logged[M] and np.exp(estimates[M]) == approx(fit.parameters["estimate"][M])
    _, start = scaa.objective(fit.spec)
    points = jax.tree.map(lambda *values: jnp.stack(values), estimates, start)
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(function)))(points)
    assert values[0] == approx(fit.objective, abs=1e-9) and values[1] > values[0]
    assert max(abs(gradient[0]) for gradient in gradients.values()) < 1e-4
    with pytest.raises(scaa.InputError, match=f"Did you mean '{M}'"):
        function(start | {M[:-1]: 0.0})


def test_a_selftest_scores_quantities_and_says_that_a_term_is_not_simulated(fit):
    assert "'anchor' is not simulated" in scaa.simulate(fit).spec.settings.notes[-1]
    study = scaa.selftest(fit, replicates=2)
    assert study.summary["bias"]["everything"] == approx(study.summary["bias"]["abundance"])
    assert sum("'anchor' is not simulated" in warning for warning in study.warnings) == 1


def test_a_comparison_shows_a_term_as_a_difference(fit):
    (table,) = _differences({"plain": small_fit(), "own": fit})
    assert table.rows[0][:2] == ["--with.anchor", "not set"]


def test_no_quantity_can_take_the_place_of_a_built_in_one(wiim_fit):
    names = {name.partition(".")[0] for name in wiim_fit.labels["quantity"]}
    assert names <= set(TAKEN["quantity"])


@pytest.mark.parametrize(
    ("name", "declared", "start", "logged", "bounds"),
    [
        ("power", 2, 2, False, [-np.inf, np.inf]),
        ("power", {"start": 2, "lower": 0, "upper": 9}, 2, True, [0, 9]),
        ("power", {"start": 2, "scale": "log"}, 2, True, [0, np.inf]),
        ("slope", 2, 2, True, [0.05 / 6, 20]),
        ("slope", None, 8 / 6, True, [0.05 / 6, 20]),
        ("slope", 50, 8 / 6, True, [0.05 / 6, 20]),
        ("slope", {"start": 50, "upper": 99}, 50, True, [0.05 / 6, 99]),
        ("slope", -2, -2, False, [-np.inf, np.inf]),
    ],
)
def test_the_scale_and_bounds_of_a_parameter(name, declared, start, logged, bounds):
    @scaa.curve(**{name: declared})
    def own(size, **given):
        return size ** given[name]

    problem = build_problem(scaa.load(design(), extensions=own, settings={CURVE: {"curve": "own"}}))
    parameters = problem.parameters
    at = parameters.positions[f"{CURVE}.{name}"]
    found = parameters.natural(np.array([parameters.start, parameters.lower, parameters.upper]))
    assert found[:, at] == approx([start, *bounds]) and parameters.logged[at] == logged
    assert any("does not start at" in warning for warning in problem.warnings) == (declared == 50)


@pytest.mark.slow
def test_a_peel_sees_its_own_last_year(fit):
    peel = scaa.fit(fit.spec.with_settings({"last_year": 2017}), start=fit)
    assert peel.components["anchor"] == approx(0.5 * ((peel.array("Z")[16, 4] - 0.5) / 0.05) ** 2)
    study = scaa.retro(fit, peels=1)
    assert study.converged and "'anchor' is in every peel" in " ".join(study.warnings)


@pytest.mark.slow
def test_a_batch_agrees_with_single_fits(fit):
    spec = fit.spec.with_settings({f"{M}.prior.median": 0.3})
    batch, single = scaa.fit_batch([spec], start=fit), scaa.fit(spec, start=fit)
    series = batch.timeseries.query("quantity == 'everything'")
    np.testing.assert_allclose(series["estimate"], single.series("abundance")["estimate"], 1e-5)


@pytest.mark.slow
def test_random_effects_of_a_term_match_the_closed_form():
    data = np.random.default_rng(3).normal(2.0, 0.8, 20)

    @scaa.term(mean=1.0)
    def normal(stock, mean):
        return jnp.sum(0.5 * ((data - mean) / 0.3) ** 2)

    vary = {"kind": "white_noise", "random": True}
    changes = {"terms.normal.mean.vary": vary}
    fit = scaa.fit(scaa.load(small_fit().spec, extensions=normal, settings=changes))
    estimates = fit.parameters["estimate"]
    assert fit.converged and estimates["terms.normal.mean"] == approx(data.mean(), rel=1e-5)
    assert estimates["terms.normal.mean.vary.sd"] == approx(np.sqrt(data.var() - 0.09), rel=1e-4)


@pytest.mark.slow
def test_a_users_likelihood_is_sampled_but_not_simulated():
    @scaa.composition_likelihood
    def own(observed, predicted, sample_size):
        return -sample_size * observed @ jnp.log(predicted)

    changes = {"fleets.nets.composition.likelihood": "own"}
    fit = scaa.fit(scaa.load(small_fit().spec, extensions=own, settings=changes))
    assert fit.objective == approx(small_fit().objective, abs=1e-8)
    assert "as for a multinomial" in " ".join(fit.warnings)
    for function in (scaa.simulate, scaa.selftest):
        with pytest.raises(scaa.InputError, match="no data can be simulated"):
            function(fit)
    posterior = scaa.sample(fit, chains=2, draws=150, warmup=100, max_thin=1)
    last = posterior.timeseries.query("quantity == 'ssb'").iloc[-1]
    assert last["lower"] < fit.series("ssb")["estimate"].iloc[-1] < last["upper"]
