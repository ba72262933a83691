"""The manual's commands, run as they are printed."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import scaa
from scaa.cli.main import main

DOCS = Path(__file__).resolve().parents[2] / "docs"


def run(command):
    with pytest.raises(SystemExit) as stop:
        main(shlex.split(command)[1:])
    return stop.value.code


def follow(page, toml_file=None):
    """Runs a page's console and Python blocks, and saves its TOML block, in order."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for language, block in re.findall(r"```(console|toml|python)\n(.*?)```", text, re.DOTALL):
        if language == "toml":
            Path(toml_file).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        else:
            for command in re.findall(r"^\$ (.*)", block, re.MULTILINE):
                assert run(command) == 0, command


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_tutorial():
    follow("learn/tutorial.md")
    assert summary("results/wiim")["objective"] != summary("results/half-lamprey")["objective"]
    report = Path("results/wiim/report.html").read_text(encoding="utf-8")
    assert all(word in report for word in ("Mohn", "ESBI", "limit"))


@pytest.mark.slow
def test_own_stock():
    follow("learn/own-stock.md", "my-stock/simple.toml")
    assert summary("results/simple")["converged"]


def test_python_example():
    follow("outputs.md")
    assert scaa.open("results/half-lamprey").spec.settings.mortality.lamprey_scale == 0.5


def test_a_fit_writes_its_contract_and_opens_whole(wiim_fit, capsys):
    assert run("scaa fit wiim --no-report --out here") == 0
    assert "recreational has no catch or effort data" in capsys.readouterr().out
    keys = {"format_version", "converged", "objective", "components", "max_gradient"}
    assert keys | {"n_parameters", "warnings", "versions", "input_hashes"} <= set(summary("here"))
    assert not Path("here/report.html").exists()
    series = pd.read_csv("here/timeseries.csv")
    assert list(series) == ["year", "quantity", "estimate", "se", "lower", "upper"]
    assert list(pd.read_csv("here/parameters.csv"))[:3] == ["name", "estimate", "se"]
    for name in ("N", "Z", "N_wild", "S_spawn", "Mat_WatSp", "F_recreational", "F_commercial"):
        assert list(pd.read_csv(f"here/matrices/{name}.csv")) == [
            "year",
            *map(str, range(1, 20)),
            "20+",
        ]
    opened = scaa.open("here")
    assert opened.dataset.equals(wiim_fit.dataset) and opened.summary == wiim_fit.summary
    assert opened.spec.to_document() == wiim_fit.spec.to_document()


def test_a_table_saved_by_a_european_spreadsheet_gives_the_same_fit(wiim_fit):
    assert run("scaa init wiim copy") == 0
    table = Path("copy/data/wiim_weight_kg.csv")
    weights = (
        pd.read_csv(table)
        .iloc[::-1]
        .rename(columns=lambda c: f"Age {c}".replace("Age year", "Year"))
    )
    saved = weights.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    table.write_bytes(f"Poids à l'âge\r\n\r\n{saved}".encode("cp1252"))
    assert run("scaa fit copy/model.toml --no-report") == 0
    assert summary("results/copy")["objective"] == wiim_fit.objective


def test_exit_statuses(capsys):
    assert run("scaa fit wim") == 2
    assert capsys.readouterr().err.count("\n") == 1
    Path("mine").mkdir()
    Path("mine/thesis.doc").touch()
    assert run("scaa fit wiim --out mine") == 2
    assert [file.name for file in Path("mine").iterdir()] == ["thesis.doc"]
    stopped = "--set fitting.max_iterations=1 --set fitting.search=false"
    assert run(f"scaa fit wiim --no-report --out failed {stopped}") == 3
    assert "NOT CONVERGED" in capsys.readouterr().out and summary("failed")["converged"] is False
