"""The shapes in the records' annotations are those of their arrays, and the code stays short."""

import ast
from pathlib import Path

import numpy as np
import pytest

import scaa
from scaa.model import parts
from scaa.model.parts import with_arrays
from scaa.problem.assembly import build_problem
from tests.model import test_options, test_states

SCREEN = 50  # lines


@pytest.mark.slow
def test_every_array_has_the_shape_of_its_annotation(small):
    options = [*(({}, x) for x in test_states.OPTIONS.values()), *test_options.OPTIONS.values()]
    checked = set()
    for first, second in options:
        problem = build_problem(scaa.load(scaa.load(small, settings=first), settings=second))
        years, ages = len(problem.spec.years), len(problem.spec.ages)
        known = {"year": {years}, "year|1": {years, 1}, "age": {ages}}
        known |= {"recruit_year": {len(problem.inputs.recruits.years)}}
        known |= {str(size): {size} for size in (1, 2, 3)}

        def check(values, annotations, known=known):
            for name, size in zip(annotations[0].split(), np.shape(values), strict=True):
                assert size in known.get(name, {size}), annotations
            checked.add(annotations[0])

        with_arrays(problem.model, check)
    assert len(checked) > 25


def test_no_function_of_the_model_is_longer_than_a_screen():
    for file in Path(parts.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                assert node.end_lineno - node.lineno < SCREEN, f"{file.name}: {node.name}"
