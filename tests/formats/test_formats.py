"""Files of every format version still open, whole. The samples are never regenerated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import scaa

VERSIONS = sorted(Path(__file__).parent.glob("version_*"))
each_version = pytest.mark.parametrize("sample", VERSIONS, ids=lambda path: path.name)


@each_version
def test_a_saved_fit_gives_the_tables_written_with_it(sample):
    fit = scaa.open(sample / "fit")
    series = pd.read_csv(sample / "fit" / "timeseries.csv")
    pd.testing.assert_frame_equal(fit.timeseries[list(series)], series, check_dtype=False)
    parameters = pd.read_csv(sample / "fit" / "parameters.csv", index_col="name")
    pd.testing.assert_frame_equal(fit.parameters[list(parameters)], parameters, check_dtype=False)
    assert fit.converged and fit.spec.fingerprint == scaa.load(sample / "model").fingerprint


@pytest.mark.slow
@each_version
def test_a_model_file_fits_as_it_did(sample):
    saved, fit = scaa.open(sample / "fit"), scaa.fit(scaa.load(sample / "model"))
    assert fit.objective == pytest.approx(saved.objective, abs=1e-7)
    np.testing.assert_allclose(fit.series("ssb"), saved.series("ssb"), rtol=1e-4)


def test_a_model_file_is_not_called_a_damaged_fit():
    with pytest.raises(scaa.InputError, match="is a model, not a fit"):
        scaa.open(VERSIONS[0] / "model" / "model.toml")


def test_a_newer_or_damaged_fit_is_refused_by_name(tmp_path):
    scaa.save(scaa.open(VERSIONS[0] / "fit"), tmp_path, report=False)
    file = tmp_path / "fit.nc"
    xr.load_dataset(file, engine="scipy").assign_attrs(format_version=99).to_netcdf(
        file, engine="scipy"
    )
    with pytest.raises(scaa.InputError, match="format version 99"):
        scaa.open(tmp_path)
    file.write_bytes((VERSIONS[0] / "fit" / "fit.nc").read_bytes()[:5000])
    with pytest.raises(scaa.InputError, match="damaged"):
        scaa.open(tmp_path)
