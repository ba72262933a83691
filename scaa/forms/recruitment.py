"""Stock-recruit curves."""

from scaa.forms.lazy import Array, jnp
from scaa.forms.marks import stock_recruit


@stock_recruit(alpha=None)
def proportional(spawners: Array, alpha: Array) -> Array:
    return alpha * spawners


@stock_recruit(alpha=None, beta=None)
def ricker(spawners: Array, alpha: Array, beta: Array) -> Array:
    return alpha * spawners * jnp.exp(-beta * spawners)


@stock_recruit(alpha=None, beta=None)
def beverton_holt(spawners: Array, alpha: Array, beta: Array) -> Array:
    return alpha * spawners / (1 + beta * spawners)


@stock_recruit(steepness=None, unfished=None)
def steepness(
    spawners: Array, steepness: Array, unfished: Array, unfished_spawners: Array
) -> Array:
    """Beverton-Holt. At a steepness of 1, no spawners still give no recruits."""
    crowding = (1 - steepness) * unfished_spawners + (5 * steepness - 1) * spawners
    return 4 * steepness * unfished * spawners / jnp.where(crowding == 0, 1.0, crowding)
