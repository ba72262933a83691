"""Each option against a plain loop. An option that the engine ignored would fail here twice."""

from unittest import mock

import jax
import numpy as np
import pytest

import scaa
from scaa.model.engine import evaluate
from tests.model.plain_model import PlainModel
from tests.model.small import somewhere

NET, CURVE, SPRING, WILD = (
    "fleets.net",
    "fleets.net.selectivity",
    "surveys.spring",
    "recruitment.wild",
)
AGED = f"{NET}.composition"
WALK, NOISE, AR1 = ({"kind": kind, "sd": 0.3} for kind in ("random_walk", "white_noise", "ar1"))
TREND = {f"{CURVE}.inflection.vary": {"kind": "linear"}, f"{CURVE}.reference": 4}
EFFORT = {f"{NET}.effort": "yearly.csv#effort"}
RELEASES = {f"{NET}.released_fraction": {"2": 0.9, "4": 0.2}, f"{NET}.release_mortality": 0.4}
RICKER = {f"{WILD}.curve": "ricker"}
STEEPNESS = {f"{WILD}.curve": "steepness", f"{WILD}.early_years": "first_year"}
STOCKED = {
    "recruitment.stocked": {"recruits": "stocked.csv"},
    "initial": {"kind": "history", "mortality": {"2": 0.5, "3": 0.2}},
}
STRAINS = {"esbi": {"stocking": "strains.csv", "stocking_as": "shares", "rpi": {"Own": 1.3}}}
ESBI = {f"{WILD}.spawners": "esbi"}
FROM_BIRTH = {
    "first_age": 0,
    "biology": {"weight": {"0": 0.1, "3": 1}, "maturity": {"0": 0, "3": 1}, "spawning_time": 0.2},
}
ON_LENGTH = {f"{CURVE}.on": "length"}
CAUGHT, SEEN, INDEX = f"{NET}.at_age", f"{SPRING}.at_age", f"{SPRING}.index"
CATCH_AT_AGE = {NET: {"at_age": {"observed": "numbers.csv"}}}
SURVEY_AT_AGE = {SPRING: {"timing": 0.3, "at_age": {"observed": "short_numbers.csv"}}}
CORRELATED = CATCH_AT_AGE | {f"{CAUGHT}.between_ages": "ar1"}
NO_AGES = {f"{SPRING}.composition": None}
BEFORE_SPAWNING = {
    "biology.spawning_time": None,
    "biology.f_before_spawning": "lamprey.csv",
    "biology.m_before_spawning": {"2": 0.3, "5": 0.6},
}

# name -> (the model without the option, the option)
OPTIONS = {
    "double logistic": ({}, {f"{CURVE}.curve": "double_logistic"}),
    "fixed selectivity": ({}, {CURVE: {"curve": "fixed", "values": [0, 0.3, 1, 1, 0.8, 0.5, 0.2]}}),
    "selectivity by age": ({}, {CURVE: {"curve": "by_age", "ages": {"2": {}, "3": {}, "5": 1.0}}}),
    "selectivity by age, varying": (
        {CURVE: {"curve": "by_age", "ages": {"2": {}, "3": 1.0}}},
        {f"{CURVE}.ages.2.vary": AR1},
    ),
    "logistic on length": ({}, ON_LENGTH),
    "reference length": (ON_LENGTH, {f"{CURVE}.reference": 500}),
    "lognormal on length": (ON_LENGTH, {f"{CURVE}.curve": "lognormal"}),
    "first selected age": ({}, {f"{CURVE}.first_age": 3}),
    "linear inflection": ({}, {f"{CURVE}.inflection.vary": {"kind": "linear"}}),
    "quadratic inflection": (TREND, {f"{CURVE}.inflection.vary.kind": "quadratic"}),
    "frozen inflection": (TREND, {f"{CURVE}.inflection.vary.until": 2006}),
    "reference age": ({}, {f"{CURVE}.reference": 4}),
    "reference in the first year": (TREND, {f"{CURVE}.normalise": "reference_first_year"}),
    "blocks of a parameter": (
        {},
        {f"{CURVE}.slope.vary": {"kind": "blocks", "years": [2004, 2009]}},
    ),
    "blocks of curves": (
        {},
        {
            "curves": {"early": {"curve": "double_logistic"}, "late": {}},
            CURVE: {"blocks": {"2001": "early", "2005": "late", "2010": "early"}},
        },
    ),
    "borrowed selectivity": (TREND, {f"{SPRING}.selectivity.same_as": "net"}),
    "effort": ({}, EFFORT),
    "effort in some years": (EFFORT, {f"{NET}.effort": "yearly.csv#some_effort"}),
    "effort deviations": (EFFORT, {f"{NET}.catchability.vary": NOISE}),
    "emphasis of deviations": (
        EFFORT | {f"{NET}.catchability.vary": NOISE},
        {f"{NET}.catchability.vary.emphasis": 0.01},
    ),
    "a walk through years with effort": (
        EFFORT | {f"{NET}.intensity": {"prior": {"median": 0.2, "log_sd": 0.5}, "vary": WALK}},
        {f"{NET}.effort": "yearly.csv#some_effort", f"{NET}.catch.observed": "yearly.csv#gaps"},
    ),
    "a level for effort without catch": (
        {f"{NET}.effort": "yearly.csv#some_effort", f"{NET}.intensity": 0.2},
        {f"{NET}.catch": None},
    ),
    "intensity walk": ({}, {f"{NET}.intensity.vary": WALK}),
    "centred walk": ({f"{NET}.intensity.vary": WALK}, {f"{NET}.intensity.vary.sum_to_zero": True}),
    "drift": ({f"{NET}.intensity.vary": WALK}, {f"{NET}.intensity.vary.drift": -0.1}),
    "frozen noise": ({}, {f"{WILD}.vary.until": 2009}),
    "gap years": (
        {f"{NET}.catch.observed": "yearly.csv#gaps"},
        {f"{NET}.gap_years": {"2005": [2004, 2006], "2007": [2002]}},
    ),
    "closed years": ({}, {f"{NET}.catch.observed": "yearly.csv#closed"}),
    "zeros fitted": (
        {f"{NET}.catch.observed": "yearly.csv#closed"},
        {f"{NET}.catch.added_constant": 1},
    ),
    "maximum F": ({}, {f"{NET}.maximum_f": 0.1}),
    "released fish": ({}, RELEASES),
    "discards": (RELEASES, {f"{NET}.discards": {"observed": "yearly.csv#released"}}),
    "discard ages": (RELEASES, {f"{NET}.discard_composition": {"observed": "ages.csv"}}),
    "releases added to harvest": (
        {},
        {f"{NET}.catch.released": "yearly.csv#released", f"{NET}.catch.release_mortality": 0.45},
    ),
    "other kill": ({}, {f"{NET}.catch.other_kill": "yearly.csv#released"}),
    "mean weight": ({}, {f"{NET}.catch.mean_weight": "yearly.csv#mean_weight"}),
    "under-reporting": ({}, {f"{NET}.catch.fraction_reported": "yearly.csv#reported"}),
    "yield": ({}, {f"{NET}.catch.weight": "weight.csv"}),
    "ages of a total": ({}, {f"{SPRING}.index.ages": [3, 6]}),
    "emphasis of a total": ({}, {f"{NET}.catch.emphasis": 0.3}),
    "yearly SD": ({}, {f"{SPRING}.index.sd": "yearly.csv#sd"}),
    "estimated SD": ({}, {f"{SPRING}.index.sd": {"table": "yearly.csv#sd", "start": 2}}),
    "one sigma": (
        {},
        {f"{NET}.catch.sd": {"sigma_ratio": 1.5}, f"{WILD}.vary.sd": {"sigma_ratio": 6}},
    ),
    "second survey": (
        {},
        {"surveys": {"a": {"index": {"observed": 2}}, "b": {"index": {"observed": 3}}}},
    ),
    "mean abundance": ({}, {f"{SPRING}.timing": "mean"}),
    "catchability walk": ({}, {f"{SPRING}.catchability.vary": WALK}),
    "steps by observation": (
        {f"{SPRING}.catchability.vary": WALK},
        {f"{SPRING}.catchability.vary.observed_years_only": True},
    ),
    "catchability AR(1)": ({}, {f"{SPRING}.catchability.vary": AR1}),
    "ageing error": ({}, {f"{AGED}.ageing_error": "scales.csv"}),
    "ageing error by period": (
        {f"{AGED}.ageing_error": "scales.csv"},
        {f"{AGED}.ageing_error": {"2001": "scales.csv", "2007": "otoliths.csv"}},
    ),
    "own plus group": ({}, {f"{AGED}.observed": "short_ages.csv"}),
    "age range": ({}, {f"{AGED}.ages": [3, 6]}),
    "older dropped": ({f"{AGED}.ages": [3, 6]}, {f"{AGED}.older": "dropped"}),
    "younger pooled": ({f"{AGED}.ages": [3, 6]}, {f"{AGED}.younger": "pooled"}),
    "sample sizes": ({}, {f"{AGED}.sample_size": "yearly.csv#n"}),
    "sample size cap": ({}, {f"{AGED}.sample_size_cap": 50}),
    "sample size scale": ({}, {f"{AGED}.sample_size_scale": 0.5}),
    "added constant": ({}, {f"{AGED}.added_constant": 0.01}),
    "emphasis of ages": ({}, {f"{AGED}.emphasis": 0.2}),
    "proportions as given": (
        {f"{AGED}.observed": "rounded_ages.csv", f"{AGED}.sample_size": 50},
        {f"{AGED}.rescale": False},
    ),
    "proportions of biomass": ({}, {f"{AGED}.weight": "weight.csv"}),
    "Dirichlet-multinomial": ({}, {f"{AGED}.likelihood": "dirichlet_multinomial"}),
    "logistic-normal": ({}, {f"{AGED}.likelihood": "logistic_normal"}),
    "M by age group": ({}, {"mortality.natural.young": {}, "mortality.natural.adult.from_age": 4}),
    "known M": ({}, {"mortality": {"natural_table": "lamprey.csv"}}),
    "M walk": ({}, {"mortality.natural.adult.vary": WALK}),
    "Pauly prior": (
        {},
        {
            "mortality.natural.adult.prior": {
                "pauly": {"length_cm": 90, "growth_rate": 0.15, "temperature": 5}
            }
        },
    ),
    "normal prior on a log": ({}, {"mortality.natural.adult.prior": {"mean": 0.25, "sd": 0.1}}),
    "lognormal prior on a plain value": (
        {},
        {f"{CURVE}.inflection.prior": {"median": 3, "log_sd": 0.2}},
    ),
    "lamprey": ({}, {"mortality.lamprey": "lamprey.csv"}),
    "lamprey scale": ({"mortality.lamprey": "lamprey.csv"}, {"mortality.lamprey_scale": 0.5}),
    "process error": ({}, {"mortality.process_error": NOISE}),
    "AR(1) process error": ({"mortality.process_error": NOISE}, {"mortality.process_error": AR1}),
    "free recruits": ({}, {f"{WILD}.vary": {"kind": "free"}}),
    "random-walk recruits": ({}, {f"{WILD}.vary": WALK}),
    "AR(1) recruits": ({}, {f"{WILD}.vary": AR1}),
    "recruits summing to zero": ({}, {f"{WILD}.vary.sum_to_zero": True}),
    "Ricker": ({}, RICKER),
    "Beverton-Holt": (RICKER, {f"{WILD}.curve": "beverton_holt"}),
    "eggs": (RICKER, {f"{WILD}.spawners": "eggs"}),
    "lag": (RICKER, {f"{WILD}.lag": 4}),
    "steepness": ({}, STEEPNESS),
    "unfished spawners": (STEEPNESS, {f"{WILD}.unfished_is": "spawners"}),
    "log of expected recruits": (STEEPNESS, {f"{WILD}.penalise_log_expected": True}),
    "proportional": (RICKER, {f"{WILD}.curve": "proportional"}),
    "no lag": (FROM_BIRTH | RICKER | {f"{WILD}.lag": 1}, {f"{WILD}.lag": 0}),
    "ESBI": (STOCKED | STRAINS | RICKER, ESBI),
    "ESBI and steepness": (STOCKED | STRAINS | STEEPNESS, ESBI | {"esbi.female_fraction": 0.3}),
    "ESBI of the first year": (
        {"recruitment.stocked": {"recruits": "stocked.csv"}, "initial.wild_fraction": 0.3}
        | STRAINS
        | RICKER,
        ESBI | {"esbi.wild_rpi": 0.8},
    ),
    "uncertain RPI": (
        STOCKED | STRAINS | RICKER | ESBI,
        {"esbi.rpi.Seneca": {"prior": {"median": 2.0, "log_sd": 0.3}}},
    ),
    "catch at age": ({}, CATCH_AT_AGE),
    "survey at age": ({}, SURVEY_AT_AGE),
    "fewer ages": (CATCH_AT_AGE, {f"{CAUGHT}.ages": [3, 6]}),
    "older fish dropped": (SURVEY_AT_AGE, {f"{SEEN}.older": "dropped"}),
    "SDs by age": (CATCH_AT_AGE, {f"{CAUGHT}.sd_by_age": {"2": {}, "3": 0.2, "7": {}}}),
    "relative weights": (CORRELATED, {f"{CAUGHT}.relative_weight": "some_sds.csv"}),
    "known SDs": (CORRELATED, {f"{CAUGHT}.known_sd": "some_sds.csv"}),
    "emphasis at age": (CORRELATED, {f"{CAUGHT}.emphasis": 0.5}),
    "correlated ages": (CATCH_AT_AGE, {f"{CAUGHT}.between_ages": "ar1"}),
    "correlations by age": (CORRELATED, {f"{CAUGHT}.age_correlation_by_age": {"2": {}, "5": 0.9}}),
    "unstructured ages": (CATCH_AT_AGE, {f"{CAUGHT}.between_ages": "unstructured"}),
    "scaled catches": (CATCH_AT_AGE, {f"{CAUGHT}.scaling": {"2004": {}, "2007": 1.5}}),
    "catches scaled by age": (
        CATCH_AT_AGE,
        {f"{CAUGHT}.scaling_by_age": {"2005": {"2": {}, "4": 1.0, "7": {}}}},
    ),
    "power at age": (SURVEY_AT_AGE, {f"{SEEN}.power_by_age": {"3": {}, "5": 0.8}}),
    "catchability by age": (
        SURVEY_AT_AGE,
        {f"{SPRING}.catchability_by_age": {"3": {}, "4": {"vary": WALK}}},
    ),
    "catchability by age of a total": ({}, {f"{SPRING}.catchability_by_age": {"2": {}, "4": {}}}),
    "shared SD": (
        CATCH_AT_AGE | SURVEY_AT_AGE | {f"{SEEN}.sd": 0.2},
        {f"{SEEN}.sd": {"same_as": f"{CAUGHT}.sd"}},
    ),
    "power of an index": ({}, {f"{INDEX}.power": {}}),
    "known SDs of an index": ({}, {f"{INDEX}.known_sd": "yearly.csv#some_effort"}),
    "index of spawners": (NO_AGES, {f"{INDEX}.measures": "spawning_biomass"}),
    "index of the catch": (NO_AGES | RELEASES, {f"{INDEX}.measures": "catch"}),
    "index of F": (NO_AGES | {f"{INDEX}.ages": [3, 5]}, {f"{INDEX}.measures": "fishing_mortality"}),
    "index of fishable biomass": (
        NO_AGES | {f"{INDEX}.weight": "weight.csv"},
        {f"{INDEX}.measures": "fishable_biomass"},
    ),
    "no plus group": (STEEPNESS, {"plus_group": False}),
    "shares before spawning": (STEEPNESS, BEFORE_SPAWNING),
    "tied first-year numbers": ({}, {"initial.tied": {"7": 6, "8": 6}}),
    "zero first-year numbers": ({}, {"initial.zero_from_age": 6}),
    "equilibrium penalty": (
        STEEPNESS,
        {"initial.penalty": {"sd": 0.8, "penalise_log_expected": True}},
    ),
    "past stocking": ({}, STOCKED),
    "stocked only": (STOCKED, {WILD: None}),
    "post-stocking survival": (STOCKED, {"recruitment.stocked.vary": NOISE}),
    "earlier wild recruits": (STOCKED, {f"{WILD}.first_year": 1997}),
    "origin counts": (STOCKED, {"recruitment.origin_counts": {"observed": "origins.csv"}}),
    "survey of stocked fish": (STOCKED, {f"{SPRING}.origin": "stocked"}),
    "survey of wild fish": (STOCKED, {f"{SPRING}.origin": "wild"}),
    "ages of wild fish": (STOCKED, {f"{SPRING}.composition.origin": "wild"}),
    "wild share of the first year": (
        {},
        {"recruitment.stocked": {"recruits": "stocked.csv"}, "initial.wild_fraction": 0.3},
    ),
}


def split(flat, sizes):
    return np.split(flat, np.cumsum(sizes)[:-1])


def engine_objective(spec):
    problem, vector, named = somewhere(spec)
    # Step by step, the models share their small compiled operations; whole, each would compile.
    with jax.disable_jit(), mock.patch("jax.lax.split", split):
        evaluation = evaluate(problem.layout, vector, problem.data)
    return (
        sum(float(np.sum(term)) for term in evaluation.terms.values()),
        evaluation,
        problem,
        named,
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_option_matches_a_plain_loop_and_matters(small, name):
    without = scaa.load(small, settings=OPTIONS[name][0])
    spec = scaa.load(without, settings=OPTIONS[name][1])
    objective, evaluation, problem, named = engine_objective(spec)
    plain = PlainModel(spec, named)
    assert objective == pytest.approx(plain.total, rel=1e-10)
    np.testing.assert_allclose(
        evaluation.dynamics.population.numbers, plain.matrix(plain.N), rtol=1e-10
    )
    np.testing.assert_allclose(
        evaluation.dynamics.population.wild, plain.matrix(plain.wild), rtol=1e-10
    )
    assert plain.read == set(np.array(problem.parameters.names)[problem.parameters.free])
    ignored = PlainModel(without, somewhere(without)[2] | named)
    assert abs(ignored.total - objective) > 1e-4
