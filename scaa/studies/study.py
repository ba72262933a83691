"""The result of a study, its account of its runs, and its folder. Nothing here needs JAX."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.results.fit import Fit, write_fit
from scaa.io.results.destination import recover
from scaa.io.results.folder import write_result
from scaa.io.results.reading import read_result_table
from scaa.io.results.summary import FORMAT_VERSION, Summarised, build_summary, read_summary
from scaa.io.results.system import long_path
from scaa.screening.findings import AFTER_FIT
from scaa.screening.marks import parse_mark
from scaa.spec.errors import InputError
from scaa.spec.extensions import forms
from scaa.spec.findings.catalogue import ERROR, SERIOUS, WARNING
from scaa.spec.findings.record import Finding, finding, gravest_first, messages
from scaa.studies.criteria import FEWEST_CONVERGED
from scaa.studies.running.runs import Outcome, Run

BASE = "base"
MAIN_QUANTITIES = ("ssb", "recruits", "abundance", "biomass", "f_report", "m_report", "z_report",
                   "wild_abundance", "esbi")  # fmt: skip

Results = Sequence[tuple[Run, Outcome]]
LISTED = 8  # runs in one message
# What any model is told whose years are not those of its tables and settings.
OF_OTHER_YEARS = ("rows_outside_years", "after_last_year")
# One code and setting may stand for several of these, which only their words tell apart.
BY_MESSAGE = ("model_note", "earlier_warning")


@dataclass(frozen=True, eq=False, repr=False)
class Study(Summarised):
    """The result of a study such as `scaa.retro`.

    Attributes:
        summary: The content of summary.json.
        tables: Each CSV file, by its name without the extension.
        fit: The reweighted fit, or a jitter's better optimum. Otherwise None.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    fit: Fit | None = None

    @property
    def runs(self) -> pd.DataFrame:
        """The table of the study's runs.

        Returns:
            A row for each run, failed or not: run, converged, objective and more.

        Example:
            >>> fit = scaa.fit(scaa.load("wiim"))
            >>> scaa.jitter(fit, runs=1).runs.columns[:3].tolist()
            ['run', 'converged', 'objective']
        """
        return self.tables["runs"]

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Study {summary['study']} of {summary['name']}: {summary['n_converged']} of "
            f"{summary['n_runs']} runs converged, {len(self.warnings)} warnings; "
            f"tables {', '.join(self.tables)}>"
        )


def build_study(
    study: str,
    base: Fit,
    results: Results,
    entries: Mapping[str, Any],
    findings: Sequence[Finding],
    tables: Mapping[str, pd.DataFrame],
    columns: Mapping[str, Any] | None = None,
    *,
    alike: bool = False,
) -> Study:
    """Adds what every study has: runs.csv, and an account of the runs that failed.

    entries: this kind of study's own part of summary.json.
    columns: its own columns of runs.csv, which go before the long texts.
    alike: the runs differ only in their random numbers.
    """
    refits = {run.name: outcome for run, outcome in results if run.name != BASE}
    failed = {name: outcome.problem for name, outcome in refits.items() if not outcome.converged}
    own = {run.name: own_findings(base, outcome, findings) for run, outcome in results}
    every = [
        *failed_runs(failed, len(refits), alike=alike),
        *findings,
        *warned_runs({name: own[name] for name in refits if name not in failed}),
    ]
    if not base.converged:
        headline = "The base fit did not converge."
        every.insert(0, finding("not_converged", headline, "Do not use what rests on it."))
    runs = pd.DataFrame(
        {"run": run.name, "converged": outcome.converged, "objective": outcome.objective}
        | {"max_gradient": outcome.max_gradient, **run.labels}
        | {"problem": outcome.problem, "warnings": " ".join(messages(own[run.name]))}
        for run, outcome in results
    )
    settings = base.spec.settings
    common = {
        "study": study,
        "name": settings.name,
        "converged": base.converged and (len(failed) < len(refits) or not refits),
        "n_runs": len(refits),
        "n_converged": len(refits) - len(failed),
        "failed": list(failed),
        **entries,
        "last_year": settings.last_year,
        "report_ages": list(settings.report.ages or (settings.first_age, settings.last_age)),
        "units": {"biomass": settings.report.biomass_unit, "numbers": settings.report.numbers_unit},
        "input_hashes": base.summary["input_hashes"],
    }
    summary = build_summary(common, gravest_first(every), fit=base, repeat_fit_findings=False)
    if not results:
        return Study(summary, dict(tables))
    runs = runs.assign(**columns or {})
    order = sorted(runs.columns, key=lambda name: name in ("missing", "problem", "warnings"))
    return Study(summary, {"runs": runs[order], **tables})


def main_quantities(base: Fit) -> tuple[str, ...]:
    """The quantities that a study of many runs keeps, the user's own among them."""
    return (*MAIN_QUANTITIES, *forms("quantity", base.spec.extensions))


def timeseries(results: Results, quantities: Collection[str] | None = None) -> pd.DataFrame:
    """run, year, quantity, estimate, se, lower, upper: of the base and the runs that converged."""
    rows = [
        (run.name, year, quantity, *values)
        for run, outcome in results
        if outcome.converged or run.name == BASE
        for quantity, estimates in outcome.estimate.items()
        if quantities is None or quantity in quantities
        for year, *values in zip(
            outcome.years, estimates, outcome.se[quantity], *outcome.limits[quantity], strict=True
        )
    ]
    numbers = dict.fromkeys(["estimate", "se", "lower", "upper"], float)
    table = pd.DataFrame(rows, columns=["run", "year", "quantity", *numbers])
    return table.astype({"year": int, **numbers})


def relative(value: Any, reference: Any) -> Any:
    """value / reference - 1, and NaN where the reference is zero."""
    return value / np.where(np.asarray(reference) > 0, reference, np.nan) - 1


def write_study(study: Study, folder: Path, place: Path | None = None) -> None:
    """Write a study into a folder that exists, and that will become `place`."""
    write_result(folder, study.summary | {"tables": list(study.tables)}, study.tables)
    if study.fit:
        (folder / "fit").mkdir()
        write_fit(study.fit, folder / "fit", place and place / "fit")


def read_study(folder: str | Path) -> Study:
    """The summary and tables that a study saved. `scaa.open` reads its folder `fit`, if any."""
    folder = long_path(folder)
    recover(folder)
    try:
        summary = read_summary(folder)
        if summary["format_version"] != FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer scaa. Upgrade to read it.")
        names = summary.pop("tables")
        tables = {name: read_result_table(folder / f"{Path(name).name}.csv") for name in names}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} is not the folder of a study, or a file of it was changed "
            f"({type(error).__name__}: {error}). Run the study again."
        ) from None
    return Study(summary, tables)


def list_runs(names: Sequence[str]) -> str:
    """The first few names, for a message. runs.csv has them all."""
    more = f" and {len(names) - LISTED} more" if len(names) > LISTED else ""
    return ", ".join(names[:LISTED]) + more


def own_findings(base: Fit, outcome: Outcome, said: Sequence[Finding]) -> list[Finding]:
    """A run's findings of a kind that neither the base fit nor the study has."""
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
    """The warning of failed runs. It is milder if the runs are `alike` and few failed."""
    if names := list(problems):
        spared = alike and n_runs - len(names) >= FEWEST_CONVERGED * n_runs
        yield finding(
            "runs_failed",
            f"{len(names)} of {n_runs} runs failed, and are left out of the summaries and "
            f"figures: {list_runs(names)}.",
            f"The column `problem` of runs.csv says why. For {names[0]}: {problems[names[0]]}",
            severity=ERROR if len(names) == n_runs else WARNING if spared else SERIOUS,
        )


def warned_runs(own: dict[str, list[Finding]]) -> Iterator[Finding]:
    """A warning for each code among the runs' own findings, with the gravest as its example."""
    by_code: dict[str, list[tuple[str, Finding]]] = {}
    for name, findings in own.items():
        for each in findings:
            by_code.setdefault(each.code, []).append((name, each))
    for pairs in by_code.values():
        names = list(dict.fromkeys(name for name, _ in pairs))
        name, gravest = min(pairs, key=lambda pair: pair[1].rank)
        # A run that leaves data out or ends early may fit good values badly.
        most = WARNING if gravest.is_suspect_input else SERIOUS
        others = f"Runs with a warning of this kind, which runs.csv gives: {list_runs(names)}."
        yield Finding(
            "run_warned",
            most if gravest.at_least(most) else gravest.severity,
            f"In the run {name}: {gravest.message}" + f" {others}" * (len(pairs) > 1),
            f"In the run {name}: {gravest.headline}",
            gravest.setting,
            gravest.years,
            gravest.ages,
        )
