import math
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import scaa
from scaa.report import writing
from scaa.report.fit import population
from scaa.report.page import ReportWarning
from scaa.report.workbook import _sheet_name
from tests.report.reading import Report, altered, renamed

FLEET = "<img src=x onerror=alert(1)> $\\bad$"
OTHER_FLEET = "=1+1 [a/b]"
SURVEY = "_調査 & {{ 7*7 }}"
TITLE = '=HYPERLINK("x")</title><script>alert(1)</script>\x07'


def test_the_verdict_comes_first_with_warnings_and_missing_data(saved, wiim_fit):
    report = Report(saved / "report.html")
    assert report.headings[:3] == ["Verdict", "The stock", "Data"]
    assert report.headings[-1] == "Settings used"
    verdict = report.text[: report.text.index("Table 1.")]
    assert "The model converged" in verdict and "NOT CONVERGED" not in report.text
    assert all(warning in verdict for warning in wiim_fit.warnings)
    assert "recreational catch: none in any year" in verdict
    assert "commercial catch: none in 2001-2011" in verdict
    assert report.row("lwap index") == ["1998-2017", "none", "1986-1997"]
    assert report.row("mortality.natural.adult.prior") != []


def test_the_headline_is_the_saved_series(saved):
    report = Report(saved / "report.html")
    last = pd.read_csv(saved / "timeseries.csv").query("year == 2017").set_index("quantity")
    ssb, z = last.loc["ssb"], last.at["z_report", "estimate"]
    assert report.row("Female spawning biomass (kg)") == [
        f"{round(ssb.estimate, -4):,.0f}",
        f"{round(ssb.lower, -4):,.0f} to {round(ssb.upper, -4):,.0f}",
    ]
    annual = report.row("Total annual mortality A, ages 6-11 (%)")[0]
    assert annual == f"{100 * (1 - math.exp(-z)):.1f}"


def test_every_data_source_is_drawn_with_units(saved):
    figures = Report(saved / "report.html").figures
    assert {"kg", "fish", "per year"} <= set(figures["The stock through time"])
    totals = set(figures["Fit to catches and survey indices"])
    assert {"commercial catch", "Number (fish)", "lwap index"} <= totals
    for title in ("Fit to ages, pooled and as mean age", "Age residuals"):
        assert {"recreational ages", "lwap ages"} <= set(figures[title])
    assert "Percent wild" in figures["Fit to the counts of wild and hatchery fish"]
    assert {"Natural", "Sea lamprey", "Fishing: commercial"} <= set(figures["Mortality by cause"])
    assert {"Hatchery", "Wild"} <= set(figures["Hatchery and wild fish"])
    assert {"Selectivity at age", "Priors against estimates", "Years with data"} <= set(figures)


def test_the_workbook_holds_the_saved_tables(saved):
    sheets = pd.read_excel(saved / "results.xlsx", sheet_name=None)
    files = [saved / "timeseries.csv", saved / "parameters.csv", *(saved / "matrices").iterdir()]
    assert {"Z", "N_wild", "S_spawn", "Mat_WatSp"} <= {file.stem for file in files}
    for file in files:
        table, sheet = pd.read_csv(file), sheets[file.stem].rename(columns=str)
        pd.testing.assert_frame_equal(sheet[table.columns], table, check_dtype=False, rtol=1e-13)
    assert list(sheets["contents"]["sheet"]) == list(sheets)[2:]
    assert sheets["summary"].set_index("item").at["verdict", "value"] == "converged"


@pytest.fixture(scope="module")
def hostile(wiim_fit):
    """A fit that did not converge, with wild errors and with markup and formulas for names."""
    fit = renamed(wiim_fit, {"recreational": FLEET, "commercial": OTHER_FLEET, "lwap": SURVEY})
    se = fit.array("se").copy()
    se[0], se[1], se[2, 5:], se[4] = np.nan, 1e300, np.inf, 40 * fit.array("estimate")[4]
    return altered(
        fit,
        {"converged": False, "warnings": [f"Not converged: {FLEET}.", "#N/A"]},
        {"name": TITLE, "report.biomass_unit": "$<b>t$", "report.numbers_unit": "@fish"},
        se=se,
        covariance=fit.array("covariance") * np.nan,
    )


@pytest.fixture(scope="module")
def hostile_folder(hostile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile") / "fit"
    scaa.save(hostile, folder)
    return folder


def test_names_stay_text_in_html_and_figures(hostile_folder):
    report = Report(hostile_folder / "report.html")
    assert "could not be made" not in report.text and "script" not in report.tags
    assert TITLE in report.text and report.row(f"{SURVEY} index")[0] == "1998-2017"
    assert f"{FLEET} ages" in report.figures["Age residuals"]
    assert f" {SURVEY} ages" in report.figures["Age residuals"]
    assert f"Fishing: {OTHER_FLEET}" in report.figures["Mortality by cause"]
    assert "$<b>t$" in report.figures["The stock through time"]
    assert [path.name for path in hostile_folder.parent.iterdir()] == ["fit"]


def test_names_stay_text_in_the_workbook(hostile_folder):
    book = openpyxl.load_workbook(hostile_folder / "results.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"n", "s"}
    texts = {cell.value: cell.quotePrefix for cell in cells if cell.data_type == "s"}
    assert texts[OTHER_FLEET] and texts[TITLE.replace("\x07", " ")] and texts["@fish"]
    assert "#N/A" in texts and "F_=1+1 _a_b_" in book.sheetnames


def test_sheet_names_are_short_and_differ_in_more_than_case():
    taken = set()
    wanted = ["F_Net", "F_net", "F_" + "x" * 40, "F_" + "x" * 41, "F_" + "🐟" * 30, "F_'a:b'"]
    names = [_sheet_name(name, taken) for name in wanted]
    assert names[:2] == ["F_Net", "F_net~2"] and names[-1] == "F__a_b_"
    assert len({name.lower() for name in names}) == len(wanted)
    assert max(len(name.encode("utf-16-le")) for name in names) == 2 * 31


def test_a_fit_that_did_not_converge_is_marked_everywhere(hostile_folder):
    report = Report(hostile_folder / "report.html")
    assert "The model did NOT converge" in report.text and "The model converged" not in report.text
    assert all("NOT CONVERGED: do not use" in texts for texts in report.figures.values())
    notes = {"no interval could be computed", "interval runs off the scale"}
    assert notes <= set(report.figures["The stock through time"])
    assert report.row("Female spawning biomass ($<b>t$)")[1] == "not available"
    assert not {"nan", "inf"} & {word for row in report.rows for word in " ".join(row).split()}
    summary = pd.read_excel(hostile_folder / "results.xlsx", index_col="item")
    assert summary.at["verdict", "value"].startswith("NOT CONVERGED")


def test_the_notebook_summary(wiim_fit, hostile):
    html = wiim_fit._repr_html_()
    assert "WIIM: converged" in html and wiim_fit.warnings[0] in html
    assert f"{round(wiim_fit.series('ssb').at[2017, 'estimate'], -4):,.0f}" in html
    html = hostile._repr_html_()
    assert "NOT CONVERGED" in html and "&lt;script&gt;" in html
    assert "<script" not in html and "<img" not in html and "$\\bad$" not in html


def broken(*arguments, **options):
    raise MemoryError("no room")


@pytest.mark.usefixtures("few_sheets")
def test_a_figure_that_fails_is_named_and_costs_nothing_else(wiim_fit, tmp_path, monkeypatch):
    def image(picture, kind):
        return picture.draw() if picture.title == "Mortality by cause" else b"<svg/>"

    monkeypatch.setattr("scaa.report.page.image", image)
    monkeypatch.setattr(population, "plot_mortality", broken)
    with pytest.warns(ReportWarning, match="Mortality by cause.*no room"):
        scaa.save(wiim_fit, tmp_path / "fit")
    report = Report(tmp_path / "fit" / "report.html")
    assert "The figure 'Mortality by cause' could not be made" in report.text
    assert "Fishing by fleet" in report.figures


@pytest.mark.usefixtures("blank_figures", "few_sheets")
@pytest.mark.parametrize(
    ("part", "lost", "kept"),
    [("render", "report.html", "results.xlsx"), ("workbook", "results.xlsx", "report.html")],
)
def test_a_failure_to_draw_never_loses_the_fit(wiim_fit, folder, monkeypatch, part, lost, kept):
    monkeypatch.setattr(writing, part, broken)
    with pytest.warns(UserWarning, match="The fit is saved, but .*no room"):
        scaa.save(altered(wiim_fit, {"objective": 1.0}), folder)
    assert scaa.open(folder).objective == 1.0
    assert (folder / kept).exists() and not (folder / lost).exists()


@pytest.mark.slow
def test_saving_without_a_report_loads_no_drawing_and_removes_the_old_one(folder):
    code = (
        "import sys, scaa; scaa.save(scaa.open(sys.argv[1]), sys.argv[1], report=False);"
        "print([name for name in ('matplotlib', 'scaa.report', 'jax') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code, folder], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
    assert not (folder / "report.html").exists() and not (folder / "results.xlsx").exists()
