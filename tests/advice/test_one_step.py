"""A projection from an earlier year, with the fitted deviations, repeats the fit."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import scaa
from scaa.advice.assumptions import read_assumptions
from scaa.advice.draws import take
from scaa.advice.equations.baseline import FutureDeviations, fitted_deviations, state_at
from scaa.advice.equations.projection import YearAhead, outset
from scaa.advice.rules import read_rules
from scaa.advice.scenarios import advised_plan
from scaa.advice.strains import own_strains
from scaa.assessment.results.draws import fitted_values
from scaa.compiled.cache import compile_lowered, find_device
from scaa.model.engine import mortality_of, populate
from scaa.model.parts import with_parts
from scaa.model.processes import Process
from scaa.model.series import time_series
from scaa.spec.remarks import Remarks
from tests.model.small import somewhere, write_small
from tests.model.test_options import CURVE, NET, WILD
from tests.model.test_states import ALL_AGES, CURVED, OPTIONS

FROM = 4  # the last year that is taken from the fit
M, RANDOM = "mortality.natural.adult", ("white_noise", "ar1", "random_walk")
VARY = {kind: {"kind": kind, "sd": 0.3} for kind in RANDOM} | {
    "drift": {"kind": "random_walk", "sd": 0.3, "drift": 0.05},
    "until": {"kind": "ar1", "sd": 0.3, "until": 2008},
    "blocks": {"kind": "blocks", "years": [2004, 2009]},
    **{kind: {"kind": kind} for kind in ("linear", "quadratic", "free")},
}
STOCKED = {"recruitment.stocked.recruits": "stocked.csv", "initial.wild_fraction": 0.3}
SAME_YEAR = CURVED | {"first_age": 0, "last_age": 6, f"{WILD}.lag": 0}
SAME_YEAR |= {"biology.maturity": 0.8, "biology.eggs_per_weight": None}
CASES = {
    **{
        f"{name} in M, selectivity, F and recruits": STOCKED
        | CURVED
        | {M: {"start": 0.2, "vary": vary}, f"{CURVE}.inflection": {"vary": vary}}
        | {path: vary for path in (f"{NET}.intensity.vary", "recruitment.stocked.vary")}
        | {f"{WILD}.vary": vary if "sd" in vary else VARY["white_noise"]}
        for name, vary in VARY.items()
    },
    **{f"{kind} process error": {"mortality.process_error": VARY[kind]} for kind in RANDOM[:2]},
    "survivors walk": {"numbers.survivors": {"kind": "random_walk"}},
    "no plus group": ALL_AGES | {"plus_group": False},
    **OPTIONS,
}
QUICK = ("ar1 in M, selectivity, F and recruits", "states and a curve")


def went_on(process):
    """It forgets its later years, and is given only their innovations."""
    later = process.continued(FROM, process.innovations[FROM + 1 :])
    return replace(process, deviations=jnp.concatenate([process.deviations[: FROM + 1], later]))


def fitted_and_projected(problem, vector, strains=None, last=FROM):
    spec, fished = problem.spec, np.ones((len(problem.model.fleets), len(problem.spec.years)), bool)
    assumptions = read_assumptions(problem, spec, fished, strains, Remarks())._replace(last=last)
    past, stocked = problem.inputs.recruits.n_history, problem.inputs.recruits.stocked[:, None]
    if strains:
        assumptions = assumptions._replace(strains=assumptions.strains._replace(last=past + last))
        stocked = np.hstack([stocked, strains.hatchery.recruits])
    plan, target = advised_plan(spec, strains), read_rules(spec).target

    def both(vector):
        model, dynamics = populate(problem.layout.model_at(vector, problem.data))
        final = state_at(model, dynamics, jax.tree.map(jnp.asarray, assumptions))
        future = with_parts(model, Process, went_on)
        (rates, fishing, _), recruitment = mortality_of(future), future.recruitment
        known = fitted_deviations(model.curve, final.past, final.spawning.curve)
        wild = known.wild
        if model.curve and recruitment.wild.deviations and not model.covariates:
            wild = recruitment.multiplier(recruitment.wild.deviations)
        post_stocking = recruitment.multiplier(recruitment.post_stocking)
        survival = jnp.broadcast_to(known.survival, model.shape)[last:-1]
        recruits = take((wild, post_stocking), slice(past + last + 1, None))
        deviations = FutureDeviations(*recruits, survival)
        by_year = {
            "natural": rates.natural,
            "lamprey": model.mortality.lamprey,
            "pattern": jnp.stack([each.total for each in fishing], axis=1),
            "spawning_biomass": model.biology.spawning_biomass,
        }

        def a_year(state, inputs):
            own, deviations, stocking = inputs
            stock = final.stock._replace(baseline=jnp.ones(len(fishing)), **own)
            output = (final.spawning.output.any(axis=1)[:, None]) * stock.spawning_biomass
            now = final._replace(stock=stock, spawning=final.spawning._replace(output=output))
            year = YearAhead(model.curve, now, state, deviations, plan._replace(stocking=stocking))
            return year.fished(target)

        state, deviations = outset(model.curve, final, deviations)
        inputs = take(by_year, slice(last + 1, None)), deviations, stocked[past + last + 1 :]
        fitted = take(time_series(model, dynamics), slice(last + 1, None))
        return fitted, jax.lax.scan(a_year, state, inputs)[1]

    return compile_lowered(jax.jit(both).lower(vector), find_device(), quick=True)(vector)


def require_the_same(fitted, projected):
    for name in {"ssb", "abundance", "recruits", "wild_recruits"} & set(fitted):
        np.testing.assert_allclose(projected[name], fitted[name], rtol=1e-10)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_small(tmp_path_factory.mktemp("one_step"))


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in CASES],
)
def test_every_kind_of_process(model, name):
    require_the_same(*fitted_and_projected(*somewhere(scaa.load(model, settings=CASES[name]))[:2]))


@pytest.mark.parametrize("states", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_fish_that_spawn_at_age_0_are_counted_as_the_fit_counts_them(tmp_path, states):
    """States are among their own parents, and recruits that come from the curve are not."""
    model = write_small(tmp_path)
    for name in ("weight", "length", "ages"):
        table = tmp_path / f"{name}.csv"
        table.write_text(table.read_text().replace("2,3,4,5,6,7,8+", "0,1,2,3,4,5,6+"))
    numbers = {"numbers.all_ages": {}, f"{WILD}.vary": None} if states else {}
    spec = scaa.load(model, settings=SAME_YEAR | numbers)
    problem, vector, _ = somewhere(spec)
    assert problem.model.biology.spawning_output[:, 0].all()
    fitted, projected = fitted_and_projected(problem, vector)
    require_the_same(fitted, projected)


def test_wiim_with_its_strains(wiim_fit):
    strains = own_strains(wiim_fit.spec)
    fitted, projected = fitted_and_projected(wiim_fit.problem, fitted_values(wiim_fit), strains, 12)
    require_the_same(fitted, projected)
    index = scaa.esbi(wiim_fit, intervals=False, project_years=0).totals["esbi"].to_numpy()
    np.testing.assert_allclose(projected["esbi"], index[-len(fitted["ssb"]) :], rtol=1e-10)
