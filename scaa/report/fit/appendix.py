"""The tables at the end of the report: estimates, parameters and settings."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.assessment.results.notebook import describe
from scaa.report.fit import population
from scaa.report.fit.sections import Blocks, estimate_cells
from scaa.report.page import Text, TextTable
from scaa.spec.digits import number, shown
from scaa.spec.extensions import WORDS, forms
from scaa.spec.settings.parsing import as_document


def numbers(fit: Fit) -> Blocks:
    settings = fit.spec.settings
    quantities = (*population.HEADLINE, "z_report", *forms("quantity", fit.spec.extensions))
    words = [describe(settings, quantity) for quantity in quantities]
    columns = [
        [shown(row.estimate, row.lower, row.upper).estimate for row in fit.series(key).itertuples()]
        for key in quantities
    ]
    yield TextTable(
        "Estimates by year",
        "results.xlsx has these in full, with their intervals.",
        ["Year", *(f"{title} ({unit})" if unit else title for title, unit in words)],
        list(zip(fit.labels["year"], *columns, strict=True)),
    )
    deviations = dict(zip(fit.labels["parameter"], fit.array("deviation"), strict=True))
    table = fit.parameters
    rows = [
        [row.Index, *estimate_cells(row)]
        for row in table.itertuples()
        if not deviations[row.Index] or row.status != "estimated"
    ]
    left_out = len(table) - len(rows)
    caption = f"results.xlsx also has {left_out} that describe change in time." if left_out else ""
    if rows:
        yield TextTable("Parameters", caption, ["Parameter", "Estimate", "95% interval"], rows)
    parts = [[name, f"{value:,.3f}"] for name, value in fit.components.items()]
    yield TextTable(
        "The objective by component",
        "The negative log posterior, which the fit makes as small as it can. The largest gradient "
        f"left was {number(fit.summary['max_gradient'])}.",
        ["Component", "Value"],
        [*parts, ["Objective", f"{fit.objective:,.3f}"]],
    )


def given_settings(node: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, str, str]]:
    """Section, key and value of every setting, with values spelt as in a model file."""
    for key, value in node.items():
        if not (isinstance(value, dict) and value):
            yield path, key, json.dumps(value, ensure_ascii=False)
    for key, value in node.items():
        if isinstance(value, dict):
            yield from given_settings(value, f"{path}.{key}" if path else key)


def model_settings(fit: Fit) -> Iterator[tuple[str, str, str]]:
    """`given_settings` of a fit, and then the user's functions that are part of its model."""
    yield from given_settings(as_document(fit.spec.settings))
    for each in fit.summary.get("extensions", ()):
        digests = f"SHA-256 {each['checksum'][:16]}, trace {each['trace'][:16]}"
        yield "--with", each["name"], f"{WORDS[each['kind']]} in {each['file']} ({digests})"


def settings_table(title: str, document: Mapping[str, Any]) -> TextTable:
    by_section: dict[str, list[str]] = {}
    for section, key, value in given_settings(document):
        by_section.setdefault(section or "(model)", []).append(f"{key} = {value}")
    rows = [[section, "; ".join(values)] for section, values in by_section.items()]
    caption = "With any changes made by --set. A setting that is not listed had its default."
    return TextTable(title, caption, ["Section", "Values"], rows, 2)


def settings_used(fit: Fit) -> Blocks:
    document = as_document(fit.spec.settings)
    # These have no effect on a fit, and their results say what they used.
    for other in ("advice", "projection", "sensitivity", "esbi"):
        document.pop(other, None)
    yield settings_table("Settings of the fit", document)
    versions = ", ".join(f"{name} {version}" for name, version in fit.summary["versions"].items())
    hashes = [[name, digest[:16]] for name, digest in fit.summary["input_hashes"].items()]
    if hashes:
        caption = "A file's fingerprint changes if anything in it does."
        yield TextTable("Input files", caption, ["File", "SHA-256 begins"], hashes, 2)
    own = [
        [each["name"], WORDS[each["kind"]], each["file"], each["checksum"][:16]]
        for each in fit.summary.get("extensions", ())
    ]
    if own:
        caption = "These functions are part of the model. Keep their files with it."
        yield TextTable(
            "Your own code", caption, ["Name", "Kind", "File", "SHA-256 begins"], own, 4
        )
    yield Text(f"Fitted with {versions}.")
