"""The shipped models: stocked and wild fish, strains, and their illustrative settings."""

import numpy as np
import pytest
from pytest import approx

from scaa import InputError
from scaa.advice.baseline import read_baseline
from scaa.api.advice import advise, project
from scaa.strains import esbi
from tests.advice.small import cohort_sum, series, warns


@pytest.fixture(scope="module", params=["released_wiim_fit", "wi345_fit"])
def fit(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def future(wiim_fit):
    return project(wiim_fit, draws=50)


def run(fit, scenario, years=10, more=None):
    settings = {"projection": {"years": years, "scenarios": {"one": scenario}}} | (more or {})
    return project(fit, settings=settings, draws=0)


def test_ssbr_is_the_sum_over_a_very_long_lived_cohort(fit):
    summary, matrices = advise(fit, draws=0).summary, fit.matrices
    per_fish = 0.5 * matrices["Mat_WatSp"].loc[2017].to_numpy()
    # The exported Z carries post-stocking survival at age 1, which SSBR leaves out.
    causes = ("M", "lamprey", "F_recreational", "F_commercial")
    recent = sum(matrices[name] for name in causes).loc[2015:].mean().to_numpy()
    target = np.where(np.arange(1, 21) >= 5, -np.log(0.6), matrices["M"].loc[2017])
    assert summary["ssbr"] == approx(cohort_sum(recent, per_fish, 0.833), rel=1e-10)
    assert summary["ssbr_target"] == approx(cohort_sum(target, per_fish, 0.833), rel=1e-10)
    assert summary["recruit_age"] == 1
    assert set(fit.warnings) <= set(summary["warnings"])


def test_a_year_at_the_advised_limit_gives_the_target_and_the_allocation(fit):
    summary = advise(fit, draws=0).summary
    year = run(fit, {"catch": summary["limits"]}, years=1)
    assert series(year, "one", "ssbr") == approx(summary["ssbr_target"], rel=1e-9)
    assert summary["ssbr_at_limit"] == approx(summary["ssbr_target"], rel=1e-9)
    share = series(year, "one", "yield.recreational") / series(year, "one", "yield")
    assert share == approx(0.95, rel=1e-9)


def test_the_age_table_repeats_the_limit_from_the_fit_and_the_harvest_weights(wiim_fit):
    result = advise(wiim_fit, draws=0)
    table = result.at_age
    survivors = wiim_fit.array("N")[-1] * np.exp(-wiim_fit.array("Z")[-1])
    assert table["numbers"].to_numpy()[1:] == approx([*survivors[:-2], survivors[-2:].sum()])
    stocked = wiim_fit.array("stocked")[-3:].mean() * wiim_fit.array("post_stocking")[-10:].mean()
    assert table["numbers"][0] == approx(stocked + wiim_fit.array("recruits_wild")[-10:].mean())
    assert table["weight.recreational"].to_numpy()[[0, 4, 19]] == approx([0.087, 1.998, 6.239])
    dying = table["numbers"] * (1 - np.exp(-table["z_at_limit"])) / table["z_at_limit"]
    landed = (dying * table["f_landed.recreational"] * table["weight.recreational"]).sum()
    assert result.summary["limits"]["recreational"] == approx(landed, rel=1e-10)


def test_draws_of_the_stock_have_the_fits_own_standard_error(wiim_fit):
    many, few = (read_baseline(wiim_fit, wiim_fit.spec, draws=n, seed=0) for n in (400, 20))
    spawners, fitted = many.recruitment.spawners[:, -1], wiim_fit.series("ssb").iloc[-1]
    assert spawners[0] == approx(fitted["estimate"])
    # Three Monte Carlo standard errors.
    assert np.log(spawners[1:]).std() == approx(fitted["se"] / fitted["estimate"], rel=0.11)
    # Slopes are taken by draw when there are few, and by parameter when there are many.
    assert few.recruitment.spawners[:, -1] == approx(spawners[:21], rel=1e-3)


def test_strains_continue_those_of_esbi(wiim_fit):
    """With last year's rates both run the same fish on, until the new recruits mature."""
    ours = run(wiim_fit, {}, years=2, more={"advice.recent_years": 1})
    theirs = esbi(wiim_fit, project_years=2, intervals=False)
    assert series(ours, "one", "esbi") == approx(theirs.totals["esbi"].to_numpy()[-2:], rel=1e-9)
    for strain, part in theirs.table.groupby("strain"):
        name = "wild_ssb" if strain == "wild" else f"ssb.{strain}"
        assert series(ours, "one", name) == approx(part["spawning_biomass"].to_numpy()[-2:])


def test_the_strain_stocked_changes_esbi_and_not_biomass(future):
    assert series(future, "all_seneca", "ssb") == approx(series(future, "baseline", "ssb"))
    assert series(future, "all_seneca", "esbi")[-1] > series(future, "baseline", "esbi")[-1]


def test_stocking_by_strain_reaches_the_per_recruit_equilibrium(wiim_fit):
    scenario = {"stocking": {"lewis": 1000, "Seneca Lake": 0}}
    result = run(wiim_fit, scenario, 200, {"esbi.wild_rpi": 0, "esbi.female_fraction": 0.25})
    recruits = 1000 * wiim_fit.array("post_stocking")[-10:].mean()
    spawning = recruits * series(result, "one", "ssbr")[-1]
    assert series(result, "one", "ssb.Lewis Lake")[-1] == approx(spawning, rel=1e-6)
    assert series(result, "one", "esbi")[-1] == approx(0.5 * 0.5 * spawning, rel=1e-6)


def test_zero_stocking_leaves_the_wild_recruits(wiim_fit, future):
    wild = wiim_fit.array("recruits_wild")[-10:].mean()
    assert series(future, "no_stocking", "recruits") == approx(wild)
    assert series(future, "no_stocking", "wild_ssb") == approx(
        series(future, "baseline", "wild_ssb")
    )
    assert np.isfinite(future.projection[["estimate", "lower", "upper"]]).all().all()
    assert not warns(future, "stock-recruit")


def test_every_scenario_meets_the_same_recruits(future):
    uppers = [series(future, name, "recruits", "upper") for name in ("baseline", "no_fishing")]
    assert uppers[0] == approx(uppers[1])
    assert len(set(uppers[0])) > 1


def test_hatchery_fish_are_not_counted_twice_and_size_limits_need_lengths(wiim_fit):
    path = "advice.fleets.recreational"
    with pytest.raises(InputError, match="counted twice"):
        advise(wiim_fit, settings={f"{path}.hatchery_fraction": 0.2}, draws=0)
    with pytest.raises(InputError, match="mean length at age"):
        advise(wiim_fit, settings={f"{path}.size_limit": {"old": 0, "new": 500}}, draws=0)
