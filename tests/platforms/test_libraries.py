"""No library's own cache or home folder makes a command fail after its work."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import scaa
from scaa.io import libraries
from scaa.spec.errors import InputError

DIAGNOSE = """
import sys, numpy as np, platformdirs
platformdirs.user_cache_dir = lambda *_, **__: sys.argv[1]
from scaa.inference.nuts.checks import diagnostics
print(diagnostics(np.random.default_rng(0).normal(size=(4, 1000, 1))).at[0, "rhat"])
"""


@pytest.mark.slow
def test_chains_are_checked_where_the_home_folder_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    home = str(tmp_path / "file" / "home")
    variables = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), home)
    options = {"env": variables, "cwd": Path(__file__).parents[2], "stdout": subprocess.PIPE}
    ended = subprocess.run([sys.executable, "-c", DIAGNOSE, home], check=True, **options)
    assert float(ended.stdout) == pytest.approx(1, abs=0.01)


def test_a_library_that_cannot_be_loaded_is_found_before_sampling(monkeypatch):
    monkeypatch.setattr(libraries, "import_module", lambda name: 1 / 0)
    monkeypatch.setattr(libraries, "sys", SimpleNamespace(modules={}))
    monkeypatch.setattr("scaa.assessment.fitting.single.fit", lambda *_, **__: pytest.fail("Fit."))
    with pytest.raises(InputError, match="ArviZ"):
        scaa.sample("wiim")
