"""SAM's key matrices, with their defaults, and as parameters of ranges of ages."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from scaa.io.lowestoft.configuration import Keys
from scaa.io.lowestoft.stock import Stock
from scaa.spec.errors import InputError


class Shared:
    """The parameters that one setting's keys stand for. Equal keys are one parameter."""

    def __init__(self, stock: Stock, setting: str, without_key: float | None = None) -> None:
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


def key_matrix(stock: Stock, setting: str) -> Keys:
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
