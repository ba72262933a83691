import pytest

from scaa.report.titles import step_title


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("revised fleets.angler.catch.observed", "revised angler catch"),
        ("revised surveys.a b.index.log_observed and 2 more", "revised a b index and 2 more"),
        ("removed fleets.trap_net", "removed fleet trap_net"),
        ("added years", "added years"),
        ("mortality.natural.all.prior.median", "median of the prior of natural mortality (all)"),
        ("fleets.{a}.catch.weight", "weight at age in {a} catch"),
        ("fleets.trap.catch.emphasis", "weight given to trap catch"),
        ("surveys.lwap.selectivity.first_age", "lwap selectivity: first age"),
    ],
)
def test_a_step_or_an_input_is_named_in_words(step, words):
    assert step_title(step) == words
