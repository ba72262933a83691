"""Every warning of a report, for its list and for the workbook's. Nothing here draws."""

from collections.abc import Iterator
from typing import NamedTuple

from scaa.assessment.results.fit import Fit
from scaa.report.related import Related
from scaa.report.summary.conclusion import KIND, of_the_steps
from scaa.spec.findings.record import Finding


class Listed(NamedTuple):
    source: str  # "fit", "report", or the folder of a result
    finding: Finding


def every_finding(fit: Fit, related: Related) -> list[Listed]:
    """Of a whole report, the gravest first."""

    def listed() -> Iterator[Listed]:
        yield from (Listed("fit", each) for each in fit.findings)
        for result in related.current:
            own = of_the_steps(result.summary) if result.kind == KIND else result.findings(fit)
            yield from (Listed(result.folder.name, each) for each in own)
        yield from (Listed("report", each.finding) for each in related.omitted)

    return sorted(listed(), key=lambda each: each.finding.rank)
