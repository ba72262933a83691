"""SAM's key matrices, and the parameters and processes of F and numbers that they define."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from scaa.io.lowestoft.configuration import Keys
from scaa.io.lowestoft.stock import InputSet
from scaa.spec.errors import InputError

BETWEEN_AGES = {0: "independent", 1: "equal", 2: "ar1"}
CURVES = {0: None, 1: "ricker", 2: "beverton_holt"}


class SharedParameters:
    """The parameters that one setting's keys stand for. Equal keys are one parameter."""

    def __init__(self, stock: InputSet, setting: str, without_key: float | None = None) -> None:
        self.stock, self.setting = stock, setting
        self.without_key = without_key  # the fixed value that -1 means, if it is allowed
        self.names: dict[int, str] = {}

    def one(self, path: str, key: int, row: int = 0, age: int | None = None) -> Any:
        if key < 0:
            if self.without_key is None:
                raise self._needed(row, age)
            return self.without_key
        first = self.names.setdefault(int(key), path)
        return {} if first == path else {"same_as": first}

    def ranges(self, path: str, keys: Keys, ages: Sequence[int], row: int = 0) -> dict[str, Any]:
        """A parameter at the first age of each run of equal keys."""
        runs = (next(run) for _, run in groupby(zip(keys, ages, strict=True), lambda x: x[0]))
        return {str(age): self.one(f"{path}.{age}", key, row, age) for key, age in runs}

    def settings(self, path: str, keys: Keys, ages: Sequence[int], row: int = 0) -> dict[str, Any]:
        """The setting at `path` if one parameter serves all ages, and else its `by_age` form."""
        name = path.rpartition(".")[2]
        if len(set(keys.tolist())) == 1:
            return {name: self.one(path, keys[0], row, ages[0])}
        return {f"{name}_by_age": self.ranges(f"{path}_by_age", keys, ages, row)}

    def _needed(self, row: int, age: int | None) -> InputError:
        fleet = "" if self.setting == "keyVarLogN" else f" for '{self.stock.fleets[row].name}'"
        place = "in the first column" if age is None else f"at age {age}"
        problem = f"has no key{fleet} {place}. Give one of 0 or more."
        return self.stock.configuration.error(self.setting, problem, row)


def key_matrix(stock: InputSet, setting: str) -> Keys:
    """[fleet, age], from model.cfg or by SAM's default."""
    ages, catch = np.array(stock.ages), stock.fleets[0].table
    keys = np.full((len(stock.fleets), len(ages) - (setting == "keyCorObs")), -1)
    if setting == "keyLogFsta":
        caught = np.array(catch.columns)[(catch.values > 0).any(axis=0)]
        keys[0, np.isin(ages, caught)] = _two_oldest_sharing(len(caught))
    elif setting == "keyLogFpar":
        for row, survey in enumerate(stock.fleets[1:], 1):
            columns = np.isin(ages, survey.ages or ages[:1])
            keys[row, columns] = keys.max() + 1 + _two_oldest_sharing(columns.sum())
    elif setting == "keyVarF":
        keys[0] = 0
    elif setting == "keyVarObs":
        keys[:] = np.arange(len(keys))[:, None]
    rows_are = (
        f"the catch, and the {len(keys) - 1} series of {stock.files['survey'].name}. scaa lacks "
        "SAM's tag data and further catch fleets, which would each add a row"
    )
    return stock.configuration.keys(setting, keys, rows_are)


def _two_oldest_sharing(count: int) -> Keys:
    return np.minimum(np.arange(count), max(count - 2, 0))


def fished_ages(stock: InputSet) -> range:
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


def fishing_process(stock: InputSet, path: str) -> dict[str, Any]:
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
        **SharedParameters(stock, "keyVarF").settings(f"{path}.sd", spreads, ages),
    }


def population_processes(stock: InputSet) -> dict[str, Any]:
    configuration, ages = stock.configuration, stock.ages
    keys = configuration.integers("keyVarLogN", [0] + [1] * (len(ages) - 1), len(ages))
    (code,) = configuration.integers("stockRecruitmentModelCode", [0], 1)
    if code not in CURVES:
        meaning = "mean recruitment by period" if code == 3 else "another model of recruitment"
        remedy = "Use 0 (a random walk), 1 (Ricker) or 2 (Beverton-Holt)."
        raise configuration.refusal("stockRecruitmentModelCode", code, meaning, remedy)
    spreads = SharedParameters(stock, "keyVarLogN").settings(
        "numbers.all_ages.sd", np.array(keys), ages
    )
    curve = {"curve": CURVES[code], "lag": ages[0], "early_years": "first_year"}
    return {
        "numbers": {"all_ages": spreads, **({} if code else {"recruits_walk": True})},
        "recruitment": {"wild": curve if code else {}},
        "initial": {"random": True},
    }
