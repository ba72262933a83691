"""fit.nc: a whole fit in one netCDF file, with its spec and summary as JSON text."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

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
    path: Path, spec: Spec, summary: Mapping[str, Any], labels: Labels, variables: Variables
) -> None:
    dataset = as_dataset(labels, variables)
    # Classic netCDF has no empty dimensions, so such variables are only listed.
    empty = [name for name, size in dataset.sizes.items() if size == 0]
    hollow = {name: list(values.dims) for name, values in dataset.items() if not values.size}
    dataset = dataset.drop_dims(empty)
    dataset.attrs = {
        "format": "scaa fit",
        "format_version": FORMAT_VERSION,
        "empty_variables": json.dumps(hollow),
        "summary": json.dumps(summary),
        "spec": json.dumps(spec.to_document()),
    }
    dataset.to_netcdf(path, engine="scipy")


def read_fit_file(path: Path) -> tuple[Spec, dict[str, Any], Labels, Variables]:
    import xarray as xr

    if not path.is_file():
        raise InputError(f"There is no fit at {path}. Give a folder that `scaa fit` wrote.")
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
        labels.pop("estimated_2")
        spec = Spec.from_document(json.loads(dataset.attrs["spec"]))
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
