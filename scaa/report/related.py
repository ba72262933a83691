"""The results of other commands, as a fit's report has them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from scaa.assessment.results.fit import Fit
from scaa.io.results.contents import MARKER
from scaa.io.results.reading import read_result_table
from scaa.io.results.system import long_path
from scaa.report.kinds import KINDS
from scaa.report.origins import LIMIT
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding, finding, gravest_first, messages
from scaa.spec.findings.saved import findings_of
from scaa.spec.lazy import pd


@dataclass(frozen=True, eq=False)
class Result:
    """A folder that another command wrote."""

    folder: Path
    kind: str
    summary: dict[str, Any]
    is_own: bool = False  # it is where its command puts it by default
    changes: Mapping[str, str] = field(default_factory=dict)  # from the fit's settings
    is_trial: bool = False  # under other settings than the report's, so not on its first page
    without_limits: bool = False  # its harvest limits are under other settings
    labels: tuple[Finding, ...] = ()  # how it differs from the rest of the report
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # given, or read so far

    @property
    def name(self) -> str:
        return f"{KINDS[self.kind].title}, in {self.folder.name}"

    def table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            self.tables[name] = read_result_table(self.folder / f"{name}.csv")
        return self.tables[name].drop(columns=[LIMIT] * self.without_limits, errors="ignore")

    def has(self, name: str) -> bool:
        """Whether it has this table. A study lists its own, so a user's file is not taken."""
        if "study" in self.summary:
            return name in self.summary.get("tables", self.tables)
        return (self.folder / f"{name}.csv").is_file()

    def findings(self, fit: Fit) -> list[Finding]:
        """Its findings beyond the fit's own, which may have been marked as checked since."""
        known = {*fit.warnings, *(self.summary.get("fit_warnings") or ())}
        own = [each for each in findings_of(self.summary) if each.message not in known]
        if "fit_warnings" not in self.summary:
            own = [each for each in own if not each.is_suspect_input]
        return gravest_first([*self.labels, *own])


class OmittedResult(NamedTuple):
    result: Result
    reason: str  # the end of a sentence, and then what to do
    of_another_fit: bool = False
    only_its_limits: bool = False

    @property
    def finding(self) -> Finding:
        part = ", its harvest limits alone" * self.only_its_limits
        return finding("left_out", f"{self.result.name}{part}: {self.reason}")


@dataclass(frozen=True, eq=False)
class Related:
    """One reading of a fit's folder, from which its report, workbook and checks are all made."""

    current: list[Result]
    omitted: list[OmittedResult]
    near: list[Path] = field(default_factory=list)  # of this fit too, but not asked for

    @property
    def left_out(self) -> list[str]:
        """A sentence for each result that was left out."""
        return messages(each.finding for each in self.omitted)

    def own(self, kind: str) -> Result | None:
        """The result of this kind that the first page and the checks quote."""
        found = (result for result in self.current if result.kind == kind and not result.is_trial)
        return next(found, None)


def _json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def summary_in(folder: Path) -> dict[str, Any]:
    """A folder's summary, which is empty if it cannot be read."""
    return _json(folder / "summary.json") or {}


def kind_of(folder: Path) -> str | None:
    """A folder's kind of result, from its marker or, if copying lost that, from its summary."""
    if marker := _json(folder / MARKER):
        kind = str(marker.get("kind")).replace("sample", "posterior")
    elif "fit_objective" in (summary := summary_in(folder)):
        signs = {"ssbr": "advice", "rpi": "esbi", "max_rhat": "posterior"}
        found = next((kind for key, kind in signs.items() if key in summary), "projection")
        kind = str(summary.get("study", found))
    else:
        return None
    return kind if kind in KINDS else None


def open_result(folder: str | Path, kind: str | None = None) -> Result:
    folder = long_path(folder)
    found, summary = kind_of(folder), _json(folder / "summary.json")
    if found is None or summary is None or kind not in (None, found):
        raise InputError(
            f"{folder} does not hold results of {kind or 'a kind that a report shows'}, or its "
            f"summary.json is damaged. Give a folder of {kind or ', '.join(KINDS)} results."
        )
    return Result(folder, found, summary)
