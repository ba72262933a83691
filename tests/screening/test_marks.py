"""A suspect value that a user has marked as checked."""

import pandas as pd
import pytest

import scaa
from scaa.report.fit.sections import verdict
from tests.screening.stocks import simulated_stock

REASON = "a record year, confirmed by the agency"


def multiply(folder, year, factor):
    table = pd.read_csv(folder / "yearly.csv", index_col="year")
    table.loc[year, "index"] *= factor
    table.to_csv(folder / "yearly.csv")


@pytest.fixture
def model(tmp_path):
    """A model file into which the mark that its one warning offers has been pasted."""
    simulated_stock(tmp_path, "wild", 1)
    multiply(tmp_path, 2018, 20)
    file = tmp_path / "model.toml"
    [warning] = scaa.check(file).warnings
    line = warning.partition("add under [checked]: ")[2].replace("why", REASON)
    file.write_text(f"{file.read_text()}\n[checked]\n{line}\n")
    return file


def idle(found):
    return [note for note in found.table_notes if "nothing matches" in note]


def test_a_checked_value_moves_from_the_warnings_to_the_report(model, tmp_path):
    fit = scaa.fit(model)
    [checked] = fit.summary["checked"]
    assert fit.warnings == [] and "2018 is" in checked and checked.endswith(REASON)
    scaa.save(fit, tmp_path / "fit", report=False)
    assert [checked] in [
        getattr(block, "points", None) for block in verdict(scaa.open(tmp_path / "fit"))
    ]


def test_a_mark_does_not_cover_a_later_slip(model):
    multiply(model.parent, 2005, 100)
    found = scaa.check(model)
    [warning] = found.warnings
    assert "2005 is" in warning and "2018" not in warning and len(found.checked) == 1


def test_a_mark_lapses_when_its_value_changes(model):
    multiply(model.parent, 2018, 10)
    found = scaa.check(model)
    assert "2018 is" in found.warnings[0] and not found.checked and idle(found)


def test_a_mark_that_matches_nothing_gets_a_note(model):
    spec = scaa.load(model)
    assert not idle(scaa.check(spec))
    found = scaa.check(spec.with_settings({"checked": {"the 2018 index": "fine"}}))
    assert '"the 2018 index"' in idle(found)[0] and len(found.warnings) == 1


@pytest.mark.parametrize(("last_year", "n_checked"), [(2018, 1), (2016, 0)])
def test_a_mark_serves_a_shorter_model(model, last_year, n_checked):
    found = scaa.check(scaa.load(model, settings={"last_year": last_year}))
    assert len(found.checked) == n_checked and not idle(found)
    assert not any("[checked]" in text for text in found.warnings)


def test_a_mark_outlives_conversion_and_leaves_the_fingerprint(model, tmp_path):
    found = scaa.check(scaa.convert(model, tmp_path / "copy"))
    assert len(found.checked) == 1 and not found.warnings
    spec = scaa.load(model)
    assert spec.fingerprint == spec.with_settings({"checked": None}).fingerprint


def test_a_study_does_not_repeat_the_base_fits_suspect_values(model):
    fit = scaa.fit(scaa.load(model, settings={"checked": None}))
    assert any("[checked]" in text for text in fit.warnings)
    for study in (scaa.retro(fit, peels=2, workers=1), scaa.selftest(fit, replicates=2, workers=1)):
        assert not study.runs["warnings"].str.contains("checked").any()


@pytest.mark.slow
def test_a_posterior_carries_the_suspect_values(model):
    fit = scaa.fit(scaa.load(model, settings={"checked": None}))
    assert fit.warnings[0] in scaa.sample(fit, chains=2, draws=10, warmup=20, max_thin=1).warnings
