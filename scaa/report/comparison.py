"""Several fits, overlaid."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from scaa.assessment.results.fit import Fit, open_fit
from scaa.assessment.results.notebook import describe, headline
from scaa.inputs.differences import shared_tables, table_difference
from scaa.io.results.folder import results_folder, write_result
from scaa.io.results.summary import build_summary
from scaa.io.results.writing import write_file
from scaa.report import style
from scaa.report.fit.appendix import model_settings
from scaa.report.fit.sources import choose
from scaa.report.page import Block, Notice, Page, PageSection, Picture, TextTable, cautions, render
from scaa.report.style import label, panels, plain
from scaa.spec.errors import InputError
from scaa.spec.findings.catalogue import SERIOUS
from scaa.spec.findings.record import Finding, finding, messages
from scaa.spec.findings.saved import as_summary

Fits = Mapping[str, Fit | str | Path] | Iterable[Fit | str | Path]
QUANTITIES = ("ssb", "abundance", "recruits", "f_report", "m_report", "z_report")
MOST_FITS = len(style.PALETTE) * len(style.DASHES)  # lines that can be told apart
MOST_BANDS = 4
_MOST_DIFFERENCES = 60  # beyond this they are simply different models


def named_fits(fits: Fits) -> dict[str, Fit]:
    """The fits by name: a folder's own, or that of a Fit's model. Equal names are numbered."""
    given: Any = fits if isinstance(fits, Iterable) and not isinstance(fits, str) else [fits]
    sources = list(given.values() if isinstance(given, Mapping) else given)
    if not 2 <= len(sources) <= MOST_FITS:
        raise InputError(f"Give 2 to {MOST_FITS} fits to compare, not {len(sources)}.")
    opened = [open_fit(source) for source in sources]
    names = list(map(str, given)) if isinstance(given, Mapping) else _names(sources)
    return {
        name if names.count(name) == 1 else f"{name} ({place})": fit
        for place, (name, fit) in enumerate(zip(names, opened, strict=True), start=1)
    }


def _names(sources: list[Fit | str | Path]) -> list[str]:
    def parts(source: Fit | str | Path) -> tuple[str, ...]:
        if isinstance(source, Fit):
            return (source.spec.name,)
        path = Path(os.path.abspath(source))
        return (path.parent if path.name == "fit.nc" else path).parts

    paths = [parts(source) for source in sources]
    for depth in (1, 2, 3):
        if len({path[-depth:] for path in paths}) == len(paths):
            return ["/".join(path[-depth:]) for path in paths]
    return [path[-1] for path in paths]


def _meanings(fits: Mapping[str, Fit], quantity: str) -> dict[str, str]:
    """What each fit means by a quantity."""
    meanings = {}
    for name, fit in fits.items():
        settings = fit.spec.settings
        meanings[name] = "{} ({})".format(*describe(settings, quantity))
        if quantity.endswith("ssb"):
            meanings[name] += f" with a female fraction of {settings.biology.female_fraction:g}"
        if quantity.endswith("_report") and settings.report.weighting != "none":
            meanings[name] += f" weighted by {settings.report.weighting}"
    return meanings


def plot_comparison(fits: Fits, *, quantities: Iterable[str] = QUANTITIES) -> Figure:
    """Draw several fits together, with 95% intervals if there are four or fewer.

    Args:
        fits: Two or more fits or their folders, or a dictionary of them by label.
        quantities: Names of quantities that all the fits have.

    Returns:
        A Matplotlib figure.

    Example:
        >>> from scaa.report import figures
        >>> base = scaa.fit(scaa.load("wiim"))
        >>> low = scaa.fit(scaa.load("wiim", settings={"mortality.lamprey_scale": 0.8}))
        >>> figure = figures.plot_comparison({"base": base, "fewer lamprey": low})
        >>> figure.savefig("comparison.png")
    """
    named = named_fits(fits)
    first, *others = named.values()
    shared = [
        q for q in first.labels["quantity"] if all(q in fit.labels["quantity"] for fit in others)
    ]
    chosen = choose(quantities, shared, "quantity of all these fits")
    figure, axes = panels(len(chosen), height=2.2)
    for panel, quantity in zip(axes, chosen, strict=True):
        tables = [fit.series(quantity) for fit in named.values()]
        banded = len(named) <= MOST_BANDS
        for index, ((name, fit), table) in enumerate(zip(named.items(), tables, strict=True)):
            look = style.line_style(index)
            if banded:
                limits = table["lower"], table["upper"]
                style.band(panel, table.index, *limits, color=look["color"], alpha=0.13)
            words = plain(name) + " (NOT CONVERGED)" * (not fit.converged)
            panel.plot(table.index, style.drawable(table["estimate"]), label=words, **look)
        every = pd.concat(tables)
        style.from_zero(panel, every["estimate"], every["upper"] if banded else ())
        titles, units = zip(
            *(describe(fit.spec.settings, quantity) for fit in named.values()), strict=True
        )
        title = titles[0]
        if len(set(_meanings(named, quantity).values())) > 1:
            title = title.split(", age")[0].split(" at age")[0].replace("Female s", "S")
            title += " (definitions differ)"
        label(panel, plain(title, 44), x="Year", y=plain(" or ".join(dict.fromkeys(units)), 30))
    return style.finished(figure)


def comparison_findings(fits: Mapping[str, Fit]) -> list[Finding]:
    """The comparison's warnings, and each fit's serious ones, as its figures are quoted."""
    found = [
        finding("not_converged", f"{name} did not converge. Do not use its estimates.")
        for name, fit in fits.items()
        if not fit.converged
    ]
    for quantity in ("ssb", "recruits", "f_report"):  # the others differ as these do
        meanings = _meanings(fits, quantity)
        if len(set(meanings.values())) > 1:
            each = "; ".join(f"{name}: {meaning}" for name, meaning in meanings.items())
            words = f"Not like for like, and nothing is converted. {each}."
            found.append(finding("not_like_for_like", words))
    for name, fit in fits.items():
        found += [
            x.after(f"{name}:") for x in fit.findings if fit.converged and x.at_least(SERIOUS)
        ]
    return found


def _last_shared_year(fits: Mapping[str, Fit]) -> Block:
    years = set.intersection(*(set(fit.spec.years) for fit in fits.values()))
    if not years:
        return Notice("warning", "These fits have no year in common")
    year, rows, above = max(years), [], ""
    for cells in zip(*(headline(fit, year) for fit in fits.values()), strict=True):
        for (name, fit), (title, *values) in zip(fits.items(), cells, strict=True):
            words = name + " (NOT CONVERGED)" * (not fit.converged)
            rows.append([title * (title != above), words, *values])
            above = title
    header = ["Quantity", "Fit", "Estimate", "95% interval"]
    caption = "The last year that all the fits have."
    return TextTable(f"The stock in {year}", caption, header, rows, 2)


def _differences(fits: Mapping[str, Fit]) -> Iterator[Block]:
    settings = [
        {f"{section}.{key}".lstrip("."): value for section, key, value in model_settings(fit)}
        for fit in fits.values()
    ]
    first, *others = fits.values()
    for name, fit, own in zip(list(fits)[1:], others, settings[1:], strict=True):
        rows = [
            [key, settings[0].get(key, "not set"), own.get(key, "not set")]
            for key in {**settings[0], **own}
            if settings[0].get(key) != own.get(key)
        ]
        for path, kind in shared_tables(first.spec, fit.spec).items():
            if found := table_difference(first.spec, fit.spec, path, kind):
                shared = "other numbers" if found.revised else "the same in shared rows"
                rows.append([f"The table of {path}", shared, str(found)])
        caption = "" if rows else "The settings and tables are the same."
        if len(rows) > _MOST_DIFFERENCES:
            caption = f"The first {_MOST_DIFFERENCES} of {len(rows)} differences."
        header = ["Setting", next(iter(fits)), name]
        yield TextTable(f"How {name} differs", caption, header, rows[:_MOST_DIFFERENCES], 3)


def comparison_page(fits: Mapping[str, Fit]) -> Page:
    verdict: list[Block] = []
    if warnings := messages(comparison_findings(fits)):
        verdict.append(Notice("warning", "Before comparing", points=warnings))
    rows = [
        [
            name,
            fit.spec.name,
            "converged" if fit.converged else "NOT CONVERGED",
            f"{fit.spec.years[0]}-{fit.spec.years[-1]}",
            fit.summary["n_parameters"],
            f"{fit.objective:,.3f}",
            len(fit.warnings),
        ]
        for name, fit in fits.items()
    ]
    header = ["Fit", "Model", "Verdict", "Years", "Parameters", "Objective", "Warnings"]
    caption = (
        "A lower objective is a better fit only where the data, their weights and the priors are "
        "the same."
    )
    verdict.append(TextTable("The fits", caption, header, rows, 3))
    for name, fit in fits.items():
        lesser = [each for each in fit.findings if not each.at_least(SERIOUS)]
        verdict += cautions(f"Cautions on {name}", lesser)
    caption = "Lines are estimates" + " and bands are 95% intervals" * (len(fits) <= MOST_BANDS)
    overlay = Picture("The fits overlaid", f"{caption}.", partial(plot_comparison, fits))
    sections = [
        PageSection("Verdict", verdict),
        PageSection("The stock", [overlay, _last_shared_year(fits)]),
        PageSection("Differences in settings and data", list(_differences(fits))),
    ]
    return Page("Comparison of fits", ", ".join(fits), sections)


def compare(fits: Fits, folder: str | Path) -> list[str]:
    """Overlay several fits, and list the differences in their settings and data.

    Args:
        fits: Two or more fits or their folders, or a dictionary of them by label.
        folder: The folder for report.html, timeseries.csv and summary.json.

    Returns:
        The warnings, such as that two fits define a quantity differently.

    Example:
        >>> base = scaa.fit(scaa.load("wiim"))
        >>> low = scaa.fit(scaa.load("wiim", settings={"mortality.lamprey_scale": 0.8}))
        >>> warnings = scaa.compare({"base": base, "fewer lamprey": low}, "comparison")
    """
    named = named_fits(fits)
    series = pd.concat({name: fit.timeseries for name, fit in named.items()}, names=["fit"])
    keys = ("name", "converged", "objective", "n_parameters")
    found = comparison_findings(named)
    each = {
        name: {key: fit.summary[key] for key in keys} | as_summary(fit.findings)
        for name, fit in named.items()
    }
    with results_folder(folder, "compare") as staging:
        tables = {"timeseries": series.reset_index("fit")}
        write_result(staging, build_summary({"fits": each}, found), tables)
        write_file(staging / "report.html", render(comparison_page(named)))
    return messages(found)
