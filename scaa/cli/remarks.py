"""A result in the terminal: its verdict and tables, then each warning once, the gravest first."""

import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from scaa.cli.common import NOT_CONVERGED, console, print_table, print_warnings, print_where
from scaa.spec.digits import counted
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.findings.record import Finding, headlines, messages, with_those_of_the_fit
from scaa.spec.findings.saved import findings_of

if TYPE_CHECKING:
    from scaa.report.page import Block
    from scaa.report.related import Related

LONGEST_HEADER, WRAPPED_WIDTH = 70, 14  # in letters: of all columns, and then of each


def print_verdict(text: str, findings: Sequence[Finding]) -> None:
    from scaa.report.wording import suspect_verdict

    doubt = suspect_verdict(findings)
    console.print(f"{text}. {doubt}".rstrip(), style="bold red" if doubt else "bold")


def print_blocks(blocks: Iterable["Block"], *, captions: bool = True) -> None:
    """Print a report's blocks without figures or columns of descriptions, wrapping long headers."""
    from scaa.report.page import Notice, Text, TextTable

    for block in blocks:
        if isinstance(block, Text):
            console.print(block.text)
        elif isinstance(block, Notice):
            console.print("\n  ".join([f"{block.title}. {block.text}", *block.points]))
        elif isinstance(block, TextTable):
            kept = [at for at in range(len(block.header)) if at != 1 or not block.has_descriptions]
            if len(kept) == 1:
                continue
            titles = [block.header[at] for at in kept]
            width = WRAPPED_WIDTH if sum(map(len, titles)) > LONGEST_HEADER else LONGEST_HEADER
            wrapped = (textwrap.wrap(title, width, break_long_words=False) for title in titles)
            header, *more = zip_longest(*wrapped, fillvalue="")
            console.print(f"\n{block.title}. {block.caption}".rstrip() if captions else "")
            print_table(header, [*more, *([row[at] for at in kept] for row in block.rows)])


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


def conclude(summary: Mapping[str, Any], out: Path, *, new_fit: bool = False) -> None:
    """End a command with its result's remarks, its folder and its exit status."""
    print_remarks(summary, new_fit=new_fit)
    print_where(out)
    if not summary["converged"]:
        raise typer.Exit(NOT_CONVERGED)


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
