"""Rare options of the ASAP format, against ASAP's equations written out plainly."""

from unittest import mock

import jax
import numpy as np
import pytest

import scaa
from scaa.io.asap.fields import read_fields
from scaa.model.engine import evaluate
from tests.io.asap.plain_asap import PlainAsap
from tests.io.asap.test_reading import CURVE, text
from tests.model.small import somewhere
from tests.model.test_options import split

PENALISED = CURVE.replace(" 0 1\n", " 2 0.4\n")
NO_INDEX = "".join(f"{year} -999 -999 -999 -999 -999 -999\n" for year in range(2001, 2005))
EVERY_PHASE = {"phases": "1\n" * 8, "h": "0.7"}
EVERY_PENALTY = EVERY_PHASE | {"block": PENALISED, "index_curve": PENALISED, "constants": "1"}
EVERY_PENALTY |= {f"{key}_lambda": "1.5" for key in ("F", "F_steps", "N", "q", "q_steps", "h")}
DISCARDS = {
    "released": "0.9 0.2 0\n" * 3 + "0 0 0",
    "release_mortality": "0.4",
    "discards": "5 2 1 9\n0 0 0 0\n" * 2,
    "discards_lambda": "1",
    "discards_CV": "0.3\n" * 4,
    "discards_n": "10\n" * 4,
}
CODED_WEIGHTS = {
    "weight_matrices": "2",
    "weights": "1 2 3\n" * 4 + "-999 2 4\n-999 -999 -999\n" + "-999 3 4\n" * 2,
    "pointers": "1\n" * 6,
    "index_weights": "2",
    "index_units": "1",
    "age_units": "1",
    "index_first_age": "2",
}


def zero_catch(year):
    return {"landings": "".join(f"10 30 20 {100 * (y != year)}\n" for y in range(4))}


def fixed(phase):
    return EVERY_PENALTY | {"phases": "".join(f"{int(k != phase)}\n" for k in range(8))}


CASES = {
    "as it is": {},
    "every penalty": EVERY_PENALTY | {"scale_lambda": "1"},
    **{f"phase {phase + 1} fixed": fixed(phase) for phase in range(8)},
    "numbers centred on guesses": EVERY_PENALTY | {"N_centre": "2"},
    "unfished spawners": EVERY_PENALTY | {"scale_is_R0": "0", "fecundity": "1"},
    "guesses ignored": {"ignore_guesses": "1", "phases": "-1 1 1 1 -1 -1 1 -1"},
    "zero guesses": {"ignore_guesses": "1", "F": "0", "q": "0", "scale": "0", "N": "0 200 0"},
    "no recruitment lambda": {"recruitment_lambda": "0", "constants": "1"},
    "no index lambda": EVERY_PHASE | {"index_lambda": "0"},
    "no landings lambda": {"landings_lambda": "0"},
    "an index without data": EVERY_PENALTY | {"index": NO_INDEX},
    "an index of one age": {"index_first_age": "2", "index_last_age": "2"},
    "a linked index of mean biomass": {"link": "1", "month": "-1", "index_units": "1"},
    "a fleet of some ages": {"last_age": "2"},
    "double logistic": {"block_type": "3", "block": PENALISED, "index_type": "3"},
    "an unused block": {
        "blocks": "3",
        "block_of_year": "3 1 1 3",
        "block_type": "1 3 2",
        "block": PENALISED * 3,
        "link": "1",
    },
    "high F": {"Fmax": "0.1"},
    **{f"zero catch in year {year + 1}": zero_catch(year) for year in (0, 2, 3)},
    "discards": DISCARDS,
    "discards that survive": DISCARDS | {"release_mortality": "0"},
    "maturity above one": {"maturity": "0 2 5\n" * 4},
    "codes in weights that are not needed": CODED_WEIGHTS,
    "coded landings at age": {"landings": "-999 -999 -999 90\n" + "1 3 2 100\n" * 3},
    "no projection": {"last_projected": "0", "projection": ""},
    "an old projection table": {
        "last_projected": "2004",
        "projection": "2003 -1 3 -99 1\n2004 -1 3 -99 1",
    },
}


def load(folder, name="stock.dat", names="", **changes):
    (folder / name).write_text(text(names, **changes), encoding="utf-8")
    return scaa.load(folder / name)


def objective_and_numbers(spec, seed):
    problem, vector, named = somewhere(spec, seed)
    with jax.disable_jit(), mock.patch("jax.lax.split", split):
        evaluation = evaluate(problem.layout, vector, problem.data)
    return (
        sum(float(np.sum(term)) for term in evaluation.terms.values()),
        evaluation.dynamics.population.numbers,
        named,
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_objective_is_that_of_asap_plus_a_constant(case, tmp_path):
    spec, file = load(tmp_path, **CASES[case]), read_fields(text(**CASES[case]), "")
    if case.startswith("zero catch"):
        spec = spec.with_settings({"fleets.fleet_1.catch.added_constant": 1e-5})
    constants = []
    for seed in range(2):
        objective, numbers, named = objective_and_numbers(spec, seed)
        plain = PlainAsap(file, named)
        np.testing.assert_allclose(numbers, plain.N, rtol=1e-10)
        constants.append(objective - plain.total)
    assert constants[0] == pytest.approx(constants[1], abs=1e-8)
    converted = scaa.load(scaa.convert(spec, tmp_path / "converted"))
    assert objective_and_numbers(converted, seed)[0] == objective


@pytest.mark.parametrize(
    "names",
    [("table", "observed"), ("Net", "net"), ("biology_weight", "con"), ("Łódź ☂", "1"), ("", "")],
)
def test_odd_names_survive_conversion(names, tmp_path):
    spec = load(tmp_path, names="".join(f"#${name}\n" for name in names), index_units="1")
    converted = scaa.load(scaa.convert(spec, tmp_path / "converted"))
    for path in spec.tables:
        np.testing.assert_array_equal(converted.table(path), spec.table(path))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("zero catch in year 4", "Nothing was caught in 2004"),
        ("zero guesses", "zero at age 3"),
        ("coded landings at age", "negative values in 2001"),
    ],
)
def test_what_asap_does_without_a_word_is_named(case, words, tmp_path):
    assert words in " ".join(scaa.check(load(tmp_path, **CASES[case])).warnings)


def test_a_zero_guess_is_not_taken_as_a_start(tmp_path):
    named = somewhere(load(tmp_path, **CASES["zero guesses"]))[2]
    assert named["fleets.fleet_1.intensity"] > 0.01 and named["recruitment.wild.unfished"] > 10


def test_a_renamed_file_is_known_by_its_check_value(tmp_path):
    assert load(tmp_path, "stock.dat.txt").name == "Made-up stock"


def test_a_link_matters_only_if_the_index_is_used(tmp_path):
    assert not load(tmp_path, link="2", use_index="0").settings.surveys
    with pytest.raises(scaa.InputError, match="linked to fleet 2"):
        load(tmp_path, link="2")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (CODED_WEIGHTS | {"index_first_age": "1"}, "index.weight, 2001.*cannot be negative"),
        ({"q": "0.01 " * 6}, "lost step"),
        ({"F": "0", "phases": "-1 1 1 1 1 -1 1 -1"}, "fixed at zero, so it cannot vary"),
    ],
)
def test_what_would_change_the_fit_is_still_refused(changes, message, tmp_path):
    with pytest.raises(scaa.InputError, match=message):
        scaa.check(load(tmp_path, **changes))
