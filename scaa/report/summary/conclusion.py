"""What an assessment comes to, from its results as they are now."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from scaa.assessment.results.fit import Fit
from scaa.io.results.contents import digest_of
from scaa.io.results.folder import adopt
from scaa.io.results.writing import write_csv, write_json
from scaa.report.gathering import find_related
from scaa.report.kinds import KINDS
from scaa.report.related import Related, Result
from scaa.report.summary.checks import CheckRow, run_checks
from scaa.spec.findings.catalogue import MINOR
from scaa.spec.findings.record import Finding, finding, with_those_of_the_fit
from scaa.spec.findings.saved import as_summary
from scaa.studies.management import CURVE_FINDINGS

KIND = "assessment"
CHECKS = "checks.csv"
REPORT_STEP = "report"
OF_THE_ADVICE = ("year", "total_limit", "limits", "target", "illustrative")


def read_results(
    fit: Fit, folder: Path, include: Iterable[str | Path] = (), *, reporting: bool = True
) -> Related:
    """All that belongs with a fit. An assessment among it has its summary and checks made anew.

    reporting: the report is about to be written, which finishes that step.
    """
    related = find_related(fit, folder, include)
    job = related.own(KIND)
    others = [result for result in related.current if result.kind != KIND]
    related = replace(related, current=others)
    if job is None or not job.is_own:
        return related
    return replace(related, current=[_concluded(fit, related, job, reporting), *others])


def save_conclusion(job: Result, seconds: float = 0.0) -> None:
    """Save the checks and summary. Call it after the report, whose time is `seconds`."""
    if seconds and REPORT_STEP in job.summary["steps"]:
        job.summary["steps"][REPORT_STEP]["seconds"] = round(seconds, 2)
    write_csv(job.table("checks"), job.folder / CHECKS)
    adopt(job.folder / CHECKS)
    write_json(job.summary, job.folder / "summary.json")


def _concluded(fit: Fit, related: Related, job: Result, reporting: bool) -> Result:
    summary = job.summary
    steps = {
        name: _step_as_it_stands(name, step, job, related)
        for name, step in summary["steps"].items()
    }
    # The release 1c93da2 did not list what remained.
    remaining = summary.get("remaining", [] if summary["finished"] else ["its last steps"])
    if reporting and remaining == [REPORT_STEP]:
        steps[REPORT_STEP], remaining = {"status": "done", "reason": "", "seconds": 0.0}, []
    checks = pd.DataFrame(run_checks(fit, related, steps), columns=CheckRow._fields)
    advice = related.own("advice")
    failed = [name for name, step in steps.items() if step["status"] == "failed"]
    progress = {"finished": not remaining, "remaining": remaining, "steps": steps, "failed": failed}
    own = [*step_findings(progress), *_passed_on_findings(fit, related)]
    found = {
        **{key: advice.summary.get(key) if advice else None for key in OF_THE_ADVICE},
        "changes": dict(advice.changes) if advice else {},
        "checks": dict(zip(checks["check"], checks["result"], strict=True)),
        "left_out": related.left_out,
        **as_summary(with_those_of_the_fit(own, fit.findings)),
    }
    return replace(job, summary=summary | progress | found, tables={"checks": checks})


def _step_as_it_stands(
    name: str, step: dict[str, Any], job: Result, related: Related
) -> dict[str, Any]:
    """A step that failed is done once its own command has since given a result."""
    result = related.own(name)
    left = job.summary.get("resume", {}).get(name, [None, None])[1]
    if step["status"] != "failed" or not (result and result.is_own):
        return step
    if not result.summary["converged"] or digest_of(result.folder) == left:
        return step
    return step | {"status": "done", "reason": "Its own command has run since it failed."}


def step_findings(summary: Mapping[str, Any]) -> Iterator[Finding]:
    """Warnings of the steps that an assessment lacks."""
    for name in summary["failed"]:
        yield finding("step_failed", f"The step {name} failed: {summary['steps'][name]['reason']}")
    if remaining := [name for name in summary["remaining"] if name not in summary["failed"]]:
        yield finding(
            "assessment_stopped",
            f"The assessment was stopped before {', '.join(remaining)}. Repeat `scaa assess` to "
            "finish it.",
        )


def esbi_findings(fit: Fit, index: Result) -> list[Finding]:
    """An ESBI's findings, but for those of the stock-recruit curves that come with it."""
    return [each for each in index.findings(fit) if each.code not in CURVE_FINDINGS]


def passed_on(fit: Fit, related: Related) -> dict[str, list[Finding]]:
    """By kind of result, those of its own findings that are the assessment's too."""
    return {
        kind: [x for x in result.findings(fit) if x.at_least(entry.passed_on)]
        for kind, entry in KINDS.items()
        if kind != KIND and (result := related.own(kind))
    }


def _passed_on_findings(fit: Fit, related: Related) -> Iterator[Finding]:
    for kind, findings in passed_on(fit, related).items():
        is_study = KINDS[kind].passed_on != MINOR
        yield from (each.after(f"{KINDS[kind].title}:") if is_study else each for each in findings)
    yield from (each.finding for each in related.omitted)


def own_findings(fit: Fit, result: Result) -> list[Finding]:
    """A result's findings beyond those of its fit and of the other results."""
    return list(step_findings(result.summary)) if result.kind == KIND else result.findings(fit)


def every_finding(fit: Fit, related: Related) -> list[tuple[str, Finding]]:
    """All of a report, the gravest first, each after "fit", "report" or its result's folder."""
    listed = [("fit", each) for each in fit.findings]
    for result in related.current:
        listed += [(result.folder.name, each) for each in own_findings(fit, result)]
    listed += [("report", each.finding) for each in related.omitted]
    return sorted(listed, key=lambda pair: pair[1].rank)
