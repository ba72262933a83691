import pytest

from tests.model.small import write_small


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return write_small(tmp_path_factory.mktemp("small"))
