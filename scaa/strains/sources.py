"""Where an ESBI's rates come from: a fit, four matrices, or the published mortality."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import jax
import numpy as np

from scaa.advice.equations.strains import CohortRates, FittedArrays, fitted_rates
from scaa.assessment.results.fit import EXPORTED, Fit, is_saved_fit, open_fit
from scaa.inputs.aligning import Flags
from scaa.inputs.reading import read_inputs
from scaa.io.models.locating import shipped_models
from scaa.io.models.reading import read_model
from scaa.io.models.shipped import lake_michigan_table
from scaa.io.portable import short_name, with_short_source
from scaa.io.results.system import long_path
from scaa.io.tables.reading import read_by_age
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats
from scaa.strains.matrices import find_matrices, read_matrices

PUBLISHED = "published"
_FIRST_PUBLISHED_FIT_YEAR = 1985


@dataclass(frozen=True, eq=False)
class Source:
    kind: str  # "fit", "matrices" or "published"
    name: str
    years: range
    ages: range
    rates: CohortRates  # zero where a matrix is blank
    first_reported: int
    first_assessed: int  # earlier rates are assumed
    biomass_unit: str
    fit: Fit | None = None
    folder: Path | None = None
    blanks: Mapping[str, Flags] = field(default_factory=dict)  # of each matrix

    @property
    def has_wild(self) -> bool:
        return bool((self.rates.wild > 0).any())


def fit_folder(source: str | Path) -> Path | None:
    """The folder, if the source is a saved fit."""
    if source == PUBLISHED or not is_saved_fit(source):
        return None
    path = long_path(source)
    return path.parent if path.is_file() else path


def open_source(source: Fit | str | Path, remarks: Remarks) -> Source:
    if isinstance(source, Fit):
        return _from_fit(source, None, remarks)
    if not isinstance(source, str | Path):
        raise InputError(
            f"The source must be a fit, a folder or '{PUBLISHED}', not {source!r:.80}. For a "
            "posterior, call esbi(posterior.fit, posterior=posterior)."
        )
    if source == PUBLISHED:
        return _published(remarks)
    path = Path(source)
    if folder := fit_folder(path):
        is_fit_file = path.is_file() and path.name != "posterior.nc"
        return _from_fit(open_fit(path if is_fit_file else folder), folder, remarks)
    files = find_matrices(path) if path.is_dir() else {}
    if not files:
        raise InputError(
            f"'{source}' is not the folder of a fit, a folder of the matrices "
            f"{', '.join(EXPORTED)}, or '{PUBLISHED}'. For a model, run `scaa fit` first and give "
            "the folder that it writes."
        )
    if missing := [f"{name}.csv" for name in EXPORTED if name not in files]:
        raise InputError(
            f"{path} has no {' or '.join(missing)}. Add each with a column 'year' and one column "
            "per age; N_wild may be all zeros."
        )
    if (path.absolute().parent / "fit.nc").is_file():
        remarks.warn(
            "matrices_of_a_fit",
            "These are the matrices of a fit.",
            "Give the folder above them instead, to use the fit's own stocking and settings, its "
            "warnings and its intervals.",
        )
    years, ages, matrices, first = read_matrices(files, remarks)
    found = _from_matrices("matrices", short_name(path), years, ages, matrices)
    return replace(found, first_reported=first, first_assessed=first)


def _from_matrices(
    kind: str, name: str, years: range, ages: range, matrices: Mapping[str, Floats]
) -> Source:
    """From four [year, age] matrices whose Z carries post-stocking survival."""
    survival, spawning = np.exp(-matrices["Z"]), matrices["S_spawn"] * matrices["Mat_WatSp"]
    ones, none = np.ones(len(survival)), np.zeros(survival.shape[1])
    rates = CohortRates(
        np.nan_to_num(survival), np.nan_to_num(spawning), matrices["N_wild"], ones, none
    )
    blanks = {key: np.isnan(values) for key, values in matrices.items()}
    unit = "units of Mat_WatSp"
    return Source(kind, name, years, ages, rates, years[0], years[0], unit, blanks=blanks)


def _from_fit(fit: Fit, folder: Path | None, remarks: Remarks) -> Source:
    if not fit.converged:
        remarks.warn(
            "not_converged",
            f"The fit of {fit.spec.name} did not converge. These numbers are not estimates, and "
            "have no intervals.",
        )
    if not np.isfinite(fit.array("Z")).all():
        raise InputError(
            f"The fit of {fit.spec.name} failed, and has no mortality rates. Fit again."
        )
    spec, results = fit.spec, FittedArrays._make(map(fit.array, FittedArrays._fields))
    rates = jax.jit(fitted_rates)(
        results,
        read_inputs(spec).recruits.history_mortality,
        spec.settings.biology.spawning_time,
        fit.array("maturity") * fit.array("spawning_weight"),
    )
    years = range(fit.labels["recruit_year"][0], spec.years.stop)
    labels = (years[0], spec.years[0], spec.settings.report.biomass_unit)
    return Source("fit", spec.name, years, spec.ages, jax.device_get(rates), *labels, fit, folder)


def _published(remarks: Remarks) -> Source:
    mortality = read_by_age(lake_michigan_table("published_wiim_total_mortality.csv"))
    remarks.record(with_short_source(mortality).attrs)
    wiim = read_model(shipped_models()["wiim"])
    biology = read_inputs(wiim).biology
    years = range(mortality.index[0], mortality.index[-1] + 1)
    nearest = np.clip(np.array(years) - wiim.years[0], 0, len(wiim.years) - 1)
    matrices = {
        "Z": mortality.to_numpy(),
        "N_wild": np.zeros(mortality.shape),
        "S_spawn": np.exp(-wiim.settings.biology.spawning_time * mortality.to_numpy()),
        "Mat_WatSp": (biology.maturity * biology.spawning_weight)[nearest],
    }
    remarks.warn(
        "published_in_part",
        "These are hatchery fish only: the authors' numbers of wild fish are not published.",
    )
    remarks.warn(
        "published_in_part",
        f"Weight and maturity are WIIM's of {wiim.years[0]}-{wiim.years[-1]}, as those behind "
        "the published ESBI are not printed. Totals differ from the report's.",
    )
    found = _from_matrices(PUBLISHED, "the published WIIM mortality", years, wiim.ages, matrices)
    return replace(found, first_assessed=_FIRST_PUBLISHED_FIT_YEAR, biomass_unit="kg")


def chosen_posterior(source: Source, posterior: Any) -> Any:
    """The posterior to draw from, or None for the normal approximation."""
    if posterior is False:
        return None
    if posterior is None or posterior is True:
        if source.folder and (source.folder / "posterior.nc").is_file():
            return source.folder
        if posterior:
            raise InputError("The source has no posterior.nc. Make one with `scaa sample`.")
        return None
    if source.fit is None:
        raise InputError("A posterior goes with the fit that it was sampled from. Give that fit.")
    return posterior
