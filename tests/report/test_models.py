"""Reports of models unlike WIIM. Their data are arbitrary numbers."""

import numpy as np
import pytest

import scaa
from scaa.report import figures
from scaa.report.fit.population import stock_recruit_pairs
from scaa.report.fit.sources import coverage
from tests.model.small import write_small
from tests.report.reading import Report

pytestmark = pytest.mark.slow


def reported(tmp_path, settings, **options):
    fit = scaa.fit(scaa.load(write_small(tmp_path, **options), settings=settings))
    scaa.save(fit, tmp_path / "fit")
    return fit, Report(tmp_path / "fit" / "report.html")


def test_many_fleets_no_survey_and_a_ricker_curve(tmp_path):
    fleet = {"selectivity": {"same_as": "net"}, "effort": "yearly.csv#some_effort"}
    settings = {f"fleets.boat{number}": fleet for number in range(5)} | {
        "surveys.spring": None,
        "fleets.net.catch.observed": "yearly.csv#closed",
        "recruitment.wild.curve": "ricker",
        "fitting": {"max_iterations": 30, "search": False},
    }
    fit, report = reported(tmp_path, settings)
    assert "All fish in this model are wild" in report.text
    assert "Fishing: 2 other fleets" in report.figures["Mortality by cause"]
    assert "boat4: fish killed" in report.figures["Fishing by fleet, continued"]
    assert "Zero, or not fitted" in report.figures["Fit to catches and survey indices"]
    years = {source.name: source for source in coverage(fit)}
    assert years["fleets.net.catch"].used == list(range(2001, 2013))
    assert years["fleets.net.composition"].unused == [2004, 2012]

    pairs, estimate = stock_recruit_pairs(fit), fit.parameters["estimate"]
    spawners = fit.series("ssb").loc[2001:2010, "estimate"]
    alpha, beta = estimate["recruitment.wild.alpha"], estimate["recruitment.wild.beta"]
    np.testing.assert_allclose(pairs["spawners"], spawners)
    np.testing.assert_allclose(pairs["expected"], alpha * spawners * np.exp(-beta * spawners))
    np.testing.assert_allclose(pairs["recruits"], fit.series("recruits").loc[2003:, "estimate"])


def test_three_centuries_of_hatchery_fish_and_no_fleet(tmp_path):
    settings = {
        "fleets.net": None,
        "recruitment": {"stocked": {"recruits": "stocked.csv"}},
        "initial": {"kind": "history", "mortality": 0.3},
        "fitting.search": False,
    }
    fit, report = reported(tmp_path, settings, years=range(1718, 2018))
    assert "All fish in this model are from hatcheries" in report.text
    assert "latest 60 of 300 years" in report.text and "Fishing by fleet" not in report.figures
    assert report.row("Fishing mortality F, ages 2-8+ (per year)") == ["0", "fixed"]
    assert len(figures.plot_origin(fit).axes) == 1
    assert (tmp_path / "fit" / "report.html").stat().st_size < 3e6
