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
    """Read and check a model.

    Args:
        model: A TOML or ASAP3 file, a folder of Lowestoft files, a shipped name, a spec or a fit.
        data: The folder of the tables, in place of the one that the model file names. For SAM's
            model.cfg, the folder or the index file of its Lowestoft files.
        settings: Values to change, by dotted key. They may name other tables.
        extensions: A Python file of marked functions, such a function, or a list of either. They
            take the place of any that a spec or a fit has.

    Returns:
        The model's settings and tables, as a `Spec`.

    Example:
        >>> scaa.load("wiim", settings={"mortality.lamprey_scale": 0.5})
        <Spec WIIM: 1986-2017, ages 1-20+>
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
    """Write an editable copy of a shipped model, with its comments and its tables.

    Args:
        name: The name of a shipped model, such as "wiim".
        folder: Where to write model.toml and the folder `data`. Neither may exist yet.
        data: A folder from which to copy the tables, in place of the shipped ones.

    Returns:
        The path of the new model.toml.

    Example:
        >>> scaa.init("wiim", "my_stock").as_posix()
        'my_stock/model.toml'
    """
    if not isinstance(name, str):
        raise InputError("Give the name of a shipped model. scaa.convert writes any other model.")
    return copy_shipped(name, Path(folder), data=None if data is None else Path(data))


def convert(model: Model, folder: str | Path, *, data: str | Path | None = None) -> Path:
    """Write any model as model.toml with CSV tables.

    Args:
        model: Anything that `load` takes.
        folder: Where to write model.toml and the folder `data`. Neither may exist yet.
        data: The folder of the model's tables, as for `load`.

    Returns:
        The path of the new model.toml.

    Example:
        >>> spec = scaa.load("wiim", settings={"mortality.lamprey_scale": 0.5})
        >>> path = scaa.convert(spec, "fewer_lamprey")
        >>> scaa.load(path).settings.mortality.lamprey_scale
        0.5
    """
    origin = Path(model).name if isinstance(model, str | os.PathLike) else "a spec"
    heading = f"Converted from {origin}. docs/settings.md explains every setting."
    return write_model(load(model, data=data), Path(folder), heading=heading)


def save(fit: Fit | str | Path, folder: str | Path, *, report: bool = True) -> None:
    """Write a fit's folder, whole or not at all. docs/outputs.md describes its files.

    Args:
        fit: A fit, or the folder of one.
        folder: A new or empty folder, or that of an earlier fit, whose results are replaced.
        report: Whether to write report.html and results.xlsx too.

    Returns:
        Nothing. `scaa.open` reads the folder back.

    Example:
        >>> scaa.save(scaa.fit("wiim"), "results", report=False)
        >>> scaa.open("results").converged
        True
    """
    fit, folder, job = open_fit(fit), Path(folder), None
    if report:
        from scaa.report.second_process import start_drawing

        start_drawing(fit, folder)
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
