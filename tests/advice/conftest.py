import pytest

import scaa
from scaa.cli.main import main
from tests.advice import small


@pytest.fixture(scope="session")
def small_model(tmp_path_factory):
    return small.write_model(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def small_fit(small_model, longer_fit):
    fit = scaa.fit(scaa.load(small_model), start=longer_fit)  # reuses its compiled programs
    assert fit.converged
    return fit


@pytest.fixture(scope="session")
def longer_fit(small_model):
    """The engine's own run through the five years that follow `small_fit`."""
    return scaa.fit(scaa.load(small_model, settings={"last_year": small.LAST_YEAR + 5}))


@pytest.fixture
def command(capsys):
    """Runs scaa, and gives its exit status and all that it printed."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, "".join(capsys.readouterr())

    return run
