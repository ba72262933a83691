import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scaa.spec.digits import about, number, shown


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.3, "0.300"), (99.96, "100"), (999.6, "1,000"), (-1234.5, "-1,230"),
     (1_067_959, "1,070,000"), (2e20, "2.00e+20"), (None, "n/a"), (math.inf, "infinite")],
)  # fmt: skip
def test_a_number_alone_has_three_digits(value, text):
    assert number(value) == text


def test_a_number_in_a_sentence_has_no_trailing_zeros():
    assert [about(x) for x in (0.3, 871_539, 100, 1e-10)] == ["0.3", "870,000", "100", "1.0e-10"]


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ((1_067_959, 591_400, 1_928_537), ("1,070,000", "590,000 to 1,930,000")),
        ((1_067_959, 1_060_000, 1_075_918), ("1,068,000", "1,060,000 to 1,075,900")),
        ((264_839, 4_086, 9_269_702), ("260,000", "4,100 to 9,300,000")),
        ((0.0726, 0.0196, 0.269), ("0.073", "0.020 to 0.269")),
        ((-0.512, -1.3, 0.276), ("-0.51", "-1.30 to 0.28")),
        ((12_345, 12_345, 12_345), ("12,345", "fixed")),
        ((0.2, 0.1, math.inf), ("0.20", "0.10 to infinite")),
        ((41_234, math.nan, 56_776), ("41,200", "unknown to 56,800")),
        ((41_234, math.nan, None), ("41,200", "not available")),
    ],
)
def test_an_estimate_ends_at_the_second_digit_of_its_standard_error(values, texts):
    assert shown(*values) == texts


@given(st.floats(1e-9, 1e18), st.floats(1e-4, 1))
def test_rounding_moves_an_estimate_by_little_of_its_standard_error(value, cv):
    se = cv * value
    text = shown(value, value - 1.96 * se, value + 1.96 * se).estimate
    assert abs(float(text.replace(",", "")) - value) <= 0.0501 * se
