import json
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa.api.advice import advise, project
from scaa.report.advice import advice_figures, projection_figures
from tests.advice import small

TARGET = ("--set", "advice.target_mortality=0.45", "--set", "advice.target_age=4")


@pytest.fixture
def folder(small_fit, tmp_path):
    scaa.save(small_fit, tmp_path / "fit", report=False)
    return tmp_path / "fit"


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def test_advise_writes_the_contract_beside_a_saved_fit(wiim_fit, tmp_path, command):
    scaa.save(wiim_fit, tmp_path / "fit", report=False)
    status, text = command("advise", tmp_path / "fit", "--draws", 30)
    written, expected = summary(tmp_path / "fit" / "advice"), advise(wiim_fit, draws=0).summary
    assert status == 0
    for key in ("ssbr", "ssbr_target", "ssbr_at_limit", "limits"):
        assert written[key] == approx(expected[key], rel=1e-12)
    assert written["fit_objective"] == wiim_fit.objective
    assert f"{round(written['limits']['recreational'], -4):,.0f}" in text
    assert "no catch or effort data" in text and "30 draws" in text


def test_set_reads_a_new_table_without_a_refit(folder, tmp_path, command):
    table = pd.DataFrame([small.WEIGHT, 1.5 * small.WEIGHT, small.WEIGHT], columns=small.AGES)
    table.insert(0, "year", [2011, 2012, 2013])
    table.to_csv(tmp_path / "weights.csv", index=False)
    change = f"advice.fleets.trap.weight={tmp_path / 'weights.csv'}"
    command("advise", folder, "--draws", 0, *TARGET, "--out", tmp_path / "plain")
    assert command("advise", folder, "--draws", 0, *TARGET, "--set", change)[0] == 0
    heavier, plain = summary(folder / "advice"), summary(tmp_path / "plain")
    assert heavier["limits"]["trap"] == approx(1.5 * plain["limits"]["trap"])
    assert heavier["settings"]["advice"]["target_age"] == 4


def test_project_takes_scenarios_from_set(folder, command):
    change = "projection.scenarios.quota.catch.trap=[5000, 6000]"
    status, text = command("project", folder / "fit.nc", "--draws", 0, "--set", change)
    table = pd.read_csv(folder / "projection" / "projection.csv")
    assert status == 0 and "quota" in text
    assert table.query("quantity == 'yield.trap'")["estimate"].tolist() == approx([5e3] + [6e3] * 9)


@pytest.mark.parametrize("name", ["advise", "project"])
def test_bad_input_is_one_message_and_writes_nothing(folder, command, name):
    status, text = command(name, folder, "--set", "biology.female_fraction=0.4")
    assert status == 2 and "scaa fit" in text
    assert not (folder / "advice").exists() and not (folder / "projection").exists()
    assert command(name, folder / "absent")[0] == 2
    assert command(name, folder, "--out", folder)[0] == 2
    assert scaa.open(folder).converged


@pytest.mark.parametrize(
    ("name", "kind", "figures"),
    [("advise", "advice", advice_figures), ("project", "projection", projection_figures)],
)
def test_a_fit_that_did_not_converge_is_flagged(small_fit, tmp_path, command, name, kind, figures):
    failed = replace(small_fit, summary=small_fit.summary | {"converged": False})
    scaa.save(failed, tmp_path / "fit", report=False)
    status, text = command(name, tmp_path / "fit", *TARGET)
    written = summary(tmp_path / "fit" / kind)
    assert status == 3 and "NOT CONVERGED" in text
    assert (written["converged"], written["draws"]) == (False, 0)
    assert all("NOT CONVERGED" in each.get_suptitle() for each in figures(tmp_path / "fit" / kind))


@pytest.mark.slow
def test_figures_draw_the_saved_numbers(small_fit, tmp_path):
    advice = advise(
        small_fit, settings=small.SHARES | {"advice.lamprey_scenarios": [0.5]}, draws=20
    )
    scenarios = {"projection.scenarios": {"NA": {}, "_$2$": {"f": 0}}}
    future = project(small_fit, settings=small.SHARES | scenarios, draws=20)
    advice.save(tmp_path / "advice")
    future.save(tmp_path / "projection")
    limits, _, per_recruit = advice_figures(tmp_path / "advice")
    compared, intervals, _ = projection_figures(tmp_path / "projection")
    bar, dot = limits.axes[0].lines[:2]
    drawn = [*dot.get_xdata(), *bar.get_xdata()]
    assert drawn == approx(advice.limits.loc[0, ["limit", "lower", "upper"]].tolist())
    assert per_recruit.axes[0].lines[0].get_ydata() == approx(advice.per_recruit["ssbr"].to_numpy())
    lines = {line.get_label(): np.asarray(line.get_ydata()) for line in compared.axes[0].lines}
    assert lines["NA"] == approx(small.series(future, "NA", "ssb"))
    assert compared.axes[0].get_ylabel() == "Spawning biomass (kg)"
    for figure in (limits, intervals):
        figure.savefig(BytesIO(), format="svg")
    with pytest.raises(scaa.InputError, match="scaa advise"):
        advice_figures(tmp_path / "projection")
