"""All the checks of a model, as warnings, checked findings and notes."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from scaa.inputs.reading import Inputs
from scaa.screening.agreement import Tables, agreement_findings
from scaa.screening.effects import Effects
from scaa.screening.estimates import Estimates
from scaa.screening.findings import (
    AFTER_FIT,
    KINDS,
    Cell,
    LeftOut,
    Suspicion,
    as_record,
    named,
    places,
)
from scaa.screening.last_years import last_year_findings
from scaa.screening.marks import covered, mark_for, parse_mark
from scaa.screening.quantities import AT_AGE, INDEX, LOG_INDEX, quantity_of, screened_tables
from scaa.screening.samples import gear_and_part, impossible_fish, sample_size_notes
from scaa.screening.tables import table_findings
from scaa.spec.findings.record import Finding, gravest_first, messages
from scaa.spec.spec import Spec
from scaa.spec.table import SIMULATED


class Screening(NamedTuple):
    findings: list[Finding]  # most severe first
    checked: list[str]
    notes: list[str]  # how the tables were read

    @property
    def warnings(self) -> list[str]:
        return messages(self.findings)


def screen(
    spec: Spec,
    inputs: Inputs,
    labels: Mapping[str, list] | None = None,
    variables: Mapping[str, tuple[tuple[str, ...], Any]] | None = None,
    *,
    left_out: LeftOut | None = None,
) -> Screening:
    """Of the tables, and of the fit too if its `labels` and `variables` are given."""
    tables = screened_tables(spec)
    typed = {path: table for path, table in tables.items() if table.source != SIMULATED}
    own = (each for path, table in typed.items() for each in table_findings(path, table))
    findings = list(_in_use(own, spec, inputs))
    with np.errstate(all="ignore"):
        joint = [*agreement_findings(spec, inputs, tables), *impossible_fish(spec, inputs, tables)]
    _add_unexplained(findings, _in_use(joint, spec, inputs))
    arrays = {}
    if labels and variables:
        fit = Estimates(spec, inputs, tables, labels, variables)
        arrays = fit.arrays
        if left_out:
            _add_unexplained(findings, last_year_findings(fit, left_out, findings))
        _add_unexplained(findings, _fit_findings(fit, findings))
    screening, used = _as_findings(findings, Effects(spec, inputs, arrays, left_out), tables)
    notes = list(dict.fromkeys(note for table in spec.tables.values() for note in table.notes))
    notes += [*screening.notes, *sample_size_notes(spec, inputs)]
    notes += _unmatched_marks(spec.settings.checked.keys() - used, spec, fitted=bool(variables))
    return screening._replace(notes=notes)


def _in_use(findings: Iterable[Suspicion], spec: Spec, inputs: Inputs) -> Iterator[Suspicion]:
    for finding in findings:
        cells = tuple(_used_cells(finding, spec, inputs))
        if cells:
            yield finding._replace(cells=cells)


def _used_cells(finding: Suspicion, spec: Spec, inputs: Inputs) -> Iterator[Cell]:
    """Those that bear on this model."""
    path = finding.suspects[0]
    quantity, (owner, _, key) = quantity_of(path), path.rpartition(".")
    first, last = spec.years[0], spec.years[-1]
    total, counts = inputs.totals.get(owner), None  # [year, age]
    if total and key == "weight":
        youngest, oldest = gear_and_part(spec, owner)[1].ages or (spec.ages[0], spec.ages[-1])
        within = np.array([youngest <= age <= oldest for age in spec.ages])
        counts = (total.observed > 0)[:, None] & within
    elif key == "weight" and owner in inputs.compositions:
        data = inputs.compositions[owner]
        counts = (data.sample_size > 0)[:, None] & np.isin(spec.ages, data.ages)
    elif owner in inputs.at_age and key in ("observed", "weight"):
        counts = inputs.at_age[owner].observed > 0
    elif path == "biology.spawning_weight":
        counts = inputs.biology.maturity > 0
    elif total and owner.endswith(".index") and finding.kind == "zero":
        counts = total.used[:, None]  # a zero that is left out has its own warning
    for cell in finding.cells:
        early = quantity and quantity.early
        years = tuple(year for year in cell.years if year <= last and (early or year >= first))
        if cell.years and not years:
            continue
        if counts is not None:
            rows = counts[[year - first for year in years]] if years else counts
            if cell.age is not None and cell.age not in spec.ages:
                yield cell._replace(years=years)  # it may be pooled into the oldest age
                continue
            if not (rows if cell.age is None else rows[:, cell.age - spec.ages[0]]).any():
                continue
        yield cell._replace(years=years)


def _fit_findings(fit: Estimates, known: list[Suspicion]) -> list[Suspicion]:
    """Without the years around a suspect row of numbers at age, which distorts the fit there."""
    of_ages = (each for each in known if quantity_of(each.suspects[0]) is AT_AGE)
    distorted = {
        year + gap for each in of_ages for year in fit.whole_years(each) for gap in (-1, 0, 1)
    }
    return [
        each.without([cell for cell in each.cells if distorted.intersection(cell.years)])
        for each in fit.findings()
    ]


def _add_unexplained(findings: list[Suspicion], further: Iterable[Suspicion]) -> None:
    """One slip shows in several checks, and the first of them names it best."""
    for finding in further:
        causes = [other for other in findings if other.suspects[0] in finding.suspects]
        whole = (other.kind in ("unit", "empty", "level") and not other.years for other in causes)
        if not finding.years and any(whole):
            continue
        if finding.kind in ("level", "estimate"):  # F follows a slip in any index
            indices = (INDEX, LOG_INDEX)
            causes += [each for each in findings if quantity_of(each.suspects[0]) in indices]
        known = {year for other in causes for year in other.years}
        if cells := tuple(cell for cell in finding.cells if not known.intersection(cell.years)):
            findings.append(finding._replace(cells=cells))


def _merged(findings: list[Suspicion]) -> list[tuple[Suspicion, list[str]]]:
    """Each finding once, most severe first, with all the settings whose tables have it."""
    like: dict[tuple, list[Suspicion]] = {}
    for finding in sorted(findings, key=lambda each: KINDS.index(each.kind)):
        texts = tuple(cell.text for cell in finding.cells)
        key = (finding.kind, finding.suspects[1:], texts, finding.remark)
        like.setdefault(key, []).append(finding)
    merged = []
    for group in like.values():
        subjects = list(dict.fromkeys(finding.suspects[0] for finding in group))
        merged.append((group[0]._replace(suspects=(*subjects, *group[0].suspects[1:])), subjects))
    return merged


def _as_findings(
    findings: list[Suspicion], effects: Effects, tables: Tables
) -> tuple[Screening, set[str]]:
    """Also returns the marks that matched a finding."""
    spec, ranked, checked, notes, used = effects.spec, [], [], [], set()
    marks = {text: mark for text in spec.settings.checked if (mark := parse_mark(text))}
    for finding, subjects in _merged(findings):
        place, finding = named(subjects, tables), effects.with_effects(finding, subjects)
        for text, mark in marks.items():
            part = covered(finding, mark, tables)
            if part.cells:
                used.add(text)
                reason = spec.settings.checked[text]
                checked.append(f"{place}: {part.listing}. {part.others}Checked: {reason}")
                finding = finding.without(part.cells)
        of_the_stock = set(subjects) <= {"biology.weight", "biology.spawning_weight"}
        if idle := [cell for cell in finding.cells if of_the_stock and cell.effect == 0]:
            notes.append(
                f"{place} has odd values ({places(idle)}). Those fish are immature and no yield "
                "is weighed by these values, so they can move only total biomass."
            )
        for part in finding.without(idle).split():
            mark = mark_for(part, part.years or spec.years, tables)
            ranked.append((part.ranked[0].effect, as_record(part, place, mark.advice)))
    warnings = gravest_first(record for _, record in sorted(ranked, key=lambda pair: -pair[0]))
    return Screening(warnings, checked, notes), used


def _unmatched_marks(texts: set[str], spec: Spec, fitted: bool) -> list[str]:
    """A mark may be for years that a shorter model lacks, or for a fit that is yet to come."""
    idle = [
        f'"{text}"'
        for text in sorted(texts)
        if not (mark := parse_mark(text))
        or (min(mark.years) <= spec.years[-1] and (fitted or mark.kind not in AFTER_FIT))
    ]
    note = (
        f"Under [checked], nothing matches {', '.join(idle)}. The values have changed, or the mark "
        "was miscopied: remove it."
    )
    return [note] if idle else []
