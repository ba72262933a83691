"""Like fleets and surveys are traced once, and give what they give apart."""

from functools import partial

import jax
import numpy as np
import pytest

from scaa.compiled.cache import compile_lowered, find_device
from scaa.model import engine, stacking
from scaa.spec.settings.parsing import as_document
from tests.model.plain_model import PlainModel
from tests.model.small import load_small, somewhere, write_small


@pytest.fixture(scope="module")
def with_copies(tmp_path_factory):
    """The small model with more of each gear. The copies differ in their numbers."""
    model = write_small(tmp_path_factory.mktemp("small"))
    document = as_document(load_small(model).settings)

    def load(count):
        changes = {}
        for copy in range(1, count):
            for kind in ("fleets", "surveys"):
                name, gear = next(iter(document[kind].items()))
                changes[f"{kind}.{name}{copy}"] = gear
            changes[f"surveys.{name}{copy}"] = gear | {"timing": copy / 10}
        return load_small(model, changes)

    return load


def everything(layout, vector, data):
    def run(vector, data):
        found = engine.evaluate(layout, vector, data)
        gradient = jax.grad(partial(engine.objective, layout))(vector, data)
        order.append(list(found.terms))
        return found.terms, found, gradient

    order = []
    lowered = jax.jit(run).lower(vector, data)
    return order, compile_lowered(lowered, find_device(), quick=True)(vector, data)


def test_stacked_gears_give_the_same_terms_results_and_gradient(with_copies, monkeypatch):
    spec = with_copies(3)
    problem, vector, named = somewhere(spec)
    order, stacked = everything(problem.layout, vector, problem.data)
    total = sum(term.sum() for term in jax.device_get(stacked[0]).values())
    assert total == pytest.approx(PlainModel(spec, named).total, rel=1e-11)
    monkeypatch.setattr(stacking, "FEWEST", 99)
    order_apart, apart = everything(problem.layout, vector, problem.data)
    assert order == order_apart
    jax.tree.map(partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-9), stacked, apart)


def test_more_gears_add_no_likelihood_to_the_program(with_copies):
    def logarithms(count):
        problem, vector, _ = somewhere(with_copies(count))
        traced = jax.make_jaxpr(partial(engine.objective, problem.layout))(vector, problem.data)
        return sum(equation.primitive.name == "log" for equation in traced.eqns)

    assert logarithms(8) == logarithms(3) < logarithms(2)
