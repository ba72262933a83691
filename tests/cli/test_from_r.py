"""The example that drives scaa from R."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import scaa

SCRIPT = Path(__file__).resolve().parents[2] / "examples" / "from_r" / "assess.R"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_gets_the_numbers_that_python_does(wiim_fit, tmp_path):
    limit = scaa.advise(wiim_fit, draws=0).summary["total_limit"]
    environment = os.environ | {"SCAA_PYTHON": sys.executable}
    subprocess.run(["Rscript", SCRIPT], cwd=tmp_path, env=environment, check=True)
    full, half = pd.read_csv(tmp_path / "results" / "comparison.csv").itertuples()
    assert (full.ssb, full.limit) == pytest.approx(
        (wiim_fit.series("ssb")["estimate"].iloc[-1], limit)
    )
    assert half.lower < half.limit < half.upper and half.limit != full.limit
