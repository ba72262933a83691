"""Derivatives at the optimum, against refits that share none of their code."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa import InputError
from scaa.cli.main import main
from scaa.report.related import open_result
from scaa.report.studies.section import study_blocks
from scaa.studies.influence.numbers import cell_numbers, scaled, setting_numbers
from scaa.studies.influence.quantities import chosen_quantities, reported
from tests.studies.small import FLEET_AGES, INDEX, small_spec

TARGET = {"advice.target_spr": 0.4}


def by_refits(fit, number, quantities, step=1e-3):
    """Central differences, or one-sided ones at the end of a number's range."""
    ends = {}
    for side in (step, -step):
        try:
            refit = scaa.fit(scaled(fit.spec, number, 1 + side), start=fit)
        except InputError:
            side, refit = 0, fit
        assert refit.converged
        ends[side] = np.array([reported(refit, each) for each in quantities])
    if len(ends) == 1:
        return by_refits(fit, number, quantities, step / 100) if step > 1e-6 else np.nan
    return np.log(ends[max(ends)] / ends[min(ends)]) / (max(ends) - min(ends))


def assert_agrees_with_refits(fit, study, settings=None):
    """For every setting that matters, or this many, and each table's cell that matters most."""
    names, table = list(study.summary["values"]), study.tables["influence"]
    quantities = chosen_quantities(fit, names)
    assert [reported(fit, each) for each in quantities] == approx(
        list(study.summary["values"].values())
    )
    found = table["elasticity"].to_numpy().reshape(len(names), -1).T
    size, numbers = np.nan_to_num(np.abs(found).max(axis=1)), list(setting_numbers(fit.spec))
    chosen = [at for at in np.argsort(-size[: len(numbers)]) if size[at] > 1e-3][:settings]
    for path in fit.spec.tables:
        if cells := cell_numbers(fit.spec, path):
            chosen.append(len(numbers) + size[len(numbers) :][: len(cells)].argmax())
            numbers += cells
    worst = 0.0
    for at in chosen:
        expected = by_refits(fit, numbers[at], quantities)
        assert found[at] == approx(expected, abs=1e-3, rel=1e-3), numbers[at]
        worst = max(worst, np.abs(found[at] - expected).max())
    print(f"{fit.spec.name}: {len(chosen)} numbers, largest difference {worst:.1e}")
    assert len(chosen) > 8


@pytest.fixture(scope="module")
def fit():
    return scaa.fit(small_spec().with_settings(TARGET))


@pytest.fixture(scope="module")
def study(fit):
    return scaa.influence(fit, verify=2)


def test_elasticities_agree_with_refits(fit, study):
    assert_agrees_with_refits(fit, study, settings=6)


def test_every_cell_agrees_with_its_own_difference(fit, study):
    """Cells are changed in groups, and none may get another's share."""
    table = study.tables["influence"].query(
        f"quantity == 'ssb' and setting == '{FLEET_AGES}.observed'"
    )
    quantities, cells = (
        chosen_quantities(fit, ["ssb"]),
        cell_numbers(fit.spec, f"{FLEET_AGES}.observed"),
    )
    expected = [by_refits(fit, cell, quantities)[0] if cell.value else 0 for cell in cells[-16:]]
    assert table["elasticity"].tolist()[-16:] == approx(expected, abs=1e-5)


def test_known_elasticities(study):
    drivers = study.tables["drivers"].set_index(["quantity", "setting"])["elasticity"]
    assert drivers["ssb", "biology.female_fraction"] == approx(1, abs=1e-6)
    assert drivers["total_limit", "biology.female_fraction"] == approx(0, abs=1e-6)
    # Catchability takes up any change of an index's unit.
    assert drivers["ssb", f"{INDEX}.observed"] == approx(0, abs=1e-4)


def test_leaving_out_is_minus_the_elasticity_to_the_weight(fit, study):
    table = study.tables["leave_out"].query("quantity == 'ssb'")
    own = table[table["source"] == INDEX]
    emphasis = study.tables["influence"].query(
        f"quantity == 'ssb' and setting == '{INDEX}.emphasis'"
    )
    whole, yearly = own[own["year"].isna()], own[own["year"].notna()]
    assert whole["weight_elasticity"].item() == approx(emphasis["elasticity"].item(), abs=1e-6)
    assert yearly["change"].sum() == approx(whole["change"].item())
    index = fit.spec.table(f"{INDEX}.observed")
    changes = []
    for year in yearly["year"]:
        spec = fit.spec.with_tables({f"{INDEX}.observed": index.drop(year)})
        ssb = scaa.fit(spec, start=fit).series("ssb")["estimate"].iloc[-1]
        changes.append(ssb / study.summary["values"]["ssb"] - 1)
    assert np.corrcoef(changes, yearly["change"])[0, 1] > 0.95


def test_verify_shows_both_figures(study):
    table = study.tables["verified"]
    assert table["run"].nunique() == 4 and set(table["kind"]) == {"elasticity", "leave_out"}
    checked = table[table["kind"] == "elasticity"]
    assert checked["estimate"].tolist() == approx(checked["refit"].tolist(), abs=1e-3)
    assert "local estimates" in study.summary["notes"][0]


def test_bad_input(fit):
    with pytest.raises(InputError, match="Did you mean 'recruits'"):
        scaa.influence(fit, quantities=["recruit"])
    with pytest.raises(InputError, match="only a yearly quantity takes a year"):
        scaa.influence(fit, quantities=["ssb[1800]"])
    with pytest.raises(InputError, match="needs stocked fish"):
        scaa.influence(fit, quantities=["esbi"])
    failed = replace(fit, summary=fit.summary | {"converged": False, "warnings": ["Too flat."]})
    with pytest.raises(InputError, match=r"did not converge.*Too flat"):
        scaa.influence(failed)


def test_the_command_and_the_report(fit, tmp_path, capsys):
    scaa.save(fit, tmp_path / "fit", report=False)
    with pytest.raises(SystemExit) as stop:
        main(["influence", str(tmp_path / "fit")])
    assert stop.value.code == 0 and "local estimates" in capsys.readouterr().out
    folder = tmp_path / "fit" / "influence"
    table = pd.read_csv(folder / "influence.csv")
    assert list(table)[:5] == ["quantity", "setting", "year", "age", "elasticity"]
    assert set(table["quantity"]) == {"ssb", "z_report", "total_limit"}
    assert json.loads((folder / "summary.json").read_bytes())["fit_objective"] == fit.objective
    blocks = list(study_blocks(open_result(folder)))
    assert "advice.target_spr" in str(blocks[0]) and "observation that matters most" in str(blocks)
    assert (folder / "tornado.png").is_file() and (folder / "leave_out.png").is_file()


@pytest.mark.slow
def test_other_quantities_and_an_active_bound(fit):
    bounded = {
        "fleets.nets.selectivity.slope.upper": 0.8
        * fit.parameters.at["fleets.nets.selectivity.slope", "estimate"]
    }
    bounded["fleets.nets.selectivity.slope.start"] = 1.0
    fit = scaa.fit(fit.spec.with_settings(bounded), start=fit)
    names = [
        "f_target",
        "f_0.1",
        "limit.nets",
        f"recruits[{fit.spec.years[3]}]",
        "surveys.trawl.catchability",
    ]
    study = scaa.influence(fit, quantities=names)
    rows = study.tables["influence"].query("setting == 'fleets.nets.selectivity.slope.upper'")
    assert rows["elasticity"].abs().max() > 0.01
    assert "influence_on_bound" in {each.code for each in study.findings}
    assert_agrees_with_refits(fit, study)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(pytest.param(name, marks=pytest.mark.exhaustive) for name in ("wiim", "whitefish")),
        "asap",
        "laplace",
    ],
)
def test_real_models_agree_with_refits(request, name):
    if name == "wiim":
        fit = request.getfixturevalue("wiim_fit")
    elif name == "laplace":
        fit = scaa.fit(small_spec().with_settings(TARGET | {"recruitment.wild.vary.random": True}))
    elif name == "whitefish":
        data = request.getfixturevalue("shared") / "whitefish_wfm03"
        fit = scaa.fit(scaa.load("wfm03", data=data, settings=TARGET))
    else:
        case = request.getfixturevalue("shared") / "asap/cases/simple_dlog_discards/asap3.dat"
        fit = scaa.fit(scaa.load(case, settings=TARGET))
    assert_agrees_with_refits(fit, scaa.influence(fit), settings=30)


@pytest.mark.slow
def test_an_esbi_that_cannot_be_worked_out_leaves_the_drivers_of_the_limit(wiim_fit):
    strains = wiim_fit.spec.table("esbi.stocking").rename(columns={"Seneca Lake": "Other"})
    spec = wiim_fit.spec.with_settings({"esbi.rpi": {"Other": 2.0}})
    lacking = replace(wiim_fit, spec=spec.with_tables({"esbi.stocking": strains}))
    study = scaa.influence(lacking)
    assert list(study.summary["values"]) == ["ssb", "z_report", "total_limit"]
    drivers = {row["setting"]: row["elasticity"] for row in study.summary["drivers"]["total_limit"]}
    (target,) = (x for x in setting_numbers(spec) if x.setting == "advice.target_mortality")
    expected = by_refits(wiim_fit, target, chosen_quantities(wiim_fit, ["total_limit"]))
    assert drivers[target.setting] == approx(expected[0], rel=1e-3)
    (left_out,) = (each for each in study.findings if each.code == "quantity_left_out")
    assert left_out.headline.startswith("esbi") and "esbi.wild_rpi" in left_out.message
    with pytest.raises(InputError, match=r"esbi\.wild_rpi"):
        scaa.influence(lacking, quantities=["esbi"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault", [{"advice.recent_years": 99}, {"advice.recruitment_years": [2015, 2030]}]
)
def test_a_limit_that_cannot_be_worked_out_leaves_the_rest(fit, study, fault):
    rest = scaa.influence(replace(fit, spec=fit.spec.with_settings(fault)))
    assert rest.summary["values"] == approx(
        {name: study.summary["values"][name] for name in ("ssb", "z_report")}
    )
    assert any("total_limit is left out" in x and next(iter(fault)) in x for x in rest.warnings)
