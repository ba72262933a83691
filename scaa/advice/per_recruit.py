"""Lifetime totals of one fish that is alive at the start of the model's first age."""

from collections.abc import Sequence

import numpy as np

from scaa.advice.stock import Stock, ratio
from scaa.spec.settings.advice import Advice
from scaa.spec.table import Floats


def _before(rate: Floats) -> Floats:
    """The sum over younger ages."""
    return np.cumsum(rate, axis=-1) - rate


def survivorship(mortality: Floats) -> Floats:
    """[draw, age]. The plus group is the series 1 + exp(-Z) + exp(-2Z) + ... of its entrants."""
    alive = np.exp(-_before(mortality))
    alive[..., -1] /= -np.expm1(-mortality[..., -1])
    return alive


def spawners(stock: Stock, mortality: Floats) -> Floats:
    """[draw, age]: fish alive at spawning."""
    return survivorship(mortality) * np.exp(-stock.spawning_time * mortality)


def ssbr(stock: Stock, mortality: Floats) -> Floats:
    """[draw]: female spawning biomass per recruit."""
    return spawners(stock, mortality) @ stock.spawning_biomass


def target_schedule(stock: Stock, advice: Advice, ages: Sequence[int]) -> Floats:
    """[draw, age]: natural mortality, without lamprey, and then Z = -ln(1 - A)."""
    if advice.target_mortality is None or advice.target_age is None:
        return np.full_like(stock.natural, np.nan)
    older = np.array(ages) >= advice.target_age
    return np.where(older, -np.log1p(-advice.target_mortality), stock.natural)


def target_ssbr(stock: Stock, advice: Advice, ages: Sequence[int]) -> Floats:
    """[draw], NaN without a target."""
    if advice.target_spr is not None:
        return advice.target_spr * ssbr(stock, stock.background)
    return ssbr(stock, target_schedule(stock, advice, ages))


def scale_to_ssbr(
    stock: Stock, mortality: Floats, added: Floats, target: Floats, most: float
) -> Floats:
    """[draw]: the s from 0 to `most` at which mortality + s x added gives the target SSBR.

    ln SSBR is convex and falls with s, so Newton's steps from zero rise to the root.
    """
    scale = np.zeros(len(mortality))
    exposure = _before(added) + stock.spawning_time * added
    for _ in range(100):
        total = mortality + scale[:, None] * added
        terms = spawners(stock, total) * stock.spawning_biomass
        value = terms.sum(axis=1)
        plus_group = terms[:, -1] * added[:, -1] / np.expm1(np.minimum(total[:, -1], 700))
        slope = ratio(np.sum(terms * exposure, axis=1) + plus_group, value)
        gap = np.log(np.maximum(ratio(value, target, 1.0), 1e-300))
        step = np.where(slope > 0, ratio(gap, slope), np.sign(gap) * most)
        scale, before = np.clip(scale + step, 0, most), scale
        if np.abs(scale - before).max() < 1e-13:
            break
    return scale
