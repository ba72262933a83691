"""A small model on arbitrary numbers, with a table ready for every option."""

import numpy as np
import pandas as pd

import scaa
from scaa.problem.assembly import build_problem

MODEL = """
first_year = {first}
last_year = {last}
first_age = 2
last_age = 8

[biology]
weight = "weight.csv"
maturity = [0, 0.2, 0.6, 0.9, 1, 1, 1]
length = "length.csv"
spawning_time = 0.8
eggs_per_weight = {{ 2 = 900, 5 = 1500 }}

[mortality]
natural = {{ adult = {{ prior = {{ median = 0.2, log_sd = 0.2 }} }} }}

[recruitment.wild]
vary = {{ kind = "white_noise", sd = 0.5 }}

[fleets.net]
catch = {{ observed = "yearly.csv#catch" }}
composition = {{ observed = "ages.csv" }}

[surveys.spring]
timing = 0.3
index = {{ observed = "yearly.csv#index" }}
composition = {{ observed = "ages.csv" }}
"""
AGES = list(range(2, 9))


def write_small(folder, years=range(2001, 2013)):
    random = np.random.default_rng(1)
    index = pd.Index(years, name="year")

    def noise(*shape):
        return random.lognormal(0, 0.15, (len(index), *shape))

    def by_age(name, values, ages=AGES):
        frame = pd.DataFrame(values, index, ages)
        frame.rename(columns={ages[-1]: f"{ages[-1]}+"}).to_csv(folder / f"{name}.csv")

    by_age("weight", 0.1 * np.array(AGES) ** 1.5 * noise(7))
    by_age("length", 700 * (1 - np.exp(-0.25 * np.array(AGES))) * noise(1) ** 0.2)
    by_age("lamprey", 0.01 * np.array(AGES) * noise(1))
    counts = random.poisson(np.array([15, 60, 70, 45, 25, 2, 20]) * noise(1), (len(index), 7))
    by_age("ages", counts)
    by_age("short_ages", counts[:, 1:5], [3, 4, 5, 6])
    by_age("rounded_ages", 0.97 * counts / counts.sum(axis=1, keepdims=True))
    position = np.arange(len(index))
    yearly = {
        "catch": 5000 * noise(),
        "index": np.where(position % 5 == 2, np.nan, 3 * noise()),
        "effort": 40 * noise(),
        "some_effort": np.where(position < 4, np.nan, 40 * noise()),
        "closed": np.where(np.isin(position, [3, len(index) - 1]), 0, 5000 * noise()),
        "gaps": np.where(np.isin(position, [4, 6]), np.nan, 5000 * noise()),
        "mean_weight": 1.2 * noise(),
        "reported": 0.6 * noise(),
        "released": 900 * noise(),
        "sd": 0.3 * noise(),
        "n": np.round(40 * noise()),
    }
    pd.DataFrame(yearly, index).to_csv(folder / "yearly.csv")
    stocked = pd.Series(
        random.uniform(1e4, 3e4, len(index) + 9), range(years[0] - 9, years[-1] + 1)
    )
    stocked[years[0] - 7] = 0
    stocked.rename("recruits").rename_axis("year").to_csv(folder / "stocked.csv")
    origins = pd.DataFrame(
        random.poisson([40, 10], (len(index), 2)), index - 2, ["stocked", "wild"]
    )
    origins.rename_axis("year_class").to_csv(folder / "origins.csv")
    strains = random.uniform(0, 100, (len(index) + 12, 3)).round()
    strains = pd.DataFrame(strains, range(years[0] - 14, years[-1] - 1), ["Seneca", "Lewis", "Own"])
    strains.rename_axis("year_class").to_csv(folder / "strains.csv")
    for name, sd in (("scales", 0.8), ("otoliths", 0.4)):
        error = np.exp(-0.5 * (np.subtract.outer(AGES, AGES) + 0.2) ** 2 / sd**2)
        frame = pd.DataFrame(error / error.sum(axis=1, keepdims=True), AGES, AGES)
        frame.rename_axis("true_age").to_csv(folder / f"{name}.csv")
    numbers = np.array([400, 1500, 1400, 800, 450, 200, 250]) * noise(7)
    by_age("numbers", np.where(random.uniform(size=numbers.shape) < 0.15, np.nan, numbers))
    by_age("short_numbers", numbers[:, 1:5] / 500, [3, 4, 5, 6])
    by_age("some_sds", np.where(random.uniform(size=numbers.shape) < 0.5, np.nan, 0.3 * noise(7)))
    model = folder / "model.toml"
    model.write_text(MODEL.format(first=years[0], last=years[-1]), encoding="utf-8")
    return model


def load_small(model, changes=None):
    return scaa.load(model, settings=changes)


def somewhere(spec, seed=0):
    """The problem, a parameter vector away from its start, and that vector by name."""
    problem = build_problem(spec)
    parameters = problem.parameters
    moves = 0.1 * parameters.scale * np.random.default_rng(seed).normal(size=len(parameters.start))
    vector = np.clip(parameters.start + moves * parameters.free, parameters.lower, parameters.upper)
    return problem, vector, dict(zip(parameters.names, parameters.natural(vector), strict=True))
