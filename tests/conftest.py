import os
from pathlib import Path

import pytest

# Test workers share the cores, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import scaa

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "asap").is_dir():
        pytest.skip("the reference assessments in ../shared are not here")
    return SHARED


@pytest.fixture(scope="session")
def wiim_fit():
    return scaa.fit(scaa.load("wiim"))


@pytest.fixture(scope="session")
def wi345_fit():
    return scaa.fit(scaa.load("wi345"))
