"""The reference fits of SAM in ../shared/sam, in scaa's terms."""

import json
import math
from pathlib import Path

import numpy as np

import scaa
from scaa.io.lowestoft.keys import key_matrix
from scaa.io.lowestoft.stock import read_stock

CASES = (
    *("ns_cod", "ns_herring", "ns_saithe", "ns_plaice", "blue_whiting", "mackerel", "nss_herring"),
    *("nea_haddock", "greenland_cod", "ice_herring", "snema_yellowtail", "ns_herring_bevholt"),
    "ice_herring_ricker",
)
HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


def load_case(shared, name):
    folder = shared / "sam" / "cases" / name
    return scaa.load(folder), json.loads((folder / "expected.json").read_text(encoding="utf-8"))


def n_observations(problem):
    series = [*problem.inputs.at_age.values(), *problem.inputs.totals.values()]
    return sum(int(data.used.sum()) for data in series)


def sam_objective(fit):
    """With the constants that SAM keeps: of each density, less that of each random effect."""
    states = fit.summary["n_random"] // len(fit.spec.years)
    return fit.objective + HALF_LOG_TWO_PI * (n_observations(fit.problem) - states)


def differences(fit, expected):
    """The largest relative difference of each kind."""

    def largest(ours, theirs):
        return float(np.abs(np.array(ours) / np.array(theirs) - 1).max())

    ssb, fished = fit.series("ssb"), np.array(expected["F"]) > 0
    return {
        "ssb": largest(ssb["estimate"], expected["ssb"]),
        "recruits": largest(fit.series("recruits")["estimate"], expected["recruits"]),
        "fbar": largest(fit.series("f_report")["estimate"], expected["fbar"]),
        "F": largest(fit.array("F")[0][fished], np.array(expected["F"])[fished]),
        "ssb_se": largest(ssb["se"] / ssb["estimate"], expected["ssb_log_se"]),
    }


def sam_estimates(problem, expected):
    """The whole parameter vector at SAM's estimates, placed by its key matrices."""
    spec, given = problem.spec, expected["fixed_effects"]
    pairs = list(zip(given["names"], given["estimates"], strict=True))
    theirs = {name: [value for key, value in pairs if key == name] for name in given["names"]}
    stock = read_stock(Path(spec.folder))
    gears, first_age = [*spec.settings.fleets, *spec.settings.surveys], spec.ages[0]
    unstructured = iter(theirs.get("sigmaObsParUS", ()))

    def value(name):
        path, _, cell = name.rstrip("]").partition("[")
        words = path.split(".")
        if path.endswith(".factor"):
            return next(unstructured)
        if cell or words[0] == "initial":
            year, age = (cell or f"{spec.years[0]},{words[-1]}").partition(",")[::2]
            table = expected["F" if "f_at_age" in words else "N"]
            return math.log(table[int(year) - spec.years[0]][int(age or first_age) - first_age])
        if words[0] == "recruitment":
            return theirs["rec_pars"][words[-1] == "beta"]
        if "scaling" in words:
            return theirs["logScale"][
                stock.configuration.integers("keyScaledYears", []).index(int(words[-1]))
            ]
        column = None
        if words[-1].isdecimal():
            column = int(words.pop()) - first_age
        key = words[-1].removesuffix("_by_age")
        if words[0] == "numbers":
            return theirs["logSdLogN"][stock.configuration.integers("keyVarLogN", [])[column or 0]]
        if "f_at_age" in words and key == "age_correlation":
            return math.tanh(theirs["itrans_rho"][0])
        if column is None:
            data = problem.inputs.at_age.get(f"{words[0]}.{words[1]}.at_age")
            column = data.bins.start if data else 0
        setting, vector = {
            "sd": ("keyVarObs", "logSdLogObs"),
            "f_at_age": ("keyVarF", "logSdLogFsta"),
            "catchability": ("keyLogFpar", "logFpar"),
            "power": ("keyQpow", "logQpow"),
            "age_correlation": ("keyCorObs", "transfIRARdist"),
        }["f_at_age" if "f_at_age" in words else key]
        found = theirs[vector][key_matrix(stock, setting)[gears.index(words[1]), column]]
        return 0.5 ** math.exp(found) if key == "age_correlation" else found

    parameters = problem.parameters
    values = parameters.start.copy()
    values[parameters.free] = [value(name) for name in np.array(parameters.names)[parameters.free]]
    return values
