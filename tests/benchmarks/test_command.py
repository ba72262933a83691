"""`python -m benchmarks`, apart from the times themselves."""

import json

import jax
import pandas as pd
import pytest

from benchmarks import asap
from benchmarks.__main__ import main
from benchmarks.agreement import TOLERANCES, Disagreement
from benchmarks.measuring import Bench, Row
from benchmarks.refits import batch, compare_refits, devices
from benchmarks.stocks import enlarged_wiim
from benchmarks.tmb import runner
from scaa.inputs.reading import read_inputs


@pytest.fixture
def without_r(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    runner.r_versions.cache_clear()
    yield
    runner.r_versions.cache_clear()


def test_without_r_our_side_is_timed_and_the_rest_is_said_to_be_skipped(
    without_r, tmp_path, capsys
):
    file = tmp_path / "times.json"
    assert main(["--only", "gradient,fit", "--repeats", "2", "--json", str(file)]) == 0
    results = json.loads(file.read_text(encoding="utf-8"))
    assert results["ratios"] == {"gradient": None, "fit": None}
    assert "Rscript is not on the PATH" in results["skipped"]["TMB"]
    assert "--device gpu" in results["skipped"]["GPU"]
    assert [len(row["details"]["scaa"]) for row in results["rows"]] == [2, 2]
    assert results["versions"]["jax"] == jax.__version__
    assert "| 3 or more | not measured |" in capsys.readouterr().out


@pytest.mark.parametrize("difference", [1e-3, float("nan")])
def test_no_time_is_reported_unless_tmb_agrees(difference, monkeypatch, tmp_path, capsys):
    found = dict.fromkeys(TOLERANCES, 0.0) | {"standard_errors": difference}
    monkeypatch.setattr("benchmarks.measuring.why_no_tmb", lambda: None)
    monkeypatch.setattr("benchmarks.agreement.differences", lambda fit: found)
    assert main(["--only", "fit", "--json", str(tmp_path / "times.json")]) == 1
    printed = capsys.readouterr()
    assert "differ in standard_errors" in printed.err
    assert not printed.out
    assert not list(tmp_path.iterdir())


def test_a_refit_that_ends_elsewhere_must_be_at_an_optimum_of_ours(wiim_fit):
    last, table = wiim_fit.series("ssb").iloc[-1], wiim_fit.parameters
    optimum = {"objective": wiim_fit.objective, "ssb": last["estimate"], "ssb_se": last["se"]}
    estimates = table["log_estimate"].fillna(table["estimate"]).to_dict()
    theirs = pd.DataFrame([{**optimum, **estimates, "on_bound": 0}])
    ours = {wiim_fit.spec: [wiim_fit.objective + 0.5, 1.0, 1.0]}
    found = compare_refits(wiim_fit, ours, theirs)
    assert found["other_optima_tmb_less_scaa"] == {0: pytest.approx(-0.5)}
    with pytest.raises(Disagreement, match="objective by 2 "):
        compare_refits(wiim_fit, ours, theirs.assign(objective=wiim_fit.objective + 2))


def test_a_missing_gpu_is_bad_input(capsys):
    if jax.default_backend() == "gpu":
        pytest.skip("there is a GPU")
    assert main(["--device", "gpu"]) == 2
    assert "no GPU" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--only", "fit,speed"], "no benchmark 'speed'"),
        (["--repeats", "0"], "1 or more"),
        (["--json", "absent/times.json"], "folder that exists"),
    ],
)
def test_bad_options_stop_before_any_work(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert message in capsys.readouterr().err


def test_ratios_run_the_way_their_targets_do():
    for row, ratio, met in (
        (Row("", 1.0, 4.0, at_least=3), 4, True),
        (Row("", 2.0, 4.0, at_least=3), 2, False),
        (Row("", 4.0, 2.0, at_most=1.5), 2, False),
        (Row("", 1.0, 2.0, at_most=1.5), 0.5, True),
        (Row("", 1.2, unit="GB", at_most=1), None, False),
    ):
        assert (row.ratio, row.met) == (ratio, met)


def test_an_enlarged_stock_has_the_size_asked_for_and_data_in_every_year():
    spec = enlarged_wiim(300, 40, 4)
    assert (len(spec.years), len(spec.ages), len(spec.settings.fleets)) == (300, 40, 4)
    assert [total.used.sum() for total in read_inputs(spec).totals.values()] == [300] * 5


def test_without_the_asap_cases_the_whole_commands_are_said_to_be_skipped(monkeypatch, tmp_path):
    monkeypatch.setattr(asap, "FOLDER", tmp_path)
    bench = Bench()
    assert asap.whole_commands(bench) == []
    assert "gom_cod" in bench.skipped["asap"]


@pytest.mark.slow
def test_batches_are_timed_on_every_device_by_size():
    rows = batch(Bench(repeats=1), sizes=(2, 4))
    timed = [(row.details["batch_size"], row.details["failed"]) for row in rows[:-1]]
    assert timed == [(size, 0) for size in (2, 4) for _ in devices()]
    assert rows[-1].key == "batch_4"
