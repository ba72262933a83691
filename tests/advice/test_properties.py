"""What must hold of any advice, on the small stock under random settings."""

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import scaa
from tests.advice import small

examples = settings(max_examples=30, deadline=None, derandomize=True, database=None)


def rising(low, high):
    return st.tuples(st.floats(low, high), st.floats(low, high)).map(sorted)


def shared(share):
    return {"trap": {"share": share}, "gill": {"share": 1 - share}}


RULES = st.one_of(
    st.just({"trap": {}, "gill": {}}),
    st.floats(0.05, 0.95).map(shared),
    st.floats(0, 2).map(lambda times: {"trap": {"share": 1}, "gill": {"effort_multiplier": times}}),
    st.floats(0, 2e4).map(lambda limit: {"trap": {"share": 1}, "gill": {"fixed_limit": limit}}),
)
TARGETS = st.one_of(
    st.floats(0.1, 0.8).map(lambda spr: {"target_spr": spr}),
    st.fixed_dictionaries(
        {"target_mortality": st.floats(0.3, 0.7), "target_age": st.integers(2, 6)}
    ),
)


def advice(fit, target, rules, **more):
    section = target | {"fleets": rules | {"seine": {"share": 0}}} | more
    return scaa.advise(fit, settings={"advice": section}, draws=0)


def assert_no_higher(after, before, rules):
    """A fleet on fixed effort catches a little more when the others leave it more fish."""
    after, before = after.summary, before.summary
    assert after["total_limit"] <= before["total_limit"] * (1 + 1e-9)
    for name, rule in rules.items():
        if "effort_multiplier" not in rule:
            assert after["limits"][name] <= before["limits"][name] * (1 + 1e-9) + 1e-6


@examples
@given(TARGETS, RULES, rising(0, 8))
def test_more_lamprey_never_raise_a_limit(small_fit, target, rules, scales):
    before, after = (advice(small_fit, target, rules, lamprey_scale=scale) for scale in scales)
    assert_no_higher(after, before, rules)


@examples
@given(TARGETS, RULES, rising(0, 1), st.floats(350, 600))
def test_more_hooking_mortality_never_raises_a_limit(small_fit, target, rules, rates, length):
    def at(rate):
        size_limit = {"size_limit": {"old": 0, "new": length, "hooking_mortality": rate}}
        return advice(small_fit, target, rules | {"trap": rules["trap"] | size_limit})

    assert_no_higher(at(rates[1]), at(rates[0]), rules)


@examples
@given(RULES, rising(0.1, 0.9), rising(0.25, 0.7), st.integers(2, 6))
def test_a_stricter_target_never_raises_a_limit(small_fit, rules, sprs, mortalities, age):
    before, after = (advice(small_fit, {"target_spr": spr}, rules) for spr in sprs)
    assert_no_higher(after, before, rules)
    targets = ({"target_mortality": rate, "target_age": age} for rate in mortalities)
    after, before = (advice(small_fit, target, rules) for target in targets)
    assert_no_higher(after, before, rules)


@settings(examples, max_examples=10)
@given(TARGETS, st.floats(0.05, 0.95), st.floats(1e-6, 1e3), st.floats(1e-6, 1e3))
def test_a_change_of_units_changes_only_the_units(small_fit, target, share, weight, number):
    first_year = small_fit.spec.settings.initial.numbers
    changes = {
        **{
            f"biology.{key}": (weight * small.WEIGHT).tolist()
            for key in ("weight", "spawning_weight")
        },
        **{f"initial.numbers.{age}": number * given.start for age, given in first_year.items()},
        "biology.eggs_per_weight": small.EGGS / weight,
        "recruitment.wild.beta": small.BETA / number,
    }
    other = scaa.fit(small_fit.spec.with_settings(changes), start=small_fit)
    before, after = (small.points(advice(fit, target, shared(share))) for fit in (small_fit, other))
    for name in before.index:
        per_recruit = weight if name.startswith(("ssbr", "yield")) else 1
        unit = weight * number if name.startswith(("ssb_", "msy", "total")) else per_recruit
        assert after[name] == approx(unit * before[name], rel=1e-6), name
