"""Bad or ambiguous tables get one message with the file, the place and a remedy."""

from functools import partial

import pytest

from scaa.io import text
from scaa.io.tables import grid
from scaa.io.tables.reading import read_by_age, read_labelled, read_records, read_series
from scaa.spec.errors import InputError

series, by_age = read_series, read_by_age
signed = partial(read_series, signed=True)
composition = partial(read_by_age, composition=True)
by_class = partial(read_series, index="year_class")
labelled = partial(read_labelled, index="year")
records = partial(read_records, integers=["year"], numbers=["dead"], texts=["gear"])

CASES = [
    (series, "year,n\n1998,1\n1998,2\n", "row 3, column A ('year')", "also at row 2"),
    (series, "year,n\n1998,-5\n", "row 2, column B ('n')", "negative"),
    (series, "year,n\n1998,12 kg\n", "row 2, column B", "'12 kg' is not a number"),
    (series, "year,n\n1998,1_000\n", "row 2, column B", "not a number"),
    (series, "year,n\n1998,inf\n", "row 2, column B", "not a number"),
    (series, "year,n\n1998,1e999\n", "row 2, column B", "too large"),
    (series, "year,n\n1998,#DIV/0!\n", "row 2, column B", "spreadsheet error"),
    (series, "year,n\n1998,-\n", "row 2, column B", "zero or missing"),
    (signed, "year,n\n1998,-9999\n", "row 2, column B", "code for a missing value"),
    (series, "year,n\n1998,1\n,2\n", "row 3, column A", "Fill it in"),
    (series, "year,n\n1998,1\n199O,2\n", "row 3, column A", "whole number"),
    (series, "year,n\n1998.5,1\n", "row 2, column A", "whole number"),
    (series, "year,n\n1998,1\n1999,1\n20000,2\n", "row 4, column A", "cannot be a year"),
    (series, "year,n\n1998,1\n1999,1\n200,2\n", "row 4, column A", "cannot be a year"),
    (series, "year,n\n1998,1\nGill net\n1999,1\n", "row 3, column A", "'Gill net'"),
    (series, "year,a,b\n1998,1,2\n", "row 1", "'a', 'b'. Name one"),
    (series, "yeer,n\n1998,1\n", "row 1", "nearest is 'yeer'"),
    (series, "1998,5\n1999,7\n", "row 1", "Add a header row"),
    (series, "year n m\n1998 1 2\n1999 3\n", "row 1", "Separate the columns"),
    (series, "year,n\n", "row 1", "no data"),
    (series, "\n,,\n", "is empty", "header row"),
    (series, "year,1998,1999\nn,1,x\n", "row 2, column C ('1999')", "not a number"),
    (series, "year,1998,1998\nn,1,2\n", "row 1, column C", "repeated"),
    (by_class, "year,n\n1998,1\n", "row 1", "'year_class'"),
    (by_class, "year,1998,1999\nn,1,2\n", "row 1", "'year_class'"),
    # Decimal marks and thousands separators
    (series, "year\tn\n1998\t1.234\n", "row 2, column B", "1234 or the decimal number 1.234"),
    (series, "year\tn\n1998\t1,234\n", "row 2, column B", "ambiguous"),
    (series, "year;n\n1998;1.234\n", "row 2, column B", "ambiguous"),
    (series, "year;n\n1998;201,500\n1999;950\n", "row 2, column B", "ambiguous"),
    (series, "year,n\n1998,25.938\n1999,1.234.567\n", "row 2, column B", "ambiguous"),
    (series, 'year,n\n1998,"201,534"\n1999,"201,53"\n', "row 2, column B", "ambiguous"),
    (series, "year;n\n1998;0.5\n1999;0,5\n", "row 3, column B", "one decimal mark"),
    (series, "year,n\n1998,201,500\n", "row 2, column B", "201500"),
    (series, "year,n\n1998,0,5\n", "row 2, column C", "no header"),
    (records, "year,gear,dead,note\n1998,a,201,500,ok\n", "row 2, column C", "201500"),
    (records, "year,gear,dead,x\n1998,a,201,500,\n1999,a,5,\n", "row 2, column C", "201500"),
    # Damage
    (by_age, "year,1,2\n1998,1,2\n1999,1", "row 3", "cut off"),
    (records, 'year,dead,gear\n1998,1,"a\n1999,2,b\n', "row 2", "quotation mark"),
    (composition, "year,1,2,3\n1998,1,2\n1999,1,2,3\n", "row 2, column C", "every age a cell"),
    (composition, "year,1,2\n1998,40%,60\n", "row 2, column C", "one scale"),
    # Ages
    (by_age, "year,3,Age-3\n1998,1,2\n", "row 1, column C", "age 3 is repeated"),
    (by_age, "year,3+,4\n1998,1,2\n", "row 1, column B", "plus group"),
    (by_age, "year,3,4,5-6\n1998,1,2,3\n", "row 1, column D", "not an age"),
    (by_age, "year,YOY,1,2\n1998,1,2,3\n", "row 1, column B", "not an age"),
    (by_age, "year,3,four,5\n1998,1,2,3\n", "row 1, column C", "not an age"),
    (by_age, "year,3,999\n1998,1,2\n", "row 1, column C", "0 to 200"),
    (by_age, "year,a,b\n1998,1,2\n", "row 1", "no ages"),
    (by_age, "year,age,n\n1998,3,1\n1998,3,2\n", "row 3", "1998, 3 is repeated"),
    (by_age, "year,age,n\n1998,3.5,1\n", "row 2, column B", "not an age"),
    (by_age, "year_class,3,4\n1998,1,2\n", "row 1", "'year'"),
    (by_age, "3,4\n1,2\n3,5\n", "row 1", "'year'"),
    (labelled, "year,WM5,wm5\n1998,1,2\n", "row 1, column C", "repeated"),
    (labelled, "year,a,b\n1998,1,x\n1999,1,2\n", "row 2, column C", "not a number"),
    (records, "year,gear,deaths\n1998,a,1\n", "row 1", "no column is named 'dead'"),
    (records, "year,gear,dead,Dead\n1998,a,1,2\n", "row 1, column D", "Rename or remove"),
    (records, "year,gear,dead\n1998,,1\n", "row 2, column B", "Fill it in"),
    (records, "year,gear,dead\n-999,a,1\n", "row 2, column A", "negative"),
]


@pytest.mark.parametrize(("read", "content", "place", "cause"), CASES)
def test_message_names_file_place_and_cause(tmp_path, read, content, place, cause):
    path = tmp_path / "table.csv"
    path.write_text(content, encoding="utf-8")
    with pytest.raises(InputError) as raised:
        read(path)
    message = str(raised.value)
    assert message.startswith(str(path)) and place in message and cause in message


def test_a_column_or_sheet_that_cannot_be_used(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("year,catch,3\n1998,1,2\n", encoding="utf-8")
    for read, suffix, cause in [
        (series, "#cach", "nearest is 'catch'"),
        (series, "#year", "Name another column"),
        (series, "!Sheet1", "not an xlsx workbook"),
        (by_age, "#catch", "read whole"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(f"{path}{suffix}")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0rest", "old Excel file"),
        (b"PK\x03\x04rest", "damaged"),
        (b"\x89PNG\0\0\0\rIHDR", "not text"),
        ("year,n".encode("utf-16")[:-1], "cut off"),
    ],
)
def test_files_that_are_not_tables(tmp_path, content, cause):
    (tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        series(tmp_path / "table.csv")


def test_paths_that_are_not_files(tmp_path):
    (tmp_path / "catch.csv").touch()
    with pytest.raises(InputError, match=r"does not exist\. Did you mean 'catch\.csv'"):
        series(tmp_path / "cacth.csv")
    with pytest.raises(InputError, match="a folder"):
        text.read_text(tmp_path)
    with pytest.raises(InputError, match="cannot be read"):
        text.read_text("a\0b")


def test_limits(tmp_path):
    path = tmp_path / "table.csv"
    with path.open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit is 50 MB"):
        series(path)
    for content, what in [
        ("\n" * (grid.MAX_ROWS + 1), "rows"),
        ("x," * (grid.MAX_COLUMNS + 1), "columns"),
        ("," * (grid.MAX_CELLS + 1), "cells"),
        ("x," * 999 + "\n1" * 11_000, "cells"),
    ]:
        path.write_text(content, encoding="utf-8")
        with pytest.raises(InputError, match=f"{what}, which is the limit"):
            series(path)
