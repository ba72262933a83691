"""How often a slip is missed, and how often a clean stock is taken to have one."""

import pytest

import scaa
from tests.screening.spoiling import ASAP_CASES, all_trials, trials
from tests.screening.stocks import KINDS, simulated_stock

# A whole table times a constant that leaves it plausible: docs/do/screening.md says why.
LIKE_REAL_DATA = r"catch\.(?:observed|by_gear)|sample_size|sd\.table|fingerlings|origin_counts"


def missed(table):
    silent = table[table["outcome"] == "silent"]
    scaled = (silent["scope"] == "table") & silent["slip"].str.contains("x|/")
    heavier = (silent["table"] == "biology.weight") & (silent["slip"] == "x10")
    return silent[~(scaled & (heavier | silent["table"].str.contains(LIKE_REAL_DATA)))]


def test_no_slip_in_a_small_stock_moves_a_result_in_silence(tmp_path):
    table = trials(scaa.fit(simulated_stock(tmp_path, "wild", 0)), 0, 1, tmp_path)
    assert missed(table).empty, missed(table).to_string()
    assert (table["outcome"] == "warned by check").sum() >= 10


@pytest.mark.slow
@pytest.mark.exhaustive
def test_no_slip_in_any_model_moves_a_result_in_silence(tmp_path, request):
    try:
        shared = request.getfixturevalue("shared")
    except pytest.skip.Exception:
        shared = None
    table = all_trials(0, 1, tmp_path, shared)
    left = missed(table)
    # Real trawl surveys scatter so much that a tenfold slip can pass for a good year.
    noisy = left["model"].isin(ASAP_CASES) & left["table"].str.startswith("surveys.")
    assert (noisy & left["slip"].isin(["x10", "x100"])).all(), left.to_string()
    assert (table["outcome"] == "silent").mean() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.exhaustive
def test_clean_stocks_are_passed_in_silence(tmp_path, kind):
    fit, alarms = None, []
    for seed in range(1000, 1100):
        fit = scaa.fit(simulated_stock(tmp_path, kind, seed), start=fit)
        alarms += [text for text in fit.warnings if "[checked]" in text][:1]
    print(f"{kind}: {len(alarms)} of 100 have a warning", *alarms, sep="\n")
    assert len(alarms) <= 5, alarms
