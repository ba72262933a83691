"""The checks of an assessment, each against a stated criterion."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from scaa.assessment.results.fit import Fit
from scaa.report.related import Related
from scaa.report.studies.section import report_of
from scaa.report.wording import suspect_settings
from scaa.spec.digits import counted
from scaa.studies.criteria import FEWEST_CONVERGED

PASSED, FAILED, NOT_RUN = "passed", "FAILED", "not run"
# The studies that have a check, in the order of checks.csv.
CHECKED = ("jitter", "retro", "residuals", "profile", "selftest", "sensitivity")
Verdict = tuple[bool, str]  # passed or not, and what was found


class CheckRow(NamedTuple):
    check: str
    result: str
    found: str
    criterion: str


def _inputs(fit: Fit) -> Verdict:
    if settings := suspect_settings(fit.findings):
        return False, f"suspect values in {', '.join(settings)}"
    lesser = dict.fromkeys(str(each.setting) for each in fit.findings if each.is_suspect_input)
    found = [f"lesser doubts about {', '.join(lesser)}"] * bool(lesser)
    if marked := len(fit.summary.get("checked", ())):
        found.append(f"{marked} marked as checked")
    return True, "; ".join(found) or "nothing suspect"


def _convergence(fit: Fit) -> Verdict:
    if not fit.converged:
        return False, fit.findings[0].headline if fit.findings else "not converged"
    if bound := fit.summary["on_bound"]:
        return False, f"converged, with {counted(len(bound), 'parameter')} on a bound"
    return True, f"largest gradient {fit.summary['max_gradient']:.0e}"


_OF_THE_FIT: dict[str, tuple[Callable[[Fit], Verdict], str]] = {
    "Input": (_inputs, "No suspect value that can move the results, unless marked as checked"),
    "Convergence": (_convergence, "A true optimum, with every parameter identified and in bounds"),
}


def run_checks(fit: Fit, related: Related, steps: Mapping[str, Any]) -> Iterator[CheckRow]:
    """The checks of the results as they are now. `steps` says why any result is missing."""
    for title, (of_fit, criterion) in _OF_THE_FIT.items():
        passed, found = of_fit(fit)
        yield CheckRow(title, PASSED if passed else FAILED, found, criterion)
    for kind in CHECKED:
        check = report_of(kind).check
        assert check
        title, of_study, criterion = check
        if not (result := related.own(kind)):
            step = steps.get(kind, {})
            why = "the step failed" if step.get("status") == "failed" else step.get("reason", "")
            if related.why_not(kind) and step.get("status") not in ("failed", "skipped"):
                why = "its results are left out of this report"
            yield CheckRow(title, NOT_RUN, why, criterion)
            continue
        runs, converged = result.summary["n_runs"], result.summary["n_converged"]
        passed, found = of_study(fit, result) if converged or not runs else (False, "no result")
        if converged < runs:
            found += f"; {runs - converged} of {runs} runs failed"
        passed = passed and fit.converged and converged >= FEWEST_CONVERGED * runs
        yield CheckRow(title, PASSED if passed else FAILED, found, criterion)


def tally(results: list[str]) -> str:
    missing = f", and {results.count(NOT_RUN)} not run" * (NOT_RUN in results)
    return f"{results.count(PASSED)} passed, {results.count(FAILED)} failed{missing}"
