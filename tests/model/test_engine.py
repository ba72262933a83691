"""Properties that the engine must have whatever its settings are."""

import jax
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import scaa
from scaa.assessment.results.draws import fitted_values
from scaa.compiled.evaluator import Evaluator
from scaa.model.step import follow
from scaa.problem.assembly import build_problem
from tests.model.plain_model import PlainModel
from tests.model.small import somewhere


@pytest.mark.parametrize("name", ["wiim", "wi345"])
def test_a_plain_loop_gives_the_same_numbers_and_objective(name, request):
    fit = request.getfixturevalue(f"{name}_fit")
    plain = PlainModel(fit.spec, fit.parameters["estimate"].to_dict())
    assert fit.objective == pytest.approx(plain.total, rel=1e-11)
    assert fit.components.sum() == pytest.approx(plain.total, rel=1e-11)
    np.testing.assert_allclose(fit.matrices["N"], plain.matrix(plain.N), rtol=1e-10)
    np.testing.assert_allclose(fit.array("Z"), plain.matrix(plain.Z), rtol=1e-10)
    np.testing.assert_allclose(fit.array("N_wild"), plain.matrix(plain.wild), rtol=1e-10)
    spawners = [plain.spawners(year, plain.ages) for year in plain.years]
    np.testing.assert_allclose(fit.series("ssb")["estimate"], spawners, rtol=1e-10)


def test_gradient_agrees_with_finite_differences(wiim_fit):
    problem, vector, _ = somewhere(wiim_fit.spec)
    evaluator = Evaluator(problem)
    steps = 1e-5 * np.eye(len(vector))
    differences = (
        evaluator.gradients(vector + steps)[0] - evaluator.gradients(vector - steps)[0]
    ) / 2e-5
    np.testing.assert_allclose(
        evaluator.gradients(vector[None])[1][0], differences, rtol=1e-6, atol=1e-5
    )


def test_deaths_by_cause_and_survivors_equal_the_starting_numbers(wiim_fit):
    @settings(
        max_examples=40, deadline=None, derandomize=True, database=None, phases=[Phase.generate]
    )
    @given(seed=st.integers(0, 2**32), spread=st.floats(0, 1))
    def check(seed, spread):
        vector = fitted_values(wiim_fit)
        vector += spread * np.random.default_rng(seed).normal(size=len(vector))
        found = Evaluator(wiim_fit.problem).results(vector).dynamics
        numbers, total = found.population.numbers, found.rates.total
        dying = numbers * -np.expm1(-total) / total
        deaths = (found.rates.natural + wiim_fit.array("lamprey")) * dying
        deaths += sum(found.kill)
        left = (numbers - deaths)[:-1]
        room = 1e-12 * numbers.max()
        np.testing.assert_allclose(left[:, :-2], numbers[1:, 1:-1], rtol=1e-9, atol=room)
        np.testing.assert_allclose(left[:, -2:].sum(axis=1), numbers[1:, -1], rtol=1e-9, atol=room)
        np.testing.assert_allclose(
            found.population.wild + found.population.stocked, numbers, rtol=1e-9, atol=room
        )

    check()


def test_the_plus_group_equals_a_long_age_range():
    random = np.random.default_rng(3)
    survival, recruits = random.uniform(0.5, 0.95, (30, 6)), random.uniform(1, 9, 30)
    initial = np.array([0, 5, 4, 3, 2, 7.0])
    short = np.asarray(follow(initial, recruits, survival))
    long = np.asarray(
        follow(np.pad(initial, (0, 40)), recruits, np.pad(survival, ((0, 0), (0, 40)), "edge"))
    )
    assert not long[:, -1].any()
    np.testing.assert_allclose(short[:, :5], long[:, :5], rtol=1e-13)
    np.testing.assert_allclose(short[:, 5], long[:, 5:].sum(axis=1), rtol=1e-13)


def test_exact_zeros_give_finite_values_and_gradients(wiim_fit):
    """No stocking, no fishing, no selectivity and no lamprey, in the layout already compiled."""
    spec = wiim_fit.spec
    stocking = {}
    for key in ("yearlings", "fingerlings"):
        stocking[f"recruitment.stocked.{key}"] = table = spec.table(f"recruitment.stocked.{key}")
        table.loc[1979:1989] = table.loc[2015:] = 0
    harvest = spec.table("fleets.recreational.catch.observed")
    harvest.loc[[1986, 2000, 2017]] = 0
    selectivity = spec.table("fleets.commercial.selectivity.values")
    selectivity.loc[:, 4:9] = 0
    spec = spec.with_tables(
        stocking
        | {
            "fleets.recreational.catch.observed": harvest,
            "fleets.commercial.selectivity.values": selectivity,
        }
    ).with_settings({"mortality.lamprey_scale": 0})
    problem = build_problem(spec, wiim_fit.problem.layout)
    evaluator, start = Evaluator(problem), problem.parameters.start
    value, gradient = evaluator.gradients(start[None])
    results = evaluator.results(start)
    assert np.isfinite(value).all() and np.isfinite(gradient).all()
    assert all(np.isfinite(values).all() for values in jax.tree.leaves(results))
    fishing = dict(zip(spec.settings.fleets, results.dynamics.fishing, strict=True))
    assert not fishing["recreational"].total[[0, 14, -1]].any()
    population = results.dynamics.population
    assert not population.numbers[0, 2:6].any() and not population.stocked[-1, :2].any()


def test_no_mortality_at_all_is_finite(small):
    changes = {"mortality.natural.adult": 0, "fleets.net.catch.observed": "yearly.csv#closed"}
    problem, vector, _ = somewhere(scaa.load(small, settings=changes))
    evaluator = Evaluator(problem)
    found = evaluator.results(vector).dynamics
    assert not found.rates.total[3].any()
    np.testing.assert_allclose(found.population.numbers[4, 1:-1], found.population.numbers[3, :-2])
    assert np.isfinite(evaluator.gradients(vector[None])[1]).all()


def test_cohorts_that_were_never_stocked_start_empty(small):
    changes = {"recruitment": {"stocked": {"recruits": "stocked.csv"}}, "last_age": 8}
    spec = scaa.load(small, settings=changes)
    stocked = spec.table("recruitment.stocked.recruits")
    stocked.loc[1998] = 0
    problem = build_problem(spec.with_tables({"recruitment.stocked.recruits": stocked}))
    assert "initial.numbers.5" not in problem.parameters.names
    assert problem.model.initial.ages.sum(axis=1).tolist() == [0, 1, 1, 0, 1, 1, 1]
