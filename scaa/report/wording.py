"""Verdicts and tables that the terminal and the report share, so that the two cannot differ.

Nothing here draws.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from scaa.report.origins import in_words
from scaa.report.page import Block, Notice, Text, TextTable, Tone
from scaa.report.related import Result
from scaa.spec.digits import Shown, number, percent, shown
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.findings.record import Finding
from scaa.spec.settings.advice import Advice

Summary = Mapping[str, Any]
_POINTS = {
    "ssbr": "SSBR at recent F ({unit} per recruit)",
    "ssbr_target": "SSBR at the target ({unit} per recruit)",
    "ssbr_at_limit": "SSBR at the limits ({unit} per recruit)",
    "ssbr_unfished": "SSBR without fishing ({unit} per recruit)",
    "spr": "SPR at recent F",
    "spr_target": "SPR at the target",
    "yield_per_recruit": "Yield at recent F ({unit} per recruit)",
    "f_recent": "Recent F, ages {ages} (per year)",
    "f_target": "F at the target (per year)",
    "f_spr_": "F at {percent}% SPR (per year)",
    "f_0.1": "F0.1 (per year)",
    "f_msy": "F at MSY (per year)",
    "msy": "Maximum sustainable yield, MSY ({unit})",
    "ssb_msy": "Spawning biomass at MSY ({unit})",
}
_STATUS: dict[str, tuple[Tone, str]] = {
    "target met": ("plain", "If every limit is caught in full, the stock meets its target."),
    "target not met": ("warning", "If every limit is caught in full, the stock misses its target."),
    "no surplus": ("warning", "The stock misses its target even with no fishing."),
    "no target": ("plain", "No target is set, so there are reference points and no limits."),
}


def cells(row: Any, estimate: str = "estimate", prefix: str = "") -> Shown:
    """The estimate and interval of a row that has `lower` and `upper`, perhaps after a prefix."""
    return shown(row[estimate], row.get(f"{prefix}lower"), row.get(f"{prefix}upper"))


def target_of(summary: Summary) -> str:
    """The target of advice or a projection in words: "the illustrative target of 40% SPR"."""
    given = summary.get("settings", {}).get("advice", {})  # all that older results have
    words = summary.get("target") or Advice.model_construct(**given).target_in_words
    kind = "illustrative target" if summary.get("illustrative") else "target"
    return f"the {kind} of {words}" if words else "no target"


def _total_limit(advice: Result) -> Shown:
    return cells(advice.table("reference_points").set_index("quantity").loc["total_limit"])


def limit_verdict(advice: Result) -> str:
    """The limit, its interval and its target."""
    summary = advice.summary
    if summary["total_limit"] is None:
        return f"Advice for {summary['year']}: no target, and so no limit"
    limit = _total_limit(advice)
    ends = f" (95% interval {limit.interval})" if " to " in limit.interval else ""
    return (
        f"{'Illustrative limit' if summary.get('illustrative') else 'Limit'} for "
        f"{summary['year']}: {limit.estimate} {summary['biomass_unit']}{ends}, under "
        f"{target_of(summary)}: {summary['status']}"
    )


def projection_verdict(projection: Result) -> str:
    summary = projection.summary
    kind = "Illustrative projection" if summary.get("illustrative") else "Projection"
    return f"{kind} of {summary['first_year']}-{summary['last_year']}, with {target_of(summary)}"


def suspect_settings(findings: Iterable[Finding]) -> list[str]:
    """The settings with suspect values that can move a headline figure."""
    grave = (each for each in findings if each.is_suspect_input and each.at_least(SERIOUS))
    return list(dict.fromkeys(str(each.setting) for each in grave))


def suspect_verdict(findings: Iterable[Finding]) -> str:
    """A sentence for a verdict, or nothing if there is no such input."""
    settings = suspect_settings(findings)
    return f"It rests on SUSPECT INPUT: {', '.join(settings)}." if settings else ""


def limit_notice(result: Result, of_the_fit: Sequence[Finding]) -> Notice:
    """The verdict of advice."""
    summary, doubt = result.summary, suspect_verdict(of_the_fit)
    tone, text = _STATUS[summary["status"]]
    if summary["probability_no_surplus"]:
        text += f" There is no surplus in {percent(summary['probability_no_surplus'])} of draws."
    if summary.get("illustrative"):
        text += " The target and the rules are an example, which no agency has set."
    if result.changes:
        text += f" Unlike the model, it has {in_words(result.changes)}."
    if not summary["converged"]:
        doubt = f"NOT CONVERGED: do not use it. {doubt}"
    return Notice("bad" if doubt else tone, limit_verdict(result), f"{doubt} {text}".strip())


def advice_tables(advice: Result) -> Iterator[Block]:
    summary = advice.summary
    if len(limits := advice.table("limits")):
        rows = [
            [
                row["fleet"],
                *cells(row, "limit"),
                percent(row["share"]),
                number(row["multiplier"], 2),
                cells(row, "effort", "effort_").estimate,
            ]
            for row in limits.to_dict("records")
        ]
        rows.append(["All fleets", *_total_limit(advice), "", "", ""])
        limit = f"Limit ({summary['biomass_unit']})"
        header = ["Fleet", limit, "95% interval", "Share", "Times recent F", "Effort"]
        yield TextTable(f"Harvest limits for {summary['year']}", "", header, rows)
        if share := summary["probability_no_surplus"]:
            yield Text(f"There is no surplus in {percent(share)} of draws.")
    if advice.has("variance") and len(variance := advice.table("variance")):
        rows = [[row.source, percent(row.cv), percent(row.share)] for row in variance.itertuples()]
        header = ["Source of uncertainty", "CV of the limit", "Share of its variance"]
        caption = "More sampling pays most where the share is largest."
        yield TextTable("Where the limit's uncertainty comes from", caption, header, rows)
    if len(scenarios := advice.table("lamprey_scenarios")):
        rows = []
        for scale, part in scenarios.groupby("lamprey_scale", sort=False):
            by_fleet = (cells(row, "limit").estimate for row in part.to_dict("records"))
            rows.append([f"{scale:.0%} of recent", *by_fleet, part["status"].iloc[0]])
        header = ["Lamprey mortality", *summary["limits"], ""]
        yield TextTable("Limits under other sea lamprey mortality", "", header, rows)
    yield _reference_points(summary, advice.table("reference_points"))


def _reference_points(summary: Summary, points: pd.DataFrame) -> TextTable:
    words = {"unit": summary["biomass_unit"], "ages": "{}-{}".format(*summary["report_ages"])}
    rows = [
        [title.format(**words, percent=row["quantity"].removeprefix(key)), *cells(row)]
        for key, title in _POINTS.items()
        for row in points.to_dict("records")
        if row["quantity"] == key or (key.endswith("_") and row["quantity"].startswith(key))
    ]
    caption = (
        f"SSBR is the lifetime spawning biomass of one recruit of age {summary['recruit_age']}, "
        "and SPR is SSBR as a fraction of that without fishing."
    )
    header = [f"Recruits are of age {summary['recruit_age']}", "Estimate", "95% interval"]
    return TextTable("Reference points", caption, header, rows)


def projection_tables(result: Result) -> Iterator[Block]:
    """The last year of each scenario."""
    projection, risk = result.table("projection"), result.table("risk")
    year, unit = result.summary["last_year"], result.summary["biomass_unit"]
    last = projection[projection["year"] == year]
    above = risk[risk["year"] == year].set_index("scenario")["probability_above_target"]
    others = {"yield": "Yield", "esbi": "ESBI"}
    others = {key: title for key, title in others.items() if key in set(last["quantity"])}
    rows = []
    for name, part in last.groupby("scenario", sort=False):
        values = part.set_index("quantity")
        further = (cells(values.loc[key]).estimate for key in others)
        rows.append([str(name), *cells(values.loc["ssb"]), *further, percent(above[str(name)])])
    header = [f"In {year} ({unit})", "Spawning biomass", "95% interval", *others.values()]
    caption = "The last column is the chance that mortality is above the target."
    yield TextTable(f"The scenarios in {year}", caption, [*header, "P(mortality > target)"], rows)


def esbi_table(summary: Summary, table: pd.DataFrame, totals: pd.DataFrame) -> TextTable:
    """The last assessed year, by strain and in total."""
    year = summary["last_year"]
    rows = [
        [
            row.get("strain", "Total"),
            summary["rpi_origin"].get(row.get("strain"), ""),
            number(row["rpi"]),
            cells(row, "spawning_biomass", "spawning_biomass_").estimate,
            *cells(row, "esbi"),
        ]
        for part in (table, totals)
        for row in part[part["year"] == year].to_dict("records")
    ]
    header = ["Strain", "Source of the RPI", "RPI", "Spawning biomass", "ESBI", "95% interval"]
    caption = f"Biomass is in {summary['biomass_unit']}."
    return TextTable(f"ESBI in {year}", caption, header, rows, 2, has_descriptions=True)
