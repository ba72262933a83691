"""Verdicts and tables that the terminal and the report share, so that the two cannot differ.

Nothing here draws.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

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


class Rows(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def cells(row: Any, estimate: str = "estimate", prefix: str = "") -> Shown:
    """The estimate and interval of a row that has `lower` and `upper`, perhaps after a prefix."""
    return shown(row[estimate], row.get(f"{prefix}lower"), row.get(f"{prefix}upper"))


def target_of(summary: Summary) -> str:
    """The target of advice or a projection in words: "the illustrative target of 40% SPR"."""
    given = summary.get("settings", {}).get("advice", {})  # all that older results have
    words = summary.get("target") or Advice.model_construct(**given).target_in_words
    kind = "illustrative target" if summary.get("illustrative") else "target"
    return f"the {kind} of {words}" if words else "no target"


def limit_verdict(summary: Summary, points: pd.DataFrame) -> str:
    """The limit, its interval and its target."""
    if summary["total_limit"] is None:
        return f"Advice for {summary['year']}: no target, and so no limit"
    limit = cells(points.set_index("quantity").loc["total_limit"])
    ends = f" (95% interval {limit.interval})" if " to " in limit.interval else ""
    return (
        f"{'Illustrative limit' if summary.get('illustrative') else 'Limit'} for "
        f"{summary['year']}: {limit.estimate} {summary['biomass_unit']}{ends}, under "
        f"{target_of(summary)}: {summary['status']}"
    )


def projection_verdict(summary: Summary) -> str:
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


def limit_rows(summary: Summary, limits: pd.DataFrame, points: pd.DataFrame) -> Rows:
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
    total = cells(points.set_index("quantity").loc["total_limit"])
    header = ["Fleet", f"Limit ({summary['biomass_unit']})", "95% interval", "Share"]
    return Rows([*header, "Times recent F", "Effort"], [*rows, ["All fleets", *total, "", "", ""]])


def point_rows(summary: Summary, points: pd.DataFrame) -> Rows:
    words = {"unit": summary["biomass_unit"], "ages": "{}-{}".format(*summary["report_ages"])}
    rows = [
        [title.format(**words, percent=row["quantity"].removeprefix(key)), *cells(row)]
        for key, title in _POINTS.items()
        for row in points.to_dict("records")
        if row["quantity"] == key or (key.endswith("_") and row["quantity"].startswith(key))
    ]
    return Rows([f"Recruits are of age {summary['recruit_age']}", "Estimate", "95% interval"], rows)


def scenario_rows(summary: Summary, projection: pd.DataFrame, risk: pd.DataFrame) -> Rows:
    """The last year of each scenario."""
    year, unit = summary["last_year"], summary["biomass_unit"]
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
    return Rows([*header, "P(mortality > target)"], rows)


def esbi_rows(summary: Summary, table: pd.DataFrame, totals: pd.DataFrame) -> Rows:
    """The last assessed year, by strain and in total."""
    year = summary["last_year"]
    rows = [
        [
            row.get("strain", "Total"),
            number(row["rpi"]),
            cells(row, "spawning_biomass", "spawning_biomass_").estimate,
            *cells(row, "esbi"),
        ]
        for part in (table, totals)
        for row in part[part["year"] == year].to_dict("records")
    ]
    return Rows([f"In {year}", "RPI", "Spawning biomass", "ESBI", "95% interval"], rows)


def variance_rows(variance: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    rows = [[row.source, percent(row.cv), percent(row.share)] for row in variance.itertuples()]
    return ["Source of uncertainty", "CV of the limit", "Share of its variance"], rows
