"""What a study says of its runs: which failed, and which have findings that the base fit lacks."""

from collections.abc import Iterator, Sequence

from scaa.assessment.results.fit import Fit
from scaa.screening.findings import AFTER_FIT
from scaa.screening.marks import parse_mark
from scaa.spec.findings.catalogue import ERROR, SERIOUS, WARNING
from scaa.spec.findings.record import Finding, finding
from scaa.studies.criteria import FEWEST_CONVERGED
from scaa.studies.running.runs import Outcome

LISTED = 8  # runs in one message
# What any model is told whose years are not those of its tables and settings.
OF_OTHER_YEARS = ("rows_outside_years", "after_last_year")
# One code and setting may stand for several of these, which only their words tell apart.
BY_MESSAGE = ("model_note", "earlier_warning")


def listing(names: Sequence[str]) -> str:
    """Of runs that runs.csv also names."""
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more


def own_findings(base: Fit, outcome: Outcome, said: Sequence[Finding]) -> list[Finding]:
    """Those that neither the base fit nor the study has, in any years and with any numbers."""
    # A fit that was saved before there were codes has them once its model is built.
    known = [*base.findings, *base.problem.findings, *said]
    marks = filter(None, map(parse_mark, base.spec.settings.checked))
    checked = {(f"suspect_{x.kind}", x.setting) for x in marks if x.kind in AFTER_FIT}
    texts = {outcome.problem, *(each.message for each in known)}

    def repeats(new: Finding) -> bool:
        if new.message in texts or (new.code, new.setting) in checked:
            return True
        if new.code == "on_bound":
            return set(outcome.on_bound) <= set(base.summary["on_bound"])
        if new.code in OF_OTHER_YEARS and outcome.years != list(base.spec.years):
            return True
        kinds = ((old.code, old.setting) for old in known)
        return new.code not in BY_MESSAGE and (new.code, new.setting) in kinds

    return [each for each in outcome.findings if not repeats(each)]


def failed_runs(problems: dict[str, str], n_runs: int, *, alike: bool) -> Iterator[Finding]:
    """`alike` runs differ only in their random numbers, so that a few can be spared."""
    if names := list(problems):
        spared = alike and n_runs - len(names) >= FEWEST_CONVERGED * n_runs
        yield finding(
            "runs_failed",
            f"{len(names)} of {n_runs} runs failed, and are left out of the summaries and "
            f"figures: {listing(names)}.",
            f"The column `problem` of runs.csv says why. For {names[0]}: {problems[names[0]]}",
            severity=ERROR if len(names) == n_runs else WARNING if spared else SERIOUS,
        )


def warned_runs(own: dict[str, list[Finding]]) -> Iterator[Finding]:
    """One for each code among the runs' own findings, with the gravest as its example."""
    by_code: dict[str, list[tuple[str, Finding]]] = {}
    for name, findings in own.items():
        for each in findings:
            by_code.setdefault(each.code, []).append((name, each))
    for pairs in by_code.values():
        names = list(dict.fromkeys(name for name, _ in pairs))
        name, gravest = min(pairs, key=lambda pair: pair[1].rank)
        # A run that leaves data out or ends early may fit good values badly.
        most = WARNING if gravest.is_suspect_input else SERIOUS
        others = f"Runs with a warning of this kind, which runs.csv gives: {listing(names)}."
        yield Finding(
            "run_warned",
            most if gravest.at_least(most) else gravest.severity,
            f"In the run {name}: {gravest.message}" + f" {others}" * (len(pairs) > 1),
            f"In the run {name}: {gravest.headline}",
            gravest.setting,
            gravest.years,
            gravest.ages,
        )
