"""Names that hold # or !, and merged cells."""

import pytest
from openpyxl import Workbook

from scaa.io.tables.reading import parse_source, read_by_age, read_records, read_series
from scaa.spec.errors import InputError
from scaa.spec.table import Table


def book(path, sheets, merge=None):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
    workbook.save(path)
    return path


@pytest.mark.parametrize("file", ["book.xlsx", "lake #1!.xlsx"])
@pytest.mark.parametrize("column", ["catch", "# fish", "lift #2", "kept!", "#"])
def test_a_file_a_sheet_and_a_column_may_hold_marks(tmp_path, file, column):
    titles = ["Net", "Net #2", "Net #2 #b", "#3", "New!", "Trap #"]
    sheets = {t: [["year", column, "other"], [2000, n, 99]] for n, t in enumerate(titles)}
    path = book(tmp_path / file, sheets)
    for number, title in enumerate(titles):
        for written in (title, title.upper(), f"'{title}'"):
            source = parse_source(f"{path}!{written}#{column}")
            assert read_series(source).tolist() == [number], written
            assert parse_source(str(source)) == source
        assert parse_source(f"{path}!{title}").sheet == title


def test_marks_in_a_csv_and_in_a_sheet_that_is_not_there(tmp_path):
    (tmp_path / "net #2.csv").write_text("year,# fish,lift #1\n2000,5,7\n")
    assert read_series(f"{tmp_path}/net #2.csv## fish").tolist() == [5]
    assert Table((), (), [], "net #2.csv#lift #1").file == "net #2.csv"
    path = book(tmp_path / "b.xlsx", {"Net #2": [["year", "n"], [2000, 1]]})
    assert read_series(f"{path}!Net #2").tolist() == [1]
    with pytest.raises(InputError, match=r"no sheet 'Net #3'\. Did you mean 'Net #2'"):
        read_series(f"{path}!Net #3")


DOWN = [["year", 1, 2], [2000, 5, 6], [2001, 7, 8], [2002, 9, 10]]
ACROSS = [["year", 2000, 2001, 2002], ["catch", 5, 7, 9]]
FISH = [["year", "age", "sex"], [2000, 3, "F"], [2000, 3, "F"]]


def fish(path):
    return read_records(path, integers=["year", "age"], texts=["sex"], optional=["age", "sex"])


@pytest.mark.parametrize(
    ("rows", "merge", "read", "place"),
    [
        (DOWN, "B2:B3", lambda path: read_series(f"{path}#1"), "row 3, column B"),
        (DOWN, "B3:C3", lambda path: read_by_age(path, composition=True), "row 3, column C"),
        (DOWN, "A3:A4", read_by_age, "row 4, column A"),
        (ACROSS, "B2:C2", read_series, "row 2, column C"),
        (FISH, "B2:B3", fish, "row 3, column B"),
        (FISH, "C2:C3", fish, "row 3, column C"),
    ],
)
def test_a_value_in_merged_cells_is_named(tmp_path, rows, merge, read, place):
    with pytest.raises(InputError, match=f"{place}.*merged cells {merge}"):
        read(book(tmp_path / "b.xlsx", {"a": rows}, merge))


def test_merged_cells_that_are_not_read_do_no_harm(tmp_path):
    path = book(tmp_path / "b.xlsx", {"a": DOWN}, "C2:C4")
    assert read_series(f"{path}#1").tolist() == [5, 7, 9]
    assert read_by_age(book(path, {"a": [["Catch at age"], *DOWN]}, "A1:C1")).shape == (3, 2)
    two_rows = [["Year", "Age"], [None, 1, 2], *DOWN[1:]]
    for merge in ("A1:A2", "B1:C1"):
        assert read_by_age(book(path, {"a": two_rows}, merge)).shape == (3, 2)
    unknown = book(path, {"a": [["year", "n"], [2000, 1], [2001, "NA"], [2002]]}, "B3:B4")
    assert read_series(unknown).count() == 1
