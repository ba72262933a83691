"""Every state of a creel table between empty and full. All harvest and effort are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scaa
from scaa.inputs.aligning import spans
from scaa.studies.hindcast import withheld

ANGLING = "fleets.recreational"
YEARS = np.arange(1986, 2018)
EFFORT = 1e6 * (1 + 0.5 * np.sin(YEARS / 4))
ALL, NONE = YEARS > 0, YEARS < 0


def filled(spec, effort, harvest=np.nan):
    columns = {"effort": effort, "catch.observed": harvest}
    return spec.with_tables(
        {f"{ANGLING}.{key}": pd.Series(values, YEARS) for key, values in columns.items()}
    )


def only(chosen, values):
    return np.where(chosen, values, np.nan)


def series(fit, quantity):
    return fit.series(quantity)["estimate"].to_numpy()


def test_one_effort_value_gives_the_fit_of_the_empty_table(released_wiim_fit):
    empty = released_wiim_fit
    fit = scaa.fit(filled(empty.spec, only(YEARS == 2017, 1e6)))
    assert series(fit, "f.recreational")[-1] == pytest.approx(0.07, abs=0.005)
    assert series(fit, "ssb")[-1] == pytest.approx(1058e3, rel=1e-3)
    assert any("level of F unknown in 1986-2017" in warning for warning in fit.warnings)
    other = scaa.fit(filled(empty.spec, only(YEARS == 1993, 3.0)), start=fit)
    for each in (fit, other):
        assert each.converged
        np.testing.assert_allclose(series(each, "f_report"), series(empty, "f_report"), rtol=1e-3)
        np.testing.assert_allclose(each.series("ssb"), empty.series("ssb"), rtol=0.005)


def test_a_fit_saved_before_effort_was_linked_opens_and_asks_for_a_refit():
    old = scaa.open(Path(__file__).parents[1] / "faults" / "partly_filled_fit")
    assert old.objective == pytest.approx(7393.5169) and len(old.series("ssb")) == 15
    assert "Fit the model again" in old.warnings[0]
    for command in (scaa.simulate, scaa.retro):
        with pytest.raises(scaa.InputError, match="Fit the model again"):
            command(old)
    new = scaa.fit(old.spec, start=old)
    assert new.converged and not any("again" in warning for warning in new.warnings)

    # Drawn priors keep their emphasis, and drawn deviations bring effort that agrees with them.
    drawn = scaa.simulate(new, redraw="all", seed=1)
    assert drawn.spec.settings.fleets["net"].intensity.prior.emphasis == 1
    true = drawn.parameters
    steps = true[[f"fleets.net.intensity.vary[{year}]" for year in range(2007, 2019)]]
    effort = drawn.spec.table("fleets.net.effort").iloc[:, 0]
    walked = true["fleets.net.intensity"] * np.exp(steps.sum())
    assert true["fleets.net.catchability"] * effort[2018] == pytest.approx(walked, rel=1e-9)


@pytest.fixture(scope="module")
def creel(wiim_fit):
    """By seed, a stock fished twice as hard as the prior says: its truth, and a way to fit it."""
    estimates = wiim_fit.parameters["estimate"]
    known = estimates[~estimates.index.str.startswith(f"{ANGLING}.intensity")].to_dict()
    known |= {f"{ANGLING}.catchability": 2e-7}
    largest = scaa.fit(filled(wiim_fit.spec, EFFORT))  # its programs serve most other states

    def stock(seed):
        random = np.random.default_rng(seed)
        noise = {f"{ANGLING}.catchability.vary[{year}]": random.normal(0, 0.3) for year in YEARS}
        drawn = scaa.simulate(filled(wiim_fit.spec, EFFORT, 1.0), values=known | noise, seed=seed)
        harvest = drawn.spec.table(f"{ANGLING}.catch.observed").iloc[:, 0].to_numpy()

        def fit(with_effort, with_harvest):
            cells = only(with_effort, EFFORT), only(with_harvest, harvest)
            return scaa.fit(filled(drawn.spec, *cells), start=largest)

        return drawn.truth.groupby("quantity")["true"].agg(list), fit

    return stock


@pytest.mark.slow
def test_effort_alone_tells_the_course_of_f_in_any_unit(creel):
    truth, fit = creel(1)
    empty, effort = fit(NONE, NONE), fit(ALL, NONE)
    errors = [
        np.log(series(each, "f.recreational") / truth["f.recreational"]) for each in (empty, effort)
    ]
    assert errors[1].std() < errors[0].std()
    assert f"{ANGLING}.intensity.prior" in effort.components
    thousands = scaa.fit(filled(effort.spec, EFFORT / 1000), start=effort)
    np.testing.assert_allclose(series(thousands, "ssb"), series(effort, "ssb"), rtol=1e-5)


@pytest.mark.slow
def test_the_last_cell_changes_little_and_a_full_table_assumes_nothing(creel):
    fit = creel(1)[1]
    full = fit(ALL, ALL)
    last = full.series("ssb").iloc[-1]
    assert not any(name.startswith(f"{ANGLING}.intensity") for name in full.labels["parameter"])
    assert not any("recreational has" in warning for warning in full.warnings)
    for year in (1986, 2000, 2017):
        for other in (fit(ALL, year != YEARS), fit(year != YEARS, ALL)):
            assert abs(series(other, "ssb")[-1] - last["estimate"]) < 0.5 * last["se"]
    assert withheld(full, 2015, 2016).settings.fleets["recreational"].intensity.prior is None


@pytest.mark.slow
@pytest.mark.exhaustive
def test_any_cells_give_a_sensible_fit_that_says_what_is_missing(creel):
    random, covered = np.random.default_rng(0), []
    for seed in range(2, 102):
        truth, fit = creel(seed)
        effort, harvest = (
            random.permutation(len(YEARS)) < random.choice([0, 1, 2, 5, 16, 28, 31, 32])
            for _ in range(2)
        )
        found = fit(effort, harvest)
        assert found.converged
        text, blank = " ".join(found.warnings), YEARS[~effort & ~harvest].tolist()
        assert (f"recreational has no catch or effort data in {spans(blank)}" in text) == any(blank)
        assert ("effort alone" in text) == (effort & ~harvest).any()
        last = found.series("ssb").iloc[-1]
        covered.append(last["lower"] < truth["ssb"][-1] < last["upper"])

        # One more year of effort, where there is no catch to scale it, hardly moves the stock.
        if blank:
            more = fit(effort | (random.choice(blank) == YEARS), harvest)
            assert abs(series(more, "ssb")[-1] - last["estimate"]) < 0.5 * last["se"]
    # The prior on F is wrong by a factor of 2 here, so 95% is not to be expected.
    assert np.mean(covered) >= 0.85
