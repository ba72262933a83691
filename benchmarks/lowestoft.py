"""A simulated state-space stock, drawn without scaa and written as Lowestoft files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scaa.spec.table import Floats

FIRST_YEAR, TIMING = 1971, (0.125, 0.625)
F_SD, F_CORRELATION, RECRUIT_SD, SURVIVOR_SD = 0.15, 0.85, 0.5, 0.12
CATCH_SD, INDEX_SD, INDEX_CORRELATION = 0.2, (0.35, 0.3), 0.5
MEMORY = 0.9  # below a walk's 1, so that F and recruits stay in range over centuries


@dataclass(frozen=True, eq=False)
class Simulated:
    """Arrays are [year, age], from age 1. The surveys do not see the two oldest ages."""

    numbers: Floats
    natural: Floats
    weight: Floats
    maturity: Floats
    catch: Floats
    indices: list[Floats]
    report_ages: tuple[int, int]


def simulate(n_years: int, n_ages: int, seed: int = 1) -> Simulated:
    random, ages = np.random.default_rng(seed), np.arange(1, n_ages + 1)

    def errors(sd: float, correlation: float, size: int) -> Floats:
        apart = np.abs(np.subtract.outer(range(size), range(size)))
        factor = sd * np.linalg.cholesky(correlation**apart)
        return random.normal(size=(n_years, size)) @ factor.T

    def wander(steps: Floats) -> Floats:
        apart = np.subtract.outer(range(n_years), range(n_years))
        return np.tril(MEMORY ** np.abs(apart)) @ steps

    states = np.minimum(ages, n_ages - 1) - 1
    fishing = 0.35 / (1 + np.exp(2.5 - ages)) * np.exp(wander(errors(F_SD, F_CORRELATION, n_ages)))
    fishing, natural = fishing[:, states], np.full((n_years, n_ages), 0.2)
    total, survival_error = fishing + natural, np.exp(errors(SURVIVOR_SD, 0.0, n_ages))
    numbers = 1e5 * np.exp(wander(errors(RECRUIT_SD, 0.0, 1)) - 0.45 * (ages - 1))
    for year in range(1, n_years):
        survivors = numbers[year - 1] * np.exp(-total[year - 1])
        survivors[-2] += survivors[-1]
        numbers[year, 1:] = survivors[:-1] * survival_error[year, 1:]
    catch = numbers * fishing / total * -np.expm1(-total) * np.exp(errors(CATCH_SD, 0.0, n_ages))
    seen = n_ages - 2
    catchability = 1e-3 * np.minimum(ages[:seen], seen - 1) ** 0.5
    indices = [
        catchability * (numbers * np.exp(-time * total))[:, :seen] * np.exp(errors(sd, rho, seen))
        for time, sd, rho in zip(TIMING, INDEX_SD, (INDEX_CORRELATION, 0.0), strict=True)
    ]
    weight, maturity = (
        np.tile(values, (n_years, 1))
        for values in (6 * (1 - np.exp(-0.3 * ages)) ** 3, 1 / (1 + np.exp(2 * (3 - ages))))
    )
    return Simulated(numbers, natural, weight, maturity, catch, indices, (3, seen))


def rows(values: Floats) -> str:
    return "".join(" ".join(map(repr, row)) + "\n" for row in values.tolist())


def write(stock: Simulated, folder: Path) -> Path:
    """The model is SAM's default, but for correlated ages in the first survey."""
    n_years, n_ages = stock.catch.shape
    years = f"{FIRST_YEAR} {FIRST_YEAR + n_years - 1}"
    tables = {"cn": stock.catch, "nm": stock.natural, "mo": stock.maturity}
    tables |= {"sw": stock.weight, "cw": stock.weight, "pf": 0 * stock.catch, "pm": 0 * stock.catch}
    texts = {
        f"{stem}.dat": f"Simulated\n1 1\n{years}\n1 {n_ages}\n1\n{rows(values)}"
        for stem, values in tables.items()
    }
    texts["survey.dat"] = "Simulated\n102\n" + "".join(
        f"{name}\n{years}\n1 1 {time} {time}\n1 {n_ages - 2}\n"
        + rows(np.insert(index, 0, 1, axis=1))
        for name, time, index in zip(("spring", "autumn"), TIMING, stock.indices, strict=True)
    )
    gaps = np.full((3, n_ages - 1), -1)
    gaps[1, : n_ages - 3] = 0
    texts["model.cfg"] = (
        f'$obsCorStruct\n"ID" "AR" "ID"\n$keyCorObs\n{rows(gaps)}'
        f"$fbarRange\n{rows(np.array([stock.report_ages]))}"
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder
