"""What a command loads, and the second process that draws for it."""

import subprocess
import sys
import time

import pytest

import scaa
from scaa.io.results.writing import write_csv
from scaa.report import second_process
from scaa.report.assembly import fit_page
from scaa.report.gathering import find_related
from scaa.report.page import drawing, image, keyed_pictures, render

UNUSED = ("pandas", "xarray", "matplotlib", "scipy.special", "scipy.optimize", "scaa.studies")


@pytest.mark.slow
def test_the_fit_of_an_asap_file_imports_only_what_it_uses(shared, tmp_path):
    model = shared / "asap" / "cases" / "butterfish" / "asap3.dat"
    script = (
        "import atexit, sys\nfrom scaa.cli.main import main\n"
        f"atexit.register(lambda: print([key for key in {UNUSED} if key in sys.modules]))\nmain()"
    )
    command = [sys.executable, "-c", script, "fit", model, "--no-report", "--out", tmp_path / "fit"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"


def test_a_fits_files_are_those_that_pandas_writes_of_its_tables(wiim_fit, tmp_path):
    scaa.save(wiim_fit, tmp_path / "fit", report=False)
    tables = {
        "timeseries.csv": wiim_fit.timeseries,
        "parameters.csv": wiim_fit.parameters.reset_index(),
        "matrices/Z.csv": wiim_fit.matrices["Z"].rename(columns={20: "20+"}).reset_index(),
    }
    for name, table in tables.items():
        write_csv(table, tmp_path / "expected.csv")
        assert (tmp_path / "fit" / name).read_bytes() == (tmp_path / "expected.csv").read_bytes()


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: {0, 1}, raising=False)


@pytest.mark.slow
def test_the_second_process_draws_the_same_figure_and_it_is_not_drawn_again(
    wiim_fit, tmp_path, two_cores, monkeypatch
):
    page = fit_page(wiim_fit, find_related(wiim_fit, tmp_path))
    key, last = list(keyed_pictures(page).items())[-1]
    with second_process.drawing_process():
        second_process.start_drawing(wiim_fit, tmp_path)
        while key not in second_process.delivered and second_process._listening[0].is_alive():
            time.sleep(0.05)
        with drawing():
            assert second_process.delivered[key] == image(last, "svg")
        here = []
        monkeypatch.setattr("scaa.report.page.image", lambda each, kind: here.append(each) or b"-")
        render(page)
        assert not any(each is last for each in here)
    assert not second_process.delivered


def test_a_second_process_that_dies_costs_no_figure(wiim_fit, tmp_path, two_cores, monkeypatch):
    page, here = fit_page(wiim_fit, find_related(wiim_fit, tmp_path)), []
    monkeypatch.setattr("scaa.report.page.image", lambda each, kind: here.append(each) or b"-")
    with second_process.drawing_process():
        second_process._waiting[0].kill()
        second_process.start_drawing(wiim_fit, tmp_path)
        render(page)
    assert len(here) == len(keyed_pictures(page))
