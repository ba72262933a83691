"""Simulated replicates of a model, whose refits take the data vector that was drawn for them."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from scaa.problem.assembly import Problem, build_problem
from scaa.spec.spec import Spec
from scaa.spec.table import SIMULATED, Floats

# For each simulated spec: the problem that it was drawn from, and its own data vector.
# An edited copy is another spec, and so is built and checked in full.
DRAWN: WeakKeyDictionary[Spec, tuple[Problem, Floats]] = WeakKeyDictionary()
_latest: tuple[Problem, Problem] | None = None  # a source, and one replicate of it built in full


def neighbouring_problem(spec: Spec, base: Problem) -> Problem:
    """`build_problem(spec, base.layout)`, for a fit that starts from the estimates of `base`."""
    global _latest
    source, data = DRAWN.get(spec, (None, base.data))
    # A user's function is traced for each problem, as it may read data that have changed.
    if source is None or source.traced or source.inputs.at_age or source.layout != base.layout:
        return build_problem(spec, base.layout)
    latest = _latest
    if not (latest and latest[0] is source and latest[1].spec.settings is spec.settings):
        latest = _latest = source, build_problem(spec, base.layout)
    inputs = latest[1].inputs

    def observed(name: str) -> Floats:
        return spec.tables[f"{name}.observed"].values

    totals = {
        name: replace(total, observed=observed(name)[:, 0]) for name, total in inputs.totals.items()
    }
    compositions = inputs.compositions | {
        name: replace(ages, proportions=np.nan_to_num(observed(name)))
        for name, ages in inputs.compositions.items()
        if ages.sample_size.any()
    }
    recruits = inputs.recruits
    if recruits.origin_counts.any():
        recruits = replace(recruits, origin_counts=observed("recruitment.origin_counts"))
    inputs = replace(inputs, totals=totals, compositions=compositions, recruits=recruits)
    return replace(source, spec=spec, inputs=inputs, data=data, findings=list(latest[1].findings))


def is_replicate(spec: Spec, of: Spec) -> bool:
    """Whether it has new tables, all of them simulated."""
    new = [table for path, table in spec.tables.items() if table is not of.tables.get(path)]
    return bool(new) and all(table.source == SIMULATED for table in new)
