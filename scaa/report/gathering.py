"""Choosing the results that belong with a fit, and with each other."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from scaa.assessment.results.fit import Fit
from scaa.io.results.contents import read_marker
from scaa.io.results.system import long_path
from scaa.report import origins
from scaa.report.kinds import KINDS
from scaa.report.related import OmittedResult, Related, Result, kind_of, open_result, summary_in
from scaa.spec.findings.record import finding

# The first result of each of these kinds decides that section of settings for the whole report.
_DECIDING = ("advice", "esbi", "projection")


def find_related(fit: Fit, folder: Path, include: Iterable[str | Path] = ()) -> Related:
    """Results inside the fit's folder, named for it beside it, and in the folders of `include`."""
    folder = long_path(os.path.abspath(folder))
    asked = [long_path(os.path.abspath(open_result(path).folder)) for path in include]
    beside = list(_folders(folder.parent))
    inside = sorted(_folders(folder), key=lambda path: path.name != kind_of(path))
    paths: dict[str, Path] = {}
    for path in (*inside, *(x for x in beside if _is_named_for(x, folder)), *asked):
        paths.setdefault(os.path.realpath(path), path)
    wanted = {paths[os.path.realpath(path)] for path in asked}

    found, omitted = [], []
    for path in paths.values():
        kind = str(kind_of(path))
        result = Result(path, kind, summary_in(path), path == folder / kind)
        marker = read_marker(path)
        if reason := origins.not_of_this_fit(fit, result.summary):
            omitted.append(OmittedResult(result, reason, of_another_fit=True))
        elif marker and marker.set_aside and path not in wanted:
            omitted.append(OmittedResult(result, marker.set_aside))
        else:
            found.append(replace(result, changes=origins.changes(fit, kind, result.summary)))
    found.sort(key=lambda result: list(KINDS).index(result.kind))
    near = [
        path
        for path in beside
        if os.path.realpath(path) not in paths
        and not origins.not_of_this_fit(fit, summary_in(path))
    ]
    related = Related([], omitted, near)
    for result in found:
        _include_or_omit(
            fit, result, related, _conflicts(fit, result, found), result.folder in wanted
        )
    return related


def _folders(parent: Path) -> Iterator[Path]:
    try:
        names = sorted(os.listdir(parent))
    except OSError:
        return
    yield from (parent / name for name in names if name[0] != "." and kind_of(parent / name))


def _is_named_for(path: Path, folder: Path) -> bool:
    """Whether it is named as results/wiim-retro is for results/wiim, apart from any digest."""
    stem, digest, _ = folder.name.partition("--")
    return path.name.partition("--")[0] == f"{stem}{'_' if digest else '-'}{kind_of(path)}"


def _conflicts(fit: Fit, result: Result, found: list[Result]) -> dict[str, str]:
    """By section of the settings: how the result differs from the one that decides it."""
    conflicts = {}
    for section in _DECIDING:
        if deciding := next((each for each in found if each.kind == section), None):
            keys = [
                key
                for key in {**result.changes, **deciding.changes}
                if key.split(".")[0] == section
                and origins.rests_on(fit, result.kind, result.summary, key)
            ]
            if words := origins.differences(fit, result.changes, deciding.changes, keys):
                conflicts[section] = f"{words} as in {deciding.folder.name}"
    return conflicts


def _include_or_omit(
    fit: Fit, result: Result, related: Related, conflicts: dict[str, str], is_wanted: bool
) -> None:
    """Under other settings a result is left out, unless it was asked for, and then is labelled.

    The options of `scaa esbi` reach no other command, so that nobody could make the two agree.
    A difference from that index is therefore labelled alone.
    """
    if not conflicts:
        related.current.append(result)
        return
    words = "; ".join(conflicts.values())
    is_trial = result.kind in conflicts or ("advice" in conflicts and result.kind != "esbi")
    if is_trial and not is_wanted:
        reason = f"it was made with {words}. "
        if result.kind in conflicts:
            reason += "To show it as a trial, give it to `scaa report` with --include."
        else:
            reason += "To have both under one setting, give that to `scaa assess` with --set."
        in_part = KINDS[result.kind].whole_without_limits
        related.omitted.append(OmittedResult(result, reason, only_its_limits=in_part))
        if in_part:
            others = {key: text for key, text in conflicts.items() if key != "advice"}
            _include_or_omit(fit, replace(result, without_limits=True), related, others, is_wanted)
        return
    if is_trial:
        headline = f"This is a trial under other settings: {words}."
    elif result.kind == "esbi":
        headline = f"The projected years of this ESBI were made with {words}."
    else:
        headline = f"The ESBI in this part is not the report's own: it was made with {words}."
    label = finding("other_settings", headline, severity="serious" if is_trial else None)
    related.current.append(replace(result, is_trial=is_trial, labels=(label,)))
