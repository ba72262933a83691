"""Every figure of a report, as a function that returns a Matplotlib figure; see docs/do/report.md.

figures.plot_timeseries(fit).savefig("stock.png", dpi=200)
"""

from scaa.report.advice import advice_figures, projection_figures
from scaa.report.comparison import plot_comparison
from scaa.report.fit.compositions import (
    plot_at_age,
    plot_at_age_residuals,
    plot_composition_residuals,
    plot_composition_years,
    plot_compositions,
)
from scaa.report.fit.observations import plot_coverage, plot_origin_counts, plot_totals
from scaa.report.fit.population import (
    plot_mortality,
    plot_origin,
    plot_selectivity,
    plot_stock_recruit,
    plot_timeseries,
)
from scaa.report.fit.priors import plot_priors
from scaa.report.posterior import plot_posterior, plot_traces
from scaa.report.strains import plot_esbi, plot_esbi_recruitment
from scaa.report.studies.section import study_figures

__all__ = [
    "advice_figures",
    "plot_at_age",
    "plot_at_age_residuals",
    "plot_comparison",
    "plot_composition_residuals",
    "plot_composition_years",
    "plot_compositions",
    "plot_coverage",
    "plot_esbi",
    "plot_esbi_recruitment",
    "plot_mortality",
    "plot_origin",
    "plot_origin_counts",
    "plot_posterior",
    "plot_priors",
    "plot_selectivity",
    "plot_stock_recruit",
    "plot_timeseries",
    "plot_totals",
    "plot_traces",
    "projection_figures",
    "study_figures",
]
