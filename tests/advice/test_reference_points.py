import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from scaa.advice.recruitment import Curve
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


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("ricker", [3.0, 1e-3]),
        ("beverton_holt", [3.0, 1e-3]),
        ("steepness", [0.7, 1000.0, 4000.0]),
        ("steepness", [1.0, 1000.0, 4000.0]),
    ],
)
def test_curves_are_the_engines_and_their_equilibria_replace_themselves(name, arguments):
    curve, per_recruit = Curve(name, np.array(arguments)[:, None]), np.array([1.5])
    recruits = curve.equilibrium(per_recruit)
    assert recruits > 0
    assert recruits == approx(
        np.asarray(getattr(recruitment, name)(recruits * per_recruit, *arguments))
    )
    assert curve.recruits(np.array([700.0])) == approx(
        float(getattr(recruitment, name)(700.0, *arguments))
    )
    assert curve.equilibrium(np.array([1e-3])) == approx(1000 if arguments[0] == 1 else 0)
