"""The fishing intensities that take a given harvest, or that meet a target and an allocation."""

from typing import NamedTuple

import numpy as np

from scaa.advice.per_recruit import scale_to_ssbr
from scaa.advice.stock import MAXIMUM_F, Stock, mean_survival, ratio
from scaa.spec.table import Floats

TOLERANCE = 1e-12
STEPS = 5000


class Rules(NamedTuple):
    """Each is [fleet]. A fleet follows one of them, and has zero in the others."""

    multiplier: Floats  # of its baseline intensity
    harvest: Floats
    share: Floats  # of the summed harvest of the fleets that have one
    together: Floats  # 1 where its baseline is scaled by the common multiplier


def _needed(harvest: Floats, per_intensity: Floats) -> Floats:
    return np.minimum(ratio(harvest, per_intensity), MAXIMUM_F)


def take_harvest(stock: Stock, numbers: Floats, harvest: Floats, fixed: Floats) -> Floats:
    """[draw, fleet]: `fixed`, plus the intensity that takes `harvest` where that is above zero.

    Each step divides the harvest by the last step's catch rate. From zero this rises steadily to
    the answer, or to MAXIMUM_F if the fish are not there.
    """
    harvest = np.broadcast_to(harvest, fixed.shape)
    available = stock.limit_rates * numbers[:, None]
    others = stock.mortality(fixed)
    intensity, rows = np.zeros_like(fixed), np.arange(len(fixed))
    for _ in range(STEPS):
        before = intensity[rows]
        total = others[rows] + np.einsum("df,dfa->da", before, stock.pattern[rows])
        rates = np.einsum("dfa,da->df", available[rows], mean_survival(total))
        intensity[rows] = after = _needed(harvest[rows], rates)
        rows = rows[(np.abs(after - before) > TOLERANCE * after).any(axis=1)]
        if not len(rows):
            break
    return fixed + intensity


def meet_target(stock: Stock, numbers: Floats, target: Floats, rules: Rules) -> Floats:
    """[draw, fleet]. Fixed fleets fish first, and the others take what the target leaves.

    Each step sets the ratio of intensities that gives the shares at the last step's catch rates,
    then scales it to the target.
    """
    available = stock.limit_rates * numbers[:, None]
    intensity = np.zeros_like(stock.baseline)
    for _ in range(STEPS):
        rates = np.einsum("dfa,da->df", available, mean_survival(stock.mortality(intensity)))
        fixed = rules.multiplier * stock.baseline + _needed(rules.harvest, rates)
        mix = ratio(rules.share, rates) + rules.together * stock.baseline
        mix = ratio(mix, mix.max(axis=1, keepdims=True))
        scale = scale_to_ssbr(stock, stock.mortality(fixed), stock.fishing(mix), target, MAXIMUM_F)
        intensity, before = fixed + scale[:, None] * mix, intensity
        if np.abs(intensity - before).max() < TOLERANCE:
            break
    return intensity
