"""Each state-space option against a plain loop with whole covariance matrices."""

import numpy as np
import pytest

import scaa
from scaa.problem.assembly import build_problem
from tests.model.plain_states import PlainStates
from tests.model.test_options import CURVE, EFFORT, NET, SPRING, WILD, engine_objective

BOTH = {"kind": "ar1", "between_ages": "ar1"}
TWO_SDS = {"sd_by_age": {"2": {"start": 0.7}, "4": {}}}
ALL_AGES = {"numbers.all_ages": BOTH | TWO_SDS, f"{WILD}.vary": None}
CURVED = {f"{WILD}.curve": "beverton_holt", f"{WILD}.early_years": "first_year"}
COLD = {"observed": "yearly.csv#index", "sd": "yearly.csv#sd"}
ON_RECRUITS = {"covariates.cold": COLD | {"recruits": {"lag": 2}}}

OPTIONS = {
    "all ages": ALL_AGES,
    "recruits": {"numbers.recruits": {"kind": "ar1"}},
    "survivors": {"numbers.survivors": {"between_ages": "equal"}},
    "survivors and a curve": {"numbers.survivors": {}} | CURVED,
    "separate tables": {"numbers": {"recruits": {}, "survivors": BOTH}},
    "recruits walk": ALL_AGES | {"numbers.recruits_walk": True, "initial.random": True},
    "states and a curve": ALL_AGES | CURVED,
    "empty cells": ALL_AGES | {"initial.zero_from_age": 6},
    "two origins": ALL_AGES
    | {"recruitment.stocked": {"recruits": "stocked.csv"}, "initial.wild_fraction": 0.3}
    | {f"{SPRING}.origin": "wild"},
    "F walks": {
        f"{NET}.f_at_age": {"kind": "random_walk", "between_ages": "ar1", "ages": [2, 3, 4, 6]}
        | TWO_SDS
    },
    "F about a mean": {f"{NET}.f_at_age": BOTH | {"ages": [3, 5], "last_age": 7}},
    "catchability walks": EFFORT | {f"{NET}.catchability_at_age": {"kind": "random_walk"}},
    "survey catchability": {f"{SPRING}.catchability_deviations": BOTH},
    "M at all ages together": {"mortality.natural_deviations": {"kind": "ar1", "ages": [2]}},
    "M walks": {"mortality.natural_deviations": {"kind": "random_walk", "ages": [3, 5]}},
    "logistic": {f"{CURVE}.deviations": BOTH},
    "logistic within bounds": {
        CURVE: {"inflection": {"lower": 1, "upper": 8}, "slope": {"lower": 0.2}, "deviations": {}}
    },
    "selectivity by age": {
        CURVE: {"curve": "by_age", "ages": {"2": {}, "3": 1.0, "5": {}}, "deviations": BOTH}
    },
    "covariate of recruits": ALL_AGES | ON_RECRUITS,
    "covariate of penalised recruits": CURVED | ON_RECRUITS,
    "covariate of beta": ALL_AGES
    | CURVED
    | {"covariates.cold": COLD | {"recruits": {"lag": 1, "parameter": "beta"}}},
    "covariate of M and catchability": EFFORT
    | {
        "covariates.cold": COLD
        | {"process": {"kind": "random_walk"}, "natural_mortality": {}}
        | {"catchability": {"net": {"lag": 1}, "spring": {}}}
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_option_matches_a_plain_loop(small, name):
    spec = scaa.load(small, settings=OPTIONS[name])
    objective, evaluation, problem, named = engine_objective(spec)
    plain = PlainStates(spec, named)
    assert objective == pytest.approx(plain.total, rel=1e-10)
    np.testing.assert_allclose(
        evaluation.dynamics.population.numbers, plain.matrix(plain.N), rtol=1e-10
    )
    np.testing.assert_allclose(
        evaluation.dynamics.population.wild, plain.matrix(plain.wild), rtol=1e-10
    )
    assert plain.read == set(np.array(problem.parameters.names)[problem.parameters.free])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"numbers": {"all_ages": {}, "recruits": {}}}, "but not both"),
        ({"numbers.survivors": TWO_SDS}, "must start at age 3"),
        (ALL_AGES | {"mortality.process_error": {"kind": "ar1", "sd": 0.2}}, "Keep one"),
        ({f"{NET}.f_at_age": {"ages": [2, 9]}}, "age 9 is outside"),
        ({f"{NET}.f_at_age": {}, f"{CURVE}.curve": "lognormal"}, "has no selectivity"),
        ({f"{NET}.f_at_age": {}, f"{SPRING}.selectivity.same_as": "net"}, "no curve to lend"),
        ({f"{NET}.catchability_at_age": {}}, "needs effort"),
        ({"numbers.all_ages": BOTH | {"correlation": 1.0}}, "between -1 and 1"),
        ({"covariates.cold": COLD | {"catchability": {"sprng": {}}}}, "spring"),
        ({"covariates.cold": COLD | {"recruits": {"parameter": "beta"}}}, "cannot act on 'beta'"),
    ],
)
def test_a_slip_is_named(small, settings, message):
    with pytest.raises(scaa.InputError, match=message):
        build_problem(scaa.load(small, settings=settings))
