"""An ASAP3 file as a spec of the one engine. docs/learn/admb-and-asap.md says what becomes what."""

import hashlib
import math
import os
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from scaa.inputs.aligning import spans
from scaa.io.asap.compositions import proportions
from scaa.io.asap.fields import read_fields
from scaa.io.asap.parameters import Document, as_curve, as_parameter, log_sd
from scaa.io.text import decode, read_bytes
from scaa.spec.errors import Collector, InputError
from scaa.spec.remarks import Remarks
from scaa.spec.settings.parsing import parse_settings
from scaa.spec.spec import Spec
from scaa.spec.table import Floats, Table

LIMIT = 15.0  # ASAP's bound on log deviations
ADDED_TO_CATCH = 1e-5
NO_CAP = 1e9
MAX_BYTES = 5_000_000  # many times the largest assessment's file


def read_asap(path: Path) -> Spec:
    content = read_bytes(path, MAX_BYTES)
    translator = Translator(read_fields(decode(content, str(path)), str(path)), path)
    settings = parse_settings(translator.document(), str(path))
    hashes = {path.name: hashlib.sha256(content).hexdigest()}
    findings = tuple(translator.remarks.findings)
    return Spec(settings, translator.tables, hashes=hashes, findings=findings)


class Translator:
    def __init__(self, file: SimpleNamespace, path: Path) -> None:
        self.file, self.path = file, path
        self.years = tuple(range(file.first_year, file.first_year + file.n_years))
        self.tables: dict[str, Table] = {}
        self.names = _gear_names(file)
        self.remarks = Remarks()
        if file.lost_step:
            headline = "The ASAP file's numbers do not follow its headings."
            self.remarks.warn("asap_headings", headline, file.lost_step.strip())
        # ASAP cannot let F fall to zero, and without any catch it gives nonsense in trying to.
        caught = file.landings[:, :, -1].any(axis=0) | file.discards[:, :, -1].any(axis=0)
        self.idle_years = np.array(self.years)[~caught].tolist()
        if self.idle_years:
            self.remarks.warn(
                "asap_year_without_catch",
                f"Nothing was caught in {spans(self.idle_years)}, so F is zero wherever landings "
                "are.",
                "ASAP instead fits the zeros as lognormal data, which distorts the other years. "
                f"For its result, set each fleet's catch.added_constant = {ADDED_TO_CATCH}.",
                setting=f"fleets.{self.names[0]}.catch.added_constant"
                if file.n_fleets == 1
                else None,
                years=self.idle_years,
            )

    def document(self) -> Document:
        file = self.file
        indices = np.nonzero(file.uses_index)[0].tolist()
        with Collector() as errors:
            fleets = {self.names[at]: errors.call(self._fleet, at) for at in range(file.n_fleets)}
            surveys = {
                self.names[file.n_fleets + at]: errors.call(self._survey, at) for at in indices
            }
        self._name_what_is_not_run()
        off = [name for name in self.names[file.n_fleets :] if name not in surveys]
        if off:
            headline = f"The ASAP file switches off these indices: {', '.join(off)}."
            self.remarks.warn("asap_data_left_out", headline, severity="minor")
        curves = {
            f"block_{block}": as_curve(
                file, file.block_type[block - 1], file.block_settings[block - 1]
            )
            for block in np.unique(file.block_of).tolist()
        }
        return {
            "name": file.title[:120] or self.path.stem,
            "first_year": self.years[0],
            "last_year": self.years[-1],
            "first_age": 1,
            "last_age": file.n_ages,
            "biology": self._biology(),
            "mortality": {"natural_table": self._by_age("mortality.natural_table", file.natural)},
            "recruitment": {"wild": self._recruitment()},
            "initial": self._initial(),
            "fleets": fleets,
            "surveys": surveys,
            "curves": curves,
            "report": {
                "ages": file.report_ages.tolist(),
                "weighting": ("none", "numbers", "biomass")[file.report_weighting - 1],
                "numbers_unit": "input units",
                "biomass_unit": "input units",
            },
        }

    def _name_what_is_not_run(self) -> None:
        file = self.file
        for is_on, what, command in (
            (file.projects, "a projection", "project"),
            (file.samples, "MCMC", "sample"),
        ):
            if is_on:
                self.remarks.warn(
                    "asap_step_not_run",
                    f"The ASAP file asks for {what}, and its settings for that are not used.",
                    f"Use `scaa {command}`.",
                )
        # ADMB reads it by itself, and ASAP then overwrites it with the guesses unless told not to.
        if file.ignores_guesses and os.path.isfile(self.path.with_name("asap3.pin")):
            self.remarks.warn(
                "asap_data_left_out",
                "asap3.pin is left out, though the ASAP file ignores its own guesses.",
                "ASAP would take its starting values, and those of fixed parameters, from it.",
            )

    def _by_age(self, path: str, values: Floats, first_age: int = 1) -> str:
        ages = tuple(range(first_age, first_age + values.shape[1]))
        plus_group = ages[-1] == self.file.n_ages
        self.tables[path] = Table(self.years, ages, values, self.path.name, plus_group=plus_group)
        return self.path.name

    def _yearly(self, path: str, values: Floats) -> str:
        self.tables[path] = Table(self.years, ("value",), values, self.path.name)
        return self.path.name

    def _weight(self, path: str, number: int, needed: Any = True) -> str:
        """Where a weight is not `needed`, a missing-value code such as -999 does no harm."""
        if not 1 <= number <= self.file.n_weights:
            raise InputError(f"{self.path}: {path} is weight matrix {number}, and there is none.")
        weights = self.file.weights[number - 1]
        return self._by_age(path, np.where(needed, weights, np.maximum(weights, 0)))

    def _within(self, ages: list[int]) -> Any:
        return np.isin(np.arange(1, self.file.n_ages + 1), range(ages[0], ages[1] + 1))

    def _biology(self) -> Document:
        file = self.file
        maturity, spawning_weight = file.maturity, file.weights[file.weight_of[-2] - 1]
        spawning_weight = np.where(maturity > 0, spawning_weight, np.maximum(spawning_weight, 0))
        if file.is_fecundity or maturity.max() > 1:
            spawning_weight = maturity if file.is_fecundity else maturity * spawning_weight
            maturity = np.ones_like(maturity)
        return {
            "weight": self._weight("biology.weight", file.weight_of[-1]),
            "maturity": self._by_age("biology.maturity", maturity),
            "spawning_weight": self._by_age("biology.spawning_weight", spawning_weight),
            "spawning_time": file.spawning_time,
            "female_fraction": 1.0,
        }

    def _recruitment(self) -> Document:
        file, estimates = self.file, self.file.estimates
        vary: Document = {"kind": "constant"}
        if estimates["recruitment"]:
            vary = {
                "kind": "white_noise",
                "sum_to_zero": True,
                "limit": LIMIT,
                "emphasis": file.recruitment_lambda,
                "sd": self._yearly("recruitment.wild.vary.sd.table", log_sd(file.recruitment_cv)),
            }
        scale_bounds = (math.exp(-1), math.exp(200))
        return {
            "curve": "steepness",
            "lag": 1,
            "early_years": "first_year",
            "unfished_is": "recruits" if file.scale_is_recruits else "spawners",
            "unfished": as_parameter(
                file,
                file.scale_guess,
                estimates["scale"],
                scale_bounds,
                math.exp(99.5),
                file.scale_penalty,
            ),
            "steepness": as_parameter(
                file,
                file.steepness_guess,
                estimates["steepness"],
                (0.20001, 1.0),
                0.600005,
                file.steepness_penalty,
            ),
            "vary": vary,
            "penalise_log_expected": file.constants and estimates["recruitment"],
        }

    def _initial(self) -> Document:
        file, estimated = self.file, self.file.estimates["first_numbers"]
        guesses = file.numbers_guess.tolist()
        numbers = {
            str(age): {
                "start": guess,
                "lower": guess / math.exp(LIMIT),
                "upper": guess * math.exp(LIMIT),
            }
            if estimated and guess > 0
            else guess
            for age, guess in enumerate(guesses[1:], 2)
        }
        if empty := [int(age) for age in numbers if not numbers[age]]:
            self.remarks.warn(
                "asap_empty_cohort",
                f"The guess of first-year numbers is zero at age {spans(empty)}, so, as in ASAP, "
                "those cohorts have no fish.",
                setting="initial.numbers",
                ages=empty,
            )
        emphasis, cv = file.first_numbers_penalty
        if not (estimated and emphasis):
            return {"numbers": numbers}
        penalty = {"sd": float(log_sd(cv)), "emphasis": emphasis, "penalise_log_expected": True}
        if not file.equilibrium_centre:
            penalty |= {"centre": "start", "recruits": guesses[0]}
        return {"numbers": numbers, "penalty": penalty}

    def _walk(self, estimated: bool, penalty: tuple[Floats, Floats], index: int) -> Document:
        if not estimated:
            return {"kind": "constant"}
        emphasis, sd = float(penalty[0][index]), float(log_sd(penalty[1][index]))
        walk = {"kind": "random_walk", "limit": LIMIT, "emphasis": emphasis}
        return walk | ({"sd": sd} if emphasis else {})

    def _fleet(self, index: int) -> Document:
        file, path = self.file, f"fleets.{self.names[index]}"
        blocks = file.block_of[index]
        starts = np.nonzero(np.diff(blocks, prepend=0))[0]
        intensity = as_parameter(
            file,
            file.f_guess[index],
            file.estimates["first_f"],
            (math.exp(-15), math.exp(2)),
            math.exp(-6.5),
            (file.first_f_penalty[0][index], file.first_f_penalty[1][index]),
        )
        intensity["vary"] = self._walk(file.estimates["f_steps"], file.f_steps_penalty, index)
        fleet: Document = {
            "selectivity": {"blocks": {str(self.years[i]): f"block_{blocks[i]}" for i in starts}},
            "intensity": intensity,
            "maximum_f": max(file.maximum_f, 1e-12),
        }
        parts = [("landings", "catch", "composition")]
        if file.released[index].any():
            fleet["released_fraction"] = self._by_age(
                f"{path}.released_fraction", file.released[index]
            )
            fleet["release_mortality"] = float(file.release_mortality[index])
            parts.append(("discards", "discards", "discard_composition"))
        elif (file.discards[index, :, -1] > 0).any():
            self.remarks.warn(
                "asap_data_left_out",
                f"Fleet {self.names[index]} has discards but releases no fish, so, as in ASAP, "
                "its discards do not affect the fit.",
                setting=f"{path}.released_fraction",
            )
        ages = [int(file.fleet_first_age[index]), int(file.fleet_last_age[index])]
        for offset, (field, key, composition_key) in enumerate(parts):
            rows = getattr(file, field)[index]
            fleet[key] = {
                "observed": self._yearly(f"{path}.{key}.observed", rows[:, -1]),
                "weight": self._weight(
                    f"{path}.{key}.weight", file.weight_of[2 * index + offset], self._within(ages)
                ),
                "sd": self._yearly(
                    f"{path}.{key}.sd.table", log_sd(getattr(file, f"{field}_cv")[index])
                ),
                "ages": ages,
                "added_constant": 0.0 if key == "catch" and self.idle_years else ADDED_TO_CATCH,
                "emphasis": float(getattr(file, f"{field}_lambda")[index]),
            }
            at_age = rows[:, ages[0] - 1 : ages[1]]
            sampled = (rows[:, -1] > 0) & (at_age.sum(axis=1) != 0)
            sizes = getattr(file, f"{field}_size")[index]
            fleet |= self._composition(path, composition_key, at_age, sampled, sizes, ages[0])
        return fleet

    def _composition(
        self, gear: str, key: str, at_age: Floats, sampled: Any, sizes: Floats, first_age: int
    ) -> Document:
        path = f"{gear}.{key}"
        if at_age.shape[1] < 2:
            return {}
        ages, used = tuple(range(first_age, first_age + at_age.shape[1])), sampled & (sizes > 0)
        counts = Table(self.years, ages, at_age, str(self.path))
        shares = proportions(path, counts, sampled, sizes, self.remarks)
        if not used.any():
            return {}
        return {
            key: {
                "observed": self._by_age(f"{path}.observed", shares, first_age),
                "sample_size": self._yearly(f"{path}.sample_size", np.where(used, sizes, 0.0)),
                "sample_size_cap": NO_CAP,
                "added_constant": 0.0,
                "older": "dropped",
            }
        }

    def _index_rows(self, index: int, name: str) -> Floats:
        """[year, column], NaN in the years that are missing."""
        given = self.file.index_rows[index]
        given = given[given[:, 1] > 0]
        positions = np.clip(given[:, 0], -1, 1e6).astype(int) - self.years[0]
        if ((positions < 0) | (positions >= len(self.years))).any() or (
            np.diff(positions) <= 0
        ).any():
            raise InputError(
                f"{self.path}: the years of index {name} must rise, each be there once, and lie "
                f"within {spans(self.years)}."
            )
        rows = np.full((len(self.years), given.shape[1]), np.nan)
        rows[positions] = given
        return rows

    def _survey(self, index: int) -> Document:
        file, name = self.file, self.names[self.file.n_fleets + index]
        path, rows = f"surveys.{name}", self._index_rows(index, name)
        ages = [int(file.index_first_age[index]), int(file.index_last_age[index])]
        if not 1 <= ages[0] <= ages[1] <= file.n_ages:
            raise InputError(f"{self.path}: index {name} has ages {ages}; use 1 to {file.n_ages}.")
        catchability = as_parameter(
            file,
            file.q_guess[index],
            file.estimates["first_q"],
            (math.exp(-30), math.exp(5)),
            math.exp(-12.5),
            (file.first_q_penalty[0][index], file.first_q_penalty[1][index]),
        )
        if file.estimates["q_steps"]:
            walk = self._walk(True, file.q_steps_penalty, index)
            catchability["vary"] = walk | {"observed_years_only": True}
        month, lender = float(file.month[index]), file.borrows[index]
        if lender > file.n_fleets:
            raise InputError(
                f"{self.path}: index {name} is linked to fleet {lender}; there is none."
            )
        survey: Document = {
            "timing": "mean" if month == -1 else (month - 1) / 12,
            "catchability": catchability,
            "selectivity": {"same_as": self.names[lender - 1]}
            if lender > 0
            else as_curve(file, file.index_type[index], file.index_settings[index]),
            "index": {
                "observed": self._yearly(f"{path}.index.observed", rows[:, 1]),
                "sd": self._yearly(
                    f"{path}.index.sd.table", np.where(rows[:, 1] > 0, log_sd(rows[:, 2]), np.nan)
                ),
                "ages": ages,
                "emphasis": float(file.index_lambda[index]),
            },
        }
        if file.fits_ages[index]:
            at_age = rows[:, 2 + ages[0] : 3 + ages[1]]
            sampled = at_age.sum(axis=1) > 0
            survey |= self._composition(path, "composition", at_age, sampled, rows[:, -1], ages[0])
        for key, in_weight in (
            ("index", file.index_in_weight),
            ("composition", file.ages_in_weight),
        ):
            if key in survey and in_weight[index]:
                needed = (rows[:, 1:2] > 0) & self._within(ages)
                survey[key]["weight"] = self._weight(
                    f"{path}.{key}.weight", file.index_weight_of[index], needed
                )
        return survey


def _gear_names(file: SimpleNamespace) -> list[str]:
    """The file's own names where it has them all, made fit for dotted keys."""
    plain = [f"fleet_{number + 1}" for number in range(file.n_fleets)]
    plain += [f"index_{number + 1}" for number in range(file.n_indices)]
    if len(file.names) != len(plain):
        return plain
    names: list[str] = []
    for given, fallback in zip(file.names, plain, strict=True):
        name = re.sub(r"[^\w-]+", "_", given).strip("_")[:60] or fallback
        while name in names:
            name = f"{name[:60]}_{fallback}" if not name.endswith(fallback) else f"{name}_"
        names.append(name)
    return names
