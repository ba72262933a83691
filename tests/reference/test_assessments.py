"""Real assessments, against the results of ADMB and ASAP."""

import numpy as np
import pytest

import scaa
from scaa.io.asap.stream import Stream
from scaa.io.text import read_text
from tests.reference.asap_estimates import asap_estimates
from tests.reference.validation import (
    ERRORS,
    SERIES,
    WHITEFISH,
    asap_differences,
    whitefish_differences,
)

SAME_AS_ASAP = [
    "atl_herring",
    "bluefish",
    "bsb_north",
    "butterfish",
    "gb_haddock",
    "gom_cod",
    "pollock",
    "simple_dlog_discards",
    "simple_qwalk",
    "snema_winter",
    "snema_yellowtail_ex1",
]
CASES = ["simple_example", *(pytest.param(case, marks=pytest.mark.slow) for case in SAME_AS_ASAP)]


@pytest.fixture
def cases(shared):
    return shared / "asap" / "cases"


def test_whitefish_equals_admb(shared):
    fit = scaa.fit(scaa.load("wfm03", data=shared / "whitefish_wfm03"))
    assert fit.converged and fit.summary["n_parameters"] == 140 and not fit.warnings
    assert fit.objective == pytest.approx(3610.915, abs=1e-3)
    series, errors = whitefish_differences(fit, shared / "whitefish_wfm03")
    assert series < SERIES and errors < ERRORS
    logs = [log for log, _ in WHITEFISH.values()]
    np.testing.assert_allclose(fit.parameters.loc[list(WHITEFISH), "log_estimate"], logs, rtol=5e-5)


@pytest.mark.parametrize("case", CASES)
def test_equals_asap_and_so_does_the_converted_model(cases, case, tmp_path):
    fit = scaa.fit(scaa.load(cases / case / "asap3.dat"))
    series, errors = asap_differences(fit, cases / case)
    assert fit.converged and series < SERIES and errors < ERRORS
    converted = scaa.fit(scaa.load(scaa.convert(cases / case / "asap3.dat", tmp_path)), start=fit)
    assert converted.objective == pytest.approx(fit.objective, abs=1e-7)
    np.testing.assert_allclose(converted.array("N"), fit.array("N"), rtol=1e-6)


@pytest.mark.slow
def test_pollock_with_all_penalties_has_a_better_optimum_than_asaps(cases):
    case = cases / "pollock_all_penalties"
    spec = scaa.load(case / "asap3.dat")
    fit, estimates = scaa.fit(spec), asap_estimates(case, spec)
    at_asap = scaa.fit(spec, hold={name: estimates[name] for name in fit.parameters.index})
    assert asap_differences(at_asap, case)[0] < SERIES
    assert fit.converged and at_asap.objective - fit.objective == pytest.approx(5.6, abs=0.05)


@pytest.mark.slow
def test_plaice_names_what_is_not_identified(cases):
    fit = scaa.fit(scaa.load(cases / "plaice" / "asap3.dat"))
    assert not fit.converged and np.isfinite(fit.array("estimate")).all()
    assert {"initial.numbers.10", "initial.numbers.11"} <= set(fit.summary["not_identified"])
    assert "surveys.MADMF_Fall.selectivity.slope" in " ".join(fit.warnings)


@pytest.mark.slow
def test_summer_flounder_names_the_parameters_on_bounds(cases):
    fit = scaa.fit(scaa.load(cases / "summer_flounder" / "asap3.dat"))
    assert fit.summary["max_gradient"] < 1e-6 and len(fit.summary["on_bound"]) >= 15
    assert all(name in " ".join(fit.warnings) for name in fit.summary["on_bound"])


@pytest.mark.slow
def test_a_last_year_without_catch_leaves_the_earlier_years_alone(cases, tmp_path):
    """ASAP's own treatment of this zero ends with a thousandth of the spawning biomass."""
    original = cases / "simple_example" / "asap3.dat"
    fit, numbers = scaa.fit(scaa.load(original)), Stream(read_text(original), "").numbers
    landings = fit.spec.table("fleets.FLEET-1.catch.observed").iloc[:, 0].to_numpy()
    above = np.roll(numbers, len(fit.spec.ages) + 1)
    numbers[(numbers == landings[-1]) & (above == landings[-2])] = 0
    np.savetxt(tmp_path / "closed.dat", numbers)
    closed = scaa.fit(scaa.load(tmp_path / "closed.dat"))
    assert closed.converged and closed.series("f_report")["estimate"].iloc[-1] == 0
    np.testing.assert_allclose(*(f.series("ssb")["estimate"] for f in (closed, fit)), rtol=0.1)


def test_malformed_file_is_refused_where_reading_lost_step(cases):
    with pytest.raises(scaa.InputError, match=r"before line 833 .* the lambda of first catch"):
        scaa.load(cases / "malformed_mackerel" / "asap3.dat")


@pytest.mark.slow
def test_the_search_gets_out_of_a_collapsed_logistic(cases):
    case = cases / "snema_yellowtail_ex1"
    spec = scaa.load(case / "asap3.dat")
    curve = f"surveys.{next(iter(spec.settings.surveys))}.selectivity"
    step = {f"{curve}.slope": 49.0, f"{curve}.inflection": 0.3}
    best = scaa.fit(spec, start=step)
    trapped = scaa.fit(spec.with_settings({"fitting.search": False}), start=step)
    assert trapped.objective > best.objective + 1
    assert best.converged and asap_differences(best, case)[0] < SERIES
