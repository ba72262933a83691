"""Simulated samples of a lake trout stock whose true values are known."""

import numpy as np
import pandas as pd
from scipy.special import expit

GROWTH = {"linf": 853.0, "k": 0.2195, "t0": 0.6037, "cv_intercept": 0.3, "cv_slope": -0.002}
INTERCEPT, SLOPE = -19.869, 3.224
A50, SCALE = 6.2, 0.7
ALPHA, BETA = 0.015, 580.0
THETA = {2001: 0.1, 2002: 0.4, 2003: 0.25}


def mean_length(age):
    return GROWTH["linf"] * (1 - np.exp(-GROWTH["k"] * (age - GROWTH["t0"])))


def fish(n, seed=1, ages=range(2, 26)):
    """Ages fall off at Z = 0.2."""
    rng = np.random.default_rng(seed)
    abundance = np.exp(-0.2 * np.array(ages))
    age = rng.choice(ages, n, p=abundance / abundance.sum())
    year = rng.choice(list(THETA), n)
    mean = mean_length(age)
    cv = GROWTH["cv_intercept"] * np.exp(GROWTH["cv_slope"] * mean)
    length = rng.normal(mean, cv * mean).clip(30).round()
    theta = pd.Series(THETA)[year].to_numpy()
    return pd.DataFrame(
        {
            "year": year,
            "age": age,
            "length": length,
            "weight": np.exp(rng.normal(INTERCEPT + SLOPE * np.log(length), 0.1)),
            "mature": rng.binomial(1, expit((age - A50) / SCALE)),
            "wounds": rng.poisson(theta * expit(ALPHA * (length - BETA))),
        }
    )


def readings(n, seed=1):
    """Old fish are read too young, and less surely."""
    rng = np.random.default_rng(seed)
    true = rng.integers(3, 13, n)
    read = rng.normal(0.3 + 0.9 * true, 0.08 * (true + 1)).round().clip(0).astype(int)
    return pd.DataFrame({"true_age": true, "read_age": read})


def lifts(n=300, seed=1, years=6, grids=12, grid_sd=0.6):
    """Lifts with effects of month, grid and grid by month, and the true year effects."""
    rng = np.random.default_rng(seed)
    year, grid, month = (rng.integers(0, count, n) for count in (years, grids, 3))
    truth = 3 + np.sin(np.arange(years))
    log_rate = (
        truth[year]
        + np.array([-0.4, 0.1, 0.3])[month]
        + rng.normal(0, grid_sd, grids)[grid]
        + rng.normal(0, grid_sd * 0.7, (grids, 3))[grid, month]
        + rng.normal(0, 0.5, n)
    )
    effort = rng.choice([0.3, 0.49, 0.61], n)
    table = pd.DataFrame(
        {
            "year": 2001 + year,
            "month": 4 + month,
            "grid": 1700 + grid,
            "effort": effort,
            "catch": (np.exp(log_rate) * effort).round(),
        }
    )
    return table, truth
