"""SAM's processes of F, numbers and recruits, as settings."""

from typing import Any

import numpy as np

from scaa.io.lowestoft.keys import Shared, key_matrix
from scaa.io.lowestoft.stock import Stock

BETWEEN_AGES = {0: "independent", 1: "equal", 2: "ar1"}
CURVES = {0: None, 1: "ricker", 2: "beverton_holt"}


def fished_ages(stock: Stock) -> range:
    """Those with a state of F."""
    configuration, keys = stock.configuration, key_matrix(stock, "keyLogFsta")
    if (keys[1:] >= 0).any():
        remedy = "Only the first row may have states."
        raise configuration.refusal("keyLogFsta", "set for a survey", "more catch fleets", remedy)
    ages = np.array(stock.ages)[keys[0] >= 0].tolist()
    if not ages:
        raise configuration.error("keyLogFsta", "has no state of F: every key is -1.", 0)
    if ages[-1] - ages[0] >= len(ages):
        meaning = "an age without F between ages that have it"
        raise configuration.refusal("keyLogFsta", "-1 inside its row", meaning, "Give it a key.")
    return range(ages[0], ages[-1] + 1)


def fishing_process(stock: Stock, path: str) -> dict[str, Any]:
    configuration, fished = stock.configuration, fished_ages(stock)
    flags = configuration.integers("corFlag", [2])
    if len(flags) != 1 or flags[0] not in BETWEEN_AGES:
        meanings: dict[tuple, str] = {(3,): "separable F", (4,): "a correlation fixed at 0.99"}
        meaning = meanings.get(tuple(flags), "more catch fleets" if flags[1:] else "another model")
        value = " ".join(map(str, flags)) or "empty"
        raise configuration.refusal("corFlag", value, meaning, "Use one of 0, 1 and 2.")
    keys = key_matrix(stock, "keyLogFsta")[0]
    first = np.nonzero((keys >= 0) & (np.diff(keys, prepend=-1) != 0))[0]
    states, between_ages = keys[first].tolist(), BETWEEN_AGES[flags[0]]
    in_order = set(np.diff(states).tolist()) in ({1}, {-1}, set())
    if len(set(states)) < len(states) or (between_ages == "ar1" and not in_order):
        raise configuration.refusal(
            "keyLogFsta",
            " ".join(map(str, keys)),
            "states of F that do not follow the ages",
            "Number them 0, 1, 2 and so on, with only neighbouring ages sharing one.",
        )
    ages = (first + stock.ages[0]).tolist()
    spreads = key_matrix(stock, "keyVarF")[0, first]
    return {
        "kind": "random_walk",
        "ages": ages,
        **({"last_age": fished[-1]} if fished[-1] < stock.ages[-1] else {}),
        "between_ages": between_ages if len(ages) > 1 else "independent",
        **Shared(stock, "keyVarF").settings(f"{path}.sd", spreads, ages),
    }


def population_processes(stock: Stock) -> dict[str, Any]:
    configuration, ages = stock.configuration, stock.ages
    keys = configuration.integers("keyVarLogN", [0] + [1] * (len(ages) - 1), len(ages))
    (code,) = configuration.integers("stockRecruitmentModelCode", [0], 1)
    if code not in CURVES:
        meaning = "mean recruitment by period" if code == 3 else "another model of recruitment"
        remedy = "Use 0 (a random walk), 1 (Ricker) or 2 (Beverton-Holt)."
        raise configuration.refusal("stockRecruitmentModelCode", code, meaning, remedy)
    spreads = Shared(stock, "keyVarLogN").settings("numbers.all_ages.sd", np.array(keys), ages)
    curve = {"curve": CURVES[code], "lag": ages[0], "early_years": "first_year"}
    return {
        "numbers": {"all_ages": spreads, **({} if code else {"recruits_walk": True})},
        "recruitment": {"wild": curve if code else {}},
        "initial": {"random": True},
    }
