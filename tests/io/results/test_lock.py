"""One command at a time writes to a folder of results."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

from scaa.cli.main import main
from scaa.io.results.folder import reserved
from scaa.spec.errors import InputError
from tests.io.results.test_folder import content, results, run, used_folder

HOLDER = """
import sys
from scaa.io.results.lock import holding

with holding(sys.argv[1]):
    print("holding", flush=True)
    sys.stdin.read()
"""


@contextmanager
def another_command(folder):
    """It is killed at the end, and so clears nothing away."""
    command = [sys.executable, "-c", HOLDER, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as job:
        try:
            assert job.stdout.readline() == "holding\n"
            yield
        finally:
            job.kill()


@pytest.fixture
def out(tmp_path):
    return used_folder(tmp_path / "results" / "fit")


def test_a_second_command_is_refused_until_the_first_is_killed(out):
    with another_command(out):
        for place, words in ((out, r"fit\. Wait"), (out / "a" / "retro", "fit, which holds")):
            with pytest.raises(InputError, match=f"Another run .*{words}"), reserved(place, "fit"):
                pytest.fail("The work began.")
        with reserved(out.with_name("fit-retro"), "retro"):
            assert content(out) == results("old")
    with reserved(out, "fit"):
        run(out, "new")
    assert content(out) == results("new") and os.listdir(out.parent) == ["fit"]


def test_a_folder_is_not_replaced_while_a_study_runs_inside_it(out):
    with another_command(out / "retro"):
        with pytest.raises(InputError, match="retro, which is inside"), reserved(out, "fit"):
            pytest.fail("The work began.")
        with reserved(out / "jitter", "fit"):
            run(out / "jitter", "beside it")
    run(out, "new")
    assert content(out)["summary.json"] == "new"


def test_work_that_fails_leaves_no_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), reserved(tmp_path / "results" / "a" / "fit", "fit"):
        raise KeyboardInterrupt
    assert not os.listdir(tmp_path)


def test_every_command_is_refused_before_its_work(wiim_fit, tmp_path, capsys):
    import scaa

    folder = tmp_path / "wiim"
    scaa.save(wiim_fit, folder, report=False)
    before = sorted(folder.rglob("*"))
    of_a_fit = ("advise", "project", "esbi", "retro", "influence", "sample", "simulate", "report")
    commands = [[name, "wiim", "--out"] for name in ("fit", "assess")] + [[x] for x in of_a_fit]
    with another_command(folder):
        for command in commands:
            with pytest.raises(SystemExit, match="2"):
                main([*command, str(folder)])
            said = capsys.readouterr().err
            assert "Error: Another run" in said and "new results" not in said, command
    assert sorted(folder.rglob("*")) == before
