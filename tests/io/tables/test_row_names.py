"""Tables with row names, laid out as R and pandas write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from scaa.io.tables.reading import read_by_age, read_labelled, read_records, read_series
from scaa.spec.errors import InputError

YEARS = [1985, 1986, 1987]
VALUES = [1986, np.nan, 0.25]  # the first could pass for a year


def like_r(frame, sep, decimal, corner, quote='"'):
    header = [f"{quote}{name}{quote}" for name in [""] * corner + list(frame.columns)]
    lines = [sep.join(header)]
    for name, row in frame.iterrows():
        cells = ["NA" if np.isnan(x) else f"{x:g}".replace(".", decimal) for x in row]
        lines.append(sep.join([f"{quote}{name}{quote}", *cells]))
    return "\n".join(lines) + "\n"


WRITERS = {
    "write.csv": lambda frame: like_r(frame, ",", ".", True),
    "write.csv2": lambda frame: like_r(frame, ";", ",", True),
    "write.table": lambda frame: like_r(frame, " ", ".", False),
    "write.table, decimal comma": lambda frame: like_r(frame, " ", ",", False),
    "write.table, commas": lambda frame: like_r(frame, ",", ".", False),
    "write.table, tabs and no quotes": lambda frame: like_r(frame, "\t", ".", False, ""),
    "to_csv": lambda frame: frame.to_csv(),
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def save(columns, index=YEARS):
        (tmp_path / "table.csv").write_text(WRITERS[request.param](pd.DataFrame(columns, index)))
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize("others", [{}, {"other": 1.0}, {"year": YEARS}])
def test_a_series(saved, others):
    path = saved(others | {"effort": VALUES})
    series = read_series(f"{path}#effort" if others else path)
    assert list(series.index) == YEARS
    assert_array_equal(series, VALUES)


@pytest.mark.parametrize("ages", [[3], [3, 4]])
def test_years_by_ages(saved, ages):
    table = read_by_age(saved(dict.fromkeys(ages, VALUES)))
    assert (list(table.index), list(table.columns)) == (YEARS, ages)
    assert_array_equal(table[3], VALUES)


def test_one_stocking_site_and_one_area(saved):
    assert_array_equal(read_labelled(saved({"MM3": VALUES}), index="year")["MM3"][YEARS], VALUES)
    sites = ["Green Bay", "MM3", "MM4"]
    movement = read_labelled(saved({"North": VALUES}, sites), index="stocking_site")
    assert_array_equal(movement["North"][sites], VALUES)


def test_row_names_are_ages_unless_they_may_only_count_the_rows(saved):
    schedule = read_by_age(saved({"x": VALUES}, [3, 4, 5]))
    assert list(schedule.columns) == [3, 4, 5] and schedule.attrs["every_year"]
    assert_array_equal(schedule.iloc[0], VALUES)
    with pytest.raises(InputError, match="could be ages or only number the rows"):
        read_by_age(saved({"x": VALUES}, [1, 2, 3]))


def test_a_split_number_is_no_row_name(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("weight\n3 234\n2 500\n")
    assert list(read_records(path, numbers=["weight"])["weight"]) == [3234, 2500]
    path.write_text("weight\n12,5\n13,0\n")
    with pytest.raises(InputError, match="'5' has no header"):
        read_records(path, numbers=["weight"])
    path.write_text("year,effort\n1985,2011,5\n1986,2012,5\n")
    with pytest.raises(InputError, match="'5' has no header"):
        read_series(path)
