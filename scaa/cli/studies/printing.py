"""Each study's headline, for the terminal."""

import math
from typing import TYPE_CHECKING

from scaa.cli.common import console, print_table
from scaa.spec.digits import number

if TYPE_CHECKING:
    from scaa.studies.study import Study

TITLES = {
    "ssb": "Spawning biomass",
    "recruits": "Recruits",
    "f_report": "F",
    "z_report": "Z",
    "m_report": "M",
    "wild_abundance": "Wild fish",
    "esbi": "ESBI",
    "total_limit": "Next limit",
}
ENDS = ("ssb", "esbi", "total_limit")  # columns of runs.csv


def _cell(value: float, form: str = "") -> str:
    if math.isnan(value):
        return "-"
    return format(value, form) if form else number(value)


def sensitivity(study: "Study") -> None:
    table = study.tables["comparison"].to_dict("records")
    shown = [key for key in TITLES if key in table[0] and key != "recruits"]
    rows = [["base", *(_cell(table[0][key]) for key in shown)]]
    for row in table[1:]:
        cells = (_cell(row[f"{key}_change"], "+z.0%") for key in shown)
        name = row["run"] + ("" if row["year"] == table[0]["year"] else f" (in {row['year']})")
        rows.append([name, *(cells if row["converged"] else ["FAILED"] * len(shown))])
    print_table([f"Change in {table[0]['year']}", *(TITLES[key] for key in shown)], rows)


def retro(study: "Study") -> None:
    rho = study.summary["mohns_rho"]
    rows = ([title, _cell(rho[key], "+z.2f")] for key, title in TITLES.items() if key in rho)
    print_table(["", "Mohn's rho"], rows)
    if len(shown := [key for key in ENDS if key in study.runs]) > 1:
        rows = (
            [
                run["last_year"],
                *(_cell(run[key]) if run["converged"] else "FAILED" for key in shown),
            ]
            for run in study.runs.to_dict("records")
        )
        console.print()
        print_table(["Data to", *(TITLES[key] for key in shown)], rows)


def bridge(study: "Study") -> None:
    from scaa.report.studies.bridge import headline, sentence, step_rows

    summary, table = study.summary, study.tables["bridge"]
    short = TITLES | {"ssb": "SSB", "total_limit": "Limit"}
    titles = [short.get(key, f"SSB {summary['common_year']}") for key in headline(summary)]
    print_table(["Step", *titles], step_rows(summary, table))
    console.print(sentence(summary, table))


def jitter(study: "Study") -> None:
    summary = study.summary
    console.print(
        f"  {summary['n_same']} found the base fit's optimum ({summary['fit_objective']:.4f}), "
        f"{summary['n_worse']} a worse one and {summary['n_better']} a better one."
    )


def profile(study: "Study") -> None:
    summary = study.summary
    shown = [key for key in ENDS if key in study.runs]
    rows = (
        [
            f"{run['value']:.4g}",
            _cell(run["change"], "z.3f") if run["converged"] else "FAILED",
            *(_cell(run[key]) for key in shown),
        ]
        for run in study.runs.to_dict("records")
    )
    titles = [f"Spawning biomass, {summary['last_year']}", *(TITLES[key] for key in shown[1:])]
    print_table([summary["parameter"], "Rise", *titles], rows)
    keys = ("estimate", "lower", "upper", "se_profile", "se_hessian")
    text = "Estimate {}; 95% limits {} and {}. Standard error {} by the profile, {} by the Hessian."
    console.print(text.format(*(_cell(summary[key]) for key in keys)))


def hindcast(study: "Study") -> None:
    scores = study.tables["mase"].itertuples()
    rows = ([row.name, row.kind.replace("_", " "), row.n, _cell(row.mase, ".2f")] for row in scores)
    print_table(["Series", "Kind", "Predictions", "MASE"], rows)


def selftest(study: "Study") -> None:
    summary = study.summary
    rows = (
        [title, _cell(summary["bias"][key], "+z.0%"), _cell(summary["coverage"][key], ".0%")]
        for key, title in TITLES.items()
        if key in summary["bias"]
    )
    print_table([f"In {summary['last_year']}", "Median error", "Covered by 95% interval"], rows)


def reweight(study: "Study") -> None:
    sizes = study.tables["weights"].groupby("name", sort=False)["mean_sample_size"]
    rows = ([name, number(each.iloc[0]), number(each.iloc[-1])] for name, each in sizes)
    print_table(["Mean sample size", "Before", "After"], rows)
    console.print("The reweighted fit is in the folder `fit`. To keep its weights, set:")
    for key, value in study.summary["settings"].items():
        console.print(f"  {key} = {value:.4g}")


def residuals(study: "Study") -> None:
    rows = (
        [row.name, row.n, _cell(row.p_value, ".3f"), _cell(row.sdnr, ".2f"),
         _cell(row.sdnr_one_step_ahead, ".2f")]
        for row in study.tables["runs_test"].itertuples()
    )  # fmt: skip
    print_table(["Data", "Years", "Runs test p", "SDNR", "One step ahead"], rows)
