"""Wild recruits that follow the ESBI, on SIMULATED data and as a scenario of WIIM."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scaa
from scaa import InputError
from scaa.assessment.simulation import with_new_tables
from scaa.spec.table import Table
from tests.advice.small import series, warns
from tests.studies.small import YEARS, design

pytestmark = pytest.mark.slow
WILD, SENECA = "recruitment.wild", "esbi.rpi.Seneca"
TRUTH = {f"{WILD}.alpha": 3.0, f"{WILD}.beta": 2e-5, SENECA: 2.5}


def designed():
    """Stocking turns from a weak strain to a strong one."""
    classes = tuple(range(YEARS[0] - 8, YEARS[-1]))
    seneca = np.interp(classes, [2002, 2008], [0, 1])
    tables = {
        "esbi.stocking": Table(classes, ("Seneca", "Lewis"), np.column_stack([seneca, 1 - seneca])),
        "recruitment.stocked.recruits": Table(YEARS, ("value",), np.full(len(YEARS), 1e5)),
        "recruitment.origin_counts.observed": Table(
            classes[7:], ("stocked", "wild"), np.full((len(YEARS), 2), 150)
        ),
    }
    changes = {
        WILD: {
            "curve": "beverton_holt",
            "spawners": "esbi",
            "early_years": "first_year",
            "alpha": {"start": TRUTH[f"{WILD}.alpha"]},
            "beta": {"start": TRUTH[f"{WILD}.beta"]},
            "vary": {"kind": "white_noise", "sd": 0.15},
        },
        "esbi": {
            "stocking_as": "shares",
            "rpi": {"Seneca": {"prior": {"median": TRUTH[SENECA], "log_sd": 0.25}}},
            "wild_rpi": 1.0,
        },
        "initial.wild_fraction": 0.1,
        "advice.target_spr": 0.4,
    }
    return with_new_tables(design(), tables, changes)


def test_simulated_data_give_back_the_curve_and_the_rpi():
    spec, first, rows = designed(), None, []
    for seed in range(200):
        simulated = scaa.simulate(spec, seed=seed, redraw="all")
        fit = scaa.fit(simulated.spec, start=first)
        first = first or fit
        if fit.converged:
            rows.append(fit.parameters.loc[list(TRUTH)].assign(true=simulated.parameters))
    table = pd.concat(rows)
    covered = table["true"].between(table["lower"], table["upper"]).groupby("name").mean()
    error = np.log(table["estimate"] / table["true"]).groupby("name").median()
    assert len(rows) >= 190 and covered.between(0.90, 0.99).all()
    assert (error.abs() < 0.1).all()


@pytest.fixture(scope="module")
def driven(wiim_fit):
    scenario = wiim_fit.spec.settings.sensitivity.scenarios["wild_follows_esbi"]
    fit = scaa.fit(wiim_fit.spec.with_settings(scenario.set))
    assert fit.converged
    return fit


def test_the_fits_esbi_is_that_of_the_strains_with_their_uncertain_rpis(driven):
    result, own = scaa.esbi(driven), driven.series("esbi")
    totals = result.totals.set_index("year").loc[own.index]
    assert totals["esbi"].to_numpy() == approx(own["estimate"].to_numpy(), rel=1e-10)
    assert totals["upper"].to_numpy() == approx(own["upper"].to_numpy(), rel=1e-4)
    assert result.summary["rpi_origin"]["Seneca Lake"] == "estimated in the fit"
    expected = driven.parameters.at[f"{WILD}.alpha", "estimate"] * own["estimate"].to_numpy()[:-2]
    assert driven.array("recruits_expected")[-30:] == approx(expected, rel=1e-10)
    with pytest.raises(InputError, match="part of the fit"):
        scaa.esbi(driven, wild_rpi=1)
    with pytest.raises(InputError, match="part of the fit"):
        scaa.project(driven, settings={"esbi.wild_rpi": 1})


def test_the_strains_stocked_change_later_wild_recruitment(driven):
    future = scaa.project(driven, draws=0)
    esbi, wild = (
        {name: series(future, name, quantity) for name in ("baseline", "all_seneca")}
        for quantity in ("esbi", "wild_recruits")
    )
    assert wild["all_seneca"][:4] == approx(wild["baseline"][:4])  # none spawn before age 3
    gain = wild["all_seneca"][2:] / wild["baseline"][2:]
    assert gain == approx(esbi["all_seneca"][:-2] / esbi["baseline"][:-2]) and gain[-1] > 1.01
    advice = scaa.advise(driven, draws=0)
    assert advice.summary["total_limit"] > 0 and warns(advice, "cannot replace itself")
