"""A state-space model of SAM's kind beside TMB, its growth with the years, and its memory."""

import json
import math
import sys
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import scaa
from benchmarks.agreement import require_agreement
from benchmarks.commands import ROOT, peak_memory, python
from benchmarks.lowestoft import TIMING, Simulated, simulate, write
from benchmarks.measuring import Bench, Row, converged, seconds
from benchmarks.tmb.runner import HERE, run_r
from scaa.assessment.fitting.marginal import marginal_of
from scaa.assessment.fitting.objective import Objective
from scaa.assessment.fitting.single import one_thread
from scaa.assessment.fitting.starts import cold_start, with_values
from scaa.assessment.results.fit import Fit
from scaa.compiled.evaluator import Evaluator
from scaa.problem.assembly import build_problem
from scaa.spec.spec import Spec

YEARS, AGES = 50, 10
# TMB's side is where nlminb stops, at a gradient near 1e-3. All but the objective are relative.
TOLERANCES = {"objective": 1e-5, "series": 1e-3, "series_standard_errors": 5e-3}
MOST_REPEATS, GRADIENTS, STEP = 5, 10, 1e-3
LARGE = ROOT.parent / "shared" / "wham" / "cases" / "gb_haddock_large" / "expected.json"


def load(stock: Simulated) -> Spec:
    with tempfile.TemporaryDirectory() as folder:
        return scaa.load(write(stock, Path(folder) / "simulated"))


def tmb_fit(stock: Simulated) -> dict[str, Any]:
    data = {
        "log_catch": np.log(stock.catch).T,
        "log_index": np.log(stock.indices).T,
        "timing": TIMING,
        "natural": stock.natural.T,
        "spawning_weight": (stock.weight * stock.maturity).T,
        "report_ages": np.array(stock.report_ages) - 1,
    }
    return run_r(HERE / "state_space_fit.R", {"data": data}, template="state_space")


def differences(fit: Fit, tmb: dict[str, Any]) -> dict[str, float]:
    """TMB keeps ln(2 pi) / 2 in each density, and takes it off for each random effect."""
    observations = np.isfinite(fit.array("at_age_observed")).sum()
    first_states = fit.summary["n_random"] // len(fit.spec.years)
    constant = (observations - first_states) * math.log(2 * math.pi) / 2

    def largest(ours: str, theirs: str) -> float:
        ratios = [fit.series(name)[ours] / values for name, values in tmb[theirs].items()]
        return float(np.abs(np.array(ratios) - 1).max())

    return {
        "objective": float(abs(fit.objective + constant - tmb["objective"])),
        "series": largest("estimate", "series"),
        "series_standard_errors": largest("se", "series_se"),
    }


def _against_tmb(bench: Bench, stock: Simulated, fit: Fit) -> Row:
    found = differences(fit, tmb_fit(stock)) if bench.has_tmb() else None
    if found:
        require_agreement(found, TOLERANCES)
    ours, theirs = [], []
    for _ in range(min(bench.repeats, MOST_REPEATS)):
        spec = load(stock)
        ours.append(seconds(lambda: converged(scaa.fit(spec, device=bench.device))))  # noqa: B023
        theirs += [tmb_fit(stock)["seconds"]] if found else []
    return Row(
        f"State-space fit with standard errors, {fit.summary['n_random']} random effects",
        median(ours),
        median(theirs) if theirs else None,
        key="state_space",
        at_least=3,
        details={"scaa": ours, "tmb": theirs, "differences": found},
    )


def _gradient_timer(bench: Bench, spec: Spec, fixed: dict[str, float]) -> Callable[[], float]:
    """Of a marginal gradient, with the search for the mode after a small step from `fixed`."""
    evaluator = Evaluator(build_problem(spec), bench.device)
    parameters = evaluator.problem.parameters
    values = with_values(parameters, cold_start(evaluator, parameters.free), fixed)
    marginal = marginal_of(Objective(evaluator, values, parameters.free))
    centre, turns = marginal.start[marginal.fixed], count(1)

    def gradient(step: Any) -> None:
        if marginal.evaluate(centre + step, afresh=True) is None:
            raise RuntimeError(f"The states of {len(spec.years)} years have no mode.")

    def several() -> None:
        for _ in range(GRADIENTS):
            gradient(STEP * np.cos(next(turns) * np.arange(1, len(centre) + 1)))

    gradient(0.0)
    return lambda: seconds(several) / GRADIENTS


def _growth(bench: Bench, fit: Fit) -> Row:
    table = fit.parameters
    fixed = table["estimate"][~fit.array("random")[fit.array("status") != "fixed"]].to_dict()
    specs = (fit.spec, load(simulate(10 * YEARS, AGES)))
    with one_thread():
        timers = [_gradient_timer(bench, spec, fixed) for spec in specs]
        short, long = zip(
            *([timer() for timer in timers] for _ in range(bench.repeats)), strict=True
        )
    return Row(
        f"One marginal gradient at {10 * YEARS} years, against {YEARS}",
        median(long),
        median(short),
        key="state_space_growth",
        at_most=13,
        details={"long": long, "short": short},
    )


def _memory(bench: Bench) -> list[Row]:
    if sys.platform == "win32" or not LARGE.is_file():
        bench.skipped["gb_haddock_large"] = "its memory needs ../shared, and Linux or macOS"
        return []
    case = json.loads(LARGE.read_text(encoding="utf-8"))["asap_case"]
    asap_file = LARGE.parents[3] / "asap" / "cases" / case / "asap3.dat"
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), f"{name}/model"
        python(["-m", "tests.reference.wham_model", str(LARGE), str(asap_file), model], folder)
        arguments = ["fit", model, "--out", f"{name}/fit", "--device", bench.device, "--no-report"]
        return [peak_memory(bench, "gb_haddock_large", arguments, folder, 2)]


def state_space(bench: Bench) -> list[Row]:
    stock = simulate(YEARS, AGES)
    fit = converged(scaa.fit(load(stock), device=bench.device))
    return [_against_tmb(bench, stock, fit), _growth(bench, fit), *_memory(bench)]
