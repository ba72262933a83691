"""Where a table is: the notation FILE[!SHEET][#COLUMN]."""

import os
from dataclasses import dataclass
from pathlib import Path

from scaa.spec.errors import InputError

__all__ = ["TableSource", "parse_source"]


@dataclass(frozen=True)
class TableSource:
    """A file, with the sheet of a workbook and the column of values where those are needed."""

    path: Path
    sheet: str | None = None
    column: str | None = None

    def __str__(self) -> str:
        sheet = f"!{self.sheet}" if self.sheet else ""
        column = f"#{self.column}" if self.column else ""
        return f"{self.path}{sheet}{column}"


Source = TableSource | str | Path


def as_source(source: Source) -> TableSource:
    return source if isinstance(source, TableSource) else parse_source(source)


def parse_source(text: str | Path, base: Path | None = None) -> TableSource:
    """Read FILE[!SHEET][#COLUMN]. A relative FILE is taken from the folder `base`."""
    text = str(text).strip()
    if not text:
        raise InputError("The name of a table is empty. Give a file, such as data/catch.csv.")
    marks = [place for place, letter in enumerate(text) if letter in "!#"]
    # The longest reading that names a file wins, so that names may hold # and !.
    for end in [len(text), *reversed(marks)]:
        if os.path.isfile(_path(text[:end], base)):
            break
    else:
        after_suffix = (place for place in marks if _path(text[:place], None).suffix)
        end = next(after_suffix, len(text))
    sheet, _, column = text[end:].partition("#")
    return TableSource(_path(text[:end], base), sheet[1:].strip() or None, column.strip() or None)


def _path(text: str, base: Path | None) -> Path:
    folder = Path() if base is None else Path(base)
    if "\\" in text and not os.path.isfile(folder / text):
        text = text.replace("\\", "/")
    if text.startswith("~/"):
        text = os.path.expanduser(text)
    return folder / text
