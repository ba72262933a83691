"""Residuals of a fit, as tidy tables. Only those that refit random effects need JAX."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scaa.assessment.given import generator
from scaa.assessment.residuals.statistics import (
    Sample,
    count_residual,
    expected_proportions,
    runs_test,
)
from scaa.assessment.results.fit import Fit, open_fit
from scaa.forms.compositions import LOGISTIC_NORMALS
from scaa.spec.options import SEED
from scaa.spec.settings.base import sections
from scaa.spec.table import Floats

ORIGIN = "recruitment.origin_counts"


@dataclass(frozen=True, eq=False)
class Residuals:
    """Only data in the likelihood have rows. A positive residual is an observation above the fit.

    totals: name, year, observed, predicted, sd, residual (the log ratio over `sd`),
        one_step_ahead. With random effects, the last takes each observation given the earlier.
    at_age: name, year, age, observed, predicted, sd, residual, one_step_ahead.
    compositions: name, year, age, observed, predicted, pearson, one_step_ahead. The last is
        NaN where the younger ages settle the count.
    mean_age: name, year, observed, predicted, se, residual.
    origin: year_class, sampled, observed and predicted (proportions wild), residual.
    runs: name, n, runs, p_value, sdnr, sdnr_one_step_ahead. A composition's first four are
        those of its mean ages, and those of numbers at age are of each year's mean residual.
    """

    totals: pd.DataFrame
    compositions: pd.DataFrame
    mean_age: pd.DataFrame
    origin: pd.DataFrame
    runs: pd.DataFrame
    at_age: pd.DataFrame = field(default_factory=pd.DataFrame)


def residuals(fit: Fit | str | Path, *, seed: int = SEED.default) -> Residuals:
    """Compute standardised, one-step-ahead and mean-age residuals, with a runs test of each series.

    Args:
        fit: A fit or its folder.
        seed: The seed of the random numbers that make the residuals of counts continuous.

    Returns:
        The tables `totals`, `at_age`, `compositions`, `mean_age`, `origin` and `runs`. A positive
        residual is an observation above the fit.

    Example:
        >>> found = scaa.residuals(scaa.fit("wiim"))
        >>> list(found.runs.columns)
        ['name', 'n', 'runs', 'p_value', 'sdnr', 'sdnr_one_step_ahead']
    """
    random, fit = generator(seed), open_fit(fit)
    if not fit.summary.get("n_random"):
        return fitted_residuals(fit, random)
    from scaa.assessment.residuals.one_step import one_step_ahead

    return fitted_residuals(fit, random, one_step_ahead(fit))


def fitted_residuals(
    fit: Fit, random: np.random.Generator, ahead: Mapping[str, Floats] | None = None
) -> Residuals:
    """`ahead` has each series' residuals by year and then age. Random effects need it."""
    totals, at_age, mean_age = total_residuals(fit), _at_age(fit), mean_age_residuals(fit)
    totals["one_step_ahead"] = totals["residual"]
    if fit.summary.get("n_random"):
        for table in (totals, at_age):
            table["one_step_ahead"] = np.nan
            for name, values in (ahead or {}).items():
                if (own := table["name"] == name).any():
                    table.loc[own, "one_step_ahead"] = values
    compositions, origin = _compositions(fit, random), _origin(fit, random)
    yearly = at_age.groupby(["name", "year"], sort=False)[["residual", "one_step_ahead"]].mean()
    by_source = [
        *totals.groupby("name", sort=False),
        *yearly.groupby("name", sort=False),
        *mean_age.groupby("name", sort=False),
        *([(ORIGIN, origin)] if len(origin) else []),
    ]
    spread: dict[Any, float] = {}
    for table in (compositions, at_age, *([totals] if ahead else [])):
        spread |= table.groupby("name")["one_step_ahead"].std().to_dict()
    scatter = at_age.groupby("name")["residual"].std()
    # Fitted states follow the data, so only residuals one step ahead are independent.
    tested = "one_step_ahead" if ahead else "residual"
    rows = [
        (
            name,
            len(table),
            *runs_test(table[tested if tested in table else "residual"].dropna().to_numpy()),
            scatter.get(name, table["residual"].std()),
            spread.get(name, np.nan),
        )
        for name, table in by_source
    ]
    runs = _frame(rows, name=str, n=int, runs=int, p_value=float, sdnr=float,
                  sdnr_one_step_ahead=float)  # fmt: skip
    return Residuals(totals, compositions, mean_age, origin, runs, at_age)


def _frame(rows: list[Any], **columns: type) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def total_residuals(fit: Fit) -> pd.DataFrame:
    settings: dict[str, Any] = dict(sections(fit.spec.settings))
    rows = []
    for index, name in enumerate(fit.labels["total"]):
        observed, predicted, sd = (
            fit.array(f"total_{key}")[index] for key in ("observed", "predicted", "sd")
        )
        constant = settings[name].added_constant
        with np.errstate(divide="ignore", invalid="ignore"):
            standardised = np.log((observed + constant) / (predicted + constant)) / sd
        by_year = zip(fit.labels["year"], observed, predicted, sd, standardised, strict=True)
        rows += [(name, *row) for row in by_year if not np.isnan(row[1])]
    return _frame(
        rows, name=str, year=int, observed=float, predicted=float, sd=float, residual=float
    )


def _at_age(fit: Fit) -> pd.DataFrame:
    rows = []
    for index, name in enumerate(fit.labels.get("at_age", ())):
        keys = ("observed", "predicted", "sd", "innovation")
        observed, predicted, sd, innovation = (fit.array(f"at_age_{key}")[index] for key in keys)
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = (observed, predicted, sd, np.log(observed / predicted) / sd, innovation)
        rows += [
            (name, fit.labels["year"][row], fit.labels["age"][at], *(c[row, at] for c in columns))
            for row, at in np.argwhere(~np.isnan(observed))
        ]
    return _frame(rows, name=str, year=int, age=int, observed=float, predicted=float, sd=float,
                  residual=float, one_step_ahead=float)  # fmt: skip


def samples(fit: Fit, name: str) -> tuple[np.ndarray, dict[int, Sample]]:
    """The ages of a composition's bins, and its sample of each year that has one."""
    settings: Any = dict(sections(fit.spec.settings))[name]
    index = fit.labels["composition"].index(name)
    sizes, predicted = fit.array("sample_size")[index], fit.array("composition_predicted")[index]
    observed = fit.array("composition_observed")[index]
    bins = ~np.isnan(observed).all(axis=0)
    values = dict(zip(fit.labels["parameter"], fit.array("value"), strict=True))
    dispersion = math.exp(values.get(f"{name}.dispersion", 0.0))
    found = {}
    for row in np.nonzero(sizes > 0)[0]:
        spread = dispersion
        if settings.likelihood in LOGISTIC_NORMALS:
            spread *= math.sqrt(sizes[sizes > 0].mean() / sizes[row])
        found[fit.labels["year"][row]] = Sample(
            settings.likelihood,
            observed[row, bins] / observed[row, bins].sum(),
            expected_proportions(predicted[row, bins], settings.added_constant),
            float(sizes[row]),
            spread,
        )
    return np.array(fit.labels["age"])[bins], found


def _compositions(fit: Fit, random: np.random.Generator) -> pd.DataFrame:
    rows = []
    for name in fit.labels["composition"]:
        ages, by_year = samples(fit, name)
        for year, sample in by_year.items():
            columns = (ages, sample.observed, sample.expected, sample.pearson())
            by_age = zip(*columns, sample.one_step_ahead(random), strict=True)
            rows += [(name, year, *row) for row in by_age]
    return _frame(rows, name=str, year=int, age=int, observed=float, predicted=float,
                  pearson=float, one_step_ahead=float)  # fmt: skip


def mean_age_residuals(fit: Fit) -> pd.DataFrame:
    rows = []
    for name in fit.labels["composition"]:
        ages, by_year = samples(fit, name)
        rows += [(name, year, *sample.mean_age(ages)) for year, sample in by_year.items()]
    table = _frame(rows, name=str, year=int, observed=float, predicted=float, se=float)
    return table.assign(residual=(table["observed"] - table["predicted"]) / table["se"])


def _origin(fit: Fit, random: np.random.Generator) -> pd.DataFrame:
    wild, sampled = fit.array("sampled_wild"), fit.array("sampled_stocked")
    sampled = sampled + wild
    rows = []
    for row in np.nonzero(sampled > 0)[0]:
        recruits = (fit.array("recruits_wild")[row], fit.array("recruits_stocked")[row])
        year_class = fit.labels["recruit_year"][row] - fit.labels["age"][0]
        observed, predicted = wild[row] / sampled[row], recruits[0] / sum(recruits)
        residual = count_residual(wild[row], sampled[row], recruits, random.uniform())
        rows.append((year_class, sampled[row], observed, predicted, residual))
    return _frame(
        rows, year_class=int, sampled=float, observed=float, predicted=float, residual=float
    )
