"""Fits with random effects. All but the comparison with TMB share one model's programs."""

import numpy as np
import pytest
from scipy import stats

import scaa
from benchmarks import laplace
from benchmarks.measuring import Bench
from benchmarks.tmb.runner import why_no_tmb
from scaa.assessment.fitting.marginal import improper_terms, normalising_constant
from scaa.assessment.results.draws import fitted_values, normal_draws, normal_steps
from scaa.compiled.evaluator import Evaluator
from scaa.problem.assembly import build_problem
from tests.assessment.stock import RECRUITMENT_SD, SURVIVAL_SD, YEARS, simulated_stock

pytestmark = pytest.mark.slow

RECRUITMENT, SURVIVAL = "recruitment.wild.vary.sd", "mortality.process_error.sd"
REPLICATES = 10


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return scaa.fit(simulated_stock(tmp_path_factory.mktemp("stock"), 0)[0])


def test_simulations_recover_the_sds_and_intervals_cover_the_truth(tmp_path):
    estimates, errors, covered = [], [], []
    for seed in range(1, REPLICATES + 1):
        spec, truth = simulated_stock(tmp_path, seed)
        fit = scaa.fit(spec)
        assert fit.converged
        estimates.append(fit.parameters.loc[[RECRUITMENT, SURVIVAL], "log_estimate"])
        errors.append(fit.parameters.loc[[RECRUITMENT, SURVIVAL], "log_se"])
        series = fit.series("abundance")
        covered.append((series["lower"] < truth) & (truth < series["upper"]))
    misses = np.array(estimates) - np.log([RECRUITMENT_SD, SURVIVAL_SD])
    # One fit has each SD to about 12%, so the mean of ten has it to 4%.
    assert np.mean(errors, axis=0) == pytest.approx(0.1, abs=0.04)
    assert misses.mean(axis=0) == pytest.approx(0, abs=0.1)
    assert np.abs(misses / errors).max() < 3.5
    assert np.mean(covered) == pytest.approx(0.95, abs=0.035)


def test_the_summary_counts_random_effects_apart(fit, tmp_path):
    summary = fit.summary
    assert fit.converged
    assert (summary["n_parameters"], summary["n_random"]) == (7, 40 + 39 * 4)
    assert summary["aic"] == pytest.approx(2 * fit.objective + 14)
    joint = Evaluator(fit.problem).gradients(fitted_values(fit)[None])[0][0]
    random = fit.array("random")[fit.array("status") != "fixed"]
    determinant = np.linalg.slogdet(fit.array("hessian")[np.ix_(random, random)])[1]
    assert fit.components["laplace"] == pytest.approx(determinant / 2)
    assert fit.objective == pytest.approx(joint + determinant / 2)
    scaa.save(fit, tmp_path / "fit", report=False)
    assert scaa.open(tmp_path / "fit").parameters.equals(fit.parameters)


def test_normal_draws_include_the_random_effects(fit):
    steps = normal_steps(fit)
    deviates = np.random.default_rng(0).normal(size=(2000, len(steps)))
    series = Evaluator(fit.problem).series(normal_draws(fit, steps, deviates))
    recruits = series[:, fit.labels["quantity"].index("recruits")]
    assert recruits.std(axis=0) == pytest.approx(fit.series("recruits")["se"].to_numpy(), rel=0.1)


def test_a_held_sd_traces_the_marginal_likelihood(fit):
    at, error = fit.parameters.loc[SURVIVAL, ["log_estimate", "log_se"]]
    held = [
        scaa.fit(fit.spec, start=fit, hold={SURVIVAL: np.exp(at + side * error / 2)})
        for side in (-1, 1)
    ]
    assert all(each.converged and each.summary["n_parameters"] == 6 for each in held)
    rise = np.mean([each.objective for each in held]) - fit.objective
    assert rise == pytest.approx(0.5 * 0.5**2, rel=0.01)


def test_a_fixed_sd_is_still_integrated_over(fit):
    sd = fit.parameters.at[SURVIVAL, "estimate"]
    settings = {SURVIVAL: sd, "mortality.process_error.estimate_sd": False}
    fixed = scaa.fit(scaa.load(fit.spec, settings=settings))
    assert SURVIVAL not in fixed.parameters.index
    assert fixed.objective == pytest.approx(fit.objective, abs=1e-7)


def test_a_peel_padded_to_the_whole_model_is_at_its_own_optimum(fit):
    peel = scaa.fit(scaa.load(fit.spec, settings={"last_year": YEARS[-4].item()}), start=fit)
    assert peel.converged
    assert peel.summary["n_random"] == 37 + 36 * 4
    # The unpadded model has the same mode and Hessian of the random effects.
    evaluator, values = Evaluator(peel.problem), fitted_values(peel)
    steps = 1e-5 * np.eye(len(values))[peel.problem.parameters.random]
    ahead, behind = (evaluator.gradients(values + side * steps)[1] for side in (1, -1))
    hessian = (ahead - behind)[:, peel.problem.parameters.random] / 2e-5
    expected = evaluator.gradients(values[None])[0][0] + np.linalg.slogdet(hessian)[1] / 2
    assert peel.objective == pytest.approx(expected, abs=1e-5)


def test_an_sd_of_zero_ends_on_its_bound_with_a_warning(tmp_path):
    spec, _ = simulated_stock(tmp_path, 0, survival_sd=0.0)
    # Data that are better than they are said to be leave no room for process error.
    fit = scaa.fit(scaa.load(spec, settings={"fleets.Nëts/traps 1.composition.sample_size": 200}))
    assert fit.converged
    assert fit.summary["on_bound"] == [SURVIVAL]
    assert any("SD of mortality.process_error fell to its lower bound" in w for w in fit.warnings)


def test_deviations_that_sum_to_zero_have_a_proper_density(fit):
    spec = scaa.load(fit.spec, settings={"recruitment.wild.vary.sum_to_zero": True})
    problem, count = build_problem(spec), len(YEARS)
    # At zero the penalty is (n - 1) ln sd, and the first n - 1 of n centred normals have this law.
    density = stats.multivariate_normal(cov=np.eye(count - 1) - 1 / count).logpdf(0)
    expected = -density - (count - 1) * np.log(2 * np.pi) / 2
    assert normalising_constant(problem) == pytest.approx(expected)
    assert normalising_constant(fit.problem) == pytest.approx(0, abs=1e-10)


def test_a_term_that_is_no_density_is_named(fit):
    spec = scaa.load(fit.spec, settings={"recruitment.wild.penalise_log_expected": True})
    assert "pulls abundance down" in improper_terms(build_problem(spec))[0].message
    assert improper_terms(fit.problem) == []


def test_wiim_agrees_with_tmb():
    if reason := why_no_tmb():
        pytest.skip(reason)
    found = laplace.differences(laplace.random_fit("stocked"), laplace.tmb_fit(Bench(), "stocked"))
    assert found == dict.fromkeys(found, pytest.approx(0, abs=1e-3))
