"""Sheets of xlsx workbooks."""

import datetime
import zipfile

import pytest
from openpyxl import Workbook

from scaa.io.tables import grid
from scaa.io.tables.reading import read_by_age, read_series
from scaa.spec.errors import InputError

SHEET = "xl/worksheets/sheet1.xml"


def workbook(folder, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def edit(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    members[member] = members[member].replace(" />", "/>").replace("<v></v>", "<v/>")
    assert old in members[member]
    members[member] = members[member].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_a_sheet_with_a_title_and_margins(tmp_path):
    rows = [["Weights"], [], [None, "Year", 3, "4+"], [None, 1998, 1.234, "0.5"], [None, "Total"]]
    table = read_by_age(workbook(tmp_path, About=[["Kept by the agency"]], Data=rows))
    assert table.to_dict() == {3: {1998: 1.234}, 4: {1998: 0.5}}
    assert table.attrs["rows"] == {1998: 4}
    assert "About" in table.attrs["notes"][0]


def test_choosing_among_sheets(tmp_path):
    path = workbook(tmp_path, Gill=[["year", "n"], [1998, 1]], Trap=[["year", "n"], [1998, 2]])
    assert read_series(f"{path}!trap#n")[1998] == 2
    with pytest.raises(InputError, match="several sheets: Gill, Trap"):
        read_series(path)
    with pytest.raises(InputError, match="Did you mean 'Trap'"):
        read_series(f"{path}!Trp")


@pytest.mark.parametrize("value", [datetime.date(2020, 3, 4), True, "#REF!", "1,234"])
def test_cells_that_are_not_numbers(tmp_path, value):
    with pytest.raises(InputError, match=r"book\.xlsx!Data, row 2, column B"):
        read_series(workbook(tmp_path, Data=[["year", "n"], [1998, value]]))


def test_formulas_count_only_once_calculated(tmp_path):
    path = workbook(tmp_path, Data=[["year", "n"], [1998, "=2*3"]])
    with pytest.raises(InputError, match="row 2, column B: the formula has not been calculated"):
        read_series(path)
    edit(path, SHEET, "<v/>", "<v>0</v>")  # the stand-in that some programs store
    with pytest.raises(InputError, match="not been calculated"):
        read_series(path)
    edit(path, "xl/workbook.xml", 'fullCalcOnLoad="1"', "")
    assert read_series(path)[1998] == 0
    edit(path, SHEET, "<v>0</v>", "<v>6</v>")
    assert read_series(path)[1998] == 6
    edit(path, SHEET, '<c r="B2"><f>2*3</f><v>6</v>', '<c r="B2" t="str"><f>""</f><v/>')
    assert read_series(path).isna().all()


@pytest.mark.parametrize("size", ["A1:A1", "A1:XFD1048576"])
def test_the_stored_size_of_a_sheet_is_not_trusted(tmp_path, size):
    path = workbook(tmp_path, Data=[["year", "n"], [1998, 1], [1999, 2]])
    edit(path, SHEET, "A1:B3", size)
    assert read_series(path).to_dict() == {1998: 1, 1999: 2}


def test_a_small_file_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_UNPACKED_BYTES", 2_000_000)
    path = workbook(tmp_path, Data=[["year", "n"], [1998, 1]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2_000_000)
    assert path.stat().st_size < 20_000
    with pytest.raises(InputError, match="unpacks to more than 2 MB"):
        read_series(path)
