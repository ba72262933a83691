"""An ASAP file as one stream of numbers, which can say where reading lost step."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from scaa.spec.errors import Collector, InputError

CHECK_VALUE = -23456
MAX_LINES, MAX_WORDS = 100_000, 500_000
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Field(NamedTuple):
    name: str
    start: int  # position in the stream
    size: int
    is_vector: bool


def _not_a_number(line: int, word: str, where: str = "") -> str:
    has_comma = re.fullmatch(r"[-+\d.,eE]*\d,[-+\d.,eE]*", word[:40])
    remedy = " Write decimals with a full stop, and no commas." if has_comma else ""
    return f"line {line}: '{word[:40]}' is not a number{where}.{remedy}"


class Stream:
    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.lines = text.split("\n", MAX_LINES)
        if len(self.lines) > MAX_LINES or len(text.split(maxsplit=MAX_WORDS)) > MAX_WORDS:
            raise InputError(
                f"{source} has more than the limit of {MAX_LINES:,} lines or {MAX_WORDS:,} "
                "numbers. Check that this is the file that was meant."
            )
        self.position = 0
        self.fields: list[Field] = []
        self.line_of: list[int] = []
        self.headed: set[int] = set()  # positions of the numbers that directly follow a comment
        self.headings: dict[int, str] = {}  # for each line of numbers, the last comment above it
        self.strays: dict[int, str] = {}  # by line, the first word that is not a number
        numbers: list[float] = []
        heading, has_ended = "", False
        for line_number, line in enumerate(self.lines, 1):
            data, comment, words = line.partition("#")
            for word in data.split():
                if not (_NUMBER.fullmatch(word) and math.isfinite(value := float(word))):
                    self.strays[line_number] = word
                    break
                has_ended |= value == CHECK_VALUE
                if not self.strays:
                    numbers.append(value)
                    self.line_of.append(line_number)
            if self.strays:
                if has_ended:  # the names follow
                    break
                continue
            if data.strip():
                self.headings[line_number] = heading or words.strip("# \t\r")
            elif words.strip("# \t\r"):
                heading = words.strip("# \t\r")
            if comment:
                self.headed.add(len(numbers))
        self.numbers, self.has_ended = np.array(numbers), has_ended

    def take(self, name: str, *shape: int, within: tuple[float, float] | None = None) -> Any:
        """The next field: an array of this shape, or a number."""
        size = math.prod(shape)
        self.fields.append(Field(name, self.position, size, len(shape) == 1))
        if self.position + size > len(self.numbers):
            raise self._ran_out(name, size)
        values = self.numbers[self.position : self.position + size]
        if within is not None:
            for index in np.nonzero((values < within[0]) | (values > within[1]))[0][:1]:
                raise self.error(
                    f"line {self.line_of[self.position + index]}: {values[index]:g} was read as "
                    f"{name}, which must be from {within[0]:g} to {within[1]:g}.",
                    self.position + int(index),
                )
        self.position += size
        return values.reshape(shape) if shape else float(values[0])

    def whole(self, name: str, *shape: int, within: tuple[float, float] = (-1e9, 1e9)) -> Any:
        """Like `take`, dropping any fraction as ASAP does."""
        values = np.asarray(self.take(name, *shape, within=(within[0], within[1] + 0.999)))
        return values.astype(int) if shape else int(values)

    def finish(self) -> list[str]:
        """Checks the last number, and returns the lines after it."""
        value = self.take(f"the check value {CHECK_VALUE}")
        line = self.line_of[self.position - 1]
        if value != CHECK_VALUE:
            raise self.error(
                f"line {line}: {value:g} stands where {CHECK_VALUE} should end the data.",
                self.position - 1,
            )
        return self.lines[line:]

    def doubt(self) -> str:
        """Of a file that was read to its end: slips can cancel, with misread entries between."""
        fields = [field for field in self.fields if field.size]
        has_headings = sum(field.start in self.headed for field in fields) > 0.7 * len(fields)
        return self._lost_step(None) if has_headings else ""

    def _ran_out(self, name: str, size: int) -> InputError:
        if CHECK_VALUE in self.numbers:
            end = int(np.argmax(self.numbers == CHECK_VALUE))
            return self.error(f"the numbers end before {name}.", end)
        if self.strays:
            (line, word), *later = self.strays.items()
            with Collector(self.source, "line") as errors:
                errors.add(self.error(_not_a_number(line, word, f" (in {name})")))
                # Without the check value, this may be no ASAP file at all.
                for line, word in later if self.has_ended else ():
                    errors.add(f"{self.source}, {_not_a_number(line, word)}")
        return self.error(
            f"the file is cut off at line {len(self.lines)}, in {name}: that needs {size} numbers "
            f"and {len(self.numbers) - self.position} are left. Restore the whole file."
        )

    def error(self, problem: str, at: int | None = None) -> InputError:
        """`at` is the position of a number that cannot be what it was read as."""
        return InputError(f"{self.source}, {problem}{self._lost_step(at)}")

    def _lost_step(self, at: int | None) -> str:
        """ASAP ignores headings, but where fields stop starting at them is the best clue."""
        fields = [field for field in self.fields if field.size and field.start < len(self.numbers)]
        for before, field, after in zip(fields, fields[1:], [*fields[2:], None], strict=False):
            mid_line = self.line_of[field.start] == self.line_of[field.start - 1]
            astray = field.start not in self.headed and (
                mid_line or (after is not None and after.start not in self.headed)
            )
            # A short vector borrows from the entry after it, and so runs over one heading.
            inside = [start for start in self.headed if before.start < start < field.start]
            astray |= (
                before.is_vector
                and len(inside) == 1
                and before.size % (inside[0] - before.start) > 0
            )
            following = [start for start in self.headed if start > before.start]
            if astray and before.start in self.headed and following:
                nearest = (
                    inside[0]
                    if len(inside) == 1
                    else min(following, key=lambda start: abs(start - field.start))
                )
                # In an entry of several sections, any of them may be the one at fault.
                parts = len(inside) > before.is_vector
                place = self._place(field.start - 1 if parts else before.start)
                return (
                    f" Reading seems to have lost step at or before {place}. From line "
                    f"{self.line_of[before.start]}, {before.name} needs {before.size} numbers, and "
                    f"the file has {nearest - before.start}. If the heading names something else, "
                    "a section above it is missing or extra. Otherwise correct that entry's length."
                )
        if at is None or not self.headed:
            return ""
        return f" A section may be missing or extra at or before {self._place(at)}."

    def _place(self, position: int) -> str:
        line = self.line_of[position]
        heading = self.headings.get(line)
        return f"line {line}" + (f" (headed '{heading[:80]}')" if heading else "")
