"""Users' files as text, whatever encoding and line ends they were saved with."""

import codecs
import re
import stat
from pathlib import Path

from scaa.io.results.system import long_path
from scaa.spec.errors import InputError, suggest

MAX_FILE_BYTES = 50_000_000

_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: str | Path) -> str:
    """The text of a file, with no byte-order mark and with every line end as a newline."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: str | Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of an ordinary file that is within the size limit."""
    path = long_path(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise InputError(f"{path} is {what}, not a file. Give the name of a saved file.")
        if status.st_size > limit:
            raise InputError(
                f"{path} holds {status.st_size / 1e6:,.0f} MB, and the limit is "
                f"{limit / 1e6:,.0f} MB. Save only the data that are needed in a new file."
            )
        return path.read_bytes()
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. {_nearest_file(path)}") from None
    except PermissionError:
        raise InputError(
            f"{path} cannot be read: permission was denied. Close it in any other program, "
            "such as Excel, and check that you may read it."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{str(path)!r} cannot be read ({error}). Check the path.") from None


def decode(data: bytes, name: str) -> str:
    """Text from the bytes of the file called `name`."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(
                f"{name} is marked as {encoding.upper()} text but is damaged or cut off. "
                "Save it again as UTF-8."
            ) from None
        try:
            # A file edited in two programs can mix the two, so only the stray bytes are redone.
            escaped = data.decode("utf-8", "surrogateescape")
            text = _STRAY_BYTES.sub(_as_windows_1252, escaped)
        except UnicodeDecodeError:
            raise _not_text(name) from None
    if "\0" in text:
        raise _not_text(name)
    # Some DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: the Latin alphabet and the digits leave every second byte zero.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _not_text(name: str) -> InputError:
    return InputError(
        f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it again as UTF-8 text "
        "(in Excel: CSV UTF-8)."
    )


def _nearest_file(path: Path) -> str:
    try:
        offer = suggest(path.name, [entry.name for entry in path.parent.iterdir()])
    except OSError:
        return f"Nor can the folder {path.parent} be opened: check the path."
    return offer if offer.startswith("Did you mean") else "Check the name and the folder."
