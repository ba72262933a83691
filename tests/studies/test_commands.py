import json

import pandas as pd
import pytest

import scaa
from scaa.api.studies import sensitivity
from scaa.cli.main import main
from scaa.report.page import Picture, TextTable
from scaa.report.related import open_result
from scaa.report.studies.section import study_blocks, study_figures
from scaa.studies.study import read_study
from tests.studies.small import M

SHORT = {
    "sensitivity": ["--grid", "biology.female_fraction=[0.4, 0.6]"],
    "retro": ["--peels", "2"],
    "jitter": ["--runs", "2"],
    "profile": ["--parameter", M, "--values", "0.2:0.3", "--points", "3"],
    "hindcast": ["--peels", "2"],
    "selftest": ["--replicates", "2"],
    "reweight": ["--method", "McAllister-Ianelli"],
    "residuals": [],
}
QUICK = ("jitter", "profile", "hindcast")  # those with the fewest panels to draw


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code


@pytest.fixture
def folder(small, tmp_path):
    scaa.save(small, tmp_path / "fit", report=False)
    return tmp_path / "fit"


def words_of_the_report(out):
    """The sentences of a study's finding, and the rows of its tables without any descriptions."""
    for block in study_blocks(open_result(out)):
        if isinstance(block, Picture):
            continue
        if not isinstance(block, TextTable):
            yield block.text
            continue
        yield f"{block.title}. {block.caption}"
        for first, *cells in block.rows:
            yield " ".join(map(str, [first, *cells[block.has_descriptions :]]))


def check_results(out, command):
    summary = json.loads((out / "summary.json").read_bytes())
    assert summary["study"] == command
    assert isinstance(summary["warnings"], list)
    assert (out / f"{command}.png").read_bytes().startswith(b"\x89PNG")
    if command != "residuals":
        runs = pd.read_csv(out / "runs.csv")
        assert runs.columns[:3].tolist() == ["run", "converged", "objective"]
        assert runs["converged"].all()
    return summary


@pytest.mark.parametrize(
    "command",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in SHORT],
)
def test_a_study_of_a_fit_goes_into_its_folder(small, folder, command, capsys):
    assert run(command, folder, *SHORT[command]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for words in words_of_the_report(folder / command):
        assert " ".join(words.split()) in printed
    assert check_results(folder / command, command)["fit_objective"] == small.objective
    for figure in study_figures(folder / command):
        assert all(axes.has_data() for axes in figure.axes)


def test_other_settings_stay_out_of_the_fits_folder(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("residuals", folder, "--set", f"{M}.prior.median=0.3") == 0
    assert not (folder / "residuals").exists()
    assert (tmp_path / "results" / "fit-residuals" / "totals.csv").is_file()


def test_a_simulated_model_can_be_fitted(small, folder):
    assert run("simulate", folder, "--seed", "4") == 0
    fit = scaa.fit(scaa.load(folder / "simulate"))
    truth = pd.read_csv(folder / "simulate" / "truth.csv").query("quantity == 'ssb'")
    assert "simulated" in fit.warnings[0]
    assert fit.objective != small.objective
    assert fit.series("ssb")["estimate"].to_numpy() == pytest.approx(truth["true"], rel=0.3)


@pytest.mark.parametrize("command", list(SHORT)[:-1])
@pytest.mark.slow
def test_a_study_in_which_nothing_converges_is_written_and_marked(folder, tmp_path, command):
    stalling = ["--set", "fitting={ max_iterations = 1, search = false }"]
    assert run(command, folder, *SHORT[command], *stalling, "--out", tmp_path / "out") == 3
    study = read_study(tmp_path / "out")
    assert "base fit did not converge" in study.warnings[0]
    assert all("NOT CONVERGED" in figure.get_suptitle() for figure in study_figures(study))


@pytest.mark.slow
def test_awkward_names_survive_saving_and_drawing(small, tmp_path):
    names = ["NA", "1", "_été $^$"]
    scenarios = {name: {"biology.female_fraction": 0.4} for name in names}
    sensitivity(small, scenarios=scenarios | {"typo": {"x": 1}}, out=tmp_path / "out")
    assert read_study(tmp_path / "out").runs["run"].tolist() == ["base", *names, "typo"]
    assert "1 of 4 runs failed" in study_figures(tmp_path / "out")[0].get_suptitle()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sensitivity", "--grid", "last_year=2018"], "in brackets"),
        (["profile", "--values", "0.1;0.2"], "commas between"),
        (["jitter", "--sd", "0"], "above zero"),
        (["selftest", "--redraw", "some"], "observations"),
        (["hindcast", "--horizon", "30"], "has 20 years"),
        (["retro", "--data", "."], "its own data"),
    ],
)
def test_bad_options_get_one_message(folder, capsys, arguments, message):
    assert run(arguments[0], folder, *arguments[1:]) == 2
    assert message in capsys.readouterr().err
    assert not (folder / arguments[0]).exists()


def test_a_study_never_replaces_a_fit(folder, capsys):
    assert run("retro", folder, "--out", folder) == 2
    assert "holds the results of 'fit'" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("command", ["sensitivity", "profile", "hindcast", "selftest"])
def test_an_asap_file_needs_no_options(shared, tmp_path, command):
    model = shared / "asap" / "cases" / "simple_example" / "asap3.dat"
    fewer = SHORT[command] if command == "selftest" else []
    assert run(command, model, *fewer, "--out", tmp_path / "out") == 0
    check_results(tmp_path / "out", command)
