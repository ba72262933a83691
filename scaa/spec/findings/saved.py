"""Findings in a summary, where `warnings` holds their messages in the same order."""

from collections.abc import Iterable, Mapping
from typing import Any

from scaa.spec.findings.earlier import from_text
from scaa.spec.findings.record import Finding, messages


def as_summary(findings: Iterable[Finding], prefix: str = "") -> dict[str, list]:
    """The two entries of a summary. Those of the fit behind a result have the prefix "fit_"."""
    listed = list(findings)
    return {
        f"{prefix}warnings": messages(listed),
        f"{prefix}findings": [each.to_document() for each in listed],
    }


def findings_of(summary: Mapping[str, Any], prefix: str = "") -> list[Finding]:
    """A record for each warning, also where the summary was saved before there were records."""
    records = map(Finding.from_document, summary.get(f"{prefix}findings", ()))
    known = {each.message: each for each in records}
    return [known.get(text) or from_text(text) for text in summary.get(f"{prefix}warnings", ())]
