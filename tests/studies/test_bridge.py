"""Bridges, against fits that are made for each step apart."""

import json
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa.cli.main import main
from scaa.inputs.differences import table_difference
from scaa.report import comparison
from scaa.report.gathering import find_related
from scaa.report.studies.section import study_blocks
from scaa.spec.digits import number
from scaa.spec.settings.parsing import as_document, parse_settings
from scaa.spec.spec import Spec
from scaa.studies.bridging import bridge as bridging
from scaa.studies.bridging.changes import ModelPair
from scaa.studies.bridging.steps import plan
from tests.studies.small import (
    CATCH,
    FLEET_AGES,
    INDEX,
    SURVEY_AGES,
    M,
    assert_same_study,
    scaled,
    small_spec,
)

PRIOR = f"{M}.prior.median"


def cut(spec, last):
    """As its files were in that year."""
    tables = {}
    for path, table in spec.tables.items():
        frame = table.to_frame()
        if all(isinstance(row, int) and row > 1900 for row in table.rows):
            frame = frame.loc[: last - spec.ages[0] * ("origin" in path or "esbi" in path)]
            tables[path] = frame.clip(upper=last) if "ogives" in path else frame
    return spec.with_settings({"last_year": last}).with_tables(tables)


def rewritten(spec, old, new):
    """With a word changed wherever it stands in the settings."""
    document = json.loads(json.dumps(as_document(spec.settings)).replace(old, new))
    return Spec(parse_settings(document), {k.replace(old, new): v for k, v in spec.tables.items()})


def steps(fit, old, new, order=()):
    with patch("scaa.studies.bridging.changes.held", return_value={}):  # nothing is fitted
        found = plan(ModelPair(replace(fit, spec=old), replace(fit, spec=new)), order)[0]
    return {step.change.name: step.spec for step in found}


def last_ssb(fit):
    return fit.series("ssb")["estimate"].iloc[-1]


def assert_sums(study):
    sums, summary = study.tables["bridge"].groupby("quantity")["change"].sum(), study.summary
    assert set(sums.index) == set(summary["new"])
    for name, total in sums.items():
        assert summary["old"][name] + total == approx(summary["new"][name], rel=1e-12)


@pytest.fixture(scope="module")
def old(small):
    spec = cut(scaled(small.spec, CATCH, 0.8, 2015), 2018).with_settings({PRIOR: 0.2})
    return scaa.fit(spec, start=small)


@pytest.fixture(scope="module")
def study(old, small):
    return scaa.bridge(old, small)


def test_each_step_is_the_difference_of_two_fits(old, small, study):
    earlier = small.spec.with_settings({PRIOR: 0.2})
    fits = [old, *(scaa.fit(x, start=small) for x in (cut(earlier, 2018), earlier)), small]
    table = study.tables["bridge"].set_index("quantity")
    assert table.loc["ssb", "step"].tolist() == [f"revised {CATCH}.observed", "added years", PRIOR]
    assert table.loc["ssb", "change"].tolist() == approx(np.diff([*map(last_ssb, fits)]), rel=1e-3)
    in_2018 = [fit.series("z_report").at[2018, "estimate"] for fit in fits]
    changes = table.loc["z_report_common_year", "change"].tolist()
    assert changes == approx(np.diff(in_2018), rel=1e-3)
    assert table.loc["ssb", "year"].tolist() == [2018, 2020, 2020]
    assert table.loc["ssb", "before"].iloc[0] == last_ssb(old)
    assert table.loc["ssb", "after"].iloc[-1] == last_ssb(small)
    assert "revised 2015-2018" in table.loc["ssb", "description"].iloc[0]
    assert_sums(study)


def test_the_order_changes_the_parts_and_not_the_sum(old, small, study):
    other = scaa.bridge(old, small, order=["mortality", "rest", "revised"], year=2010)
    assert other.runs["run"].tolist() == study.runs["run"].tolist()[::-1]
    unrevised = small.spec.table(f"{CATCH}.observed")
    unrevised.loc[2015:2018] *= 0.8
    between = scaa.fit(small.spec.with_tables({f"{CATCH}.observed": unrevised}), start=small)
    assert other.runs.at[1, "ssb"] == approx(last_ssb(between), rel=1e-5)
    assert other.summary["new"]["ssb_common_year"] == small.series("ssb").at[2010, "estimate"]
    assert_sums(other)


def test_a_failed_step_is_shown_and_the_next_includes_it(old, small, study, monkeypatch):
    def failing(first, second, spec, hold, refit=bridging.refit_between):
        if spec.years[-1] == 2020 and spec.settings.mortality.natural["all"].prior.median == 0.2:
            raise MemoryError("none left")
        return refit(first, second, spec, hold)

    monkeypatch.setattr(bridging, "refit_between", failing)
    broken = scaa.bridge(old, small)
    rows, whole = (x.tables["bridge"].query("quantity == 'ssb'") for x in (broken, study))
    assert broken.summary["failed"] == ["added years"] and "none left" in broken.warnings[0]
    assert rows["converged"].tolist() == [True, False, True] and np.isnan(rows.at[1, "change"])
    assert rows.at[2, "includes"] == "added years"
    assert rows.at[2, "change"] == approx(whole["change"][1:].sum())
    assert_sums(broken)


@pytest.mark.parametrize(("side", "step"), [(0, "refit of the old model"), (1, "remainder")])
def test_a_fit_that_a_refit_misses_gets_a_step_of_its_own(old, small, study, side, step):
    fits = [old, small]
    dimensions, values = fits[side].variables["estimate"]
    variables = {**fits[side].variables, "estimate": (dimensions, 1.1 * values)}
    true, fits[side] = last_ssb(fits[side]), replace(fits[side], variables=variables)
    other = scaa.bridge(*fits)
    changes = other.tables["bridge"].query("quantity == 'ssb'").set_index("step")["change"]
    assert changes.pop(step) == approx((0.1 if side else -0.1) * true, rel=1e-4)
    assert changes.tolist() == approx(study.tables["bridge"]["change"][:3].tolist(), rel=1e-3)
    assert any(step in text for text in other.warnings)
    assert_sums(other)


def test_a_held_parameter_is_a_step(small):
    other = scaa.bridge(scaa.fit(small.spec, start=small, hold={M: 0.3}), small)
    assert other.runs["run"].tolist() == [f"held {M}"]


def test_names_and_defaults_are_no_change(small):
    renamed = rewritten(rewritten(small.spec, "blank", "other.csv"), "nets", "gill")
    renamed = renamed.with_settings({"name": "Other", "first_age": 1, f"{M}.prior.emphasis": 1})
    assert not steps(small, rewritten(renamed, '"all": {', '"every": {'), small.spec)
    assert "no steps" in scaa.bridge(small, small).warnings[0]


def test_another_stock_gets_a_warning(small, study):
    other = scaa.bridge(scaa.fit(small_spec(seed=1), start=small), small)
    assert "of one stock" in " ".join(other.warnings) and "of one stock" not in " ".join(
        study.warnings
    )


def test_another_plus_group_is_one_step_with_its_tables(small):
    tables = {}
    for path in (f"{FLEET_AGES}.observed", f"{SURVEY_AGES}.observed"):
        tables[path] = small.spec.table(path).T.groupby(lambda age: min(age, 6)).sum().T
    biology = small.spec.settings.biology
    changes = {f"biology.{key}": getattr(biology, key)[:6] for key in ("weight", "maturity")}
    old = small.spec.with_settings(changes | {"last_age": 6, "initial.numbers.7": None})
    found = steps(small, cut(old.with_tables(tables), 2018), small.spec)
    assert [(x.ages[-1], x.years[-1]) for x in found.values()][:2] == [(7, 2018), (7, 2020)]


def test_settings_that_are_valid_only_together_are_one_step(wiim_fit):
    scenarios = wiim_fit.spec.settings.sensitivity.scenarios
    changes = {"advice.fleets.recreational.share": 0.9, "advice.fleets.commercial.share": 0.1}
    for name in ("m_maximum_age", "refuge_stocking", "survey_logistic"):
        changes |= scenarios[name].set
    new = wiim_fit.spec.with_settings(changes | {"mortality.lamprey_scale": 0.5})
    found = steps(wiim_fit, wiim_fit.spec, new)
    sections = ["mortality.natural.adult.prior", "mortality.lamprey_scale", "recruitment.stocked",
                "surveys.lwap.selectivity", "advice.fleets"]  # fmt: skip
    assert len(found) == 5 and all(any(x.startswith(key) for x in found) for key in sections)
    assert found.popitem()[1].settings.advice == new.settings.advice


def test_added_years_take_their_rows_of_every_kind_of_table(wiim_fit):
    new = wiim_fit.spec
    assert list(steps(wiim_fit, cut(new, 2014), new)) == ["added years"]
    assert list(steps(wiim_fit, new, cut(new, 2014))) == ["removed years"]
    path, old = "biology.maturity_ogives", cut(new, 2015)
    old = old.with_tables({path: old.table(path) + np.array([0, 0.5, 0])})
    longer = steps(wiim_fit, old, new, ["years"])["added years"].table(path)
    assert longer["a50"].equals(old.table(path)["a50"]) and longer["last_year"].max() == 2017


def test_gears_come_and_go_with_their_advice(wiim_fit):
    new = wiim_fit.spec
    old = new.with_settings({"fleets.commercial": None, "advice.fleets.commercial": None})
    assert list(steps(wiim_fit, old, new)) == ["added fleets.commercial"]
    old = new.with_settings({"surveys.lwap": None})
    assert list(steps(wiim_fit, new, old)) == ["removed surveys.lwap"]


def test_a_step_comes_after_what_it_needs(wiim_fit):
    new = wiim_fit.spec.with_settings({"advice.recruitment_years": [2010, 2017]})
    found = steps(wiim_fit, cut(wiim_fit.spec, 2015), new, ["advice"])
    assert list(found) == ["added years", "advice.recruitment_years"]


def test_the_command_from_last_year_to_the_report(wiim_fit, tmp_path, capsys):
    changes = {"mortality.lamprey_scale": 1.2, "advice.target_mortality": 0.45, "esbi.wild_rpi": 1}
    before = scaa.fit(wiim_fit.spec.with_settings(changes), start=wiim_fit)
    for name, fit in (("old", before), ("new", wiim_fit)):
        scaa.save(fit, tmp_path / name, report=False)
    with pytest.raises(SystemExit, match="0"):
        main(["bridge", str(tmp_path / "old"), str(tmp_path / "new")])
    assert "largest step is 'advice.target_mortality'" in " ".join(capsys.readouterr().out.split())
    table = pd.read_csv(tmp_path / "new" / "bridge" / "bridge.csv")
    sums = table.groupby("quantity")["change"].sum()
    limits = [scaa.advise(fit, draws=0).summary["total_limit"] for fit in (before, wiim_fit)]
    indices = [scaa.esbi(x, intervals=False, project_years=0).totals for x in (before, wiim_fit)]
    assert sums["total_limit"] == approx(limits[1] - limits[0], rel=1e-9)
    assert sums["esbi"] == approx((indices[1]["esbi"] - indices[0]["esbi"]).iloc[-1], rel=1e-9)
    moves = table[table["change"] != 0].groupby("step")["quantity"].agg(set)
    assert moves["advice.target_mortality"] == {"total_limit"}
    assert moves["esbi.wild_rpi"] == {"esbi", "esbi_common_year"}

    (result,) = find_related(wiim_fit, tmp_path / "new").current
    _, sentence, rows, _, picture = study_blocks(result)
    assert f"from {number(limits[0])} to {number(limits[1])} kg" in sentence.text
    assert len(rows.rows) == 5
    bars = [bar.get_width() for bar in picture.draw().axes[-1].patches]
    assert sum(bars[:-1]) == approx(bars[-1]) == approx(limits[1] / limits[0] - 1)


def test_what_cannot_be_bridged_says_why(old, small, wiim_fit):
    stopped = replace(old, summary=old.summary | {"converged": False, "warnings": ["It ran out."]})
    early = replace(wiim_fit, spec=wiim_fit.spec.with_settings({"last_year": 2000}))
    pounds = {"report.biomass_unit": "lb", "biology.weight": 2.2}
    for first, options, message in [
        (stopped, {}, r"old fit, of Small, did not converge.*It ran out"),
        (early, {}, r"no year in common \(1986-2000 and 2001-2020"),
        (wiim_fit, {}, "no fleet or survey in common"),
        (replace(old, spec=old.spec.with_settings(pounds)), {}, "in lb in one and kg"),
        (old, {"year": 2020}, "must be in both fits: 2001-2018"),
        (old, {"order": ["added year"]}, "no step between these fits.*added years"),
        (old.spec, {}, "is a model, not a fit"),
    ]:
        with pytest.raises(scaa.InputError, match=message):
            scaa.bridge(first, small, **options)


def test_compare_tells_added_rows_from_revised_ones(old, small):
    found = table_difference(old.spec, small.spec, f"{INDEX}.observed", "series")
    assert (found.revised, found.added) == ((), (2019, 2020))
    rows = comparison.comparison_page({"a": old, "b": small}).sections[2].blocks[0].rows
    said = {row[0]: row[2] for row in rows}
    assert said[f"The table of {CATCH}.observed"] == "revised 2015-2018; added 2019-2020"


def test_a_stopped_bridge_goes_on(old, small, study, tmp_path, monkeypatch):
    calls = []

    def counted(*arguments, refit=bridging.refit_between):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return refit(*arguments)

    monkeypatch.setattr(bridging, "refit_between", counted)
    with pytest.raises(KeyboardInterrupt):
        scaa.bridge(old, small, out=tmp_path / "bridge")
    assert_same_study(scaa.bridge(old, small, out=tmp_path / "bridge"), study)
    assert len(calls) == 5


@pytest.mark.slow
def test_a_new_term_is_a_step_on_any_number_of_workers(small, tmp_path):
    code = tmp_path / "mine.py"
    code.write_text(
        "import scaa\n\n@scaa.term\ndef tags(stock):\n"
        "    return 0.5 * ((stock.Z[-1, 4] - 0.3) / 0.02) ** 2\n"
    )
    new = scaa.fit(scaa.load(small, settings={PRIOR: 0.2}, extensions=code))
    for name, fit in (("old", small), ("new", new)):
        scaa.save(fit, tmp_path / name, report=False)
    with pytest.raises(scaa.InputError, match="tags"):
        scaa.bridge(tmp_path / "old", tmp_path / "new")
    found = scaa.bridge(tmp_path / "old", tmp_path / "new", extensions=code, workers=2)
    assert found.runs["run"].tolist() == [PRIOR, "added terms.tags"]
    without = scaa.fit(small.spec.with_settings({PRIOR: 0.2}), start=small)
    assert found.runs["ssb"].tolist() == approx([last_ssb(without), last_ssb(new)], rel=1e-5)


@pytest.mark.slow
def test_an_edited_function_is_a_step(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fits = []
    for name, age in (("old", 3), ("new", 4)):
        text = (
            f"import scaa\n\n@scaa.quantity\ndef old_fish(stock):\n    return stock.N[:, {age}]\n"
        )
        (tmp_path / f"{name}.py").write_text(text)
        fits.append(scaa.fit(scaa.load(small, extensions=f"{name}.py")))
        scaa.save(fits[-1], name, report=False)
    with pytest.raises(SystemExit, match="0"):
        main(["bridge", "old", "new", "--with", "new.py", "--with-old", "old.py"])
    table = pd.read_csv("new/bridge/bridge.csv", index_col="quantity")
    numbers = small.array("N")[-1]
    assert table.at["old_fish", "step"] == "edited quantity.old_fish"
    assert table.at["old_fish", "change"] == approx(numbers[4] - numbers[3], rel=1e-4)
