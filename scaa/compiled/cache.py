"""Compiled programs, kept in memory and in a private folder so that nothing is traced twice.

SCAA_CACHE_DIR names another folder, or is "off".
"""

import hashlib
import os
import pickle
import platform
import tempfile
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
import platformdirs
from jax.experimental import serialize_executable

from scaa.compiled.replaced import model_state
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
LARGEST_CACHE = 500_000_000  # bytes
DIGEST = hashlib.sha256().digest_size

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


class Program(NamedTuple):
    run: Any
    notes: Any


_programs: OrderedDict[str, Program] = OrderedDict()


def find_device(name: str = "cpu") -> Any:
    if name not in ("cpu", "gpu"):
        raise InputError(f"The device is cpu or gpu, not '{name}'.")
    try:
        return jax.devices(name)[0]
    except RuntimeError:
        raise InputError(
            f"JAX finds no {name.upper()} here. Install JAX's GPU build "
            '(pip install "jax[cuda12]") on a machine that has one, or use --device cpu.'
        ) from None


def programs(recipes: Sequence[Recipe], device: Any) -> list[Program]:
    """The compiled programs. One compiles while the next is traced."""
    state = model_state()
    if state is None:
        recipes = [_keyed_on_its_trace(recipe, device) for recipe in recipes]
    names = [_name(f"{recipe.key} {recipe.quick} {state}", device) for recipe in recipes]
    compiling: dict[str, tuple[Future, Any]] = {}
    with ThreadPoolExecutor() as threads:
        for name, recipe in zip(names, recipes, strict=True):
            if found := _programs.get(name) or _load(name, device):
                _programs[name] = found
                continue
            with jax.default_device(device):
                lowered, notes = recipe.lower()
            future = threads.submit(compile_lowered, lowered, device, quick=recipe.quick)
            compiling[name] = (future, notes)
    for name, (future, notes) in compiling.items():
        _programs[name] = Program(future.result(), notes)
        _store(name, _programs[name])
    for name in names:
        _programs.move_to_end(name)
    while len(_programs) > max(KEPT_IN_MEMORY, len(names)):
        _programs.popitem(last=False)
    return [_programs[name] for name in names]


def _keyed_on_its_trace(recipe: Recipe, device: Any) -> Recipe:
    with jax.default_device(device):
        lowered, notes = recipe.lower()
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
    """Of the Python files at these paths, for the key of a program that is traced from them."""
    files = [file for path in paths for file in (path.glob("*.py") if path.is_dir() else [path])]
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
            os.environ.get("XLA_FLAGS"),
        )
    )


def _name(key: str, device: Any) -> str:
    text = f"{key} {device.platform} {device.device_kind} {_environment()}"
    return hashlib.sha256(text.encode()).hexdigest()


def cache_folder() -> Path | None:
    """None unless only this user can write there, since its files are machine code."""
    chosen = os.environ.get("SCAA_CACHE_DIR")
    if chosen == "off":
        return None
    folder = Path(chosen or platformdirs.user_cache_dir("scaa", appauthor=False)) / "programs"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
        return None
    return folder


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _load(name: str, device: Any) -> Program | None:
    folder = cache_folder()
    # Whatever is wrong with a file, the remedy is to compile again.
    with suppress(Exception):
        stored = (folder / name).read_bytes() if folder else b""
        if folder and stored[:DIGEST] == _checksum(name, stored[DIGEST:]):
            (code, inputs, outputs), notes = pickle.loads(stored[DIGEST:])
            run = serialize_executable.deserialize_and_load(
                code, inputs, outputs, backend=device.client, execution_devices=[device]
            )
            with suppress(OSError):
                os.utime(folder / name)
            return Program(run, notes)
    return None


def _store(name: str, program: Program) -> None:
    folder = cache_folder()
    if folder is None:
        return
    # A program that cannot be kept is only compiled again next time.
    with suppress(Exception):
        content = pickle.dumps((serialize_executable.serialize(program.run), program.notes))
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.write(_checksum(name, content) + content)
        os.replace(file.name, folder / name)
        newest_first = sorted(os.scandir(folder), key=lambda entry: -entry.stat().st_mtime)
        size = 0
        for entry in newest_first:
            size += entry.stat().st_size
            if size > LARGEST_CACHE:
                os.unlink(entry.path)
