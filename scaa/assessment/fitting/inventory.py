"""What a spec holds: checked without compiling anything."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from scaa.assessment.given import Model, as_spec
from scaa.inputs.ahead import findings_ahead
from scaa.inputs.aligning import spans
from scaa.problem.assembly import build_problem
from scaa.screening.screen import screen
from scaa.spec.findings.record import Finding, gravest_first, messages


@dataclass(frozen=True, eq=False)
class Inventory:
    """`data` has a row for each data source: name, n (years with data) and years."""

    data: pd.DataFrame
    n_parameters: int
    warnings: list[str]
    table_notes: list[str]
    checked: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)  # the warnings, as records


def check(spec: Model) -> Inventory:
    """Check a model without fitting it, and list the data that it holds.

    Args:
        spec: A model, as `load` takes it.

    Returns:
        An inventory with `data` (the years of each source), `n_parameters`, `warnings`, their
        `findings`, `table_notes`, and the suspect values that are marked as `checked`.

    Raises:
        InputError: If the model cannot be fitted as it is.

    Example:
        >>> found = scaa.check("wiim")
        >>> list(found.data.columns)
        ['name', 'n', 'years']
    """
    spec = as_spec(spec)
    problem = build_problem(spec)
    if problem.traced:  # a user's function is tried on the model's starting values
        from scaa.assessment.fitting.starts import cold_start
        from scaa.compiled.evaluator import Evaluator
        from scaa.extensions.diagnosis import require_numbers

        evaluator = Evaluator(problem)
        require_numbers(evaluator, cold_start(evaluator, problem.parameters.free))
    inputs, years = problem.inputs, np.array(spec.years)
    found = {name: years[~np.isnan(total.observed)] for name, total in inputs.totals.items()}
    found |= {name: years[data.sample_size > 0] for name, data in inputs.compositions.items()}
    found |= {name: years[data.observed_years] for name, data in inputs.at_age.items()}
    for name, fleet in spec.settings.fleets.items():
        if fleet.effort is not None:
            found[f"fleets.{name}.effort"] = years[~np.isnan(inputs.fleets[name].effort)]
    recruits = inputs.recruits
    if spec.settings.recruitment.stocked:
        found["recruitment.stocked"] = recruits.years[recruits.stocked > 0]
    if spec.settings.recruitment.origin_counts:
        sampled = recruits.years[recruits.origin_counts.any(axis=1)]
        found["recruitment.origin_counts"] = sampled - spec.ages[0]
    rows = [
        (name, len(used), spans(used.tolist()) or "none") for name, used in sorted(found.items())
    ]
    screening = screen(spec, inputs)
    findings = gravest_first([*screening.findings, *problem.findings, *findings_ahead(spec)])
    return Inventory(
        pd.DataFrame(rows, columns=["name", "n", "years"]),
        int((problem.parameters.free & ~problem.parameters.random).sum()),
        messages(findings),
        screening.notes,
        screening.checked,
        findings,
    )
