"""scaa against WHAM and the whitefish model in TMB. Prints their table of docs/validation.md:

python -m tests.reference.state_space_cases FOLDER_WITH_THE_REFERENCE_CASES
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import scaa
from scaa.compiled.effort import compiling
from tests.reference.validation import largest_difference
from tests.reference.wham_model import write_wham_model

WHAM_CASES = (
    *("yellowtail_rec_iid", "gom_cod_rec_ar1", "yellowtail_naa_iid", "yellowtail_dirmult"),
    *("yellowtail_naa_2dar1", "bsb_north_naa_ar1", "yellowtail_sel_2dar1", "yellowtail_m_ar1"),
    *("yellowtail_cold_pool", "gb_haddock_large"),
)
WHITEFISH = Path(__file__).parent / "whitefish_state_space"


def wham_case(shared, name, folder):
    """The fit, WHAM's results, and the largest differences of the series and standard errors."""
    file = shared / "wham" / "cases" / name / "expected.json"
    expected = json.loads(file.read_text(encoding="utf-8"))
    asap = shared / "asap" / "cases" / expected["asap_case"] / "asap3.dat"
    with compiling(quick=True):
        fit = scaa.fit(write_wham_model(file, asap, folder))
    names = {"ssb": "ssb", "recruits": "recruits", "f_report": "f_mean"}
    series = max(
        largest_difference(fit.series(q)["estimate"], expected[key]) for q, key in names.items()
    )
    ssb = fit.series("ssb")
    errors = largest_difference(ssb["se"] / ssb["estimate"], expected["ssb_log_se"])
    return fit, expected, (series, errors)


def whitefish_case(shared):
    file = shared / "whitefish_wfm03_state_space" / "expected.json"
    expected = json.loads(file.read_text(encoding="utf-8"))["without_surplus_terms"]
    data, term = shared / "whitefish_wfm03", WHITEFISH / "first_year.py"
    with compiling(quick=True):
        fit = scaa.fit(scaa.load(WHITEFISH / "model.toml", data=data, extensions=term))
    names = {"abundance": "abundance", "recruits": "recruits", "ssb": "spawning_biomass_kg"}
    differences = tuple(
        max(largest_difference(fit.series(q)[of], expected[key][of]) for q, key in names.items())
        for of in ("estimate", "se")
    )
    return fit, expected, differences


def main(shared, names):
    print("| case | parameters | random effects | band | series | standard errors |")
    print("|---|---|---|---|---|---|")
    for name in names or (*WHAM_CASES, "whitefish"):
        with TemporaryDirectory() as folder:
            is_wham = name != "whitefish"
            fit, _, found = wham_case(shared, name, folder) if is_wham else whitefish_case(shared)
        counts = [fit.summary[key] for key in ("n_parameters", "n_random", "hessian_band")]
        cells = [f"`{name}`", *map(str, counts), *(f"{value:.0e}" for value in found)]
        print(f"| {' | '.join(cells)} |{'' if fit.converged else ' not converged'}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
