"""WIIM's tables and settings as the data, starts and bounds of wiim.cpp."""

import math
from typing import Any

import numpy as np

from scaa.assessment.fitting.starts import cold_start
from scaa.compiled.evaluator import Evaluator
from scaa.inputs.reading import read_inputs
from scaa.problem.assembly import build_problem
from scaa.spec.spec import Spec

ANGLING, SURVEY = "fleets.recreational", "surveys.lwap"
CURVE = ("inflection", "slope", "descending_inflection", "descending_slope")

# Each parameter of the template, and its elements in scaa. "[" stands for every year.
PARAMETERS = {
    "stocked_deviations": ["recruitment.stocked.vary["],
    "log_stocked_sd": ["recruitment.stocked.vary.sd"],
    "log_wild_level": ["recruitment.wild.level"],
    "wild_steps": ["recruitment.wild.vary["],
    "log_wild_sd": ["recruitment.wild.vary.sd"],
    "log_natural": [f"mortality.natural.{group}" for group in ("age_1", "age_2", "adult")],
    "recreational_curve": [f"{ANGLING}.selectivity.{key}" for key in CURVE[:2]],
    "survey_curve": [f"{SURVEY}.selectivity.{key}" for key in CURVE],
    "log_recreational_level": [f"{ANGLING}.intensity"],
    "recreational_steps": [f"{ANGLING}.intensity.vary["],
    "log_recreational_sd": [f"{ANGLING}.intensity.vary.sd"],
    "log_commercial_level": ["fleets.commercial.intensity"],
    "commercial_steps": ["fleets.commercial.intensity.vary["],
    "log_commercial_sd": ["fleets.commercial.intensity.vary.sd"],
    "log_catchability": [f"{SURVEY}.catchability"],
}
FIXED = ["log_stocked_sd", "log_wild_sd", "log_recreational_sd", "log_commercial_sd"]
NO_BOUND = 1e300  # JSON has no infinity


def tmb_model(spec: Spec) -> dict[str, Any]:
    """What `make_object` in wiim.R takes. The starts are those of a default `scaa.fit`."""
    problem = build_problem(spec)
    parameters = problem.parameters
    names = {
        block: [
            name
            for wanted in elements
            for name in parameters.names
            if name == wanted or name.partition("[")[0] + "[" == wanted
        ]
        for block, elements in PARAMETERS.items()
    }

    def by_block(values: np.ndarray) -> dict[str, list[float]]:
        values = np.clip(values, -NO_BOUND, NO_BOUND)
        return {
            block: [values[parameters.positions[name]] for name in elements]
            for block, elements in names.items()
        }

    return {
        "data": _biology(spec) | _sampling(spec) | observations(spec) | _priors(spec),
        "start": by_block(cold_start(Evaluator(problem), parameters.free)),
        "lower": by_block(parameters.lower),
        "upper": by_block(parameters.upper),
        "scaa_names": names,
        "fixed": FIXED,
    }


def observations(spec: Spec) -> dict[str, np.ndarray]:
    """The data that a simulation replaces."""
    inputs = read_inputs(spec)
    origins = inputs.recruits.origin_counts[inputs.recruits.has_wild]
    found = {"origin_stocked": origins[:, 0], "origin_wild": origins[:, 1]}
    for name, path in (
        ("commercial_log_kill", "fleets.commercial.catch"),
        ("log_index", f"{SURVEY}.index"),
    ):
        found[name] = np.log(inputs.totals[path].observed[inputs.totals[path].used])
    for name, path in (("recreational_counts", ANGLING), ("survey_counts", SURVEY)):
        sample = inputs.compositions[f"{path}.composition"]
        found[name] = (sample.proportions.T * sample.sample_size)[:, sample.sample_size > 0]
    return found


def _biology(spec: Spec) -> dict[str, Any]:
    inputs, settings = read_inputs(spec), spec.settings
    matrices = ("weight", "spawning_weight", "maturity", "lamprey")
    return {name: getattr(inputs.biology, name).T for name in matrices} | {
        "female_fraction": settings.biology.female_fraction,
        "spawning_time": settings.biology.spawning_time,
        "stocked": inputs.recruits.stocked,
        "history_mortality": inputs.recruits.history_mortality[0],
        "report_ages": settings.report.ages,
    }


def _sampling(spec: Spec) -> dict[str, Any]:
    inputs, settings = read_inputs(spec), spec.settings
    commercial, survey = settings.fleets["commercial"], settings.surveys["lwap"]
    first_age = survey.selectivity.first_age
    selectivity = spec.table("fleets.commercial.selectivity.values").iloc[0]
    surveyed = inputs.totals[f"{SURVEY}.index"].used
    errors = spec.table(f"{SURVEY}.index.sd.table").iloc[:, 0]

    def sampled(path: str) -> np.ndarray:
        return np.nonzero(inputs.compositions[f"{path}.composition"].sample_size)[0]

    return {
        "first_fished_age": first_age,
        "commercial_selectivity": selectivity.loc[first_age:].to_numpy(),
        "survey_time": survey.timing,
        "survey_reference_age": survey.selectivity.reference,
        "commercial_years": np.nonzero(inputs.totals["fleets.commercial.catch"].used)[0],
        "commercial_sd": commercial.catch.sd.start,
        "index_years": np.nonzero(surveyed)[0],
        "index_sd": errors.loc[np.array(spec.years)[surveyed]].to_numpy(),
        "recreational_years": sampled(ANGLING),
        "survey_years": sampled(SURVEY),
        "added_proportion": survey.composition.added_constant,
    }


def _priors(spec: Spec) -> dict[str, Any]:
    def pair(parameter: Any) -> list[float]:
        prior = parameter.prior
        return [math.log(prior.centre) if prior.lognormal else prior.centre, prior.spread]

    settings = spec.settings
    angling, survey = settings.fleets["recreational"], settings.surveys["lwap"]
    return {
        "log_wild_level_prior": pair(settings.recruitment.wild.level),
        "log_natural_prior": [pair(group) for group in settings.mortality.natural.values()],
        "recreational_curve_prior": [pair(getattr(angling.selectivity, key)) for key in CURVE[:2]],
        "survey_curve_prior": [pair(getattr(survey.selectivity, key)) for key in CURVE],
        "log_recreational_level_prior": pair(angling.intensity),
    }
