"""docs/learn/samples-to-limit.md, run as it is printed."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa.inputs.errors import error_factors

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "samples_to_limit"
TEXT = (ROOT / "docs" / "learn" / "samples-to-limit.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)


@pytest.mark.slow
def test_the_commands_lead_from_samples_to_the_true_limits(tmp_path, monkeypatch, command):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "copy"))
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(line)
        status, text = command(*arguments)
        assert (program, status) == ("scaa", 0), f"{line}\n{text}"

    # The same steps in Python give the same model, with the same sampling error.
    spec, true_limit = runpy.run_path("replicate.py")["replicate"](1)
    saved = scaa.open("fit").spec
    for path, table in saved.tables.items():
        assert spec.tables[path].values == approx(table.values, rel=1e-5, nan_ok=True), path
    factors, of_saved = error_factors(spec), error_factors(saved)
    assert factors.keys() == of_saved.keys() and len(factors) == 6
    for source, tables in of_saved.items():
        assert factors[source] == {k: approx(v, rel=1e-3, abs=1e-7) for k, v in tables.items()}
    assert of_saved["growth (survey_fish.csv)"].keys() == {
        "biology.length",
        "biology.weight",
        "mortality.lamprey",
    }

    limits = pd.read_csv("fit/advice/limits.csv", index_col="fleet")
    truth = json.loads(Path("simulated/truth.json").read_bytes())
    assert true_limit == approx(sum(truth["limits"].values()), rel=1e-4)
    for fleet, true in truth["limits"].items():
        limit, lower, upper = limits.loc[fleet, ["limit", "lower", "upper"]]
        assert lower < true < upper
        row = re.search(rf"^\| {fleet} \|(.*)", TEXT, re.MULTILINE)[1]
        printed = [float(cell.replace(",", "")) for cell in re.findall(r"[\d,]+", row)]
        assert (printed[0], printed[3]) == approx((limit, true), rel=0.002)
        # Other versions of NumPy may give other draws.
        assert printed[1:3] == approx([lower, upper], rel=0.05)
    points = pd.read_csv("fit/advice/reference_points.csv", index_col="quantity")
    for name in ("ssbr", "ssbr_target"):
        assert points.at[name, "lower"] < truth[name] < points.at[name, "upper"]

    future = pd.read_csv("fit/projection/projection.csv").set_index(
        ["scenario", "year", "quantity"]
    )
    assert future.at[("at_limit", 2025, "yield"), "estimate"] == approx(limits["limit"].sum())
    larger = pd.read_csv("size-limit/limits.csv", index_col="fleet")
    mean_weight = [(each["limit"] / each["landed_fish"])["angling"] for each in (limits, larger)]
    assert mean_weight[1] > 1.1 * mean_weight[0]


def test_the_printed_settings_are_those_of_the_model_file():
    (printed,) = blocks("toml")
    assert (EXAMPLE / "model.toml").read_text(encoding="utf-8").endswith(printed)


def test_the_samples_are_those_of_their_generator():
    tables, truth = runpy.run_path(str(EXAMPLE / "simulate.py"))["simulate"]()
    for name, table in tables.items():
        saved = (EXAMPLE / "simulated" / f"{name}.csv").read_text(encoding="utf-8")
        assert saved.splitlines() == table.to_csv(index=False).splitlines(), name
    saved = json.loads((EXAMPLE / "simulated" / "truth.json").read_bytes())
    assert saved["limits"] == approx(truth["limits"], rel=1e-4)
