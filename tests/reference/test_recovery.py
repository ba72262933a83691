"""Simulations with known truth."""

import numpy as np
import pytest

import scaa
from scaa.io.models.shipped import shipped_root
from scaa.io.tables.reading import read_series
from scaa.problem.assembly import build_problem
from tests.model.plain_model import PlainModel
from tests.model.small import write_small
from tests.reference.plain_simulation import simulate_plain

pytestmark = pytest.mark.slow


def covered(series, truth):
    return ((series["lower"] < truth) & (truth < series["upper"])).mean()


def test_the_superior_example_recovers_its_truth():
    fit = scaa.fit(scaa.load("superior"))
    assert fit.converged and fit.warnings == [*fit.spec.settings.notes]
    assert "simulated" in fit.warnings[0]
    for quantity in ("ssb", "recruits", "abundance"):
        truth = read_series(f"{shipped_root()}/data/superior_simulated/truth.csv#{quantity}")
        assert covered(fit.series(quantity), truth) >= 0.85


def catch(**more):
    return {"observed": "yearly.csv#catch", "sd": 0.05, **more}


def aged(table="ages.csv", **more):
    errors = {"1983": "scales.csv", "2000": "otoliths.csv"}
    return {
        "observed": table,
        "sample_size": 900,
        "sample_size_cap": 600,
        "ageing_error": errors,
    } | more


def survey(**more):
    return {"timing": 0.3, "index": {"observed": "yearly.csv#index", "sd": 0.08}} | more


CONSENT_DECREE = {
    "mortality.lamprey": "lamprey.csv",
    "mortality.natural.adult.prior": {
        "pauly": {"length_cm": 90, "growth_rate": 0.15, "temperature": 5}
    },
    "recruitment.stocked": {"recruits": "stocked.csv", "vary": {"kind": "white_noise", "sd": 0.2}},
    "recruitment.wild.vary": {"kind": "random_walk", "sd": 0.5, "tune_sd": True},
    "initial": {"tied": {"6": 5}, "zero_from_age": 8, "wild_fraction": 0.5},
    "fleets": {
        "net": {
            "effort": "yearly.csv#effort",
            "catchability": {"vary": {"kind": "white_noise", "sd": 0.15}},
            "selectivity": {
                "curve": "double_logistic",
                "normalise": "reference_first_year",
                "reference": 5,
                "inflection": {"vary": {"kind": "quadratic", "until": 2005}},
            },
            "catch": catch(
                mean_weight="yearly.csv#mean_weight", fraction_reported="yearly.csv#reported"
            ),
            "composition": aged(),
        },
        "angling": {
            "gap_years": {"1987": [1986, 1988], "1989": [1988]},
            "released_fraction": {"2": 0.8, "4": 0.1},
            "release_mortality": 0.4,
            "selectivity": {
                "reference": 7,
                "inflection": {"vary": {"kind": "blocks", "years": [1998]}},
            },
            "catch": catch(observed="yearly.csv#gaps"),
            "composition": aged(),
        },
    },
    "surveys": {
        "all": survey(
            selectivity={"reference": 6, "inflection": {"vary": {"kind": "linear"}}},
            composition=aged("short_ages.csv", older="pooled"),
        ),
        "wild": survey(origin="wild", selectivity={"same_as": "all"}, composition=aged()),
    },
}


def test_all_consent_decree_options_together_recover_the_truth(tmp_path):
    spec = scaa.load(write_small(tmp_path, range(1983, 2013)), settings=CONSENT_DECREE)
    parameters, random = build_problem(spec).parameters, np.random.default_rng(1836)
    truth = dict(zip(parameters.names, parameters.natural(parameters.start), strict=True))
    for name in np.array(parameters.names)[parameters.deviation]:
        truth[name] = random.normal(0, 0.15 if "catchability" in name else 0.2)
    known = {
        "mortality.natural.adult": 0.18,
        "fleets.net.catchability": 0.005,
        "fleets.net.selectivity.inflection": 3.0,
        "fleets.net.selectivity.inflection.vary[linear]": 0.06,
        "fleets.net.selectivity.inflection.vary[quadratic]": -0.0015,
        "fleets.net.selectivity.slope": 2.0,
        "fleets.net.selectivity.descending_inflection": 7.0,
        "fleets.net.selectivity.descending_slope": 1.0,
        "fleets.angling.selectivity.inflection": 4.0,
        "fleets.angling.selectivity.inflection.vary[1998]": 0.8,
        "surveys.all.selectivity.inflection": 3.0,
        "surveys.all.selectivity.inflection.vary[linear]": 0.02,
        "surveys.all.catchability": 1e-4,
        "surveys.wild.catchability": 2e-4,
    }
    plain = PlainModel(spec, truth | known)
    fit = scaa.fit(simulate_plain(plain, random))
    assert fit.converged, fit.warnings
    found = fit.parameters.loc[list(known)]
    assert (abs(found["estimate"] - list(known.values())) < 3 * found["se"]).all()
    ssb = np.array([plain.spawners(year, plain.ages) for year in plain.years])
    assert covered(fit.series("ssb"), ssb) >= 0.9
    np.testing.assert_allclose(fit.series("ssb")["estimate"], ssb, rtol=0.25)

    steps = fit.parameters["estimate"].filter(like="recruitment.wild.vary[")
    tuned = fit.summary["tuned_sd"]["recruitment.wild.vary"]
    assert tuned == pytest.approx(steps.std(), rel=1e-4)
    assert tuned < 0.2  # the true SD: penalised steps are shrunk, so tuning errs low
