"""Clean models to screen. All data made here are simulated, and without the engine."""

import numpy as np
import pandas as pd

import scaa
from scaa.assessment.simulation import with_new_tables
from scaa.spec.table import Table

KINDS = ("wild", "pulsed", "stocked")
YEARS, AGES = np.arange(1996, 2021), np.arange(1, 9)
MODEL = """
first_year = 1996
last_year = 2020
last_age = 8

[biology]
weight = "weight.csv"
maturity = "maturity.csv"

[fleets.net]
effort = "yearly.csv#effort"
catchability = { vary = { kind = "white_noise", sd = 0.2 } }
catch = { observed = "yearly.csv#catch", sd = 0.1 }
composition = { observed = "net.csv", sample_size = "yearly.csv#aged" }

[surveys.trawl]
index = { observed = "yearly.csv#index", sd = "yearly.csv#sd" }
composition = { observed = "trawl.csv" }

[advice]
target_spr = 0.4

[mortality]
natural.all = 0.2
lamprey = "lamprey.csv"
"""
WILD = '[recruitment.wild]\nvary = {{ kind = "white_noise", sd = {} }}'
STOCKED = """[recruitment.stocked]
recruits = "yearly.csv#stocked"
vary = { kind = "white_noise", sd = 0.4 }"""


def _logistic(middle, slope):
    return 1 / (1 + np.exp(-slope * (AGES - middle)))


def simulated_stock(folder, kind, seed):
    """Effort, growth and stocking drift. "pulsed" has year classes 20 times the usual."""
    random, count = np.random.default_rng([seed, KINDS.index(kind)]), len(YEARS)

    def noise(sd, shape=count):
        return random.lognormal(0, sd, shape)

    def drift(sd, most):
        trend = np.linspace(-0.5, 0.5, count) * np.log(most) * random.uniform(-1, 1)
        walk = np.cumsum(random.normal(0, sd, count))
        return np.exp(trend + walk - walk.mean())

    effort = 1000 * drift(0.12, 4) * noise(0.1)
    fishing = (random.uniform(1e-4, 4e-4) * effort * noise(0.2))[:, None] * _logistic(3, 1.5)
    lamprey = (0.06 * drift(0.15, 4) * noise(0.35))[:, None] * _logistic(4, 1)
    total = fishing + lamprey + 0.2
    stocked = np.round(2e5 * drift(0.1, 3) * noise(0.2))
    recruits = {
        "wild": 2e5 * drift(0.05, 3) * noise(0.5),
        "pulsed": 2e5 * noise(0.9) * np.where(random.random(count) < 0.08, 20, 1),
        "stocked": stocked * noise(0.4),
    }[kind]
    numbers = np.zeros(total.shape)
    numbers[0] = 2e5 * np.exp(total[0] - np.cumsum(total[0])) * noise(0.4, len(AGES))
    numbers[:, 0] = recruits
    for year in range(count - 1):
        survivors = numbers[year] * np.exp(-total[year])
        numbers[year + 1, 1:] = survivors[:-1]
        numbers[year + 1, -1] += survivors[-1]
    catch, seen = numbers * fishing / total * (1 - np.exp(-total)), numbers * _logistic(2, 1.5)
    sd, aged = random.uniform(0.2, 0.45) * noise(0.2), np.minimum(np.round(90 * noise(0.4)), 200)

    def sample(fish, sizes):
        shares = fish * noise(0.15, fish.shape)  # fish of one haul are alike
        return random.multinomial(sizes.astype(int), shares / shares.sum(axis=1, keepdims=True))

    growth = 4 * (1 - np.exp(-0.3 * AGES)) ** 3 * drift(0.02, 1.5)[:, None]
    by_age = {
        "weight": (growth * noise(0.08, total.shape)).round(3),
        "maturity": _logistic(4 * drift(0.02, 1.3)[:, None] * noise(0.05, (count, 1)), 2).round(2),
        "lamprey": lamprey.round(4),
        "net": (sample(catch, aged) / aged[:, None]).round(3),
        "trawl": sample(seen, 120 * noise(0.4)),
    }
    yearly = {
        "effort": effort.round(),
        "catch": (catch.sum(axis=1) * noise(0.1)).round(),
        "index": (1e-4 * seen.sum(axis=1) * noise(sd)).round(2),
        "sd": sd.round(3),
        "aged": aged,
        "stocked": stocked,
    }
    index = pd.Index(YEARS, name="year")
    pd.DataFrame(yearly, index).to_csv(folder / "yearly.csv")
    for name, values in by_age.items():
        pd.DataFrame(values, index, [*AGES[:-1], "8+"]).to_csv(folder / f"{name}.csv")
    origin = {"wild": WILD.format(0.6), "pulsed": WILD.format(1.2), "stocked": STOCKED}[kind]
    (folder / "model.toml").write_text(MODEL + origin, encoding="utf-8")
    return scaa.load(folder / "model.toml")


def with_creel(fit, seed=0):
    """WIIM with a simulated creel table, drawn about the kill of this fit."""
    random, years = np.random.default_rng(seed), tuple(fit.spec.years)
    kill, rate = (fit.series(f"{name}.recreational")["estimate"] for name in ("kill", "f"))
    harvest = kill * random.lognormal(0, 0.15, len(years)) / (1 + 0.45 * 0.2)
    columns = {
        "catch.observed": ("harvest", harvest),
        "catch.released": ("released", 0.2 * harvest * random.lognormal(0, 0.3, len(years))),
        "effort": ("effort", 1e7 * rate * random.lognormal(0, 0.25, len(years))),
    }
    tables = {
        f"fleets.recreational.{key}": Table(years, ("value",), values.round(), f"creel.csv#{name}")
        for key, (name, values) in columns.items()
    }
    return with_new_tables(fit.spec, tables)
