"""Whatever a file holds, a reader returns a table or raises InputError."""

import csv
import io
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scaa.io.results.writing import write_csv
from scaa.io.tables.reading import read_by_age, read_labelled, read_records, read_series
from scaa.spec.errors import InputError

seeded = partial(
    settings,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
READERS = [
    read_series,
    partial(read_series, index="year_class", signed=True),
    read_by_age,
    partial(read_by_age, composition=True),
    partial(read_by_age, index="true_age"),
    partial(read_labelled, index="year"),
    partial(read_labelled, index="site"),
    partial(read_records, integers=["year", "age"], numbers=["n"], optional=["age"]),
    partial(read_records, texts=["site"], numbers=["n"], optional=["n"]),
]
TABLES = [
    "year,n|1998,1|1999,2",
    "year,1,2,3+|1998,1,2,3|1999,4,5,6|Total,5,7,9",
    "age,1998,1999|1,1,2|2,3,4",
    "year,age,n|1998,1,1|1998,2,2|1999,1,3",
    "year,site,n|1998,a,1|1998,b,2",
    "site,a,b|a,1,2|b,3,4",
    "Year,Age,|,1,2|1998,1,2",
    "1,2,3|4,5,6",
    "1998,1999|1,2",
]
WORDS = [
    *("", "", "", "year", "age", "n", "site", "Total", "mean", "true_age", "Note: x", "#", '"'),
    *("1998", "1999", "0", "1", "2", "3+", "Age-3", "-1", "-999", "NA", "1,234", "1.234", "0,5"),
    *("5%", "1e400", "9" * 400, "\u00b2", "\u0663", "-", "(1)", "'=1", "\n", "Row Labels"),
]
cell = st.sampled_from(WORDS) | st.text(st.characters(codec="utf-8"), max_size=4)
edits = st.lists(
    st.tuples(st.integers(0, 5), st.integers(0, 9), st.integers(0, 9), cell), max_size=5
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


def edited(table, changes):
    rows = [line.split(",") for line in table.split("|")]
    for action, i, j, word in changes:
        row = rows[i % len(rows)]
        place = j % (len(row) + 1)
        if action < 2:
            row[place : place + 1] = [word]
        elif action == 2:
            row[place:] = []
        elif action == 3:
            rows.insert(i, [word] * j)
        elif action == 4 and len(rows) > 1:
            rows.remove(row)
        else:
            for each in rows:
                each.insert(place, word)
    return rows


def read_every_way(path):
    for read in READERS:
        for source in (path, f"{path}#n"):
            with suppress(InputError):
                table = read(source)
                assert len(table) and table.index.is_unique
                assert set(table.attrs["rows"]) == set(table.index)
                assert not np.isinf(pd.DataFrame(table).select_dtypes("float")).any(axis=None)


@seeded(max_examples=150)
@given(st.sampled_from(TABLES), edits, st.sampled_from(",;\t"))
def test_edited_tables(path, table, changes, delimiter):
    text = "\n".join(delimiter.join(row) for row in edited(table, changes))
    path.write_bytes(text.encode())
    read_every_way(path)


@seeded(max_examples=50)
@given(st.sampled_from([b"", b"year,n\n", b"\xff\xfe", b"PK\x03\x04"]), st.binary(max_size=60))
def test_any_bytes(path, start, rest):
    path.write_bytes(start + rest)
    read_every_way(path)


@seeded(max_examples=100)
@given(
    st.lists(st.lists(st.integers(0, 10**10), min_size=2, max_size=2), min_size=1, max_size=5),
    st.sampled_from([(",", ".,"), ("\t", ".,"), (";", ",."), ("\t", ",."), (";", ", ")]),
    st.sampled_from([0, 1, 2, 3, 4]),
    st.booleans(),
)
def test_formatted_numbers_are_read_rightly_or_refused(path, rows, style, decimals, grouped):
    delimiter, marks = style
    values = np.array(rows) / 10**decimals
    form = f"{',' if grouped else ''}.{decimals}f"
    lines = [[format(v, form).translate(str.maketrans(".,", marks)) for v in row] for row in values]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows([["year", 1, 2], *([1990 + i, *line] for i, line in enumerate(lines))])
    path.write_bytes(text.getvalue().encode())
    try:
        np.testing.assert_array_equal(read_by_age(path), values)
    except InputError as error:
        assert "ambiguous" in str(error) and delimiter != ","


@seeded(max_examples=60)
@given(
    st.text("=+-@'\", a1;", min_size=1, max_size=6).filter(lambda name: name == name.strip()),
    st.floats(-900, 1e300),
)
def test_what_we_write_reads_back_exactly(path, name, value):
    write_csv(pd.DataFrame({"year": [1998], "name": [name], "value": [value]}), path)
    table = read_records(
        path, integers=["year"], texts=["name"], numbers=["value"], signed=["value"]
    )
    assert (table["name"][2], table["value"][2]) == (name, value)
