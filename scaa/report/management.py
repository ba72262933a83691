"""The report's sections of harvest advice and of projections."""

from collections.abc import Iterator, Mapping

from scaa.assessment.results.notebook import interval, number
from scaa.report.advice import advice_figures, projection_figures
from scaa.report.fit.appendix import settings_table
from scaa.report.fit.sections import percent
from scaa.report.page import Block, Notice, Table, Tone, pictures
from scaa.report.related import Result

# By the start of a figure's title.
_CAPTIONS = {
    "Harvest limits": "Points are limits and bars are 95% intervals. Any grey rows show the limit "
    "if sea lamprey mortality were that share of its recent level.",
    "Mortality at age": "The percentage of each age that die in a year. Limits are set by "
    "spawning biomass per recruit, and need not match the target's mortality at every age.",
    "Per recruit": "What one recruit spawns and yields in its life, at each level of fishing.",
    "Scenarios": "Each line is a scenario, at the fit's estimates. They are not forecasts.",
    "Projected": "Bands are 95% intervals. Grey is the fitted past.",
    "Risk": "The share of draws in which the scenario's mortality is above the target.",
}
_STATUS: dict[str, tuple[Tone, str]] = {
    "target met": ("plain", "If every limit is caught in full, the stock meets its target."),
    "target not met": ("warning", "If every limit is caught in full, the stock misses its target."),
    "no surplus": ("warning", "The stock misses its target even with no fishing."),
    "no target": ("plain", "No target is set, so there are reference points and no limits."),
}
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
    "f_0.1": "F0.1 (per year)",
    "f_msy": "F at maximum sustainable yield (per year)",
    "msy": "Maximum sustainable yield ({unit})",
    "ssb_msy": "Spawning biomass at maximum sustainable yield ({unit})",
}


def _caption(title: str) -> tuple[str, str]:
    return title, next((text for key, text in _CAPTIONS.items() if title.startswith(key)), "")


def _settings(result: Result) -> Iterator[Block]:
    settings: Mapping = result.summary.get("settings", {})
    if settings:
        yield settings_table(f"Settings of this {result.kind}", settings)


def advice_blocks(result: Result) -> Iterator[Block]:
    summary, limits = result.summary, result.table("limits")
    unit, ages = summary["biomass_unit"], "{}-{}".format(*summary["report_ages"])
    points = result.table("reference_points").set_index("quantity")
    tone, text = _STATUS[summary["status"]]
    if summary["probability_no_surplus"]:
        text += f" There is no surplus in {percent(summary['probability_no_surplus'])} of draws."
    yield Notice(tone, f"Advice for {summary['year']}: {summary['status']}", text)
    if len(limits):
        rows = [
            [
                row.fleet,
                number(row.limit),
                interval(row.lower, row.upper),
                percent(row.share),
                number(row.multiplier),
                number(row.effort),
            ]
            for row in limits.itertuples()
        ]
        total, *ends = points.loc["total_limit", ["estimate", "lower", "upper"]]
        rows.append(["All fleets", number(total), interval(*ends), "", "", ""])
        header = ["Fleet", f"Limit ({unit})", "95% interval", "Share", "Times recent F", "Effort"]
        yield Table(f"Harvest limits for {summary['year']}", "", header, rows)
    titles = {key: words.format(unit=unit, ages=ages) for key, words in _POINTS.items()}
    for key in points.index[points.index.str.startswith("f_spr_")]:
        titles[key] = f"F at {key.removeprefix('f_spr_')}% SPR (per year)"
    rows = [
        [title, number(points.at[key, "estimate"]), interval(*points.loc[key, ["lower", "upper"]])]
        for key, title in titles.items()
        if key in points.index
    ]
    caption = (
        f"SSBR is the lifetime spawning biomass of one recruit of age {summary['recruit_age']}, "
        "and SPR is SSBR as a fraction of that without fishing."
    )
    yield Table("Reference points", caption, ["", "Estimate", "95% interval"], rows)
    figures = advice_figures(result.folder)
    yield from pictures(figures, [_caption(str(figure.get_label())) for figure in figures])
    yield from _settings(result)


def projection_blocks(result: Result) -> Iterator[Block]:
    year, unit = result.summary["last_year"], result.summary["biomass_unit"]
    table, risk = (result.table(name) for name in ("projection", "risk"))
    above = risk[risk["year"] == year].set_index("scenario")["probability_above_target"]
    rows = []
    for name, part in table[table["year"] == year].groupby("scenario", sort=False):
        values = part.set_index("quantity")
        spawning, *ends = values.loc["ssb", ["estimate", "lower", "upper"]]
        harvest = number(values["estimate"].get("yield"))
        rows.append([name, number(spawning), interval(*ends), harvest, percent(above[str(name)])])
    header = ["Scenario", f"Spawning biomass ({unit})", "95% interval", f"Yield ({unit})"]
    header.append("Chance that mortality is above the target")
    yield Table(f"The scenarios in {year}", "", header, rows)
    figures = projection_figures(result.folder)
    yield from pictures(figures, [_caption(str(figure.get_label())) for figure in figures])
    yield from _settings(result)
