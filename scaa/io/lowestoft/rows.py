"""Rows of a Lowestoft file as a matrix, whether a program, a spreadsheet or a person wrote them."""

import re
from collections import Counter

import numpy as np

from scaa.io.lowestoft.lines import Line, as_number, quoted
from scaa.spec.errors import Collector
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats

Cells = list[list[str]]

_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d*,\d+([eE][+-]?\d+)?")
# Thousands are set apart by a no-break space, or by a plain one in a cell between tabs.
_SPACED_THOUSANDS = re.compile(
    r"(?<![\d.,])\d{1,3}([\xa0\u2009\u202f]\d{3})+([.,]\d+)?(?!\S)"
    r"|(?<=\t)\d{1,3}( \d{3})+([.,]\d+)?(?=\t|$)|^\d{1,3}( \d{3})+([.,]\d+)?(?=\t.*\t)"
)
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


def matrix(rows: list[Line], width: int, what: str, indent: int, remarks: Remarks) -> Floats:
    """[row, `width` or more]. In a ragged table, no one can tell which number is out of place.

    indent: how many tabs at the start of a row are no cells.
    """
    cells = _between_commas(rows, width) or [row.words for row in rows]
    cells = _with_blanks(rows, cells, width, indent, remarks) or cells
    cells = _with_full_stops(rows, cells, remarks)
    usual = max(Counter(map(len, cells)).most_common(1)[0][0], width)
    values = []
    with Collector(str(rows[0].path), "line") as errors:
        for row, words in zip(rows, cells, strict=True):
            values.append(errors.call(_row, row, words, width, usual, what))
    return np.array(values)


def _row(row: Line, words: list[str], width: int, usual: int, what: str) -> list[float]:
    if len(words) > width and (spaced := _SPACED_THOUSANDS.search(row.content)):
        raise row.error(
            f"there are more than {width} numbers, and {quoted(spaced[0])} could be one number "
            "or several. Write numbers without spaces between the thousands."
        )
    numbers = row.parse(words, "Write NA if missing, and # before a remark.")
    if len(numbers) < width or (row.separator == "," and len(numbers) > width):
        raise row.error(
            f"there are {len(numbers)} numbers, and {width} are needed: {what}. Write NA for a "
            "missing value."
        )
    if len(numbers) != usual:
        raise row.error(f"there are {len(numbers)} numbers, and {usual} in other rows.")
    return numbers


def _between_commas(rows: list[Line], width: int) -> Cells | None:
    """Under a header without commas, they separate only if nothing else gives the right count."""
    for mark in ";," if not rows[0].separator else "":
        if all(mark in row.content for row in rows):
            cells = [row.content.replace(mark, " ").split() for row in rows]
            if all(len(words) == width for words in cells):
                return cells
    return None


def _with_blanks(
    rows: list[Line], plain: Cells, width: int, indent: int, remarks: Remarks
) -> Cells | None:
    """With NA for each empty cell of a spreadsheet, or None where tabs only align the numbers.

    A spreadsheet writes as many cells in every row, with at most one word in each.
    """
    mark = rows[0].separator or "\t"
    if len({row.content.count(mark) for row in rows}) > 1 or mark not in rows[0].content:
        return None
    texts = [row.content.removeprefix("\t" * indent) for row in rows]
    used = max(width, *(text.rstrip(f" {mark}").count(mark) + 1 for text in texts))
    cells = [[cell.strip() for cell in text.split(mark, used)[:used]] for text in texts]
    if any(
        len(row) < used or len(row) - row.count("") != len(words)
        for row, words in zip(cells, plain, strict=True)
    ) or all(all(row[:width]) for row in cells):
        return None
    where = f"{rows[0].path.name}, from line {rows[0].number}"
    if mark == "\t" and not (used > width and _ends_in_a_total_or_year(cells)):
        if len(set(map(len, plain))) == 1 and len(plain[0]) >= width:
            if not all(not any(row[1::2]) for row in cells):
                remarks.warn(
                    "empty_cells_skipped",
                    f"{where}: empty cells between tabs are skipped, as in SAM, since every row "
                    "has enough numbers without them.",
                    "If they stand for ages without data, the other ages are shifted: write NA.",
                )
            return None
        while len(cells[0]) > width and not any(row[0] for row in cells):
            cells = [row[1:] for row in cells]
    remarks.note(f"{where}: an empty cell is read as NA.")
    return [[cell or "NA" for cell in row] for row in cells]


def _ends_in_a_total_or_year(cells: Cells) -> bool:
    """A total may count a survey's effort or not, and is rounded."""
    values = np.array([[as_number(x.replace(",", ".")) or 0 for x in row] for row in cells])
    last, parts = values[:, -1], np.nan_to_num(values[:, :-1]).clip(0)
    is_year = len(last) > 1 and last[0] > 1000 and (np.diff(last) == 1).all()
    sums = (parts[:, first:].sum(axis=1) for first in (0, 1))
    return bool(is_year) or any(np.isclose(last, each, 0.02).mean() > 0.8 for each in sums)


def _with_full_stops(rows: list[Line], cells: Cells, remarks: Remarks) -> Cells:
    """Commas are decimal if no full stop is, and if one of them cannot be that of thousands."""
    if not any("," in row.content for row in rows):
        return cells
    marked = [word for words in cells for word in words if "," in word]
    if not (marked and all(map(_DECIMAL_COMMA.fullmatch, marked))):
        return cells
    if any("." in row.content for row in rows):
        return cells
    if all(map(_THOUSANDS.fullmatch, marked)):
        row = next(row for row in rows if "," in row.content)
        raise row.error(
            f"the comma of '{marked[0]}' could mark decimals or thousands. Write decimals with a "
            "full stop, and no commas."
        )
    remarks.note(f"{rows[0].path.name}: commas are read as decimal marks.")
    return [[word.replace(",", ".") for word in words] for words in cells]
