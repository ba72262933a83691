"""SAM's model.cfg: its settings as they are written, and those that scaa must refuse."""

import math
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scaa.io.lowestoft.lines import Line, as_number, quoted, read_lines
from scaa.spec.errors import Collector, InputError
from scaa.spec.remarks import Remarks

Keys = NDArray[np.int64]

MAX_SETTINGS = 200
LONGEST_NAME = 80
USED = (
    *("minAge", "maxAge", "maxAgePlusGroup", "keyLogFsta", "corFlag", "keyLogFpar", "keyQpow"),
    *("keyVarF", "keyVarLogN", "keyVarObs", "obsCorStruct", "keyCorObs", "fbarRange"),
    *("stockRecruitmentModelCode", "noScaledYears", "keyScaledYears", "keyParScaledYA"),
    *("keyBiomassTreat", "obsLikelihoodFlag", "fixVarToWeight"),
)
# Setting -> the values that leave it off, and what any other asks for.
LACKING = {
    "fracMixF": ((0,), "heavy-tailed steps of F"),
    "fracMixN": ((0,), "heavy-tailed process error"),
    "fracMixObs": ((0,), "heavy-tailed observation error"),
    "predVarObsLink": ((-1,), "variances that depend on the prediction"),
    "keyXtraSd": ((), "extra SDs for some observations"),
    "stockWeightModel": ((0,), "stock weights as a latent process"),
    "catchWeightModel": ((0,), "catch weights as a latent process"),
    "matureModel": ((0,), "maturity as a latent process"),
    "mortalityModel": ((0,), "natural mortality as a latent process"),
    "keyVarLogP": ((), "indices of spawning components"),
    "logNMeanAssumption": ((0,), "a process for the mean or mode of numbers, not their median"),
    "initState": ((0,), "a density for the first year's states"),
}
# These matter only when a setting above, or a recruitment model that is refused, is on.
DEPENDENT = (
    *("constRecBreaks", "hockeyStickCurve", "keyStockWeightMean", "keyStockWeightObsVar"),
    *("keyCatchWeightMean", "keyCatchWeightObsVar", "keyMatureMean", "keyMortalityMean"),
    "keyMortalityObsVar",
)


@dataclass(frozen=True, eq=False)
class Configuration:
    """Each setting's opening line and rows. An absent one takes the caller's default."""

    name: str = "SAM's defaults"
    settings: dict[str, tuple[Line, list[Line]]] = field(default_factory=dict)
    sha256: str = ""
    _parsed: dict[str, list[list[int]]] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.settings

    def error(self, key: str, problem: str, row: int | None = None) -> InputError:
        if key not in self:
            return InputError(f"{self.name}: the default of {key} {problem}")
        opening, rows = self.settings[key]
        line = rows[row] if row is not None and row < len(rows) else opening
        return line.error(f"{key} {problem}")

    def refusal(self, key: str, value: object, meaning: str, remedy: str) -> InputError:
        return self.error(key, f"is {value}, which asks for {meaning}. scaa lacks that. {remedy}")

    def words(self, key: str, default: list[str]) -> list[str]:
        if key not in self:
            return default
        return [word.strip("\"'“”") for line in self.settings[key][1] for word in line.words]

    def _rows(self, key: str) -> list[list[int]]:
        """NA is -1: both mean none."""
        if key in self._parsed:
            return self._parsed[key]
        rows = []
        for at, line in enumerate(self.settings[key][1]):
            numbers = [as_number(word) for word in line.words]
            for word, number in zip(line.words, numbers, strict=True):
                if number is None or number % 1 > 0 or abs(number) > 1e9:
                    raise self.error(key, f"takes whole numbers, not {quoted(word)}.", at)
            rows.append([-1 if x is None or math.isnan(x) else int(x) for x in numbers])
        return self._parsed.setdefault(key, rows)

    def integers(self, key: str, default: list[int], *sizes: int) -> list[int]:
        """With `sizes`, there must be one of those numbers of values."""
        if key not in self:
            return default
        values = [value for row in self._rows(key) for value in row]
        if sizes and len(values) not in sizes:
            wanted = " or ".join(map(str, dict.fromkeys(sizes)))
            hint = "" if values else " They go on the lines below the name."
            raise self.error(key, f"has {len(values)} values, and needs {wanted}.{hint}")
        return values

    def keys(self, key: str, default: Keys, rows_are: str) -> Keys:
        """A key matrix of the default's shape. As in SAM, further columns are not used."""
        if key not in self:
            return default
        rows, (height, width) = self._rows(key), default.shape
        if len(rows) != height:
            raise self.error(key, f"has {len(rows)} rows, and needs {height}: {rows_are}.")
        for at, row in enumerate(rows):
            if len(row) < width or len(row) != len(rows[0]):
                needed = max(width, len(rows[0]))
                raise self.error(key, f"has {len(row)} values in this row, and needs {needed}.", at)
        return np.maximum(np.array(rows, dtype=np.int64).reshape(height, -1)[:, :width], -1)


def read_configuration(path: Path, errors: Collector, remarks: Remarks) -> Configuration:
    """Settings that are refused go to `errors`, since the others can still be checked."""
    lines, sha256 = read_lines(path)
    configuration = Configuration(path.name, sha256=sha256)
    rows: list[Line] | None = None
    for line in (line for line in lines if line.words):
        if line.words[0].startswith("$"):
            key = line.words[0][1:]
            if key in configuration:
                first = configuration.settings[key][0].number
                raise line.error(f"{key} is given on line {first} too. Keep one.")
            if len(key) > LONGEST_NAME:
                raise line.error(f"{quoted(key)} is too long to be the name of a setting.")
            if len(configuration.settings) == MAX_SETTINGS:
                raise line.error(f"there are more than the limit of {MAX_SETTINGS} settings.")
            configuration.settings[key] = (line, rows := [])
        elif rows is None:
            raise line.error(
                "expected a setting such as $minAge. If this is the model.cfg of the ADMB version "
                "of SAM, save the configuration again with the R package."
            )
        else:
            rows.append(line)
    if not configuration.settings:
        raise lines[-1].error("the file ends before any setting. For SAM's defaults, remove it.")
    for key in configuration.settings:
        errors.call(_refuse_if_lacking, configuration, key, remarks)
    return configuration


def _refuse_if_lacking(configuration: Configuration, key: str, remarks: Remarks) -> None:
    opening, words = configuration.settings[key][0], configuration.words(key, [])
    if not words and len(opening.words) > 1 and as_number(opening.words[1]) is not None:
        raise opening.error(f"the values of {key} go on the line below its name.")
    if key in (*USED, *DEPENDENT):
        return
    neutral, meaning = LACKING.get(key, ((-1,), ""))
    numbers = ((word, as_number(word)) for word in dict.fromkeys(words))
    on = [word for word, x in numbers if x is None or not (x in neutral or math.isnan(x))]
    if key in LACKING:
        if on:
            remedy = f"Set it to {neutral[0]}" if neutral else "Leave it empty"
            raise configuration.refusal(key, on[0], meaning, f"{remedy} to do without.")
        return
    known = {name.lower(): name for name in (*USED, *LACKING, *DEPENDENT)}
    near = get_close_matches(key.lower(), known, n=1, cutoff=0.85)
    if on or (near and known[near[0]] not in configuration):
        hint = f"Did you mean {known[near[0]]}?" if near else "Remove it to do without."
        raise opening.error(f"scaa does not know the setting {key}. {hint}")
    remarks.warn(
        "sam_unknown_setting",
        f"{configuration.name} has the setting {key}, which scaa does not know.",
        "It holds nothing but -1 or NA, and is taken to be off.",
    )
