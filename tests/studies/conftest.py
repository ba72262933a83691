import pytest

from tests.studies.small import small_fit


@pytest.fixture(scope="session")
def small():
    fit = small_fit()
    assert fit.converged
    return fit
