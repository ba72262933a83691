"""A small simulated stock with known SDs, projected here without the engine."""

import numpy as np
import pandas as pd

import scaa

YEARS, AGES = np.arange(1981, 2021), np.arange(1, 5)
RECRUITMENT_SD, SURVIVAL_SD = 0.6, 0.2
MODEL = """
first_year = 1981
last_year = 2020
last_age = 4

[biology]
weight = [0.2, 0.6, 1.2, 2.0]
maturity = [0, 0.3, 0.9, 1]

[mortality]
natural = { all = { start = 0.25, fixed = true } }
process_error = { kind = "white_noise", random = true }

[recruitment.wild]
vary = { kind = "white_noise", random = true }

[fleets."Nëts/traps 1"]
effort = "yearly.csv#effort"
catchability = { vary = { kind = "constant" } }
selectivity = { curve = "fixed", values = [0.2, 0.6, 1, 1] }
catch = { observed = "yearly.csv#catch", sd = 0.05 }
composition = { observed = "ages.csv", sample_size = 1000, sample_size_cap = 1000 }

[surveys.spring]
catchability = 0.001
selectivity = { curve = "fixed", values = [1, 1, 1, 1] }
index = { observed = "yearly.csv#index", sd = 0.05 }

# It has no data, so that its parameters can be given priors to follow.
[surveys.idle]
catchability = 1

[surveys.idle.selectivity]
curve = "double_logistic"
inflection = 2
slope = 1
descending_inflection = 4
descending_slope = 1
"""


def simulated_stock(folder, seed, survival_sd=SURVIVAL_SD):
    """The spec of one simulated data set, and the true abundance by year."""
    random = np.random.default_rng(seed)
    effort = random.uniform(10, 40, len(YEARS))
    fishing = 0.01 * effort[:, None] * [0.2, 0.6, 1, 1]
    total = fishing + 0.25
    numbers = np.zeros(total.shape)
    numbers[0, 1:] = [7e4, 4e4, 5e4]
    for year in range(len(YEARS)):
        numbers[year, 0] = 1e5 * random.lognormal(0, RECRUITMENT_SD)
        survivors = numbers[year] * np.exp(random.normal(-total[year], survival_sd))
        if year + 1 < len(YEARS):
            numbers[year + 1, 1:] = survivors[:-1]
            numbers[year + 1, -1] += survivors[-1]
    catch = numbers * fishing / total * (1 - np.exp(-total))
    errors = random.lognormal(0, 0.05, (2, len(YEARS)))
    yearly = {
        "effort": effort,
        "catch": catch.sum(axis=1) * errors[0],
        "index": 0.001 * numbers.sum(axis=1) * errors[1],
    }
    index = pd.Index(YEARS, name="year")
    pd.DataFrame(yearly, index).to_csv(folder / "yearly.csv")
    aged = random.multinomial(1000, catch / catch.sum(axis=1, keepdims=True))
    pd.DataFrame(aged, index, ["1", "2", "3", "4+"]).to_csv(folder / "ages.csv")
    (folder / "model.toml").write_text(MODEL, encoding="utf-8")
    return scaa.load(folder / "model.toml"), numbers.sum(axis=1)
