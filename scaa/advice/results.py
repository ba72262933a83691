"""The results of advice and projections, and their folders."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from scaa.advice.baseline import Baseline
from scaa.io.results.folder import save_result
from scaa.io.results.summary import Summarised, build_summary
from scaa.spec.findings.record import finding
from scaa.spec.settings.parsing import as_document
from scaa.spec.table import Floats


def percentiles(values: Floats, *levels: float) -> Floats:
    """[level, ...] over the draws. NaN without draws, or where the estimate is NaN.

    NaN in a draw is a point beyond the largest F that is tried, and so ranks highest.
    """
    if len(values) < 2:
        return np.full((len(levels), *values.shape[1:]), np.nan)
    ranked = np.where(np.isnan(values[1:]), np.inf, values[1:])
    found = np.percentile(ranked, levels, axis=0, method="inverted_cdf")
    return np.where(np.isfinite(found) & ~np.isnan(values[0]), found, np.nan)


def with_interval(values: Floats) -> tuple[Any, Any, Any]:
    """The estimate, and the limits of its 95% interval."""
    lower, upper = percentiles(values, 2.5, 97.5)
    return values[0], lower, upper


def summary_of(baseline: Baseline, own: dict[str, Any], sections: list[str]) -> dict[str, Any]:
    """`own`, with what every summary says of its origin."""
    fit, spec = baseline.fit, baseline.spec
    settings = as_document(spec.settings)
    findings = list(baseline.remarks.findings)
    if not fit.converged:
        words = "The fit did not converge. Do not use these results; they have no intervals."
        findings.insert(0, finding("not_converged", words))
    entries = {
        "name": spec.name,
        "converged": fit.converged and baseline.chains_converged,
        **own,
        "biomass_unit": spec.settings.report.biomass_unit,
        "numbers_unit": spec.settings.report.numbers_unit,
        "report_ages": list(spec.settings.report_ages),
        "target": baseline.advice.target_in_words,
        "illustrative": baseline.advice.illustrative,
        "intervals": baseline.intervals,
        "draws": baseline.draws,
        "seed": int(baseline.seed),
        "notes": list(baseline.remarks.notes),
        "method_notes": list(baseline.remarks.methods),
        "settings": {name: settings[name] for name in sections if name in settings},
        "input_hashes": {
            table.file: table.sha256
            for path, table in spec.tables.items()
            if table.sha256 and path.split(".")[0] in sections
        },
    }
    return build_summary(entries, findings, fit=fit)


@dataclass(frozen=True, eq=False, repr=False)
class _Result(Summarised):
    summary: dict[str, Any]
    _kind: ClassVar[str]

    def save(self, folder: str | Path) -> None:
        """Write summary.json and a CSV file of each table, whole or not at all."""
        tables = {table.name: getattr(self, table.name) for table in fields(self)[1:]}
        save_result(folder, self._kind, self.summary, tables)

    def __repr__(self) -> str:
        flag = "" if self.converged else "fit NOT CONVERGED, "
        tables = ", ".join(table.name for table in fields(self)[1:])
        return (
            f"<{self._kind.capitalize()} for {self.summary['name']}: {flag}"
            f"{len(self.warnings)} warnings; tables {tables}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class AdviceResult(_Result):
    """The result of `scaa.advise`. docs/do/advice.md describes each table."""

    limits: pd.DataFrame
    reference_points: pd.DataFrame
    lamprey_scenarios: pd.DataFrame
    per_recruit: pd.DataFrame
    at_age: pd.DataFrame
    variance: pd.DataFrame
    _kind: ClassVar[str] = "advice"


@dataclass(frozen=True, eq=False, repr=False)
class ProjectionResult(_Result):
    """The result of `scaa.project`. docs/do/projections.md describes each table."""

    projection: pd.DataFrame
    risk: pd.DataFrame
    fitted: pd.DataFrame
    _kind: ClassVar[str] = "projection"
