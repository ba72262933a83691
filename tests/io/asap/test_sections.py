"""A file with a section too few or too many."""

import re
from itertools import pairwise
from pathlib import Path

import pytest

import scaa
from scaa.io.asap.fields import read_fields

CASE = Path(__file__).parents[2] / "faults" / "asap_missing_section"


def test_the_line_is_given_with_its_heading():
    message = r"at or before line 192 \(headed 'first q lambda, CV \(1\)'\).*missing or extra"
    with pytest.raises(scaa.InputError, match=message):
        scaa.check(CASE / "cut.dat")


def test_any_section_left_out_or_repeated_is_at_or_before_the_line_named():
    lines = (CASE / "whole.dat").read_text().split("\n")
    headings = [i for i, line in enumerate(lines[: lines.index("-23456")]) if line.startswith("#")]
    sections = [(start, end) for start, end in pairwise(headings) if end - start > 1]
    assert len(sections) > 80
    for start, end in sections:
        for text, gap in ((lines[:start] + lines[end:], start), (lines[:end] + lines[start:], end)):
            with pytest.raises(scaa.InputError) as refusal:
                read_fields("\n".join(text), "stock.dat")
            named = re.search(r"at or before line (\d+) \(headed", str(refusal.value))
            assert named and int(named[1]) > gap, (lines[start], refusal.value)


def test_slips_that_cancel_give_a_warning(tmp_path):
    whole = (CASE / "whole.dat").read_text()
    assert not any("headings" in text for text in scaa.check(CASE / "whole.dat").warnings)
    short = whole.replace("# landings CV\n0.1\n", "# landings CV\n")
    (tmp_path / "a.dat").write_text(
        short.replace("discards sample size\n", "discards sample size\n0\n")
    )
    warnings = " ".join(scaa.check(tmp_path / "a.dat").warnings)
    assert re.search("do not follow its headings.*line 167 .headed 'discards CV'", warnings)
