"""Simulated replicates of one model, which are laid out once and then take new arrays."""

from dataclasses import fields, replace

import numpy as np

from scaa.problem.assembly import Problem, build_problem
from scaa.problem.gears import log_observed, observed_proportions
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec
from scaa.spec.table import SIMULATED, Floats, Table

ORIGINS = "recruitment.origin_counts.observed"


class _Pattern:
    """A replicate that was checked and laid out in full, for its siblings to follow."""

    def __init__(self, problem: Problem, base: Problem) -> None:
        self.problem, self.base = problem, base
        self.trusted: bool | None = None
        sizes = [int(np.prod(shape)) for _, shape in problem.layout.arrays]
        self.starts = dict(zip(dict(problem.layout.arrays), np.cumsum([0, *sizes]), strict=False))

    def follow(self, spec: Spec) -> Problem | None:
        """None unless the spec differs only in the sizes of simulated observations."""
        problem, inputs = self.problem, self.problem.inputs
        totals, compositions = dict(inputs.totals), dict(inputs.compositions)
        recruits, arrays = inputs.recruits, {}
        for path, table in spec.tables.items():
            old, name = problem.spec.tables[path], path.removesuffix(".observed")
            if table is old:
                continue
            if not _alike(table, old):
                return None
            values = table.values
            if name in totals and _same(np.sign(values), np.sign(old.values)):
                totals[name] = replace(totals[name], observed=values[:, 0])
                constant = float(problem.arrays[f"{name}.added_constant"])
                arrays[f"{name}.log_observed"] = log_observed(totals[name], constant)
            elif name in compositions and _are_proportions(values, old.values):
                section, data = name.split(".", 2), compositions[name]
                gear = getattr(spec.settings, section[0])[section[1]]
                shares = np.where(data.proportions.any(axis=1, keepdims=True), values, 0.0)
                if getattr(gear, section[2]).rescale:
                    sums = shares.sum(axis=1, keepdims=True)
                    shares = shares / np.where(sums > 0, sums, 1)
                compositions[name] = replace(data, proportions=shares)
                arrays[path] = observed_proportions(compositions[name])
            elif path == ORIGINS and _are_counts(values, recruits.origin_counts):
                recruits, arrays["origin_counts"] = replace(recruits, origin_counts=values), values
            elif not _same(values, old.values):
                return None
        data_vector = problem.data.copy()
        for name, values in arrays.items():
            data_vector[self.starts[name] : self.starts[name] + values.size] = values.ravel()
        return replace(
            problem,
            spec=spec,
            inputs=replace(inputs, totals=totals, compositions=compositions, recruits=recruits),
            data=data_vector,
            arrays=problem.arrays | arrays,
            findings=list(problem.findings),
        )

    def is_exact(self) -> bool:
        """Whether `follow` gives what a full build does, for catches a thousand times as large.

        It does not if the model is padded, say, or penalises distance from a guessed start.
        """
        own, ours, theirs = self.problem, self.problem.parameters, self.base.parameters
        same_names = ours.names == theirs.names and _same(ours.logged, theirs.logged)
        if own.tuned or ours.random.any() or not same_names:
            return False
        larger = {
            path: table.with_values(1000 * table.values)
            for path, table in own.spec.tables.items()
            if table.source == SIMULATED and path.removesuffix(".observed") in own.inputs.totals
        }
        copies = {
            path: replace(table)
            for path, table in own.spec.tables.items()
            if table.source == SIMULATED
        }
        spec = replace(own.spec, tables={**own.spec.tables, **copies, **larger})
        try:
            quick, full = self.follow(spec), build_problem(spec, self.base.layout)
        except (InputError, ValueError):
            return False
        columns = [each.name for each in fields(ours) if each.name not in ("names", "start")]
        return (
            quick is not None
            and (quick.layout, quick.findings) == (full.layout, full.findings)
            and _same(quick.data, full.data)
            and all(_same(getattr(ours, key), getattr(full.parameters, key)) for key in columns)
            and _same(ours.start[~ours.free], full.parameters.start[~ours.free])
        )


_latest: _Pattern | None = None


def neighbouring_problem(spec: Spec, base: Problem) -> Problem:
    """`build_problem(spec, base.layout)`, for a fit that starts from the estimates of `base`.

    It is the same bit for bit, but for the starts of free parameters, which may be a sibling's.
    """
    global _latest
    pattern = _latest
    if pattern and pattern.base is base and pattern.problem.spec.settings is spec.settings:
        if pattern.trusted is None:
            pattern.trusted = pattern.is_exact()
        followed = pattern.follow(spec) if pattern.trusted else None
        return followed or build_problem(spec, base.layout)
    problem = build_problem(spec, base.layout)
    simulated = any(table.source == SIMULATED for table in spec.tables.values())
    # A user's function is traced for each problem, as it may read data that have changed.
    if simulated and not problem.traced and problem.layout == base.layout:
        problem = replace(problem, layout=base.layout)
        _latest = _Pattern(replace(problem, findings=list(problem.findings)), base)
    return problem


def is_replicate(spec: Spec, of: Spec) -> bool:
    """Whether it has new tables, all of them simulated."""
    new = [table for path, table in spec.tables.items() if table is not of.tables.get(path)]
    return bool(new) and all(table.source == SIMULATED for table in new)


def _same(one: np.ndarray, other: np.ndarray) -> bool:
    return one.shape == other.shape and bool(
        ((one == other) | (one != one) & (other != other)).all()
    )


def _alike(table: Table, old: Table) -> bool:
    return (
        table.source == old.source == SIMULATED
        and (table.rows, table.columns, table.plus_group) == (old.rows, old.columns, old.plus_group)
        and not np.isinf(table.values).any()
    )


def _are_proportions(values: Floats, old: Floats) -> bool:
    """In the same years as before, and with no blank among them."""
    sums = values.sum(axis=1)
    return (
        _same(np.isnan(values), np.isnan(old))
        and _same(sums.round(9), np.where(np.isnan(old).all(axis=1), np.nan, 1.0))
        and _same(sums.round(9), old.sum(axis=1).round(9))
        and not (values < 0).any()
    )


def _are_counts(values: Floats, old: Floats) -> bool:
    return _same(values.sum(axis=1), old.sum(axis=1)) and bool((values >= 0).all())
