"""Edited code is never ignored, and never reaches a fit that it is no part of."""

import hashlib
import json
import pickle
import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import scaa
from scaa.compiled import cache, replaced
from scaa.forms import selectivity
from scaa.model import engine, parameters, processes
from scaa.model import selectivity as model_selectivity
from scaa.problem.assembly import build_problem
from scaa.studies.running.runner import Journal
from tests.studies.small import M, assert_same_study, design, small_fit

CODE = """
from pathlib import Path
import helper
TARGET = np.loadtxt(Path(__file__).parent / "target.txt")
SD = 0.05

@scaa.term
def tagging(stock):
    return helper.penalty((stock.Z[-1, 4] - TARGET[1]) / SD)

@scaa.quantity
def old_fish(stock):
    return stock.N[:, 4:].sum(axis=1)
"""
EDITS = [
    ("mine.py", "SD = 0.05", "SD = 0.06"),
    ("mine.py", "stock.Z", "stock.M"),
    ("helper.py", "0.5", "0.6"),
    ("target.txt", "0.45", "0.46"),
]


@pytest.fixture
def files(write):
    write("def penalty(x):\n    return 0.5 * x**2", "helper.py")
    Path("target.txt").write_text("1 0.45 3")
    return write(CODE)


def edit(file, old, new):
    Path(file).write_text(Path(file).read_text().replace(old, new))


def key(extensions):
    return repr(build_problem(scaa.load(design(), extensions=extensions)).layout)


@pytest.mark.parametrize("change", EDITS)
def test_an_edit_changes_the_key_and_a_comment_does_not(files, change):
    before = key(files)
    edit(files, "import helper", "# a comment\nimport helper")
    assert key(files) == before
    edit(*change)
    assert key(files) != before


def test_closures_large_arrays_and_custom_derivatives_are_in_the_key():
    weights, slope = np.ones(5000), [1.0]

    def made():
        inner = jax.jit(lambda x: (x * weights.copy()).sum())
        same = jax.custom_jvp(lambda x: x)
        same.defjvp(lambda primals, tangents: (primals[0], slope[0] * tangents[0]))

        @scaa.term
        def mine(stock):
            return inner(same(stock.ssb[0]))

        return key(mine)

    first = made()
    assert made() == first
    weights[2500] += 1e-12
    second = made()
    slope[0] = 2.0
    assert len({first, second, made()}) == 3


def test_a_problem_keeps_the_numbers_that_it_was_traced_with():
    weights = np.ones(20)

    @scaa.term
    def mine(stock):
        return jnp.sum(weights * jnp.ones(20))

    problem = build_problem(scaa.load(design(), extensions=mine))
    weights[:] = 2

    def term(vector):
        return engine.evaluate(problem.layout, vector, problem.data).terms["mine"]

    assert jax.jit(term)(problem.parameters.start) == 20


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (selectivity, "logistic", lambda size, inflection, slope: size),
        (selectivity, "logistic", selectivity.lognormal),
        (parameters, "normal", jax.jit(lambda residual, log_sd: residual)),
        (model_selectivity, "NEAR_TIE", 0.1),
        (processes.Process, "score", lambda self: 0.0),
    ],
)
def test_replacing_a_part_of_the_model_is_noticed(monkeypatch, owner, name, value):
    released = replaced.model_state()
    assert released is not None
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, value)
        assert replaced.model_state() != released
    assert replaced.model_state() == released


@pytest.mark.slow
def test_a_replaced_function_is_used_and_changes_no_later_fit(monkeypatch):
    base, logistic, shift = small_fit(), selectivity.logistic, [0.0]
    name = "fleets.nets.selectivity.inflection"
    with monkeypatch.context() as patch:
        patch.setattr(selectivity, "logistic", lambda size, **own: logistic(size + shift[0], **own))
        for shift[0] in (0.5, 0.25):
            moved = scaa.fit(base.spec).parameters["estimate"][name]
            assert moved == approx(base.parameters["estimate"][name] + shift[0])
    monkeypatch.setattr(cache, "_programs", type(cache._programs)())
    assert scaa.fit(base.spec).parameters.equals(base.parameters)


@pytest.fixture
def saved(files):
    fit = scaa.fit(scaa.load(small_fit().spec, extensions=files))
    scaa.save(fit, "fit", report=False)
    return fit


def test_a_saved_fit_opens_without_its_code_and_asks_for_it(saved, command):
    record = json.loads(Path("fit/summary.json").read_text())["extensions"][0]
    assert record["name"] == "tagging"
    assert record["checksum"] == hashlib.sha256(Path("mine.py").read_bytes()).hexdigest()
    assert command("jitter fit --with mine.py --runs 1")[0] == 0
    assert command("simulate fit --with mine.py --out simulated")[0] == 0
    assert "no function 'tagging'" in command("check simulated")[1]
    Path("mine.py").write_text("open('ran', 'w')")
    opened = scaa.open("fit")
    assert opened.timeseries.equals(saved.timeseries) and len(scaa.residuals(opened).runs)
    for name in ("retro", "sample", "selftest", "sensitivity"):
        status, text = command(f"{name} fit")
        assert status == 2 and "give --with mine.py" in text
    assert not Path("ran").exists()


@pytest.mark.parametrize("change", EDITS)
def test_code_that_differs_from_the_fitted_is_refused(saved, change):
    assert scaa.open("fit", extensions="mine.py").problem.layout == saved.problem.layout
    edit(*change)
    with pytest.raises(scaa.InputError, match=r"line 9: the term 'tagging' has changed since"):
        scaa.open("fit", extensions="mine.py")


def test_a_constant_changed_in_memory_is_refused_for_the_old_fit(saved):
    saved.spec.extensions[0].function.__globals__["SD"] = 0.06
    with pytest.raises(scaa.InputError, match="has changed since"):
        scaa.jitter(saved, runs=1)
    with pytest.raises(scaa.InputError, match="as it was when"):
        scaa.simulate(saved)


def test_a_further_term_is_refused(saved, write):
    more = write("@scaa.term\ndef more(stock):\n    return 1", "more.py")
    with pytest.raises(scaa.InputError, match="'more' is not part of this fit"):
        scaa.open("fit", extensions=["mine.py", more])


def test_under_another_jax_the_same_file_is_taken_with_a_warning(saved):
    saved.summary["extensions"][0] |= {"trace": "another", "traced_by": "jax 0.1"}
    with pytest.warns(UserWarning, match="with jax 0.1.*Fit again to be sure"):
        fit = scaa.open(saved, extensions="mine.py")
    assert "code_not_verified" in {each.code for each in fit.findings}


def test_a_converted_model_cannot_lose_its_term(files):
    model = scaa.convert(scaa.load(small_fit().spec, extensions=files), "model")
    assert "--with mine.py" in model.read_text()
    with pytest.raises(scaa.InputError, match=r"no function 'tagging'.*--with"):
        scaa.load(model)
    assert "tagging" in scaa.load(model, extensions=files).settings.terms


def test_the_code_travels_without_its_files(saved):
    sent = pickle.dumps(saved)
    for file in ("mine.py", "helper.py", "target.txt"):
        Path(file).unlink()
    assert pickle.loads(sent).problem.layout == saved.problem.layout


@pytest.mark.slow
def test_saved_runs_are_not_taken_after_an_edit(saved, monkeypatch):
    """An edit of a quantity leaves the objective and the parameters as they were."""
    monkeypatch.setattr(Journal, "clear", lambda self: None)
    scaa.jitter(saved, runs=1, out="study")
    scaa.jitter(saved, runs=1, out="study")
    assert len(list(Journal("study").folder.iterdir())) == 1
    edit("mine.py", "4:", "5:")
    study = scaa.jitter(scaa.load(saved.spec, extensions="mine.py"), runs=1, out="study")
    assert study.summary["fit_objective"] == approx(saved.objective)
    assert study.summary["fit_fingerprint"] != saved.provenance["fit_fingerprint"]
    assert len(list(Journal("study").folder.iterdir())) == 2


@pytest.mark.slow
def test_workers_need_no_files(saved):
    distributed = pytest.importorskip("distributed")
    for file in ("mine.py", "helper.py", "target.txt"):
        Path(file).unlink()
    shutil.rmtree("fit")
    options = {"parameter": M, "values": [0.2, 0.3]}
    serial = scaa.profile(saved, **options)
    assert serial.converged
    assert_same_study(serial, scaa.profile(saved, workers=2, **options))
    local = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster:
        found = scaa.profile(saved, scheduler=cluster.scheduler_address, **options)
    assert_same_study(serial, found)
