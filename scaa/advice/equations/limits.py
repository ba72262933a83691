"""The fishing intensities that take a given harvest, or that meet a target and an allocation."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from scaa.advice.equations.solving import fixed_point, log, ratio, root
from scaa.advice.equations.stock import MAXIMUM_F, StockRates
from scaa.model.parts import Array


class Target(NamedTuple):
    spr: Array  # zero where the target is a mortality
    mortality: Array  # total and annual, A
    ages: Array  # [age], true where A applies

    def schedule(self, stock: StockRates) -> Array:
        """[age]: natural mortality, without lamprey, and then Z = -ln(1 - A)."""
        return jnp.where(self.ages, -jnp.log1p(-self.mortality), stock.natural)

    def ssbr(self, stock: StockRates) -> Array:
        by_mortality = stock.ssbr(self.schedule(stock))
        return jnp.where(self.spr > 0, self.spr * stock.unfished_ssbr, by_mortality)


class Rules(NamedTuple):
    """Each array is [fleet]. A fleet follows one of the first four, and has zero in the others."""

    multiplier: Array  # of its baseline intensity
    harvest: Array
    share: Array  # of the summed harvest of the fleets that have one
    together: Array  # 1 where its baseline is scaled by the common multiplier
    buffer: Array  # multiplies its limit
    capped: Array  # true where its limit may change only so much
    previous: Array
    maximum_change: Array
    target: Target


class Limits(NamedTuple):
    limit: Array  # [fleet]
    uncapped: Array  # [fleet], before the cap on yearly change
    intensity: Array  # [fleet], which catches the limit without its buffer
    landed_fish: Array  # [fleet], at that intensity
    killed_weight: Array  # [fleet]
    numbers: Array  # [age]
    mortality: Array  # [age], if every limit is caught in full
    ssbr: Array  # under that mortality
    target: Array
    target_schedule: Array  # [age]
    ssbr_without_fishing: Array
    out_of_reach: Array  # [fleet]: MAXIMUM_F does not catch the limit


def scale_to_ssbr(stock: StockRates, mortality: Array, added: Array, target: Array) -> Array:
    """The s from 0 to MAXIMUM_F at which mortality + s x added gives the target SSBR."""
    return root(lambda scale: log(stock.ssbr(mortality + scale * added) / target), 0, MAXIMUM_F)


def _needed(harvest: Array, per_intensity: Array) -> Array:
    return jnp.minimum(ratio(harvest, per_intensity), MAXIMUM_F)


def take_harvest(stock: StockRates, numbers: Array, harvest: Array, fixed: Array) -> Array:
    """[fleet]: `fixed`, plus the intensity that takes `harvest` where that is above zero.

    Each step divides the harvest by the last step's catch rate. From zero this rises steadily to
    the answer, or to MAXIMUM_F if the fish are not there.
    """

    def needed(intensity: Array) -> Array:
        return _needed(harvest, stock.limit_rates @ stock.mean_numbers(numbers, fixed + intensity))

    return fixed + fixed_point(needed, jnp.zeros_like(fixed))


def meet_target(stock: StockRates, numbers: Array, target: Array, rules: Rules) -> Array:
    """[fleet]. Fixed fleets fish first, and the others take what the target leaves.

    Each step sets the ratio of intensities that gives the shares at the last step's catch rates,
    then scales it to the target.
    """

    def allocated(intensity: Array) -> Array:
        rates = stock.limit_rates @ stock.mean_numbers(numbers, intensity)
        fixed = rules.multiplier * stock.baseline + _needed(rules.harvest, rates)
        mix = ratio(rules.share, rates) + rules.together * stock.baseline
        mix = ratio(mix, mix.max())
        return fixed + mix * scale_to_ssbr(
            stock, stock.mortality(fixed), mix @ stock.pattern, target
        )

    return fixed_point(allocated, jnp.zeros_like(stock.baseline))


def limits(stock: StockRates, numbers: Array, rules: Rules) -> Limits:
    target = rules.target.ssbr(stock)
    solved = meet_target(stock, numbers, target, rules)
    uncapped = stock.harvest(numbers, solved) * rules.buffer
    uncapped = jnp.where(rules.harvest > 0, rules.harvest, uncapped)
    least, most = (rules.previous * (1 + sign * rules.maximum_change) for sign in (-1, 1))
    capped = rules.capped & ((uncapped < least) | (uncapped > most))
    limit = jnp.where(capped, jnp.clip(uncapped, least, most), uncapped)

    def after_adjustments() -> Array:
        # A fleet whose effort is fixed keeps it, unless its own limit is capped.
        keeps = jnp.stack([(rules.multiplier > 0) & ~capped, jnp.zeros_like(capped)])
        harvests = jnp.where(keeps, 0.0, jnp.stack([limit / rules.buffer, limit]))
        return jax.vmap(take_harvest, (None, None, 0, 0))(stock, numbers, harvests, keeps * solved)

    adjusted = capped.any() | (rules.buffer > 1).any()
    intensity, in_full = jax.lax.cond(adjusted, after_adjustments, lambda: jnp.stack([solved] * 2))
    caught = intensity[:, None] * stock.mean_numbers(numbers, intensity)
    mortality = stock.mortality(in_full)
    return Limits(
        limit,
        uncapped,
        intensity,
        jnp.sum(caught * stock.landed, axis=1),
        jnp.sum(caught * stock.pattern * stock.harvest_weight, axis=1),
        numbers,
        mortality,
        stock.ssbr(mortality),
        target,
        rules.target.schedule(stock),
        stock.ssbr(stock.background),
        stock.harvest(numbers, in_full) < limit * (1 - 1e-6),
    )
