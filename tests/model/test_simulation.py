"""Whole data sets drawn in JAX."""

from functools import partial

import jax
import numpy as np
import pytest
from scipy import stats

import scaa
from scaa.assessment.simulation import random_keys
from scaa.compiled.cache import compile_lowered, find_device
from scaa.compiled.evaluator import Evaluator
from scaa.forms.counts import binomial_quantile
from scaa.model import simulation
from scaa.problem.assembly import build_problem
from tests.model.test_options import NET, SPRING
from tests.model.test_states import ALL_AGES, COLD, CURVED

EVERYTHING = {
    **ALL_AGES,
    **CURVED,
    "recruitment.stocked": {"recruits": "stocked.csv"},
    "recruitment.origin_counts": {"observed": "origins.csv"},
    "initial.wild_fraction": 0.3,
    "mortality.natural.adult": {"prior": {"mean": 0.2, "sd": 0.02}},
    "covariates.cold": COLD | {"natural_mortality": {}},
    f"{NET}.catch.observed": "yearly.csv#closed",
    f"{NET}.composition.likelihood": "dirichlet_multinomial",
    f"{NET}.composition.sample_size_scale": 0.37,
    f"{SPRING}.index": None,
    f"{SPRING}.at_age": {"observed": "numbers.csv", "between_ages": "ar1"},
}


def test_a_count_is_the_quantile_of_its_binomial():
    random = np.random.default_rng(0)
    trials, uniform = np.round(10 ** random.uniform(-0.5, 6, 2000)), random.uniform(size=2000)
    chances = np.append([0.0, 1.0], random.beta(0.3, 0.3, 1998))
    counts = jax.jit(binomial_quantile)(uniform, trials, chances)
    np.testing.assert_array_equal(counts, stats.binom.ppf(uniform, trials, chances))


def test_a_seed_gives_the_same_data_in_every_version(wiim_fit):
    """These are no reference values, but the record of what this seed has drawn."""
    spec = scaa.simulate(wiim_fit, seed=1).spec
    index, ages = (spec.table(f"surveys.lwap.{key}.observed") for key in ("index", "composition"))
    size = spec.table("surveys.lwap.composition.sample_size").at[2010, "value"]
    assert index.at[2010, "value"] == pytest.approx(24.62613, rel=1e-5)
    assert (size * ages.loc[2010]).round().tolist()[:6] == [1, 6, 8, 8, 13, 5]


@pytest.mark.slow
def test_under_jit_and_vmap_each_data_set_is_that_of_simulate(small):
    problem = build_problem(scaa.load(small, settings=EVERYTHING))
    parameters = problem.parameters
    keys = np.vstack([random_keys(np.random.default_rng(seed), 1) for seed in range(3)])
    shared = (parameters.start, problem.data, simulation.Bounds(parameters.lower, parameters.upper))
    function = jax.vmap(partial(simulation.simulate, problem.layout, "all"), (0, None, None, None))
    lowered = jax.jit(function).lower(keys, *shared)
    drawn = jax.device_get(compile_lowered(lowered, find_device(), quick=True)(keys, *shared))
    assert len(set(drawn.series["ssb"][:, -1])) == 3
    for seed, (truth, data) in enumerate(zip(drawn.parameters, drawn.data, strict=True)):
        simulated = scaa.simulate(problem.spec, seed=seed, redraw="all")
        assert simulated.parameters.to_numpy() == pytest.approx(parameters.natural(truth))
        from_tables = Evaluator(build_problem(simulated.spec))
        objective = from_tables.gradients(truth[None])[0]
        from_tables.data = data
        assert from_tables.gradients(truth[None])[0] == pytest.approx(objective, rel=1e-10)
