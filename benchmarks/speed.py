"""The time of a gradient and of a fit, once both sides are compiled."""

from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np

import scaa
from benchmarks.agreement import require_agreement
from benchmarks.measuring import Bench, Row, converged, quickest, seconds
from benchmarks.stocks import enlarged_wiim
from benchmarks.tmb.runner import HERE
from scaa.assessment.results.draws import fitted_values
from scaa.compiled.evaluator import Evaluator
from scaa.inference.box import Floats
from scaa.problem.assembly import Problem, build_problem

GRADIENTS = 960  # in one timing
TEN_TIMES = ((160, 40), (320, 20))  # years and ages with ten times WIIM's 32 x 20 cells


def gradient_timer(
    bench: Bench, problem: Problem, values: Floats, count: int
) -> Callable[[], float]:
    """Seconds per gradient, at different points, in the loop that a fit's Hessians go through."""
    evaluator = Evaluator(problem, bench.device)
    rows = values + np.random.default_rng(1).normal(0, 1e-3, (count, len(values)))
    if not np.isfinite(evaluator.gradients(rows)[1]).all():
        raise RuntimeError(f"The gradient of {problem.spec.name} is not finite.")
    return lambda: seconds(partial(evaluator.gradients, rows)) / count


def gradient(bench: Bench) -> list[Row]:
    timer = gradient_timer(bench, bench.base.problem, fitted_values(bench.base), GRADIENTS)
    ours = [timer() for _ in range(bench.repeats)]
    ways = bench.tmb(HERE / "gradient.R", count=GRADIENTS)
    details = {"scaa": ours, "tmb": ways}
    return [
        Row(
            "One gradient",
            median(ours),
            quickest(ways),
            key="gradient",
            at_least=3,
            details=details,
        )
    ]


def fit(bench: Bench) -> list[Row]:
    base = bench.base  # which has compiled the programs

    def once() -> float:
        spec = scaa.load("wiim")
        return seconds(lambda: converged(scaa.fit(spec, device=bench.device)))

    ours = [once() for _ in range(bench.repeats)]
    tmb = bench.tmb(HERE / "fit.R")
    if tmb:
        apart = np.abs(np.array(tmb["objectives"]) - base.objective).max()
        require_agreement({"objective": apart}, {"objective": 1e-4})
    details = {"scaa": ours, "scaa_max_gradient": base.summary["max_gradient"], "tmb": tmb}
    theirs = quickest(tmb and tmb["ways"])
    title = "Fit with standard errors"
    return [Row(title, median(ours), theirs, key="fit", at_least=2, details=details)]


def growth(bench: Bench) -> list[Row]:
    """The ratio is that of the slower of two shapes."""
    timers = {
        "WIIM": gradient_timer(bench, bench.base.problem, fitted_values(bench.base), GRADIENTS)
    }
    for years, ages in TEN_TIMES:
        problem = build_problem(enlarged_wiim(years, ages))
        timers[f"{years} years x {ages} ages"] = gradient_timer(
            bench, problem, problem.parameters.start, GRADIENTS // 5
        )
    # In turns, so that a slow spell of the machine falls on every size.
    turns = [{shape: timer() for shape, timer in timers.items()} for _ in range(bench.repeats)]
    times = {shape: [turn[shape] for turn in turns] for shape in timers}
    small = times.pop("WIIM")
    slower = max(times, key=lambda shape: median(times[shape]))
    title = f"One gradient at {slower}, against WIIM's"
    details = {**times, "WIIM": small}
    return [
        Row(title, median(times[slower]), median(small), key="growth", at_most=12, details=details)
    ]
