"""The report's sections of harvest advice and of projections."""

from collections.abc import Iterator, Mapping, Sequence

from scaa.report import wording
from scaa.report.advice import advice_pictures, projection_pictures
from scaa.report.fit.appendix import settings_table
from scaa.report.origins import in_words
from scaa.report.page import Block, Notice, Text, TextTable, Tone
from scaa.report.related import Result
from scaa.spec.digits import percent
from scaa.spec.findings.record import Finding

_STATUS: dict[str, tuple[Tone, str]] = {
    "target met": ("plain", "If every limit is caught in full, the stock meets its target."),
    "target not met": ("warning", "If every limit is caught in full, the stock misses its target."),
    "no surplus": ("warning", "The stock misses its target even with no fishing."),
    "no target": ("plain", "No target is set, so there are reference points and no limits."),
}


def _settings(result: Result) -> Iterator[Block]:
    settings: Mapping = result.summary.get("settings", {})
    if settings:
        yield settings_table(f"Settings of this {result.kind}", settings)


def limit_notice(result: Result, of_the_fit: Sequence[Finding]) -> Notice:
    """The verdict of advice."""
    summary, doubt = result.summary, wording.suspect_verdict(of_the_fit)
    tone, text = _STATUS[summary["status"]]
    if summary["probability_no_surplus"]:
        text += f" There is no surplus in {percent(summary['probability_no_surplus'])} of draws."
    if summary.get("illustrative"):
        text += " The target and the rules are an example, which no agency has set."
    if result.changes:
        text += f" Unlike the model, it has {in_words(result.changes)}."
    if not summary["converged"]:
        doubt = f"NOT CONVERGED: do not use it. {doubt}"
    title = wording.limit_verdict(summary, result.table("reference_points"))
    return Notice("bad" if doubt else tone, title, f"{doubt} {text}".strip())


def advice_blocks(result: Result) -> Iterator[Block]:
    summary, limits = result.summary, result.table("limits")
    points = result.table("reference_points")
    yield Text(f"{wording.limit_verdict(summary, points)}.")
    if len(limits):
        rows = wording.limit_rows(summary, limits, points)
        yield TextTable(f"Harvest limits for {summary['year']}", "", *rows)
    if result.has("variance") and len(variance := result.table("variance")):
        caption = "More sampling pays most where the share is largest."
        yield TextTable(
            "Where the limit's uncertainty comes from", caption, *wording.variance_rows(variance)
        )
    caption = (
        f"SSBR is the lifetime spawning biomass of one recruit of age {summary['recruit_age']}, "
        "and SPR is SSBR as a fraction of that without fishing."
    )
    yield TextTable("Reference points", caption, *wording.point_rows(summary, points))
    yield from advice_pictures(result)
    yield from _settings(result)


def projection_blocks(result: Result) -> Iterator[Block]:
    summary = result.summary
    yield Text(f"{wording.projection_verdict(summary)}.")
    rows = wording.scenario_rows(summary, result.table("projection"), result.table("risk"))
    caption = "The last column is the chance that mortality is above the target."
    yield TextTable(f"The scenarios in {summary['last_year']}", caption, *rows)
    yield from projection_pictures(result)
    yield from _settings(result)
