"""The checks of an assessment, each against a stated criterion."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from scaa.assessment.results.fit import Fit
from scaa.report.related import Related
from scaa.report.wording import suspect_settings
from scaa.spec.digits import counted
from scaa.studies.criteria import FEWEST_CONVERGED

PASSED, FAILED, NOT_RUN = "passed", "FAILED", "not run"
# The studies that have a `check` and a `CRITERION`, in the order of checks.csv.
CHECKED = ("jitter", "retro", "residuals", "profile", "selftest", "sensitivity")
_TITLES = {"retro": "Retrospective", "selftest": "Self-test"}  # others have their command's name


class CheckRow(NamedTuple):
    check: str
    result: str
    found: str
    criterion: str


def _inputs(fit: Fit) -> tuple[str, str]:
    if settings := suspect_settings(fit.findings):
        return FAILED, f"suspect values in {', '.join(settings)}"
    lesser = dict.fromkeys(str(each.setting) for each in fit.findings if each.is_suspect_input)
    found = [f"lesser doubts about {', '.join(lesser)}"] * bool(lesser)
    if marked := len(fit.summary.get("checked", ())):
        found.append(f"{marked} marked as checked")
    return PASSED, "; ".join(found) or "nothing suspect"


def _convergence(fit: Fit) -> tuple[str, str]:
    if not fit.converged:
        return FAILED, fit.findings[0].headline if fit.findings else "not converged"
    if bound := fit.summary["on_bound"]:
        return FAILED, f"converged, with {counted(len(bound), 'parameter')} on a bound"
    return PASSED, f"largest gradient {fit.summary['max_gradient']:.0e}"


def run_checks(fit: Fit, related: Related, steps: Mapping[str, Any]) -> Iterator[CheckRow]:
    """The checks of the results as they are now. `steps` says why any result is missing."""
    criterion = "No suspect value that can move the results, unless marked as checked"
    yield CheckRow("Input", *_inputs(fit), criterion)
    criterion = "A true optimum, with every parameter identified and in bounds"
    yield CheckRow("Convergence", *_convergence(fit), criterion)
    for kind in CHECKED:
        study = import_module(f"scaa.report.studies.{kind}")
        title, criterion = _TITLES.get(kind, kind.capitalize()), study.CRITERION
        if not (result := related.own(kind)):
            step = steps.get(kind, {})
            why = "the step failed" if step.get("status") == "failed" else step.get("reason", "")
            is_omitted = any(each.result.kind == kind for each in related.omitted)
            if is_omitted and step.get("status") not in ("failed", "skipped"):
                why = "its results are left out of this report"
            yield CheckRow(title, NOT_RUN, why, criterion)
            continue
        runs, converged = result.summary["n_runs"], result.summary["n_converged"]
        passed, found = study.check(fit, result) if converged or not runs else (False, "no result")
        if converged < runs:
            found += f"; {runs - converged} of {runs} runs failed"
        passed = passed and fit.converged and converged >= FEWEST_CONVERGED * runs
        yield CheckRow(title, PASSED if passed else FAILED, found, criterion)


def tally(results: list[str]) -> str:
    missing = f", and {results.count(NOT_RUN)} not run" * (NOT_RUN in results)
    return f"{results.count(PASSED)} passed, {results.count(FAILED)} failed{missing}"
