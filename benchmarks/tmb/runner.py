"""Compiling a template once, and running R scripts with it loaded."""

import hashlib
import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

HERE = Path(__file__).parent
# Without R's usual -g and TMB's bounds checks, which would slow compiling and taping.
COMPILE = 'TMB::compile("{}.cpp", flags = "-O2", framework = "TMBad", safebounds = FALSE)'
PACKAGES = ("TMB", "RcppEigen", "Matrix", "jsonlite")
LONGEST_WAIT = 3600  # seconds, for another process to finish compiling

Turn = Callable[..., None]

_compile_seconds: dict[str, float] = {}  # of the templates that this process compiled


class RError(RuntimeError):
    """R stopped with an error."""


def _rscript(*arguments: str, folder: Path | None = None, turn: Turn | None = None) -> str:
    lines = []
    with subprocess.Popen(
        ["Rscript", "--no-save", "--no-restore", *arguments],
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        assert process.stdin and process.stdout
        for line in process.stdout:
            if turn and line.startswith("TURN "):
                turn(*line.split()[1:])
                print(file=process.stdin, flush=True)
            else:
                lines.append(line)
    if process.returncode:
        raise RError(f"R stopped:\n{''.join(lines)[-4000:]}")
    return "".join(lines)


@cache
def r_versions() -> dict[str, str]:
    """Of R, its packages (empty where one is absent), its BLAS and its C++ compiler."""
    if shutil.which("Rscript") is None:
        return {}
    lines = _rscript(str(HERE / "versions.R"), *PACKAGES).splitlines()
    return dict(line.split("=", 1) for line in lines if "=" in line)


def why_no_tmb() -> str | None:
    """None if TMB can be run here; otherwise the reason, with the remedy."""
    versions = r_versions()
    absent = [name for name in (*PACKAGES, "compiler") if not versions.get(name)]
    if not absent:
        return None
    problem = f"R lacks {', '.join(absent)}" if versions else "Rscript is not on the PATH"
    return f"{problem} (on Debian, install r-cran-tmb r-cran-rcppeigen r-cran-jsonlite r-base-dev)"


def _compile(folder: Path, template: str) -> Path:
    shutil.copyfile(HERE / f"{template}.cpp", folder / f"{template}.cpp")
    (folder / "compile.R").write_text(COMPILE.format(template), encoding="utf-8")
    began = time.perf_counter()
    _rscript("compile.R", folder=folder)
    _compile_seconds[template] = time.perf_counter() - began
    return folder / f"{template}{r_versions()['extension']}"


def library(template: str = "wiim") -> Path:
    """The compiled template, from the user's cache folder. Parallel callers share one compile."""
    source = (HERE / f"{template}.cpp").read_text(encoding="utf-8")
    key = source + COMPILE.format(template) + repr(r_versions())
    folder = platformdirs.user_cache_path("scaa", appauthor=False) / "tmb"
    folder /= hashlib.sha256(key.encode()).hexdigest()[:16]
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    built = folder / f"{template}{r_versions()['extension']}"
    # SQLite's lock works on every system, and ends with the process that holds it.
    with closing(sqlite3.connect(folder / "lock", timeout=LONGEST_WAIT)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        if not built.exists():
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                os.replace(_compile(Path(scratch), template), built)
    return built


def compile_seconds() -> float:
    """The time of a compile from nothing. One that this process has already run serves."""
    if "wiim" not in _compile_seconds:
        with tempfile.TemporaryDirectory() as scratch:
            _compile(Path(scratch), "wiim")
    return _compile_seconds["wiim"]


def run_r(
    script: Path, given: dict[str, Any], template: str = "wiim", turn: Turn | None = None
) -> Any:
    """Run an R script and return its variable `result`.

    The script finds the template loaded, the functions of its .R file defined, and `given` as the
    list `input`. A NumPy matrix keeps its rows and columns. In `result`, a vector of length one
    becomes a number unless it is wrapped in I(). At each `take_turns(words)` it waits for `turn`.
    """
    with tempfile.TemporaryDirectory() as name:
        source, answer = Path(name) / "input.json", Path(name) / "result.json"
        text = json.dumps(given, default=lambda values: np.asarray(values).tolist())
        source.write_text(text, encoding="utf-8")
        functions = HERE / f"{template}.R"
        paths = (HERE / "main.R", functions, library(template), script.resolve(), source, answer)
        _rscript(*(path.as_posix() for path in paths), turn=turn)
        return json.loads(answer.read_text(encoding="utf-8"))
