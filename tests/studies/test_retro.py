import numpy as np
import pandas as pd
import pytest

import scaa
from scaa.api.studies import hindcast, retro
from scaa.assessment.simulation import with_new_tables
from scaa.inputs.reading import read_inputs
from scaa.spec.table import Table
from scaa.studies.hindcast import withheld
from tests.studies.small import CATCH, FLEET_AGES, INDEX, SURVEY_AGES, YEARS, M, scaled, small_spec


def assert_peel_equals(study, run, fresh):
    assert fresh.converged
    objective = study.runs.set_index("run").at[run, "objective"]
    assert objective == pytest.approx(fresh.objective, abs=1e-5)
    peel = study.tables["timeseries"].query("run == @run and quantity != 'esbi'")
    for column, tolerance in (("estimate", 1e-5), ("se", 1e-4)):
        assert peel[column].to_numpy() == pytest.approx(fresh.timeseries[column], rel=tolerance)


@pytest.mark.slow
def test_a_peel_equals_a_fresh_fit_to_files_that_were_cut(wiim_fit, tmp_path):
    model = scaa.init("wiim", tmp_path)
    # Fish of the 2013 year class are age 1 in 2014.
    last_rows, cut = {"year": 2014, "first_year": 2014, "year_class": 2013}, []
    for file in (tmp_path / "data").glob("*.csv"):
        table = pd.read_csv(file, dtype=str, keep_default_na=False)
        if (key := table.columns[0]) in last_rows and file.name != "stocked_by_strain.csv":
            table[table[key].astype(int) <= last_rows[key]].to_csv(file, index=False)
            cut.append(file.name)
    assert {"wiim_origin_counts.csv", "stocked_yearlings.csv", "wiim_weight_kg.csv"} <= set(cut)
    fresh = scaa.fit(scaa.load(model, settings={"last_year": 2014}))
    assert not any("Rows outside" in warning for warning in fresh.warnings)
    study = retro(wiim_fit, peels=3)
    assert_peel_equals(study, "peel_3", fresh)
    assert any("year class" in warning for warning in study.warnings)


@pytest.mark.slow
def test_a_peel_moves_the_settings_that_name_years(small):
    curve = {"inflection": {"start": 3}}
    early = {
        "curves": {"old": curve},
        "fleets.nets.selectivity": {"blocks": {"2001": "old"}},
        "surveys.trawl.catchability.vary": {"kind": "blocks", "years": [2010]},
        "fleets.nets.gap_years": {"2017": [2016]},
    }
    late = {
        "curves": {"old": curve, "new": curve},
        "fleets.nets.selectivity": {"blocks": {"2001": "old", "2018": "new"}},
        "surveys.trawl.catchability.vary": {"kind": "blocks", "years": [2010, 2019]},
        "fleets.nets.gap_years": {"2017": [2016, 2018]},
        "recruitment.wild.vary.until": 2019,
    }
    study = retro(scaa.fit(small.spec.with_settings(late)), peels=3)
    short = small.spec.with_tables({k: small.spec.table(k).loc[:2017] for k in small.spec.tables})
    assert_peel_equals(study, "peel_3", scaa.fit(short.with_settings(early | {"last_year": 2017})))


def test_peels_compile_nothing(small, monkeypatch):
    retro(small, peels=1)
    monkeypatch.setattr("scaa.compiled.evaluator.programs", None)
    assert retro(small, peels=3).summary["n_converged"] == 3


def test_mohns_rho_is_the_mean_relative_difference_in_each_peels_last_year(small):
    study = retro(small, peels=2)
    full, differences = small.series("ssb")["estimate"], []
    for year in (2019, 2018):
        peel = scaa.fit(small.spec.with_settings({"last_year": year}), start=small)
        differences.append(peel.series("ssb").at[year, "estimate"] / full[year] - 1)
    assert study.summary["mohns_rho"]["ssb"] == pytest.approx(np.mean(differences))
    assert study.runs["last_year"].tolist() == [2020, 2019, 2018]
    assert study.runs["warnings"].tolist() == [""] * 3


def test_unreported_catch_gives_a_pattern_and_clean_data_none():
    clean, unreported, warnings = [], [], []
    for seed in range(4):
        spec = small_spec(seed).with_settings({f"{M}.prior.log_sd": 0.01})
        clean.append(retro(spec).summary["mohns_rho"]["ssb"])
        study = retro(scaled(spec, CATCH, 1 / 3, 2014))
        unreported.append(study.summary["mohns_rho"]["ssb"])
        warnings.append(study.warnings)
    assert abs(np.mean(clean)) < 0.05
    assert np.abs(clean).max() < 0.15
    assert min(unreported) > np.abs(clean).max()
    assert np.mean(unreported) > 0.2
    assert "revised down" in warnings[np.argmax(unreported)][0]


def test_a_failed_peel_is_marked_and_stays_out_of_rho(small, monkeypatch):
    from scaa.studies import retro as module

    whole, refit = retro(small, peels=2), module.best_refit

    def stalling(base, spec):
        if spec.years[-1] == 2018:
            spec = spec.with_settings({"fitting": {"max_iterations": 1, "search": False}})
        return refit(base, spec)

    monkeypatch.setattr(module, "best_refit", stalling)
    study = retro(small, peels=2)
    assert study.runs["converged"].tolist() == [True, True, False]
    assert study.summary["failed"] == ["peel_2"]
    assert "1 of 2 runs failed" in study.warnings[0]
    assert "peel_2" not in set(study.tables["timeseries"]["run"])
    first = whole.tables["peels"].query("run == 'peel_1' and quantity == 'ssb'")
    assert study.summary["mohns_rho"]["ssb"] == first["relative_difference"].item()


def test_what_the_base_fit_held_stays_held(small):
    study = retro(scaa.fit(small.spec, hold={M: 0.4}), peels=1)
    series = study.tables["timeseries"].query("run == 'peel_1' and quantity == 'm_report'")
    assert series["estimate"].to_numpy() == pytest.approx(0.4)


@pytest.mark.parametrize("peels", [0, 19, 2.5])
def test_impossible_peels_are_refused(small, peels):
    with pytest.raises(scaa.InputError, match="peels"):
        retro(small, peels=peels)


def test_a_hindcast_cannot_see_what_it_predicts(small):
    honest = hindcast(small, peels=1, horizon=2).tables["predictions"].set_index("name")
    spec = scaled(small.spec, INDEX, 5, 2019)
    for name in (FLEET_AGES, SURVEY_AGES):
        ages = spec.table(f"{name}.observed")
        ages.loc[2019:] = ages.loc[2019:].to_numpy()[:, ::-1]
        spec = spec.with_tables({f"{name}.observed": ages})
    altered = hindcast(spec, peels=1, horizon=2).tables["predictions"].set_index("name")
    assert set(honest.index) == {INDEX, FLEET_AGES, SURVEY_AGES}
    assert altered["predicted"].to_numpy() == pytest.approx(honest["predicted"], rel=1e-5)
    assert altered.at[INDEX, "observed"] == pytest.approx(5 * honest.at[INDEX, "observed"])


def test_mase_is_the_models_error_over_that_of_the_last_observation(small):
    study = hindcast(small, peels=8)
    logs = np.log(small.spec.table(f"{INDEX}.observed")["value"])
    predicted = study.tables["predictions"].query("name == @INDEX").set_index("year")["predicted"]
    error = (logs - np.log(predicted)).dropna().abs()
    assert error.index.tolist() == list(range(2013, 2021))
    assert study.summary["mase"][INDEX] == pytest.approx(
        error.mean() / logs.diff().loc[2013:].abs().mean()
    )
    assert np.mean(list(study.summary["mase"].values())) < 1  # the model is the true one


def test_origin_counts_are_withheld_too(wiim_fit):
    recruits = read_inputs(withheld(wiim_fit, 2013, 2015)).recruits
    assert recruits.years[recruits.origin_counts.any(axis=1)].max() == 2013
    assert recruits.stocked[-1] > 0


@pytest.mark.slow
def test_catch_is_predicted_from_effort_and_free_recruits_stay_as_they_were(small):
    effort = Table(YEARS, ("value",), small.array("intensity")[0] * 1000)
    changes = {
        "fleets.nets.catchability.vary": {"kind": "white_noise", "sd": 0.1},
        "recruitment.wild.vary": {"kind": "free"},
    }
    base = scaa.fit(with_new_tables(small.spec, {"fleets.nets.effort": effort}, changes))
    assert not read_inputs(withheld(base, 2018, 2019)).totals[CATCH].used[-1]
    study = hindcast(base, peels=3)
    assert study.summary["n_converged"] == 3
    rows = study.tables["predictions"].query("name == @CATCH")
    assert set(rows["kind"]) == {"catch_per_effort"}
    assert rows["error"].abs().max() < 0.4
