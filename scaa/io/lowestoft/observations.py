"""SAM's catches and surveys, as the settings of a fleet and of surveys."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from scaa.io.lowestoft.configuration import Keys
from scaa.io.lowestoft.keys import SharedParameters, fished_ages, key_matrix
from scaa.io.lowestoft.stock import InputSet
from scaa.spec.errors import Collector
from scaa.spec.table import Table

FLEET = "catch"
BETWEEN_AGES = {"ID": "independent", "AR": "ar1", "US": "unstructured"}
# keyBiomassTreat -> what the index measures, the file of its weights, and whether keyQpow acts.
MEASURES = {
    0: ("spawning_biomass", None, True),
    1: ("catch", "cw", False),
    2: ("fishable_biomass", "cw", True),
    5: ("abundance", "sw", False),
    6: ("abundance", None, False),
    10: ("fishing_mortality", None, False),
}


class Observations:
    """Tables stand in the settings where their names will. A `row` is a fleet's position."""

    def __init__(self, stock: InputSet) -> None:
        self.stock, self.configuration = stock, stock.configuration
        fleets, configuration = len(stock.fleets), stock.configuration
        meanings = {"keyVarObs": None, "keyCorObs": None, "keyLogFpar": 1.0, "keyQpow": 1.0}
        self.shared = {
            name: SharedParameters(stock, name, fixed) for name, fixed in meanings.items()
        }
        default = [-1 if series.ages else 0 for series in stock.fleets]
        with Collector() as errors:
            self.keys = {name: errors.call(key_matrix, stock, name) for name in meanings}
            with errors.attempt():
                self.structures = self._words("obsCorStruct", "ID")
                for word in sorted(set(self.structures) - set(BETWEEN_AGES)):
                    problem = f'is "{word}". Use "ID", "AR" or "US".'
                    raise configuration.error("obsCorStruct", problem)
            errors.call(self._require_lognormal)
            with errors.attempt():
                self.variances = (self._flags("fixVarToWeight", [0]) * fleets)[:fleets]
            with errors.attempt():
                self.treatments = configuration.integers("keyBiomassTreat", default, fleets)
            self.plus_groups = self._plus_groups()

    def _require_lognormal(self) -> None:
        for word in sorted(set(self._words("obsLikelihoodFlag", "LN")) - {"LN"}):
            meaning = "proportions and a total" if word == "ALN" else "another likelihood"
            raise self.configuration.refusal("obsLikelihoodFlag", f'"{word}"', meaning, 'Use "LN".')

    def _words(self, key: str, default: str) -> list[str]:
        fleets = len(self.stock.fleets)
        words = self.configuration.words(key, [default] * fleets)
        if len(words) != fleets:
            raise self.configuration.error(key, f"has {len(words)} values, and needs {fleets}.")
        return [default if word == "NA" else word for word in words]

    def _flags(self, key: str, default: list[int]) -> list[int]:
        flags = self.configuration.integers(key, default, 1, len(self.stock.fleets))
        for flag in set(flags) - {0, 1}:
            raise self.configuration.error(key, f"is {flag}, and can be only 0 or 1.")
        return flags

    def _plus_groups(self) -> list[int]:
        reaches = [int(self.stock.ages[-1] in series.ages) for series in self.stock.fleets]
        flags = self._flags("maxAgePlusGroup", reaches)
        for series, flag in zip(self.stock.fleets, flags, strict=False):
            if self.stock.ages[-1] in series.ages and flag != flags[0]:
                problem = f"differs between the catch and '{series.name}', which reaches maxAge."
                raise self.configuration.error("maxAgePlusGroup", problem)
        return flags + reaches[len(flags) :]

    def _keys(self, setting: str, row: int, ages: Sequence[int]) -> Keys:
        return self.keys[setting][row, np.array(ages, dtype=int) - self.stock.ages[0]]

    def _by_age(self, setting: str, path: str, row: int, ages: Sequence[int]) -> dict[str, Any]:
        return self.shared[setting].settings(path, self._keys(setting, row, ages), ages, row)

    def _at_age(self, path: str, row: int, ages: Sequence[int]) -> dict[str, Any]:
        def cut(table: Table) -> Table:
            values = table.values[:, np.isin(table.columns, ages)]
            return replace(table, columns=tuple(ages), values=values)

        pooled = self.plus_groups[row] and (row > 0 or ages[-1] == self.stock.ages[-1])
        observed = replace(cut(self.stock.fleets[row].table), plus_group=bool(pooled))
        section = {"observed": observed, **self._by_age("keyVarObs", f"{path}.sd", row, ages)}
        if weights := self.stock.observation_weights(row):
            if self.variances[row]:
                section["known_sd"] = cut(replace(weights, values=np.sqrt(weights.values)))
            else:
                section["relative_weight"] = cut(weights)
        structure = self.structures[row] if len(ages) > 1 else "ID"
        if structure == "AR" and (self._keys("keyCorObs", row, ages[:-1]) < 0).all():
            structure = "ID"
            self.stock.remarks.warn(
                "sam_setting_without_effect",
                f"obsCorStruct is \"AR\" for '{self.stock.fleets[row].name}', but keyCorObs has no "
                "key for it. As in SAM, its ages are then independent.",
                setting=f"{path}.between_ages",
            )
        if structure != "ID":
            section["between_ages"] = BETWEEN_AGES[structure]
        if structure == "AR":
            section |= self._by_age("keyCorObs", f"{path}.age_correlation", row, ages[:-1])
        return section

    def catch(self) -> dict[str, Any]:
        stock, path, series = self.stock, f"fleets.{FLEET}.at_age", self.stock.fleets[0]
        ages = [age for age in series.ages if age in fished_ages(stock)]
        if not ages:
            raise self.configuration.error("keyLogFsta", "gives no F to any age of the catch.", 0)
        if (series.table.values[:, ~np.isin(series.ages, ages)] > 0).any():
            stock.remarks.warn(
                "numbers_left_out",
                f"Only ages {ages[0]}-{ages[-1]} of {series.table.source} are used: keyLogFsta "
                "gives the others no F, though some were caught.",
                setting=f"{path}.observed",
                ages=set(series.ages) - set(ages),
            )
        section = self._at_age(path, 0, ages) | self._scaling(path, ages)
        if "cw" in stock.files:
            section["weight"] = stock.catch_weights(fitted=False)
        return section

    def _scaling(self, path: str, ages: Sequence[int]) -> dict[str, Any]:
        configuration, stock = self.configuration, self.stock
        (number,) = configuration.integers("noScaledYears", [0], 1)
        years = configuration.integers("keyScaledYears", [])
        if len(years) != number and number:
            raise configuration.error(
                "noScaledYears", f"is {number}, and keyScaledYears has {len(years)}."
            )
        if not number:
            if years:
                stock.remarks.warn(
                    "sam_setting_without_effect",
                    "noScaledYears is 0, so as in SAM keyScaledYears has no effect.",
                    setting=f"{path}.scaling",
                    years=years,
                )
            return {}
        for year in years:
            if year not in stock.fleets[0].table.rows or years.count(year) > 1:
                problem = f"has {year}. Name years of the catch, each once."
                raise configuration.error("keyScaledYears", problem)
        if "keyParScaledYA" not in configuration:
            raise configuration.error("noScaledYears", f"is {number}, and needs keyParScaledYA.")
        default = np.full((number, len(stock.ages)), -1)
        keys = configuration.keys("keyParScaledYA", default, "one for each scaled year")
        shared, found = SharedParameters(stock, "keyParScaledYA", 1.0), dict[str, Any]()
        # Earliest first, so that a retrospective peel keeps the parameters that others share.
        for year in sorted(years):
            row = keys[years.index(year), np.isin(stock.ages, ages)]
            if len(set(row.tolist())) > 1:
                ranges = shared.ranges(f"{path}.scaling_by_age.{year}", row, ages)
                found.setdefault("scaling_by_age", {})[str(year)] = ranges
            elif row[0] >= 0:
                value = shared.one(f"{path}.scaling.{year}", row[0])
                found.setdefault("scaling", {})[str(year)] = value
        return found

    def surveys(self, fbar: list[int]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        with Collector() as errors:
            for row, series in enumerate(self.stock.fleets[1:], 1):
                if (code := self.treatments[row]) >= 0 and series.ages:
                    problem = f"is {code} for '{series.name}', which has ages. Set it to -1."
                    errors.add(self.configuration.error("keyBiomassTreat", problem))
                name = _label(series.name, row, [FLEET, *found])
                path = f"surveys.{name}"
                with errors.attempt():
                    found[name] = (
                        self._survey(path, row) if series.ages else self._index(path, row, fbar)
                    )
        return found

    def _survey(self, path: str, row: int) -> dict[str, Any]:
        ages = self.stock.fleets[row].ages
        keys = self._keys("keyLogFpar", row, ages)
        catchability = self.shared["keyLogFpar"].ranges(f"{path}.catchability_by_age", keys, ages)
        section = self._at_age(f"{path}.at_age", row, ages)
        if (self._keys("keyQpow", row, ages) >= 0).any():
            section |= self._by_age("keyQpow", f"{path}.at_age.power", row, ages)
        timing = self.stock.fleets[row].timing
        return {"timing": timing, "catchability_by_age": catchability, "at_age": section}

    def _index(self, path: str, row: int, fbar: list[int]) -> dict[str, Any]:
        stock, series, code = self.stock, self.stock.fleets[row], self.treatments[row]
        if code not in MEASURES:
            value, remedy = f"{code} for '{series.name}'", "Use 0, 1, 2, 5, 6 or 10."
            meaning = "total catch or landings as data" if code in (3, 4) else "another index"
            raise self.configuration.refusal("keyBiomassTreat", value, meaning, remedy)
        measures, weight, has_power = MEASURES[code]

        def first(setting: str, key: str) -> Any:
            return self.shared[setting].one(f"{path}.{key}", self.keys[setting][row, 0], row)

        def yearly(table: Table, power: float = 1.0) -> Table:
            return replace(table, columns=("value",), values=table.values**power)

        index = {"observed": yearly(series.table), "measures": measures}
        index["sd"] = spread = first("keyVarObs", "index.sd")
        if (weights := stock.observation_weights(row)) and self.variances[row]:
            index["known_sd"] = yearly(weights, 0.5)
        elif weights:
            spread["table"] = yearly(
                replace(weights, values=np.nan_to_num(weights.values, nan=1)), -0.5
            )
            spread |= {} if "same_as" in spread else {"start": 0.5}
        if self.keys["keyQpow"][row, 0] >= 0:
            if has_power:
                index["power"] = first("keyQpow", "index.power")
            else:
                stock.remarks.warn(
                    "sam_setting_without_effect",
                    f"As in SAM, keyQpow has no effect on '{series.name}'.",
                    setting=f"{path}.index.power",
                )
        if weight == "cw" and "cw" not in stock.files:
            raise self.configuration.error("keyBiomassTreat", f"is {code}, which needs cw.dat.")
        if weight:
            index["weight"] = stock.catch_weights(True) if weight == "cw" else stock.biology("sw")
        survey = {"catchability": first("keyLogFpar", "catchability"), "index": index}
        if measures == "fishing_mortality":
            index["ages"] = fbar
        elif measures == "fishable_biomass":
            survey["timing"] = 0.5
        elif measures == "abundance":
            survey |= {"timing": series.timing, "selectivity": {"curve": "fixed", "values": 1.0}}
        return survey


def _label(title: str, row: int, taken: list[str]) -> str:
    """A survey's title as a name that settings can hold."""
    stem = "".join(c if c.isprintable() and c != "." else "_" for c in title)[:70].strip()
    stem = stem or f"survey {row}"
    names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
    return next(name for name in names if name.lower() not in map(str.lower, taken))
