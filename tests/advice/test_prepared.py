"""The sampling error of prepared tables in the limit's interval, on SIMULATED samples."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import scaa
from scaa.inputs.errors import error_factors

pytestmark = pytest.mark.slow
EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "samples_to_limit"
replicate = runpy.run_path(str(EXAMPLE / "replicate.py"))["replicate"]


def test_each_sources_variance_is_that_of_its_elasticities():
    """Advice carries each error forward, and `influence` works back from the limit."""
    spec = replicate(1)[0]
    fit = scaa.fit(spec)
    variance = scaa.advise(fit).variance.set_index("source")
    table = scaa.influence(fit, quantities=["total_limit"]).tables["influence"]
    for source, tables in error_factors(spec).items():
        changes = 0.0
        for path, factors in tables.items():
            filled = np.isfinite(spec.tables[path].values)
            cells = table[table["setting"] == path]
            changes = changes + factors[:, filled] @ (cells["elasticity"] / cells["value"]).fillna(
                0
            )
        assert variance.at[source, "cv"] == approx(np.linalg.norm(changes), rel=0.01), source
    assert variance["share"].sum() == approx(1) and len(variance) > 3
    exact = {path: replace(table, errors=None) for path, table in spec.tables.items()}
    assert scaa.advise(replace(fit, spec=replace(spec, tables=exact))).variance.empty
