"""`scaa assess` on other programs' files. tools/assess_cases.py runs it on all of them."""

import pytest

import scaa
from scaa.studies.study import read_study
from tools.assess_cases import SMALLEST, cases, faults

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def assessed(shared, tmp_path_factory):
    done = {}

    def assess(name):
        if name not in done:
            done[name] = scaa.assess(
                cases(shared)[name], tmp_path_factory.mktemp("case"), **SMALLEST
            )
        return done[name]

    return assess


@pytest.mark.parametrize("name", ["asap/simple_example", "sam/ice_herring"])
def test_no_step_fails_or_warns_of_a_setting_that_was_not_given(assessed, name):
    result = assessed(name)
    assert result.converged and list(faults(result.folder)) == []
    idle = {key for key, step in result.summary["steps"].items() if step["status"] != "done"}
    assert idle == {"esbi", "bridge"}


def test_a_state_space_models_default_profile_is_of_a_fixed_effect(assessed):
    result = assessed("sam/ice_herring")
    study, parameters = read_study(result.folder / "profile"), result.fit.problem.parameters
    assert not parameters.random[parameters.positions[study.summary["parameter"]]]
    assert study.runs["change"].min() == pytest.approx(0, abs=1e-5)
    assert study.summary["se_profile"] == pytest.approx(study.summary["se_hessian"], rel=0.05)
    assert "better_optimum" not in {each.code for each in study.findings}


@pytest.mark.parametrize("name", ["initial.numbers.4", "fleets.catch.f_at_age[2000,5]"])
def test_a_profile_of_a_random_effect_is_refused(assessed, name):
    with pytest.raises(scaa.InputError, match="is a random effect"):
        scaa.profile(assessed("sam/ice_herring").fit, parameter=name)


def test_studies_say_where_they_take_random_effects_as_known(assessed):
    def codes(name, step):
        return {each.code for each in read_study(assessed(name).folder / step).findings}

    for step, code in (
        ("selftest", "selftest_keeps_random_effects"),
        ("influence", "influence_leave_out_rough"),
    ):
        assert code in codes("sam/ice_herring", step) - codes("asap/simple_example", step)
