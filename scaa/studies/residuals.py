"""A fit's residuals in the form of a study, so that they are saved and drawn like one."""

from scaa.assessment.residuals.tables import residuals
from scaa.assessment.results.fit import Fit
from scaa.spec.remarks import Remarks
from scaa.studies.criteria import SIGNIFICANT
from scaa.studies.running.runner import Runner
from scaa.studies.study import Study, build_study


def run_residuals(base: Fit, runner: Runner, *, seed: int) -> Study:
    found = residuals(base, seed=seed)
    tests, remarks = found.runs.set_index("name"), Remarks()
    if len(patterned := tests.index[tests["p_value"] < SIGNIFICANT]):
        remarks.warn(
            "residual_pattern",
            f"Residuals stay on one side for longer than chance explains (runs test, p below "
            f"{SIGNIFICANT}) in: {', '.join(patterned)}.",
        )
    entries = {"seed": seed, "runs_test": tests["p_value"].to_dict()}
    entries["sdnr"] = tests["sdnr"].to_dict()
    tables = {key: getattr(found, key) for key in ("totals", "compositions", "mean_age", "origin")}
    if len(found.at_age):
        tables["at_age"] = found.at_age
    # runs.csv means the refits of a study everywhere else.
    return build_study(
        "residuals", base, [], entries, remarks.findings, tables | {"runs_test": found.runs}
    )
