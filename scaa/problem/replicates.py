"""Simulated replicates of one model, which are laid out once and then take new arrays."""

from dataclasses import fields, replace

import numpy as np

from scaa.problem.assembly import Problem, build_problem, observations_of
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec
from scaa.spec.table import SIMULATED, Floats, Table

ORIGINS = "recruitment.origin_counts.observed"


class _Pattern:
    """A replicate that was checked and laid out in full, for its siblings to follow."""

    def __init__(self, problem: Problem, base: Problem) -> None:
        self.problem, self.base = problem, base
        self.trusted: bool | None = None
        # Where each array of the observations is in the data vector.
        self.places = observations_of(problem.view(np.arange(len(problem.data))))

    def follow(self, spec: Spec) -> Problem | None:
        """None unless the spec differs only in the sizes of simulated observations."""
        problem, inputs = self.problem, self.problem.inputs
        totals, compositions = dict(inputs.totals), dict(inputs.compositions)
        recruits, vector = inputs.recruits, problem.data.copy()
        for path, table in spec.tables.items():
            old, name = problem.spec.tables[path], path.removesuffix(".observed")
            if table is old:
                continue
            if not _alike(table, old):
                return None
            values, series = table.values, problem.observations
            if name in totals and _same(np.sign(values), np.sign(old.values)):
                totals[name] = replace(totals[name], observed=values[:, 0])
                logs = series[name].with_observed(values[:, 0]).log_observed
                vector[self.places[name].log_observed] = logs
            elif name in compositions and _are_proportions(values, old.values):
                section, data = name.split(".", 2), compositions[name]
                gear = getattr(spec.settings, section[0])[section[1]]
                shares = np.where(data.proportions.any(axis=1, keepdims=True), values, 0.0)
                if getattr(gear, section[2]).rescale:
                    sums = shares.sum(axis=1, keepdims=True)
                    shares = shares / np.where(sums > 0, sums, 1)
                compositions[name] = replace(data, proportions=shares)
                vector[self.places[name].observed] = series[name].with_observed(shares).observed
            elif path == ORIGINS and _are_counts(values, recruits.origin_counts):
                recruits = replace(recruits, origin_counts=values)
                vector[self.places[name].counts] = values
            elif not _same(values, old.values):
                return None
        return replace(
            problem,
            spec=spec,
            inputs=replace(inputs, totals=totals, compositions=compositions, recruits=recruits),
            data=vector,
            findings=list(problem.findings),
        )

    def is_exact(self) -> bool:
        """Whether `follow` gives what a full build does, for catches a thousand times as large.

        It does not if the model penalises distance from a guessed start.
        """
        own, ours, theirs = self.problem, self.problem.parameters, self.base.parameters
        same_names = ours.names == theirs.names and _same(ours.logged, theirs.logged)
        padded = own.unpadded.structure.shape != own.layout.structure.shape
        if own.tuned or ours.random.any() or padded or not same_names:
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
