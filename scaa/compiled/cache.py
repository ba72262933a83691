"""Compiled programs, kept in memory and on disk so that nothing is traced twice."""

import hashlib
import os
import pickle
import platform
import re
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jax.extend.backend import get_compile_options

from scaa.compiled.replaced import model_state
from scaa.compiled.settings import own_settings
from scaa.compiled.store import find_entry
from scaa.spec.errors import InputError

jax.config.update("jax_enable_x64", True)
# Handing a 30 microsecond program to another thread costs more than running it.
jax.config.update("jax_cpu_enable_async_dispatch", False)

# XLA turns a loop that touches fewer bytes than this into one function of machine code, in place
# of hundreds of separately dispatched kernels. The option can only be given before JAX starts its
# backend and through the environment; without it everything is the same but slower.
_ONE_KERNEL = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000"
if "xla_backend_extra_options" not in os.environ.get("XLA_FLAGS", ""):
    os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} {_ONE_KERNEL}".strip()

KEPT_IN_MEMORY = 32
# Any setting of JAX may change a program, and is part of its key, but for these.
_NO_EFFECT = "cache|log_|logging|dump|traceback|pprint|guard|default_device|async|platform"
_SETTINGS = sorted(name for name in jax.config.values if not re.search(_NO_EFFECT, name))

# Releases of XLA differ in the options that they know, so an unknown one is left out.
CPU_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    # Sums over thousands of cells would go to a library, and a call to it splits the one kernel.
    "xla_cpu_experimental_ynn_fusion_type": "",
}


class Recipe(NamedTuple):
    """`key` names all that the trace depends on. `lower` gives (jit(...).lower(...), any notes)."""

    key: str
    lower: Callable[[], tuple[Any, Any]]
    quick: bool = False  # see effort.py


class CompiledProgram(NamedTuple):
    run: Any
    notes: Any


_programs: OrderedDict[str, CompiledProgram] = OrderedDict()


def find_device(name: str = "cpu") -> Any:
    if name not in ("cpu", "gpu"):
        raise InputError(f"The device is cpu or gpu, not '{name}'.")
    fault = start_jax()
    try:
        return jax.devices(name)[0]
    except RuntimeError as error:
        if fault:
            raise InputError(
                f"JAX cannot start the {name.upper()} here. To run on the CPU, set the environment "
                f"variable JAX_PLATFORMS=cpu{' and use --device cpu' * (name == 'gpu')}. "
                f"JAX says: {fault}"
            ) from None
        cause = f" JAX says: {error}" if name == "cpu" else ""
        raise InputError(f"JAX finds no {name.upper()} here. {_remedy(name)}{cause}") from None


@cache
def start_jax() -> str:
    """Why one of JAX's backends could not start, such as a GPU's whose driver is too old.

    JAX raises that at its first use. It keeps those that had started, and the CPU's is first.
    """
    try:
        jax.devices()
    except RuntimeError as error:
        return str(error)
    return ""


def _remedy(device: str) -> str:
    if allowed := jax.config.jax_platforms:  # type: ignore[attr-defined]
        names = ("cpu",) if device == "cpu" else ("gpu", "cuda", "rocm")
        if not any(name in allowed for name in names):
            return f"JAX_PLATFORMS allows only '{allowed}'. Unset it."
    if device == "cpu":
        return "Install jax and jaxlib again."
    if sys.platform == "win32":
        return "It has no GPU build for Windows. Use --device cpu, or run scaa in Linux under WSL2."
    if sys.platform == "darwin":
        return "It has no GPU build for macOS with 64-bit numbers. Use --device cpu."
    return (
        'With an NVIDIA GPU, install its GPU build (pip install "jax[cuda12]"). '
        "Otherwise use --device cpu."
    )


class _Executable:
    """A program that runs under scaa's JAX settings. One from disk is recompiled if it fails."""

    def __init__(self, compiled: Any, rebuild: Callable[[], Any] | None = None) -> None:
        self.compiled, self.rebuild, self.untried = compiled, rebuild, rebuild is not None
        self.lock = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        with own_settings():
            if self.rebuild:
                try:
                    results = self.compiled(*arguments)
                    if self.untried:  # a failure may otherwise wait until the results are read
                        jax.block_until_ready(results)
                        self.untried = False
                    return results
                except Exception:  # if the arguments are at fault, the new program fails too
                    with self.lock:
                        if self.rebuild is not None:
                            self.compiled, self.rebuild = self.rebuild(), None
            return self.compiled(*arguments)


def programs(recipes: Sequence[Recipe], device: Any) -> list[CompiledProgram]:
    """The compiled programs. One compiles while the next is traced."""
    if model_state() is None:
        recipes = [_keyed_on_its_trace(recipe, device) for recipe in recipes]
    names = [_name(recipe, device) for recipe in recipes]
    compiling: dict[str, tuple[Future, Any]] = {}
    with ThreadPoolExecutor() as threads:
        for name, recipe in zip(names, recipes, strict=True):
            if found := _programs.get(name) or _load(name, recipe, device):
                _programs[name] = found
                continue
            lowered, notes = _lower(recipe, device)
            future = threads.submit(_compile, name, lowered, notes, device, recipe.quick)
            compiling[name] = (future, notes)
    for name, (future, notes) in compiling.items():
        _programs[name] = CompiledProgram(_Executable(future.result()), notes)
    for name in names:
        _programs.move_to_end(name)
    while len(_programs) > max(KEPT_IN_MEMORY, len(names)):
        _programs.popitem(last=False)
    return [_programs[name] for name in names]


def _lower(recipe: Recipe, device: Any) -> tuple[Any, Any]:
    with own_settings(), jax.default_device(device):
        return recipe.lower()


def _keyed_on_its_trace(recipe: Recipe, device: Any) -> Recipe:
    lowered, notes = _lower(recipe, device)
    return Recipe(
        f"{recipe.key} {notes} {lowered.as_text()}", lambda: (lowered, notes), recipe.quick
    )


def compile_lowered(
    lowered: Any, device: Any, *, one_kernel: bool = True, quick: bool = False
) -> Any:
    """A loop with many copies of the model takes minutes to compile as `one_kernel`."""
    if device.platform != "cpu":
        return lowered.compile()
    more = {} if one_kernel else {"xla_disable_hlo_passes": "small-while-loop-hoisting"}
    options = CPU_OPTIONS | more | ({"xla_backend_optimization_level": 0} if quick else {})
    while True:
        try:
            return lowered.compile(options)
        except jax.errors.JaxRuntimeError as error:
            known = {key: value for key, value in options.items() if key not in str(error)}
            if known == options:
                raise
            options = known


@cache
def source_digest(*paths: Path) -> str:
    """A digest of the Python files at these paths, for the key of a program traced from them."""
    files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


# Taken now, in case the files are replaced by an upgrade while this process runs.
_MODEL_SOURCE = source_digest(
    *(Path(__file__).parents[1] / folder for folder in ("compiled", "forms", "model"))
)


@cache
def _environment() -> str:
    # Machine code is for one kind of processor, and a cluster's nodes may share a home folder.
    features = getattr(np._core._multiarray_umath, "__cpu_features__", {})  # type: ignore[attr-defined]
    return repr(
        (
            _MODEL_SOURCE,
            (jax.__version__, jaxlib.__version__, platform.python_version(), platform.machine()),
            sorted(name for name, present in features.items() if present),
        )
    )


def _name(recipe: Recipe, device: Any) -> str:
    with own_settings():
        values = jax.config.values
        # XLA reads XLA_FLAGS once, perhaps before scaa was imported. These are what it then read.
        options = get_compile_options(1, 1).SerializeAsString()
    settings = [values[name] for name in _SETTINGS]
    text = f"{recipe.key} {recipe.quick} {model_state()} {settings} {_environment()}"
    return hashlib.sha256(
        f"{text} {device.platform} {device.device_kind}".encode() + options
    ).hexdigest()


def _load(name: str, recipe: Recipe, device: Any) -> CompiledProgram | None:
    entry = find_entry(name)
    if not (entry and (content := entry.read())):
        return None

    def rebuild() -> Any:
        entry.remove()
        # The model's functions may have been replaced since it was loaded.
        return _compile(_name(recipe, device), *_lower(recipe, device), device, recipe.quick)

    # Whatever is wrong with a file, the remedy is to compile again.
    with suppress(Exception), own_settings():
        (code, inputs, outputs), notes = pickle.loads(content)
        if b"lapack_" in code:
            _start_lapack(device)
        run = serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=device.client, execution_devices=[device]
        )
        return CompiledProgram(_Executable(run, rebuild), notes)
    return None


@cache
def _start_lapack(device: Any) -> None:
    """jaxlib finds LAPACK when it first lowers a call to it. Until then, a call is a crash."""
    with jax.default_device(device):
        jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2))


def _note_jax_cache(event: str, **_: Any) -> None:
    if event == "/jax/compilation_cache/cache_hits":
        _thread.from_jax_cache = True


_thread = threading.local()
jax.monitoring.register_event_listener(_note_jax_cache)


def _compile(name: str, lowered: Any, notes: Any, device: Any, quick: bool) -> Any:
    """Compile and save a program. If it cannot be saved, it is compiled again next time."""
    _thread.from_jax_cache = False
    with own_settings():
        compiled = compile_lowered(lowered, device, quick=quick)
    # What JAX has loaded from a cache of its own is written out without its machine code.
    if not _thread.from_jax_cache and (entry := find_entry(name)):
        with suppress(Exception):
            entry.write(pickle.dumps((serialize_executable.serialize(compiled), notes)))
    return compiled
