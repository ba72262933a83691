"""Writes the simulated tables of models/superior.toml:  python tools/simulate_superior.py

Plain NumPy, sharing no code with scaa. No number here was observed in any lake.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[1] / "data" / "superior_simulated"
YEARS, AGES = np.arange(1985, 2020), np.arange(3, 16)
NATURAL_MORTALITY = 0.175
random = np.random.default_rng(1985)


def logistic(inflection: float | np.ndarray, slope: float) -> np.ndarray:
    return 1 / (1 + np.exp(-slope * (AGES - inflection)))


def at_reference(curve: np.ndarray, age: int) -> np.ndarray:
    return curve / curve[..., age == AGES]


def noise(sd: float | np.ndarray) -> np.ndarray:
    return np.exp(sd * random.normal(size=len(YEARS)))


def write(name: str, values: object, columns: object = None, rows: str = "year") -> None:
    index = pd.Index(AGES if rows in ("age", "true_age") else YEARS, name=rows)
    frame = pd.DataFrame(values, index, columns).dropna(how="all")
    if columns is not None:
        frame = frame.rename(columns={frame.columns[-1]: f"{frame.columns[-1]}+"})
    frame.to_csv(FOLDER / f"{name}.csv", float_format="%.6g", lineterminator="\n")


def ageing_error(cv: float) -> np.ndarray:
    error = np.exp(-0.5 * ((AGES - AGES[:, None]) / (cv * AGES[:, None])) ** 2).round(4)
    return error / error.sum(axis=1, keepdims=True)


def write_ages(name: str, caught: np.ndarray, errors: np.ndarray, oldest: int, fish: int) -> None:
    read = np.einsum("yt,ytr->yr", caught, errors)
    bins = np.column_stack([read[:, oldest > AGES], read[:, oldest <= AGES].sum(axis=1)])
    counts = random.multinomial(fish, bins / bins.sum(axis=1, keepdims=True))
    write(f"{name}_ages", counts, AGES[oldest >= AGES])


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    elapsed = YEARS - YEARS[0]
    weight = (6.5 * (1 - np.exp(-0.15 * AGES)) ** 3).round(3)
    maturity = logistic(8.0, 1.2).round(3)
    lamprey = ((0.03 + 0.09 * np.exp(-elapsed / 10)) * noise(0.25))[:, None] * logistic(7.0, 0.7)
    lamprey = lamprey.round(4)
    net_effort = (900 * (1 + 0.6 * np.cos(elapsed / 6)) * noise(0.1)).round()
    angler_effort = (60_000 * (1 + elapsed / 30) * noise(0.1)).round()

    inflection = 5.0 + 0.04 * np.minimum(elapsed, 2010 - YEARS[0])
    net = at_reference(logistic(inflection[:, None], 1.8) * (1 - logistic(10.0, 0.6)), 7)
    net_f = (2e-4 * net_effort * noise(0.15))[:, None] * net
    angler_f = (8e-7 * angler_effort * noise(0.15))[:, None] * at_reference(logistic(6.0, 1.4), 10)
    total = NATURAL_MORTALITY + lamprey + net_f + angler_f

    numbers = np.zeros(total.shape)
    numbers[:, 0] = 200_000 * np.cumprod(noise(0.2))
    numbers[0, 1:] = 180_000 * np.exp(-0.4 * (np.minimum(AGES[1:], 11) - 3))
    for year in range(len(YEARS) - 1):
        survivors = numbers[year] * np.exp(-total[year])
        numbers[year + 1, 1:] = survivors[:-1]
        numbers[year + 1, -1] += survivors[-1]
    dying = numbers * (1 - np.exp(-total)) / total

    scales, otoliths = ageing_error(0.09), ageing_error(0.05)
    errors = np.where((YEARS < 2000)[:, None, None], scales, otoliths)
    write("ageing_scales", scales, AGES, "true_age")
    write("ageing_otoliths", otoliths, AGES, "true_age")
    write("biology", {"weight_kg": weight, "maturity": maturity}, rows="age")
    write("lamprey_mortality", lamprey, AGES)

    kill = net_f * dying
    mean_weight = (kill @ weight / kill.sum(axis=1)).round(3)
    reported = np.where(YEARS < 2000, 0.8, 0.95)
    landed = (kill.sum(axis=1) * noise(0.15) * mean_weight * reported).round()
    columns = {"yield_kg": landed, "mean_weight_kg": mean_weight, "fraction_reported": reported}
    write("commercial", columns | {"effort": net_effort})
    write_ages("commercial", kill, errors, 15, 150)
    harvest = angler_f * dying
    write(
        "recreational",
        {"harvest": (harvest.sum(axis=1) * noise(0.15)).round(), "effort": angler_effort},
    )
    write_ages("recreational", harvest, errors, 15, 100)

    for name, timing, catchability, selectivity, oldest in (
        ("spring", 0.33, 6e-5, at_reference(logistic(6.5, 1.5), 10), 15),
        ("summer", 0.6, 3e-5, at_reference(logistic(3.5, 2.0) * (1 - logistic(8.0, 0.7)), 5), 12),
    ):
        caught = catchability * selectivity * numbers * np.exp(-timing * total)
        se = random.uniform(0.12, 0.25, len(YEARS)).round(3)
        write(f"{name}_index", {"log_cpue": np.log(caught.sum(axis=1) * noise(se)), "se": se})
        write_ages(name, caught, errors, oldest, 200)

    spawners = 0.5 * (numbers * np.exp(-0.8 * total)) @ (maturity * weight)
    write("truth", {"ssb": spawners, "recruits": numbers[:, 0], "abundance": numbers.sum(axis=1)})


if __name__ == "__main__":
    main()
