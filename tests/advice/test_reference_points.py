from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import scaa
from scaa.advice.equations.reference_points import replacing
from scaa.api.advice import advise, project
from scaa.forms import recruitment
from tests.advice import small
from tests.advice.small import RECENT, points, series, warns


@pytest.fixture(scope="module")
def result(small_fit):
    return advise(small_fit, draws=0)


def efforts_at(f):
    """The recent efforts, scaled to a mean F over ages 5-7."""
    recent = (small.mortality(RECENT) - small.mortality({}))[3:6].mean()
    return {name: effort * f / recent for name, effort in RECENT.items()}


def yield_per_recruit(efforts):
    total = small.mortality(efforts)
    kept = sum(kept for _, kept in small.fishing(efforts).values())
    return small.cohort_sum(total, kept / total * (1 - np.exp(-total)) * small.WEIGHT, 0)


def test_without_a_target_there_are_reference_points_and_no_limits(result):
    summary = result.summary
    assert (summary["status"], summary["limits"], summary["ssbr_target"]) == ("no target", {}, None)
    assert warns(result, "advice.target_mortality")
    unfished = small.ssbr(small.mortality({}))
    assert summary["ssbr_unfished"] == approx(unfished, rel=1e-7)
    assert summary["spr"] == approx(small.ssbr(small.mortality(RECENT)) / unfished, rel=1e-7)
    assert points(result)["yield_per_recruit"] == approx(yield_per_recruit(RECENT), rel=1e-7)
    assert efforts_at(points(result)["f_recent"]) == approx(RECENT)


@pytest.mark.parametrize("percent", [20, 30, 40])
def test_f_at_spr(result, percent):
    fished = small.ssbr(small.mortality(efforts_at(points(result)[f"f_spr_{percent}"])))
    assert fished / small.ssbr(small.mortality({})) == approx(percent / 100, rel=1e-7)


def test_an_spr_target(small_fit):
    result = advise(small_fit, settings={"advice.target_spr": 0.3}, draws=0)
    assert result.limits["f"].sum() == approx(points(result)["f_spr_30"])


def test_msy_is_the_maximum_that_scipy_finds(result):
    def lost(f):
        eggs = small.EGGS * small.ssbr(small.mortality(efforts_at(f)))
        recruits = np.log(small.ALPHA * eggs) / (small.BETA * eggs)
        return -recruits * yield_per_recruit(efforts_at(f))

    best = minimize_scalar(lost, bounds=(0.01, 2), options={"xatol": 1e-8})
    assert points(result)["f_msy"] == approx(best.x, rel=1e-5)
    assert points(result)["msy"] == approx(-best.fun, rel=1e-7)
    assert result.per_recruit["yield"].max() == approx(-best.fun, rel=1e-3)


def test_a_long_projection_at_f_msy_settles_on_msy(small_fit, result):
    settings = {"projection": {"years": 200, "scenarios": {"msy": {"f": points(result)["f_msy"]}}}}
    future = project(small_fit, settings=settings, draws=0)
    assert series(future, "msy", "yield")[-1] == approx(points(result)["msy"], rel=1e-6)
    assert series(future, "msy", "ssb")[-1] == approx(points(result)["ssb_msy"], rel=1e-6)


def test_f_0_1_is_where_yield_rises_a_tenth_as_fast_as_at_first(result):
    def slope(f):
        return (yield_per_recruit(efforts_at(f + 1e-5)) - yield_per_recruit(efforts_at(f))) / 1e-5

    assert slope(points(result)["f_0.1"]) == approx(slope(0) / 10, rel=1e-3)


@pytest.mark.parametrize(
    ("curve", "arguments", "expected"),
    [
        (recruitment.ricker, [3.0, 1e-3], np.log(4.5) / 1.5e-3),
        (recruitment.beverton_holt, [3.0, 1e-9], 3.5 / 1.5e-9),
        (recruitment.beverton_holt, [0.5, 1e-3], 0),
        (recruitment.steepness, [0.7, 1000.0, 4000.0], (2800 * 1.5 - 1200) / (2.5 * 1.5)),
        (recruitment.steepness, [1.0, 1000.0, 4000.0], 1000),
        (recruitment.proportional, [3.0], np.nan),
        # With depensation, the upper of the two equilibria.
        (lambda s, top: top * s**2 / (1e4 + s**2), [1000.0], (1500 + np.sqrt(1500**2 - 4e4)) / 3),
    ],
)
def test_the_equilibrium_of_each_curve_is_its_closed_form(curve, arguments, expected):
    stock_recruit = SimpleNamespace(recruits=lambda spawners, own: curve(spawners, *own))
    found = replacing(stock_recruit, np.array(arguments), 1.5)
    assert found == approx(expected, rel=1e-12, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("log_sd", [0, 0.002])
def test_the_error_of_f_does_not_move_a_natural_mortality_that_is_known(small_model, log_sd):
    """The fit has no data, so M is its prior, and unfished SSBR depends on nothing else."""
    natural = {"prior": {"median": small.NATURAL, "log_sd": log_sd}} if log_sd else small.NATURAL
    fit = scaa.fit(scaa.load(small_model, settings={"mortality.natural.all": natural}))
    table = advise(fit, draws=2000).reference_points.set_index("quantity")
    estimate, *interval = table.loc["ssbr_unfished"]

    def unfished(error):
        z = small.NATURAL * np.exp(error * log_sd) + small.LAMPREY
        alive = np.exp(z - z.cumsum())
        alive[-1] /= 1 - np.exp(-z[-1])
        spawning = small.FEMALES * small.MATURITY * small.WEIGHT
        return alive * np.exp(-small.SPAWNING_TIME * z) @ spawning

    assert estimate == pytest.approx(unfished(0))
    expected = [unfished(1.96) - estimate, unfished(-1.96) - estimate]
    assert np.array(interval) - estimate == pytest.approx(expected, rel=0.2, abs=1e-9)
