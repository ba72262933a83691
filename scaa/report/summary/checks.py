"""The checks of an assessment, each against a stated criterion. Nothing here draws."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from scaa.assessment.results.fit import Fit
from scaa.report.related import Related, Result
from scaa.report.wording import suspect_settings
from scaa.spec.digits import about, counted, decimals, percent, shown
from scaa.studies import criteria, robustness
from scaa.studies.criteria import FEWEST_CONVERGED

PASSED, FAILED, NOT_RUN = "passed", "FAILED", "not run"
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


def _jitter(fit: Fit, result: Result) -> Verdict:
    summary = result.summary
    if summary["n_better"]:
        return False, f"{summary['n_better']} of {summary['n_runs']} starts found a BETTER fit"
    return summary["n_same"] > 0, f"{summary['n_same']} of {summary['n_runs']} starts came back"


def _retro(fit: Fit, result: Result) -> Verdict:
    rho, (least, most) = result.summary["mohns_rho"]["ssb"], criteria.USUAL_RHO
    words = f"rho {decimals(rho, 2)} over {counted(result.summary['n_converged'], 'year')}"
    return rho is not None and least <= rho <= most, words


def _residuals(fit: Fit, result: Result) -> Verdict:
    tested = [p for p in result.summary["runs_test"].values() if p is not None]
    patterned = sum(p < criteria.SIGNIFICANT for p in tested)
    return bool(tested) and not patterned, f"a pattern in {patterned} of {len(tested)} series"


def _profile(fit: Fit, result: Result) -> Verdict:
    name, *ends = (result.summary[key] for key in ("parameter", "lower", "upper"))
    if None in ends:
        return False, f"{name} lacks a 95% limit"
    return True, f"{name} is {shown(result.summary['estimate'], *ends).interval}"


def _selftest(fit: Fit, result: Result) -> Verdict:
    summary = result.summary
    bias, coverage = (summary[key].get("ssb") for key in ("bias", "coverage"))
    if bias is None or coverage is None:
        return False, "no estimate of the error"
    too_few = criteria.coverage_fault(coverage, summary["n_converged"]) == "less"
    words = f"median error {percent(bias, '+')}; {percent(coverage)} of intervals held the truth"
    return abs(bias) <= criteria.NOTABLE_BIAS and not too_few, words


def _sensitivity(fit: Fit, result: Result) -> Verdict:
    tables = map(result.table, ("comparison", "timeseries"))
    return robustness.verdict(fit, robustness.judged(fit, result.summary, *tables))


_OF_THE_FIT: dict[str, tuple[Callable[[Fit], Verdict], str]] = {
    "Input": (_inputs, "No suspect value that can move the results, unless marked as checked"),
    "Convergence": (_convergence, "A true optimum, with every parameter identified and in bounds"),
}
OF_STUDIES: dict[str, tuple[str, Callable[[Fit, Result], Verdict], str]] = {
    "jitter": ("Jitter", _jitter, "No random start fits better, and some come back to this fit"),
    "retro": (
        "Retrospective",
        _retro,
        "Mohn's rho of spawning biomass is from {:.2f} to {:.2f}".format(*criteria.USUAL_RHO),
    ),
    "residuals": (
        "Residuals",
        _residuals,
        f"No data series fails the runs test (p below {about(criteria.SIGNIFICANT)})",
    ),
    "profile": ("Profile", _profile, "No value fits better, and both 95% limits are reached"),
    "selftest": (
        "Self-test",
        _selftest,
        f"Last spawning biomass: median error within {criteria.NOTABLE_BIAS:.0%}, and coverage "
        "not significantly below 95%",
    ),
    "sensitivity": (
        "Sensitivity",
        _sensitivity,
        robustness.CRITERION,
    ),
}


def run_checks(fit: Fit, related: Related, steps: Mapping[str, Any]) -> list[CheckRow]:
    """From the results as they are now. `steps` says why any is missing."""
    return list(_checks(fit, related, steps))


def _checks(fit: Fit, related: Related, steps: Mapping[str, Any]) -> Iterator[CheckRow]:
    for title, (of_fit, criterion) in _OF_THE_FIT.items():
        passed, found = of_fit(fit)
        yield CheckRow(title, PASSED if passed else FAILED, found, criterion)
    for kind, (title, of_study, criterion) in OF_STUDIES.items():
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
