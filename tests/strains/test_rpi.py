"""RPI against Table 2 and the text of Ebener et al. (2024), and against sums done by hand."""

import numpy as np
import pandas as pd
import pytest

from scaa.spec.errors import InputError
from scaa.strains import rpi

STRAINS = ["Green Lake", "Lewis Lake", "Seneca Lake", "Lake Superior"]
TABLE_2 = {
    ("Page 2003", "stocking"): [3.405, 0.495, 3.371, 1.421],
    ("Page 2003", "model"): [None, 0.713, 1.542, 0.584],
    ("Scribner 2018", "stocking"): [8.125, None, 4.272, 0.217, 0.716, 1.227],
    ("Scribner 2018", "model"): [2.378, None, 2.138, None, None, 5.276],
}


def by_strain(*arguments, **options):
    return rpi(*arguments, **options).set_index("strain")["rpi"]


def test_larson_is_exact():
    assert by_strain(study="Larson")[STRAINS].round(3).tolist() == [0.333, 0.661, 2.956, 0.558]


@pytest.mark.parametrize(("study", "basis"), TABLE_2)
def test_page_and_scribner_are_within_rounding(study, basis):
    found = by_strain(study=study, basis=basis)
    names = [*STRAINS, "Lake Huron", "Lake Manitou"]
    for strain, printed in zip(names, TABLE_2[study, basis], strict=False):
        if printed is not None:
            assert found[strain] == pytest.approx(printed, abs=0.04), strain


def test_scribners_lewis_lake_follows_the_printed_rows_and_not_table_2():
    observed = ((0.290 + 0.176 + 0.240) / 6 + (0.040 + 0.217 + 0.143) / 7) / 2
    expected = ((0.007 + 0.024 + 0.028) / 5 + (0.353 + 0.356 + 0.266) / 5) / 2
    found = by_strain(study="Scribner", basis="stocking")["Lewis Lake"]
    assert found == pytest.approx(observed / expected)
    assert round(found, 3) == 0.845


def test_regions():
    northern = by_strain(study="Larson", region="northern")[STRAINS]
    assert northern.round(2).tolist() == [0.36, 0.79, 4.11, 0.44]
    assert by_strain(region="Southern")[STRAINS].round(3).tolist() == [0.328, 0.466, 2.540, 0.736]
    assert by_strain(study="Larson", units=["mm123", "MM4", "WM34"])[STRAINS].equals(northern)


def test_nothing_expected_gives_no_rpi():
    assert np.isnan(by_strain(study="Scribner", basis="model")["Lake Huron"])


def test_a_ratio_of_means_with_brood_stocks_summed_and_periods_equal(tmp_path):
    file = tmp_path / "genes.csv"
    file.write_text(
        "MGT_UNIT,Strain,Years,EXP-Stocking,Observed\n"
        "a,Seneca,2001,0.1,0.2\nA,Seneca Lake,2001,0.1,0.2\nb,Seneca,2001,0.4,0.2\n"
        "a,Seneca,2005,0.1,0.9\n"
    )
    for table in (file, pd.read_csv(file)):
        (row,) = rpi(table).itertuples(index=False)
        assert row[:3] == ("all", "Seneca", "stocking")
        assert row[3:] == pytest.approx((0.6, 0.2, 3.0))


def test_a_misspelt_strain_is_flagged():
    rows = pd.DataFrame({"unit": ["a", "b"], "strain": ["Lewis", "Lewsi"], "observed": 0.7})
    assert "no row for Lewis, Lewsi" in rpi(rows.assign(expected=0.5)).attrs["warnings"][0]


def test_repeated_rows_are_flagged():
    rows = pd.DataFrame({"unit": "a", "strain": "x", "expected": [0.6, 0.6], "observed": 0.7})
    assert "add up to 1.40" in rpi(rows).attrs["warnings"][0]
    assert rpi(study="Larson").attrs["warnings"] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,strain,expected,observed\na,x,0.2,57\n", "row 2: observed is 57"),
        ("unit,strain,expected,observed\na,x,0.2,0.1\nb,x,0.2,\n", "row 3: observed is blank"),
        ("unit,strain,observed\na,x,0.2\n", "no expected contributions"),
        (
            "unit,strain,period,expected,observed\na,x,2001,0.2,0.1\nb,x,,0.2,0.1\n",
            "period is blank",
        ),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "genes.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        rpi(tmp_path / "genes.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"region": "eastern"}, "no region 'eastern'"),
        ({"study": "Larsen 2021"}, "Did you mean 'Larson 2021'"),
        ({"study": "Larson", "basis": "stocking"}, "other basis"),
        ({"units": ["MM9"]}, "no unit 'MM9'"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises(InputError, match=message):
        rpi(**options)
