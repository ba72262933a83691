"""What a tired person reads, in the terminal and in the report."""

import html
import json
import re
import shutil

import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa.cli.main import main
from tests.report.reading import Report

TARGET = "illustrative target of 40% total annual mortality from age 5"


@pytest.fixture
def say(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        assert stop.value.code == 0
        return capsys.readouterr().out

    return run


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("scaa.report.page.image", lambda picture, kind: b"<svg/>")
    monkeypatch.setattr("scaa.report.studies.section.save_figures", lambda study, folder: None)
    monkeypatch.setattr("scaa.report.workbook._fit_sheets", lambda fit: ())


@pytest.fixture(scope="module")
def results(wiim_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "wiim"
    scaa.save(wiim_fit, folder, report=False)
    scaa.advise(wiim_fit, draws=250).save(folder / "advice")
    scaa.project(wiim_fit, draws=0).save(folder / "projection")
    scaa.esbi(wiim_fit).save(folder / "esbi")
    return folder


@pytest.fixture
def folder(results, tmp_path):
    return shutil.copytree(results, tmp_path / "wiim")


def remarks(text):
    return re.findall(r"^(?:Note|Warning): (.*)", text, re.MULTILINE)


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def value(cell):
    return float(cell.replace(",", ""))


def test_fit_esbi_and_report_print_six_remarks_at_most_and_the_report_has_all(say, tmp_path):
    out = tmp_path / "wiim"
    text = say("fit", "wiim", "--out", out, "--no-report") + say("esbi", out) + say("report", out)
    assert len(set(remarks(text))) == len(remarks(text)) <= 6
    assert [text.count(warning) for warning in summary(out)["warnings"]] == [1]
    report, index = Report(out / "report.html").text, summary(out / "esbi")
    assert set(summary(out)["warnings"]) < set(index["warnings"]) and len(index["notes"]) >= 5
    assert all(each in report for each in index["warnings"] + index["notes"])
    for figure in re.findall(r"\d{1,3}(?:,\d{3})+", text):
        assert len(figure.replace(",", "").rstrip("0")) <= 3, figure


def test_advice_and_projections_are_short_and_name_their_target(say, folder, wiim_fit):
    advice, future = say("advise", folder, "--draws", 250), say("project", folder, "--draws", 0)
    verdict = advice.splitlines()[0]
    limit = re.search(r"Illustrative limit for 2018: (\S+) kg \(95% interval \S+ to", verdict)[1]
    assert value(limit) == approx(summary(folder / "advice")["total_limit"], rel=0.01)
    assert TARGET in verdict and "SUSPECT" not in verdict
    assert "Illustrative projection" in future and TARGET in future.splitlines()[0]
    for text in (advice, future):
        assert len(remarks(text)) <= 3 and wiim_fit.warnings[0] not in text
        assert remarks(text)[-1].startswith("The fit had 1 warning")
    plain = say("advise", folder, "--draws", 0, "--set", "advice.illustrative=false")
    assert "llustrative" not in plain and "Limit for 2018" in plain


def test_the_gravest_of_advice_comes_first(wiim_fit):
    warnings = scaa.advise(wiim_fit, draws=20).warnings
    assert "far outside" in warnings[0] and "20 draws" in warnings[-1]


def test_a_study_prints_the_warnings_of_a_fit_only_if_it_made_the_fit(say, folder, wiim_fit):
    (warning,) = wiim_fit.warnings
    of_a_model = say("retro", "wiim", "--peels", 1, "--out", folder / "retro")
    of_a_fit = say("retro", folder, "--peels", 1)
    assert warning in of_a_model and warning not in of_a_fit
    assert wiim_fit.findings[0].headline in of_a_fit


def test_suspect_input_goes_with_every_result(say, wiim_fit, tmp_path):
    weights = wiim_fit.spec.table("biology.weight")
    weights.loc[2017, 12] *= 10
    fit = scaa.fit(wiim_fit.spec.with_tables({"biology.weight": weights}), start=wiim_fit)
    out = tmp_path / "fit"
    scaa.save(fit, out, report=False)
    for command, kind, *options in (
        ("advise", "advice", "--draws", 0),
        ("project", "projection", "--draws", 0),
        ("esbi", "esbi", "--no-intervals"),
    ):
        text = say(command, out, *options)
        assert "SUSPECT INPUT: biology.weight" in text.splitlines()[0]
        assert "suspect input" in remarks(text)[0] and fit.warnings[0] not in text
        assert re.search(r"biology\.weight.*2017.*12.*\d", text)
        assert summary(out / kind)["warnings"][0] == fit.warnings[0]
    say("report", out)
    report = Report(out / "report.html").text
    assert report.index("SUSPECT INPUT") < report.index("The model converged")
    assert report.count(fit.warnings[0]) == 1


def test_the_report_leads_with_the_fits_own_limit(say, folder):
    trial = folder.with_name("a-trial")
    say("advise", folder, "--draws", 0, "--set", "advice.target_mortality=0.25", "--out", trial)
    assert "Not included, though made from this fit: a-trial." in say("report", folder)
    assert "25% total" not in Report(folder / "report.html").text
    say("report", folder, "--include", trial)
    report = Report(folder / "report.html")
    assert "a trial under other settings: advice.target_mortality = 0.25, not 0.4" in report.text
    assert [each for each in report.headings if each.startswith("Harvest advice")] == [
        f"Harvest advice under the {TARGET} (advice)",
        f"Harvest advice under the {TARGET.replace('40', '25')} (a-trial)",
    ]
    top = report.text.partition("The model converged")[0]
    assert f"Illustrative limit for 2018: {report.row('All fleets')[0]} kg" in top
    assert f"under the {TARGET}: target met" in top
    sections = re.split("<h2>", (folder / "report.html").read_text(encoding="utf-8"))
    for title, path in (("(a-trial)", trial), ("Projection", folder / "projection")):
        (section,) = (html.unescape(x) for x in sections[1:] if title in x.partition("<")[0])
        assert all(each["headline"] in section for each in summary(path)["findings"])
        assert all(note in section for note in summary(path)["notes"])
    assert "apply here too" not in report.text


def test_one_figure_for_one_quantity(say, folder):
    say("report", folder)
    report = Report(folder / "report.html")
    totals = pd.read_csv(folder / "esbi" / "esbi_totals.csv", index_col="year")
    scenario = dict(zip(report.row("In 2027 (kg)"), report.row("baseline"), strict=True))
    assert value(scenario["ESBI"]) == approx(totals.at[2027, "esbi"], rel=0.005)
    spawning = report.row("Female spawning biomass (kg)")[0]
    assert spawning == report.row("Total")[2] == report.row("2017")[0]
    assert spawning in say("esbi", folder)
    assert report.row("All fleets")[1] in say("advise", folder, "--draws", 250)


def test_a_refit_names_the_results_that_it_outdates(say, folder, wiim_fit):
    scaa.retro(wiim_fit, peels=1, out=folder.with_name("wiim-retro"))
    assert "Out of date" not in say("fit", "wiim", "--out", folder, "--no-report")
    change = ("--set", "mortality.lamprey_scale=0.5")
    text = say("fit", "wiim", "--out", folder, "--no-report", *change)
    (line,) = (each for each in remarks(text) if each.startswith("Out of date"))
    assert all(name in line for name in ("advice", "projection", "esbi", "wiim-retro"))


def test_advice_that_an_earlier_version_wrote_names_its_target(say, folder):
    newer = ("target", "illustrative", "intervals", "method_notes", "fit_warnings")
    older = {key: each for key, each in summary(folder / "advice").items() if key not in newer}
    (folder / "advice" / "summary.json").write_text(json.dumps(older))
    say("report", folder)
    assert "under the target of 40% total" in Report(folder / "report.html").text
