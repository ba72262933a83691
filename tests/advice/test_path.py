"""One differentiable path from the parameters to the limit and the years ahead."""

import jax
import numpy as np
import pytest
from pytest import approx

import scaa
from scaa.advice.baseline import read_baseline
from scaa.advice.draws import run, states, take
from scaa.advice.equations.projection import Luck, projected
from scaa.advice.rules import read_rules
from scaa.advice.scenarios import advised_plan
from scaa.advice.strains import own_strains
from scaa.assessment.results.draws import fitted_values
from scaa.model import cohorts
from tests.advice.small import series


def test_a_per_recruit_cohort_is_steady_under_the_yearly_step():
    mortality = np.array([0.9, 0.5, 0.2, 0.3])
    alive = cohorts.survivorship(mortality)
    older, _ = cohorts.step(alive, np.ones(()), np.exp(-mortality))
    assert cohorts.with_recruits(older, np.ones(())) == approx(alive, rel=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [None, pytest.param("at_limit", marks=pytest.mark.exhaustive)])
def test_one_gradient_gives_the_limit_and_the_esbi_in_every_parameter(released_wiim_fit, scenario):
    fit = released_wiim_fit
    function, estimates = scaa.outlook(fit, scenario=scenario)

    def both(vector):
        values = function(dict(zip(estimates, vector, strict=True)))
        return jax.numpy.array([values["total_limit"], values["esbi"][9]])

    point = np.array(list(estimates.values()))
    compiled, exact = jax.jit(both), np.asarray(jax.jit(jax.jacrev(both))(point))
    future = series(scaa.project(fit, draws=0), scenario or "baseline", "esbi")[9]
    assert compiled(point) == approx([scaa.advise(fit, draws=0).summary["total_limit"], future])
    steps = 1e-4 * np.eye(len(point))
    differences = np.array([compiled(point + h) - compiled(point - h) for h in steps]).T / 2e-4
    assert (np.abs(differences - exact).max(axis=1) < 1e-6 * np.abs(exact).max(axis=1)).all()
    assert (exact != 0).sum(axis=1).min() > 100


def test_projecting_with_the_fitted_f_and_recruits_repeats_the_fit(wiim_fit):
    fit, spec, first = wiim_fit, wiim_fit.spec, 12
    strains = own_strains(spec)
    baseline = read_baseline(fit, spec, strains)
    year, plan, target = baseline.start(), advised_plan(spec, strains), read_rules(spec).target
    at, past = fit.array, len(fit.labels["recruit_year"]) - len(spec.years)
    earlier = baseline.terms._replace(
        last=first, strains=baseline.terms.strains._replace(last=past + first)
    )
    fish = states(fit.problem, earlier, fitted_values(fit)[None])[0].fish
    index = scaa.esbi(fit, intervals=False, project_years=0).totals["esbi"].to_numpy()
    for row in range(first + 1, len(spec.years)):
        rates = {
            "natural": at("M")[row],
            "lamprey": at("lamprey")[row],
            "pattern": at("F")[:, row],
            "baseline": np.ones(2),
            "spawning_biomass": (at("maturity") * at("spawning_weight"))[row] / 2,
        }
        stock = year.stock._replace(**{name: values[None] for name, values in rates.items()})
        fortune = (at("recruits_wild")[past + row], at("post_stocking")[past + row], np.zeros(20))
        by_strain = strains.hatchery.recruits[past + row]
        fish, values = run(
            projected,
            None,
            (
                year._replace(
                    stock=stock, fish=fish, luck=take(Luck(*map(np.array, fortune)), None)
                ),
            ),
            plan._replace(stocking=np.append(by_strain.sum(), by_strain)),
            target,
        )
        for name in ("ssb", "abundance"):
            assert values[name] == approx(fit.series(name)["estimate"].iloc[row], rel=1e-10)
        assert values["esbi"] == approx(index[past + row], rel=1e-10)
