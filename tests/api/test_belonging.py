"""No page, workbook or summary joins results that were made under different settings."""

import json
import random
import re
import shutil
from contextlib import suppress

import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa.api.assessing import steps
from scaa.cli.main import main
from tests.report.reading import Report
from tests.studies.small import CATCH, INDEX, scaled, small_spec

FEW = {"peels": 1, "points": 3, "runs": 1, "replicates": 2, "draws": 0}
STEPS = [step.name for step in steps.steps(FEW | {"seed": 0})]
SPR = "advice.target_spr"


def only(*names):
    return {"skip": [name for name in STEPS if name not in names], **FEW}


@pytest.fixture(scope="module", autouse=True)
def no_figures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("scaa.report.page.image", lambda picture, kind: b"<svg/>")
        patch.setattr("scaa.report.workbook._fit_sheets", lambda fit: ())
        patch.setattr("scaa.report.studies.section.save_figures", lambda study, folder: None)
        yield


@pytest.fixture(scope="module")
def spec():
    loose = {"sensitivity.scenarios.loose.set": {f"{INDEX}.sd": 0.2}}
    return small_spec().with_settings({SPR: 0.4, **loose})


@pytest.fixture(scope="module")
def previous(spec):
    return scaa.fit(scaled(spec, CATCH, 0.7, 2018))


@pytest.fixture(scope="module")
def done(spec, previous, tmp_path_factory):
    out = tmp_path_factory.mktemp("results") / "small"
    return scaa.assess(spec, out, previous=previous, **only("advice", "bridge", "retro"))


@pytest.fixture
def out(done, tmp_path):
    return shutil.copytree(done.folder, tmp_path / "small")


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def text(folder):
    return Report(folder / "report.html").text


def first_page(folder):
    """Without the contents, which end in that heading."""
    return text(folder).partition("Settings used")[2].partition("The model converged")[0]


def checks(folder):
    """Once the page, the workbook, checks.csv and the summary are seen to agree on them."""
    saved = pd.read_csv(folder / "assessment" / "checks.csv", keep_default_na=False)
    sheet = pd.read_excel(folder / "results.xlsx", "assessment_checks", keep_default_na=False)
    report, rows = Report(folder / "report.html"), saved.to_numpy().tolist()
    assert sheet.to_numpy().tolist() == rows == [[x, *report.row(x)] for x in saved["check"]]
    results = dict(zip(saved["check"], saved["result"], strict=True))
    assert summary(folder / "assessment")["checks"] == results
    return results


def limits_shown(folder):
    """Every figure that the page or the workbook gives as this fit's total limit."""
    page, book = text(folder), pd.read_excel(folder / "results.xlsx", None)
    quoted = re.findall(r"(?:Limit for \d+:|harvest limit went from \S+ to) ([\d,.]+) kg", page)
    found = [float(figure.replace(",", "")) for figure in quoted]
    for name, table in book.items():
        if name.endswith("_runs") and "total_limit" in table and not name.startswith("bridge"):
            found += table.query("run == 'base'")["total_limit"].tolist()
        if name in ("advice_reference_points", "bridge"):
            column = "after" if name == "bridge" else "estimate"
            found += table.query("quantity == 'total_limit'")[column].tolist()[-1:]
    return found


def test_advice_under_another_target_takes_the_old_limits_off_the_page(done, out):
    assert limits_shown(out) == approx([done.summary["total_limit"]] * 7, rel=0.005)
    advice = scaa.advise(out, settings={SPR: 0.25}, draws=0)
    advice.save(out / "advice")
    left_out = scaa.write_report(out)["left_out"]
    limit = advice.summary["total_limit"]
    assert limits_shown(out) == approx([limit] * 3, rel=0.005)
    assert summary(out / "assessment")["total_limit"] == limit > 1.2 * done.summary["total_limit"]
    assert [each.split(":")[0] for each in left_out] == [
        "Why the results changed, in bridge",
        "Retrospective analysis, in retro, its harvest limits alone",
    ]
    assert all(f"{SPR} = 0.4, not 0.25" in each and each in first_page(out) for each in left_out)
    assert f"Unlike the model, it has {SPR} = 0.25" in first_page(out)
    assert checks(out)["Retrospective"] == done.summary["checks"]["Retrospective"] != "not run"


def test_to_spell_out_a_setting_or_list_more_points_is_no_change(out):
    same = {SPR: 0.4, "advice.recent_years": 3, "advice.spr": [0.5]}
    scaa.advise(out, settings=same, draws=0).save(out / "advice")
    assert scaa.write_report(out)["left_out"] == []


def test_a_trial_inside_the_fits_folder_is_shown_only_if_asked_for(done, out):
    scaa.advise(out, settings={SPR: 0.25}, draws=0).save(out / "a25")
    (left_out,) = scaa.write_report(out)["left_out"]
    assert "in a25" in left_out and "--include" in left_out and "25% SPR" not in text(out)
    assert scaa.write_report(out, include=out / "a25")["left_out"] == []
    assert "25% SPR" in text(out) and "25% SPR" not in first_page(out)
    assert "trial_advice_limits" in pd.ExcelFile(out / "results.xlsx").sheet_names
    assert summary(out / "assessment")["total_limit"] == done.summary["total_limit"]


def test_a_step_that_was_not_asked_for_leaves_nothing_and_loses_nothing(spec, previous, out):
    again = scaa.assess(spec, out, **only("advice", "bridge"))
    assert "Since the previous" not in text(out) and checks(out)["Retrospective"] == "not run"
    assert len(again.summary["left_out"]) == 2 == len(scaa.write_report(out)["left_out"])
    last = scaa.assess(spec, out, previous=previous, **only("advice", "bridge", "retro"))
    assert {last.summary["steps"][name]["status"] for name in ("bridge", "retro")} == {"kept"}
    assert "Since the previous" in text(out) and not last.summary["left_out"]


@pytest.mark.parametrize("options", [only("advice"), only("advice", "retro") | {"peels": 50}])
def test_a_study_that_is_run_later_counts_everywhere(spec, out, options):
    job = scaa.assess(spec, out, **options)
    scaa.write_report(out)
    assert checks(out)["Retrospective"] == "not run"
    assert summary(out / "assessment")["failed"] == job.summary["failed"]
    scaa.retro(out, peels=2, out=out / "retro")
    scaa.write_report(out)
    assert checks(out)["Retrospective"] != "not run" and "over 2 years" in first_page(out)
    assert not summary(out / "assessment")["failed"] and "not complete" not in text(out)
    scaa.assess(spec, out, **only("advice"))
    assert "over 2 years" in first_page(out)


def test_the_bridges_caution_goes_with_its_figure(spec, tmp_path, capsys):
    scaa.save(scaa.fit(small_spec(seed=7).with_settings({"name": "Other"})), tmp_path / "other")
    model, out = scaa.convert(spec, tmp_path / "model"), tmp_path / "out"
    skip = [f"--skip={name}" for name in only("bridge")["skip"]]
    with pytest.raises(SystemExit, match="0"):
        main(["assess", str(model), f"--out={out}", f"--previous={tmp_path / 'other'}", *skip])
    (caution,) = (x for x in summary(out / "bridge")["findings"] if "other_stock" in x["code"])
    assert caution["headline"] in first_page(out).partition("Since the previous")[2]
    assert caution["headline"] in capsys.readouterr().out
    assert caution["code"] in {each["code"] for each in summary(out / "assessment")["findings"]}
    listed = pd.read_excel(out / "results.xlsx", "warnings", index_col="code")
    assert listed.at[caution["code"], "message"] == caution["message"]


@pytest.mark.parametrize("fault", [KeyboardInterrupt, OSError])
def test_an_assessment_is_finished_only_with_its_report(spec, tmp_path, monkeypatch, fault):
    def stop(*arguments):
        raise fault

    out = tmp_path / "out"
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr("scaa.report.writing.workbook", stop)
        assert scaa.assess(spec, out, **only()).summary["failed"] == ["report"]
    assert summary(out / "assessment")["finished"] is False and not (out / "report.html").exists()
    scaa.write_report(out)
    assert summary(out / "assessment")["finished"] and not summary(out / "assessment")["failed"]
    assert "not complete" not in text(out)


@pytest.mark.slow
def test_the_previous_fit_may_have_other_code(spec, tmp_path):
    term = "import scaa\n@scaa.term\ndef tags(stock):\n    return (stock.Z[-1, 4] - {})**2 * 500\n"
    for name, rate in (("old", 0.4), ("new", 0.7)):
        (tmp_path / f"{name}.py").write_text(term.format(rate))
    old = scaa.fit(scaa.load(spec, extensions=tmp_path / "old.py"))
    scaa.save(old, tmp_path / "old", report=False)
    model, out = scaa.convert(spec, tmp_path / "model"), tmp_path / "out"
    flags = [f"--skip={name}" for name in only("bridge")["skip"]]
    flags += [f"--with={tmp_path / 'new.py'}", f"--with-old={tmp_path / 'old.py'}", f"--out={out}"]
    with pytest.raises(SystemExit, match="2"):
        main(["assess", str(model), *flags])
    with pytest.raises(SystemExit, match="0"):
        main(["assess", str(model), *flags, f"--previous={tmp_path / 'old'}"])
    before, after = (x.series("ssb")["estimate"].iloc[-1] for x in (old, scaa.open(out)))
    change = pd.read_csv(out / "bridge" / "bridge.csv").query("quantity == 'ssb'")["change"].sum()
    assert change == approx(after - before, rel=1e-4) and after < 0.95 * before


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_sequence_of_commands_mixes_settings(spec, previous, tmp_path, seed):
    chance, out = random.Random(seed), tmp_path / "small"
    data, targets = (spec, scaled(spec, CATCH, 1.4, 2019)), (0.25, 0.4, 0.55)
    fits = [scaa.fit(each) for each in data]
    truth = {
        (fit.summary["objective"], spr): advice.summary["total_limit"]
        for fit in fits
        for spr in targets
        if (advice := scaa.advise(fit, settings={SPR: spr}, draws=0))
    }

    def model():
        return chance.choice(data).with_settings({SPR: chance.choice(targets[:2])})

    def assess():
        names = chance.sample(["advice", "bridge", "retro", "sensitivity", "jitter"], 4)
        scaa.assess(model(), out, previous=chance.choice([previous, None]), **only(*names))

    def advise():
        place = chance.choice([out / "advice", out / "advice", out / "trial", tmp_path / "scratch"])
        scaa.advise(out, settings={SPR: chance.choice(targets)}, draws=0).save(place)

    def study():
        kind = chance.choice(["retro", "sensitivity", "bridge"])
        source, place = chance.choice([out, out, model()]), out / kind
        if kind == "bridge":
            scaa.bridge(previous, out, out=place)
        else:
            getattr(scaa, kind)(source, out=place, **({"peels": 1} if kind == "retro" else {}))

    def fit():
        scaa.save(scaa.fit(model()), out)

    def report():
        scaa.write_report(out)

    commands = chance.choices([assess, fit, advise, study, report], [2, 1, 3, 3, 4], k=16)
    quoted = set()
    for command in (assess, *commands, report):
        command()
        objective, page = summary(out)["objective"], text(out)
        named = {int(percent) / 100 for percent in re.findall(r"target of (\d+)% SPR", page)}
        assert len(named) <= 1
        spr = named.pop() if named else scaa.open(out).spec.settings.advice.target_spr
        (limit,) = (x for key, x in truth.items() if key == approx((objective, spr)))
        shown = limits_shown(out)
        assert shown == approx([limit] * len(shown), rel=0.005)
        quoted |= {limit} if shown else set()
        if "Summary" in Report(out / "report.html").headings:
            assert len(checks(out)) == 8
            stated = summary(out / "assessment")["total_limit"]
            assert stated == (approx(limit) if "Limit for" in page else None)
    assert len(quoted) > 1
