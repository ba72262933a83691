"""The ESBI from the published Z, against what Ebener et al. (2024) state.

Their shares include wild fish, which are not printed, so they are rescaled to hatchery fish here.
"""

import itertools

import numpy as np
import pandas as pd
import pytest

from scaa.spec.errors import InputError
from scaa.strains import esbi, rpi

STRAINS = ["Lake Superior", "Seneca Lake", "Lewis Lake", "Green Lake"]


@pytest.fixture(scope="module")
def published():
    return esbi("published")


def percent(result, column, first, last):
    sums = result.table[result.table["year"].between(first, last)].groupby("strain")[column].sum()
    return 100 * sums[STRAINS].to_numpy() / sums.sum()


def rescaled(*shares):
    return 100 * np.array(shares) / sum(shares)


def test_superior_share_in_the_early_nineties(published):
    assert round(percent(published, "spawning_biomass", 1990, 1994)[0], 1) == 87.6  # printed: 87


def test_hatchery_shares_in_2019(published):
    found = percent(published, "spawning_biomass", 2019, 2019)
    assert found == pytest.approx(rescaled(14, 39, 8, 7), abs=2.5)
    assert found.round().tolist() == [21, 56, 14, 9]


def test_hatchery_shares_of_esbi_after_2010(published):
    found = percent(published, "esbi", 2011, 2019)
    assert found == pytest.approx(rescaled(12, 46, 4, 4), abs=2)
    assert found.round(1).tolist() == [17.5, 70.5, 7.0, 5.0]


def test_esbi_passes_spawning_biomass_in_1996(published):
    ratio = published.totals.set_index("year")["rpi"]
    assert ratio[1995] < 1
    assert round(100 * (ratio[1996] - 1), 1) == 0.3  # 1 in the report, with wild fish


def test_cumulative_esbi_is_the_documented_one(published):
    total = published.totals.query("year <= 2019")["esbi"].sum()
    assert round(total / 1e6, 1) == 28.6  # 24.9 in the report, with other weights and maturity


def test_the_reports_own_2019_shares_give_96_percent_and_not_54(published):
    powers = [*(published.summary["rpi"][strain] for strain in STRAINS), 2.56]
    assert np.dot([0.14, 0.39, 0.08, 0.07, 0.31], powers) == pytest.approx(1.96, abs=0.005)
    assert round(published.totals.set_index("year")["rpi"][2019], 2) == 1.68  # no wild fish


def test_it_says_that_wild_fish_are_missing(published):
    assert "hatchery fish only" in published.warnings[0]
    assert set(published.table["strain"]) == set(STRAINS)
    assert published.stock_recruit is None
    assert published.table[["lower", "upper"]].isna().all(axis=None)


def test_rpis_from_each_place(tmp_path):
    def powers(**options):
        return [esbi("published", **options).summary["rpi"][strain] for strain in STRAINS]

    assert powers(region="northern", rpi={"lewis": 1}) == [0.44, 4.11, 1, 0.36]
    assert powers(study="Larson") == pytest.approx([0.558, 2.956, 0.661, 0.333], abs=5e-4)
    table = rpi(study="Scribner", basis="model")
    table.to_csv(tmp_path / "rpi.csv", index=False)
    expected = table.set_index("strain")["rpi"][STRAINS].tolist()
    assert powers(rpi=tmp_path / "rpi.csv") == pytest.approx(expected)
    assert powers(rpi=table) == expected


def test_resampled_rpis_match_a_listing_of_every_resample():
    observed, expected = np.array([[0.72, 0.69, 0.58, 0.55], [0.17, 0.20, 0.37, 0.26]])
    picks = map(list, itertools.product(range(4), repeat=3))
    ratios = np.array([observed[pick].sum() / expected[pick].sum() for pick in picks])
    limits = np.quantile(ratios, [0.025, 0.975], method="inverted_cdf")
    result = esbi("published", rpi_uncertainty=True, rpi={"Green": 1}, draws=5000)
    rows = result.table.query("year == 2019").set_index("strain")
    seneca = rows.loc["Seneca Lake", ["lower", "upper"]] / rows.at["Seneca Lake", "esbi"]
    assert seneca.tolist() == pytest.approx(limits / (observed.sum() / expected.sum()))
    assert rows.at["Green Lake", "lower"] == pytest.approx(rows.at["Green Lake", "upper"])
    assert any("not resampled: Green Lake" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rpi": {"Senecca": 2}}, "not a strain of the stocking table"),
        ({"rpi": {"Seneca": 2, "Seneca Lake": 3}}, "the same strain"),
        ({"rpi": {"Seneca": -2}}, "rpi of Seneca is -2"),
        ({"rpi": rpi()}, "several rows"),
        ({"wild_rpi": np.nan}, "finite"),
        ({"female_fraction": 50}, "female_fraction is 50"),
        ({"female_fraction": 0.5, "sex_ratio": 1}, "either"),
        ({"project_years": -1}, "project_years"),
        ({"region": "eastern"}, "No RPIs are published"),
        ({"stocking_as": "shares"}, "Only a fit"),
        ({"study": "Page", "basis": "model"}, "no RPI for the strain 'Green Lake'"),
        ({"posterior": "somewhere"}, "Give that fit"),
        ({"stocking": pd.DataFrame({"Klondike": [9]}, [2000])}, "no RPI for the strain 'Klondike'"),
        ({"stocking": pd.DataFrame({"Seneca": [9]}, [1960])}, "Z is blank at age 2 in 1966"),
        ({"stocking": pd.DataFrame({"Seneca": [9]}, [3000])}, "Check the year classes"),
        ({"stocking": pd.DataFrame({"Seneca": [-9]}, [2000])}, "zero or more"),
        ({"stocking": pd.DataFrame({"year": [2000], "Seneca": [9]})}, "year_class"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        esbi("published", **options)
