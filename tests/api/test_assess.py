"""The whole assessment, on a small simulated stock."""

import json
import re
import shutil

import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa.api.assessing import steps
from scaa.cli.main import main
from scaa.report.gathering import find_related
from scaa.report.summary.checks import run_checks
from scaa.report.titles import input_title
from tests.report.reading import Report
from tests.studies.small import CATCH, INDEX, M, scaled, small_spec

FEW = {"peels": 1, "points": 5, "runs": 2, "replicates": 3, "draws": 0}
SLOW = ["influence", "projection"]  # to compile
SETTINGS = {
    "advice": {"target_spr": 0.4},
    "sensitivity.scenarios.loose.set": {f"{INDEX}.sd": 0.2},
}


@pytest.fixture(scope="module", autouse=True)
def no_figures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("scaa.report.page.image", lambda picture, kind: b"<svg/>")
        patch.setattr("scaa.report.writing.workbook", lambda fit, related: b"")
        patch.setattr("scaa.report.writing._check_ours", lambda path: None)
        yield


@pytest.fixture(scope="module")
def spec():
    return small_spec().with_settings(SETTINGS)


@pytest.fixture(scope="module")
def done(spec, tmp_path_factory):
    return scaa.assess(spec, tmp_path_factory.mktemp("results") / "small", skip=SLOW, **FEW)


@pytest.fixture
def out(done, tmp_path):
    return shutil.copytree(done.folder, tmp_path / "small")


def having(result, status):
    return {name for name, step in result.summary["steps"].items() if step["status"] == status}


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def test_each_step_gives_what_its_own_function_does(done, spec):
    assert having(done, "skipped") == {"esbi", "bridge", *SLOW} and not done.summary["failed"]
    fit = scaa.fit(spec)
    assert scaa.open(done.folder).objective == approx(fit.objective, abs=1e-8)
    limit = scaa.advise(fit, draws=0).summary["total_limit"]
    assert done.summary["total_limit"] == approx(limit, rel=1e-6)
    for name, key, study in (
        ("retro", "mohns_rho", scaa.retro(fit, peels=1)),
        ("selftest", "bias", scaa.selftest(fit, replicates=3)),
        ("sensitivity", "ssb_change", scaa.sensitivity(fit)),
    ):
        assert summary(done.folder / name)[key] == approx(study.summary[key], abs=1e-6)
    assert [path.name for path in done.folder.rglob("*.html")] == ["report.html"]
    assert not list(done.folder.rglob("*.png"))


def test_the_report_opens_with_the_limit_and_the_checks(done):
    report = Report(done.folder / "report.html")
    assert report.headings[:2] == ["Summary", "Verdict"]
    page = report.text.partition("The model converged")[0]
    limit = re.search(r"Limit for 2021: (\S+) kg, under the target of 40% SPR", page)[1]
    assert float(limit.replace(",", "")) == approx(done.summary["total_limit"], rel=0.005)
    saved = pd.read_csv(done.folder / "assessment" / "checks.csv")
    assert [report.row(name) for name in saved["check"]] == saved.iloc[:, 1:].to_numpy().tolist()
    assert report.row("Jitter")[:2] == ["passed", "2 of 2 starts came back"]


@pytest.mark.parametrize(
    ("kind", "changes", "check", "result"),
    [
        ("retro", {"mohns_rho": {"ssb": 0.19}}, "Retrospective", "passed"),
        ("retro", {"mohns_rho": {"ssb": 0.21}}, "Retrospective", "FAILED"),
        ("retro", {"mohns_rho": {"ssb": -0.16}}, "Retrospective", "FAILED"),
        (
            "retro",
            {"mohns_rho": {"ssb": 0}, "n_runs": 5, "n_converged": 3},
            "Retrospective",
            "FAILED",
        ),
        ("jitter", {"n_better": 1}, "Jitter", "FAILED"),
        ("jitter", {"n_same": 0}, "Jitter", "FAILED"),
        ("profile", {"upper": None}, "Profile", "FAILED"),
        ("residuals", {"runs_test": {"a": 0.5, "b": 0.04}}, "Residuals", "FAILED"),
        ("residuals", {"runs_test": {"a": 0.5, "b": None}}, "Residuals", "passed"),
        ("selftest", {"bias": {"ssb": -0.11}}, "Self-test", "FAILED"),
        *(
            # Of 100 intervals, 89 or fewer hold the truth with a chance of 0.011, and 90 of 0.028.
            (
                "selftest",
                {"bias": {"ssb": 0}, "coverage": {"ssb": share}, "n_runs": 100, "n_converged": 100},
                "Self-test",
                result,
            )
            for share, result in ((0.89, "FAILED"), (0.9, "passed"))
        ),
    ],
)
def test_a_check_follows_its_criterion(done, kind, changes, check, result):
    related = find_related(done.fit, done.folder)
    related.own(kind).summary.update(changes)
    assert {x.check: x.result for x in run_checks(done.fit, related, {})}[check] == result


def test_only_what_has_changed_is_run_again(spec, out):
    scaa.advise(out, settings={"advice.target_spr": 0.2}, draws=0).save(out / "advice")
    (out / "profile" / "runs.csv").unlink()
    again = scaa.assess(spec, out, skip=SLOW, **FEW | {"runs": 3})
    assert having(again, "done") == {"advice", "profile", "jitter", "report"}
    assert having(again, "kept") == {"fit", "residuals", "retro", "sensitivity", "selftest"}
    assert again.summary["target"] == "40% SPR" and summary(out / "jitter")["n_runs"] == 3


def test_other_data_keep_nothing_and_are_bridged(done, spec, out):
    revised = scaled(spec, CATCH, 1.2, 2015)
    again = scaa.assess(revised, out, previous=done.folder, skip=[*SLOW, "jitter"], **FEW)
    assert not having(again, "kept") and again.summary["checks"]["Jitter"] == "not run"
    steps = pd.read_csv(out / "bridge" / "bridge.csv").query("quantity == 'total_limit'")
    change = again.summary["total_limit"] - done.summary["total_limit"]
    assert steps["change"].sum() == approx(change, rel=1e-4)
    page = Report(out / "report.html").text.partition("The model converged")[0]
    assert "Since the previous assessment: the harvest limit" in page
    assert "the largest step is 'revised nets catch'" in page


def test_a_table_that_only_a_scenario_reads_counts_as_data(spec, tmp_path):
    table, path = spec.table(f"{INDEX}.observed").rename_axis("year"), tmp_path / "other.csv"
    own = spec.with_settings({"sensitivity.scenarios.loose.set": {f"{INDEX}.observed": str(path)}})
    others = [step.name for step in steps.steps(FEW | {"seed": 0}) if step.name != "sensitivity"]
    found = []
    for factor in (1, 1, 1.3):
        table.iloc[-3:] *= factor
        table.to_csv(path)
        found.append(scaa.assess(own, tmp_path / "out", skip=others).summary["steps"])
    assert [each["sensitivity"]["status"] for each in found] == ["done", "kept", "done"]


def test_a_job_that_was_stopped_goes_on(done, spec, tmp_path, monkeypatch):
    def stop(*arguments, **options):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("scaa.studies.jitter.run_jitter", stop)
        scaa.assess(spec, tmp_path / "out", skip=SLOW, **FEW)
    assert summary(tmp_path / "out" / "assessment")["finished"] is False
    again = scaa.assess(spec, tmp_path / "out", skip=SLOW, **FEW)
    assert having(again, "done") == {"jitter", "sensitivity", "selftest", "report"}
    pd.testing.assert_frame_equal(again.checks, done.checks)


def test_a_step_that_fails_costs_no_other(spec, tmp_path, capsys):
    model, out = scaa.convert(spec, tmp_path / "model"), tmp_path / "out"
    flags = [f"--{key}={value}" for key, value in (FEW | {"peels": 50}).items()]
    with pytest.raises(SystemExit) as stop:
        main(["assess", str(model), "--out", str(out), *flags, *(f"--skip={x}" for x in SLOW)])
    printed = capsys.readouterr()
    assert stop.value.code == 3 and "FAILED steps: retro." in printed.out
    assert "[13/13] report" in printed.err and printed.out.count("room for 18 peels") == 1
    assert summary(out / "assessment")["failed"] == ["retro"] and (out / "selftest").is_dir()
    report = Report(out / "report.html")
    assert "room for 18 peels" in report.text and report.row("Retrospective")[0] == "not run"


def test_a_fit_that_did_not_converge_gives_no_limit(spec, tmp_path):
    stopped = spec.with_settings({"fitting.max_iterations": 1, "fitting.search": False})
    result = scaa.assess(stopped, tmp_path / "out", **FEW)
    assert not result.converged and result.summary["total_limit"] is None
    assert result.summary["checks"]["Convergence"] == "FAILED"
    assert "There is no limit" in Report(tmp_path / "out" / "report.html").text


def test_bad_options_are_refused_before_anything_is_replaced(spec, out):
    other, before = spec.with_settings({f"{M}.prior.median": 0.3}), summary(out)
    for options, words in (
        ({"previous": out / "fit.nc"}, "would replace the previous"),
        ({"previous": "wiim"}, "is a model"),
        ({"skip": "jiter"}, "jitter"),
        ({"runs": 0}, "runs must be"),
        ({"workers": 2, "scheduler": "x"}, "not both"),
    ):
        with pytest.raises(scaa.InputError, match=words):
            scaa.assess(other, out, **options)
    assert summary(out) == before


@pytest.mark.slow
def test_edited_code_keeps_nothing(spec, tmp_path):
    code, found = tmp_path / "mine.py", []
    others = [step.name for step in steps.steps(FEW | {"seed": 0}) if step.name != "profile"]
    for age in (4, 4, 5):
        code.write_text(
            f"import scaa\n@scaa.quantity\ndef old(stock):\n    return stock.N[:, {age}]\n"
        )
        own = scaa.load(spec, extensions=code)
        found.append(having(scaa.assess(own, tmp_path / "out", skip=others, points=3), "kept"))
    assert found == [set(), {"fit", "profile"}, set()]


@pytest.mark.slow
def test_workers_give_the_same_runs(done, spec, tmp_path):
    skip = [*SLOW, "retro", "profile", "sensitivity", "selftest"]
    result = scaa.assess(spec, tmp_path / "out", skip=skip, workers=2, **FEW)
    runs = [pd.read_csv(each.folder / "jitter" / "runs.csv") for each in (result, done)]
    pd.testing.assert_frame_equal(*runs)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_wiim_prints_six_remarks_at_most_and_says_what_drives_its_limit(tmp_path, capsys):
    out = tmp_path / "wiim"
    with pytest.raises(SystemExit) as stop:
        main(["assess", "wiim", f"--out={out}", "--skip=sensitivity", "--runs=2", "--replicates=2"])
    text = capsys.readouterr().out
    assert stop.value.code == 0 and "Illustrative limit for 2018" in text
    assert len(re.findall(r"^(Note|Warning):", text, re.MULTILINE)) <= 6
    page = Report(out / "report.html").text.partition("The model converged")[0]
    largest = summary(out / "influence")["drivers"]["total_limit"][0]["setting"]
    assert (
        "What drives the limit for 2018" in page and input_title(largest) in page and "ESBI" in page
    )
