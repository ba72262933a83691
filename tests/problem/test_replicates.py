"""A replicate that takes the data vector drawn for it is the one that a full build gives."""

from dataclasses import replace

import numpy as np
import pytest

import scaa
from benchmarks.stocks import simulated_sets
from scaa.compiled.evaluator import Evaluator
from scaa.problem import replicates
from scaa.problem.assembly import build_problem
from scaa.problem.replicates import neighbouring_problem

INDEX, AGES = "surveys.lwap.index.observed", "surveys.lwap.composition.observed"


def followed(base, specs):
    """Whether each was spared a build. All must equal their full builds."""
    problems = [neighbouring_problem(spec, base) for spec in specs]
    for problem, spec in zip(problems, specs, strict=True):
        full = build_problem(spec, base.layout)
        assert (problem.spec, problem.layout, problem.warnings) == (
            spec,
            full.layout,
            full.warnings,
        )
        start = full.parameters.start[None]
        ours, theirs = (np.column_stack(Evaluator(x).gradients(start)) for x in (problem, full))
        np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-8)
        np.testing.assert_array_equal(
            problem.inputs.recruits.origin_counts, full.inputs.recruits.origin_counts
        )
        for kind in ("totals", "compositions"):
            for name, data in getattr(problem.inputs, kind).items():
                for key, values in vars(getattr(full.inputs, kind)[name]).items():
                    if values is not None:
                        np.testing.assert_allclose(getattr(data, key), values, rtol=1e-14)
    return [problem.data is replicates.DRAWN.get(problem.spec, [0, 0])[1] for problem in problems]


def with_cell(spec, path, value):
    values = spec.tables[path].values.copy()
    values[np.nonzero(values[:, 0] >= 0)[0][-1], 0] = value
    return replace(spec, tables={**spec.tables, path: spec.tables[path].with_values(values)})


def test_replicates_follow_the_first(wiim_fit, wi345_fit):
    for fit in (wiim_fit, wi345_fit):
        assert followed(fit.problem, simulated_sets(fit, 4)) == [True] * 4


@pytest.mark.parametrize("case", ["gom_cod", "simple_dlog_discards"])
@pytest.mark.slow
def test_replicates_of_asap_files_are_exact(shared, case):
    spec = scaa.load(shared / "asap" / "cases" / case / "asap3.dat")
    specs = [scaa.simulate(spec, seed=seed).spec for seed in range(3)]
    assert followed(build_problem(spec), specs) == [True] * 3


def test_a_refit_does_not_depend_on_which_came_before(wiim_fit, monkeypatch):
    specs = simulated_sets(wiim_fit, 3)
    *_, late = (scaa.fit(spec, start=wiim_fit) for spec in specs)
    monkeypatch.setattr(replicates, "_latest", None)
    first = scaa.fit(specs[-1], start=wiim_fit)
    assert late.summary == first.summary
    np.testing.assert_equal(late.variables, first.variables)


def test_an_edited_replicate_is_checked_in_full(wiim_fit):
    base, specs = wiim_fit.problem, simulated_sets(wiim_fit, 2)
    edited = [with_cell(specs[1], INDEX, np.nan), with_cell(specs[1], AGES, 5.0)]
    assert followed(base, [*specs, *edited]) == [True, True, False, False]
    for path in (INDEX, AGES):
        with pytest.raises(scaa.InputError, match="negative"):
            neighbouring_problem(with_cell(specs[1], path, -1.0), base)


@pytest.mark.slow
def test_a_replicate_with_new_priors_is_built_in_full(wiim_fit):
    specs = [scaa.simulate(wiim_fit, redraw=each).spec for each in ("deviations", "all")]
    assert followed(wiim_fit.problem, specs) == [True, False]


def test_a_replicate_is_screened_only_once_a_typed_table_has_changed(wiim_fit):
    (spec,) = simulated_sets(wiim_fit, 1)
    weight = spec.table("biology.weight")
    weight.iloc[-3, 5] *= 1000

    def findings(spec):
        return [each for each in scaa.fit(spec, start=wiim_fit).findings if each.is_suspect_input]

    assert not findings(spec)
    assert findings(spec.with_tables({"biology.weight": weight}))[0].setting == "biology.weight"
