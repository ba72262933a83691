"""The report's section of each study: its finding in numbers, then its figures."""

from collections.abc import Callable, Iterator

from scaa.report.fit.sources import source_title
from scaa.report.page import Block, Text, TextTable, pictures
from scaa.report.related import TITLES, Result
from scaa.report.studies.bridge import bridge_blocks
from scaa.report.studies.figures import study_figures
from scaa.report.studies.influence import influence_blocks
from scaa.spec.digits import decimals, number, percent, shown
from scaa.studies.criteria import SAME_RESULT

_QUANTITIES = {
    "ssb": "Spawning biomass",
    "recruits": "Recruits",
    "f_report": "F",
    "m_report": "M",
    "z_report": "Z",
    "esbi": "ESBI",
    "total_limit": "Next year's limit",
}
# The title and caption of each of a study's figures.
_FIGURES = {
    "influence": [
        (
            "The inputs that matter most",
            "A long bar marks an input that the result depends on. (all) means that every number "
            "of a table is 1% higher.",
        ),
        (
            "Leaving out one year of one source",
            "Blue years pull the result down, as it would be higher without them, and red years "
            "hold it up. Grey has no data.",
        ),
    ],
    "bridge": [
        (
            "From the old fit to this one",
            "Each bar starts where the one above it ends. The total does not depend on the order "
            "of the steps, but each step's part of it does.",
        )
    ],
    "retro": [
        (
            "Refits with the latest years removed",
            "Each line ends where its data do. Lines that keep ending on one side of the full fit "
            "suggest that the latest estimates are biased.",
        )
    ],
    "hindcast": [
        (
            "Predictions of data that were held back",
            "Short vertical lines are good predictions. The naive one repeats the last value seen.",
        )
    ],
    "sensitivity": [
        ("Change in the last year", "A long bar marks an assumption that the result depends on."),
        (
            "The runs through time",
            "A run outside the band shows uncertainty that the base fit's interval leaves out.",
        ),
    ],
    "profile": [
        (
            "The objective as one parameter is varied",
            "Values at which the total is below the dotted line are within the 95% interval. "
            "Components that are lowest at different values are in conflict.",
        )
    ],
    "jitter": [
        (
            "Refits from random starts",
            "Points at zero found the same optimum. Any below zero found a better one than the "
            "fit in this report.",
        )
    ],
    "selftest": [
        (
            "Refits to data simulated from this fit",
            "Errors should centre on zero, and intervals should cover the truth 95% of the time. "
            "This tests the method, not whether the model is right.",
        )
    ],
    "reweight": [
        (
            "Sample sizes and their effect",
            "The rest of this report has the weights before reweighting.",
        )
    ],
    "residuals": [
        (
            "Residuals by data source",
            "Bars should show no long runs on one side, and points should lie along the diagonal.",
        ),
        (
            "One-step-ahead residuals at age",
            "Each observation against its prediction from the earlier ones. Rows, columns or "
            "diagonals of one kind mean that the model misses something. In a state-space model "
            "the first year or two mostly reflect a wide prior.",
        ),
    ],
}


def _retro(result: Result) -> Block:
    rho = result.summary["mohns_rho"]
    rows = [[title, decimals(rho[key], 2)] for key, title in _QUANTITIES.items() if key in rho]
    caption = (
        "The mean relative difference of each refit's last year from the full fit. Above zero, "
        "earlier assessments would have been higher."
    )
    return TextTable("Mohn's rho", caption, ["", "Mohn's rho"], rows)


def _hindcast(result: Result) -> Block:
    rows = [
        [source_title(row.name), row.kind.replace("_", " "), row.n, decimals(row.mase, 2)]
        for row in result.table("mase").itertuples()
    ]
    caption = "Below 1, the model predicts better than repeating the last observation does."
    header = ["Source", "Predicted", "Predictions", "MASE"]
    return TextTable("Mean absolute scaled error", caption, header, rows, 2)


def _sensitivity(result: Result) -> Block:
    base, *runs = result.table("comparison").to_dict("records")
    about = result.table("runs").set_index("run").get("description", {})
    keys = [key for key in _QUANTITIES if key in base and key != "recruits"]
    rows = [["base", "", *(number(base[key]) for key in keys)]]
    for run in runs:
        name = run["run"] + f" (in {run['year']})" * (run["year"] != base["year"])
        words = about.get(run["run"])
        changes = [percent(run[f"{key}_change"], "+") for key in keys]
        changes = changes if run["converged"] else ["failed"] * len(keys)
        words = words if isinstance(words, str) else ""
        if abs((scale := run.get("ssb_scale", 1.0)) - 1) >= SAME_RESULT:
            words = f"{words} (rescales spawning biomass x {scale:.3g})".strip()
        rows.append([name, words, *changes])
    header = ["Run", "What changes", *(_QUANTITIES[key] for key in keys)]
    caption = f"Biomass is in {result.summary['units']['biomass']} and rates are per year."
    if interval := result.summary.get("total_limit_interval"):
        caption += (
            f" The base limit's 95% interval is {shown(base['total_limit'], *interval).interval}."
        )
    return TextTable(f"Change from the base fit in {base['year']}", caption, header, rows, 2)


def _profile(result: Result) -> Block:
    summary = result.summary
    ends = [number(summary[end]).replace("n/a", "beyond the range") for end in ("lower", "upper")]
    return Text(
        f"{summary['parameter']} is estimated as {number(summary['estimate'])}. By the profile, "
        f"its lower 95% limit is {ends[0]} and its upper limit is {ends[1]}."
    )


def _jitter(result: Result) -> Block:
    summary = result.summary
    return Text(
        f"Of these, {summary['n_same']} found this fit's optimum, {summary['n_worse']} a worse "
        f"one and {summary['n_better']} a better one."
    )


def _selftest(result: Result) -> Block:
    bias, covered = result.summary["bias"], result.summary["coverage"]
    rows = [
        [title, percent(bias[key], "+"), percent(covered[key])]
        for key, title in _QUANTITIES.items()
        if key in bias
    ]
    header = ["", "Median error", "Truth within the 95% interval"]
    return TextTable(f"Recovery of the truth in {result.summary['last_year']}", "", header, rows)


def _reweight(result: Result) -> Block:
    sizes = result.table("weights").groupby("name", sort=False)["mean_sample_size"]
    rows = [[source_title(str(name)), *map(number, each.iloc[[0, -1]])] for name, each in sizes]
    return TextTable("Mean sample size", "", ["Source", "Before", "After"], rows)


_FINDINGS: dict[str, Callable[[Result], Block]] = {
    "retro": _retro,
    "hindcast": _hindcast,
    "sensitivity": _sensitivity,
    "profile": _profile,
    "jitter": _jitter,
    "selftest": _selftest,
    "reweight": _reweight,
}


# The column of runs.csv that tells the runs apart, its header, and the table's title.
_BY_RUN = {
    "retro": ("last_year", "Data to", "What each assessment would have said"),
    "profile": ("value", "Value", "The last year at each value"),
}


def _by_run(result: Result, column: str, header: str, title: str) -> Iterator[Block]:
    runs = result.table("runs")
    if len(shown := [key for key in ("ssb", "esbi", "total_limit") if key in runs]) > 1:
        rows = [
            [
                f"{run[column]:.4g}",
                *(number(run[key]) if run["converged"] else "failed" for key in shown),
            ]
            for run in runs.to_dict("records")
        ]
        caption = (
            f"In {result.summary['units']['biomass']}, in each run's last year. A limit is that of "
            "all fleets for the year after, under the same rules."
        )
        yield TextTable(title, caption, [header, *(_QUANTITIES[key] for key in shown)], rows)


def study_blocks(result: Result) -> Iterator[Block]:
    if result.kind == "bridge":
        yield from bridge_blocks(result)
    elif result.kind == "influence":
        yield from influence_blocks(result)
    elif runs := result.summary["n_runs"]:
        yield Text(f"{result.summary['n_converged']} of {runs} refits converged.")
    if result.kind in _FINDINGS:
        yield _FINDINGS[result.kind](result)
    if result.kind in _BY_RUN:
        yield from _by_run(result, *_BY_RUN[result.kind])
    figures = study_figures(result.folder)
    yield from pictures(figures, _FIGURES[result.kind] + [(TITLES[result.kind], "")] * len(figures))
