import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scaa import prep
from scaa.prep import PrepWarning
from scaa.spec.errors import InputError

CATCHES = pd.DataFrame(
    [
        {"year": 2000, "gear": "angling", "harvest": 100, "released": 40},
        {"year": 2001, "gear": "angling", "harvest": 0, "released": 20},
        {"year": 2000, "gear": "net", "yield": 900, "mean_weight": 2, "dead": 7},
        {"year": 2001, "gear": "net", "yield": 0, "dead": 0},
    ]
)
RATES = {"release_mortality": {"angling": 0.45}, "fraction_reported": {"net": 0.9}}


@pytest.mark.filterwarnings("error")
def test_kill_worked_by_hand():
    assert_allclose(prep.total_kill(CATCHES, **RATES).by_year, [[625, 118, 507], [9, 9, 0]])


def test_a_year_that_one_gear_lacks_is_unknown_not_small():
    with pytest.warns(PrepWarning, match="2001 is left blank.*for net"):
        kill = prep.total_kill(CATCHES[:3], **RATES).by_year
    assert_allclose(kill["kill"], [625, np.nan])


def test_rows_of_one_year_are_added_with_a_warning():
    with pytest.warns(PrepWarning, match="added together in 2000"):
        kill = prep.total_kill(pd.DataFrame({"year": 2000, "harvest": [1, 2]})).by_year
    assert kill.to_dict() == {"kill": {2000: 3}}


@pytest.mark.parametrize(
    ("catches", "rates", "message"),
    [
        (CATCHES, {"release_mortality": None}, "no release mortality"),
        (CATCHES, {"release_mortality": 45}, "proportion"),
        (CATCHES, {"release_mortality": {"anglng": 0.4}}, "Did you mean 'angling'"),
        (CATCHES, {"proportion_dead": 0.3}, "no use for gear 'angling'"),
        (CATCHES.assign(harvest=5), {}, "count the fish twice"),
        (CATCHES.assign(mean_weight=0), {}, "Row 3 .* no mean_weight"),
        (CATCHES.replace(20, np.nan), {}, "Row 2 .* no released"),
        (CATCHES[["year"]], {}, "at least one"),
    ],
)
def test_bad_input(catches, rates, message):
    with pytest.raises(InputError, match=message):
        prep.total_kill(catches, **(RATES | rates))
