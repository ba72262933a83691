"""The shipped models: stocked and wild fish, strains, and their illustrative settings."""

import numpy as np
import pytest
from pytest import approx

import scaa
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


def test_draws_have_the_fits_own_standard_errors(wiim_fit):
    spec = wiim_fit.spec.with_settings({"advice.recent_years": 1})
    stock = read_baseline(wiim_fit, spec, draws=2000).state.stock
    total = (stock.natural + stock.lamprey + stock.recent.sum(axis=1))[:, 5:11].mean(axis=1)
    fitted = wiim_fit.series("z_report").iloc[-1]
    assert total[0] == approx(fitted["estimate"])
    # Three Monte Carlo standard errors.
    assert np.percentile(total, [2.5, 97.5]) == approx(
        fitted[["lower", "upper"]].tolist(), rel=0.05
    )


def test_esbi_and_project_give_one_future(wiim_fit):
    ours, theirs = project(wiim_fit, settings={"projection.scenarios": {"one": {}}}), esbi(wiim_fit)
    for column, name in (("estimate", "esbi"), ("lower", "lower"), ("upper", "upper")):
        assert series(ours, "one", "esbi", column) == approx(theirs.totals[name][-10:], rel=1e-12)
    for strain, part in theirs.table.groupby("strain"):
        name = "wild_ssb" if strain == "wild" else f"ssb.{strain}"
        assert series(ours, "one", name) == approx(part["spawning_biomass"].to_numpy()[-10:])


def test_a_size_limit_takes_the_fleets_release_mortality(released_wiim_fit):
    length = 839 * (1 - np.exp(-0.212 * (np.arange(1, 21) - 0.5042)))
    size_limit = {"old": 0, "new": 660, "length": length.tolist()}

    def limit(**more):
        settings = {"advice.fleets.recreational.size_limit": size_limit | more}
        return advise(released_wiim_fit, settings=settings, draws=0).limits["limit"][0]

    assert (limit(), limit(hooking_mortality=0.15)) == approx((713e3, 988e3), abs=500)


def test_an_spr_target_is_the_same_under_any_lamprey(released_wiim_fit):
    target = {"advice.target_mortality": None, "advice.target_age": None, "advice.target_spr": 0.4}
    settings = target | {"advice.lamprey_scenarios": [0, 1, 4]}
    result = advise(released_wiim_fit, settings=settings, draws=0)
    none, recent, more = result.lamprey_scenarios.groupby("lamprey_scale")["limit"].sum()
    assert none > recent == approx(233e3, abs=500) and recent > more
    future = run(released_wiim_fit, {"at_limit": True, "lamprey_scale": [4, 0]}, 2, target)
    assert series(future, "one", "ssbr_target") == approx(result.summary["ssbr_target"])
    assert series(future, "one", "yield")[0] == approx(more)


def test_a_limit_far_outside_the_history_is_flagged(wiim_fit):
    assert warns(advise(wiim_fit, draws=0), "far outside the stock's history")
    mild = advise(wiim_fit, settings={"advice.target_mortality": 0.2}, draws=0)
    assert not warns(mild, "the stock's history")


@pytest.mark.slow
def test_default_intervals_are_near_the_posteriors(wiim_fit):
    posterior = scaa.sample(wiim_fit)
    results = [advise(wiim_fit), advise(wiim_fit, posterior=posterior, draws=4000)]
    assert [each.summary["intervals"] for each in results] == ["normal approximation", "posterior"]
    names, ends = ["f_target", "ssbr", "total_limit"], ["lower", "upper"]
    tables = [each.reference_points.set_index("quantity").loc[names, ends] for each in results]
    for each in (None, posterior):
        future = project(wiim_fit, posterior=each)
        row = [series(future, "baseline", "ssb", end)[-1] for end in ends]
        tables[each is not None].loc["ssb"] = row
    default, sampled = (np.log(table.to_numpy()) for table in tables)
    assert (np.abs(default - sampled) < np.diff(sampled) / 4).all()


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
