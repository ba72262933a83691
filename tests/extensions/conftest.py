import textwrap
from pathlib import Path

import pytest

from scaa.cli.main import main


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write():
    """Saves code under three lines of imports, so that its first line is line 4."""

    def save(code, name="mine.py"):
        imports = "import jax.numpy as jnp\nimport numpy as np\nimport scaa\n"
        Path(name).write_text(imports + textwrap.dedent(code).lstrip("\n"), encoding="utf-8")
        return name

    return save


@pytest.fixture
def command(capsys):
    """Gives the exit status, and all that was printed."""

    def run(text):
        with pytest.raises(SystemExit) as stop:
            main(text.split())
        return stop.value.code, "".join(capsys.readouterr())

    return run
