"""Values printed by Caroffino and Lenart (2011), Ebener et al. (2020) and Clark et al. (2023)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from scaa import prep
from tests.prep.published import WI345_GROWTH, table

pytestmark = pytest.mark.filterwarnings("ignore::scaa.prep.PrepWarning")


@pytest.mark.parametrize(
    ("length", "k", "temperature", "prior", "digits"),
    [
        (76.71, 0.2095, 6, 0.248, 3),
        (89.28, 0.1756, 6, 0.212, 3),
        (86.76, 0.163363, 5, 0.187, 3),
        (90, 0.15, 5, 0.175, 3),
        (79.7, 0.20043, 5, 0.22, 2),
    ],
)
def test_pauly_priors(length, k, temperature, prior, digits):
    assert round(prep.pauly_mortality(length, k, temperature), digits) == prior


def test_mortality_at_a_maximum_age_of_42():
    assert round(prep.maximum_age_mortality(42), 2) == 0.10


def test_wi345_weights_of_1986():
    printed = table("wi345_weight_kg")
    lengths = prep.length_at_age(WI345_GROWTH, years=[1986], ages=range(1, 21))
    regression = pd.DataFrame({"intercept": -19.869, "slope": 3.224}, index=["all"])
    weights = prep.weight_at_age(lengths, regression, first_weights=printed["1"]).to_numpy()[0]
    # A slope printed to three decimals fixes a weight to 0.0005 x ln(850 mm) = 0.34%.
    assert_allclose(weights[:19], printed.loc[1986][:19], rtol=0.0034, atol=0.0005)
    # The age behind the printed plus group is not stated, but it is older than 20.
    assert weights[19] < printed.loc[1986, "20+"] < np.exp(-19.869) * 853**3.224


@pytest.mark.parametrize(
    ("survey", "z"), [("spring", 0.2989), ("spawning", 0.2603), ("sport", 0.1459)]
)
def test_chapman_robson_from_the_printed_counts(survey, z):
    counts = table("tag_recoveries_by_age").rename(columns={survey: "count"})
    result = prep.catch_curve(counts, first_age=9, last_age=28)
    assert round(result.estimates.loc["chapman_robson", "z"], 4) == z


def test_default_first_ages_are_those_of_clark():
    counts = table("tag_recoveries_by_age")
    curves = [prep.catch_curve(counts[name].to_frame("count")) for name in counts]
    assert [curve.by_age.index[0] for curve in curves] == [7, 9, 6]


def test_small_mesh_and_hybrid_selectivity():
    printed = table("commercial_selectivity").set_axis(range(3, 21))
    small = prep.selectivity_from_composition(
        table("wi345_chub_bycatch_age_composition"), total_mortality=0.25, ages=range(3, 21)
    )["selectivity"]
    # Proportions printed to 0.0001 are multiplied by up to 53.
    assert_allclose(small, printed["small_mesh"], atol=0.001)
    share = 780_700 / (780_700 + 233_000)
    hybrid = prep.blend_selectivity(small, printed["large_mesh"], weight=share, reference_age=4)
    assert_allclose(hybrid["selectivity"], printed["hybrid"], atol=0.001)


def discards(gear, proportion_dead):
    printed = table("wi345_commercial_bycatch").query("gear == @gear")
    kill = prep.total_kill(printed[["dead"]], proportion_dead=proportion_dead, release_mortality=0)
    return kill.parts["released"], printed["released"]


def test_large_mesh_discards_from_kills():
    ours, printed = discards("large_mesh", 0.353)
    assert ours.round().tolist() == printed.tolist()


def test_trap_net_discards_from_kills():
    # Printed kills are rounded to a fish, which is 24 discards, and the 3.99% to 0.01.
    assert_allclose(*discards("trap", 0.0399), atol=24 / 2, rtol=0.005 / 3.99)


def test_kill_of_the_gill_net_fisheries():
    rates = {"small_mesh": 0.284, "large_mesh": 0.284, "trap": 0.055}
    kill = prep.total_kill(table("wi345_commercial_bycatch"), release_mortality=rates).by_year
    # The text's split between the two meshes does not follow from its tables; their sum does.
    gill_nets = kill[["small_mesh", "large_mesh"]].to_numpy(na_value=0).sum()
    assert gill_nets == pytest.approx(780_700 + 233_000, abs=50 + 500)
    assert np.isnan(kill.loc[2000, "kill"])


def test_printed_lamprey_mortality_is_of_our_form():
    """The wounding curves are not printed: seven numbers must give 3 years x 18 ages."""
    years = [1999, 2003, 2010]
    printed = table("wi345_lamprey_mortality").loc[years].to_numpy()
    lengths = prep.length_at_age(WI345_GROWTH, years=range(1999, 2011), ages=range(1, 21))

    def misfit(x):
        curves = {
            "year": np.add(years, 1),
            "theta": x[:3],
            "alpha": x[6] / 100,
            "beta": x[3:6] * 100,
        }
        rates = prep.lamprey_mortality(pd.DataFrame(curves), lengths)
        return (rates.loc[years].to_numpy() - printed)[:, :18].ravel()

    best = least_squares(misfit, [0.1, 0.2, 0.1, 6, 6, 6, 2], bounds=(0, 20), ftol=1e-3)
    # Half a millimetre, the precision of the printed Linf, moves a rate by up to 0.0002.
    assert np.abs(best.fun).max() < 2e-4


def test_blended_movement():
    """Three rows of Tables 7 and 8 give those of Table 9."""
    survey = {
        "ILL": "ILL 57.5 IND 6.6 MM4 .3 MM5 .9 MM6 1.6 MM7 1.3 MM8 10.2 WM3 1.5 WM4 6.8 WM5 3.5 "
        "SR 9.8",
        "IND": "IND 59 MM4 4.5 MM5 4.2 MM7 8.8 MM8 23.5",
        "SR": "ILL 4.6 MH3 .1 MM3 .7 MM4 .9 MM5 1.5 MM6 4.9 MM7 4.6 MM8 8.7 WM3 1.9 WM4 8.7 WM5 7 "
        "SR 56.4",
    }
    anglers = {
        "ILL": "ILL 14.2 IND 42.4 MH5 .9 MM6 1.8 MM7 9.3 MM8 15.1 WM4 .5 WM5 6.8 WM6 9.1",
        "IND": "ILL 3.4 IND 55.4 MM6 .7 MM7 11.8 MM8 27.8 WM5 .9",
        "SR": "ILL 7.2 IND 20.6 MH2 .4 MM2 .4 MM3 1.4 MM5 1 MM6 6.6 MM7 21.9 MM8 17.6 WM3 .7 "
        "WM4 2.4 WM5 8.9 WM6 11",
    }
    printed = table("movement_percent").loc[list(survey)]

    def matrix(rows, unsampled):
        cells = {
            site: dict(zip(row.split()[::2], map(float, row.split()[1::2]), strict=True))
            for site, row in rows.items()
        }
        return pd.DataFrame(cells).T.reindex(columns=printed.columns.drop(unsampled)).fillna(0)

    blended = prep.blend_movement(
        matrix(survey, ["WM6", "MH6"]),
        matrix(anglers, ["NR", "SR"]),
        hold=["NR", "SR"],
        from_second=[("all", "IND"), ("IND", "all"), ("ILL", "ILL")],
    )
    assert_allclose(blended[printed.columns], printed, atol=0.1)
