import shutil
import warnings

import pytest

import scaa
from scaa.report.page import ReportWarning


@pytest.fixture(autouse=True)
def nothing_is_left_undrawn():
    with warnings.catch_warnings():
        warnings.simplefilter("error", ReportWarning)
        warnings.filterwarnings("error", "The fit is saved, but")
        yield


@pytest.fixture(scope="session")
def saved(wiim_fit, tmp_path_factory):
    """WIIM's folder with its report. Not to be changed."""
    folder = tmp_path_factory.mktemp("results") / "wiim"
    scaa.save(wiim_fit, folder)
    return folder


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "results" / "wiim")


@pytest.fixture
def blank_figures(monkeypatch):
    """For tests of all but the figures, which take most of the time."""
    monkeypatch.setattr("scaa.report.page.image", lambda picture, kind: b"<svg/>")


@pytest.fixture
def few_sheets(monkeypatch):
    monkeypatch.setattr("scaa.report.workbook._fit_sheets", lambda fit: ())
