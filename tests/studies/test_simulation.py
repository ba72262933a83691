import numpy as np
import pytest

import scaa
from scaa.api.studies import selftest
from scaa.assessment.simulation import NOTE, simulate
from scaa.inputs.reading import read_inputs
from tests.studies.small import CATCH, FLEET_AGES, M, design


def test_simulated_data_keep_the_design_and_say_what_they_are(wiim_fit):
    simulated = simulate(wiim_fit, seed=3)
    real, drawn = wiim_fit.problem.inputs, read_inputs(simulated.spec)
    assert NOTE in simulated.spec.settings.notes
    for name, total in real.totals.items():
        assert (drawn.totals[name].used == total.used).all()
        assert (drawn.totals[name].observed != total.observed)[total.used].all()
    for name, data in real.compositions.items():
        assert (drawn.compositions[name].sample_size == data.sample_size).all()
    sampled = real.recruits.origin_counts.sum(axis=1)
    assert (drawn.recruits.origin_counts.sum(axis=1) == sampled).all()
    assert simulated.truth["true"].to_numpy() == pytest.approx(wiim_fit.timeseries["estimate"])
    assert simulate(wiim_fit, seed=3).spec.to_document() == simulated.spec.to_document()


def test_catches_scatter_about_baranovs_equation():
    simulated = simulate(design().with_settings({f"{CATCH}.sd": 1e-9}), values={M: 0.4})
    ages = np.arange(1, 8)
    selectivity = 1 / (1 + np.exp(-1.8 * (ages - 3)))
    fishing = 0.3 * selectivity / selectivity.max()
    total = fishing + 0.4
    first_year = np.sum(1e5 * 0.65 ** (ages - 1) * fishing / total * (1 - np.exp(-total)))
    assert simulated.spec.table(f"{CATCH}.observed").iloc[0, 0] == pytest.approx(first_year)


def test_a_fractional_sample_size_is_fitted_as_the_fish_that_were_drawn():
    spec = simulate(design().with_settings({f"{FLEET_AGES}.sample_size_scale": 0.126})).spec
    data = read_inputs(spec).compositions[FLEET_AGES]
    assert (data.sample_size == 13).all()
    assert 13 * data.proportions == pytest.approx(np.round(13 * data.proportions))


def test_redrawn_priors_scatter_about_the_truth():
    specs = [simulate(design(), seed=i, redraw="all", values={M: 0.5}).spec for i in range(40)]
    logs = np.log([spec.settings.mortality.natural["all"].prior.median / 0.5 for spec in specs])
    assert abs(logs.mean()) < 0.05
    assert logs.std() == pytest.approx(0.1, rel=0.35)


def test_bad_requests_are_refused(small):
    with pytest.raises(scaa.InputError, match="Did you mean 'deviations'"):
        simulate(small, redraw="deviation")
    with pytest.raises(scaa.InputError, match="no parameter 'M'"):
        simulate(small, values={"M": 0.2})


def test_a_selftest_scores_each_replicate_against_its_own_truth(small):
    study = selftest(small, replicates=4, redraw="all", seed=7)
    simulated = simulate(small, seed=np.random.default_rng([7, 3]), redraw="all")
    row = study.runs.set_index("run").loc["replicate_3"]
    assert row["ssb"] == pytest.approx(scaa.fit(simulated.spec).series("ssb").at[2020, "estimate"])
    assert row["ssb_true"] == simulated.truth.query("quantity == 'ssb'")["true"].iloc[-1]
    errors = study.runs["ssb"] / study.runs["ssb_true"] - 1
    assert study.summary["bias"]["ssb"] == pytest.approx(errors.median())
    assert study.summary["coverage"]["ssb"] == study.runs["ssb_covered"].mean()


@pytest.mark.slow
def test_intervals_cover_terminal_spawning_biomass(small):
    """Only with everything redrawn does theory promise 95%."""
    summary = selftest(small, replicates=200, redraw="all").summary
    assert summary["n_converged"] == 200
    assert 0.90 <= summary["coverage"]["ssb"] <= 0.99
    assert abs(summary["bias"]["ssb"]) < 0.05


@pytest.mark.slow
def test_a_selftest_exposes_intervals_that_are_too_narrow(small):
    names = [*small.labels["total"], *small.labels["composition"]]
    spec = small.spec.with_settings({f"{name}.emphasis": 16 for name in names})
    study = selftest(scaa.fit(spec), replicates=30)
    assert study.summary["coverage"]["ssb"] < 0.75
    found = {each.code: each for each in study.findings}
    assert "less than chance explains" in found["selftest_coverage"].message
    assert found["emphasis_not_one"].severity == "serious"
