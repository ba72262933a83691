"""Draws as the groups of an ArviZ file. Users' names are labels, and never names of variables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gammaln

from scaa.assessment.simulation import AT_AGE_RESULTS, draw_at_age, draw_compositions
from scaa.compiled.evaluator import Evaluator
from scaa.forms.compositions import LOGISTIC_NORMALS
from scaa.inference.box import Floats
from scaa.problem.assembly import Problem
from scaa.problem.sharing import with_shared
from scaa.spec.settings.base import sections

DRAWS = ("chain", "draw")
ORIGINS = "recruitment.origin_counts"
BY_GEAR = {"f": "fleet", "kill": "fleet", "catchability": "gear"}
HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)


def posterior_group(
    parameters: Floats, names: list[str], series: Floats, quantities: list[str], years: list[int]
) -> xr.Dataset:
    """`parameters` is [chain, draw, name] and `series` [chain, draw, quantity, year]."""
    variables: dict[str, Any] = {"parameters": ((*DRAWS, "parameter"), parameters)}
    labels: dict[str, Any] = {"parameter": names, "year": years}
    for index, quantity in enumerate(quantities):
        if "." not in quantity:
            variables[quantity] = ((*DRAWS, "year"), series[:, :, index])
    for kind, dimension in BY_GEAR.items():
        chosen = [index for index, name in enumerate(quantities) if name.startswith(f"{kind}.")]
        if chosen:
            variables[kind] = ((*DRAWS, dimension, "year"), series[:, :, chosen])
            labels[dimension] = [quantities[index].partition(".")[2] for index in chosen]
    return xr.Dataset(variables, labels)


def data_groups(
    evaluator: Evaluator, vectors: Floats, random: np.random.Generator
) -> dict[str, xr.Dataset]:
    """log_likelihood, posterior_predictive and observed_data, for [chain, draw, whole vector]."""
    problem, shape = evaluator.problem, vectors.shape[:2]
    vectors = with_shared(problem.layout, vectors.reshape(-1, vectors.shape[-1]))
    sources = [*problem.inputs.totals, *problem.inputs.compositions]
    wanted = [f"{kind}:{name}" for kind in ("terms", "predicted", "sd") for name in sources]
    wanted += [
        f"{key}:{name}" for key in (*AT_AGE_RESULTS, "cells") for name in problem.inputs.at_age
    ]
    wanted += [f"terms:{ORIGINS}", "recruits_wild", "recruits_stocked"]
    gathered: dict[str, list[Floats]] = {}
    for vector in vectors:
        results = evaluator.results(vector)
        for name in wanted:
            if name in results:
                gathered.setdefault(name, []).append(results[name].copy())
    drawn = {name: np.array(values) for name, values in gathered.items()}
    kinds = {
        "total": list(_totals(problem, drawn, random)),
        "composition": list(_compositions(problem, drawn, vectors, random)),
        "at_age": list(_at_age(problem, drawn, random)),
        "wild_count": list(_origins(problem, drawn, random)),
    }
    kinds = {kind: parts for kind, parts in kinds.items() if any(len(part[0]) for part in parts)}
    if not kinds:
        return {}
    observed, predictive, pointwise = xr.Dataset(), xr.Dataset(), []
    every_label: list[str] = []
    for kind, parts in kinds.items():
        labels = [label for part in parts for label in part[0]]
        dimensions = (f"{kind}_observation", *(["age"] if kind == "composition" else []))
        coordinates = dict(zip(dimensions, (labels, list(problem.spec.ages)), strict=False))
        values = np.concatenate([part[1] for part in parts])
        observed[kind] = xr.DataArray(values, coordinates, dimensions)
        values = np.concatenate([part[2] for part in parts], axis=1).reshape(*shape, *values.shape)
        predictive[kind] = xr.DataArray(values, coordinates, (*DRAWS, *dimensions))
        if kind == "composition":  # the largest array of the file, and of few distinct values
            predictive[kind].encoding = {"zlib": True, "complevel": 1}
        pointwise += [part[3] for part in parts]
        every_label += labels
    # One variable for all data, so that arviz.loo needs no choice among them.
    values = np.concatenate(pointwise, axis=1).reshape(*shape, -1)
    likelihood = xr.Dataset(
        {"data": ((*DRAWS, "observation"), values)}, {"observation": every_label}
    )
    return {
        "log_likelihood": likelihood,
        "posterior_predictive": predictive,
        "observed_data": observed,
    }


# Of one source: labels, observed [observation, ...], then by draw predictions and log-likelihoods.
Part = tuple[list[str], Floats, Floats, Floats]


def _labels(name: str, years: Any) -> list[str]:
    return [f"{name}[{year}]" for year in years]


def _totals(problem: Problem, drawn: dict, random: np.random.Generator) -> Iterator[Part]:
    years = np.array(problem.spec.years)
    for name, total in problem.inputs.totals.items():
        weight, added = (problem.arrays[f"{name}.{key}"] for key in ("weight", "added_constant"))
        used = weight > 0
        constant = weight * (HALF_LOG_TWO_PI + problem.arrays[f"{name}.log_observed"])
        median, sd = drawn[f"predicted:{name}"][:, used] + added, drawn[f"sd:{name}"][:, used]
        predicted = np.maximum(median * np.exp(sd * random.normal(size=sd.shape)) - added, 0)
        likelihood = -(drawn[f"terms:{name}"] + constant)[:, used]
        yield _labels(name, years[used]), total.observed[used], predicted, likelihood


def _at_age(problem: Problem, drawn: dict, random: np.random.Generator) -> Iterator[Part]:
    """Where ages are correlated, a log-likelihood is that given the year's younger ages."""
    for name, data in problem.inputs.at_age.items():
        weight, logs = (problem.arrays[f"{name}.{key}"] for key in ("weight", "log_observed"))
        used = weight > 0
        median, sd, correlation = (drawn[f"{key}:{name}"] for key in AT_AGE_RESULTS)
        predicted = draw_at_age(median, sd, correlation, random)[:, used]
        likelihood = -(drawn[f"cells:{name}"] + weight * (HALF_LOG_TWO_PI + logs))[:, used]
        cells = (f"{problem.spec.years[row]},{data.ages[at]}" for row, at in np.argwhere(used))
        yield _labels(name, cells), data.observed[data.used], predicted, likelihood


def _compositions(
    problem: Problem, drawn: dict, vectors: Floats, random: np.random.Generator
) -> Iterator[Part]:
    years, ages = np.array(problem.spec.years), problem.spec.ages
    settings: dict[str, Any] = dict(sections(problem.spec.settings))
    users = [each.name for each in problem.extensions if each.kind == "composition_likelihood"]
    for name, data in problem.inputs.compositions.items():
        kind, emphasis = settings[name].likelihood, settings[name].emphasis
        used = (data.sample_size > 0) & (emphasis > 0)
        if not used.any():
            continue
        size, proportions = data.sample_size[used], data.proportions[used]
        expected = drawn[f"predicted:{name}"][:, used]
        if kind == "multinomial":
            fish = np.maximum(np.round(size), 1).astype(int)
            predicted = random.multinomial(fish, np.nan_to_num(expected).clip(0, 1)) / fish[:, None]
        elif kind in users:
            predicted = np.full(expected.shape, np.nan)  # nothing says how to draw from it
        else:
            dispersions = np.exp(vectors[:, problem.parameters.positions[f"{name}.dispersion"]])
            pairs = zip(expected, dispersions, strict=True)
            predicted = np.array([draw_compositions(kind, p, size, d, random) for p, d in pairs])
        if kind in LOGISTIC_NORMALS:
            # The density of the proportions seen: k - 1 log ratios, and their Jacobian.
            bins = np.maximum((proportions > 0).sum(axis=1), 1)
            logs = np.log(np.where(proportions > 0, proportions, 1.0)).sum(axis=1)
            constant = -(bins - 1) * HALF_LOG_TWO_PI - logs
            constant -= 0.5 * np.log(bins) * (kind == "logistic_normal")
        elif kind in users:
            constant = np.zeros(len(size))
        else:
            constant = _log_arrangements(size[:, None] * proportions)

        def by_age(values: Floats, bins: Any = data.ages) -> Floats:
            every = np.full((*values.shape[:-1], len(ages)), np.nan, dtype=values.dtype)
            every[..., np.isin(ages, bins)] = values
            return every

        likelihood = emphasis * constant - drawn[f"terms:{name}"][:, used]
        labels = _labels(name, years[used])
        yield labels, by_age(proportions), by_age(predicted.astype(np.float32)), likelihood


def _origins(problem: Problem, drawn: dict, random: np.random.Generator) -> Iterator[Part]:
    if f"terms:{ORIGINS}" not in drawn:
        return
    recruits, emphasis = problem.inputs.recruits, problem.arrays["origin_emphasis"]
    used = recruits.origin_counts.any(axis=1) & (emphasis > 0)
    counts = recruits.origin_counts[used]
    wild, stocked = drawn["recruits_wild"][:, used], drawn["recruits_stocked"][:, used]
    share = np.nan_to_num(wild / (wild + stocked))
    predicted = random.binomial(np.round(counts.sum(axis=1)).astype(int), share).astype(float)
    likelihood = emphasis * _log_arrangements(counts) - drawn[f"terms:{ORIGINS}"][:, used]
    classes = recruits.years[used] - problem.spec.ages[0]
    yield _labels(ORIGINS, classes), counts[:, 1], predicted, likelihood


def _log_arrangements(counts: Floats) -> Floats:
    """The log multinomial coefficient of each row. Counts need not be whole."""
    return gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)
