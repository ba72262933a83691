"""scaa against ADMB and ASAP. Prints the table of docs/validation.md:

python -m tests.reference.validation FOLDER_WITH_THE_REFERENCE_CASES
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import scaa

# The README's claims: the largest relative differences in series and in their standard errors.
SERIES, ERRORS = 1e-5, 1e-4

# ln(parameter), and its standard error, from the ADMB fit of WFM-03.
WHITEFISH = {
    "sigma": (-3.1121, 0.059277),
    "mortality.natural.all_ages": (-1.6938, 0.092843),
    "fleets.trap.catchability": (-3.8120, 0.22981),
    "fleets.gill.catchability": (-2.2873, 0.14443),
    "fleets.gill.selectivity.log_sd": (-2.4848, 0.075593),
    "fleets.gill.selectivity.log_median": (1.8390, 0.0024527),
    "fleets.trap.selectivity.inflection": (6.1641, 0.019998),
    "fleets.trap.selectivity.slope": (-2.8135, 0.06676),
    "recruitment.wild.alpha": (-8.1709, 0.46743),
    "recruitment.wild.beta": (-22.873, 0.31218),
}


def largest_difference(ours, theirs):
    return float(np.abs(np.asarray(ours) / np.asarray(theirs) - 1).max())


def whitefish_differences(fit, folder):
    """The largest relative difference of the series, and of the standard errors."""
    admb = pd.read_csv(folder / "admb_results.csv")
    series = max(
        largest_difference(fit.series(q)["estimate"], admb[q]) for q in ("abundance", "recruits")
    )
    errors = [se for _, se in WHITEFISH.values()]
    return series, largest_difference(fit.parameters.loc[list(WHITEFISH), "log_se"], errors)


def asap_differences(fit, case):
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))
    names = {"ssb": "ssb", "recruits": "recruits", "f_report": "freport"}
    series = max(
        largest_difference(fit.series(q)["estimate"], expected[key]) for q, key in names.items()
    )
    return series, largest_difference(fit.series("ssb")["se"], expected["ssb_se"])


def main(folder):
    def row(name, fit, differences):
        shown = " | ".join(f"{value:.0e}" for value in differences) or " | "
        verdict = "yes" if fit.converged else "no"
        print(f"| `{name}` | {fit.summary['n_parameters']} | {verdict} | {shown} |", flush=True)

    print("| case | parameters | converged | series | standard errors |\n|---|---|---|---|---|")
    fit = scaa.fit(scaa.load("wfm03", data=folder / "whitefish_wfm03"))
    row("wfm03", fit, whitefish_differences(fit, folder / "whitefish_wfm03"))
    for case in sorted((folder / "asap" / "cases").iterdir()):
        try:
            fit = scaa.fit(scaa.load(case / "asap3.dat"))
        except scaa.InputError:
            print(f"| `{case.name}` | | refused | | |")
            continue
        row(
            case.name, fit, asap_differences(fit, case) if (case / "expected.json").exists() else ()
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
