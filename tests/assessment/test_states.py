"""What is done with a state-space fit. All tests share one simulated stock's programs."""

import numpy as np
import pytest

import scaa
from scaa.advice.baseline import read_baseline
from scaa.assessment.fitting.marginal import marginal_of, marginal_slopes
from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.starts import with_values
from scaa.assessment.results.draws import fitted_values
from scaa.compiled.effort import compiling
from scaa.compiled.evaluator import Evaluator
from scaa.problem.assembly import observations_of
from tests.model.small import write_small

pytestmark = pytest.mark.slow

SD, F = "numbers.all_ages.sd_by_age", "fleets.net.f_at_age"
STATES = {
    "recruitment.wild": {"level": {"start": 2e4}},
    "numbers.all_ages": {"sd_by_age": {"2": {"start": 0.5}, "3": {"start": 0.2}}},
    F: {"kind": "random_walk", "ages": [2, 3, 4], "between_ages": "ar1", "age_correlation": 0.7},
    f"{F}.sd.start": 0.15,
    "mortality.natural.adult": 0.2,
    "fleets.net.catch.sd": 0.05,
    "surveys.spring.catchability.start": 1e-3,
    "surveys.spring.selectivity": {"inflection": 3.0, "slope": 1.5},
    "covariates.cold": {
        "observed": "yearly.csv#index",
        "sd": 0.1,
        "process": {"sd": {"start": 0.5}},
        "recruits": {"slope": {"start": 0.3}},
    },
}


@pytest.fixture(autouse=True, scope="module")
def _quick():
    with compiling(quick=True):
        yield


@pytest.fixture(scope="module")
def simulation(tmp_path_factory):
    model = write_small(tmp_path_factory.mktemp("states"), range(1991, 2021))
    return scaa.simulate(scaa.load(model, settings=STATES), seed=1, redraw="deviations")


@pytest.fixture(scope="module")
def fit(simulation):
    return scaa.fit(simulation.spec)


def test_a_simulated_truth_is_recovered_through_a_narrow_band(simulation, fit):
    assert fit.converged
    assert fit.summary["hessian_band"] <= 14
    logs = fit.parameters.loc[[f"{SD}.2", f"{SD}.3", f"{F}.sd"]]
    misses = logs["log_estimate"] - np.log(simulation.parameters[logs.index])
    assert (misses / logs["log_se"]).abs().max() < 3
    truth, ssb = simulation.truth.query("quantity == 'ssb'")["true"].to_numpy(), fit.series("ssb")
    assert np.abs(np.log(ssb["estimate"] / truth) * ssb["estimate"] / ssb["se"]).max() < 3.5


def test_redrawn_states_have_the_processes_sds_and_correlations(fit):
    evaluator, parameters = Evaluator(fit.problem), fit.problem.parameters
    truths = [scaa.simulate(fit, seed=seed, redraw="deviations").parameters for seed in range(40)]
    vectors = [with_values(parameters, parameters.start, truth.to_dict()) for truth in truths]
    drawn = [evaluator.results(vector).dynamics for vector in vectors]
    steps = np.concatenate([np.diff(np.log(x.fishing[0].total[:, :3]), axis=0) for x in drawn])
    estimate = fit.parameters["estimate"]
    assert steps.std(axis=0) == pytest.approx(estimate[f"{F}.sd"], rel=0.08)
    assert np.corrcoef(steps.T)[0] == pytest.approx([1, 0.7, 0.49], abs=0.07)
    pairs = ((each.population.numbers, each.rates.total) for each in drawn)
    errors = [np.log(n[1:, 1:-1] / n[:-1, :-2]) + z[:-1, :-2] for n, z in pairs]
    assert np.std(errors) == pytest.approx(estimate[f"{SD}.3"], rel=0.04)


def test_the_slopes_in_data_and_fixed_parameters_are_those_of_differences(fit):
    problem, values = fit.problem, fitted_values(fit)
    evaluator, free = Evaluator(problem), problem.parameters.free
    slopes, random = marginal_slopes(Objective(evaluator, values, free)), np.random.default_rng(0)
    assert slopes.objective == pytest.approx(fit.objective, abs=1e-8)
    moved = np.zeros(len(problem.data), dtype=bool)
    for series in observations_of(problem.view(moved)).values():
        for name in {"log_observed", "sample_size"} & set(vars(series)):
            getattr(series, name)[...] = True
    in_data, in_values = (random.normal(size=len(x)) * x for x in (moved, ~free))

    def objective(step):
        marginal = marginal_of(
            Objective(evaluator, values + step * in_values, free), problem.data + step * in_data
        )
        return marginal.evaluate(marginal.start[marginal.fixed]).value

    slope = slopes.in_data @ in_data + slopes.in_parameters @ in_values
    assert slope == pytest.approx((objective(1e-5) - objective(-1e-5)) / 2e-5, rel=1e-5)


def test_a_padded_peel_is_at_the_optimum_of_the_unpadded_model(fit):
    peel = scaa.fit(scaa.load(fit.spec, settings={"last_year": 2017}), start=fit)
    assert peel.converged
    evaluator, values = Evaluator(peel.problem), fitted_values(peel)
    random = peel.problem.parameters.random
    steps = 1e-5 * np.eye(len(values))[random]
    ahead, behind = (evaluator.gradients(values + side * steps)[1] for side in (1, -1))
    joint, slope = evaluator.gradients(values[None])
    determinant = np.linalg.slogdet((ahead - behind)[:, random] / 2e-5)[1]
    assert np.abs(slope[0, random]).max() < 1e-6
    assert peel.objective == pytest.approx(joint[0] + determinant / 2, abs=1e-5)


def test_a_saved_fit_opens_and_has_a_report(fit, tmp_path):
    scaa.save(fit, tmp_path / "fit")
    assert scaa.open(tmp_path / "fit").parameters.equals(fit.parameters)
    assert "numbers.all_ages" in (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")


def test_projections_draw_errors_in_survival(fit):
    baseline = read_baseline(fit, fit.spec, draws=300, seed=0)
    errors = baseline.deviations().survival[1:]
    assert errors.std() == pytest.approx(fit.parameters.at[f"{SD}.3", "estimate"], rel=0.15)


def test_a_profile_and_a_self_test_run_on_the_marginal_likelihood(fit):
    at, error = fit.parameters.loc[f"{F}.sd", ["log_estimate", "log_se"]]
    held = [
        scaa.fit(fit.spec, start=fit, hold={f"{F}.sd": np.exp(at + side * error / 2)})
        for side in (-1, 1)
    ]
    rise = np.mean([each.objective for each in held]) - fit.objective
    assert rise == pytest.approx(0.5 * 0.5**2, rel=0.03)
    study = scaa.selftest(fit, replicates=2, redraw="deviations")
    assert study.tables["timeseries"]["run"].nunique() == 2
