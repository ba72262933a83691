"""Write the tutorial's SIMULATED samples, and the truth behind them. No real lake is meant.

    python simulate.py [FOLDER] [SEED]

This uses nothing from scaa, so that the truth is an independent check on it.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import fsolve
from scipy.special import expit
from scipy.stats import norm

YEARS = np.arange(2010, 2025)
STOCKING_YEARS = np.arange(1980, 2025)
AGES = np.arange(1, 61)  # long enough to need no plus group
NATURAL = np.select([AGES == 1, AGES == 2], [0.9, 0.5], 0.18)
MATURITY = expit((AGES - 6.0) / 0.7)
SELECTIVITY = {
    "angling": expit(1.6 * (AGES - 4.8)) * (AGES >= 3),
    "gillnet": expit(2.0 * (AGES - 4.0)) * (AGES >= 3),
    "survey": expit(1.5 * (AGES - 4.2)) * (AGES >= 2),
}
CATCHABILITY = {"angling": 1.0e-6, "gillnet": 1.5e-4}  # per angler hour; per km of net
LENGTH_CV, SURVEY_TIME, HARVEST_TIME, SPAWNING_TIME = 0.1, 0.35, 0.5, 0.833
RELEASED, RELEASE_MORTALITY, REPORTED = 0.3, 0.45, 0.9  # released is per fish kept
TARGET, TARGET_AGE, ANGLING_SHARE = 0.40, 5, 0.6


def mean_length(age):
    return 850 * (1 - np.exp(-0.22 * (age - 0.1)))


def weight(length):
    return np.exp(-19.6 + 3.18 * np.log(length))


def wounds(length, theta):
    return theta * expit(0.015 * (length - 580))


def lamprey_mortality(theta):
    """[age]: what killed fish in the year before a spring with these wounds."""
    length = mean_length(AGES + 1)[:, None] * (1 + LENGTH_CV * norm.ppf(np.linspace(0.005, 0.995)))
    survival = np.select([length < 520, length < 640], [0.35, 0.45], 0.55)
    return np.mean(wounds(length, theta) * (1 - survival) / survival * (length >= 420), axis=1)


def sample_fish(rng, year, at_age, count, season):
    age = rng.choice(AGES, count, p=at_age / at_age.sum())
    length = rng.normal(1, LENGTH_CV, count) * mean_length(age + season)
    mass = weight(length) * rng.lognormal(0, 0.1, count)
    columns = {"year": year, "age": age, "length": length.round(), "weight": mass.round(3)}
    return pd.DataFrame(columns).astype({"length": int, "age": "Int64"})


def survey_samples(rng, year, numbers, theta, grids):
    fish = sample_fish(rng, year, numbers, 150, 0.0)
    fish["sex"] = rng.choice(["F", "M"], len(fish))
    fish["mature"] = rng.binomial(1, MATURITY[fish["age"].to_numpy(int) - 1])
    fish["wounds"] = rng.poisson(wounds(fish["length"], theta))
    fish.loc[rng.random(len(fish)) < 0.2, "age"] = pd.NA  # measured, but not aged
    grid = np.repeat(np.arange(len(grids)), 3)
    effort = rng.choice([0.5, 0.6, 0.7], len(grid))
    rate = 2e-4 * numbers.sum() * np.exp(grids[grid] + rng.normal(0, 0.4, len(grid)))
    lifts = {
        "year": year,
        "grid": 101 + grid,
        "effort": effort,
        "catch": rng.poisson(rate * effort),
    }
    return fish, pd.DataFrame(lifts)


def ssbr(mortality):
    alive = np.exp(-(np.cumsum(mortality) - mortality) - SPAWNING_TIME * mortality)
    return np.sum(alive * 0.5 * MATURITY * weight(mean_length(AGES + SPAWNING_TIME)))


def true_advice(numbers, lamprey, recent):
    """The limits that someone who knew the stock exactly would set."""
    counted = {"angling": 1 / (1 + RELEASED * RELEASE_MORTALITY), "gillnet": REPORTED}
    target = ssbr(np.where(AGES >= TARGET_AGE, -np.log(1 - TARGET), NATURAL))
    mass = weight(mean_length(AGES + HARVEST_TIME))

    def outcome(intensities):
        fishing = {
            name: f * SELECTIVITY[name] for name, f in zip(counted, intensities, strict=True)
        }
        total = NATURAL + lamprey + sum(fishing.values())
        dying = numbers * (1 - np.exp(-total)) / total
        return ssbr(total), {
            name: counted[name] * (dying * mass) @ fishing[name] for name in counted
        }

    def errors(intensities):
        achieved, limits = outcome(intensities)
        return achieved / target - 1, limits["angling"] / sum(limits.values()) - ANGLING_SHARE

    limits = outcome(fsolve(errors, [0.1, 0.1]))[1]
    return {"ssbr": ssbr(recent), "ssbr_target": target, "limits": limits}


def simulate(seed=1):
    """File name -> table, and the truth."""
    rng = np.random.default_rng(seed)
    yearlings = rng.uniform(250, 400, len(STOCKING_YEARS)).round() * 1000
    fingerlings = rng.choice([0, 50_000, 100_000], len(STOCKING_YEARS))
    stocked = yearlings + 0.4 * np.concatenate([[0], fingerlings[:-1]])
    recruits = stocked * rng.lognormal(0, 0.3, len(stocked))
    theta = rng.uniform(0.04, 0.12, len(stocked) + 1)
    grids = rng.normal(0, 0.25, 8)
    rows = {name: [] for name in ("survey_fish", "lifts", "angling_fish", "gillnet_fish")}
    creel, gillnet, lampreys, totals = [], [], [], []
    numbers = np.zeros(len(AGES))
    for index, year in enumerate(STOCKING_YEARS):
        numbers[0] = recruits[index]
        phase = max(year - YEARS[0], 0) / len(YEARS)
        effort = {
            "angling": round(rng.lognormal(np.log(70_000 * (1 + phase)), 0.1), -2),
            "gillnet": round(rng.lognormal(np.log(1100 * (1 - 0.7 * phase)), 0.15)),
        }
        fishing = {
            name: CATCHABILITY[name] * effort[name] * rng.lognormal(0, 0.15) * SELECTIVITY[name]
            for name in effort
        }
        lampreys.append(lamprey_mortality(theta[index + 1]))
        totals.append(total := NATURAL + lampreys[-1] + sum(fishing.values()))
        kill = {name: numbers * f / total * (1 - np.exp(-total)) for name, f in fishing.items()}
        if year in YEARS:
            present = numbers * SELECTIVITY["survey"] * np.exp(-SURVEY_TIME * total)
            fish, lifts = survey_samples(rng, year, present, theta[index], grids)
            rows["survey_fish"].append(fish)
            rows["lifts"].append(lifts)
            for name in kill:
                rows[f"{name}_fish"].append(sample_fish(rng, year, kill[name], 60, HARVEST_TIME))
            kept = (
                kill["angling"].sum() * rng.lognormal(0, 0.1) / (1 + RELEASED * RELEASE_MORTALITY)
            )
            creel.append((year, int(effort["angling"]), round(kept), round(kept * RELEASED)))
            mass = kill["gillnet"] @ weight(mean_length(AGES + HARVEST_TIME))
            reported = round(mass * REPORTED * rng.lognormal(0, 0.1))
            gillnet.append(
                (year, effort["gillnet"], reported, round(mass / kill["gillnet"].sum(), 2))
            )
        numbers = np.concatenate([[0], (numbers * np.exp(-total))[:-1]])
    tables = {name: pd.concat(parts) for name, parts in rows.items()}
    tables["creel"] = pd.DataFrame(creel, columns=["year", "hours", "harvest", "released"])
    tables["gillnet"] = pd.DataFrame(gillnet, columns=["year", "km", "yield_kg", "mean_weight_kg"])
    for name, fish in (("yearlings", yearlings), ("fingerlings", fingerlings)):
        table = pd.DataFrame({"year": STOCKING_YEARS, "reef": fish.astype(int)})
        tables[name] = table[table["year"] >= YEARS[0] - 1]
    truth = true_advice(numbers, np.mean(lampreys[-3:], axis=0), np.mean(totals[-3:], axis=0))
    return tables, truth


def write(folder, seed=1):
    tables, truth = simulate(seed)
    (folder / "simulated").mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / "simulated" / f"{name}.csv", index=False, lineterminator="\n")
    rounded = json.loads(json.dumps(truth), parse_float=lambda text: float(f"{float(text):.5g}"))
    text = json.dumps(rounded, indent=2) + "\n"
    (folder / "simulated" / "truth.json").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent, *map(int, sys.argv[2:]))
