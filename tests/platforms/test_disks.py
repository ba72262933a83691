"""Shared drives, OneDrive, Excel and full disks cost no finished work."""

import ctypes
import errno
import os
import re
import shutil
import stat
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import scaa
from scaa.cli.main import main
from scaa.io.results import folder
from scaa.io.results.folder import check_output, results_folder
from scaa.io.results.system import long_path, plain_path, remove
from scaa.io.results.writing import write_file
from scaa.spec.errors import InputError
from tests.io.results.test_folder import OURS, content, results, run, used_folder

windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows or Wine")
SAVED_FIT = next((Path(__file__).parents[1] / "formats" / "version_1").rglob("fit.nc"))
NEW = dict.fromkeys(OURS, "new")


@pytest.fixture
def out(tmp_path):
    return used_folder(tmp_path / "results" / "fit")


def refusing(place, number, events=("open", "os.mkdir", "os.rename")):
    def rule(event, path):
        if event in events and plain_path(path).startswith(f"{place}{os.sep}"):
            rule.tries += 1
            raise OSError(number, os.strerror(number), path)

    rule.tries = 0
    return rule


def kept(raised):
    return Path(re.search(r"results are in (.+?)\.( Move|$)", str(raised.value))[1])


def test_folders_that_onedrive_marks_read_only_are_replaced_again_and_again(out, disk, monkeypatch):
    """Wine keeps no such mark on a folder. Windows will not remove one that has it."""
    cleared, chmod = set(), os.chmod

    def clearing(path, mode, **options):
        (cleared.add if mode & stat.S_IWUSR else cleared.discard)(os.fspath(path))
        chmod(path, mode, **options)

    def marked(event, path):
        if event == "os.rmdir" and path.startswith(str(out.parent)):
            if path not in cleared:
                raise PermissionError(errno.EACCES, "Access is denied", path)
            cleared.remove(path)

    monkeypatch.setattr(os, "chmod", clearing)
    with disk(marked):
        for text in "abcd":
            check_output(out, "fit")
            run(out, text)
            assert content(out) == results(text) and os.listdir(out.parent) == ["fit"]


def test_read_only_files_are_replaced_if_ours_and_stay_so_if_not(out):
    for text in "abc":
        for path in out.rglob("*.*"):
            path.chmod(stat.S_IREAD)
        run(out, text)
        assert content(out) == results(text) and os.listdir(out.parent) == ["fit"]
        assert not (out / "notes.txt").stat().st_mode & stat.S_IWUSR


def test_old_results_that_cannot_be_removed_yet_block_no_run(out, disk):
    def synchronising(event, path):
        if event == "os.remove" and path.endswith("N.csv") and path.startswith(str(out.parent)):
            raise PermissionError(errno.EACCES, "used by another process", path)

    with disk(synchronising):
        for text in "abc":
            run(out, text)
            assert content(out) == results(text)
    run(out, "d")
    assert os.listdir(out.parent) == ["fit"]


@pytest.mark.parametrize(
    ("number", "cause"),
    [(errno.EACCES, "is read-only"), (errno.EROFS, "is read-only"), (errno.ENOSPC, "disk is full")],
)
def test_a_place_that_refuses_writing_is_found_before_the_run(out, disk, number, cause):
    for refuses, place in [(out.parent, out), (out.parent, out.parent / "a" / "b"), (out, out)]:
        with disk(refusing(refuses, number)), pytest.raises(InputError, match=cause):
            check_output(place, "fit")
    assert content(out) == results("old") and os.listdir(out.parent) == ["fit"]


def test_the_command_fits_nothing_for_such_a_place(tmp_path, disk, monkeypatch, capsys):
    monkeypatch.setattr("scaa.api.models.save", lambda *_, **__: pytest.fail("It was fitted."))
    with disk(refusing(tmp_path, errno.EACCES)), pytest.raises(SystemExit, match="2"):
        main(["fit", "wiim", "--out", str(tmp_path / "fit")])
    assert "is read-only" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["x" * 250, pytest.param("what?", marks=windows)], ids=len)
def test_a_name_that_the_disk_refuses_is_found_before_the_run(tmp_path, name):
    with pytest.raises(InputError, match="Cannot write"):
        check_output(tmp_path / "results" / name, "fit")
    assert not os.listdir(tmp_path)


@windows
def test_a_drive_that_is_not_connected():
    with pytest.raises(InputError, match="no drive or shared folder Q:"):
        check_output("Q:/results/fit", "fit")


@pytest.mark.parametrize("number", [errno.EACCES, errno.ENOSPC, errno.EIO])
@pytest.mark.parametrize("room_for_folders", [False, True])
def test_results_outlast_a_disk_that_fails_during_the_run(out, disk, number, room_for_folders):
    def midway(event, path):
        if path.endswith("summary.json"):
            whole(event, path)

    whole = refusing(out.parent, number)
    check_output(out, "fit")
    with disk(midway if room_for_folders else whole), pytest.raises(InputError) as raised:
        run(out, "new")
    assert content(kept(raised)) == NEW and "Move them" in str(raised.value)
    assert content(out) == results("old") and os.listdir(out.parent) == ["fit"]


@pytest.mark.parametrize("name", ["matrices/N.csv", "esbi/esbi.csv"])
def test_a_table_opened_in_excel_during_the_run(out, disk, name):
    def locked(event, path):
        if event == "open" and Path(path) == out / name:
            raise PermissionError(errno.EACCES, "used by another process", path)

    check_output(out, "fit")
    with disk(locked):
        with pytest.raises(InputError, match=rf"{Path(name).name}.*Excel") as raised:
            run(out, "new")
        with pytest.raises(InputError, match="Excel"):
            check_output(out, "fit")
    assert kept(raised) == out.with_name("fit-new1")
    assert content(kept(raised)) == NEW and content(out) == results("old")


def test_a_folder_that_someone_takes_during_the_run(tmp_path):
    check_output(tmp_path / "fit", "fit")
    write_file(tmp_path / "fit" / "theirs.txt", "theirs")
    with pytest.raises(InputError, match="left alone") as raised:
        run(tmp_path / "fit", "new")
    assert content(kept(raised)) == NEW and content(tmp_path / "fit") == {"theirs.txt": "theirs"}


def test_two_runs_that_end_together_both_keep_their_results(out):
    with results_folder(out, "fit") as first:
        write_file(first / "summary.json", "first")
        with pytest.raises(InputError, match="Another run") as raised:
            run(out, "new")
    assert content(kept(raised)) == NEW and content(out)["summary.json"] == "first"


@pytest.mark.parametrize("fault", ["denied", "small"])
def test_the_temporary_folder_is_not_needed(out, disk, monkeypatch, fault):
    def usage(path):
        return SimpleNamespace(free=10**6 if path.is_relative_to(out.parent) else 0)

    events = ("os.mkdir",) if fault == "denied" else ("open",)
    monkeypatch.setattr(shutil, "disk_usage", usage)
    with disk(refusing(tempfile.gettempdir(), errno.ENOSPC, events)):
        run(out, "new")
    assert content(out) == results("new") and not os.listdir(tempfile.gettempdir())


def test_a_run_leaves_no_temporary_files(out, disk, monkeypatch):
    run(out, "new")
    monkeypatch.setattr(folder, "_swap_in", lambda *_: open(out / "no" / "file"))  # noqa: SIM115
    with pytest.raises(InputError, match="fit-new1"):
        run(out, "newer")
    assert not os.listdir(tempfile.gettempdir())


@windows
def test_a_single_file_that_is_open_gets_its_successor_beside_it(tmp_path):
    write_file(tmp_path / "results.xlsx", "old")
    with (tmp_path / "results.xlsx").open(), pytest.raises(InputError, match=r"Excel.*-new1\.xlsx"):
        write_file(tmp_path / "results.xlsx", "new")
    assert content(tmp_path) == {"results.xlsx": "old", "results-new1.xlsx": "new"}


def access(path):
    if sys.platform != "win32":
        return stat.S_IMODE(path.stat().st_mode), path.stat().st_gid
    rights, size, dacl = ctypes.create_string_buffer(4096), ctypes.c_ulong(), 4
    assert ctypes.windll.advapi32.GetFileSecurityW(
        str(path), dacl, rights, 4096, ctypes.byref(size)
    )
    return rights.raw[: size.value]


def test_colleagues_get_the_access_that_the_parent_gives(tmp_path, monkeypatch):
    tmp_path.chmod(0o2775)
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain" / "file").touch()
    modes, mkdir = [], os.mkdir

    def noting(path, mode=0o777):
        # Windows hands an owner-only mode down to all that is made inside. Wine does not.
        modes.extend([mode] * Path(plain_path(path)).is_relative_to(tmp_path))
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", noting)
    scaa.init("wiim", tmp_path / "copy")
    scaa.convert("wiim", tmp_path / "converted")
    scaa.save(SAVED_FIT, tmp_path / "fit", report=False)
    assert set(modes) == {0o777}
    for path in tmp_path.rglob("*"):
        assert access(path) == access(tmp_path / ("plain" if path.is_dir() else "plain/file")), path


def test_a_model_is_not_tried_again_and_again_where_writing_is_denied(tmp_path, disk):
    rule = refusing(tmp_path, errno.EACCES)
    with disk(rule), pytest.raises(InputError, match="Cannot write"):
        scaa.init("wiim", tmp_path)
    assert rule.tries == 1


@pytest.mark.parametrize("length", [0, 135, 235, 400])
def test_deep_paths_and_names_outside_ascii(tmp_path, disk, length):
    def limited(event, path):
        """Wine lacks Windows' limit on a path."""
        most = 247 if event == "os.mkdir" else 259
        if sys.platform == "win32" and len(path) > most and not path.startswith("\\\\?\\"):
            raise FileNotFoundError(errno.ENOENT, "The filename is too long", path)

    place = tmp_path / "Pêches et Océans 湖"
    while (room := length - len(str(place))) > 1:
        place /= "é" * min(room - 1, 50)
    with disk(limited):
        spec = scaa.load(scaa.init("wiim", place / "m"))
        assert scaa.load(scaa.convert(spec, place / "c")).years == spec.years
        fit = scaa.open(SAVED_FIT)
        for _ in range(2):
            check_output(place / "r", "fit")
            scaa.save(fit, place / "r", report=False)
            write_file(place / "r" / "notes.txt", "mine")
        assert scaa.open(place / "r").objective == fit.objective
    assert sorted(os.listdir(long_path(place))) == ["c", "m", "r"]
    remove(long_path(tmp_path / "Pêches et Océans 湖", always=True))


@windows
def test_the_long_form_of_a_shared_drives_path():
    path = "\\\\server\\share\\" + "x" * 200
    assert str(long_path(path + "\\y\\..")) == "\\\\?\\UNC" + path[1:]
    assert plain_path(long_path(long_path(path))) == path
