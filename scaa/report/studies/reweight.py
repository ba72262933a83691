"""The finding and figure of a reweighting."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from scaa.report import style
from scaa.report.fit.sources import source_title
from scaa.report.page import Block, Notice, TextTable
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import number
from scaa.studies.study import BASE


def blocks(study: Result) -> Iterator[Block]:
    sizes = study.table("weights").groupby("name", sort=False)["mean_sample_size"]
    rows = [[source_title(str(name)), *map(number, each.iloc[[0, -1]])] for name, each in sizes]
    yield TextTable("Mean sample size", "", ["Source", "Before", "After"], rows)
    settings = [f"{key} = {value:.4g}" for key, value in study.summary["settings"].items()]
    title = "The reweighted fit is in this study's folder `fit`"
    yield Notice("plain", title, "To keep its weights, set:", settings)
    caption = "The rest of this report has the weights before reweighting."
    yield common.picture(study, _figure, "Sample sizes and their effect", caption)


def _figure(study: Result) -> Figure:
    """Sample sizes by iteration, and spawning biomass before and after."""
    figure, (left, right) = style.panels(2, height=2.8)
    weights, table = study.table("weights"), common.series_of(study, "ssb")
    for index, (name, rows) in enumerate(weights.groupby("name", sort=False)):
        look = style.line_style(index + 1)
        sizes = rows["mean_sample_size"]
        left.plot(
            rows["iteration"], sizes, marker="o", ms=3, label=common.panel_title(str(name)), **look
        )
    style.from_zero(left, weights["mean_sample_size"])
    left.locator_params(axis="x", integer=True)
    method = study.summary["method"].title().replace("Mca", "McA")
    style.label(left, f"{method} weights", x="Iteration", y="Mean sample size (fish)")
    last = f"iteration_{weights['iteration'].max()}"
    for run, colour, text in ((BASE, style.BLACK, "Before"), (last, style.BLUE, "After")):
        rows = table[table["run"] == run]
        style.band(right, rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.13)
        right.plot(rows["year"], rows["estimate"], color=colour, label=f"{text}, with 95% interval")
    drawn = table[table["run"].isin([BASE, last])]
    style.from_zero(right, drawn["estimate"], drawn["upper"])
    common.label_series(right, study, "ssb")
    return common.finished(figure, study)
