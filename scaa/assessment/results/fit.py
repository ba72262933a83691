"""A fit, labelled by year and age. Nothing here needs JAX."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scaa.assessment.results.intervals import normal_interval, series_limits
from scaa.extensions.loading import Sources, load_extensions
from scaa.extensions.records import fitted_problem, with_code
from scaa.inputs.reading import read_inputs
from scaa.io.models.locating import shipped_models
from scaa.io.results.destination import recover
from scaa.io.results.fit_file import as_dataset, read_fit_file, write_fit_file
from scaa.io.results.folder import write_result
from scaa.io.results.summary import Summarised
from scaa.io.results.system import long_path
from scaa.io.results.writing import safe_name, write_columns
from scaa.problem.assembly import Problem
from scaa.spec.errors import InputError
from scaa.spec.findings.record import finding, gravest_first
from scaa.spec.findings.saved import as_summary
from scaa.spec.lazy import pd
from scaa.spec.spec import Spec

if TYPE_CHECKING:
    import xarray as xr

EXPORTED = ("Z", "N_wild", "S_spawn", "Mat_WatSp")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """The result of `scaa.fit` or `scaa.open`. docs/outputs.md describes each table.

    Attributes:
        spec: The model that was fitted.
        summary: The content of summary.json.
        labels: The labels of each dimension, such as "year" and "age".
        variables: The dimensions and the values of each array, by its name.

    Example:
        >>> fit = scaa.fit("wiim")
        >>> list(fit.timeseries.columns)
        ['year', 'quantity', 'estimate', 'se', 'lower', 'upper']
    """

    spec: Spec
    summary: dict[str, Any]
    labels: Mapping[str, list]
    variables: Mapping[str, tuple[tuple[str, ...], Any]]

    @property
    def objective(self) -> float:
        """The value that was minimised. It is infinite if it could not be computed."""
        value = self.summary["objective"]
        return np.inf if value is None else value

    @property
    def provenance(self) -> dict[str, Any]:
        """What a later result records, so that it is not shown with another fit."""
        traces = [record["trace"] for record in self.summary.get("extensions", ())]
        return {
            "fit_objective": self.summary["objective"],
            "fit_fingerprint": " ".join([self.spec.fingerprint, *traces]),
        }

    @property
    def components(self) -> pd.Series:
        """The terms of the objective, by name."""
        return pd.Series(self.summary["components"], name="objective", dtype=float)

    def array(self, name: str) -> np.ndarray:
        """Give one array of `dataset`, without its labels.

        Args:
            name: The name of the array, such as "N" for numbers at age.

        Returns:
            Its values. `variables[name][0]` names its dimensions.

        Example:
            >>> scaa.fit("wiim").array("N").shape
            (32, 20)
        """
        return self.variables[name][1]

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Every array of the fit."""
        return as_dataset(self.labels, self.variables)

    @cached_property
    def problem(self) -> Problem:
        """The model as arrays and parameters, from which it can be evaluated again."""
        if reason := why_outdated(self):
            raise InputError(reason)
        return fitted_problem(self.spec, self.summary.get("extensions", ()))

    @property
    def timeseries(self) -> pd.DataFrame:
        """A row for each year and quantity, with its estimate, se and 95% interval."""
        return pd.DataFrame(self._series_columns())

    @cached_property
    def _series_limits(self) -> np.ndarray:
        return series_limits(self)

    def _series_columns(self) -> dict[str, np.ndarray]:
        years, quantities = self.labels["year"], self.labels["quantity"]
        estimate, se = self.array("estimate").ravel(), self.array("se").ravel()
        lower, upper = self._series_limits.reshape(2, -1)
        keys = {
            "year": np.tile(years, len(quantities)),
            "quantity": np.repeat(quantities, len(years)),
        }
        return keys | {"estimate": estimate, "se": se, "lower": lower, "upper": upper}

    def series(self, quantity: str) -> pd.DataFrame:
        """Give one quantity of `timeseries`.

        Args:
            quantity: Its name, such as "ssb". `labels["quantity"]` lists them.

        Returns:
            Its estimate, standard error and 95% interval, indexed by year.

        Example:
            >>> list(scaa.fit("wiim").series("ssb").columns)
            ['estimate', 'se', 'lower', 'upper']
        """
        if quantity not in self.labels["quantity"]:
            raise KeyError(f"No quantity '{quantity}'; there are {self.labels['quantity']}.")
        table = self.timeseries
        return table[table["quantity"] == quantity].drop(columns="quantity").set_index("year")

    @property
    def parameters(self) -> pd.DataFrame:
        """The parameters that were free, by name, in natural units."""
        names = pd.Index(self.labels["estimated"], name="name")
        return pd.DataFrame(self._parameter_columns(), index=names)

    def _parameter_columns(self) -> dict[str, np.ndarray]:
        chosen = self.array("status") != "fixed"
        value, logged, status, least, most = (
            self.array(name)[chosen]
            for name in ("value", "logged", "status", "lower_bound", "upper_bound")
        )
        se = np.where(status == "estimated", np.sqrt(self.array("covariance").diagonal()), np.nan)
        # A limit does not bind random effects.
        unbound = self.array("random")[chosen]
        limits = normal_interval(
            value, se, *np.where(unbound, [[-np.inf], [np.inf]], [least, most])
        )
        with np.errstate(over="ignore"):
            estimate, lower, upper = np.where(logged, np.exp([value, *limits]), [value, *limits])
        return {
            "estimate": estimate,
            "se": np.where(logged, estimate * se, se),
            "lower": lower,
            "upper": upper,
            "log_estimate": np.where(logged, value, np.nan),
            "log_se": np.where(logged, se, np.nan),
            "status": status,
        }

    @property
    def matrices(self) -> dict[str, pd.DataFrame]:
        """Years by ages: N, Z, N_wild, S_spawn, Mat_WatSp, M, lamprey, and F_NAME of each fleet."""
        ages = pd.Index(self.labels["age"], name="age")
        return {
            name: pd.DataFrame(values, pd.Index(self.labels[years], name="year"), ages, copy=True)
            for name, (years, values) in self._matrix_arrays().items()
        }

    def _matrix_arrays(self) -> dict[str, tuple[str, np.ndarray]]:
        """Each with the dimension of its years."""
        fleets = zip(self.labels["fleet"], self.array("F"), strict=True)
        return {
            "N": ("year", self.array("N")),
            **{name: ("recruit_year", self.array(f"export_{name}")) for name in EXPORTED},
            **{name: ("year", self.array(name)) for name in ("M", "lamprey")},
            **{f"F_{fleet}": ("year", values) for fleet, values in fleets},
        }

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return (
            f"<Fit of {self.spec.name}: {verdict}, objective {self.objective:.4f}, "
            f"{self.summary['n_parameters']} parameters, {len(self.warnings)} warnings>"
        )

    def _repr_html_(self) -> str:
        from scaa.assessment.results.notebook import fit_html

        return fit_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("spec", "summary", "labels", "variables")}


def why_outdated(fit: Fit) -> str:
    """Why this version cannot rebuild the model of a saved fit. Empty if it can."""
    again = f"Fit the model again: {fit.spec.name} was fitted by an earlier scaa"
    try:
        fleets = read_inputs(fit.spec).fleets
    except InputError as error:
        return f"{again}, which accepted input that is now refused. {error}"
    for name, data in fleets.items():
        if data.support.link is not None and f"fleets.{name}.effort" not in fit.components:
            return (
                f"{again}, in which years with effort left the prior and walk of "
                f"fleets.{name}.intensity. With the table partly filled, its F may be far off."
            )
    return ""


def write_fit(fit: Fit, folder: Path, place: Path | None = None) -> None:
    """The files of a fit that are for programs, into a folder that will become `place`."""
    write_result(folder, fit.summary, {})
    write_columns(fit._series_columns(), folder / "timeseries.csv")
    names = {"name": np.array(fit.labels["estimated"])}
    write_columns(names | fit._parameter_columns(), folder / "parameters.csv")
    (folder / "matrices").mkdir()
    ages = [*fit.labels["age"][:-1], fit.spec.oldest]
    for name, (years, values) in fit._matrix_arrays().items():
        file = f"F_{safe_name(name[2:])}" if name.startswith("F_") else name
        by_age = dict(zip(ages, values.T, strict=True))
        table = {"year": np.array(fit.labels[years])} | by_age
        write_columns(table, folder / "matrices" / f"{file}.csv")
    write_fit_file(folder / "fit.nc", fit.spec, fit.summary, fit.labels, fit.variables, place)


def is_saved_fit(path: str | Path) -> bool:
    path = long_path(path)
    try:
        recover(path)
        return (path / "fit.nc").is_file() or (path.suffix == ".nc" and path.is_file())
    except (OSError, ValueError):
        return False


def open_fit(path: Fit | Spec | str | Path, *, extensions: Sources = None) -> Fit:
    """Read a saved fit.

    Args:
        path: The fit's folder or its fit.nc. A fit is returned as it is.
        extensions: The user's functions that it was fitted with, as `load` takes them. They are
            needed only to evaluate the model again, as advice and studies do.

    Returns:
        The `Fit`.

    Example:
        >>> scaa.save(scaa.fit("wiim"), "results", report=False)
        >>> scaa.open("results").spec.name
        'WIIM'
    """
    if isinstance(path, Fit) and extensions is None:
        return path
    fit = path if isinstance(path, Fit) else _read(path)
    if given := load_extensions(extensions):
        spec, doubts = with_code(fit.spec, given, fit.summary.get("extensions", ()))
        findings = as_summary(gravest_first([*fit.findings, *doubts])) if doubts else {}
        return replace(fit, spec=spec, summary=fit.summary | findings)
    return fit


def _read(path: Spec | str | Path) -> Fit:
    if isinstance(path, Spec):
        raise InputError(f"{path.name} is a model, not a fit. Give what scaa.fit returns for it.")
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"A {type(path).__name__} is not a fit. Give what scaa.fit returns, or a fit's folder."
        )
    path = long_path(path)
    is_model = str(path).lower() in shipped_models() or os.path.isfile(path / "model.toml")
    if not is_saved_fit(path) and is_model:
        raise InputError(f"{path} is a model, not a fit. Give what scaa.fit returns for it.")
    if not path.is_file():
        path = path / "fit.nc"
    fit = Fit(*read_fit_file(path))
    if (reason := why_outdated(fit)) and reason not in fit.warnings:
        fit.summary.update(as_summary([finding("outdated_fit", reason), *fit.findings]))
    return fit
