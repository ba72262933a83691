import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scaa import prep
from scaa.prep import PrepWarning
from scaa.spec.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::scaa.prep.PrepWarning", "error::RuntimeWarning")

STOCKED = pd.DataFrame({"A": [100, 200], "B": [10, 0], "C": [0, 50]}, index=[2000, 2001])
MOVEMENT = pd.DataFrame([[60, 30, 10], [0, 20, 80]], ["A/B", "R"], ["X", "Y", "Z"])
TAGS = pd.DataFrame({"stocking_site": "A", "area": ["X", "Y"], "count": [90, 2]})
EFFORT = pd.DataFrame({"area": ["X", "Y", "Z"], "effort": [90, 1, 5]})


def recruits(stocked=STOCKED, movement=MOVEMENT, areas=None, **sites):
    areas = {"X": 1, "Y": 0.5} if areas is None else areas
    return prep.recruits_to_unit(stocked, movement, areas=areas, sites=sites)


def test_fingerlings_count_in_the_next_year():
    fingerlings = pd.DataFrame({"A": [10, 20, 999], "D": [0, 5, 999]}, index=[1999, 2000, 2001])
    result = prep.yearling_equivalents(STOCKED, fingerlings, 0.4)
    assert result.to_dict("list") == {"A": [104, 208], "B": [10, 0], "C": [0, 50], "D": [0, 2]}


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize(
    ("row", "share"), [("none", 0), ("R", 0.1), ("B", 0.75), ({"R": 0.8, "A/B": 0.2}, 0.23)]
)
def test_recruits_worked_by_hand(scale, row, share):
    assert_allclose(recruits(movement=MOVEMENT / scale, C=row), [82.5, 150 + 50 * share])


def test_movement_is_recovered_despite_uneven_effort():
    truth = np.array([[0.6, 0.3, 0.1], [0, 0.2, 0.8]])
    effort = pd.DataFrame({"area": ["X", "Y", "Z", "X"], "effort": [30, 5, 10, 20]})
    counts = np.random.default_rng(1).poisson(2000 * truth * [50, 5, 10])
    tags = pd.DataFrame(
        {"stocking_site": np.repeat(["A", "R"], 3), "area": list("XYZXYZ"), "count": counts.ravel()}
    )
    assert_allclose(prep.movement_matrix(tags, effort), 100 * truth, atol=1.2)


def test_a_large_share_from_few_tags_is_named():
    with pytest.warns(PrepWarning, match="67% of A fish in Y rests on 2 tags"):
        assert_allclose(prep.movement_matrix(TAGS, EFFORT), [[100 / 3, 200 / 3, 0]])


def test_blend_weights_and_lone_rows():
    other = pd.DataFrame([[0.2, 0.3, 0.5]], ["A/B"], ["Z", "Y", "X"])
    with pytest.warns(PrepWarning, match="sites are in one matrix only.*: R"):
        blended = prep.blend_movement(MOVEMENT, other, weight=0.8)
    assert_allclose(blended, [[58, 30, 12], [0, 20, 80]])
    chosen = prep.blend_movement(MOVEMENT, other, from_second=[("all", "Z")], hold=["Z"])
    assert_allclose(chosen, [[80 * 55 / 85, 80 * 30 / 85, 20], [0, 20, 80]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: recruits(), "stocked at C"),
        (lambda: recruits(C="RR"), "Did you mean 'R'"),
        (lambda: recruits(C="R", CC="R"), "Did you mean 'C'"),
        (lambda: recruits(C={"R": 0.5}), "sum to 0.5"),
        (lambda: recruits(areas={"XX": 1}), "Did you mean 'X'"),
        (lambda: recruits(areas={"X": 50}), "from 0 to 1"),
        (lambda: recruits(areas={}), "Name the recruitment areas"),
        (lambda: recruits(movement=MOVEMENT[["X", "Y"]]), "sums to 90"),
        (lambda: recruits(movement=MOVEMENT.set_axis(["A/B", "B"])), "B is in two rows"),
        (lambda: recruits(STOCKED.set_axis([2000, 2002])), "no row for 2001"),
        (lambda: recruits(STOCKED.replace(50, np.nan)), "a blank for 2001, C"),
        (lambda: prep.yearling_equivalents(STOCKED, STOCKED[1:], 0.4), "no row for 2000"),
        (lambda: prep.yearling_equivalents(STOCKED, STOCKED, 40), "proportion"),
        (lambda: prep.movement_matrix(TAGS.replace(2, np.nan), EFFORT), "Row 2 .* no count"),
        (lambda: prep.movement_matrix(TAGS, EFFORT[1:]), "'X', which has no effort"),
        (lambda: prep.blend_movement(MOVEMENT, MOVEMENT, hold=["Q"]), "not an area"),
        (
            lambda: prep.blend_movement(MOVEMENT, MOVEMENT[:1], from_second=[("R", "all")]),
            "not a site of the second",
        ),
        (
            lambda: prep.blend_movement(MOVEMENT, MOVEMENT[:1], from_second=[("R", "X")]),
            "not a site of the second",
        ),
        (
            lambda: prep.blend_movement(
                MOVEMENT, MOVEMENT, from_first=[("R", "X")], from_second=[("all", "X")]
            ),
            "both matrices",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
