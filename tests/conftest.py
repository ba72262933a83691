import os
from pathlib import Path

import pytest

# Test workers share the cores, and idle BLAS threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Most tests fit a model a few times, so compiling is most of their time.
os.environ.setdefault("SCAA_COMPILE", "quick")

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


@pytest.fixture(scope="session")
def released_wiim_fit():
    """WIIM as first released, in which both fleets fish to the end."""
    return scaa.fit(scaa.load(Path(__file__).parent / "faults" / "wiim_released.toml"))
