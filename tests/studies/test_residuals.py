import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scaa
from scaa.assessment.residuals.statistics import Sample, count_residual, runs_test
from scaa.assessment.residuals.tables import residuals
from scaa.assessment.simulation import simulate, with_new_tables
from scaa.forms.built_in import BUILT_IN
from scaa.forms.compositions import DRAWS
from scaa.spec.table import Table
from tests.studies.small import FLEET_AGES, INDEX, SURVEY_AGES, YEARS, design

EXPECTED = np.array([0.02, 0.1, 0.3, 0.25, 0.2, 0.1, 0.02, 0.01])
AGES = np.arange(1, 9)
LIKELIHOODS = [("multinomial", 1.0), ("dirichlet_multinomial", 0.3), ("logistic_normal", 0.2)]


def drawn_samples(likelihood, dispersion, count=800, size=60.0):
    known = {"sample_size": size, "dispersion": dispersion, "mean_sample_size": size}
    names = BUILT_IN["composition_likelihood"][likelihood].arguments[2:]
    arguments = (np.full((count, 1), known[name]) for name in names)
    rows = jax.jit(DRAWS[likelihood])(jax.random.key(1), np.tile(EXPECTED, (count, 1)), *arguments)
    rows = np.asarray(rows) / np.sum(np.asarray(rows), axis=1, keepdims=True)
    return [Sample(likelihood, row, EXPECTED, size, dispersion) for row in rows]


@pytest.mark.parametrize(("likelihood", "dispersion"), LIKELIHOODS)
def test_residuals_of_a_true_model_are_standard(likelihood, dispersion):
    samples, random = drawn_samples(likelihood, dispersion), np.random.default_rng(2)
    ahead = np.array([sample.one_step_ahead(random) for sample in samples])
    assert np.isnan(ahead[:, -1]).all()
    assert stats.kstest(ahead[~np.isnan(ahead)], "norm").pvalue > 0.01
    correlations = np.corrcoef(ahead[:, :4].T)[np.triu_indices(4, 1)]
    assert np.abs(correlations).max() < 3.5 / np.sqrt(len(samples))
    assert np.std([sample.pearson() for sample in samples]) == pytest.approx(1, abs=0.05)
    observed, expected, se = np.transpose([sample.mean_age(AGES) for sample in samples])
    assert np.std((observed - expected) / se) == pytest.approx(1, abs=0.08)


def test_overdispersed_ages_fail_as_multinomial():
    random = np.random.default_rng(2)
    samples = drawn_samples("dirichlet_multinomial", 0.3, count=100)
    wrong = [Sample("multinomial", each.observed, EXPECTED, each.size, 1.0) for each in samples]
    assert np.nanstd([sample.one_step_ahead(random) for sample in wrong]) > 1.5


@pytest.mark.parametrize("count", [0, 3, 20])
def test_count_residuals_equal_scipys_quantiles(count):
    for precision, law in ((None, stats.binom(20, 0.2)), (5.0, stats.betabinom(20, 1.0, 4.0))):
        expected = stats.norm.isf(law.sf(count) + 0.7 * law.pmf(count))
        assert count_residual(count, 20, (0.2, 0.8), 0.3, precision) == pytest.approx(expected)


def test_a_count_far_in_the_tail_has_a_finite_residual():
    assert 30 < count_residual(900, 1000, (1e-6, 1.0), 0.5) < np.inf
    assert -np.inf < count_residual(0, 5000, (0.9, 0.1), 0.5) < -30


def test_the_runs_test_equals_a_count_of_all_orders():
    series = np.array([1, 2, 1, -1, -2, -1, -1, 1, 1, 3.0])
    orders = [np.isin(range(10), ups) for ups in itertools.combinations(range(10), 6)]
    as_few = np.mean([1 + np.diff(order).sum() <= 3 for order in orders])
    assert runs_test(series) == (3, pytest.approx(as_few))
    assert runs_test(np.ones(6)) == (1, 1 / 32)
    assert runs_test(np.array([1, -1, 1, -1.0])) == (4, 1.0)
    assert np.isnan(runs_test(np.array([1.0]))[1])


def test_standardised_residuals_give_back_the_objective(wiim_fit):
    found = residuals(wiim_fit)
    for name, rows in found.totals.groupby("name"):
        terms = 0.5 * rows["residual"] ** 2 + np.log(rows["sd"])
        assert terms.sum() == pytest.approx(wiim_fit.components[name])
    assert set(found.totals["name"]) == {"fleets.commercial.catch", "surveys.lwap.index"}
    assert found.origin.set_index("year_class").loc[2016, ["sampled", "observed"]].tolist() == [
        13,
        9 / 13,
    ]
    assert found.compositions["age"].min() == 3
    assert found.compositions.equals(residuals(wiim_fit).compositions)
    assert not found.compositions.equals(residuals(wiim_fit, seed=1).compositions)


def at_the_truth(spec, seed):
    simulated = simulate(spec, seed=seed, redraw="deviations")
    return scaa.fit(simulated.spec, hold=simulated.parameters.to_dict())


def test_residuals_of_simulated_data_pass_as_standard_normal():
    found = [residuals(at_the_truth(design(), seed), seed=seed) for seed in range(5)]
    for table, column in (
        ("compositions", "one_step_ahead"),
        ("totals", "residual"),
        ("mean_age", "residual"),
    ):
        pooled = np.concatenate([getattr(each, table)[column].dropna() for each in found])
        assert stats.kstest(pooled, "norm").pvalue > 0.01, table


def test_a_fitted_model_passes_and_a_drifting_index_does_not(small):
    found = residuals(small)
    assert stats.kstest(found.compositions["one_step_ahead"].dropna(), "norm").pvalue > 0.01
    index = small.spec.table(f"{INDEX}.observed")
    index.loc[2006:2013] *= 4
    drifting = scaa.fit(small.spec.with_tables({f"{INDEX}.observed": index}), start=small)
    assert residuals(drifting).runs.set_index("name").at[INDEX, "p_value"] < 0.01


@pytest.mark.slow
def test_dispersions_and_uneven_samples_reach_the_residuals():
    changes = {
        f"{FLEET_AGES}.likelihood": "dirichlet_multinomial",
        f"{FLEET_AGES}.dispersion": {"start": 0.2},
        f"{SURVEY_AGES}.likelihood": "logistic_normal",
        f"{SURVEY_AGES}.dispersion": {"start": 0.3},
    }
    sizes = Table(YEARS, ("value",), [20, 180] * 10)
    tables = {f"{name}.sample_size": sizes for name in (FLEET_AGES, SURVEY_AGES)}
    spec = with_new_tables(design(), tables, changes)
    table = pd.concat(residuals(at_the_truth(spec, seed)).compositions for seed in range(8))
    size = np.where(table["year"] % 2, 20, 180)
    spreads = table.groupby(["name", size])["one_step_ahead"].std()
    assert spreads.to_numpy() == pytest.approx([1] * 4, abs=0.1)  # three standard errors
    variance = table["predicted"] * (1 - table["predicted"]) * (1 + 0.2) / (1 + 0.2 * size)
    closed_form = (table["observed"] - table["predicted"]) / np.sqrt(variance)
    fleet = (table["name"] == FLEET_AGES).to_numpy()
    assert table["pearson"][fleet].to_numpy() == pytest.approx(closed_form[fleet].to_numpy())
