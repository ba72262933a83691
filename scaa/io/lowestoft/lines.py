"""The lines of a Lowestoft file or a model.cfg, and the numbers on them."""

import hashlib
import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scaa.io.text import decode, read_bytes
from scaa.spec.errors import InputError
from scaa.spec.table import Floats

MISSING = ("na", "nan", "n/a")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_WITH_COMMAS = re.compile(r"[\d\s\"]+[,;][\d\s,;\"]*")


def as_number(word: str) -> float | None:
    """NaN for a missing value, and None for what is no number."""
    word = word.strip('"').replace("\u2212", "-").lower()
    if word in MISSING:
        return math.nan
    value = float(word.replace("d", "e")) if _NUMBER.fullmatch(word) else math.inf
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Line:
    path: Path
    number: int
    text: str
    separator: str = ""  # besides white space

    @property
    def words(self) -> list[str]:
        """Without any comment."""
        text = self.text.partition("#")[0]
        return (text.replace(self.separator, " ") if self.separator else text).split()

    @property
    def is_numeric(self) -> bool:
        return bool(self.words) and as_number(self.words[0].split(",")[0]) is not None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {problem}")

    def numbers(self, count: int | None = None, what: str = "") -> list[float]:
        """All of them, or the first `count`, which are `what`."""
        words = self.words[:count]
        if len(words) < (count or 0):
            raise self.error(f"expected {what}, and found '{self.text.strip():.40}'.")
        return [self._number(word, what) for word in words]

    def _number(self, word: str, what: str) -> float:
        if (value := as_number(word)) is not None:
            return value
        remedy = f"Expected {what}." if what else "Write NA if missing, and # before a remark."
        if re.fullmatch(r"-?[\d.]*\d,[\d,.eE+-]+", word):
            remedy = "Write decimals with a full stop, and no commas."
        raise self.error(f"'{word:.40}' is not a number. {remedy}")

    def integers(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if not all(value.is_integer() for value in values):
            raise self.error(f"expected {what} in whole numbers, and found '{self.text.strip()}'.")
        return [int(value) for value in values]

    def span(self, what: str, least: int, most: int) -> range:
        first, last = self.integers(2, f"the first and last {what}")
        if not least <= first <= last <= most:
            raise self.error(
                f"{first} to {last} cannot be the first and last {what}. Check this line, and "
                "that no line above it is missing."
            )
        return range(first, last + 1)


def read_lines(path: Path) -> tuple[list[Line], str]:
    """Every line, and the file's SHA-256."""
    data = read_bytes(path)
    texts = decode(data, str(path)).split("\n")
    # The older programs separate with commas. The header then does too, so that it is no guess.
    listed = [text for text in texts[1:4] if _WITH_COMMAS.fullmatch(text)]
    separator = ("," if "," in listed[0] else ";") if listed else ""
    lines = [Line(path, number, text, separator) for number, text in enumerate(texts, 1)]
    return lines, hashlib.sha256(data).hexdigest()


def matrix(rows: list[Line], width: int, what: str) -> Floats:
    """[row, `width` or more]. In a ragged table, no one can tell which number is out of place."""
    values = [row.numbers() for row in rows]
    usual = max(Counter(map(len, values)).most_common(1)[0][0], width)
    for row, numbers in zip(rows, values, strict=True):
        if len(numbers) < width or (row.separator == "," and len(numbers) > width):
            raise row.error(
                f"there are {len(numbers)} numbers, and {width} are needed: {what}. Write NA for "
                "a missing value."
            )
        if len(numbers) != usual:
            raise row.error(f"there are {len(numbers)} numbers, and {usual} in other rows.")
    return np.array(values)
