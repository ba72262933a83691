"""What a single cell of a table can say: a number, a missing value, an age, a year or a name."""

import re
import unicodedata
from typing import NamedTuple

# Only a workbook holds true numbers. Every cell of a text file is a string.
Cell = str | float

MAX_AGE = 200
MAX_YEAR = 9999
CALENDAR_YEARS = range(1800, 2301)  # what is taken for a year where no header says so

_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "."})
_TOTAL = re.compile(r"(grand |sub-? ?|row |column )?(totals?|sum)( ?\(.*\))? ?:?", re.I)
_SUMMARY = re.compile(r"(grand |sub-? ?)?(totals?|sum|mean|average|all|overall)\b.*", re.I | re.S)
_NAME_FILLER = re.compile(r"[\s_.\-()\[\]:]+")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.A)

# R turns the headers 3 and 20+ into X3 and X20.
_AGE = re.compile(
    r"(?:(?:ages?|a|x)[\s_.:\-\u2013]*)?(?P<from>>=|\u2265)?\s*(?P<age>[0-9]{1,3})(?:[.,]0+)?"
    r"[\s_\-]*(?P<plus>\+|plus|p|(?:and|or|&) (?:older|over|up)|\.)?"
    r"(?:\s*(?:y|yrs?|years?))?(?:\s*\([^\d()]*\))?",
    re.I,
)
_YEAR = re.compile(r"(?:x|y|year)?[\s_]*([0-9]{4})(?:[.,]0+)?", re.I)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '\u2019\xa0\u202f\u2009])\d{{3}}"
    whole = rf"(?:{grouped}(?:(?P=gap)\d{{3}})*|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.A)


_WITH_POINT = _number_pattern(".", ",")
_WITH_COMMA = _number_pattern(",", ".")
_NOT_POINT_NUMBER = re.compile(r"[^0-9eE+\-.]")
_NOT_COMMA_NUMBER = re.compile(r"[^0-9eE+\-,]")


class Readings(NamedTuple):
    """The value of a text under each decimal mark; None where it is then not a number."""

    point: float | None
    comma: float | None


def readings(text: str) -> Readings:
    """Read a number both ways. A percent sign is left for the caller to apply."""
    if text.isascii() and text.isdigit():
        return Readings(float(text), float(text))
    text = text.replace("\u2212", "-").replace("\u2013", "-").removesuffix("%").rstrip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1]
    point = comma = None
    if _WITH_POINT.fullmatch(text):
        point = float(_NOT_POINT_NUMBER.sub("", text))
    if _WITH_COMMA.fullmatch(text):
        comma = float(_NOT_COMMA_NUMBER.sub("", text).replace(",", "."))
    return Readings(point, comma)


def is_plain_number(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_plain_number(cell) or readings(cell) != (None, None)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_total(cell: Cell) -> bool:
    """Whether a label is a word for a total, and so not the name of a place or a strain."""
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def is_summary(cell: Cell) -> bool:
    """Whether text that stands in place of a year or an age announces totals or means."""
    return isinstance(cell, str) and _SUMMARY.fullmatch(cell) is not None


def tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def shown(cell: Cell) -> str:
    """A cell in quotes, short enough for a message."""
    text = " ".join(as_text(cell)[:200].split())
    text = "".join(letter if letter.isprintable() else "?" for letter in text)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def name_key(cell: Cell) -> str:
    """A column's name without its case, spacing and punctuation."""
    return _NAME_FILLER.sub("", as_text(cell)).casefold()


def as_age(cell: Cell) -> tuple[int, bool] | None:
    """The age that a label names, and whether it is marked as a plus group."""
    text = as_text(cell)
    match = _AGE.fullmatch(text) if len(text) < 40 else None
    if match is None:
        return None
    if match["plus"] == "." and not text[0].isalpha():  # "3." is only a number
        return int(match["age"]), False
    return int(match["age"]), bool(match["plus"] or match["from"])


def as_calendar_year(cell: Cell) -> int | None:
    match = _YEAR.fullmatch(as_text(cell))
    return int(match[1]) if match and int(match[1]) in CALENDAR_YEARS else None


def defuse(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `restore` undoes it."""
    return "'" + text if _FORMULA.match(text) and not is_plain_number(text) else text


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def column_letters(number: int) -> str:
    """A spreadsheet's name for a column: 1 is A and 27 is AA."""
    letters = ""
    while number:
        number, remainder = divmod(number - 1, 26)
        letters = chr(ord("A") + remainder) + letters
    return letters
