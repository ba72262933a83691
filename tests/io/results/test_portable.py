"""Saved results say nothing about their author's disk, and a project can be moved whole."""

import shutil
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import scaa
from scaa.cli.main import main
from scaa.io.models.shipped import lake_michigan_table, shipped_root
from scaa.io.portable import route
from tests.studies.small import small_spec

PRIVATE = "private_folder"
CODE = "import scaa\n\n@scaa.quantity\ndef old_fish(stock):\n    return stock.N[:, -1]\n"
WEIGHTS = "age,value\n" + "".join(f"{age},{age / 4}\n" for age in range(1, 8))
WEIGHT = "advice.fleets.nets.weight"


def naming(folder, *words):
    """The files in which any of the words stand."""
    found = []
    for file in filter(Path.is_file, folder.rglob("*")):
        content = file.read_bytes()
        if file.suffix == ".xlsx":
            with zipfile.ZipFile(file) as book:
                content = b"".join(map(book.read, book.namelist()))
        if any(str(word).encode() in content for word in words):
            found.append(file.relative_to(folder).as_posix())
    return found


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, words)))
    assert stop.value.code == 0


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / PRIVATE / "stock"
    scaa.convert(small_spec(), folder)
    # The reader makes a note of the last line, in which it names the file.
    (folder / "data" / "weights.csv").write_text(WEIGHTS + "Source: simulated\n")
    return folder


def test_a_fit_names_no_folder_and_finds_its_tables_after_a_move(project, tmp_path):
    weights = str(project / "data" / "weights.csv")
    changes = {"tables": str(project / "data"), "biology.weight": weights}
    changes["sensitivity.scenarios"] = {"again": {"set": {"biology.spawning_weight": weights}}}
    fit = scaa.fit(scaa.load(project, settings=changes))
    assert any("weights.csv" in note for note in fit.summary["table_notes"])
    scaa.save(fit, project / "results", report=False)
    assert naming(project / "results", PRIVATE, tmp_path.name) == []

    moved = Path(shutil.move(project, tmp_path / "elsewhere"))
    assert scaa.open(moved / "results").provenance == fit.provenance
    spec = scaa.load(moved / "results", settings={WEIGHT: "weights.csv"})
    assert spec.table(WEIGHT).iloc[0].tolist() == [age / 4 for age in range(1, 8)]
    assert (scaa.convert(spec, tmp_path / "copy").parent / "data/scenarios/weights.csv").is_file()

    alone = shutil.move(moved / "results", tmp_path / "alone")
    with pytest.raises(scaa.InputError, match=f"{WEIGHT} names.*moved without it.*whole path"):
        scaa.load(alone, settings={WEIGHT: "weights.csv"})
    assert WEIGHT in scaa.load(alone, settings={WEIGHT: str(moved / "data/weights.csv")}).tables


def test_a_fit_saved_outside_its_project_records_no_way_there(project, tmp_path, monkeypatch):
    fit = scaa.fit(project)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    scaa.save(fit, tmp_path / "out", report=False)
    assert naming(tmp_path / "out", PRIVATE) == []
    with pytest.raises(scaa.InputError, match=r"saved outside their project.*whole path"):
        scaa.load(tmp_path / "out", settings={WEIGHT: "weights.csv"})


def test_a_scenario_finds_its_table_from_a_fit_saved_anywhere(project, tmp_path, monkeypatch):
    scenarios = {"sensitivity.scenarios": {"heavy": {"set": {WEIGHT: "weights.csv"}}}}
    fit = scaa.fit(scaa.load(project, settings=scenarios))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    scaa.save(fit, tmp_path / "out", report=False)
    change = scaa.sensitivity(fit).summary["ssb_change"]
    assert scaa.sensitivity(tmp_path / "out").summary["ssb_change"] == pytest.approx(change)


def test_two_tables_of_one_name_in_other_folders_stay_apart(project, tmp_path):
    files = {"biology.weight": tmp_path / "a", "biology.spawning_weight": tmp_path / "b"}
    for folder in files.values():
        folder.mkdir()
        (folder / "weights.csv").write_text(WEIGHTS)
    spec = scaa.load(project, settings={key: str(x / "weights.csv") for key, x in files.items()})
    assert [spec.tables[key].source for key in files] == [".../weights.csv", ".../2/weights.csv"]
    assert tmp_path.name not in str(spec.to_document() | {"folder": ""})


def test_no_way_leads_through_the_folder_of_all_users(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "users" / "a"))
    home = tmp_path / "users" / "a"
    assert route(home / "results", home / "stock" / "data") == "../stock/data"
    assert route(tmp_path / "users" / "b", home / "stock") is None
    assert route(tmp_path / "scratch", home / "stock") is None


def test_a_shipped_models_fit_finds_its_tables_from_anywhere(wiim_fit, tmp_path):
    scaa.save(wiim_fit, tmp_path / "fit", report=False)
    scaa.esbi("published").save(tmp_path / "esbi")
    run("rpi", "--out", tmp_path / "rpi")
    assert naming(tmp_path, shipped_root()) == []
    other = "wi345_lamprey_mortality.csv"
    spec = scaa.load(tmp_path / "fit", settings={"mortality.lamprey": other})
    expected = pd.read_csv(lake_michigan_table(other), index_col=0).to_numpy()
    assert (spec.table("mortality.lamprey").to_numpy() == expected).all()


@pytest.mark.slow
def test_nothing_that_a_command_writes_names_the_authors_folder(project, tmp_path):
    (project / "mine.py").write_text(CODE)
    weights = shutil.copy(project / "data" / "weights.csv", project.parent)
    stocking = shutil.copy(lake_michigan_table("stocked_by_strain.csv"), project.parent)
    out, code = project / "results", ["--with", project / "mine.py"]
    changes = ["--set", f"biology.weight={weights}", "--set", "advice.target_spr=0.4"]
    few = ["--peels", 1, "--points", 3, "--runs", 1, "--replicates", 2, "--workers", 1]
    commands = {
        "old": ["fit", project, *code],
        "new": ["assess", project, *code, *changes, *few, "--previous", out / "old"],
        "advice": ["advise", out / "old", *code, "--set", f"{WEIGHT}={weights}"],
        "bridge": ["bridge", out / "old", out / "new", *code, "--workers", 1],
        "reweight": ["reweight", out / "old", *code],
        "simulated": ["simulate", out / "new", *code],
        "comparison": ["compare", out / "old", out / "new"],
        "esbi": ["esbi", out / "old" / "matrices", "--stocking", stocking],
    }
    for name, words in commands.items():
        run(*words, "--out", out / name)
    fit = scaa.open(out / "old", extensions=project / "mine.py")
    scaa.sample(fit, chains=2, draws=10, warmup=20, max_thin=1).save(out / "posterior")
    scaa.convert(out / "new", out / "copy")
    assert {path.name for path in out.iterdir()} >= {*commands, "posterior", "copy"}
    assert naming(out, PRIVATE, tmp_path.name, shipped_root()) == []
    for name in ("new", "posterior", "reweight/fit"):
        assert Path(scaa.open(out / name).spec.folder).samefile(project / "data")
