"""The two real units: what is published, what is missing, and what happens when it is filled in."""

import numpy as np
import pandas as pd
import pytest

import scaa
from scaa.io.models.shipped import lake_michigan_table
from scaa.io.tables.reading import read_by_age
from tests.model.plain_model import PlainModel
from tests.reference.plain_simulation import simulate_plain


@pytest.mark.parametrize("name", ["wiim", "wi345"])
def test_converges_with_finite_errors_and_says_what_is_missing(name, request):
    fit = request.getfixturevalue(f"{name}_fit")
    assert fit.converged and fit.summary["max_gradient"] < 1e-6
    assert (fit.parameters["se"] > 0).all() and np.isfinite(fit.parameters["se"]).all()
    assert np.isfinite(fit.timeseries[["se", "lower", "upper"]]).all(axis=None)
    assert any("recreational has no catch or effort data in 1986-2017" in w for w in fit.warnings)


def test_wiims_chub_fishery_kills_nothing_and_gets_no_limit_once_it_has_ceased(wiim_fit):
    kill = wiim_fit.series("kill.commercial")["estimate"]
    assert (kill.loc[:2011] > 0).all() and (kill.loc[2012:] == 0).all()
    limits = scaa.advise(wiim_fit, draws=0).limits.set_index("fleet")["limit"]
    assert limits["commercial"] == 0 < limits["recreational"]


def test_wi345_follows_its_derived_kill_and_not_the_rejected_origin_counts(wi345_fit):
    last = wi345_fit.timeseries.query("year == 2017").set_index("quantity")["estimate"]
    assert last["kill.commercial"] == pytest.approx(10_000, rel=0.15)
    assert last["wild_recruits"] == pytest.approx(12_000, rel=0.1)


def test_total_mortality_follows_the_published(wiim_fit):
    published = read_by_age(lake_michigan_table("published_wiim_total_mortality.csv"))
    ours = wiim_fit.matrices["Z"]
    yearly = [matrix.loc[1986:2017, 6:].mean(axis=1) for matrix in (ours, published)]
    assert np.corrcoef(*yearly)[0, 1] >= 0.7
    assert published.loc[1998:2017, 9:].mean(axis=None) == pytest.approx(0.274, abs=5e-4)
    assert 0.205 < ours.loc[1998:2017, 9:].mean(axis=None) < 0.297  # the published catch curves


def test_stocking_run_forward_under_the_exported_z_gives_the_hatchery_fish(wiim_fit):
    matrices = wiim_fit.matrices
    assert {matrices[name].index[0] for name in ("Z", "N_wild", "S_spawn", "Mat_WatSp")} == {1966}
    assert (matrices["Z"].loc[:1985, 2] == 0.5276).all()
    assert (matrices["Z"].loc[:1985, 3:] == 0.21).all(axis=None)
    alive = np.zeros(20)
    for year, stocked in zip(matrices["Z"].index, wiim_fit.array("stocked"), strict=True):
        alive[0] = stocked
        if year >= 1986:
            hatchery = matrices["N"].loc[year] - matrices["N_wild"].loc[year]
            np.testing.assert_allclose(alive[1:], hatchery.loc[2:], rtol=1e-10)
        survivors = alive * np.exp(-matrices["Z"].loc[year].to_numpy())
        alive = np.concatenate([[0], survivors[:-2], [survivors[-2:].sum()]])
    spawners = 0.5 * (matrices["N"] * matrices["S_spawn"] * matrices["Mat_WatSp"]).dropna().sum(
        axis=1
    )
    np.testing.assert_allclose(spawners, wiim_fit.series("ssb")["estimate"], rtol=1e-12)


def test_standard_errors_agree_with_a_profile(wiim_fit):
    name = "mortality.natural.adult"
    row = wiim_fit.parameters.loc[name]
    rises = [
        scaa.fit(
            wiim_fit.spec, start=wiim_fit, hold={name: row["estimate"] * np.exp(step)}
        ).objective
        - wiim_fit.objective
        for step in (-0.02, 0.02)
    ]
    assert 0.02 / np.sqrt(sum(rises)) == pytest.approx(row["log_se"], rel=1e-3)


@pytest.mark.slow
def test_filled_in_recreational_table_recovers_the_truth(wiim_fit, tmp_path):
    """The harvest and effort here are simulated, as are all other observations."""
    model = scaa.init("wiim", tmp_path)
    years = np.arange(1986, 2018)
    effort = 1e6 * (1 + 0.5 * np.sin(years / 4))
    table = pd.DataFrame({"year": years, "harvest": 1, "released": 0, "effort": effort})
    table.to_csv(tmp_path / "data" / "wiim_recreational.csv", index=False)
    spec = scaa.load(model)
    assert not any("recreational has no" in warning for warning in scaa.check(spec).warnings)

    random = np.random.default_rng(2017)
    truth = wiim_fit.parameters["estimate"].to_dict()
    truth |= {"mortality.natural.adult": 0.10, "fleets.recreational.catchability": 1e-7}
    natural_covered, ssb_covered, estimates, fit = [], [], [], None
    for _ in range(40):
        truth |= {
            f"fleets.recreational.catchability.vary[{y}]": random.normal(0, 0.3) for y in years
        }
        plain = PlainModel(spec, truth)
        fit = scaa.fit(simulate_plain(plain, random), start=fit)
        assert fit.converged
        natural, ssb = fit.parameters.loc["mortality.natural.adult"], fit.series("ssb")
        true_ssb = np.array([plain.spawners(year, plain.ages) for year in years])
        natural_covered.append(natural["lower"] < 0.10 < natural["upper"])
        ssb_covered.append((ssb["lower"] < true_ssb) & (true_ssb < ssb["upper"]))
        estimates.append(natural["estimate"])
    # With 95% intervals, 34 or fewer of 40 has a probability of 1.4%.
    assert np.sum(natural_covered) > 34 and np.mean(ssb_covered) >= 0.9
    assert np.mean(estimates) == pytest.approx(0.10, rel=0.15)


@pytest.mark.slow
def test_lbfgs_reaches_the_same_optimum(wiim_fit):
    fit = scaa.fit(wiim_fit.spec.with_settings({"fitting.optimiser": "lbfgs"}))
    assert fit.converged and fit.objective == pytest.approx(wiim_fit.objective, abs=1e-8)
    # L-BFGS did the work, and left the Newton finish only a few steps.
    assert fit.summary["lbfgs_iterations"] > 50 and fit.summary["iterations"] < 10
    np.testing.assert_allclose(fit.array("estimate"), wiim_fit.array("estimate"), rtol=1e-5)
