"""Intervals keep to what their quantity can be. The small stock's data are simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

import scaa
from scaa.assessment.results.intervals import lognormal_interval
from scaa.assessment.results.notebook import headline
from scaa.report.fit.priors import prior_table
from tests.studies.small import M, small_fit, small_spec

ENDS = ["lower", "upper"]
Z_95 = norm.ppf(0.975)
SAVED = sorted((Path(__file__).parents[1] / "formats").rglob("fit.nc"))
LAMPREY = [0, 0, 0.1, 0.2, 0.3, 0.3, 0.3]


def fitted(changes, extensions=None):
    fit = scaa.fit(scaa.load(small_spec(), settings=changes, extensions=extensions))
    assert fit.converged
    return fit


def ends(fit, quantity):
    return fit.series(quantity)[ENDS].to_numpy()


def lognormal(estimate, se):
    estimate, se = np.array(estimate)[:, None], np.array(se)[:, None]
    return estimate * np.exp(Z_95 * se / estimate * [-1, 1])


def at_report_ages(fit, name):
    youngest, oldest = fit.spec.settings.report.ages or (None, None)
    return fit.matrices[name].loc[:, youngest:oldest]


def assert_in_range(fit):
    table = fit.timeseries
    assert ((table["lower"] >= 0) & (table["lower"] <= table["estimate"])).all()
    assert (table["estimate"] <= table["upper"]).all()
    lamprey = at_report_ages(fit, "lamprey").min(axis=1).to_numpy()[:, None]
    for part in ("m_report", "f_report"):
        assert (ends(fit, "z_report") >= lamprey + ends(fit, part) - 1e-9).all()
    parts = {"recruits": "abundance", "wild_recruits": "recruits", "wild_ssb": "ssb"}
    parts |= {"stocked_recruits": "recruits", "wild_abundance": "abundance"}
    for part in parts.keys() & fit.labels["quantity"]:
        assert (ends(fit, part) <= ends(fit, parts[part])).all()
    declared, table = fit.problem.parameters, fit.parameters.query("status == 'estimated'")
    at = [declared.positions[name] for name in table.index]
    least, most = declared.natural(np.array([declared.lower, declared.upper]))[:, at]
    kept = (table["lower"] >= least * (1 - 1e-12) - 1e-9) & (table["upper"] <= most * (1 + 1e-12))
    assert (kept | declared.random[at]).all()


def assert_advice_in_range(fit):
    points = scaa.advise(fit, draws=200).reference_points.set_index("quantity")
    assert not (points[ENDS] < 0).any(axis=None) and points.loc["spr", "upper"] <= 1
    table = scaa.project(fit, draws=200).projection
    assert (table["lower"] >= 0).all() and (table["lower"] <= table["upper"]).all()
    return table


@pytest.fixture(scope="module")
def known_m():
    return fitted({M: 0.2, "mortality.lamprey": LAMPREY})


def test_z_is_its_fixed_parts_plus_the_interval_of_f(known_m):
    f = known_m.series("f_report")
    expected = 0.2 + np.mean(LAMPREY) + lognormal(f["estimate"], f["se"])
    np.testing.assert_allclose(ends(known_m, "z_report"), expected, rtol=1e-6)
    assert_in_range(known_m)


def test_an_earlier_fit_keeps_its_intervals_unless_they_are_out_of_range(known_m):
    def earlier(widening):
        variables = {name: each for name, each in known_m.variables.items() if name != "known"}
        variables["se"] = (("quantity", "year"), widening * known_m.array("se"))
        return replace(known_m, variables=variables)

    z = known_m.series("z_report")
    np.testing.assert_allclose(ends(earlier(1), "z_report"), lognormal(z["estimate"], z["se"]))
    wide, fixed = earlier(10), 0.2 + np.mean(LAMPREY)
    assert lognormal(z["estimate"], 10 * z["se"]).min() < fixed
    np.testing.assert_allclose(ends(wide, "z_report"), fixed + ends(wide, "f_report"), rtol=1e-6)


def test_annual_mortality_has_the_limits_of_z(known_m):
    shown = [float(text) for text in headline(known_m)[-1][2].split(" to ")]
    assert shown == pytest.approx(100 * (1 - np.exp(-ends(known_m, "z_report")[-1])), abs=0.05)


def test_a_study_gives_the_intervals_of_its_fits(known_m):
    table = scaa.retro(known_m, peels=1).tables["timeseries"]
    z, f = (table[table["quantity"] == name][ENDS].to_numpy() for name in ("z_report", "f_report"))
    assert len(z) == 20 + 19
    np.testing.assert_allclose(z - f, 0.2 + np.mean(LAMPREY), rtol=1e-6)


def test_with_m_estimated_only_lamprey_mortality_is_known():
    fit = fitted({"mortality.lamprey": LAMPREY})
    z = fit.series("z_report")
    expected = np.mean(LAMPREY) + lognormal(z["estimate"] - np.mean(LAMPREY), z["se"])
    np.testing.assert_allclose(ends(fit, "z_report"), expected, rtol=1e-12)


@pytest.mark.slow
def test_m_and_catchability_stop_at_their_parameters_bounds():
    free, q = small_fit().parameters, "surveys.trawl.catchability"
    factors = {"lower": 0.98, "start": 1, "upper": 1.02}
    changes = {
        f"{name}.{key}": free.loc[name, "estimate"] * factors[key]
        for name in (M, q)
        for key in factors
    }
    fit = fitted(changes)
    for name, quantity in ((M, "m_report"), (q, "catchability.trawl")):
        bounds = [changes[f"{name}.{end}"] for end in ENDS]
        np.testing.assert_allclose(ends(fit, quantity), [bounds] * 20, rtol=1e-12)
    bounds = [changes[f"{M}.{end}"] for end in ENDS]
    assert prior_table(fit).loc[M, ["prior_lower", "prior_upper"]].tolist() == pytest.approx(bounds)
    unfished = assert_advice_in_range(fit).query(
        "scenario == 'no_fishing' & quantity == 'z_report'"
    )
    np.testing.assert_allclose(unfished[ENDS], [bounds] * len(unfished), rtol=1e-9)


def test_a_vanishing_f_leaves_z_at_its_fixed_part():
    np.testing.assert_allclose(lognormal_interval(0.2 + 1e-9, 1e-7, 0.2), 0.2, rtol=1e-5)
    assert lognormal_interval(0.2 + 1e-9, 1e-7, 0.2)[0] == 0.2


@pytest.mark.parametrize("path", SAVED, ids=lambda path: "/".join(path.parts[-3:-1]))
def test_fits_saved_by_earlier_versions_keep_in_range(path):
    assert_in_range(scaa.open(path))


@pytest.mark.parametrize("name", ["wiim", "wi345"])
def test_the_lake_trout_models_keep_in_range(name, request):
    assert_in_range(request.getfixturevalue(f"{name}_fit"))


@pytest.mark.slow
def test_wiim_with_fixed_m_has_z_above_it(tmp_path):
    changes = {"mortality.natural.adult": 0.2, "mortality.lamprey_scale": 0}
    fit = scaa.fit(scaa.load("wiim", settings=changes))
    assert ends(fit, "z_report")[-1] == pytest.approx([0.215, 0.359], abs=5e-4)
    assert_in_range(fit)
    assert (
        assert_advice_in_range(fit).query("quantity == 'z_report'")["lower"] > 0.2 - 1e-12
    ).all()


@pytest.mark.slow
def test_superior_keeps_in_range():
    fit = scaa.fit("superior")
    assert_in_range(fit)
    assert_advice_in_range(fit)


YOUNG = {"mortality.natural.young": {"from_age": 1, "start": 0.6, "fixed": True}}
YOUNG |= {f"{M}.from_age": 5}


@pytest.mark.slow
def test_m_that_is_fixed_at_some_ages_has_the_limits_of_the_rest():
    fit = fitted(YOUNG)
    expected = (4 * 0.6 + 3 * fit.parameters.loc[M, ENDS].to_numpy(dtype=float)) / 7
    np.testing.assert_allclose(ends(fit, "m_report"), [expected] * 20, rtol=1e-6)
    assert_in_range(fit)


@pytest.mark.slow
def test_an_m_that_is_the_same_as_an_estimated_one_is_not_known():
    fit = fitted(YOUNG | {"mortality.natural.young": {"from_age": 1, "same_as": M}})
    np.testing.assert_allclose(ends(fit, "z_report"), ends(small_fit(), "z_report"), rtol=1e-4)


@pytest.mark.slow
def test_a_fixed_m_is_known_only_at_the_ages_without_random_deviations():
    deviations = {"kind": "white_noise", "sd": 0.5, "ages": [6]}
    fit = fitted({M: 0.2, "mortality.natural_deviations": deviations})
    m, known = fit.series("m_report"), 0.2 * 5 / 7
    expected = known + lognormal(m["estimate"] - known, m["se"])
    np.testing.assert_allclose(ends(fit, "m_report"), expected, rtol=1e-9)


@pytest.mark.slow
def test_a_weighted_mean_of_fixed_rates_stays_among_them():
    fixed = {M: {"from_age": 2, "start": 0.2, "fixed": True}, "report.weighting": "numbers"}
    fit = fitted({"mortality.natural.young": YOUNG["mortality.natural.young"]} | fixed)
    m = fit.series("m_report")
    assert (m["se"] > 0).all() and (m["lower"] > 0.2).all() and (m["upper"] <= 0.6).all()
    z = fit.series("z_report")
    expected = 0.2 + lognormal(z["estimate"] - 0.2, z["se"])
    np.testing.assert_allclose(ends(fit, "z_report"), expected, rtol=1e-9)


@scaa.quantity
def share(stock):
    odds = (stock.M[:, 0] / 0.24) ** 20
    return odds / (1 + odds)


@scaa.quantity
def percent(stock):
    return 100 * share(stock)


@scaa.quantity
def all_fish(stock):
    return stock.N.sum(axis=1)


@pytest.mark.slow
def test_a_users_share_keeps_between_0_and_1_and_other_quantities_stay_lognormal(tmp_path):
    fit = fitted({}, [share, percent, all_fish])
    scaa.save(fit, tmp_path / "fit")
    for each in (fit, scaa.open(tmp_path / "fit")):
        table, m = each.series("share"), each.parameters.loc[M, ENDS].to_numpy(dtype=float)
        assert (lognormal(table["estimate"], table["se"])[:, 1] > 1).all()
        expected = [expit(20 * np.log(m / 0.24))] * 20
        np.testing.assert_allclose(ends(each, "share"), expected, rtol=1e-4)
        np.testing.assert_allclose(ends(each, "percent") / 100, expected, rtol=1e-4)
        np.testing.assert_allclose(ends(each, "all_fish"), ends(each, "abundance"), rtol=1e-6)
