"""A posterior sample, and its folder. Nothing here needs JAX."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scaa.assessment.results.draws import fitted_values
from scaa.assessment.results.fit import Fit, write_fit
from scaa.io.libraries import import_arviz
from scaa.io.results.destination import recover
from scaa.io.results.folder import results_folder, write_result
from scaa.io.results.summary import Summarised, read_summary
from scaa.io.results.system import long_path
from scaa.spec.errors import InputError
from scaa.spec.findings.saved import findings_of
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats

FILE = "posterior.nc"
KIND = "sample"


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Summarised):
    """The result of `scaa.sample`. docs/do/mcmc.md describes each table."""

    fit: Fit
    summary: dict[str, Any]
    draws: xr.DataTree  # the groups of posterior.nc
    parameters: pd.DataFrame
    timeseries: pd.DataFrame

    def to_arviz(self) -> Any:
        """What the installed ArviZ works on: InferenceData before version 1, then a DataTree."""
        arviz = import_arviz()
        if not arviz.__version__.startswith("0."):
            return self.draws.copy()
        groups: dict[str, Any] = {name: x.to_dataset() for name, x in self.draws.children.items()}
        return arviz.InferenceData(**groups)

    def save(self, folder: str | Path) -> None:
        """Write the fit's files and the posterior's, whole or not at all."""
        tables = {
            "posterior_parameters": self.parameters.reset_index(),
            "posterior_timeseries": self.timeseries,
        }
        with results_folder(Path(folder), KIND) as staging:
            write_fit(self.fit, staging, Path(folder))
            write_result(staging, self.summary, tables)
            self.draws.to_netcdf(staging / FILE, engine="h5netcdf")

    def __repr__(self) -> str:
        summary = self.summary
        return (
            f"<Posterior of {summary['name']}: {'converged' if self.converged else 'NOT CONVERGED'}"
            f", {summary['chains']} chains of {summary['draws']} draws, "
            f"{len(self.warnings)} warnings>"
        )


def posterior_vectors(source: Posterior | str | Path, fit: Fit) -> Floats:
    """[draw, parameter]: whole vectors of `fit.problem` on the estimation scale, chain by chain.

    `source` is a posterior of this fit, its folder, or its posterior.nc.
    """
    if not isinstance(source, Posterior | str | Path):
        raise InputError(f"Give what scaa.sample returns, or its folder, not {source!r:.80}.")
    if isinstance(source, Posterior):
        group = source.draws["posterior"].to_dataset()
        draws, objective = group["parameters"], group.attrs["fit_objective"]
    else:
        draws, objective = _read_parameters(long_path(source))
    names, parameters = draws["parameter"].values.tolist(), fit.problem.parameters
    same = math.isclose(objective, fit.objective, rel_tol=1e-10, abs_tol=1e-6)
    if not (same and set(names) <= set(fit.labels["estimated"])):
        raise InputError(
            f"This posterior was not sampled from this fit of {fit.spec.name}: the model or its "
            "data have changed. Run `scaa sample` again."
        )
    positions = [parameters.positions[name] for name in names]
    natural = draws.transpose("chain", "draw", "parameter").values.reshape(-1, len(names))
    vectors = np.tile(fitted_values(fit), (len(natural), 1))
    with np.errstate(all="ignore"):
        vectors[:, positions] = np.where(parameters.logged[positions], np.log(natural), natural)
    return vectors


def thinned_vectors(source: Posterior | str | Path, fit: Fit, count: int) -> Floats:
    """At most `count` of `posterior_vectors`, evenly spaced."""
    vectors = posterior_vectors(source, fit)
    return vectors[np.linspace(0, len(vectors) - 1, min(count, len(vectors))).round().astype(int)]


def chains_converged(source: Posterior | str | Path, remarks: Remarks) -> bool:
    """Whether the sampler found that its chains converged. Its warnings go into `remarks`."""
    summary = getattr(source, "summary", {})
    if isinstance(source, str | Path):
        folder = long_path(source)
        folder = folder.parent if folder.is_file() else folder
        with suppress(OSError, ValueError):
            summary = read_summary(folder)
    if not (isinstance(summary, dict) and {"max_rhat", "converged", "warnings"} <= set(summary)):
        remarks.warn(
            "chains_not_checked",
            "The posterior is without its summary.json, so whether its chains converged is "
            "unknown.",
        )
        return True
    if not summary["converged"]:
        remarks.warn(
            "chains_not_converged", "The chains did not converge, so the intervals are unreliable."
        )
    remarks.add(*findings_of(summary))
    return bool(summary["converged"])


@contextmanager
def open_draws(path: Path) -> Iterator[xr.Dataset]:
    # Given a name, HDF5 would lock the file, which some network disks refuse.
    with (
        long_path(path).open("rb") as file,
        xr.open_dataset(file, group="posterior", engine="h5netcdf") as group,
    ):
        yield group


def _read_parameters(path: Path) -> tuple[xr.DataArray, float]:
    if not path.is_file():
        recover(path)
        path = path / FILE
    if not path.is_file():
        raise InputError(f"There is no posterior at {path}. Make one with `scaa sample`.")
    try:
        with open_draws(path) as group:
            return group["parameters"].load(), float(group.attrs["fit_objective"])
    except Exception as error:  # a damaged file can fail anywhere in the HDF5 library
        raise InputError(
            f"{path} is damaged or is not a scaa posterior ({type(error).__name__}). "
            "Run `scaa sample` again."
        ) from None
