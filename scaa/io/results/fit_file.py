"""fit.nc: a whole fit in one netCDF file, with its spec and summary as JSON text."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scaa.io.portable import opened_folder, saved_folder
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1

Labels = Mapping[str, list]
Variables = Mapping[str, tuple[tuple[str, ...], Any]]


def as_dataset(labels: Labels, variables: Variables) -> "xr.Dataset":
    import xarray as xr

    coordinates = {**labels, "estimated_2": labels["estimated"]}
    copies = {
        name: (dimensions, np.array(values)) for name, (dimensions, values) in variables.items()
    }
    return xr.Dataset(copies, coords=coordinates)


def write_fit_file(
    path: Path,
    spec: Spec,
    summary: Mapping[str, Any],
    labels: Labels,
    variables: Variables,
    place: Path | None,
) -> None:
    """Classic netCDF in xarray's conventions. xarray itself would import Dask where it finds it.

    `place` is the folder in which the file will end up, from which it records that of the tables.
    """
    from scipy.io import netcdf_file

    coordinates = {**labels, "estimated_2": labels["estimated"]}
    with netcdf_file(path, "w", version=2) as file:
        # The format has no empty dimensions, so variables without values are only listed.
        empty = {
            name: dimensions
            for name, (dimensions, values) in variables.items()
            if not np.size(values)
        }
        file.format = "scaa fit"
        file.format_version = FORMAT_VERSION
        file.empty_variables = json.dumps(empty)
        file.summary = json.dumps(summary)
        file.spec = json.dumps(spec.to_document() | {"folder": saved_folder(spec, place)})
        for name, values in coordinates.items():
            if len(values):
                file.createDimension(name, len(values))
                _add_variable(file, name, (name,), np.array(values))
        for name, (dimensions, values) in variables.items():
            if name not in empty:
                _add_variable(file, name, dimensions, np.asarray(values))


def _add_variable(file: Any, name: str, dimensions: tuple[str, ...], values: np.ndarray) -> None:
    attributes = {}
    if values.dtype.kind == "U":
        encoded = np.char.encode(values, "utf-8")
        values = encoded.view("S1").reshape(*encoded.shape, -1)
        dimensions, attributes = (*dimensions, f"string{values.shape[-1]}"), {"_Encoding": "utf-8"}
        if dimensions[-1] not in file.dimensions:
            file.createDimension(dimensions[-1], values.shape[-1])
    elif values.dtype.kind == "b":
        values, attributes = values.astype("i1"), {"dtype": "bool"}
    elif values.dtype.kind == "i":
        values = values.astype("i4")
    variable = file.createVariable(name, values.dtype, dimensions)
    variable[:] = values
    for key, value in attributes.items():
        setattr(variable, key, value)


def read_fit_file(path: Path) -> tuple[Spec, dict[str, Any], Labels, Variables]:
    import xarray as xr

    if not path.is_file():
        raise InputError(f"There is no fit at {path}. Give a folder that `scaa fit` wrote.")
    if path.suffix.lower() in (".toml", ".dat"):
        raise InputError(f"{path} is a model, not a fit. Use scaa.fit(scaa.load(...)) for it.")
    try:
        with path.open("rb") as file:
            dataset = xr.load_dataset(file, engine="scipy", decode_times=False)
        version = dataset.attrs["format_version"]
        if version != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this scaa reads {FORMAT_VERSION}. "
                "Upgrade scaa to open it."
            )
        labels = {str(name): values.values.tolist() for name, values in dataset.coords.items()}
        variables = {
            str(name): (tuple(map(str, values.dims)), _native(values.values))
            for name, values in dataset.items()
        }
        for name, dimensions in json.loads(dataset.attrs["empty_variables"]).items():
            shape = [len(labels.setdefault(dimension, [])) for dimension in dimensions]
            variables[name] = (tuple(dimensions), np.zeros(shape))
        labels.pop("estimated_2", None)
        document = json.loads(dataset.attrs["spec"])
        spec = Spec.from_document(
            document | {"folder": opened_folder(document["folder"], path.parent)}
        )
        return spec, json.loads(dataset.attrs["summary"]), labels, variables
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the netCDF library
        raise InputError(
            f"{path} is damaged or is not a scaa fit ({type(error).__name__}). Fit the model again."
        ) from None


def _native(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "O":
        return values.astype(str)
    return values.astype(values.dtype.newbyteorder("="))
