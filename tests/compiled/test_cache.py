"""The on-disk cache of compiled programs."""

import os
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import scaa
from scaa.compiled import cache


@pytest.fixture
def doubler(tmp_path, monkeypatch):
    """Runs a cached program as a new process would, and says whether it had to be traced."""
    monkeypatch.setenv("SCAA_CACHE_DIR", str(tmp_path))

    def run(key="double"):
        traced = []

        def lower():
            traced.append(True)
            return jax.jit(lambda x: 2 * x).lower(np.ones(3)), "notes"

        monkeypatch.setattr(cache, "_programs", type(cache._programs)())
        (program,) = cache.programs([cache.Recipe(key, lower)], cache.find_device())
        assert program.run(np.arange(3.0)).tolist() == [0, 2, 4] and program.notes == "notes"
        return bool(traced)

    return run


def test_a_second_run_traces_nothing(doubler):
    assert [doubler(), doubler(), doubler("another structure")] == [True, False, True]


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-9] + bytes([b[-9] ^ 1]) + b[-8:]],
)
def test_a_damaged_entry_is_rebuilt(doubler, tmp_path, damage):
    doubler()
    (entry,) = (tmp_path / "programs").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [doubler(), doubler()] == [True, False]


def test_other_source_or_versions_make_an_entry_stale(doubler, monkeypatch):
    doubler()
    monkeypatch.setattr(cache, "_environment", lambda: "a later release")
    assert doubler()


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs POSIX permissions")
def test_the_folder_is_private_and_a_shared_one_is_not_used(doubler, tmp_path):
    doubler()
    assert (tmp_path / "programs").stat().st_mode & 0o777 == 0o700
    (tmp_path / "programs").chmod(0o777)
    assert doubler()


def test_a_folder_that_cannot_be_made_only_costs_time(doubler, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SCAA_CACHE_DIR", str(tmp_path / "file"))
    assert [doubler(), doubler()] == [True, True]


@pytest.mark.skipif(jax.default_backend() == "gpu", reason="this machine has a GPU")
def test_a_missing_gpu_is_a_clear_error():
    with pytest.raises(scaa.InputError, match="JAX finds no GPU"):
        scaa.fit(scaa.load("wiim"), device="gpu")


def test_an_unknown_compiler_option_is_left_out_and_the_others_are_kept(monkeypatch):
    monkeypatch.setitem(cache.CPU_OPTIONS, "xla_option_of_another_release", True)
    lowered, tried = jax.jit(lambda x: 2 * x).lower(np.ones(3)), []

    def compile_noting(options):
        tried.append(options)
        return lowered.compile(options)

    noting = SimpleNamespace(compile=compile_noting)
    program = cache.compile_lowered(noting, cache.find_device())
    assert program(np.arange(3.0)).tolist() == [0, 2, 4]
    assert "xla_backend_optimization_level" in tried[-1]
