"""The time for an effective draw of WIIM's worst parameter, beside BlackJAX's stock warm-up.

Both sides have the same compiled density, bound transform, starts, threads, target acceptance and
numbers of chains and draws. The stock side learns a diagonal metric in its default 1000 steps.
Warm-up is timed, as is scaa's use of the Hessian; compiling and the fit are not.
Neither side lengthens its chains.
"""

import inspect
import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np

from benchmarks.agreement import Disagreement
from benchmarks.measuring import Bench, Row
from scaa.assessment.fitting.single import one_thread
from scaa.assessment.results.fit import Fit
from scaa.assessment.sampling.sampler import sample
from scaa.assessment.sampling.target import PosteriorDensity, make_target, negative_log_posterior
from scaa.compiled.cache import compile_lowered
from scaa.inference.box import Floats
from scaa.inference.nuts.chains import run_chains
from scaa.inference.nuts.checks import diagnostics
from scaa.inference.nuts.space import to_point

DEFAULTS = {
    name: option.default
    for name, option in inspect.signature(sample).parameters.items()
    if name in ("chains", "draws", "warmup", "target_acceptance", "seed")
}
STOCK_WARMUP = 1000
LARGEST_DISAGREEMENT = 5.0  # between posterior means, in Monte Carlo standard errors

Run = tuple[Floats, dict[str, Any]]  # draws [chain, draw, parameter], and what was measured


def _measured(points: Floats, began: tuple[float, float], **counts: int) -> Run:
    times = {
        "seconds": time.perf_counter() - began[0],
        "cpu_seconds": time.process_time() - began[1],
    }
    table = diagnostics(points)
    checks = {"min_ess_bulk": table["ess_bulk"].min(), "max_rhat": table["rhat"].max()}
    return points, times | counts | checks


def preconditioned(fit: Fit, options: dict[str, Any]) -> Run:
    program = make_target(fit).program()
    began = time.perf_counter(), time.process_time()
    target = make_target(fit)
    run = run_chains(program, target.values, target.space, target.arguments, **options)
    divergences = int(run.statistics["diverging"].sum())
    return _measured(run.points, began, gradients=run.gradient_evaluations, divergences=divergences)


def stock(target: PosteriorDensity, options: dict[str, Any]) -> Run:
    import blackjax
    from blackjax.adaptation.base import get_filter_adapt_info_fn

    evaluator, space = target.objective.evaluator, target.space
    function = partial(negative_log_posterior, evaluator.problem.layout)

    def chain(key: Any, start: Any, space: Any, arguments: Any) -> tuple:
        def density(unbounded: Any) -> Any:
            point, log_jacobian = to_point(space, unbounded, jax.numpy)
            return log_jacobian - function(point, arguments)

        warmup = blackjax.window_adaptation(
            blackjax.nuts,
            density,
            target_acceptance_rate=options["target_acceptance"],
            adaptation_info_fn=get_filter_adapt_info_fn(info_keys={"num_integration_steps"}),
        )
        first, second = jax.random.split(key)
        (state, tuned), history = warmup.run(first, start, num_steps=STOCK_WARMUP)

        def draw(state: Any, key: Any) -> tuple:
            state, info = blackjax.nuts(density, **tuned).step(key, state)
            return state, (state.position, info.num_integration_steps, info.is_divergent)

        keys = jax.random.split(second, options["draws"])
        positions, steps, divergent = jax.lax.scan(draw, state, keys)[1]
        return positions, steps.sum() + history.info.num_integration_steps.sum(), divergent.sum()

    count, fixed = options["chains"], jax.device_put((space, target.arguments), evaluator.device)
    keys = list(jax.random.split(jax.random.key(options["seed"]), count))
    standard = np.random.default_rng(options["seed"]).normal(size=(count, len(space.centre)))
    starts = space.centre + standard @ space.factor.T
    program = compile_lowered(jax.jit(chain).lower(keys[0], starts[0], *fixed), evaluator.device)
    began = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(min(count, os.cpu_count() or 1)) as pool:
        runs = pool.map(
            lambda key, start: jax.device_get(program(key, start, *fixed)), keys, starts
        )
        positions, steps, divergent = map(np.array, zip(*runs, strict=True))
    points = to_point(space, positions)[0]
    return _measured(points, began, gradients=int(steps.sum()), divergences=int(divergent.sum()))


def disagreement(first: Floats, second: Floats) -> float:
    """The largest difference between the means of two samples, in its standard errors."""
    variance = sum(
        points.var(axis=(0, 1)) / diagnostics(points)["ess_bulk"].to_numpy()
        for points in (first, second)
    )
    return float(np.max(np.abs(first.mean(axis=(0, 1)) - second.mean(axis=(0, 1))) / variance**0.5))


def sampling(bench: Bench) -> list[Row]:
    """One run of each, as the stock side takes minutes. Sampling is always on the CPU."""
    with one_thread():
        our_points, ours = preconditioned(bench.base, DEFAULTS)
        their_points, theirs = stock(make_target(bench.base), DEFAULTS)
    apart = disagreement(our_points, their_points)
    if not apart <= LARGEST_DISAGREEMENT:
        raise Disagreement(f"The two samplers' means differ by {apart:.1f} standard errors.")
    return [
        Row(
            "MCMC, time for each effective draw (beside BlackJAX's diagonal adaptation)",
            ours["seconds"] / ours["min_ess_bulk"],
            theirs["seconds"] / theirs["min_ess_bulk"],
            key="sampling",
            at_least=3,
            details={"scaa": ours, "diagonal": theirs, "disagreement": apart, **DEFAULTS},
        )
    ]
