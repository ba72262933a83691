"""Every figure of a report, as a function that returns a Matplotlib figure; see docs/report.md.

scaa.figures.plot_timeseries(fit).savefig("stock.png", dpi=200)
"""

from scaa.report.comparison import plot_comparison
from scaa.report.compositions import (
    plot_composition_residuals,
    plot_composition_years,
    plot_compositions,
)
from scaa.report.observations import plot_coverage, plot_origin_counts, plot_totals
from scaa.report.population import (
    plot_mortality,
    plot_origin,
    plot_selectivity,
    plot_stock_recruit,
    plot_timeseries,
)
from scaa.report.priors import plot_priors
from scaa.report.strains import plot_esbi, plot_esbi_recruitment

__all__ = [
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
    "plot_priors",
    "plot_selectivity",
    "plot_stock_recruit",
    "plot_timeseries",
    "plot_totals",
]
