"""Stock-recruit curves on simulated data of known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from scaa.spec.errors import InputError
from scaa.strains import esbi, stock_recruit

CURVES = {
    "proportional": lambda spawners, alpha, beta: alpha * spawners,
    "ricker": lambda spawners, alpha, beta: alpha * spawners * np.exp(-beta * spawners),
    "beverton_holt": lambda spawners, alpha, beta: alpha * spawners / (1 + beta * spawners),
}


def simulated(curve, beta, *, truth="esbi", years=200, seed=1):
    generator = np.random.default_rng(seed)
    spawners = np.exp(generator.uniform(np.log(2e4), np.log(2e6), years))
    other = spawners * generator.lognormal(0, 0.5, years)
    recruits = CURVES[curve](spawners, 0.4, beta) * generator.lognormal(0, 0.2, years)
    columns = {"esbi": other, "spawning_biomass": other, truth: spawners}
    return pd.DataFrame(columns | {"wild_recruits": recruits})


@pytest.mark.parametrize("truth", ["esbi", "spawning_biomass"])
@pytest.mark.parametrize(("curve", "beta"), [("ricker", 1.5e-6), ("beverton_holt", 4e-6)])
def test_the_true_curve_and_spawners_win(curve, beta, truth):
    best = stock_recruit(simulated(curve, beta, truth=truth)).iloc[0]
    assert (best["spawners"], best["curve"], best["rising_limb_only"]) == (truth, curve, False)
    assert best[["alpha", "beta", "sigma"]].tolist() == pytest.approx([0.4, beta, 0.2], rel=0.15)


@pytest.mark.parametrize("curve", CURVES)
def test_aic_is_that_of_a_general_optimiser(curve):
    data = simulated("beverton_holt", 4e-6, years=30)

    def objective(logs):
        alpha, beta, sigma = np.exp(logs)
        mean = np.log(CURVES[curve](data["esbi"].to_numpy(), alpha, beta))
        return -stats.norm.logpdf(np.log(data["wild_recruits"].to_numpy()), mean, sigma).sum()

    least = optimize.minimize(objective, [0, -14, 0]).fun
    row = stock_recruit(data).set_index(["spawners", "curve"]).loc["esbi", curve]
    assert row["aic"] == pytest.approx(2 * least + (4 if curve == "proportional" else 6), abs=1e-5)


@pytest.mark.parametrize(("curve", "beta"), [("proportional", 0), ("ricker", 2e-7)])
def test_the_rising_limb_is_recognised(curve, beta):
    for seed in range(5):
        table = stock_recruit(simulated(curve, beta, years=30, seed=seed))
        assert table.query("spawners == 'esbi'")["rising_limb_only"].all()


def test_too_little_data():
    with pytest.raises(InputError, match="6 or more years"):
        stock_recruit(simulated("ricker", 1e-6, years=5))


def test_a_population_driven_by_its_esbi_two_years_before(tmp_path):
    """Fish spawn once, at age 2, and nothing dies before then."""
    generator = np.random.default_rng(2)
    years = pd.Index(range(1981, 2021), name="year")
    seneca, green = generator.lognormal(9, 1, (2, len(years)))
    wild = np.full(len(years), 500.0)
    for year in range(3, len(years)):
        spawners = (2.56 * (seneca[year - 3] + wild[year - 3]) + 0.32 * green[year - 3]) / 2
        wild[year] = 0.3 * spawners * generator.lognormal(0, 0.05)
    matrices = {
        "Z": {1: 0, 2: 19, 3: 19},
        "N_wild": {1: wild, 2: [0, *wild[:-1]], 3: 0},
        "S_spawn": {1: 1, 2: 1, 3: 1},
        "Mat_WatSp": {1: 0, 2: 1, 3: 0},
    }
    for name, columns in matrices.items():
        pd.DataFrame(columns, years).to_csv(tmp_path / f"{name}.csv")
    stocking = pd.DataFrame({"year_class": years - 1, "Seneca": seneca, "Green": green})
    result = esbi(tmp_path, stocking=stocking)
    best = result.stock_recruit.iloc[0]
    assert best["spawners"] == "esbi"
    assert best[["alpha", "sigma"]].tolist() == pytest.approx([0.3, 0.05], abs=0.015)
    assert any("only the rising limb" in warning for warning in result.warnings)
    assert esbi(tmp_path, stocking=stocking, recruitment_lag=1).stock_recruit["sigma"].min() > 0.5
