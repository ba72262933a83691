"""Warnings and notes in the terminal: each once, the gravest first."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scaa.cli.common import console, print_warnings
from scaa.spec.digits import counted

if TYPE_CHECKING:
    from scaa.assessment.results.fit import Fit

LISTED = 3  # of a fit's lesser warnings, in one line


def print_verdict(text: str, warnings: list[str]) -> None:
    from scaa.report.wording import suspect_verdict

    doubt = suspect_verdict(warnings)
    console.print(f"{text}. {doubt}".rstrip(), style="bold red" if doubt else "bold")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        console.print(f"Note: {note}")


def print_remarks(summary: Mapping[str, Any], *, new_fit: bool = False) -> None:
    """Those of a result. Its fit's are only recalled, unless this command made the fit."""
    from scaa.screening.inherited import gist, gravest_first, suspect

    of_the_fit = summary.get("fit_warnings", [])
    if new_fit:
        print_warnings(gravest_first(summary["warnings"], of_the_fit))
    else:
        if spoiled := suspect(of_the_fit):
            lines = "".join(f"\n  {gist(text)}." for text in spoiled)
            print_warnings([f"These numbers rest on suspect input, as the fit warned:{lines}"])
        print_warnings(text for text in summary["warnings"] if text not in of_the_fit)
        _recall([gist(text) for text in of_the_fit if text not in spoiled])
    routine = summary.get("method_notes", ())
    print_notes(note for note in summary.get("notes", ()) if note not in routine)
    if routine:
        console.print("The methods and assumptions are in summary.json and the report.")


def print_outdated(fit: "Fit", folder: Path) -> None:
    """Name the results of an earlier fit that stand in or beside this one's folder."""
    from scaa.report.related import find_related

    if paths := find_related(fit, folder).outdated:
        names = ", ".join(f"{os.path.relpath(path, folder)}{os.sep}" for path in paths)
        print_warnings(
            [
                f"Out of date in {folder}: {names}. Those results are of an earlier fit, and the "
                "report leaves them out. Run their commands again before you use their tables."
            ]
        )


def _recall(gists: Sequence[str]) -> None:
    if gists:
        more = [f"and {len(gists) - LISTED} more"] * (len(gists) > LISTED)
        listed = "; ".join([*gists[:LISTED], *more])
        print_notes([f"The fit had {counted(len(gists), 'warning')}, true here too: {listed}"])
