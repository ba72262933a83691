import subprocess
import sys

import pytest

import scaa

# The real command, which pauses just before the last of its files is put beside the folder.
COMMAND = """
import sys
from scaa.cli.main import main

def pause(event, arguments):
    if event == "open" and str(arguments[0]).endswith(("new/results.xlsx", "new\\\\results.xlsx")):
        print("writing", flush=True)
        sys.stdin.read()

sys.addaudithook(pause)
main(sys.argv[1:])
"""


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_fit_killed_while_it_writes_leaves_the_previous_results(folder, wiim_fit):
    (folder / "my notes.txt").write_text("mine")
    before = contents(folder)
    arguments = ["fit", "wiim", "--set", "mortality.lamprey_scale=0.5", "--out", folder]
    command = [sys.executable, "-c", COMMAND, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "writing\n"
        finally:
            run.kill()
            run.wait()
    unfinished = {path.name for path in contents(folder.parent).keys() - before.keys()}
    assert {"fit.nc", "report.html"} <= unfinished
    assert contents(folder) == before and scaa.open(folder).objective == wiim_fit.objective

    scaa.save(wiim_fit, folder, report=False)
    assert list(folder.parent.iterdir()) == [folder] and (folder / "my notes.txt").exists()
