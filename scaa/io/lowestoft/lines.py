"""The lines of a Lowestoft file or a model.cfg, and the numbers on them."""

import hashlib
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from scaa.io.text import decode, read_bytes
from scaa.spec.errors import InputError

# Far above any stock's files, and small enough to be read in a moment.
MAX_BYTES = 5_000_000
MAX_LINES = 4_000  # for each table that a file may hold
MAX_WORDS = 50_000  # the same
MAX_LINE_LENGTH = 20_000

MISSING = ("na", "nan", "n/a", "#n/a")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_PLAIN = re.compile(r"[-+\d.eE ]*", re.ASCII)
_WITH_COMMAS = re.compile(r"[\d\s\"]+[,;][\d\s,;\"]*")
# Excel's error values start no remark.
_REMARK = re.compile(r"#(?!N/A\b|(DIV/0|REF|VALUE|NUM)!|NAME\?).*")


def as_number(word: str) -> float | None:
    """NaN for a missing value, and None for what is no number."""
    word = word.replace("\u2212", "-").lower()
    if word in MISSING:
        return math.nan
    value = float(word.replace("d", "e")) if _NUMBER.fullmatch(word) else math.inf
    return value if math.isfinite(value) else None


def quoted(text: str) -> str:
    """For a message. Of a long text, only the start."""
    text = " ".join(text.split())
    return f"'{text}'" if len(text) <= 60 else f"a text that begins '{text[:40]}'"


@dataclass(frozen=True)
class Line:
    path: Path
    number: int
    text: str
    separator: str = ""  # besides white space

    @cached_property
    def content(self) -> str:
        """Without any remark, or the quotes that spreadsheets add."""
        return _REMARK.sub("", self.text).replace('"', " ")

    @cached_property
    def words(self) -> list[str]:
        text = self.content
        return (text.replace(self.separator, " ") if self.separator else text).split()

    @property
    def is_numeric(self) -> bool:
        return bool(self.words) and as_number(self.words[0].split(",")[0]) is not None

    @property
    def indent(self) -> int:
        return len(self.text) - len(self.text.lstrip("\t"))

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {problem}")

    def numbers(self, count: int, what: str) -> list[float]:
        """The first `count` of a header line, which are `what`."""
        if len(self.words) < count:
            raise self.error(f"expected {what}, and found {quoted(self.text)}.")
        words = (re.sub(r"^([01]),(?=\d+$)", r"\1.", word) for word in self.words[:count])
        return self.parse(list(words), f"Expected {what}.")

    def parse(self, words: list[str], remedy: str) -> list[float]:
        try:
            if _PLAIN.fullmatch(" ".join(words)):
                values = list(map(float, words))
                if math.isfinite(sum(values)):
                    return values
        except ValueError:
            pass
        return [self._number(word, remedy) for word in words]

    def _number(self, word: str, remedy: str) -> float:
        if (value := as_number(word)) is not None:
            return value
        if "," in word and re.fullmatch(r"[\d,.eE+-]+", word):
            remedy = "Write decimals with a full stop, and no commas."
        raise self.error(f"{quoted(word)} is not a number. {remedy}")

    def integers(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if not all(value.is_integer() for value in values):
            raise self.error(f"expected {what} in whole numbers, and found {quoted(self.text)}.")
        return [int(value) for value in values]

    def span(self, what: str, least: int, most: int, longest: int) -> range:
        first, last = self.integers(2, f"the first and last {what}")
        if not least <= first <= last <= most:
            raise self.error(
                f"{first:.10g} to {last:.10g} cannot be the first and last {what}. Check this "
                "line, and that no line above it is missing."
            )
        if last - first >= longest:
            raise self.error(f"{first} to {last} is more than the limit of {longest:,} {what}s.")
        return range(first, last + 1)


def read_lines(path: Path, tables: int = 1) -> tuple[list[Line], str]:
    """Every line, and the file's SHA-256. It may be as large as so many `tables` at the limit."""
    data = read_bytes(path, MAX_BYTES)
    text = decode(data, str(path))
    texts = text.rstrip().split("\n", tables * MAX_LINES)
    # The tabs that end the last row may stand for blank cells.
    texts[-1] += text[len(text.rstrip()) :].partition("\n")[0]
    _require_a_usual_size(path, texts, tables * MAX_LINES, tables * MAX_WORDS)
    # The older programs separate with commas. The header then does too, so that it is no guess.
    listed = [text for text in texts[1:4] if _WITH_COMMAS.fullmatch(text)]
    separator = ("," if "," in listed[0] else ";") if listed else ""
    lines = [Line(path, number, text, separator) for number, text in enumerate(texts, 1)]
    return lines, hashlib.sha256(data).hexdigest()


def _require_a_usual_size(path: Path, texts: list[str], most_lines: int, most_words: int) -> None:
    remedy = "Check that this is the file that was meant."
    if len(texts) > most_lines:
        raise InputError(f"{path} has more than the limit of {most_lines:,} lines. {remedy}")
    words = 0
    for number, text in enumerate(texts, 1):
        if len(text) > MAX_LINE_LENGTH:
            raise InputError(
                f"{path}, line {number}: it is longer than the limit of {MAX_LINE_LENGTH:,} "
                "characters. Each year needs a line of its own."
            )
        words += max(len(text.split()), *(text.rstrip(" ,;\t").count(mark) for mark in ",;\t"))
        if words > most_words:
            raise InputError(f"{path} has more than the limit of {most_words:,} numbers. {remedy}")
