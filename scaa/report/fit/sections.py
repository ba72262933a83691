"""What the report says of a fit itself, section by section."""

from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from scaa.assessment.results.fit import Fit
from scaa.assessment.results.notebook import headline
from scaa.inputs.aligning import spans
from scaa.report.fit import compositions, observations, population, priors
from scaa.report.fit.sources import (
    at_age_with_data,
    compositions_with_data,
    coverage,
    residuals_of,
    source_title,
    totals_with_data,
)
from scaa.report.page import Block, Notice, Picture, Text, TextTable
from scaa.spec.digits import decimals, shown
from scaa.spec.extensions import forms
from scaa.spec.findings.catalogue import ERROR

Blocks = Iterator[Block]
BANDS = "Lines are estimates and bands are 95% intervals."
FOLLOWS = (
    " Random effects follow the data, which makes these residuals too small and not independent: "
    "judge the model by those one step ahead, from `scaa residuals`."
)


def paged(
    title: str, caption: str, draw: Callable[[list[str]], Figure], names: Sequence[str], most: int
) -> Blocks:
    """As many figures of at most `most` names as it takes, so that each fits a printed page."""
    for start in range(0, len(names), most):
        words = (f"{title}, continued", "") if start else (title, caption)
        yield Picture(*words, partial(draw, list(names[start : start + most])))


def _series(fit: Fit, title: str, caption: str, quantities: Sequence[str]) -> Blocks:
    def draw(names: list[str]) -> Figure:
        return population.plot_timeseries(fit, quantities=names)

    return paged(title, caption, draw, quantities, 6)


def verdict(fit: Fit) -> Blocks:
    failures = [] if fit.converged else [x.message for x in fit.findings if x.at_least(ERROR)]
    others = [warning for warning in fit.warnings if warning not in failures]
    if fit.converged:
        text = (
            f"Its {fit.summary['n_parameters']} parameters settled on a well-defined optimum. That "
            "does not show that the model is right: "
            + ("read the warnings, and " if others else "")
            + "check the fits to the data below."
        )
        yield Notice("good", "The model converged", text)
    else:
        text = "No estimate or interval here should be used. They are shown to help find the fault."
        yield Notice("bad", "The model did NOT converge", text, failures)
    if others:
        yield Notice("warning", f"{len(others)} warning{'s' * (len(others) > 1)}", points=others)
    if checked := fit.summary.get("checked"):
        text = "Screening found these values suspect. The model file says that they are right."
        yield Notice("plain", "Marked as checked", text, checked)
    gaps = []
    for source in coverage(fit):
        if source.missing:
            partly = source.used or source.unused
            when = f"in {spans(source.missing)}" if partly else "in any year"
            when = when if len(when) < 80 else f"in {len(source.missing)} years: see Data"
            gaps.append(f"{source_title(source.name)}: none {when}")
    if gaps:
        more = [f"and {len(gaps) - 10} more sources: see Data"] * (len(gaps) > 10)
        yield Notice("plain", "Missing data", points=gaps[:10] + more)
    else:
        yield Text("No data source has a missing year.")


def stock(fit: Fit) -> Blocks:
    yield TextTable(
        f"The stock in {fit.spec.years[-1]}",
        "Numbers and total biomass are at the start of the year. A is the percentage that die in "
        "a year at the rate Z. Intervals hold if the model and its assumptions are right.",
        ["", "Estimate", "95% interval"],
        headline(fit),
    )
    caption = f"{BANDS} The latest years rest on the fewest data, so expect them to be revised."
    yield from _series(fit, "The stock through time", caption, population.HEADLINE)
    own = list(forms("quantity", fit.spec.extensions))
    yield from _series(fit, "Your own quantities", BANDS, own)


def data(fit: Fit) -> Blocks:
    sources = coverage(fit)
    yield from paged(
        "Years with data",
        "Where a source has no data, the estimates lean on the other sources and on assumptions.",
        lambda names: observations.plot_coverage(fit, names=names),
        [source.name for source in sources],
        30,
    )
    rows = [
        [source_title(name), *(spans(years) or "none" for years in by_state)]
        for name, *by_state in sources
    ]
    yield TextTable(
        "Data sources", "", ["Source", "Used", "Given but not used", "No data"], rows, 4
    )
    if notes := fit.summary["table_notes"]:
        yield Notice("plain", "How the tables were read", points=notes)


def fits_to_totals(fit: Fit) -> Blocks:
    yield from paged(
        "Fit to catches and survey indices",
        "Left: the model should pass through most of the 95% bars. Right: observed minus model, in "
        "logs. Expect about 19 in 20 inside the grey band, and no long runs on one side.",
        lambda names: observations.plot_totals(fit, names=names),
        totals_with_data(fit),
        2,
    )
    if fit.array("sampled_wild").any() or fit.array("sampled_stocked").any():
        yield Picture(
            "Fit to the counts of wild and hatchery fish",
            "Bars are 95% intervals from the number of fish examined in each year class.",
            partial(observations.plot_origin_counts, fit),
        )


def fits_to_numbers_at_age(fit: Fit) -> Blocks:
    names, table = at_age_with_data(fit), residuals_of(fit).at_age
    for name in names:
        yield from paged(
            f"Fit to {source_title(name)}",
            "On a log scale. The model should pass through most of the 95% bars.",
            lambda ages, name=name: compositions.plot_at_age(fit, name, ages=ages),  # type: ignore[misc]
            sorted(set(table["age"][table["name"] == name])),
            compositions.MOST_AGES,
        )
    caption = (
        "Filled: more fish were seen than the model expects. Open: fewer. A row of one kind "
        "suggests the wrong catchability or selectivity, and a column an error shared by a year."
    )
    yield from paged(
        "Residuals at age",
        caption + FOLLOWS * bool(fit.summary.get("n_random")),
        lambda names: compositions.plot_at_age_residuals(fit, names=names),
        names,
        3,
    )


def fits_to_ages(fit: Fit) -> Blocks:
    names = compositions_with_data(fit)
    yield from paged(
        "Fit to ages, pooled and as mean age",
        "Left: a mismatch over all years points to the wrong selectivity or mortality. Right: the "
        "model should pass through most of the 95% bars; if not, the samples have too much weight.",
        lambda names: compositions.plot_compositions(fit, names=names),
        names,
        2,
    )
    yield from paged(
        "Age residuals",
        "Filled: more fish were seen than the model expects. Open: fewer. Area is the size of the "
        "Pearson residual. A row of one kind suggests the wrong selectivity, and a diagonal a "
        "year class that the model misses.",
        lambda names: compositions.plot_composition_residuals(fit, names=names),
        names,
        2,
    )
    for name in names:
        sampled = np.count_nonzero(fit.array("sample_size")[fit.labels["composition"].index(name)])
        caption = "All panels have the same scales."
        if sampled > compositions.MOST_YEARS:
            caption += f" These are the latest {compositions.MOST_YEARS} of {sampled} years."
        draw = partial(compositions.plot_composition_years, fit, name)
        yield Picture(f"Year by year, {source_title(name)}", caption, draw)


def runs_table(runs: pd.DataFrame, of_ages: Container[str], caution: str = "") -> TextTable:
    """The runs tests of a fit or of `scaa residuals`. Sources `of_ages` are tested by mean age."""
    rows = []
    for row in runs.itertuples():
        title = source_title(row.name) + " (mean age)" * (row.name in of_ages)
        pattern = "not tested" if np.isnan(row.p_value) else "yes" if row.p_value < 0.05 else "no"
        chance = "<0.001" if row.p_value < 0.001 else decimals(row.p_value, 3)
        spreads = decimals(row.sdnr, 2), decimals(row.sdnr_one_step_ahead, 2)
        rows.append([title, row.n, *spreads, chance, pattern])
    caption = (
        "SDNR is the standard deviation of the standardised residuals. Well above 1, the data "
        "scatter more than the model assumes, so intervals are too narrow; well below 1, they "
        "scatter less or the model follows them freely. A p below 0.05 means a pattern in time."
    )
    header = ["Source", "Years", "SDNR", "SDNR one step ahead", "Runs test p", "Pattern"]
    return TextTable("Checks of the residuals", caption + caution, header, rows)


def residual_checks(fit: Fit, has_study: bool) -> Blocks:
    """A study of residuals has the same table, unless random effects make its tests differ."""
    runs, is_random = residuals_of(fit).runs, bool(fit.summary.get("n_random"))
    if len(runs) and (is_random or not has_study):
        yield runs_table(runs, fit.labels["composition"], FOLLOWS * is_random)


def selectivity(fit: Fit) -> Blocks:
    yield from paged(
        "Selectivity at age",
        "How readily each gear takes a fish of each age. Where that changes, each period has a "
        "curve; where it changes often, years run from dark to light.",
        lambda names: population.plot_selectivity(fit, gears=names),
        fit.labels["gear"],
        6,
    )
    estimates = zip(fit.labels["quantity"], fit.array("estimate"), strict=True)
    yield from _series(
        fit,
        "Catchability",
        f"{BANDS} For a fleet this is the fit to effort: a trend means that a unit of effort has "
        "come to take more, or less, of the stock. Constant catchabilities are not drawn.",
        [
            name
            for name, values in estimates
            if name.startswith("catchability.") and np.ptp(values) > 1e-9 * values.max()
        ],
    )


def mortality(fit: Fit) -> Blocks:
    weights = {"none": "a plain mean", "numbers": "a mean weighted by numbers"}
    mean = weights.get(fit.spec.settings.report.weighting, "a mean weighted by biomass")
    yield Picture(
        "Mortality by cause",
        "Instantaneous rates, stacked so that the top edge is total mortality Z. The left panel "
        f"is {mean} over the ages named.",
        partial(population.plot_mortality, fit),
    )
    quantities = [f"{key}.{fleet}" for fleet in fit.labels["fleet"] for key in ("f", "kill")]
    caption = f"{BANDS} The kill is over all ages, with any released fish that die."
    yield from _series(fit, "Fishing by fleet", caption, quantities)


def recruitment(fit: Fit) -> Blocks:
    origins = fit.spec.settings.recruitment
    if origins.stocked:
        yield Picture(
            "Hatchery and wild fish" if origins.wild else "Hatchery recruits",
            "Top: the two origins stacked. " * bool(origins.wild)
            + f"{BANDS} Hatchery recruits above the dots survived stocking better than assumed.",
            partial(population.plot_origin, fit),
        )
    if not (origins.stocked and origins.wild):
        yield Text(f"All fish in this model are {'wild' if origins.wild else 'from hatcheries'}.")
    if len(population.stock_recruit_pairs(fit)):
        yield Picture(
            "Spawners and recruits",
            "Each point is a year of spawning. The line is the model's curve, on which the "
            "points also lean, so they are not independent evidence for it.",
            partial(population.plot_stock_recruit, fit),
        )


def prior_comparison(fit: Fit) -> Blocks:
    table = priors.prior_table(fit)
    if table.empty:
        yield Text("No estimated parameter has a prior of its own.")
        return
    yield from paged(
        "Priors against estimates",
        "An interval as wide as the grey band was learnt from the prior, not from the data. An "
        "estimate outside the band means that the data and the prior disagree.",
        lambda names: priors.plot_priors(fit, names=names),
        list(table.index),
        30,
    )
    rows = [
        [name, *shown(row.prior, row.prior_lower, row.prior_upper), *estimate_cells(row)]
        for name, row in zip(table.index, table.itertuples(), strict=True)
    ]
    header = ["Parameter", "Prior centre", "Prior 95% range", "Estimate", "95% interval"]
    yield TextTable("Priors and estimates", "In each parameter's own units.", header, rows)


def estimate_cells(row: Any) -> list[str]:
    estimate, ends = shown(row.estimate, row.lower, row.upper)
    return [estimate, ends if row.status == "estimated" else row.status]
