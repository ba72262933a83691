"""The on-disk cache of compiled programs."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import scaa
from scaa.compiled import cache, store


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


@pytest.mark.parametrize(
    ("system", "advice"), [("win32", "WSL2"), ("darwin", "macOS"), ("linux", "jax[cuda12]")]
)
def test_advice_on_a_missing_gpu_fits_the_platform(system, advice, monkeypatch):
    monkeypatch.setattr(cache, "sys", SimpleNamespace(platform=system))
    assert advice in cache._remedy("gpu")
    assert ("pip" in cache._remedy("gpu")) == (system == "linux")


def test_an_entry_that_fails_when_called_is_rebuilt(doubler, monkeypatch):
    def broken(*_):
        raise jax.errors.JaxRuntimeError("Function not found")

    doubler()
    with monkeypatch.context() as patch:
        patch.setattr(cache.serialize_executable, "deserialize_and_load", lambda *_, **__: broken)
        assert doubler()
    assert not doubler()


@pytest.mark.parametrize("owners", [True, False], ids=["as here", "a disk without owners"])
def test_another_users_entry_is_never_unpickled(doubler, tmp_path, monkeypatch, owners):
    if not owners:
        monkeypatch.delattr(os, "geteuid", raising=False)
    monkeypatch.setattr(store, "_profile", lambda: tmp_path / "mine")
    doubler()
    (file,) = (tmp_path / "programs").iterdir()
    monkeypatch.setattr(store, "_profile", lambda: tmp_path / "theirs")
    for secret in (store._secret(), b""):
        store.CacheEntry(file, secret).write(pickle.dumps("theirs"))
        unpickled = []
        with monkeypatch.context() as patch:
            patch.setattr(store, "_profile", lambda: tmp_path / "mine")
            patch.setattr(pickle, "loads", unpickled.append)
            assert doubler() and not unpickled


@pytest.mark.parametrize("owners", [True, False])
def test_without_a_home_only_an_owner_can_vouch_for_an_entry(
    doubler, tmp_path, monkeypatch, owners
):
    (tmp_path / "file").touch()
    monkeypatch.setattr(store, "_profile", lambda: tmp_path / "file" / "scaa")
    if not owners:
        monkeypatch.delattr(os, "geteuid", raising=False)
    assert [doubler(), doubler()] == [True, not hasattr(os, "geteuid")]
    for entry in (tmp_path / "programs").iterdir():
        entry.chmod(0o666)
    assert doubler()


def test_a_denied_write_is_tried_once_and_leaves_nothing(doubler, tmp_path, monkeypatch):
    def deny(*_):
        tries.append(True)
        raise PermissionError(13, "Access is denied")

    store._secret()
    for step in ("open", "replace"):
        tries = []
        with monkeypatch.context() as patch:
            patch.setattr(os, step, deny)
            assert doubler() and len(tries) == 1
        assert not list((tmp_path / "programs").iterdir())


def test_the_least_used_entries_make_room(doubler, tmp_path, monkeypatch):
    doubler("old")
    (entry,) = (tmp_path / "programs").iterdir()
    os.utime(entry, (0, 0))
    monkeypatch.setattr(store, "LARGEST_CACHE", 1.5 * entry.stat().st_size)
    assert [doubler("new"), doubler("new"), doubler("old")] == [True, False, True]


def test_a_program_made_while_64_bits_are_off_is_the_usual_one(doubler):
    jax.config.update("jax_enable_x64", False)
    try:
        assert doubler()
        assert not jax.config.jax_enable_x64
    finally:
        jax.config.update("jax_enable_x64", True)
    assert not doubler()


def test_another_setting_of_jax_gets_its_own_entry(doubler):
    doubler()
    with jax.softmax_custom_jvp(not jax.config.jax_softmax_custom_jvp):
        assert doubler()
    with jax.log_compiles(True), jax.numpy_rank_promotion("raise"):
        assert not doubler()


# Solves a system, which is a call to LAPACK, and prints whether it had to be traced.
SOLVER = """
import sys
import jax, numpy as np
exec(sys.argv[1])
from scaa.compiled import cache

def lower():
    print("traced")
    return jax.jit(lambda a, b: 2 * jax.numpy.linalg.solve(a, b)).lower(*system), None

system = np.array([[2.0, 1], [1, 3]]), np.array([3.0, 4]) / 3
(program,) = cache.programs([cache.Recipe("solve", lower)], cache.find_device())
assert np.abs(np.asarray(program.run(*system)) - 2 / 3).max() < 1e-15
"""


def solvers(folder, count=1, first="", **variables):
    """Whether each of some new processes, started together, traced the program."""
    variables = os.environ | {"SCAA_CACHE_DIR": str(folder)} | variables
    variables.pop("XLA_FLAGS")
    command = [sys.executable, "-c", SOLVER, first]
    options = {"env": variables, "cwd": Path(__file__).parents[2], "stdout": subprocess.PIPE}
    started = [subprocess.Popen(command, **options) for _ in range(count)]
    printed = [process.communicate()[0] for process in started]
    assert [process.returncode for process in started] == [0] * count
    return [b"traced" in text for text in printed]


def test_a_program_that_calls_lapack_loads_in_a_new_process(tmp_path):
    store._secret()
    assert any(solvers(tmp_path, 2))
    assert len(list((tmp_path / "programs").iterdir())) == 1
    assert solvers(tmp_path) == [False]


@pytest.mark.slow
def test_nothing_from_the_cache_of_jax_is_stored(tmp_path):
    theirs = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax")}
    theirs["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
    assert solvers(tmp_path / "first", **theirs) == [True]
    assert len(list((tmp_path / "first" / "programs").iterdir())) == 1
    assert solvers(tmp_path / "second", **theirs) == [True]
    assert not list((tmp_path / "second" / "programs").iterdir())


@pytest.mark.slow
def test_a_process_that_started_jax_without_our_flag_keeps_its_programs_apart(tmp_path):
    assert solvers(tmp_path, first="jax.numpy.ones(2) + 1") + solvers(tmp_path) == [True, True]


BROKEN_PLUGIN = """
from jax._src import hardware_utils, xla_bridge

import scaa
from scaa.compiled.cache import find_device

def broken():
    raise RuntimeError("the driver is too old")

hardware_utils.has_visible_nvidia_gpu = lambda: True
xla_bridge.register_backend_factory("cuda", broken, priority=400, fail_quietly=False)
works = lambda: scaa.esbi("published"), lambda: find_device().platform, lambda: find_device("gpu")
for work in works:
    try:
        print(work())
    except scaa.InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.parametrize("platforms", ["", "cuda,cpu"])
def test_a_gpu_that_cannot_start_leaves_the_cpu_or_says_why(platforms):
    environment = os.environ | {"JAX_PLATFORMS": platforms}
    root = Path(__file__).parents[2]
    run = subprocess.run(
        [sys.executable, "-c", BROKEN_PLUGIN],
        env=environment,
        cwd=root,
        capture_output=True,
        text=True,
        check=True,
    )
    lines = run.stdout.splitlines()
    if not platforms:
        assert lines[0].startswith("<ESBI of") and lines[1] == "cpu"
    assert len(lines) == 3
    for line in lines if platforms else lines[2:]:
        assert "the driver is too old" in line and "variable JAX_PLATFORMS=cpu" in line
