"""results.xlsx: a sheet for each table of a fit."""

import math
import re
from collections.abc import Iterable, Iterator
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from scaa.assessment.results.fit import Fit
from scaa.assessment.results.notebook import describe
from scaa.inputs.aligning import spans
from scaa.report.fit.appendix import model_settings
from scaa.report.fit.priors import prior_table
from scaa.report.fit.sources import coverage, residuals_of
from scaa.report.kinds import KINDS
from scaa.report.origins import in_words
from scaa.report.page import failure
from scaa.report.related import Related
from scaa.report.summary.conclusion import every_finding, own_findings

CREATOR = "scaa"
MOST_CELLS = 500_000  # in a sheet; a larger table would take longer to write than the fit did
_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767  # Excel's limits
_WIDEST = 90  # characters
_MATRICES = {
    "N": "Numbers at age at the start of the year",
    "Z": "Total mortality per year; at the first age it carries post-stocking survival",
    "N_wild": "Wild numbers at age at the start of the year",
    "S_spawn": "The fraction surviving from the start of the year to spawning",
    "Mat_WatSp": "The fraction mature times weight at spawning",
    "M": "Natural mortality per year",
    "lamprey": "Sea lamprey mortality per year",
}
_RESIDUALS = {
    "totals": ("fit_totals", "Observed and predicted catches and indices, with residuals"),
    "compositions": ("fit_ages", "Observed and predicted proportions at age, with residuals"),
    "mean_age": ("fit_mean_age", "Observed and predicted mean age"),
    "origin": ("fit_origin", "Observed and predicted proportion wild, by year class"),
    "runs": ("residual_checks", "Runs test and standard deviation of each series of residuals"),
}


class Worksheet(NamedTuple):
    name: str
    about: str
    table: pd.DataFrame


def _summary(fit: Fit, related: Related) -> pd.DataFrame:
    rows = [
        ("model", fit.spec.name),
        ("verdict", "converged" if fit.converged else "NOT CONVERGED: do not use these estimates"),
        *((key, fit.summary[key]) for key in ("objective", "max_gradient", "n_parameters")),
        *(("warning", warning) for warning in fit.warnings),
        *(("checked", text) for text in fit.summary.get("checked", ())),
        *(("note", note) for note in fit.summary["table_notes"]),
        *(("left out", reason) for reason in related.left_out),
        *((f"{name} version", version) for name, version in fit.summary["versions"].items()),
    ]
    for result in related.current:
        rows += [(f"{result.kind} warning", each.message) for each in own_findings(fit, result)]
        if result.changes:
            rows.append(("changed settings", f"{result.name}: {in_words(result.changes)}"))
    return pd.DataFrame(rows, columns=["item", "value"], dtype=object)


def _warnings(fit: Fit, related: Related) -> pd.DataFrame:
    rows = [
        (source, x.code, x.severity, x.message, x.setting, spans(x.years), spans(x.ages))
        for source, x in every_finding(fit, related)
    ]
    columns = ["result", "code", "severity", "message", "setting", "years", "ages"]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _fit_sheets(fit: Fit) -> Iterator[Worksheet]:
    labels, series = fit.labels, fit.timeseries
    words = [describe(fit.spec.settings, quantity) for quantity in series["quantity"]]
    series[["meaning", "unit"]] = words
    yield Worksheet("timeseries", "Yearly estimates, standard errors and 95% intervals", series)
    yield Worksheet("parameters", "Every estimated parameter", fit.parameters.reset_index())
    yield Worksheet(
        "components", "The objective by component", fit.components.rename_axis("name").reset_index()
    )
    priors = prior_table(fit)[["prior", "prior_lower", "prior_upper", "estimate", "lower", "upper"]]
    yield Worksheet("priors", "Priors and estimates, with 95% limits", priors.reset_index())
    plus_group = {labels["age"][-1]: fit.spec.oldest}
    for name, matrix in fit.matrices.items():
        about = _MATRICES.get(name, f"Fishing mortality per year of the fleet {name[2:]}")
        yield Worksheet(name, about, matrix.rename(columns=plus_group).reset_index())
    index = pd.MultiIndex.from_product([labels["gear"], labels["year"]], names=["gear", "year"])
    curves = pd.DataFrame(fit.array("selectivity").reshape(len(index), -1), index, labels["age"])
    yield Worksheet(
        "selectivity", "Selectivity at age", curves.rename(columns=plus_group).reset_index()
    )
    years = [(name, *map(spans, by_state)) for name, *by_state in coverage(fit)]
    table = pd.DataFrame(years, columns=["name", "used", "given_but_not_used", "no_data"])
    yield Worksheet("data", "The years of each data source", table)
    for key, (name, about) in _RESIDUALS.items():
        yield Worksheet(name, about, getattr(residuals_of(fit), key))
    if len(at_age := residuals_of(fit).at_age):
        yield Worksheet(
            "fit_at_age", "Observed and predicted numbers at age, with residuals", at_age
        )
    settings = list(model_settings(fit))
    table = pd.DataFrame(settings, columns=["section", "setting", "value"])
    yield Worksheet("settings", "The settings given; all others had their defaults", table)


def _related_sheets(related: Related) -> Iterator[Worksheet]:
    for result in related.current:
        # A posterior's other tables are copies of the fit's.
        pattern = "posterior*.csv" if result.kind == "posterior" else "*.csv"
        title = KINDS[result.kind].title + ", a TRIAL under other settings" * result.is_trial
        for stem in sorted({*result.tables, *(x.stem for x in result.folder.glob(pattern))}):
            name = stem if stem.startswith(result.kind) else f"{result.kind}_{stem}"
            where = f"{result.folder.name}/{stem}.csv"
            try:
                table = result.table(stem)
                yield Worksheet("trial_" * result.is_trial + name, f"{title}: {where}", table)
            except (OSError, ValueError) as error:
                failure(f"The sheet of {where}", error)


def _clean(text: str) -> str:
    """The text without the characters that XML cannot hold."""
    return re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", ILLEGAL_CHARACTERS_RE.sub(" ", text))


def _sheet_name(wanted: str, taken: set[str]) -> str:
    """A name that Excel allows, and that differs from the others in more than case."""
    base = re.sub(r"[\[\]:*?/\\']", "_", _clean(wanted))
    base = base.encode("utf-16-le")[: 2 * _LONGEST_NAME].decode("utf-16-le", "ignore")
    name, count = base, 1
    while name.lower() in taken:
        count += 1
        name = f"{base[: -len(str(count)) - 1] if len(base) > 12 else base}~{count}"
    taken.add(name.lower())
    return name


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or value == "":
        return None
    if isinstance(value, int | float):
        return value
    text = _clean(str(value))[:_LONGEST_TEXT]
    cell = Cell(sheet, value=text)
    cell.data_type = "s"  # openpyxl would store "=..." as a formula and "#N/A" as an error
    if text.lstrip().startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # so it stays text when someone edits the cell
    return cell


def _fill(sheet: Any, table: pd.DataFrame, converged: bool, wrap: bool = False) -> None:
    header = [_cell(sheet, name) for name in table.columns]
    header = [cell if isinstance(cell, Cell) else Cell(sheet, value=cell) for cell in header]
    for cell, dtype in zip(header, table.dtypes, strict=True):
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDEBF7")
        cell.alignment = Alignment(horizontal="left" if dtype.kind == "O" else "right")
    sheet.append(header)
    for row in table.itertuples(index=False):
        sheet.append([_cell(sheet, value) for value in row])
    if wrap:
        for row in sheet.iter_rows(min_row=sheet.max_row - len(table) + 1):
            for cell in row:
                cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    sheet.freeze_panes = "A2" if wrap else "B2"
    for place, (name, column) in enumerate(table.items(), start=1):
        texts: Iterable[Any] = [name, *column.unique()] if column.dtype.kind == "O" else [name]
        width = max(10, *(len(str(text)) for text in texts)) + 3
        sheet.column_dimensions[get_column_letter(place)].width = min(width, _WIDEST)
    if not converged:
        sheet.sheet_properties.tabColor = "A32A00"
        sheet.oddHeader.center.text = "NOT CONVERGED"


def workbook(fit: Fit, related: Related) -> bytes:
    book = Workbook()
    book.properties.creator = CREATOR
    book.active.title = "summary"
    _fill(book.active, _summary(fit, related), fit.converged, wrap=True)
    contents, listed = book.create_sheet("contents"), []
    taken = {"summary", "contents", "history"}  # Excel keeps the last for itself
    warnings = Worksheet("warnings", "Every warning, with its code", _warnings(fit, related))
    for name, about, table in (warnings, *_fit_sheets(fit), *_related_sheets(related)):
        if table.size > MOST_CELLS:
            listed.append(("", f"Left out, as it has {table.size:,} cells: {about}"))
        elif len(table):
            sheet = book.create_sheet(_sheet_name(name, taken))
            _fill(sheet, table, fit.converged, wrap=table is warnings.table)
            listed.append((sheet.title, about))
    _fill(contents, pd.DataFrame(listed, columns=["sheet", "content"]), fit.converged, wrap=True)
    content = BytesIO()
    book.save(content)
    return content.getvalue()
