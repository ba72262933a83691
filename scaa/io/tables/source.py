"""Where a table is: the notation FILE[!SHEET][#COLUMN]."""

import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from scaa.io.results.system import long_path
from scaa.io.tables.cells import name_key
from scaa.spec.errors import InputError

_MOST_INDEX_BYTES = 20_000_000  # of a workbook's list of sheets and named ranges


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
    path, rest = _path(text[:end], base), text[end:]
    cut = _end_of_sheet(rest, path)
    return TableSource(path, rest[1:cut].strip() or None, rest[cut + 1 :].strip() or None)


def _end_of_sheet(rest: str, path: Path) -> int:
    """Where the column starts in !SHEET#COLUMN. The longest reading that names a sheet wins."""
    cuts = [*(place for place, letter in enumerate(rest) if letter == "#"), len(rest)]
    if len(cuts) == 1 or cuts[0] == 0:
        return cuts[0]
    sheets = {name_key(title) for title in _sheet_titles(path)}
    named = (cut for cut in reversed(cuts) if name_key(rest[1:cut].strip(" '")) in sheets)
    # With no such sheet, the error should quote 'Net #3' and not 'Net'.
    return next(named, next(cut for cut in cuts if rest[cut - 1 : cut + 1] != " #"))


def _sheet_titles(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as file:
            book = ElementTree.fromstring(file.read(_MOST_INDEX_BYTES))
    except Exception:  # the reader will say what is wrong with the file
        return []
    return [sheet.get("name", "") for sheet in book.iterfind("{*}sheets/{*}sheet")]


def _path(text: str, base: Path | None) -> Path:
    folder = Path() if base is None else Path(base)
    if "\\" in text and not os.path.isfile(folder / text):
        text = text.replace("\\", "/")
    if text.startswith("~/"):
        text = os.path.expanduser(text)
    return long_path(folder / text)
