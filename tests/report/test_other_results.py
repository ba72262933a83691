"""The sections of the other commands, from their real results."""

import numpy as np
import pandas as pd
import pytest

import scaa
from scaa import strains
from scaa.api import advice as api_advice
from scaa.api import studies as api_studies
from scaa.assessment.sampling.sampler import sample
from scaa.report import figures
from scaa.report.kinds import KINDS
from scaa.report.writing import write_report
from tests.report.reading import Report

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def everything(wiim_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything") / "wiim"
    scaa.save(wiim_fit, folder, report=False)
    strains.esbi(wiim_fit).save(folder / "esbi")
    api_advice.advise(wiim_fit, draws=0).save(folder / "advice")
    api_advice.project(wiim_fit, draws=0).save(folder / "projection")
    sample(wiim_fit, chains=2, draws=20, warmup=20).save(folder / "posterior")
    studies = {
        "retro": {"peels": 1},
        "hindcast": {"peels": 1},
        "sensitivity": {"scenarios": {"half": {"mortality.lamprey_scale": 0.5}}},
        "profile": {"points": 3},
        "jitter": {"runs": 1},
        "selftest": {"replicates": 2},
        "reweight": {"iterations": 1},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("scaa.report.studies.section.save_figures", lambda study, folder: None)
        for kind, options in studies.items():
            getattr(api_studies, kind)(wiim_fit, out=folder.with_name(f"wiim-{kind}"), **options)
    return folder


@pytest.mark.usefixtures("blank_figures", "few_sheets")
def test_each_result_gets_its_section_with_its_own_numbers(everything, wiim_fit):
    assert write_report(everything)["left_out"] == []
    report = Report(everything / "report.html")
    absent = ("assessment", "influence", "bridge", "residuals")
    assert {name for name, kind in KINDS.items() if kind.title not in report.headings} == {*absent}
    assert "made before the fit" not in report.text and "The chains did NOT converge" in report.text
    limits = pd.read_csv(everything / "advice" / "limits.csv", index_col="fleet")["limit"]
    assert report.row("All fleets")[0] == f"{round(limits.sum(), -3):,.0f}"
    assert report.row("no_fishing")[2] == "0"
    half = scaa.fit(wiim_fit.spec.with_settings({"mortality.lamprey_scale": 0.5}), start=wiim_fit)
    change = (half.series("ssb") / wiim_fit.series("ssb")).at[2017, "estimate"] - 1
    assert float(report.row("half")[1].rstrip("%")) == pytest.approx(100 * change, abs=0.5)
    sheets = pd.ExcelFile(everything / "results.xlsx").sheet_names
    assert {"advice_limits", "esbi", "posterior_parameters", "retro_runs"} <= set(sheets)


def test_the_figures_of_a_posterior(everything):
    table = pd.read_csv(everything / "posterior" / "posterior_timeseries.csv")
    figure = figures.plot_posterior(everything / "posterior", quantities=["ssb"])
    medians = table.query("quantity == 'ssb'")["median"]
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), medians)
    assert "NOT CONVERGED" in figure.get_suptitle()
    name = "mortality.natural.adult"
    trace, _ = figures.plot_traces(everything / "posterior", names=[name]).axes
    saved = pd.read_csv(everything / "posterior" / "posterior_parameters.csv", index_col="name")
    assert np.mean([line.get_ydata() for line in trace.lines]) == pytest.approx(
        saved.at[name, "mean"]
    )
    assert len(figures.plot_traces(everything / "posterior").axes) == 6


def test_the_figures_of_an_esbi(everything):
    totals = pd.read_csv(everything / "esbi" / "esbi_totals.csv")
    top = figures.plot_esbi(everything / "esbi").axes[1].collections[-1].get_paths()[0].vertices
    np.testing.assert_allclose(pd.DataFrame(top).groupby(0)[1].max(), totals["esbi"])
    # A curve fitted to logs leaves residuals that average zero.
    panel = figures.plot_esbi_recruitment(everything / "esbi").axes[1]
    spawners, recruits = panel.collections[0].get_offsets().T
    curve = np.interp(spawners, *panel.lines[0].get_data())
    assert np.log(recruits / curve).mean() == pytest.approx(0, abs=1e-3)
