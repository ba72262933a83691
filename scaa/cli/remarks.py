"""Warnings and notes in the terminal: each once, the most severe first."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scaa.cli.common import console, print_warnings
from scaa.spec.digits import counted
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.findings.record import Finding, headlines, messages, with_those_of_the_fit
from scaa.spec.findings.saved import findings_of

if TYPE_CHECKING:
    from scaa.report.related import Related


def print_verdict(text: str, findings: Sequence[Finding]) -> None:
    from scaa.report.wording import suspect_verdict

    doubt = suspect_verdict(findings)
    console.print(f"{text}. {doubt}".rstrip(), style="bold red" if doubt else "bold")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        console.print(f"Note: {note}")


def print_in_brief(opening: str, findings: Iterable[Finding]) -> None:
    """Print only the headlines, as one warning. The whole messages are given elsewhere."""
    if lines := headlines(findings):
        print_warnings([opening + "".join(f"\n  {line}" for line in lines)])


def print_remarks(summary: Mapping[str, Any], *, new_fit: bool = False) -> None:
    """Print a result's warnings and notes. Its fit's are shortened, unless the fit is new."""
    of_the_fit = findings_of(summary, "fit_")
    own = [each for each in findings_of(summary) if each not in of_the_fit]
    if new_fit:
        print_warnings(messages(with_those_of_the_fit(own, of_the_fit)))
    else:
        suspect = [x for x in of_the_fit if x.is_suspect_input and x.at_least(SERIOUS)]
        print_in_brief("These numbers rest on suspect input, as the fit warned:", suspect)
        for _, group in groupby(own, key=lambda each: each.setting or each.message):
            print_warnings(["\n  ".join(messages(group))])
        if lines := headlines(each for each in of_the_fit if each not in suspect):
            opening = f"The fit had {counted(len(lines), 'warning')}, true of these results too:"
            print_notes(["\n  ".join([opening, *lines])])
    routine = summary.get("method_notes", ())
    print_notes(note for note in summary.get("notes", ()) if note not in routine)
    if routine:
        console.print("The methods and assumptions are in summary.json and the report.")


def print_left_out(related: "Related", folder: Path) -> None:
    """Name the results in or beside a fit's folder that its report does not use."""
    if paths := [each.result.folder for each in related.omitted if each.of_another_fit]:
        names = ", ".join(f"{os.path.relpath(path, folder)}{os.sep}" for path in paths)
        print_warnings(
            [
                f"Out of date in {folder}: {names}. Those results are of an earlier fit, and the "
                "report leaves them out. Run their commands again before you use their tables."
            ]
        )
    others = (each.finding for each in related.omitted if not each.of_another_fit)
    print_warnings(f"Left out: {each.message}" for each in others)
