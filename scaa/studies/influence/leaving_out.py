"""The effect of leaving data out, to first order: minus the derivative in their weight."""

import numpy as np
import pandas as pd

from scaa.assessment.results.fit import Fit
from scaa.inputs.reading import read_inputs
from scaa.model.observations.compositions import Composition
from scaa.model.observations.totals import Total
from scaa.model.parts import parts_in
from scaa.model.structure import Model
from scaa.spec.settings.base import sections
from scaa.spec.spec import Spec
from scaa.spec.table import Floats
from scaa.studies.influence.numbers import with_values
from scaa.studies.influence.optimum import Derivatives

ALL = "all"
ORIGINS = "recruitment.origin_counts"
COLUMNS = ["quantity", "source", "kind", "year", "change", "weight_elasticity"]


def _kind(spec: Spec, source: str) -> str:
    section = dict(sections(spec.settings)).get(source)
    return "data" if hasattr(section, "observed") else "penalty"


def _weight_arrays(model: Model) -> dict[str, Floats]:
    """By term of the objective, the array that it is in proportion to, where there is one."""
    arrays = {total.name: total.emphasis for total in parts_in(model, Total)}
    for ages in parts_in(model, Composition):
        if ages.likelihood.name == "multinomial":
            arrays[ages.name] = ages.sample_size
    return arrays | ({"priors": model.priors.weight} if model.priors else {})


def _by_weight(fit: Fit, found: Derivatives) -> dict[str, Floats]:
    """With random effects, a weight also acts through their curvature, which its array carries."""
    problem, terms = fit.problem, dict(found.by_term)
    if not problem.parameters.random.any():
        return terms
    start = len(problem.parameters.names)
    rows = found.slopes[:, start : start + len(problem.data)] * problem.data
    arrays = [_weight_arrays(problem.view(row)) for row in rows]
    return terms | {name: np.array([each[name] for each in arrays]) for name in arrays[0]}


def rough_sources(fit: Fit, found: Derivatives) -> list[str]:
    """The data whose effect leaves out the change in the curvature of the random effects."""
    if not fit.problem.parameters.random.any():
        return []
    exact = _weight_arrays(fit.problem.model)
    return [x for x in found.by_term if x not in exact and _kind(fit.spec, x) == "data"]


def leave_out_table(fit: Fit, names: list[str], found: Derivatives) -> pd.DataFrame:
    """A row for each observation, for each source as a whole, and for all data of each year."""
    parameters, last = fit.problem.parameters, fit.spec.years[-1]
    rows: list[tuple[str, str, int | None, Floats]] = []
    for source, slopes in _by_weight(fit, found).items():
        n_rows = slopes.shape[1] if slopes.ndim > 1 else 1
        slopes = np.nan_to_num(slopes).reshape(len(names), n_rows, -1).sum(axis=2)
        if source == "priors":
            priors = np.flatnonzero(parameters.prior_weight)
            rows += [
                (f"{parameters.names[at]}.prior", "prior", None, slopes[:, at]) for at in priors
            ]
            continue
        kind = _kind(fit.spec, source)
        rows.append((source, kind, None, slopes.sum(axis=1)))
        if kind == "data":
            years = range(last - slopes.shape[1] + 1, last + 1)
            seen = zip(years, slopes.T, strict=True)
            rows += [(source, kind, year, column) for year, column in seen if column.any()]
    yearly: dict[int, Floats] = {}
    for _, _, year, column in rows:
        if year is not None:
            yearly[year] = yearly.get(year, 0.0) + column
    rows += [(ALL, "data", year, column) for year, column in sorted(yearly.items())]
    with np.errstate(all="ignore"):
        records = [
            (name, source, kind, year, -column[at] / value, column[at] / value)
            for at, (name, value) in enumerate(zip(names, found.values, strict=True))
            for source, kind, year, column in rows
        ]
    return pd.DataFrame(records, columns=COLUMNS).astype({"year": "Int64"})


def without(spec: Spec, source: str, year: int | None) -> Spec:
    """The model without a source, a year of it, or a year of all data."""
    if year is None:
        return spec.with_settings({f"{source}.emphasis": 0})
    every = [name for name, _ in sections(spec.settings) if _kind(spec, name) == "data"]
    for name in every if source == ALL else [source]:
        paths = (f"{name}.{key}" for key in ("observed", "log_observed", "by_gear"))
        if path := next((path for path in paths if path in spec.tables), None):
            table, label = spec.tables[path], year - spec.ages[0] * (name == ORIGINS)
            chosen = np.array(table.rows) == label
            total = read_inputs(spec).totals.get(name)
            # A catch of zero is no observation: it closes the fleet.
            if total is None or (year in spec.years and total.used[year - spec.years[0]]):
                spec = with_values(spec, path, np.where(chosen[:, None], np.nan, table.values))
    return spec
