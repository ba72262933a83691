"""A fit in a few words and numbers, for a notebook and for the top of the report."""

import math
from html import escape
from typing import Any

from scaa.spec.digits import number, shown
from scaa.spec.settings.model import Settings

Fit = Any  # a fit shows itself through this file, which therefore does not import it

_HEADLINE = ("ssb", "biomass", "abundance", "recruits", "f_report", "m_report", "z_report")


def report_ages(settings: Settings) -> str:
    youngest, oldest = settings.report_ages
    plus = "+" if oldest == settings.last_age else ""
    return f"age {oldest}{plus}" if youngest == oldest else f"ages {youngest}-{oldest}{plus}"


def describe(settings: Settings, quantity: str) -> tuple[str, str]:
    """The title and the unit of a quantity of `Fit.timeseries`."""
    fish, mass = settings.report.numbers_unit, settings.report.biomass_unit
    ages, first = report_ages(settings), f"age {settings.first_age}"
    spawning = "Female spawning" if settings.biology.female_fraction < 1 else "Spawning"
    kind, _, gear = quantity.partition(".")
    return {
        "ssb": (f"{spawning} biomass", mass),
        "esbi": ("Effective spawning biomass index", mass),
        "biomass": ("Total biomass", mass),
        "abundance": (f"Abundance, {first} and older", fish),
        "recruits": (f"Recruits at {first}", fish),
        "f_report": (f"Fishing mortality F, {ages}", "per year"),
        "m_report": (f"Natural mortality M, {ages}", "per year"),
        "z_report": (f"Total mortality Z, {ages}", "per year"),
        "wild_ssb": (f"Wild {spawning.lower()} biomass", mass),
        "wild_recruits": (f"Wild recruits at {first}", fish),
        "wild_abundance": ("Wild abundance", fish),
        "stocked_recruits": (f"Hatchery recruits at {first}", fish),
        "stocked_abundance": ("Hatchery abundance", fish),
        "f": (f"{gear}: F, {ages}", "per year"),
        "kill": (f"{gear}: fish killed", fish),
        "catchability": (
            f"{gear}: catchability",
            "F per unit of effort" if gear in settings.fleets else "index per unit of stock",
        ),
    }.get(kind, (quantity, ""))


def headline(fit: Fit, year: int | None = None) -> list[list[str]]:
    """A year, by default the last, as text: quantity, estimate and 95% interval."""
    settings, table = fit.spec.settings, fit.timeseries
    year = settings.last_year if year is None else year
    last = table[table["year"] == year].set_index("quantity")
    values = {
        "{} ({})".format(*describe(settings, key)): last.loc[key, ["estimate", "lower", "upper"]]
        for key in _HEADLINE
    }
    annual = [-100 * math.expm1(-abs(z)) for z in [*values.values()][-1]]  # A = 1 - exp(-Z)
    values[f"Total annual mortality A, {report_ages(settings)} (%)"] = annual
    return [[title, *shown(*each)] for title, each in values.items()]


def _text(words: str) -> str:
    # Notebooks typeset what stands between dollar signs, unless they are in separate elements.
    return escape(words).replace("$", "<span>$</span>")


def fit_html(fit: Fit) -> str:
    verdict = "converged" if fit.converged else "NOT CONVERGED: do not use these estimates"
    rows = "".join(
        f'<tr><td style="text-align:left">{_text(title)}</td><td>{value}</td><td>{ends}</td></tr>'
        for title, value, ends in headline(fit)
    )
    warnings = "".join(f"<li>{_text(warning)}</li>" for warning in fit.warnings)
    colour = "#0072b2" if fit.converged else "#d55e00"
    return (
        f'<div style="border-left:5px solid {colour};padding-left:1em">'
        f"<p><b>{_text(fit.spec.name)}: {verdict}.</b> {fit.summary['n_parameters']} parameters, "
        f"objective {fit.objective:.4f}, "
        f"largest gradient {number(fit.summary['max_gradient'])}.</p>"
        f'<table><tr><th style="text-align:left">In {fit.spec.years[-1]}</th><th>Estimate</th>'
        f"<th>95% interval</th></tr>{rows}</table>"
        + (f"<p><b>Warnings</b></p><ul>{warnings}</ul>" if warnings else "")
        + "<p>More: <code>.timeseries</code>, <code>.parameters</code>, <code>.matrices</code>, "
        "<code>.components</code>, <code>.dataset</code></p></div>"
    )
