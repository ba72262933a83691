"""Results are written whole or not at all, and nobody's files are lost."""

import csv
import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scaa.io.results import folder
from scaa.io.results.contents import MARKER
from scaa.io.results.destination import recover
from scaa.io.results.folder import adopt, check_output, results_folder
from scaa.io.results.writing import safe_name, write_csv, write_file, write_json
from scaa.spec.errors import InputError

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, links or modes")
OURS = ("summary.json", "matrices/N.csv")
THEIRS = {"notes.txt": "mine", "matrices/mine.csv": "mine", "esbi/esbi.csv": "later"}


def run(out, text, names=OURS, kind="fit"):
    with results_folder(out, kind) as staging:
        for name in names:
            write_file(staging / name, text)


def content(out):
    files = (path for path in out.rglob("*") if path.is_file() and path.name != MARKER)
    return {path.relative_to(out).as_posix(): path.read_text("utf-8") for path in files}


def results(text):
    return dict.fromkeys(OURS, text) | THEIRS


def used_folder(out):
    run(out, "old")
    run(out / "esbi", "later", ["esbi.csv"], "esbi")
    for name in ("notes.txt", "matrices/mine.csv"):
        (out / name).write_text("mine", "utf-8")
    return out


@pytest.fixture
def out(tmp_path):
    return used_folder(tmp_path / "results" / "fit")


@pytest.mark.parametrize("plain_disk", [False, True])
def test_a_new_run_replaces_ours_and_keeps_theirs(out, monkeypatch, plain_disk):
    def refuse(*_):
        raise OSError(errno.EPERM, "no hard links")

    if plain_disk:
        monkeypatch.setattr(folder, "exchange", lambda *_: False)
        monkeypatch.setattr(os, "link", refuse)
    run(out, "new", [*OURS, "report.html"])
    run(out, "newer")
    assert content(out) == results("newer")
    assert os.listdir(out.parent) == ["fit"]
    check_output(out / "esbi", "esbi")


def test_their_file_gives_way_to_a_result_of_the_same_name(out):
    run(out, "new", [*OURS, "notes.txt"])
    assert content(out) == results("new") | {"notes.txt": "new", "notes.kept1.txt": "mine"}


def test_a_file_added_just_before_the_swap_is_kept(out, monkeypatch):
    def late(*_):
        (out / "late.txt").write_text("mine", "utf-8")
        return False

    monkeypatch.setattr(folder, "exchange", late)
    run(out, "new")
    assert content(out) == results("new") | {"late.txt": "mine"}


def test_an_adopted_report_does_not_outlive_its_fit(out):
    write_file(out / "report.html", "about the old fit")
    adopt(out / "report.html")
    run(out, "new")
    assert content(out) == results("new")


def test_folders_that_are_not_ours(out, tmp_path, monkeypatch):
    for place, kind, cause in [
        (out.parent, "fit", "not a folder of scaa results"),
        (out, "retro", "results of 'fit'"),
        (out / "notes.txt", "fit", "is a file"),
        (out / "notes.txt" / "a" / "b", "fit", "notes.txt is a file"),
    ]:
        with pytest.raises(InputError, match=cause):
            check_output(place, kind)
        with pytest.raises(InputError, match=cause):
            run(place, "new", kind=kind)
    monkeypatch.chdir(out / "matrices")
    for place in (".", ".."):
        with pytest.raises(InputError, match="you are working in"):
            run(place, "new")
    assert content(out) == results("old")
    check_output(tmp_path / "a" / "b", "fit")
    assert not (tmp_path / "a").exists()


def test_an_empty_folder_is_ours(tmp_path):
    (tmp_path / "Thumbs.db").touch()
    run(tmp_path, "new", ["a.csv"])
    assert content(tmp_path) == {"a.csv": "new", "Thumbs.db": ""}


def test_an_error_while_writing_changes_nothing(out):
    with pytest.raises(KeyboardInterrupt), results_folder(out, "fit") as staging:
        write_file(staging / "summary.json", "new")
        raise KeyboardInterrupt
    assert content(out) == results("old")
    assert os.listdir(out.parent) == ["fit"]


def test_a_full_disk(out, monkeypatch):
    def full(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError) as raised:
        run(out, "new")
    assert str(raised.value).startswith(f"Cannot write {out}: the disk is full")
    with pytest.raises(InputError, match="disk is full"):
        write_file(out / "summary.json", "new")
    assert content(out) == results("old")


def test_a_file_open_in_excel_costs_neither_run(out, monkeypatch):
    def rename(source, destination):
        if source == out:
            raise PermissionError(errno.EACCES, "used by another process")
        os.rename(source, destination)

    monkeypatch.setattr(folder, "exchange", lambda *_: False)
    monkeypatch.setattr(folder, "rename", rename)
    with pytest.raises(InputError, match=r"Excel.*new results are in .*fit-new1"):
        run(out, "new")
    assert content(out) == results("old")
    assert content(out.with_name("fit-new1")) == results("new")


def test_a_file_open_in_excel_is_noticed_early(out, monkeypatch):
    (out / "results.xlsx").touch()
    real = Path.open

    def locked(path, *arguments, **options):
        if path.suffix == ".xlsx":
            raise PermissionError(errno.EACCES, "used by another process")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match=r"results\.xlsx.*Excel"):
        check_output(out, "fit")


def test_two_runs_cannot_write_at_once(out):
    with results_folder(out, "fit") as staging:
        write_file(staging / "summary.json", "first")
        with pytest.raises(InputError, match="Another run"):
            run(out, "second")
    assert content(out)["summary.json"] == "first"


@posix
def test_links_stay_links(out, tmp_path):
    write_file(tmp_path / "data" / "catch.csv", "data")
    (out / "data").symlink_to(tmp_path / "data")
    (tmp_path / "latest").symlink_to(out)
    run(tmp_path / "latest", "new")
    assert (tmp_path / "latest").is_symlink() and (out / "data").is_symlink()
    assert (out / "summary.json").read_text("utf-8") == "new"
    assert content(tmp_path / "data") == {"catch.csv": "data"}
    (tmp_path / "broken").symlink_to(tmp_path / "nowhere")
    with pytest.raises(InputError, match="is a link to"):
        check_output(tmp_path / "broken", "fit")


# Run n writes into folder n and is killed just before its nth change to the disk.
KILLED_RUNS = """
import os, signal, sys, tempfile
from pathlib import Path
from scaa.io.results import folder
from scaa.io.results.writing import write_file

CHANGES = {"open", "os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir", "os.chmod"}
tempfile.tempdir = sys.argv[3]
if sys.argv[2] == "two renames":
    folder.exchange = lambda *_: False

def count_down(event, arguments):
    global left
    if event in CHANGES and not (event == "open" and arguments[1] in ("r", None)):
        left -= 1
        if left < 0:
            os.kill(os.getpid(), signal.SIGKILL)

for left in range(len(os.listdir(sys.argv[1]))):
    if os.fork() == 0:
        out = Path(sys.argv[1], str(left), "fit")
        sys.addaudithook(count_down)
        with folder.results_folder(out, "fit") as staging:
            for name in ("summary.json", "matrices/N.csv"):
                write_file(staging / name, "new")
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    print(status, flush=True)
    if status == 0:
        break
"""


@posix
@pytest.mark.parametrize("swap", ["exchange", "two renames"])
def test_a_kill_at_every_step_leaves_whole_results(tmp_path, tmp_path_factory, swap):
    outs = [used_folder(tmp_path / str(step) / "fit") for step in range(100)]
    command = [sys.executable, "-c", KILLED_RUNS, tmp_path, swap, tmp_path_factory.mktemp("drafts")]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    *killed, finished = map(int, printed.split())
    assert finished == 0 and set(killed) == {-signal.SIGKILL}
    outs = outs[: len(killed)]
    absent = [out for out in outs if not out.exists()]
    assert len(absent) == 1 if swap == "two renames" else len(absent) <= (not can_swap(tmp_path))
    for out in absent:
        recover(out)
    states = [content(out) for out in outs]
    assert all(state in (results("old"), results("new")) for state in states)
    assert (states[0], states[-1]) == (results("old"), results("new"))
    for out in outs:
        run(out, "next")
        assert content(out) == results("next")
        assert os.listdir(out.parent) == ["fit"]


def can_swap(parent):
    for name in "ab":
        (parent / name).mkdir()
    return folder.exchange(parent / "a", parent / "b")


def test_csv_keeps_precision_and_defuses_formulas(tmp_path):
    frame = pd.DataFrame(
        {"=x": [0.1 + 0.2, -1.5], "name": pd.Categorical(["@SUM(A1)", "Rivière"])},
        index=pd.Index(["+a", "b\r=1"], name="-key"),
    ).reset_index()
    before = frame.copy()
    write_csv(frame, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["'-key", "'=x", "name"],
            ["'+a", "0.30000000000000004", "'@SUM(A1)"],
            ["b\r=1", "-1.5", "Rivière"],
        ]
    pd.testing.assert_frame_equal(frame, before)


def test_json_is_strict(tmp_path):
    data = {np.int64(3): np.array([1.5, np.nan]), "b": (np.float32("inf"), np.True_, pd.NA)}
    write_json(data, tmp_path / "a.json")
    read = json.loads((tmp_path / "a.json").read_bytes())
    assert read == {"3": [1.5, None], "b": [None, True, None]}


def test_safe_names():
    assert [safe_name(name) for name in ("recreational", "gill_2")] == ["recreational", "gill_2"]
    names = ["gill", "Gill", "GILL", "a/b", "a_b", "a\\b", "../x", "..", "", "con", "NUL.txt"]
    names += ["C:x", "x.", "x ", "é", "è", "x" * 300, "x" * 301, "gill\n", safe_name("Gill")]
    safe = [safe_name(name) for name in names]
    assert len({name.lower() for name in safe}) == len(names)
    for name in safe:
        assert name.replace("-", "").replace("_", "").isalnum() and name.isascii()
        assert len(name) <= 60 and name not in ("con", "nul")
