"""The model's results as arrays with named dimensions: the content of fit.nc."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scaa.problem.assembly import Problem
from scaa.problem.initial import history_survival
from scaa.spec.table import Floats

if TYPE_CHECKING:
    from scaa.model.engine import ModelResults

Variables = dict[str, tuple[tuple[str, ...], Any]]
YEAR_AGE = ("year", "age")


def population_labels(problem: Problem) -> dict[str, list]:
    settings, inputs = problem.spec.settings, problem.inputs
    at_age = {"at_age": list(inputs.at_age), "age_2": list(problem.spec.ages)}
    return {
        "year": list(problem.spec.years),
        "age": list(problem.spec.ages),
        "recruit_year": inputs.recruits.years.tolist(),
        "fleet": list(settings.fleets),
        "gear": [*settings.fleets, *settings.surveys],
        "total": list(inputs.totals),
        "composition": list(inputs.compositions),
        **(at_age if inputs.at_age else {}),
    }


def population_variables(problem: Problem, results: "ModelResults") -> Variables:
    """Numbers, rates and biology, for one parameter vector's `Evaluator.results`."""
    found, shape = results.dynamics, problem.unpadded.structure.shape
    population, rates = found.population, found.rates
    by_year_and_age = {
        "N": population.numbers,
        "N_wild": population.wild,
        "N_stocked": population.stocked,
        "M": rates.natural,
        "Z": rates.total,
        "S_spawn": rates.spawning_survival,
        "process_error": population.process_error,
    }
    variables: Variables = {name: (YEAR_AGE, values) for name, values in by_year_and_age.items()}
    for name in ("lamprey", "weight", "maturity", "spawning_weight"):
        variables[name] = (YEAR_AGE, getattr(problem.inputs.biology, name))
    for name, over, by_gear in (
        ("F", "fleet", [each.total for each in found.fishing]),
        ("F_retained", "fleet", [each.retained for each in found.fishing]),
        ("kill", "fleet", found.kill),
        ("selectivity", "gear", [each.selectivity for each in found.gears]),
    ):
        variables[name] = ((over, *YEAR_AGE), np.reshape(by_gear, (-1, *shape)))
    intensity = [each.intensity for each in found.fishing]
    variables["intensity"] = (("fleet", "year"), np.reshape(intensity, (-1, shape[0])))
    variables["stocked"] = (("recruit_year",), problem.inputs.recruits.stocked)
    for name in ("post_stocking", "recruits_stocked", "recruits_wild", "recruits_expected"):
        variables[name] = (("recruit_year",), getattr(population, name))
    for name, values in export_matrices(problem, results).items():
        variables[f"export_{name}"] = (("recruit_year", "age"), values)
    return variables


def export_matrices(problem: Problem, results: "ModelResults") -> dict[str, Floats]:
    """Z, N_wild, S_spawn and Mat_WatSp from the first year of recruitment, [year, age].

    This Z runs a cohort forward from the number stocked, so it carries post-stocking survival at
    the first age, and any process error. Before the first fitted year it is the assumed one, and
    weight and maturity are that year's.
    """
    recruits, biology = problem.inputs.recruits, problem.inputs.biology
    rates, population = results.dynamics.rates, results.dynamics.population
    past, assumed = recruits.n_history, recruits.history_mortality
    mortality = np.vstack([assumed, rates.total - population.process_error])
    mortality[:, 0] -= np.log(population.post_stocking)
    earlier_wild = history_survival(assumed)[:-1] @ population.recruits_wild[:past]
    time = problem.spec.settings.biology.spawning_time
    return {
        "Z": mortality,
        "N_wild": np.vstack([earlier_wild, population.wild]),
        "S_spawn": np.vstack([np.exp(-time * assumed), rates.spawning_survival]),
        "Mat_WatSp": np.pad(
            biology.maturity * biology.spawning_weight, ((past, 0), (0, 0)), "edge"
        ),
    }


def observation_variables(problem: Problem, results: "ModelResults") -> Variables:
    """Observed and predicted data. Observed values are NaN where they are not in the likelihood."""
    inputs = problem.inputs
    n_years, n_ages = problem.unpadded.structure.shape
    totals = np.full((3, len(inputs.totals), n_years), np.nan)
    for index, (name, total) in enumerate(inputs.totals.items()):
        totals[0, index] = np.where(total.used, total.observed, np.nan)
        totals[1, index] = results.predictions[name].expected
        totals[2, index] = np.where(total.used, results.predictions[name].sd, np.nan)
    proportions = np.full((2, len(inputs.compositions), n_years, n_ages), np.nan)
    sizes = np.zeros((len(inputs.compositions), n_years))
    for index, (name, composition) in enumerate(inputs.compositions.items()):
        bins = np.isin(problem.spec.ages, composition.ages)
        sizes[index] = composition.sample_size
        observed = np.where(sizes[index, :, None] > 0, composition.proportions, np.nan)
        proportions[0, index][:, bins] = observed
        proportions[1, index][:, bins] = results.predictions[name].expected
    by_total, by_composition = ("total", "year"), ("composition", *YEAR_AGE)
    return {
        "total_observed": (by_total, totals[0]),
        "total_predicted": (by_total, totals[1]),
        "total_sd": (by_total, totals[2]),
        "composition_observed": (by_composition, proportions[0]),
        "composition_predicted": (by_composition, proportions[1]),
        "sample_size": (("composition", "year"), sizes),
        "sampled_stocked": (("recruit_year",), inputs.recruits.origin_counts[:, 0]),
        "sampled_wild": (("recruit_year",), inputs.recruits.origin_counts[:, 1]),
        **(_at_age_variables(problem, results) if inputs.at_age else {}),
    }


def _at_age_variables(problem: Problem, results: "ModelResults") -> Variables:
    """An innovation is an error given those of the year's younger ages, over its SD."""
    series, shape = problem.inputs.at_age, problem.unpadded.structure.shape
    keys = ("observed", "predicted", "sd", "innovation")
    cells = np.full((len(keys), len(series), *shape), np.nan)
    correlation = np.full((len(series), shape[1], shape[1]), np.nan)
    for index, (name, data) in enumerate(series.items()):
        own = results.predictions[name]
        cells[:, index, :, data.bins] = [
            data.observed[:, data.bins],
            own.expected,
            own.sd,
            own.innovations,
        ]
        for key in (0, 2, 3):
            cells[key, index][~data.used] = np.nan
        correlation[index, data.bins, data.bins] = own.correlation
    return {
        **{f"at_age_{key}": (("at_age", *YEAR_AGE), cells[at]) for at, key in enumerate(keys)},
        "at_age_correlation": (("at_age", "age", "age_2"), correlation),
    }


def components(problem: Problem, results: "ModelResults") -> dict[str, float]:
    """The objective by component. A parameter's prior is PATH.prior."""
    sums = {name: float(terms.sum()) for name, terms in results.terms.items() if name != "priors"}
    parameters = problem.parameters
    for position in np.nonzero(parameters.prior_weight)[0]:
        sums[f"{parameters.names[position]}.prior"] = float(results.terms["priors"][position])
    return sums
