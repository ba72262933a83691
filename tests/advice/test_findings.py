"""A result is quoted without its fit, and so carries the fit's findings beside its own."""

import json
from dataclasses import replace
from functools import partial

import pytest

import scaa
from scaa.spec.findings.record import finding
from scaa.spec.findings.saved import as_summary, findings_of

RESULTS = {
    "advice": (partial(scaa.advise, draws=0), "target_keeps_little"),
    "projection": (partial(scaa.project, draws=0), "strain_mix_assumed"),
    "esbi": (partial(scaa.esbi, intervals=False, project_years=0), "strain_mix_assumed"),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_holds_its_fits_findings_gravest_first(kind, wiim_fit, tmp_path):
    slip = finding("suspect_jump", "A slip.", "Look.", setting="biology.weight", years=[2016])
    fit = replace(wiim_fit, summary=wiim_fit.summary | as_summary([slip, *wiim_fit.findings]))
    make, own = RESULTS[kind]
    result = make(fit)
    result.save(tmp_path / kind)
    saved = json.loads((tmp_path / kind / "summary.json").read_bytes())
    assert [each["message"] for each in saved["findings"]] == saved["warnings"] == result.warnings
    assert findings_of(saved) == result.findings and findings_of(saved, "fit_") == fit.findings
    assert result.findings[0] == slip and set(fit.findings) < set(result.findings)
    assert own in {each.code for each in result.findings}
    ranks = [each.rank for each in result.findings]
    assert ranks == sorted(ranks)


def test_a_table_of_rpis_has_records_of_its_warnings():
    attrs = scaa.rpi(study="Page").attrs
    assert [each["message"] for each in attrs["findings"]] == attrs["warnings"]
    codes = {each["code"] for each in attrs["findings"]}
    assert codes == {"genetic_samples_differ", "rpi_of_rare_strain"}
