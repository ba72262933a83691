"""Chains of BlackJAX's No-U-Turn sampler (Hoffman and Gelman 2014), with a warm-up in common.

The sampler moves in the standard coordinates of a `Space`. One compiled program makes a batch of
transitions, for warm-up and sampling alike, and each chain calls it from a thread of its own.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.inference.box import Floats
from scaa.inference.nuts.space import Space, refined, to_point

BATCH = 20  # transitions in one call, between which a run can be interrupted
MAX_TREE_DEPTH = 10
# Shares of the warm-up, and whether the space is refined from the draws of each.
WINDOWS = ((0.1, False), (0.2, True), (0.45, True), (0.25, False))
START_SPREAD = 1.5  # chains start further apart than draws lie, so that R-hat can tell
STATISTICS = {
    "lp": float,
    "energy": float,
    "acceptance_rate": float,
    "step_size": float,
    "n_steps": int,
    "tree_depth": int,
    "diverging": bool,
}


@dataclass(frozen=True, eq=False)
class Chains:
    points: Floats  # [chain, draw, variable]
    statistics: dict[str, np.ndarray]  # [chain, draw], by ArviZ's names
    gradient_evaluations: int  # with those of the warm-up
    thin: int  # transitions for each draw kept


def log_density(
    function: Callable[[Array, Any], Array], space: Space, arguments: Any, standard: Array
) -> Array:
    """The log density in standard coordinates. `function(point, arguments)` is its negative."""
    point, log_jacobian = to_point(space, space.centre + space.factor @ standard, jnp)
    return log_jacobian - function(point, arguments)


def lower_transitions(function: Callable[[Array, Any], Array], space: Space, arguments: Any) -> Any:
    """The program for `run_chains`, ready to compile. Only the shapes of the arguments matter."""
    from blackjax.adaptation import step_size
    from blackjax.mcmc import hmc, nuts

    kernel, size = nuts.build_kernel(), len(space.centre)

    def transitions(
        seed: Array, state: tuple, tuning: Array, control: Array, space: Space, arguments: Any
    ) -> tuple:
        """`tuning` is the state of dual averaging. A target acceptance of 0 leaves it as it is."""
        count, target = control
        _, update, _ = step_size.dual_averaging_adaptation(target)

        def transition(index: Array, carry: tuple) -> tuple:
            state, tuning, rows = carry
            step = jnp.exp(tuning[0])
            state, info = kernel(
                jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), index),
                hmc.HMCState(*state),
                lambda standard: log_density(function, space, arguments, standard),
                step,
                jnp.ones(size),
                MAX_TREE_DEPTH,
            )
            tuned = update(step_size.DualAveragingAdaptationState(*tuning), info.acceptance_rate)
            statistics = (
                *(state.logdensity, info.energy, info.acceptance_rate, step),
                *(info.num_integration_steps, info.num_trajectory_expansions, info.is_divergent),
            )
            row = jnp.concatenate([state.position, state.logdensity_grad, jnp.array(statistics)])
            tuning = jnp.where(target > 0, jnp.array(tuned), tuning)
            return tuple(state), tuning, rows.at[index].set(row)

        rows = jnp.zeros((BATCH, 2 * size + len(STATISTICS)))
        return jax.lax.fori_loop(0, count.astype(int), transition, (state, tuning, rows))

    state = (np.zeros(size), np.zeros(()), np.zeros(size))
    example = (np.zeros(2, np.uint32), state, _tuning(1.0), np.zeros(2))
    return jax.jit(transitions).lower(*example, space, arguments)


def _tuning(step: float) -> Floats:
    """Log step, its running mean, the iteration, the mean error, and the centre of shrinkage."""
    return np.array([np.log(step), np.log(step), 1.0, 0.0, np.log(2 * step)])


@dataclass(eq=False)
class _Chain:
    random: np.random.Generator
    state: tuple  # position, log density and its gradient
    tuning: Any = field(default_factory=lambda: _tuning(0.1))
    done: int = 0


def run_chains(
    program: Callable[..., tuple],
    values: Callable[[Floats], Floats],
    space: Space,
    arguments: Any,
    *,
    chains: int,
    warmup: int,
    draws: int,
    seed: int,
    target_acceptance: float,
    max_thin: int = 1,
    run_on: Callable[[Floats], bool] = lambda points: False,
    progress: Callable[[int, int], None] = lambda done, planned: None,
    threads: int | None = None,
) -> Chains:
    """`values` is the function of `lower_transitions` for rows of points.

    While `run_on(points)`, the chains are doubled in length and every other draw is kept, up to
    `max_thin`. The draws depend on the seed, and not on the number of threads.
    """
    size, stop, evaluations, thin = len(space.centre), threading.Event(), 0, 1
    streams = np.random.default_rng(seed).spawn(chains)
    running = [_Chain(random, _start(values, space, random)) for random in streams]

    def advance(chain: _Chain, count: int, target: float, fixed: tuple) -> Floats:
        parts = []
        for start in range(0, count, BATCH):
            if stop.is_set():
                return np.zeros(0)
            batch, key = min(BATCH, count - start), chain.random.integers(2**32, size=2)
            control = np.array([batch, target], dtype=float)
            chain.state, chain.tuning, rows = program(
                key.astype(np.uint32), chain.state, chain.tuning, control, *fixed
            )
            parts.append(np.asarray(rows)[:batch])
            chain.done += batch
        return np.concatenate(parts)

    def window(count: int, target: float) -> tuple[Floats, Floats, dict[str, np.ndarray]]:
        nonlocal evaluations
        fixed = jax.device_put((space, arguments), jax.devices("cpu")[0])
        futures = [pool.submit(advance, chain, count, target, fixed) for chain in running]
        while wait(futures, 0.25, FIRST_EXCEPTION).not_done:
            for future in futures:
                if future.done():
                    future.result()
            progress(sum(chain.done for chain in running), chains * (warmup + thin * draws))
        rows = np.stack([future.result() for future in futures])
        statistics: dict[str, np.ndarray] = {
            name: rows[..., 2 * size + column].astype(kind)
            for column, (name, kind) in enumerate(STATISTICS.items())
        }
        evaluations += int(statistics["n_steps"].sum())
        return rows[..., :size], rows[..., size : 2 * size], statistics

    def kept(every: int) -> dict[str, np.ndarray]:
        """The points and statistics of `draws` more draws."""
        positions, _, statistics = window(every * draws, 0.0)
        with np.errstate(all="ignore"):
            points, _ = to_point(space, space.centre + positions[:, ::every] @ space.factor.T)
        return {name: values[:, ::every] for name, values in statistics.items()} | {"x": points}

    with ThreadPoolExecutor(threads or min(chains, os.cpu_count() or 1)) as pool:
        try:
            ends = np.round(warmup * np.cumsum([share for share, _ in WINDOWS])).astype(int)
            for count, (_, refines) in zip(np.diff(ends, prepend=0), WINDOWS, strict=True):
                positions, gradients, _ = window(count, target_acceptance)
                if refines:
                    new = refined(space, positions.reshape(-1, size), gradients.reshape(-1, size))
                    for chain in running:
                        chain.state = _moved(chain.state, space, new)
                    space = new
                step = np.exp(np.median([np.asarray(chain.tuning)[1] for chain in running]))
                for chain in running:
                    chain.tuning = _tuning(step)
            found = kept(1)
            while 2 * thin <= max_thin and run_on(found["x"]):
                thin *= 2
                more = kept(thin // 2)
                found = {name: np.hstack([found[name], more[name]])[:, ::2] for name in found}
        finally:
            stop.set()
    return Chains(found.pop("x"), found, evaluations, thin)


def _start(values: Callable[[Floats], Floats], space: Space, random: np.random.Generator) -> tuple:
    """A draw about the mode, pulled in until its density is near that of the normal one."""

    def density(standard: Floats) -> float:
        with np.errstate(all="ignore"):
            point, log_jacobian = to_point(space, space.centre + space.factor @ standard)
            return float(log_jacobian - values(point[None])[0])

    standard = START_SPREAD * random.normal(size=len(space.centre))
    least = density(0 * standard) - 2 * standard @ standard - 10
    for _ in range(100):
        if density(standard) > least:
            break
        standard = 0.7 * standard
    # The normal density's gradient serves until the first move, and spares a copy of the model.
    return standard, np.array(density(standard)), -standard


def _moved(state: tuple, old: Space, new: Space) -> tuple:
    """The same state in the standard coordinates of another space."""
    position, density, gradient = map(np.asarray, state)
    position = np.linalg.solve(new.factor, old.centre + old.factor @ position - new.centre)
    return position, density, new.factor.T @ np.linalg.solve(old.factor.T, gradient)
