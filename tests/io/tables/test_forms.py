"""One table, saved in the many ways that people save it, always gives the same numbers."""

import csv
import hashlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scaa.io.tables.reading import (
    TableSource,
    parse_source,
    read_by_age,
    read_labelled,
    read_records,
    read_series,
)
from scaa.io.text import read_text

ROOT = Path(__file__).parents[3]
NAN = np.nan
WIDE = "year,3,4,5+\n1998,0.5,201500,1.25\n1999,0,,1234.5\n"
VALUES = [[0.5, 201500, 1.25], [0, NAN, 1234.5]]


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8", name="table.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def notes(result):
    return " ".join(result.attrs["notes"])


def with_header(header):
    return WIDE.replace("year,3,4,5+", header)


FORMS = {
    "plain": WIDE,
    "windows line ends": WIDE.replace("\n", "\r\n"),
    "old mac line ends": WIDE.replace("\n", "\r"),
    "doubled carriage returns": WIDE.replace("\n", "\r\r\n"),
    "no last line end": WIDE.strip(),
    "tabs": WIDE.replace(",", "\t"),
    "semicolons": WIDE.replace(",", ";"),
    "decimal commas": WIDE.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": WIDE.replace(",", "\t").replace(".", ","),
    "declared delimiter": "sep=;\n" + WIDE.replace(",", ";"),
    "thousands commas": WIDE.replace("201500", '"201,500"').replace("1234.5", '"1,234.5"'),
    "thousands points": "year;3;4;5+\n1998;0,5;201.500;1,25\n1999;0;;1.234,5\n",
    "thousands spaces": WIDE.replace("201500", "201\u00a0500").replace("1234", "1 234"),
    "exponents": WIDE.replace("201500", "2.015E+05"),
    "padding": WIDE.replace(",", " , "),
    "title": "Lake trout, Wisconsin\nYear,2020\n\n" + WIDE,
    "titles with commas over semicolons": "a, b\nc, d\n" + WIDE.replace(",", ";"),
    "blank rows and columns": ",,,,,\n,year,,3,4,5+,\n,1998,,0.5,201500,1.25,\n\n,1999,,0,,1234.5,",
    "totals row": WIDE + "Total,0.5,201500,1235.75\n",
    "totals with no label": WIDE + ",0.5,201500,1235.75\n",
    "totals column": "year,3,4,5+,Total\n1998,0.5,201500,1.25,9\n1999,0,,1234.5,9\n",
    "footnotes": WIDE + "\nSource: DNR, 2020\nPreliminary,,,\n",
    "comment": WIDE.replace("1999", "# new boat\n1999"),
    "units row": with_header("year,3,4,5+\n,kg,kg,kg"),
    "merged header": with_header("Year,Age,,\n,3,4,5+"),
    "header case": with_header(" YEAR ,Age-3,age 4,AGE_5 +"),
    "names from R": with_header('"year","X3","X4","X5."'),
    "plus in words": with_header("Yr,a3,age4,5 and older"),
    "row names from R": with_header('"",3,4,5+'),
    "row numbers from R": '"",year,3,4,5+\n"1",1998,0.5,201500,1.25\n"2",1999,0,NA,1234.5\n',
    "write.table": "year\t3\t4\t5+\n1\t1998\t0.5\t201500\t1.25\n2\t1999\t0\tNA\t1234.5\n",
    "pivot table": with_header("Sum of n,Column Labels,,\nRow Labels,3,4,5+") + "Grand Total,1,2,3",
    "any order": "5+,year,3,4\n1234.5,1999,0,\n1.25,1998,0.5,201500\n",
    "years as decimals": WIDE.replace("1998", "1998.0").replace("1999", '"1,999"'),
    "transposed": "Age,1998,1999,Total\n3,0.5,0,1\n4,201500,,1\n5+,1.25,1234.5,1\nTotal,1,1,1\n",
    "transposed with no corner": ",1998,1999\n3,0.5,0\n4,201500,\n5+,1.25,1234.5\n",
    "long": "Year,Age,n\n1999,5+,1234.5\n1998,3,0.5\n1998,Age-4,201500\n1998,5+,1.25\n1999,3,0\n",
    **{f"missing as {c}": WIDE.replace(",,", f",{c},") for c in ("NA", "#N/A", "-1", "-999.0")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(save, form):
    table = read_by_age(save(FORMS[form]))
    assert (list(table.index), list(table.columns)) == ([1998, 1999], [3, 4, 5])
    assert_array_equal(table, VALUES)
    assert table.attrs["plus_group"] and not table.attrs["every_year"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(save, encoding):
    path = save("year,Rivière\u2019s\r\n1998,4\r\n", encoding)
    assert read_text(path) == "year,Rivière\u2019s\n1998,4\n"
    assert read_labelled(path, index="year").to_dict() == {"Rivière\u2019s": {1998: 4}}


def test_accents_from_different_programs_agree(tmp_path):
    path = tmp_path / "names.csv"
    path.write_bytes("name\né\ne\u0301\n".encode() + "é\n".encode("cp1252"))
    assert list(read_records(path, texts=["name"])["name"]) == ["é"] * 3


def test_what_was_skipped_is_said_and_rows_are_those_of_the_file(save):
    path = save("Harvest\n\nyear,3,4,n\n1999,1,-999,5\n1998,1,2,5\nTotal,2,2,10\n")
    table = read_by_age(path)
    for said in ("row 1 ('Harvest')", "row 6 ('Total')", "'n'", "-999 as missing at row 4"):
        assert said in notes(table)
    assert table.attrs["rows"] == {1999: 4, 1998: 5}
    assert table.attrs["source"] == str(path)
    assert table.attrs["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert not table.attrs["plus_group"]
    assert read_by_age(save(WIDE)).attrs["notes"] == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,n\n1998,1.234\n1999,2.345\n", [1.234, 2.345]),
        ('year,n\n1998,"201,500"\n1999,"1,234"\n', [201500, 1234]),
        ("year;n\n1998;1,234\n1999;2,345\n", [1.234, 2.345]),
        ("year\tn\n1998\t1.234\n1999\t0.123\n", [1.234, 0.123]),
        ("year\tn\n1998\t1,234\n1999\t1,234,567\n", [1234, 1234567]),
        ("year\tn\n1998\t201,500\n1999\t950\n", [201500, 950]),
        ("year,n\n1998,5\n1999,0", [5, 0]),
        ("year,n\n1998,\n1999,\n", [NAN, NAN]),
        ("year,n\n1998,12.5%\n1999,50 %\n", [0.125, 0.5]),
        ("year,n\n1998,1999\n1999,2000\n", [1999, 2000]),
        ("year,1999,1998,Total\ncatch,7,5,12\n", [5, 7]),
        ("year,1998,1999\nTotal,5,7\n", [5, 7]),
        ("1998,1999\n5,7\n", [5, 7]),
    ],
)
def test_series(save, text, expected):
    series = read_series(save(text))
    assert list(series.index) == [1998, 1999]
    assert_array_equal(series, expected)


def test_series_by_column_and_year_class(save):
    path = save("Year Class,Stocked,Wild fish\n1998,1,2\n")
    assert read_series(f"{path}#wild_fish", index="year_class").to_dict() == {1998: 2}
    path = save(",1998,1999\ncatch,1,2\neffort,3,4\n")
    assert read_series(f"{path}#Effort").to_dict() == {1998: 3, 1999: 4}


def test_signed_values_keep_minus_one_but_not_minus_999(save):
    series = read_series(save("year,x\n1998,-1\n1999,-999\n2000,\u22120.5\n"), signed=True)
    assert_array_equal(series, [-1, NAN, -0.5])
    assert "-999 as missing at row 3" in notes(series)


def test_compositions_keep_their_scale(save):
    text = "year,1,2,3\n1998,10,30,60\n1999,10%,30%,60%\n2000,,,\n2001,0.25,,0.75\n2002,-1,-1,-1\n"
    table = read_by_age(save(text), composition=True)
    assert_allclose(table, [[10, 30, 60], [0.1, 0.3, 0.6], [NAN] * 3, [0.25, 0, 0.75], [NAN] * 3])
    assert "as 0 in the composition of 2001." in notes(table)
    long = read_by_age(save("year,age,n\n1998,1,4\n1999,2,6\n"), composition=True)
    assert_array_equal(long, [[4, 0], [0, 6]])


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("age,a,b\n2,9,0.5\n1,9,0.25\n3+,9,1\n", "#b"),
        ("1,2,3+\n0.25,0.5,1\n", ""),
        ("Maturity\nAge 1,Age 2,Age 3+\n0.25,0.5,1\n", ""),
        ("age,1,2,3+\nmature,0.25,0.5,1\n", ""),
    ],
)
def test_one_schedule_for_every_year(save, text, column):
    table = read_by_age(f"{save(text)}{column}")
    assert table.attrs["every_year"] and table.attrs["plus_group"]
    assert list(table.columns) == [1, 2, 3]
    assert_array_equal(table, [[0.25, 0.5, 1]])


def test_data_that_look_like_a_header(save):
    assert_array_equal(read_by_age(save("1,2,3\n4,5,6\n")), [[4, 5, 6]])
    ages_down = read_by_age(save(",1998,1999\n1,5,6\n2,7,8\n"))
    assert ages_down.to_dict() == {1: {1998: 5, 1999: 6}, 2: {1998: 7, 1999: 8}}


def test_a_plus_on_every_age_is_no_plus_group(save):
    table = read_by_age(save("year,0+,1+,2+\n1998,1,2,3\n"))
    assert list(table.columns) == [0, 1, 2] and not table.attrs["plus_group"]


@pytest.mark.parametrize(
    "text",
    [
        "true_age,1,2+\n1,0.9,0.1\n2+,0.2,0.8\n",
        "Age,1,2\n2,0.2,0.8\n1,0.9,0.1\n",
        "read age,true age,p\n1,1,0.9\n2,1,0.1\n1,2,0.2\n2,2,0.8\n",
    ],
)
def test_ageing_error(save, text):
    assert_array_equal(read_by_age(save(text), index="true_age"), [[0.9, 0.1], [0.2, 0.8]])


@pytest.mark.parametrize(
    "text",
    [
        "year,WM5,ILL,Total,Notes\n1999,3,4,7,late\n1998,1,2,3,\nTotal,4,6,10,\n",
        "year,site,n\n1998,WM5,1\n1998,ILL,2\n1998,Total,3\n1999,wm5,3\n1999,ILL,4\n",
        "site,1998,1999\nWM5,1,3\nILL,2,4\nTotal,3,7\n",
    ],
)
def test_labelled_by_year(save, text):
    table = read_labelled(save(text), index="year")
    assert (list(table.index), list(table.columns)) == ([1998, 1999], ["WM5", "ILL"])
    assert_array_equal(table, [[1, 2], [3, 4]])
    assert "totals" in notes(table)


@pytest.mark.parametrize(
    "text",
    [
        "Movement\nfrom,B,A\nB,1,2\nA,3,4\nTotal,4,6\nSee the report\n",
        ",B,A\n,%,%\nB,1,2\nA,3,4\n",
        "B,A,from\n1,2,B\n3,4,A\n",
        "from,to,percent\nB,B,1\nB,A,2\nA,B,3\nA,A,4\n",
    ],
)
def test_labelled_by_name(save, text):
    table = read_labelled(save(text), index="site")
    assert list(table.index) == list(table.columns) == ["B", "A"]
    assert_array_equal(table, [[1, 2], [3, 4]])


def test_records(save):
    text = (
        "Samples\nYEAR,Fish Age,Gear,Length (mm),Lon,tag,clip,other\n"
        "1998,Age-3,gill,450,-87.5,12,,x\n\n1999,20+,total,-1,-1,,AD,y\nTotal,,,449,,,,\n"
    )
    table = read_records(
        save(text),
        integers=["year", "age", "tag"],
        numbers=["length_mm", "lon", "weight"],
        texts=["gear", "clip"],
        optional=["tag", "clip", "weight"],
        signed=["lon"],
        aliases={"age": ["fish_age"]},
    )
    assert list(table.columns) == ["year", "age", "tag", "length_mm", "lon", "gear", "clip"]
    assert list(table.index) == [3, 5]
    assert list(table["age"]) == [3, 20] and table["age"].dtype == "int64"
    assert table["tag"][3] == 12 and table["tag"].isna()[5]
    assert_array_equal(table[["length_mm", "lon"]], [[450, -87.5], [NAN, -1]])
    assert (list(table["gear"]), list(table["clip"])) == (["gill", "total"], ["", "AD"])


def test_a_misspelt_optional_column_is_pointed_out(save):
    path = save("year,releasd\n1998,1\n")
    table = read_records(path, integers=["year"], numbers=["released"], optional=["released"])
    assert "Did you mean 'released'?" in notes(table)


def test_records_with_only_a_name_are_kept(save):
    table = read_records(save("strain,n\n#3,1\nSeneca,\n"), texts=["strain"], numbers=["n"])
    assert list(table["strain"]) == ["#3", "Seneca"]


def test_source_notation(save, tmp_path):
    source = parse_source(r"data\book.xlsx!Gill net#yield kg", tmp_path)
    assert source == TableSource(tmp_path / "data" / "book.xlsx", "Gill net", "yield kg")
    assert parse_source(str(source)) == source
    odd = save("year,n\n1998,1\n", name="net #2!.csv")
    assert parse_source(odd) == TableSource(odd)
    assert parse_source("net #2!.csv#n", tmp_path) == TableSource(odd, None, "n")
    assert parse_source("run#1/absent.csv#n") == TableSource(Path("run#1/absent.csv"), None, "n")


@pytest.mark.parametrize("folder", ["data/lake_michigan", "../shared/whitefish_wfm03"])
def test_real_tables_agree_with_the_csv_module(folder):
    paths = sorted((ROOT / folder).glob("*.csv"))
    if not paths:
        pytest.skip(f"{folder} is absent")
    for path in paths:
        header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
        texts = {"gear", "study", "lake", "unit", "strain", "period", "basis"}
        names = [name for name in header[1:] if name not in texts]
        if texts & set(header) or header[0] == "first_year":
            table = read_records(path, numbers=names)
        elif header[1].isdigit():
            table, names = read_by_age(path), [name for name in names if name != "n"]
        elif header[0] == "age":
            table = np.vstack([read_by_age(f"{path}#{name}") for name in names]).T
        else:
            table = read_labelled(path, index=header[0], signed=True)
        expected = [[float(row[header.index(name)] or "nan") for name in names] for row in rows]
        assert_array_equal(table, expected, err_msg=path.name)
