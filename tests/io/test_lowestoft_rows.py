"""Lowestoft files as spreadsheets and people write them. The stock is simulated."""

import re

import numpy as np
import pytest

import scaa
from benchmarks.lowestoft import write
from tests.io.test_lowestoft import CATCH, NONE, SPRING, STOCK, configure, edit, with_line
from tests.io.test_lowestoft_sets import model, said


@pytest.fixture
def folder(tmp_path):
    return write(STOCK, tmp_path / "stock")


def with_rows(path, first, cells, mark="\t"):
    for number, row in enumerate(cells, first):
        edit(path, with_line(number, mark.join("" if x != x else f"{x!r}" for x in row)))


def observed(folder, path):
    return scaa.load(folder).tables[f"{path}.observed"].values


@pytest.mark.parametrize("after", ["nothing", "a total", "the year"])
@pytest.mark.parametrize("blank", [np.s_[:, 0], np.s_[:, 2], np.s_[:, -1], np.s_[3:5, 1]])
def test_an_empty_cell_between_tabs_keeps_its_age(folder, blank, after):
    configure(folder, keyLogFsta="0 1 2 3 4 4\n" + NONE * 2)
    for name, path, first, values in (
        ("cn.dat", CATCH, 6, STOCK.catch.copy()),
        ("survey.dat", SPRING, 7, STOCK.indices[0].copy()),
    ):
        values[blank] = np.nan
        last = {"a total": [np.nansum(values, axis=1)], "the year": [np.arange(1971, 1983)]}
        columns = [*[np.ones(12)] * (path == SPRING), values, *last.get(after, [])]
        with_rows(folder / name, first, np.column_stack(columns).tolist())
        np.testing.assert_array_equal(observed(folder, path), values)


def test_tabs_that_only_align_are_no_cells(folder):
    expected = model(scaa.load(folder))
    edit(folder / "cn.dat", lambda text: text.replace(" ", "\t\t"))
    edit(folder / "survey.dat", lambda text: re.sub(r"(?m)^1\.0 ", "\t1 ", text).replace(" ", "\t"))
    edit(folder / "sw.dat", with_line(8, lambda text: text.replace(" ", "\t\t", 1)))
    spec = scaa.load(folder)
    assert model(spec) == expected and not said(spec, "empty_cells_skipped")
    with_rows(folder / "cn.dat", 6, np.insert(STOCK.catch, 2, np.nan, axis=1).tolist())
    spec = scaa.load(folder)
    assert model(spec) == expected and "cn.dat, from line 6" in said(spec, "empty_cells_skipped")


@pytest.mark.parametrize("mark", [" ", "\t", ";"])
def test_decimal_commas(folder, mark):
    expected = model(scaa.load(folder))
    for path in folder.glob("*.dat"):
        edit(path, lambda text: text.replace(".", ",").replace(" ", mark))
    spec = scaa.load(folder)
    assert model(spec) == expected and spec.settings.surveys["autumn"].timing == 0.625


def test_a_comma_that_could_be_of_thousands_is_refused(folder):
    with_rows(folder / "cn.dat", 6, [[1, 2, 3, 4, 5, 6]] * 12, " ")
    edit(folder / "cn.dat", with_line(7, "1,250 2 3 4 5 6"))
    with pytest.raises(
        scaa.InputError, match=r"line 7: .*'1,250' could mark decimals or thousands"
    ):
        scaa.load(folder)


@pytest.mark.parametrize("line", [3, 19])
@pytest.mark.parametrize("name", ["4 RV spring", "2019", "1990 2005 trawl", "NA acoustic"])
def test_a_survey_name_may_start_with_a_number(folder, line, name):
    edit(folder / "survey.dat", with_line(line, name))
    values = observed(folder, f"surveys.{name}.at_age")
    np.testing.assert_array_equal(values, STOCK.indices[line > 3])


@pytest.mark.parametrize("code", ["-1", "0", "NA", "-999", ""])
def test_a_year_without_a_survey_or_a_catch(folder, code):
    for name, line, cells in (("survey.dat", 9, 5), ("cn.dat", 8, 6), ("cw.dat", 8, 6)):
        edit(folder / name, lambda text: text.replace(" ", "\t"))
        edit(folder / name, with_line(line, "\t".join([code] * cells)))
    spec = scaa.load(folder)
    for path, whole in ((SPRING, STOCK.indices[0]), (CATCH, STOCK.catch)):
        expected = np.where(np.arange(12)[:, None] == 2, np.nan, whole)
        np.testing.assert_array_equal(spec.tables[f"{path}.observed"].values, expected)
    assert ("in 1973" in said(spec, "survey_year_coded")) == code.startswith("-")


@pytest.mark.parametrize(("code", "count"), [(103, "3 surveys"), (101, "1 survey,"), (666, "")])
def test_the_count_of_surveys_is_compared_with_the_file(folder, code, count):
    edit(folder / "survey.dat", with_line(2, str(code)))
    warning = said(scaa.load(folder), "survey_count")
    assert count in warning and bool(warning) == bool(count)


@pytest.mark.parametrize("mark", ["#'", "##'", "  ###' "])
def test_weights_in_r_code_are_refused(folder, mark):
    edit(folder / "cn.dat", lambda text: f"{text}{mark}@weight\n{mark} matrix(2, 12, 6)\n")
    with pytest.raises(scaa.InputError, match=r"cn\.dat, line 18: .*R code"):
        scaa.load(folder)


def test_all_the_errors_of_a_set_are_told_at_once(folder):
    slips = [
        ("cw.dat", 7, "1 2 x 4 5 6"),
        ("cw.dat", 9, "1 2 3"),
        ("mo.dat", 8, "0 20 80 100 100 100"),
        ("mo.dat", 11, "0 20 80 100 100 100"),
        ("nm.dat", 3, "1972 1983"),
    ]
    for name, line, text in slips:
        edit(folder / name, with_line(line, text))
    (folder / "sw.dat").unlink()
    configure(folder, fracMixF=0.1, corFlag=3, keyVarLogN="0 1", fbarRange="4 9")
    places = [f"{name}, line {line}:" for name, line, _ in slips]

    def require_each(*words):
        with pytest.raises(scaa.InputError) as caught:
            scaa.load(folder)
        assert len(caught.value.messages) == len(words)
        assert all(each in str(caught.value) for each in words)

    require_each(*places, "no sw.dat", "fracMixF", "corFlag", "keyVarLogN", "fbarRange")
    edit(folder / "survey.dat", with_line(8, "1 2 3 4 5o"))
    edit(folder / "survey.dat", with_line(21, "1 1 3 4"))
    require_each(*places, "no sw.dat", "fracMixF", "survey.dat, line 8:", "survey.dat, line 21:")


HEADER = "title\n1 2\n2001 2020\n1 5\n1\n"
SERIES = "S\n2001 2002\n1 1 0 0\n1 2\n1 2 3\n1 2 3\n"
OVERSIZED = {
    "bytes": ("cn.dat", lambda: HEADER + "1 2 3 4 5\n" * 600_000, "limit is 5 MB"),
    "lines": ("sw.dat", lambda: HEADER + "1\n" * 30_000, "4,000 lines"),
    "rows": ("sw.dat", lambda: HEADER + "1\n" * 3000, "line 1006: .* 1,000 years"),
    "one line": ("nm.dat", lambda: HEADER + "1 " * 100_000, "line 6: it is longer"),
    "numbers": ("mo.dat", lambda: HEADER + ("1 " * 1000 + "\n") * 300, "50,000 numbers"),
    "series": ("survey.dat", lambda: "t\n101\n" + SERIES * 3000, "3,000 series"),
    "years": ("cn.dat", lambda: "t\n1 2\n1 9999\n1 5\n3\n1", "line 3: .* 1,000 years"),
    "a year": ("cn.dat", lambda: "t\n1 2\n1 1e15\n1 5\n3\n1", "line 3: .* first and last year"),
    "ages": ("cn.dat", lambda: "t\n1 2\n1971 1982\n1 99999999\n3\n1", "line 4: .* last age"),
    "cells": ("cn.dat", lambda: "t\n1 2\n1001 1982\n1 200\n3\n1", "10,000 years x ages"),
    "a gap": ("survey.dat", lambda: "t\n101\n" + SERIES.replace("200", "900"), "1971 to 9002"),
    "settings": ("model.cfg", lambda: "".join(f"$a{x}\n" for x in range(900)), "200 settings"),
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_oversized_input_is_refused_by_its_size(folder, kind):
    name, text, cause = OVERSIZED[kind]
    (folder / name).write_text(text())
    with pytest.raises(scaa.InputError, match=f"{name}.*{cause}"):
        scaa.load(folder)


@pytest.mark.parametrize(("between", "space"), [("\t", "\xa0"), (" ", "\u202f"), ("\t", " ")])
@pytest.mark.parametrize("column", [0, 2, 5])
def test_spaces_between_thousands_shift_no_age(folder, between, space, column):
    cells = ["7"] * column + [f"12{space}345"] + ["7"] * (5 - column)
    for line in range(6, 18):
        edit(folder / "cn.dat", with_line(line, between.join(cells)))
    with pytest.raises(scaa.InputError, match=r"cn\.dat, line 6: .*'12.345' could be one number"):
        scaa.load(folder)


@pytest.mark.parametrize(("layout", "count"), [(2, 12), (1, 13)])
def test_surplus_rows_are_read_only_if_all_rows_are_equal(folder, layout, count):
    text = f"Simulated\n1 6\n1971 1982\n1 6\n{layout}\n" + "0 0.5 1 1 1 1\n" * count
    (folder / "mo.dat").write_text(text)
    assert scaa.load(folder).tables["biology.maturity"].values[:, 1].tolist() == [0.5] * 12
    edit(folder / "mo.dat", with_line(8, "0 0.6 1 1 1 1"))
    with pytest.raises(scaa.InputError, match=f"there are {count} rows of numbers"):
        scaa.load(folder)
