"""The finding and figure of a hindcast."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from scaa.report import style
from scaa.report.fit.sources import source_title
from scaa.report.page import Block, TextTable
from scaa.report.related import Result
from scaa.report.studies import common
from scaa.spec.digits import decimals

KINDS = {"index": "Index", "catch_per_effort": "Catch per effort", "mean_age": "Mean age (years)"}
EARLIER_YEARS = 8  # drawn before the first prediction


def blocks(study: Result) -> Iterator[Block]:
    rows = [
        [source_title(row.name), row.kind.replace("_", " "), row.n, decimals(row.mase, 2)]
        for row in study.table("mase").itertuples()
    ]
    caption = "Below 1, the model predicts better than repeating the last observation does."
    header = ["Source", "Predicted", "Predictions", "MASE"]
    yield TextTable("Mean absolute scaled error", caption, header, rows, 2)
    caption = (
        "Short vertical lines are good predictions. The naive one repeats the last value seen."
    )
    yield common.picture(study, _figure, "Predictions of data that were held back", caption)


def _figure(study: Result) -> Figure:
    """Each scored series, with the model's predictions and the naive ones."""
    scores = study.table("mase")
    tables = study.table("predictions"), study.table("observations")
    figure, panels = style.panels(max(len(scores), 1), height=2.3)
    if scores.empty:
        style.note(panels[0], "nothing could be predicted")
    for axes, score in zip(panels, scores.itertuples(), strict=False):
        made, seen = (table[table["name"] == score.name] for table in tables)
        seen = seen[seen["year"] >= made["year"].min() - EARLIER_YEARS]
        look: dict[str, Any] = {"color": style.BLACK, "linewidth": 0.7, "ms": 3.5}
        axes.plot(seen["year"], seen["observed"], "o-", label="Observed", **look)
        axes.vlines(made["year"], made["observed"], made["predicted"], color=style.BLUE, lw=0.8)
        text = f"Predicted {study.summary['horizon']} yr ahead"
        axes.plot(made["year"], made["predicted"], "D", color=style.BLUE, ms=4, label=text)
        text = "Naive: the last observation"
        axes.plot(made["year"], made["naive"], "x", color=style.VERMILION, ms=5, label=text)
        title = f"{common.panel_title(score.name)}: MASE {score.mase:.2f}"
        style.label(axes, title, x="Year", y=KINDS[score.kind])
    return common.finished(figure, study)
