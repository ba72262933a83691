"""Slips at the command line get one message that says what was given and what is needed."""

import signal
import time
from pathlib import Path

import pytest

import scaa
from scaa.cli.common import default_out
from scaa.cli.main import main


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scaa.init("wiim", "mine")
    Path("fitted").mkdir()
    Path("fitted/fit.nc").touch()
    Path("fitted/report.html").touch()


def run(command):
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    return stop.value.code


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit fitted", "holds the results of a fit"),
        ("check fitted/fit.nc", "holds the results of a fit"),
        ("fit mine/data", "folder without a model.toml"),
        ("retro mine/data/wiim_weight_kg.csv", "is not a model file"),
        ("advise mine/model.toml", f"that it writes: {Path('results/mine')}."),
        ("project mine", "is a model, and this command needs its fit"),
        ("report wiim", f"that it writes: {Path('results/wiim')}."),
        ("compare fitted mine", "is a model, and this command needs its fit"),
        ("report fitted/report.html", "is a file. Give the folder"),
    ],
)
def test_the_wrong_kind_of_thing_is_named(command, message, capsys):
    assert run(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_fit_named_for_a_shipped_model_does_not_hide_it():
    Path("fitted").rename("wiim")
    assert run("check wiim") == 0


def test_folders_that_differ_after_a_full_stop_get_their_own_results():
    for name in ("unit.2024", "unit.2025"):
        Path(name).mkdir()
    assert default_out("unit.2024") != default_out("unit.2025")
    assert default_out("unit.2024") == default_out("unit.2024/model.toml")


def test_ctrl_c_says_so(monkeypatch, capsys):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("scaa.api.models.load", interrupt)
    assert run("fit wiim") == 130
    assert capsys.readouterr().err.strip().startswith("Stopped by Ctrl-C")


def test_ctrl_c_in_a_callback_is_not_lost(monkeypatch, capsys):
    class Interrupted:
        def __del__(self):
            raise KeyboardInterrupt

    def work(*arguments, **options):
        Interrupted()
        for _ in range(3000):
            time.sleep(0.01)
        pytest.fail("The command went on.")

    monkeypatch.setattr("scaa.api.models.load", work)
    # A test run in the background starts with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run("fit wiim") == 130
    finally:
        signal.signal(signal.SIGINT, handler)
    assert "Traceback" not in capsys.readouterr().err
