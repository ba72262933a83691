"""Wild recruits in the fitted years: about a level, from a curve, or as states."""

import jax
import jax.numpy as jnp

from scaa.model.cohorts import per_recruit
from scaa.model.mortality import Rates
from scaa.model.observations.covariates import affected
from scaa.model.parts import Array, ByRecruitYear
from scaa.model.recruitment import StockRecruit, Wild
from scaa.model.step import Spawning
from scaa.model.structure import Model


def _usual(model: Model) -> ByRecruitYear:
    """Multiplies expected wild recruits: 0 where there are none, and any effect of covariates."""
    predicted, effect = model.recruitment.predicted, model.multiplier("recruits")
    if effect is None:
        return predicted
    past = len(predicted) - len(effect)
    return jnp.pad(affected(predicted[past:], effect), (past, 0))


def deviation_factor(model: Model) -> ByRecruitYear:
    """Wild recruits over their expectation, unless they are states."""
    wild = model.recruitment.wild
    return model.recruitment.multiplier(wild.deviations if wild else None)


def known_wild(model: Model) -> ByRecruitYear:
    """The wild recruits that need no spawners: about a level, as parameters, or as states."""
    recruitment, wild = model.recruitment, model.recruitment.wild
    if wild is None:
        return jnp.zeros_like(recruitment.stocked)
    if wild.early_years is None:
        return expected_wild(model, None, None) * deviation_factor(model)
    early = wild.early_years @ jnp.exp(wild.log_early)
    if model.states.recruits:
        return early + model.states.wild_recruits(recruitment.predicted)
    return early


def expected_wild(model: Model, recruits: Array, of_curve: Array) -> ByRecruitYear:
    """From the curve's fitted years, the last year's `recruits`, or their level."""
    wild, usual = model.recruitment.wild, _usual(model)
    if wild is None:
        return jnp.zeros_like(usual)
    if wild.curve:
        return jnp.pad(of_curve, (len(usual) - len(of_curve), 0)) * usual
    level = jnp.roll(recruits, 1) if model.states.walks else wild.parameters.natural()[0, 0]
    return usual * level


def yearly_spawning(model: Model, curve: StockRecruit, rates: Rates) -> tuple[Array, Spawning]:
    """The curve's usual arguments, and what it meets in each year."""
    biology, wild, last = model.biology, model.recruitment.wild, model.is_last_year
    assert wild
    per_fish, wild_power = biology.spawning_output, 1.0
    if curve.follows_esbi and model.powers:
        per_fish, wild_power = model.powers.spawning_biomass, model.powers.weights().wild
    time = biology.spawning_time
    if biology.m_before_spawning is not None:
        time = last @ biology.m_before_spawning
    staying = 1.0 if biology.staying is None else biology.staying
    unfished = per_recruit(last @ rates.natural, time, wild_power * (last @ per_fish), staying)
    usual, by_year = _curve_arguments(model, wild, curve, unfished)
    multiplier = jnp.zeros_like(last)
    if not curve.recruits_are_states:
        multiplier = (_usual(model) * deviation_factor(model))[-len(last) :]
    return usual, Spawning(by_year, per_fish * rates.spawning_survival, multiplier)


def _curve_arguments(
    model: Model, wild: Wild, curve: StockRecruit, unfished: Array
) -> tuple[Array, Array]:
    """At the mean effect of covariates on its parameters, and then [year, argument]."""
    parameters, n_years = wild.parameters.natural()[0], model.shape[0]
    effects = [model.multiplier("curve", key) for key in curve.function.parameters]
    if all(effect is None for effect in effects):
        arguments = curve.arguments(parameters, unfished)
        return arguments, jnp.broadcast_to(arguments, (n_years, len(arguments)))
    by_year = jnp.stack([affected(jnp.ones(n_years), effect) for effect in effects], axis=1)
    fitted = jnp.cumsum(model.is_last_year[::-1])[::-1]
    mean = jnp.exp(fitted @ jnp.log(by_year) / fitted.sum())
    each_year = jax.vmap(curve.arguments, (0, None))(parameters * by_year, unfished)
    return curve.arguments(parameters * mean, unfished), each_year
