"""The summary of a result: the entries that every one has, and its file."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

from scaa.spec.findings.record import Finding, with_those_of_the_fit
from scaa.spec.findings.saved import as_summary, findings_of
from scaa.spec.version import VERSION

SUMMARY = "summary.json"
FORMAT_VERSION = 1


class Summarised:
    """Any result whose summary says whether it can be trusted."""

    summary: dict[str, Any]

    @property
    def converged(self) -> bool:
        """Whether the calculation converged. If it did not, do not use the numbers."""
        return self.summary["converged"]

    @property
    def warnings(self) -> list[str]:
        """The text of each warning."""
        return list(self.summary["warnings"])

    @property
    def findings(self) -> list[Finding]:
        """The warnings as records, in the same order."""
        return findings_of(self.summary)


class SourceFit(Protocol):
    """What a summary records of the fit that a result was made from."""

    @property
    def converged(self) -> bool: ...
    @property
    def findings(self) -> list[Finding]: ...
    @property
    def provenance(self) -> dict[str, Any]: ...


def build_summary(
    entries: Mapping[str, Any],
    findings: Iterable[Finding] = (),
    *,
    fit: SourceFit | None = None,
    repeat_fit_findings: bool = True,
    libraries: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """A result's own entries, with its format, warnings, versions and the fit that it came from.

    repeat_fit_findings: list the fit's warnings among the result's own, for a result that is
        quoted without its fit. They are under `fit_warnings` in either case.
    libraries: the versions of those that the numbers depend on, beside scaa's.
    """
    of_the_fit: dict[str, Any] = {}
    if fit:
        inherited = fit.findings
        of_the_fit = fit.provenance | {"fit_converged": fit.converged}
        of_the_fit |= as_summary(inherited, "fit_")
        if repeat_fit_findings:
            findings = with_those_of_the_fit(findings, inherited)
    return {
        "format_version": FORMAT_VERSION,
        **entries,
        **as_summary(findings),
        **of_the_fit,
        "versions": {"scaa": VERSION, **(libraries or {})},
    }


def read_summary(folder: Path) -> Any:
    """Raises OSError or ValueError if the file is missing or damaged."""
    return json.loads((folder / SUMMARY).read_bytes())
