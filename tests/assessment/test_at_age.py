"""Numbers at age as observations, through the commands, on a simulated model without states."""

import numpy as np
import pytest

import scaa
from scaa.report import figures
from tests.model.small import write_small

CATCH, SURVEY = "fleets.net.at_age", "surveys.spring.at_age"
AT_AGE = {
    "mortality.natural.adult": 0.2,
    "biology.spawning_time": None,
    "biology.f_before_spawning": 0.2,
    "biology.m_before_spawning": 0.7,
    "fleets.net": {"at_age": {"observed": "numbers.csv", "between_ages": "ar1", "weight": 2.0}},
    "surveys.spring": {
        "catchability_by_age": {"3": {}, "5": {}},
        "at_age": {"observed": "short_numbers.csv", "sd": {"same_as": f"{CATCH}.sd"}},
    },
}
TRUTH = {f"{CATCH}.sd": 0.2, f"{CATCH}.age_correlation": 0.6}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_small(tmp_path_factory.mktemp("small"), range(1981, 2013))


@pytest.fixture(scope="module")
def simulation(model):
    spec = scaa.load(model, settings=AT_AGE)
    return scaa.simulate(spec, seed=3, redraw="deviations", values=TRUTH)


@pytest.fixture(scope="module")
def fit(simulation):
    return scaa.fit(simulation.spec)


@pytest.fixture(scope="module")
def known_stock(simulation, fit):
    """A free F in each year would take up much of the error that a year's ages share."""
    others = simulation.parameters[fit.parameters.index].drop(list(TRUTH))
    return scaa.fit(simulation.spec, start=fit, hold=others.to_dict())


def test_the_simulated_sd_and_correlation_are_recovered(known_stock, tmp_path):
    fit = known_stock
    assert fit.converged
    for name, true in TRUTH.items():
        row = fit.parameters.loc[name]
        assert abs(row["estimate"] - true) < 3 * row["se"] < 0.4 * true
    scaa.save(fit, tmp_path / "fit", report=False)
    sds = scaa.open(tmp_path / "fit").dataset["at_age_sd"].max(["year", "age"])
    assert sds.values == pytest.approx([fit.parameters.at[f"{CATCH}.sd", "estimate"]] * 2)


def test_residuals_one_step_ahead_lose_the_correlation_of_ages(fit, known_stock):
    rows = scaa.residuals(known_stock).at_age.query("name == @CATCH")

    def neighbours(column):
        table = rows.pivot(index="year", columns="age", values=column)
        return table.stack().corr(table.shift(axis=1).stack())

    assert neighbours("residual") > 0.4 > 0.15 > abs(neighbours("one_step_ahead"))
    assert len(figures.plot_at_age(fit, SURVEY).axes) >= 4


def test_a_hindcast_does_not_see_the_survey_that_it_predicts(fit):
    table = fit.spec.table(f"{SURVEY}.observed")
    table.loc[2012] *= 2
    doubled = scaa.fit(fit.spec.with_tables({f"{SURVEY}.observed": table}), start=fit)
    one, other = (scaa.hindcast(each, peels=1).tables["predictions"] for each in (fit, doubled))
    assert (other["error"] - one["error"]).tolist() == pytest.approx([np.log(2)], abs=1e-4)


def test_a_slipped_cell_is_named(fit):
    table = fit.spec.table(f"{SURVEY}.observed")
    table.loc[1999, 4] *= 20
    warnings = scaa.fit(fit.spec.with_tables({f"{SURVEY}.observed": table}), start=fit).warnings
    assert any("1999 age 4 is" in text for text in warnings)


@pytest.mark.slow
def test_advice_takes_the_catch_weights_and_each_share_before_spawning(fit):
    curve = scaa.advise(fit, draws=0).per_recruit
    row, pattern = curve.iloc[len(curve) // 4], fit.array("F")[0, -1]
    fishing = row["f"] * pattern / pattern.mean()
    total = fishing + 0.2
    alive = np.exp(total - total.cumsum())
    alive[-1] /= 1 - np.exp(-total[-1])
    spawning = 0.5 * (fit.array("maturity") * fit.array("weight"))[-1]
    assert row["ssbr"] == pytest.approx(alive * np.exp(-0.2 * fishing - 0.14) @ spawning)
    assert row["yield_per_recruit"] == pytest.approx(
        2 * alive * fishing / total @ -np.expm1(-total)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({f"{SURVEY}.sd": {"same_as": "fleets.net.at_age.sdd"}}, f"Did you mean '{CATCH}.sd'"),
        ({f"{CATCH}.sd": {"same_as": f"{SURVEY}.sd"}}, "has a same_as too"),
        ({f"{CATCH}.sd_by_age": {"3": {}}}, "must start at age 2"),
        ({f"{CATCH}.age_correlation": 1.0}, "between 0 and 1"),
        ({f"{SURVEY}.ages": [2, 6]}, "no column for age 2"),
        ({"surveys.spring.catchability_by_age": {"4": {}}}, "fish of age 3, which"),
        ({"surveys.spring.catchability": 1.0}, "takes the place of"),
    ],
)
def test_mistakes_are_named(model, change, message):
    with pytest.raises(scaa.InputError, match=message):
        scaa.check(scaa.load(scaa.load(model, settings=AT_AGE), settings=change))
