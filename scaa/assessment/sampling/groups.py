"""Draws as the groups of an ArviZ file. Users' names are labels, and never names of variables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gammaln

from scaa.assessment.simulation import random_keys
from scaa.compiled.rows import over_rows
from scaa.forms.compositions import LOGISTIC_NORMALS
from scaa.inference.box import Floats
from scaa.model.simulation import predictive
from scaa.problem.assembly import Problem

DRAWS = ("chain", "draw")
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
    problem: Problem, vectors: Floats, random: np.random.Generator
) -> dict[str, xr.Dataset]:
    """log_likelihood, posterior_predictive and observed_data, for [chain, draw, whole vector]."""
    shape, layout = vectors.shape[:2], problem.layout
    rows = (random_keys(random, shape[0] * shape[1]), vectors.reshape(-1, vectors.shape[-1]))
    drawn = over_rows(f"predictive {layout!r}", partial(predictive, layout), rows, problem.data)
    kinds = {
        "total": list(_totals(problem, drawn)),
        "composition": list(_compositions(problem, drawn)),
        "at_age": list(_at_age(problem, drawn)),
        "wild_count": list(_origins(problem, drawn)),
    }
    kinds = {kind: parts for kind, parts in kinds.items() if any(len(part[0]) for part in parts)}
    if not kinds:
        return {}
    observed, predicted, pointwise = xr.Dataset(), xr.Dataset(), []
    every_label: list[str] = []
    for kind, parts in kinds.items():
        labels = [label for part in parts for label in part[0]]
        dimensions = (f"{kind}_observation", *(["age"] if kind == "composition" else []))
        coordinates = dict(zip(dimensions, (labels, list(problem.spec.ages)), strict=False))
        values = np.concatenate([part[1] for part in parts])
        observed[kind] = xr.DataArray(values, coordinates, dimensions)
        values = np.concatenate([part[2] for part in parts], axis=1).reshape(*shape, *values.shape)
        predicted[kind] = xr.DataArray(values, coordinates, (*DRAWS, *dimensions))
        if kind == "composition":  # the largest array of the file, and of few distinct values
            predicted[kind].encoding = {"zlib": True, "complevel": 1}
        pointwise += [part[3] for part in parts]
        every_label += labels
    # One variable for all data, so that arviz.loo needs no choice among them.
    values = np.concatenate(pointwise, axis=1).reshape(*shape, -1)
    likelihood = xr.Dataset(
        {"data": ((*DRAWS, "observation"), values)}, {"observation": every_label}
    )
    return {
        "log_likelihood": likelihood,
        "posterior_predictive": predicted,
        "observed_data": observed,
    }


# Of one source: labels, observed [observation, ...], then by draw predictions and log-likelihoods.
Source = tuple[list[str], Floats, Floats, Floats]


def _labels(name: str, years: Any) -> list[str]:
    return [f"{name}[{year}]" for year in years]


def _lognormal(problem: Problem, drawn: dict, name: str, used: np.ndarray) -> tuple[Floats, Floats]:
    series, (predicted, score) = problem.observations[name], drawn[name]
    likelihood = -(score + series.emphasis * (HALF_LOG_TWO_PI + series.log_observed))
    return predicted[:, used], likelihood[:, used]


def _totals(problem: Problem, drawn: dict) -> Iterator[Source]:
    for name, data in problem.inputs.totals.items():
        labels = _labels(name, np.array(problem.spec.years)[data.used])
        yield labels, data.observed[data.used], *_lognormal(problem, drawn, name, data.used)


def _at_age(problem: Problem, drawn: dict) -> Iterator[Source]:
    """Where ages are correlated, a log-likelihood is that given the year's younger ages."""
    for name, data in problem.inputs.at_age.items():
        used = problem.observations[name].emphasis > 0
        cells = (f"{problem.spec.years[row]},{data.ages[at]}" for row, at in np.argwhere(used))
        labels = _labels(name, cells)
        yield labels, data.observed[data.used], *_lognormal(problem, drawn, name, used)


def _compositions(problem: Problem, drawn: dict) -> Iterator[Source]:
    years, ages = np.array(problem.spec.years), problem.spec.ages
    for name, data in problem.inputs.compositions.items():
        series, (predicted, score) = problem.observations[name], drawn[name]
        if not (used := series.sampled * series.emphasis > 0).any():
            continue
        size, proportions = data.sample_size[used], data.proportions[used]
        if series.likelihood.program:  # a user's own
            constant = np.zeros(len(size))
        elif series.likelihood.name in LOGISTIC_NORMALS:
            # The density of the proportions seen: k - 1 log ratios, and their Jacobian.
            bins = np.maximum((proportions > 0).sum(axis=1), 1)
            logs = np.log(np.where(proportions > 0, proportions, 1.0)).sum(axis=1)
            constant = -(bins - 1) * HALF_LOG_TWO_PI - logs
            constant -= 0.5 * np.log(bins) * (series.likelihood.name == "logistic_normal")
        else:
            constant = _log_arrangements(size[:, None] * proportions)

        def by_age(values: Floats, bins: Any = data.ages) -> Floats:
            every = np.full((*values.shape[:-1], len(ages)), np.nan, dtype=values.dtype)
            every[..., np.isin(ages, bins)] = values
            return every

        likelihood, shares = series.emphasis * constant - score[:, used], predicted[:, used]
        labels = _labels(name, years[used])
        yield labels, by_age(proportions), by_age(shares.astype(np.float32)), likelihood


def _origins(problem: Problem, drawn: dict) -> Iterator[Source]:
    if series := problem.model.recruitment.origin_counts:
        used = series.counts.any(axis=1) & (series.emphasis > 0)
        counts, (predicted, score) = series.counts[used], drawn[series.name]
        likelihood = series.emphasis * _log_arrangements(counts) - score[:, used]
        classes = problem.inputs.recruits.years[used] - problem.spec.ages[0]
        yield _labels(series.name, classes), counts[:, 1], predicted[:, used, 1], likelihood


def _log_arrangements(counts: Floats) -> Floats:
    """The log multinomial coefficient of each row. Counts need not be whole."""
    return gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)
