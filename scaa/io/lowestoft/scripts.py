"""What the R script of a SAM assessment adds to its files. scaa runs none of it."""

import re
from pathlib import Path

from scaa.io.lowestoft.listing import Files, entries, entries_named
from scaa.io.text import read_text
from scaa.spec.errors import InputError

_MOST_SCRIPTS, _MOST_BYTES = 50, 200_000
_CALLS_SAM = re.compile(r"\b(setup\.sam\.data|sam\.fit|defcon|loadConf)\(")
_ASSIGNS = r"[^\n=<]{0,80}(<-|=(?!=))"
_CHANGES = {
    "attaches weights or covariances": rf"\battr(ibutes)?\([^\n]{{0,80}}(weight|cov|cor){_ASSIGNS}",
    "changes the configuration": rf"^[ \t]*\w{{0,20}}(conf|cfg)\w{{0,20}}\${_ASSIGNS}",
    "fixes or joins parameters": r"\bmap ?=",
    "adds tag data": r"\brecapture ?=",
    "gives several catch fleets": r"\bresidual\.fleets? ?= ?list\(",
}


def name_what_scripts_change(files: Files) -> None:
    folders = [files.folder, *entries_named(files.folder, "src")]
    if files.folder.resolve().name.lower() == "data":
        folders += entries_named(files.folder.resolve().parent, "src")
    if files.configuration:
        folders.append(files.configuration.parent)
    paths = (path for folder in folders for path in entries(folder) if path.suffix.lower() == ".r")
    for path in list(dict.fromkeys(path.resolve() for path in paths))[:_MOST_SCRIPTS]:
        code = _without_comments(path)
        found = [
            f"{what} (line {code.count(chr(10), 0, match.start()) + 1})"
            for what, pattern in _CHANGES.items()
            if _CALLS_SAM.search(code) and (match := re.search(pattern, code, re.MULTILINE))
        ]
        if found:
            files.remarks.warn(
                "sam_script_not_run",
                f"{path.name} {' and '.join(found)}. scaa does not run it, so this model may not "
                "be the one that SAM fitted.",
            )


def _without_comments(path: Path) -> str:
    try:
        return re.sub(r"#.*", "", read_text(path)) if path.stat().st_size < _MOST_BYTES else ""
    except (OSError, InputError):
        return ""
