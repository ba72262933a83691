"""The JAX settings of a user's own program change no result, and are left as they were."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import jax
import pytest

import scaa
from tests.studies.small import small_fit

THEIRS = {
    "jax_enable_x64": False,
    "jax_disable_jit": True,
    "jax_debug_nans": True,
    "jax_debug_infs": True,
    "jax_numpy_rank_promotion": "raise",
    "jax_numpy_dtype_promotion": "strict",
    "jax_default_matmul_precision": "bfloat16",
    "jax_default_prng_impl": "rbg",
    "jax_threefry_partitionable": False,
    "jax_transfer_guard_host_to_device": "disallow",
    "jax_transfer_guard_device_to_host": "disallow",
}


def results(spec):
    fit = scaa.fit(spec)
    limits = scaa.advise(fit, settings={"advice.target_spr": 0.4}, draws=20).limits
    return (
        fit.timeseries.to_csv(),
        limits.to_csv(),
        scaa.retro(fit, peels=1).tables["runs"].to_csv(),
    )


def test_settings_made_after_importing():
    spec = small_fit().spec
    usual, before = results(spec), {name: getattr(jax.config, name) for name in THEIRS}
    try:
        for name, value in THEIRS.items():
            jax.config.update(name, value)
        assert results(spec) == usual
        assert {name: getattr(jax.config, name) for name in THEIRS} == THEIRS
    finally:
        for name, value in before.items():
            jax.config.update(name, value)
    with jax.enable_x64(False):
        assert results(spec) == usual


@pytest.mark.slow
def test_settings_in_the_environment_with_an_empty_cache(tmp_path):
    fit = small_fit()
    scaa.convert(fit.spec, tmp_path / "model")
    theirs = {name.upper(): str(value) for name, value in THEIRS.items()}
    command = [sys.executable, "-m", "scaa", "fit", tmp_path / "model", "--no-report", "--out"]
    for name, variables in (("theirs", theirs), ("later", {})):
        variables = os.environ | variables | {"SCAA_CACHE_DIR": str(tmp_path)}
        root = Path(__file__).parents[2]
        subprocess.run([*command, tmp_path / name], env=variables, cwd=root, check=True)
        summary = json.loads((tmp_path / name / "summary.json").read_bytes())
        assert summary["objective"] == pytest.approx(fit.objective, rel=1e-12)
        assert len(list((tmp_path / "programs").iterdir())) == 2


def test_public_functions_can_still_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps((scaa.fit, scaa.open))) == (scaa.fit, scaa.open)
