"""Results that the release 1c93da2 saved open, report and bridge. They are never regenerated.

All their data are simulated. The effort of 2016 in `assessment/model` is a slip made on purpose.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import scaa

SAMPLES = Path(__file__).parent / "release_1c93da2"
FITS = {
    "state_space": "state_space/fit",
    "user_term": "user_term/fit",
    "assessment": "assessment/results",
}
STEPS = {
    *("assessment", "advice", "projection", "influence", "bridge", "residuals"),
    *("retro", "profile", "jitter", "sensitivity", "selftest"),
}


@pytest.fixture
def samples(tmp_path):
    return Path(shutil.copytree(SAMPLES, tmp_path / "samples"))


@pytest.mark.parametrize("folder", FITS.values(), ids=FITS)
def test_a_fit_opens_with_its_estimates_and_warnings(folder):
    fit = scaa.open(SAMPLES / folder)
    series = pd.read_csv(SAMPLES / folder / "timeseries.csv")
    columns = ["year", "quantity", "estimate", "se"]
    pd.testing.assert_frame_equal(fit.timeseries[columns], series[columns], check_dtype=False)
    summary = json.loads((SAMPLES / folder / "summary.json").read_bytes())
    assert {key: fit.summary[key] for key in summary} == summary


@pytest.mark.slow
@pytest.mark.parametrize("name", FITS)
def test_a_fit_is_reported_with_all_its_results(samples, name):
    folder = samples / FITS[name]
    parts = scaa.write_report(folder)
    included = {Path(path).name for path in parts["included"]}
    assert included == (STEPS if name == "assessment" else set()) and not parts["left_out"]
    assert "could not be" not in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", FITS)
def test_a_fit_is_bridged_to_a_new_one(name):
    code = SAMPLES / "user_term" / "tagging.py" if name == "user_term" else None
    old = scaa.open(SAMPLES / FITS[name])
    changes = {"biology.female_fraction": old.spec.settings.biology.female_fraction / 2}
    new = scaa.fit(scaa.load(SAMPLES / name / "model", settings=changes, extensions=code))
    bridge = scaa.bridge(SAMPLES / FITS[name], new, extensions=code)
    steps = bridge.tables["bridge"].query("quantity == 'ssb'")
    before, after = steps["before"].iloc[0], steps["after"].iloc[-1]
    assert bridge.converged and after == pytest.approx(before / 2, rel=1e-4)
    assert before == pytest.approx(old.series("ssb")["estimate"].iloc[-1], rel=1e-6)
