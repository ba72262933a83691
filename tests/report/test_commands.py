import json
import os
import shutil

import pandas as pd
import pytest

import scaa
from scaa.cli.main import main
from scaa.io.results.contents import MARKER
from scaa.io.results.folder import results_folder
from scaa.io.results.writing import safe_name, write_json
from scaa.report import comparison, writing
from scaa.report.assembly import fit_page
from scaa.report.gathering import find_related
from scaa.report.related import Related, Result
from scaa.strains import esbi
from tests.report.reading import Report, altered

pytestmark = pytest.mark.usefixtures("blank_figures", "few_sheets")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return command


@pytest.fixture(scope="module")
def index(wiim_fit):
    return esbi(wiim_fit, intervals=False)


def stand_in(folder, kind, fit, **changes):
    """Only what decides whose results these are."""
    with results_folder(folder, kind) as staging:
        write_json({**fit.provenance, **changes, "warnings": []}, staging / "summary.json")


def test_report_takes_in_later_results_and_the_next_fit_replaces_it(run, wiim_fit, index, tmp_path):
    folder = tmp_path / "fit"
    scaa.save(wiim_fit, folder, report=False)
    index.save(folder / "esbi")
    status, printed = run("report", folder)
    assert status == 0 and "Included: esbi." in printed
    total = index.totals.set_index("year").at[2017, "esbi"]
    assert Report(folder / "report.html").row("Total")[3] == f"{round(total, -4):,.0f}"
    assert len(pd.read_excel(folder / "results.xlsx", "esbi")) == len(index.table)

    scaa.save(altered(wiim_fit, {"objective": wiim_fit.objective + 1e-3}), folder)
    report = Report(folder / "report.html")
    assert "Effective spawning biomass by strain" not in report.headings
    assert "in esbi: it was made from another fit" in report.text
    assert "esbi" not in pd.ExcelFile(folder / "results.xlsx").sheet_names
    assert not list(folder.glob("*kept*"))


def test_an_esbi_of_other_maturity_is_left_out_though_the_objective_is_equal(
    wiim_fit, index, folder
):
    index.save(folder / "esbi")
    assert len(find_related(wiim_fit, folder).current) == 1
    other = scaa.fit(wiim_fit.spec.with_settings({"biology.first_mature_age": 5}), start=wiim_fit)
    related = find_related(other, folder)
    assert not related.current and "same objective but other inputs" in related.left_out[0]


@pytest.mark.parametrize("name", ["wiim", "Unit MM-4"])
def test_results_are_found_inside_and_beside_the_fit(wiim_fit, tmp_path, name):
    folder = tmp_path / safe_name(name)
    stand_in(folder / "anything", "jitter", wiim_fit)
    stand_in(tmp_path / safe_name(f"{name}-retro"), "retro", wiim_fit)
    stand_in(tmp_path / safe_name(f"{name}-posterior"), "sample", wiim_fit, fit_objective=1.0)
    stand_in(tmp_path / "other-profile", "profile", wiim_fit, fit_objective=1.0)
    stand_in(tmp_path / "other-advice", "advice", wiim_fit, fit_fingerprint="other")
    stand_in(tmp_path / "my-selftest", "selftest", wiim_fit)
    related = find_related(wiim_fit, folder)
    assert [result.kind for result in related.current] == ["retro", "jitter"]
    assert related.near == [tmp_path / "my-selftest"]
    assert [reason.split(",")[0] for reason in related.left_out] == ["Posterior sample (MCMC)"]


def test_a_better_optimum_found_later_is_in_the_verdict(wiim_fit, tmp_path):
    jitter = Result(tmp_path, "jitter", {"n_better": 2})
    with pytest.warns(UserWarning, match="Jittered starts"):
        verdict = fit_page(wiim_fit, Related([jitter], [])).sections[0]
    assert "This is not the best optimum" in [block.title for block in verdict.blocks]


def test_figures_are_exported_under_plain_names(run, saved, tmp_path, monkeypatch):
    draw = writing.image
    monkeypatch.setattr(
        writing, "image", lambda shown, kind: draw(shown, kind) if "Years" in shown.title else b""
    )
    assert run("report", saved, "--out", "new", "--figures", "slides")[0] == 0
    assert len(list(tmp_path.glob("slides/*.png"))) == (saved / "report.html").read_text(
        "utf-8"
    ).count("<img")
    assert (tmp_path / "slides/02-years-with-data.png").read_bytes().startswith(b"\x89PNG")


def test_include_and_out(run, wiim_fit, saved, index, tmp_path):
    index.save(tmp_path / "copied")
    (tmp_path / "copied" / MARKER).unlink()
    stand_in(tmp_path / "old", "retro", wiim_fit, fit_objective=1.0)
    before = (saved / "report.html").read_bytes()
    status, printed = run(
        "report", saved, "--include", "copied", "--include", "old", "--out", "new"
    )
    assert status == 0 and "Left out: Retrospective analysis, in old" in printed
    assert "Effective spawning biomass by strain" in Report(tmp_path / "new/report.html").headings
    assert (saved / "report.html").read_bytes() == before


def test_damaged_results_cost_only_their_section(wiim_fit, index, folder, run):
    for name in ("first", "second"):
        index.save(folder / name)
    (folder / "first" / "summary.json").write_text("{")
    (folder / "second" / "esbi.csv").unlink()
    with pytest.warns(UserWarning, match="could not be made"):
        assert run("report", folder)[0] == 0
    report = Report(folder / "report.html")
    assert "in first: its summary.json cannot be read" in report.text
    assert "could not be made" in report.text and "Mortality" in report.headings


@pytest.mark.parametrize("name", ["report.html", "results.xlsx"])
def test_a_file_that_is_not_ours_is_left_alone(run, saved, tmp_path, name):
    shutil.copy(saved / "fit.nc", tmp_path)
    (tmp_path / name).write_text("mine")
    status, printed = run("report", "fit.nc")
    assert status == 2 and f"{name} was not written by scaa" in printed
    assert (tmp_path / name).read_text() == "mine" and len(os.listdir(tmp_path)) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report", "nowhere"], "There is no fit at"),
        (["report", "FIT", "--include", "nowhere"], "nowhere does not hold results"),
        (["report", "FIT", "--figures", "FIT"], "holds the results of 'fit'"),
        (["compare", "FIT"], "Give 2 to 28 fits"),
        (["compare", "FIT", "nowhere"], "There is no fit at"),
        (["compare", "FIT", "FIT", "--label", "a"], "once for each of the 2 fits"),
        (["compare", "FIT", "FIT", "--out", "FIT"], "holds the results of 'fit'"),
    ],
)
def test_bad_input_gets_one_message(run, folder, arguments, message):
    status, printed = run(*(folder if argument == "FIT" else argument for argument in arguments))
    assert status == 2 and message in printed and "Traceback" not in printed


def test_compare(run, saved, wiim_fit, tmp_path):
    other = altered(
        wiim_fit,
        {"converged": False},
        {"report.biomass_unit": "lb", "mortality.lamprey_scale": 0.5},
        estimate=2 * wiim_fit.array("estimate"),
    )
    weights = other.spec.table("biology.weight")
    object.__setattr__(other, "spec", other.spec.with_tables({"biology.weight": 2 * weights}))
    scaa.save(other, tmp_path / "other", report=False)
    status, printed = run("compare", saved, "other", "--label", "<i>a", "--label", "=b")
    assert status == 0 and "=b did not converge" in printed and "Not like for like" in printed
    out = tmp_path / "results" / "compare"
    report = Report(out / "report.html")
    assert "i" not in report.tags and report.row("=b")[1] == "NOT CONVERGED"
    assert report.row("mortality.lamprey_scale") == ["1.0", "0.5"]
    assert [row[0] for row in report.rows if "other numbers" in row] == [
        "The table of biology.weight"
    ]
    ssb = pd.read_csv(out / "timeseries.csv").query("quantity == 'ssb'").groupby("fit")["estimate"]
    assert ssb.sum()["'=b"] == pytest.approx(2 * ssb.sum()["<i>a"])
    assert list(json.loads((out / "summary.json").read_bytes())["fits"]) == ["<i>a", "=b"]

    (axes,) = comparison.plot_comparison({"a": saved, "b": other}, quantities="ssb").axes
    assert [line.get_label() for line in axes.lines] == ["a", "b (NOT CONVERGED)"]
    assert axes.get_ylabel() == "kg or lb" and "definitions differ" in axes.get_title("left")
    assert list(axes.lines[1].get_ydata()) == list(other.series("ssb")["estimate"])


def test_no_compared_number_stands_under_another_fits_unit(wiim_fit):
    pounds = altered(wiim_fit, settings={"report.biomass_unit": "lb"})
    page = comparison.comparison_page({"a": wiim_fit, "b": pounds, "c": wiim_fit, "d": wiim_fit})
    titles = [row[0][-4:] for row in page.sections[1].blocks[1].rows[:4]]
    assert titles == ["(kg)", "(lb)", "(kg)", ""]


def test_fits_of_one_name_are_told_apart(wiim_fit, saved, folder):
    assert list(comparison.named_fits([wiim_fit, wiim_fit])) == ["WIIM (1)", "WIIM (2)"]
    names = list(comparison.named_fits([saved, folder / "fit.nc"]))
    assert names == [f"{saved.parent.name}/wiim", "results/wiim"]
