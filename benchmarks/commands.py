"""Whole commands, each in a process of its own: their time and their memory."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import scaa
from benchmarks.measuring import Bench, Row, seconds
from benchmarks.stocks import simulated_stock
from benchmarks.tmb.model import tmb_model
from benchmarks.tmb.runner import HERE, compile_seconds, run_r

ROOT = Path(__file__).resolve().parents[1]
IMPORTS = "import jax, pandas, scipy.optimize, xarray"
LARGE = (300, 40, 4)  # years, ages, fleets


def python(arguments: list[str], folder: Path, *, cwd: Path = ROOT, **variables: str) -> str:
    """Python's output, with the cache of compiled programs in `folder`."""
    environment = os.environ | {"SCAA_CACHE_DIR": str(folder / "cache")} | variables
    for name in ("JAX_COMPILATION_CACHE_DIR", "SCAA_COMPILE"):
        environment.pop(name, None)
    done = subprocess.run(
        [sys.executable, *arguments],
        env=environment,
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    # `scaa fit` exits with 3 if it did not converge.
    if done.returncode:
        output = (done.stdout + done.stderr)[-4000:]
        raise RuntimeError(f"{' '.join(arguments)} exited with {done.returncode}:\n{output}")
    return done.stdout


def _fit_arguments(bench: Bench, model: str, folder: Path) -> list[str]:
    return ["fit", model, "--out", str(folder / "fit"), "--device", bench.device]


def _fit_seconds(bench: Bench, folder: Path) -> float:
    arguments = ["-m", "scaa", *_fit_arguments(bench, "wiim", folder), "--no-report"]
    return seconds(lambda: python(arguments, folder))


def first_run(bench: Bench) -> list[Row]:
    ours = []
    for _ in range(min(bench.repeats, 3)):
        with tempfile.TemporaryDirectory() as folder:
            ours.append(_fit_seconds(bench, Path(folder)))
    details: dict = {"scaa": ours}
    theirs = None
    if bench.has_tmb():
        given = {"model": tmb_model(bench.base.spec)}
        details["tmb_compile"] = compile_seconds()
        details["tmb_fit"] = [seconds(lambda: run_r(HERE / "first_run.R", given)) for _ in ours]
        theirs = details["tmb_compile"] + median(details["tmb_fit"])
    title = "First run, with compiling"
    return [Row(title, median(ours), theirs, key="first_run", at_least=8, details=details)]


def repeat_run(bench: Bench) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In turns, so that a change in the machine's load falls on both. The first fills the cache.
        pairs = [
            (_fit_seconds(bench, folder), seconds(lambda: python(["-c", IMPORTS], folder)))
            for _ in range(bench.repeats + 1)
        ]
    ours, imports = zip(*pairs[1:], strict=True)
    title, details = "Repeat run, against the imports alone", {"scaa": ours, "imports": imports}
    return [
        Row(title, median(ours), median(imports), key="repeat_run", at_most=1.5, details=details)
    ]


def peak_memory(bench: Bench, title: str, arguments: list[str], folder: Path, most: float) -> Row:
    output: list[str] = []
    elapsed = seconds(lambda: output.append(python(["-m", "benchmarks.peak", *arguments], folder)))
    lines = output[0].splitlines()
    details = {"seconds": elapsed, "verdict": next(line for line in lines if "converged" in line)}
    return Row(f"Peak memory, {title}", int(lines[-1]) / 1e9, None, "GB", None, None, most, details)


def memory(bench: Bench) -> list[Row]:
    """With an empty cache, as compiling takes memory too."""
    if sys.platform == "win32":
        bench.skipped["memory"] = "peak memory is measured on Linux and macOS only"
        return []
    with tempfile.TemporaryDirectory() as name:
        small, large = Path(name) / "wiim", Path(name) / "large"
        model = scaa.convert(simulated_stock(*LARGE), Path(name) / "model")
        arguments = [*_fit_arguments(bench, str(model), large), "--no-report"]
        return [
            peak_memory(
                bench, "WIIM with its report", _fit_arguments(bench, "wiim", small), small, 1
            ),
            peak_memory(
                bench, "{} years x {} ages x {} fleets".format(*LARGE), arguments, large, 4
            ),
        ]
