"""ASAP's own estimates (asap3.par), under our parameter names."""

import re

import numpy as np

from scaa.io.asap.fields import read_fields
from scaa.io.text import read_text


def asap_estimates(case, spec):
    file = read_fields(read_text(case / "asap3.dat"), case.name)
    entries = re.findall(r"^# (\w+)(?:\[\d+\])?:\s*([^#]*)", read_text(case / "asap3.par"), re.M)
    par = {}
    for name, numbers in entries:
        par.setdefault(name, []).extend(map(float, numbers.split()))
    par = {name: iter(numbers) for name, numbers in par.items()}
    years, values = list(spec.years), {}

    def curve(path, kind, numbers):
        if kind == 1:
            values.update({f"{path}.ages.{age}": next(numbers) for age in spec.ages})
        for limb in ("", "descending_")[: kind - 1]:
            values[f"{path}.{limb}inflection"] = next(numbers)
            values[f"{path}.{limb}slope"] = 1 / next(numbers)

    for block, kind in enumerate(file.block_type, 1):
        curve(f"curves.block_{block}", kind, par["sel_params"])
    for fleet in spec.settings.fleets:
        path = f"fleets.{fleet}.intensity"
        values[path] = np.exp(next(par["log_Fmult_year1"]))
        values.update({f"{path}.vary[{year}]": next(par["log_Fmult_devs"]) for year in years[1:]})
    values.update({f"recruitment.wild.vary[{y}]": next(par["log_recruit_devs"]) for y in years})
    for age, guess in zip(spec.ages[1:], file.numbers_guess[1:], strict=True):
        values[f"initial.numbers.{age}"] = guess * np.exp(next(par["log_N_year1_devs"]))
    for survey, index in zip(spec.settings.surveys, np.nonzero(file.uses_index)[0], strict=True):
        path, rows = f"surveys.{survey}", file.index_rows[index]
        values[f"{path}.catchability"] = np.exp(next(par["log_q_year1"]))
        for year in rows[rows[:, 1] > 0, 0][1:]:
            values[f"{path}.catchability.vary[{year:.0f}]"] = next(par["log_q_devs"])
        curve(f"{path}.selectivity", file.index_type[index], par["index_sel_params"])
    values["recruitment.wild.unfished"] = np.exp(next(par["log_SR_scaler"]))
    values["recruitment.wild.steepness"] = next(par["SR_steepness"])
    return values
