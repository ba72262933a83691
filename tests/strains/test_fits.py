"""The ESBI of a fit, against the population that the engine itself computed."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scaa
from scaa.assessment.results.draws import estimated_positions, normal_draws, normal_steps
from scaa.assessment.sampling.posterior import Posterior
from scaa.cli.main import main
from scaa.compiled.evaluator import Evaluator
from scaa.spec.errors import InputError
from scaa.strains import esbi
from scaa.strains.biomass import Uncertain
from tests.model.small import write_small


def with_settings(fit, changes):
    return replace(fit, spec=fit.spec.with_settings(changes))


def with_arrays(fit, **arrays):
    changed = {name: (fit.variables[name][0], values) for name, values in arrays.items()}
    return replace(fit, variables={**fit.variables, **changed})


def assessed(table):
    return table[table["period"] == "assessed"]


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


@pytest.fixture(scope="module")
def wiim(wiim_fit):
    return esbi(wiim_fit)


@pytest.mark.parametrize("name", ["wiim_fit", "wi345_fit"])
def test_strains_and_wild_fish_are_the_fits_ssb(name, request):
    fit = request.getfixturevalue(name)
    result = esbi(fit, intervals=False)
    table = assessed(result.table)
    total = table.groupby("year")["spawning_biomass"].sum()
    np.testing.assert_allclose(total, fit.series("ssb")["estimate"], rtol=1e-10)
    wild = table.query("strain == 'wild'")["spawning_biomass"]
    np.testing.assert_allclose(wild, fit.series("wild_ssb")["estimate"], rtol=1e-10)
    assert result.summary["stocking_as"] == "shares"
    assert set(fit.warnings) < set(result.warnings)


def test_they_still_are_when_fish_spawn_at_the_first_age(wiim_fit):
    fit = with_arrays(wiim_fit, **dict.fromkeys(("maturity", "spawning_weight"), np.ones((32, 20))))
    found = esbi(fit, intervals=False, project_years=0).totals["spawning_biomass"][-32:]
    np.testing.assert_allclose(found, (fit.array("N") * fit.array("S_spawn")).sum(axis=1) / 2)


@pytest.fixture(scope="module")
def without_history(tmp_path_factory):
    changes = {
        "recruitment.stocked": {"recruits": "stocked.csv"},
        "initial.wild_fraction": 0.3,
        "esbi": {"stocking": "strains.csv", "stocking_as": "shares", "rpi": {"Own": 1.3}},
    }
    return scaa.load(write_small(tmp_path_factory.mktemp("small")), settings=changes)


@pytest.mark.slow
def test_they_still_are_without_years_of_history(without_history):
    fit = scaa.fit(without_history)
    found = esbi(fit, intervals=False, project_years=0).totals["spawning_biomass"]
    np.testing.assert_allclose(found, fit.series("ssb")["estimate"], rtol=1e-10)


@pytest.mark.slow
def test_a_year_class_without_fish_takes_the_nearest_shares(wiim_fit):
    table = pd.DataFrame({"Seneca": [1, 0, 0], "Lewis": [3, 0, 7]}, [1990, 1992, 2000])
    result = esbi(wiim_fit, stocking=table, stocking_as="shares", intervals=False)
    per_age = wiim_fit.array("N_stocked") * wiim_fit.array("S_spawn")
    per_age = (per_age * wiim_fit.array("maturity") * wiim_fit.array("spawning_weight"))[-12] / 2
    found = result.table.query("year == 2006 and strain == 'Seneca'")["spawning_biomass"].item()
    assert found == pytest.approx(per_age[10:].sum() / 4)  # year classes to 1995: ages 11 and up
    assert any("nearest year class" in warning for warning in result.warnings)


def test_ones_own_table_is_numbers_of_fish(wiim_fit, wiim):
    classes = np.array(wiim_fit.labels["recruit_year"]) - 1
    own = pd.DataFrame({"Seneca": wiim_fit.array("stocked")}, classes)
    same, doubled = (esbi(wiim_fit, stocking=times * own, intervals=False) for times in (1, 2))
    np.testing.assert_allclose(
        assessed(same.totals)["spawning_biomass"], assessed(wiim.totals)["spawning_biomass"]
    )
    assert not any("not its ssb" in warning for warning in same.warnings)
    assert any("2.00 to 2.00 times" in warning for warning in doubled.warnings)


def test_the_reports_way_is_that_of_the_exported_matrices(wiim_fit, tmp_path):
    scaa.save(wiim_fit, tmp_path / "fit", report=False)
    exported = esbi(tmp_path / "fit" / "matrices", project_years=0)
    direct = esbi(tmp_path / "fit", stocking_as="numbers", project_years=0, intervals=False)
    np.testing.assert_allclose(exported.table["esbi"], direct.table["esbi"], rtol=1e-10)


def test_settings_apply_and_arguments_outrank_them(wiim_fit, wiim):
    changes = {"esbi.wild_rpi": 1, "esbi.rpi.Lewis": 0.1, "esbi.project_years": 0}
    fit = with_settings(wiim_fit, changes | {"biology.female_fraction": 0.25})
    result = esbi(fit, intervals=False)
    assert list(result.summary["rpi"].values()) == [0.74, 2.56, 0.1, 0.32, 1]
    np.testing.assert_allclose(
        2 * result.totals["spawning_biomass"], wiim.totals["spawning_biomass"][:-10]
    )
    fit = with_settings(fit, {"esbi.female_fraction": 0.3})
    summary = esbi(fit, region="northern", wild_rpi=2, sex_ratio=3, intervals=False).summary
    assert list(summary["rpi"].values()) == [0.44, 4.11, 0.79, 0.36, 2]
    assert summary["female_fraction"] == 0.75


def test_intervals_of_biomass_are_the_fits_own(wiim_fit, wiim):
    columns = ["spawning_biomass_lower", "spawning_biomass_upper"]
    wild = wiim.table.query("strain == 'wild'")
    for table, quantity in ((wiim.totals, "ssb"), (wild, "wild_ssb")):
        own = wiim_fit.series(quantity)[["lower", "upper"]]
        np.testing.assert_allclose(assessed(table)[columns], own, rtol=1e-4)
    np.testing.assert_allclose(wild[["lower", "upper"]], 2.56 * wild[columns])


def test_intervals_from_a_posterior(wiim_fit, tmp_path, capsys):
    """Normal draws stand in for the sampler's."""
    steps, positions = normal_steps(wiim_fit), estimated_positions(wiim_fit)
    vectors = normal_draws(wiim_fit, steps, np.random.default_rng(0).normal(size=(100, len(steps))))
    logged = wiim_fit.problem.parameters.logged[positions]
    natural = np.where(logged, np.exp(vectors[:, positions]), vectors[:, positions])
    group = xr.Dataset(
        {"parameters": (("chain", "draw", "parameter"), natural[None])},
        {"parameter": wiim_fit.labels["estimated"]},
        {"fit_objective": wiim_fit.objective},
    )
    summary = {"converged": False, "max_rhat": 1.5, "warnings": ["R-hat is 1.5."]}
    draws = xr.DataTree.from_dict({"posterior": group})
    posterior = Posterior(wiim_fit, summary, draws, pd.DataFrame(), pd.DataFrame())
    posterior.save(tmp_path / "sample")
    assert status("esbi", tmp_path / "sample") == 3
    assert "R-hat is 1.5." in capsys.readouterr().out

    evaluator = Evaluator(wiim_fit.problem)
    ssb = evaluator.series(vectors)[:, evaluator.quantities.index("ssb")]
    saved = pd.read_csv(tmp_path / "sample" / "esbi" / "esbi_totals.csv")
    for totals in (saved, esbi(wiim_fit, posterior=posterior).totals):
        found = assessed(totals)[["spawning_biomass_lower", "spawning_biomass_upper"]]
        np.testing.assert_allclose(found.T, np.sort(ssb, axis=0)[[2, 97]])


def test_limits_combine_the_two_uncertainties():
    """Lognormal biomass times a lognormal weight is lognormal."""
    biomass = Uncertain(np.array([[10.0]]), covariance=np.array([[[9.0]]]))
    weights = np.random.default_rng(0).lognormal(0, 0.4, (20_000, 1))
    expected = 10 * np.exp(1.96 * np.array([-0.5, 0.5]))
    np.testing.assert_allclose(biomass.limits(weights)[:, 0, -1], expected, rtol=0.03)


def test_the_total_allows_for_correlation_between_strains():
    opposed = Uncertain(np.array([[10.0, 20.0]]), covariance=np.array([[[1.0, -2], [-2, 4]]]))
    assert opposed.limits(np.array([[2.0, 1.0]]))[:, 0, -1].tolist() == [40, 40]


def test_only_sampled_year_classes_enter_the_stock_recruit_fit(wi345_fit):
    sampled = wi345_fit.array("sampled_wild") * (np.array(wi345_fit.labels["recruit_year"]) < 2010)
    fit = with_arrays(wi345_fit, sampled_wild=sampled, sampled_stocked=0 * sampled)
    last = esbi(fit, intervals=False).stock_recruit_data.iloc[-1]
    assert (last["year"], last["recruit_year"]) == (2007, 2009)
    assert last["wild_recruits"] == pytest.approx(fit.series("wild_recruits")["estimate"][2009])


@pytest.mark.slow
def test_a_wild_stock(without_history):
    changes = {"initial.wild_fraction": None, "recruitment.stocked": None, "esbi": None}
    fit = scaa.fit(without_history.with_settings(changes))
    result = esbi(fit, intervals=False)
    np.testing.assert_allclose(assessed(result.table)["esbi"], fit.series("ssb")["estimate"])
    assert "the RPI is 1" in result.warnings[0]
    with pytest.raises(InputError, match="no hatchery fish"):
        esbi(fit, stocking="any.csv")


def test_another_lakes_fish_never_get_lake_michigans_strains(wiim_fit):
    with pytest.raises(InputError, match="no table of their strains"):
        esbi(with_settings(wiim_fit, {"esbi": None}))


def test_the_esbi_command(wiim_fit, wiim, tmp_path, capsys):
    scaa.save(wiim_fit, tmp_path / "fit", report=False)
    options = ["--rpi", "Seneca Lake=2", "--wild-rpi", 2.56, "--no-intervals"]
    assert status("esbi", tmp_path / "fit", *options) == 0
    assert "split by the strain shares" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "fit" / "esbi" / "esbi.csv")
    assert list(table)[:6] == ["year", "strain", "spawning_biomass", "esbi", "lower", "upper"]
    scale = np.where(table["strain"] == "Seneca Lake", 2 / 2.56, 1)
    np.testing.assert_allclose(table["esbi"], wiim.table["esbi"] * scale)
    totals = pd.read_csv(tmp_path / "fit" / "esbi" / "esbi_totals.csv")
    np.testing.assert_allclose(table.groupby("year")["esbi"].sum(), totals["esbi"])
    summary = json.loads((tmp_path / "fit" / "esbi" / "summary.json").read_bytes())
    assert summary["fit_objective"] == wiim_fit.objective
    assert status("esbi", tmp_path / "fit", "--rpi", "Seneca=2,5") == 2


def test_a_fit_that_did_not_converge(wiim_fit, tmp_path, capsys):
    failed = replace(wiim_fit, summary=wiim_fit.summary | {"converged": False})
    scaa.save(failed, tmp_path / "fit", report=False)
    assert status("esbi", tmp_path / "fit", "--out", tmp_path / "out") == 3
    assert "NOT CONVERGED" in capsys.readouterr().out
    assert json.loads((tmp_path / "out" / "summary.json").read_bytes())["converged"] is False
    assert pd.read_csv(tmp_path / "out" / "esbi.csv")["lower"].isna().all()


def test_the_rpi_command(tmp_path):
    assert status("rpi", "--out", tmp_path / "out") == 0
    table = pd.read_csv(tmp_path / "out" / "rpi.csv")
    assert list(table) == ["study", "strain", "basis", "observed", "expected", "rpi"]
    assert not table.duplicated(["study", "strain", "basis"]).any()
    regions = pd.read_csv(tmp_path / "out" / "rpi_by_region.csv", index_col=[0, 1, 2, 3])["rpi"]
    assert round(regions["northern", "Larson 2021", "Seneca Lake", "model"], 2) == 4.11
