"""The public functions that join several layers."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scaa.assessment.given import Model, as_spec, is_model_file
from scaa.assessment.results.fit import Fit, open_fit, write_fit
from scaa.extensions.loading import Sources, load_extensions
from scaa.io.models.reading import change_spec, read_model
from scaa.io.models.writing import copy_shipped, write_model
from scaa.io.results.folder import results_folder
from scaa.problem.checking import checked
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec, with_extensions


def load(
    model: Model,
    *,
    data: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    extensions: Sources = None,
) -> Spec:
    """A checked spec from a TOML or ASAP3 file, a SAM folder, a shipped name, a spec or a fit.

    data: the folder of the tables, in place of the one that the model file names. For SAM's
        model.cfg, the folder or the index file of its Lowestoft files.
    settings: values to change, by dotted key. They may name other tables.
    extensions: a Python file of marked functions, such a function, or a list of either. They
        take the place of any that a spec or a fit has.
    """
    if is_model_file(model):
        code = load_extensions(extensions)
        return checked(read_model, model, data=data, changes=settings, extensions=code)
    spec = as_spec(model)
    if extensions is not None:
        spec = with_extensions(spec, load_extensions(extensions))
    if data is not None:
        raise InputError("A spec or a fit holds its tables. Give data with a model file.")
    return checked(change_spec, spec, settings)


def init(name: str, folder: str | Path, *, data: str | Path | None = None) -> Path:
    """Write an editable copy of a shipped model, and return the path of its model.toml."""
    if not isinstance(name, str):
        raise InputError("Give the name of a shipped model. scaa.convert writes any other model.")
    return copy_shipped(name, Path(folder), data=None if data is None else Path(data))


def convert(model: Model, folder: str | Path, *, data: str | Path | None = None) -> Path:
    """Write any model as model.toml with CSV tables; return that file's path.

    data: the folder of the tables, as for `load`.
    """
    origin = Path(model).name if isinstance(model, str | os.PathLike) else "a spec"
    heading = f"Converted from {origin}. docs/settings.md explains every setting."
    return write_model(load(model, data=data), Path(folder), heading=heading)


def save(fit: Fit | str | Path, folder: str | Path, *, report: bool = True) -> None:
    """Write a fit's folder, whole or not at all. `report` adds report.html and results.xlsx."""
    fit, folder, job = open_fit(fit), Path(folder), None
    if report:
        from scaa.report.helper import hand_over

        hand_over(fit, folder)
    with results_folder(folder, "fit") as staging:
        write_fit(fit, staging, folder)
        if report:
            try:
                from scaa.report.summary.conclusion import KIND, read_results, save_conclusion
                from scaa.report.writing import add_report

                related = read_results(fit, folder)
                add_report(fit, related, staging)
                job = related.own(KIND)
            except Exception as error:  # nothing that goes wrong in drawing may lose the fit
                warnings.warn(
                    f"The fit is saved, but its report or workbook could not be made "
                    f"({type(error).__name__}: {error}). Try `scaa report {folder}`.",
                    stacklevel=3,
                )
    if job:
        save_conclusion(job)
